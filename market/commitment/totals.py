"""A finished day under unit commitment, as rows of the tables `system`, `generation` and `units`."""

import numpy as np

from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.steps import resampled
from ..wholesale.system_totals import congested_lines, generation_rows, system_rows
from .balance import Balance
from .exchange import CommittedExchange

STORAGE_FUEL = "Storage"


def joined_balance(exchange: CommittedExchange) -> Balance:
    """The balance of all settled steps."""
    return Balance(*map(np.concatenate, zip(*(step.balance for step in exchange.dispatches), strict=True)))


def commitment_totals(exchange: CommittedExchange, wear_cost: Floats) -> dict[str, Columns]:
    """The rows of `system` and `generation`. System cost is generation cost, the value of scarcity, and wear."""
    day, schedule, balance = exchange.day, exchange.schedule, joined_balance(exchange)
    system, plants, steps, rules = day.system, day.system.plants, day.steps, day.system.reserves
    generation_cost = steps.total(_each(exchange, "running_cost")) + _each(exchange, "start_cost")
    co2_t = steps.total(_each(exchange, "running_co2_t")) + _each(exchange, "start_co2_t")
    by_step = {
        "load_mw": exchange.load_mw.sum(axis=1),
        "generation_cost": generation_cost,
        "system_cost": generation_cost + steps.total(balance.scarcity_cost) + wear_cost,
        "unserved_mw": balance.shed_mw,
        "curtailed_mw": balance.curtailed_mw.sum(axis=1) + balance.spilt_mw,
        "congested_lines": congested_lines(system.network, balance.flow_mw),
        "co2_t": co2_t if plants.has_co2 else np.full(steps.today, np.nan),
        "start_cost": _each(exchange, "start_cost"),
        "outage_mw": day.out @ system.units.max_mw,
        "reserve_short_mw": balance.reserve_short_mw,
        "reserve_mw": balance.reserve_mw,
        "reserve_required_mw": day.actual.reserve_mw @ (rules.upward & rules.real_time),
        "reserve_cost": steps.total(balance.reserve_cost),
        "starts": _each(exchange, "started").sum(axis=1),
        "fast_starts": _each(exchange, "fast_starts"),
        "failures": (day.out & ~np.vstack([day.out_before, day.out[:-1]])).sum(axis=1),
    }
    weights = np.maximum(day.forecast.load_mw[:24], 0) + 1e-9
    by_hour = {
        "units_on": resampled(_each(exchange, "on").sum(axis=1), 24),
        "day_ahead_cost": schedule.cost[:24],
        "da_price": np.average(day.cleared.price, axis=1, weights=weights),
        "rt_price": np.average(resampled(balance.price, 24), axis=1, weights=weights),
    }
    fuels = [plant.fuel for kind in (plants.thermal, plants.renewables) for plant in kind]
    thermal_mw, storage_mw = _each(exchange, "mw"), resampled(schedule.storage_mw[:24], steps.today)
    output_mw = np.hstack([thermal_mw, day.actual.available_mw - balance.curtailed_mw, storage_mw])
    unused_mw = np.hstack([0 * thermal_mw, balance.curtailed_mw, np.zeros(storage_mw.shape)])
    return {
        "system": system_rows(by_step, steps) | by_hour,
        "generation": generation_rows(fuels + [STORAGE_FUEL] * len(plants.storage), output_mw, unused_mw),
    }


def unit_rows(exchange: CommittedExchange) -> Columns:
    """The rows of `units`: one for each step and thermal unit."""
    day, thermal = exchange.day, exchange.day.system.plants.thermal
    step = np.arange(day.steps.today)[:, None]
    hour = step // day.steps.per_hour
    columns: Columns = {
        "hour": hour + 1,
        **({"step": step + 1, "minute": step * day.steps.minutes} if day.steps.per_hour > 1 else {}),
    }
    columns |= {
        column: np.array([getattr(unit, name) for unit in thermal])
        for column, name in (("unit", "name"), ("fuel", "fuel"), ("bus", "bus"), ("max_mw", "max_mw"))
    }
    columns |= {"scheduled": exchange.schedule.on[hour[:, 0]]}
    columns |= {name: _each(exchange, name) for name in ("on", "mw", "started")} | {"out": day.out}
    return dict(zip(columns, (one.ravel() for one in np.broadcast_arrays(*columns.values())), strict=True))


def _each(exchange: CommittedExchange, field: str) -> Floats:
    return np.array([getattr(step, field) for step in exchange.dispatches])
