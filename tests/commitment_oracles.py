"""Unit commitment as PGLib-UC defines it, with no code of gridlot's: a checker, an enumeration, and random instances.

An instance is the content of a PGLib-UC file, and an answer is what `gridlot commit --schedule` prints.

As in PGLib-UC, ramps limit the output above the minimum, which is 0 for a unit that is off, and reserve counts as
output wherever output has an upper limit. A start costs what the hours since the unit last ran say.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

TOLERANCE_MW = 1e-4


class Fault(NamedTuple):
    rule: str
    unit: str | None = None
    hour: int | None = None


def check_schedule(instance, answer):
    """Every rule that the answer breaks, its stated cost included. A sound answer gives an empty list."""
    units, plans, hours = instance["thermal_generators"], answer["units"], instance["time_periods"]
    series = [answer["renewable_mw"], *(plan[key] for plan in plans.values() for key in ("on", "mw", "reserve_mw"))]
    if set(plans) != set(units) or any(len(one) != hours or not np.isfinite(one).all() for one in series):
        return [Fault("shape")]
    if partly := [name for name, plan in plans.items() if not set(plan["on"]) <= {0, 1}]:
        return [Fault("on or off", name) for name in partly]
    faults = list(_system_faults(instance, answer))
    for name, unit in units.items():
        broken = [*_status_faults(unit, plans[name]["on"]), *_output_faults(unit, plans[name])]
        faults += [Fault(rule, name, hour) for rule, hour in broken]
    if not math.isclose(answer["cost"], schedule_cost(instance, answer), rel_tol=1e-6, abs_tol=0.01):
        faults.append(Fault("cost"))
    return faults


def schedule_cost(instance, answer):
    total = 0.0
    for name, unit in instance["thermal_generators"].items():
        plan, (points_mw, costs) = answer["units"][name], _curve(unit)
        total += _start_costs(unit, plan["on"])
        total += sum(np.interp(mw, points_mw, costs) for on, mw in zip(plan["on"], plan["mw"], strict=True) if on)
    return float(total)


def _curve(unit):
    return [[point[key] for point in unit["piecewise_production"]] for key in ("mw", "cost")]


def _renewable_range(instance, hour):
    plants = instance["renewable_generators"].values()
    return [sum(plant[key][hour] for plant in plants) for key in ("power_output_minimum", "power_output_maximum")]


def _switches(unit, on):
    """The hour of each start and stop, and for how many hours the unit had been as it was."""
    was_on = unit["unit_on_t0"]
    held = unit["time_up_t0"] if was_on else unit["time_down_t0"]
    for hour, is_on in enumerate(on):
        if is_on != was_on:
            yield hour, held
            held = 0
        was_on, held = is_on, held + 1


def _start_costs(unit, on):
    total = 0.0
    for hour, hours_off in _switches(unit, on):
        if on[hour]:
            reached = [category for category in unit["startup"] if category["lag"] <= hours_off]
            total += (reached or unit["startup"][:1])[-1]["cost"]
    return total


def _system_faults(instance, answer):
    plans = answer["units"].values()
    for hour, renewable_mw in enumerate(answer["renewable_mw"]):
        least, most = _renewable_range(instance, hour)
        if not least - TOLERANCE_MW <= renewable_mw <= most + TOLERANCE_MW:
            yield Fault("renewables", hour=hour)
        if abs(sum(plan["mw"][hour] for plan in plans) + renewable_mw - instance["demand"][hour]) > TOLERANCE_MW:
            yield Fault("balance", hour=hour)
        if sum(plan["reserve_mw"][hour] for plan in plans) < instance["reserves"][hour] - TOLERANCE_MW:
            yield Fault("reserve", hour=hour)


def _status_faults(unit, on):
    """The rules that a pattern of on and off breaks at any output."""
    for hour, is_on in enumerate(on):
        if unit["must_run"] and not is_on:
            yield "must run", hour
    for hour, held in _switches(unit, on):
        if on[hour] and held < unit["time_down_minimum"]:
            yield "minimum down time", hour
        if not on[hour] and held < unit["time_up_minimum"]:
            yield "minimum up time", hour
    if unit["unit_on_t0"] and not on[0] and unit["power_output_t0"] > unit["ramp_shutdown_limit"] + TOLERANCE_MW:
        yield "stop limit", 0


def _output_faults(unit, plan):
    on, least = plan["on"], unit["power_output_minimum"]
    was_on = unit["unit_on_t0"]
    was_above = unit["power_output_t0"] - least if was_on else 0
    for hour, (is_on, mw, reserve) in enumerate(zip(on, plan["mw"], plan["reserve_mw"], strict=True)):
        above, stops_next = mw - least * is_on, is_on and hour + 1 < len(on) and not on[hour + 1]
        excesses = {
            "negative reserve": -reserve,
            "minimum output": -above,
            "maximum output": mw + reserve - unit["power_output_maximum"] * is_on,
            "start limit": mw + reserve - unit["ramp_startup_limit"] if is_on and not was_on else 0,
            "stop limit": mw + reserve - unit["ramp_shutdown_limit"] if stops_next else 0,
            "ramp up": above + reserve - was_above - unit["ramp_up_limit"],
            "ramp down": was_above - above - unit["ramp_down_limit"],
        }
        yield from ((rule, hour) for rule, excess in excesses.items() if excess > TOLERANCE_MW)
        was_on, was_above = is_on, above


def enumerated(instance):
    """The cheapest answer over all patterns of on and off, or None where no pattern can be dispatched.

    Patterns are tried in the order of their cost without ramps, until that alone exceeds the best cost so far.
    """
    units, hours = list(instance["thermal_generators"].values()), range(instance["time_periods"])
    every = list(itertools.product((0, 1), repeat=len(hours)))
    allowed = [[on for on in every if not any(_status_faults(unit, on))] for unit in units]
    starts = [{on: _start_costs(unit, on) for on in every} for unit in units]
    states = list(itertools.product((0, 1), repeat=len(units)))
    hourly = [{state: _merit_order_cost(instance, hour, state) for state in states} for hour in hours]

    def without_ramps(pattern):
        running = sum(costs[state] for costs, state in zip(hourly, zip(*pattern, strict=True), strict=True))
        return running + sum(costs[on] for costs, on in zip(starts, pattern, strict=True))

    best, least = None, math.inf
    for bound, pattern in sorted((without_ramps(pattern), pattern) for pattern in itertools.product(*allowed)):
        if bound >= least:
            break
        if (answer := dispatched(instance, pattern)) and answer["cost"] < least:
            best, least = answer, answer["cost"]
    return best


def _merit_order_cost(instance, hour, state):
    """The least that these units can cost in one hour taken alone."""
    curves = [_curve(unit) for unit, on in zip(instance["thermal_generators"].values(), state, strict=True) if on]
    (least, most), demand = _renewable_range(instance, hour), instance["demand"][hour]
    floor, ceiling = (sum(mw[end] for mw, _ in curves) for end in (0, -1))
    thermal = max(floor, demand - most)
    if thermal > min(demand - least, ceiling - instance["reserves"][hour]) + TOLERANCE_MW:
        return math.inf
    total, left = sum(costs[0] for _, costs in curves), thermal - floor
    segments = [pair for mw, costs in curves for pair in zip(np.diff(costs) / np.diff(mw), np.diff(mw), strict=True)]
    for price, width in sorted(segments):
        total, left = total + price * min(width, left), left - min(width, left)
    return total


def dispatched(instance, pattern):
    """The cheapest answer with each unit on as its row of the pattern says, or None. Only outputs are judged here."""
    units, hours = instance["thermal_generators"], instance["time_periods"]
    size = (3 * len(units) + 1) * hours
    variables = np.eye(size).reshape(-1, hours, size)  # an expression is a row of coefficients
    renewable, (above, reserve, running) = variables[0], variables[1:].reshape(3, len(units), hours, size)
    limits, floor_mw = [], np.array([[unit["power_output_minimum"]] for unit in units.values()]) * pattern
    for place, (unit, on) in enumerate(zip(units.values(), pattern, strict=True)):
        limits += _unit_limits(unit, on, above[place], reserve[place], running[place])
    for hour in range(hours):
        least, most = _renewable_range(instance, hour)
        limits += [(renewable[hour], most), (-renewable[hour], -least)]
        limits.append((-reserve[:, hour].sum(axis=0), -instance["reserves"][hour]))
    balance = renewable + above.sum(axis=0), instance["demand"] - floor_mw.sum(axis=0)
    found = linprog(running.sum(axis=(0, 1)), *zip(*limits, strict=True), *balance)
    if found.status == 2:
        return None
    assert found.status == 0, found.message
    plans = zip(pattern, (floor_mw + above @ found.x).tolist(), (reserve @ found.x).tolist(), strict=True)
    return {
        "cost": found.fun + sum(map(_start_costs, units.values(), pattern)),
        "units": {
            name: {"on": list(on), "mw": mw, "reserve_mw": held}
            for name, (on, mw, held) in zip(units, plans, strict=True)
        },
        "renewable_mw": (renewable @ found.x).tolist(),
    }


def _unit_limits(unit, on, above, reserve, running):
    """Pairs of an expression and the most that it may be."""
    least, (points_mw, costs) = unit["power_output_minimum"], _curve(unit)
    slopes = np.diff(costs) / np.diff(points_mw)
    first_above = unit["unit_on_t0"] * (unit["power_output_t0"] - least)
    status = [unit["unit_on_t0"], *on, 1]
    for hour, is_on in enumerate(on):
        most = min(
            unit["power_output_maximum"],
            math.inf if status[hour] else unit["ramp_startup_limit"],
            math.inf if status[hour + 2] else unit["ramp_shutdown_limit"],
        )
        yield above[hour] + reserve[hour], (most - least) * is_on
        rise, known = (above[hour] - above[hour - 1], 0) if hour else (above[hour], first_above)
        yield rise + reserve[hour], unit["ramp_up_limit"] + known
        yield -rise, unit["ramp_down_limit"] - known
        if is_on:
            yield -running[hour], -costs[0]
            for slope, mw, cost in zip(slopes, points_mw, costs, strict=False):
                yield slope * above[hour] - running[hour], slope * (mw - least) - cost


def small_instance(seed):
    """Two to four units and three to five hours. Some have one hour's load moved, which can make them infeasible."""
    rng = np.random.default_rng([1, seed])
    units = int(rng.integers(2, 5))
    instance = _instance(rng, units, hours=int(rng.integers(3, 6 if units < 4 else 5)), longest=3)
    if rng.random() < 0.3:
        hour = rng.integers(instance["time_periods"])
        instance["demand"][hour] = float(round(instance["demand"][hour] * rng.uniform(0.4, 1.8)))
    return instance


