"""Random nodal markets, and their least cost written out in full: car by car, in bus angles."""

import numpy as np
from grid_oracles import Model, add_generators, add_network, as_text, random_tables
from two_way_oracles import program, solved

from gridlot.scenarios import load_scenario


def random_market(seed, folder, shift=0.25, **keys):
    """The tables of a grid, and a scenario on it. Costs are linear, mixed or smooth by turns.

    `shift` scales the phase shifts, which at full size can overload a small ring by themselves.
    """
    rng = np.random.default_rng([seed, 1])
    tables = random_tables(seed, quadratic=seed % 3 == 1, size=6)
    if seed % 3 == 2:
        tables["gencost"] = [[2, 0, 0, 3, rng.uniform(0.02, 0.2), rng.uniform(5, 60), 9] for _ in tables["gen"]]
    tables["bus"][0][2], tables["bus"][3][2] = 60, 80
    for branch in tables["branch"]:
        branch[9] *= shift
    (folder / "grid.m").write_text(as_text(tables))
    kinds = {
        kind: {
            "lots": int(rng.integers(100, 900 if seed % 4 else 4000)),
            "arrivals_per_day": int(rng.integers(1, 8)),
            "chargers": int(rng.integers(1, 5)),
            "whole_hours": bool(rng.integers(2)),
            "arrival_mean": rng.uniform(3, 14),
        }
        for kind in ("a", "b")
    }
    scenario = {
        "seed": seed,
        "market": {"design": "nodal"},
        "network": {"case": str(folder / "grid.m"), "load_scale": 1 if seed % 4 else 3},
        "demand": {"fixed_load": ("mean", "drawn")[seed % 2]},
        "prices": {"spike_location": rng.choice([0.25, 2.5]), "cap": 900, "floor": -60},
        "fleet": {"kinds": kinds},
        "nodes": {str(tables["bus"][at][0]): {"fleet": {"kinds": kinds, "lots": 1}} for at in (0, 3)},
    }
    return tables, load_scenario(scenario, keys)


def one_step(tables, load_mw, prices):
    """A dispatch that may shed load at the cap and spill at the floor. Each bus's balance bears its number."""
    model = Model()
    running, inflow = add_generators(model, tables), add_network(model, tables, "")
    for (bus, _, _, _, shunt), load in zip(tables["bus"], load_mw, strict=True):
        own = [(g, least) for g, at, least, _ in running if at == bus]
        model.linear["shed", bus], model.linear["spilt", bus] = prices.cap, -prices.floor
        model.between(0, [(("shed", bus), 1)], np.inf)
        model.between(0, [(("spilt", bus), 1)], max(-load - shunt, 0) + sum(max(least, 0) for _, least in own))
        model.between(-np.inf, [(("shed", bus), 1), (("cars", bus), -1)], max(load + shunt, 0))
        terms = [(("shed", bus), 1), (("spilt", bus), -1), (("cars", bus), -1), *inflow[bus]]
        model.equal(bus, [(("P", g), 1) for g, _ in own] + terms, load + shunt)
        model.equal(("cars", bus), [(("cars", bus), 1)], 0)
    return model


def dispatch_cost(tables, load_mw, prices):
    return one_step(tables, load_mw, prices).solve()[0]


def add_two_way(model, name, bus, copies, lp):
    def terms(rows, factor=1.0):
        return [[((name, at), factor * row[at]) for at in np.flatnonzero(row)] for row in rows]

    for at, (low, high) in enumerate(lp.bounds):
        model.linear[name, at] = lp.wear[at] * copies / 1000
        if low == high:
            model.equal((name, "fixed", at), [((name, at), 1)], low)
        else:
            model.between(low, [((name, at), 1)], high)
    for at, row in enumerate(terms(lp.equal.toarray())):
        model.equal((name, at), row, 0)
    model.caps += [(row, lp.cap) for row in terms(lp.caps.toarray())]
    model.equal((name, "energy"), terms([lp.last])[0], -solved(lp, -lp.last).fun - 1e-9)
    for t, row in enumerate(terms(lp.load.toarray(), -copies / 1000)):
        model.equations[t, ("cars", bus)][0].extend(row)


def car_by_car(tables, load_mw, prices, lots, shock, two_way=(), first_mw=None):
    """The least of Σ G + Σ shock × charging. `lots` holds (bus, copies, cap, cars), and `shock` a series a bus.

    `two_way` holds (bus, copies, a `Fleet`), whose wear counts too. A step whose loads are None has no grid, so `shock`
    is its whole price. `first_mw` fixes the first step's charging at some buses.
    """
    model = Model()
    for bus, mw in (first_mw or {}).items():
        model.between(mw - 1e-6, [((0, ("cars", bus)), 1)], mw + 1e-6)
    for t, loads in enumerate(load_mw):
        step = Model() if loads is None else one_step(tables, loads, prices)
        for bus in shock if loads is None else ():
            step.equal(("cars", bus), [(("cars", bus), 1)], 0)
        model.constant += step.constant
        model.linear.update({(t, name): cost for name, cost in step.linear.items()})
        model.quadratic.update({(t, name): cost for name, cost in step.quadratic.items()})
        model.caps += [([((t, name), factor) for name, factor in terms], most) for terms, most in step.caps]
        for row, (terms, value) in step.equations.items():
            model.equal((t, row), [((t, name), factor) for name, factor in terms], value)
        for bus, series in shock.items():
            model.linear[t, ("cars", bus)] = series[t]
    for number, (bus, copies, cap_kw, cars) in enumerate(lots):
        steps = np.arange(len(load_mw))
        plugged = np.clip(
            np.minimum(cars.departure[:, None], steps + 1) - np.maximum(cars.arrival[:, None], steps), 0, 1
        )
        alone, draws = Model(), [(car, t) for car, t in zip(*np.nonzero(plugged), strict=True)]
        for car, t in draws:
            alone.between(0, [((number, car, t), 1)], cars.rate_kw[car] * plugged[car, t])
            alone.linear[number, car, t] = -1
            model.equations[t, ("cars", bus)][0].append(((number, car, t), -copies / 1000))
        for car, need in enumerate(cars.need_kwh):
            alone.between(-np.inf, [((number, car, t), 1) for t in steps[plugged[car] > 0]], need)
        for t in steps[plugged.any(axis=0)]:
            alone.between(-np.inf, [((number, car, t), 1) for car in np.flatnonzero(plugged[:, t])], cap_kw)
        # Where the cap keeps some car short, the lot delivers all that it can.
        alone.equal("one", [("one", 1)], 1)
        model.equal(("energy", number), [((number, *draw), 1) for draw in draws], -alone.solve()[0] - 1e-9)
        model.caps += alone.caps
    for number, (bus, copies, fleet) in enumerate(two_way):
        add_two_way(model, ("two-way", number), bus, copies, program(fleet))
    return model.solve()[0]