def long_instance(seed):
    """Two feasible units and nine hours, which leaves time for ramps of several hours and for second starts."""
    return _instance(np.random.default_rng([3, seed]), 2, hours=9, longest=5)


def medium_instance(seed):
    """A feasible day of 15 to 30 units."""
    rng = np.random.default_rng([2, seed])
    return _instance(rng, int(rng.integers(15, 31)), hours=24, longest=8)


def _instance(rng, count, hours, longest):
    """Load and reserve are those of a random schedule that keeps all rules, so the instance is feasible."""
    units = []
    for _ in range(count):
        if not units or rng.random() < 0.8:
            units.append(_unit(rng, longest))
        else:  # a twin, in the same state or in another
            units.append(units[-1] | (_initial_state(rng, units[-1]) if rng.random() < 0.5 else {}))
    mw, spare = np.sum([_wander(rng, unit, hours) for unit in units], axis=0)
    plants = {}
    for number in range(rng.integers(3)):
        most = rng.integers(0, 12 * count, hours)
        least = np.floor(most * rng.choice([0, 0, 0.5, 1]))
        mw += rng.integers(least, most + 1)
        plants[f"W{number}"] = {"power_output_minimum": least.tolist(), "power_output_maximum": (1.0 * most).tolist()}
    return {
        "time_periods": hours,
        "demand": mw.tolist(),
        "reserves": np.floor(spare * rng.choice([0, 0.3, 0.6, 1])).tolist(),
        "thermal_generators": {f"G{number}": unit | {"name": f"G{number}"} for number, unit in enumerate(units)},
        "renewable_generators": {name: plant | {"name": name} for name, plant in plants.items()},
    }


def _unit(rng, longest):
    widths = rng.integers(5, 35, rng.choice(4, p=[0.12, 0.28, 0.3, 0.3]))
    least, span = float(rng.integers(5, 50) if not len(widths) or rng.random() < 0.9 else 0), float(widths.sum())
    points_mw = least + np.r_[0, widths.cumsum()]
    slopes = rng.integers(5, 40) + rng.integers(0, 12, len(widths)).cumsum()
    costs = least * rng.integers(10, 45) + rng.integers(200) + np.r_[0, (widths * slopes).cumsum()]
    up, down = (int(rng.integers(1, longest + 1) if rng.random() < 0.65 else 1) for _ in range(2))
    categories = rng.integers(1, 4)
    lags = down + np.r_[0, rng.integers(1, longest, categories - 1).cumsum()]
    start_costs = rng.choice([0, 50, 400]) + np.r_[0, rng.integers(0, 400, categories - 1).cumsum()]

    def part_of_span(*shares):
        return float(math.ceil(span * rng.choice(shares)))

    unit = {
        "must_run": int(rng.random() < 0.1),
        "power_output_minimum": least,
        "power_output_maximum": least + span,
        "ramp_up_limit": max(part_of_span(0.15, 0.3, 0.6, 1, 2), 1.0),
        "ramp_down_limit": max(part_of_span(0.15, 0.3, 0.6, 1, 2), 1.0),
        "ramp_startup_limit": least + part_of_span(0, 0, 0.25, 0.6, 1, 1.5),
        "ramp_shutdown_limit": least + part_of_span(0, 0, 0.25, 0.6, 1, 1.5),
        "time_up_minimum": up,
        "time_down_minimum": down,
        "startup": [{"lag": int(lag), "cost": float(cost)} for lag, cost in zip(lags, start_costs, strict=True)],
        "piecewise_production": [{"mw": float(x), "cost": float(y)} for x, y in zip(points_mw, costs, strict=True)],
    }
    return unit | _initial_state(rng, unit)


def _initial_state(rng, unit):
    on, held = int(unit["must_run"] or rng.random() < 0.55), int(rng.choice([1, 1, 2, 3, 5, 30]))
    least, most = unit["power_output_minimum"], unit["power_output_maximum"]
    mw = float(rng.choice([least, most, rng.integers(least, most + 1)]))
    return {"unit_on_t0": on, "power_output_t0": on * mw, "time_up_t0": on * held, "time_down_t0": (1 - on) * held}


def _wander(rng, unit, hours):
    """A random output that keeps the unit's rules, and the reserve that it leaves."""
    least, on = unit["power_output_minimum"], unit["unit_on_t0"]
    above, held = on * (unit["power_output_t0"] - least), unit["time_up_t0"] + unit["time_down_t0"]
    before_stop = unit["ramp_shutdown_limit"] - least
    mw, spare = np.zeros((2, hours))
    for hour in range(hours):
        if on:
            free = held >= unit["time_up_minimum"] and above <= min(before_stop, unit["ramp_down_limit"])
        else:
            free = held >= unit["time_down_minimum"]
        most = min(unit["power_output_maximum"] - least, above + unit["ramp_up_limit"])
        if free and not unit["must_run"] and rng.random() < 0.45:
            if on and hour:
                spare[hour - 1] = min(spare[hour - 1], before_stop - above)
            on, held, most = 1 - on, 0, min(most, unit["ramp_startup_limit"] - least)
        above = on * rng.integers(max(above - unit["ramp_down_limit"], 0), most + 1)
        mw[hour], spare[hour], held = on * least + above, on * (most - above), held + 1
    return mw, spare
