"""Random power systems; and a plain MILP and a checker of simulated days, which use none of the solver's code."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from gridlot.market.commitment.system import PowerSystem, Requirements
from gridlot.scenarios.basics.plants import (
    DcLine,
    OutputPoint,
    Plants,
    Renewable,
    ReserveProduct,
    StartCost,
    StorageUnit,
    ThermalUnit,
)
from gridlot.scenarios.cases import load_case
from gridlot.scenarios.settings.schema import MarketSettings, Prices
from gridlot.simulator.model import MarketModel

SMALL = {"fleet.arrivals_per_day": 30, "fleet.chargers": 10, "fleet.lots": 3000}
UNITS = """\
name,bus,fuel,min_mw,max_mw,no_load_cost,marginal_cost,start_cost,min_up_hours,min_down_hours,ramp_mw_per_minute,fast,mttf_hours,mttr_hours,co2_t_per_mwh
coal,4,Coal,600,1500,3000,15,50000,12,10,8,false,,,0.95
gas 1,1,Gas,400,1000,4000,22,9000,5,3,7,false,30,8,0.4
gas 2,4,Gas,400,1000,4000,25,9000,4,4,12,false,40,8,0.4
turbine 1,1,Gas,100,400,2500,40,3000,2,2,20,true,60,5,0.6
turbine 2,4,Oil,100,400,2500,90,500,1,1,40,true,60,5,0.8
farm,4,wind,,900,,,,,,,,,,
"""
"""Few units that fail often, so that a few days have trips, fast starts and shortages."""


def few_units(folder):
    (folder / "units.csv").write_text(UNITS)
    return SMALL | {"network.units": str(folder / "units.csv")}


def models(world, policy, days):
    """The finished models of some days in a row."""
    model = MarketModel(world.day(1), policy=policy, solver="curve", vehicles=False)
    for _ in range(days - 1):
        tomorrow = model.next_day()
        yield model
        model = tomorrow
    model.run_model()
    yield model


def random_system(seed, hours):
    """Four units, two renewables, storage, a DC line and four reserves that overlap, on the paper's five buses."""
    rng, units = np.random.default_rng(seed), []
    for number in range(4):
        mw = np.cumsum(rng.uniform(20, 80, rng.integers(1, 4) + 1))
        cost = np.cumsum(np.r_[rng.uniform(500, 2500), np.diff(mw) * np.sort(rng.uniform(10, 60, len(mw) - 1))])
        down, ramp = int(rng.integers(1, 4)), rng.uniform(40, 250)
        starts = (StartCost(down, rng.uniform(0, 500)), StartCost(down + 1, rng.uniform(500, 1500)))
        limits = int(rng.integers(1, 4)), down, ramp, ramp, max(mw[0], ramp), max(mw[0], ramp)
        points = tuple(map(OutputPoint, mw, cost))
        units.append(ThermalUnit(f"unit {number}", int(rng.integers(1, 6)), "gas", points, starts, *limits))
    names = [unit.name for unit in units] + ["wind"]
    reserves = tuple(
        ReserveProduct(str(number), up, minutes, live, frozenset(name for name in names if rng.random() < 0.7), 0.0)
        for number, (up, minutes, live) in enumerate([(1, 5, 1), (1, 10, 1), (1, 20, 0), (0, 10, 1)])
    )
    renewables = Renewable("wind", 5, "wind", 200), Renewable("river", 1, "hydro", 100, must_take=True)
    plants = Plants(
        tuple(units), renewables, (StorageUnit("store", 3, 20, 25, 50, 20, 0.8),), (DcLine(5, 2, 15),), reserves
    )
    case = replace(load_case("pjm5"), plants=plants, limit_mw=rng.uniform(50, 200, 6))
    system = PowerSystem(case, MarketSettings(), Prices(), np.array([1, 2]))
    load_mw = rng.uniform(10, 220, (hours, 5)) * [0, 1, 1, 0, 0]
    return system, Requirements(load_mw, rng.uniform(0, [200, 100], (hours, 2)), rng.uniform(0, 30, (hours, 4)))


class _Milp:
    def __init__(self):
        self.bounds, self.costs, self.whole, self.rows = [], [], [], []

    def var(self, low=0.0, high=math.inf, cost=0.0, whole=False):
        self.bounds.append((low, high))
        self.costs.append(cost)
        self.whole.append(whole)
        return len(self.costs) - 1

    def row(self, terms, low=-math.inf, high=math.inf):
        self.rows.append((terms, low, high))

    def solve(self):
        entries = [(value, row, column) for row, (terms, *_) in enumerate(self.rows) for column, value in terms]
        values, rows, columns = zip(*entries, strict=True)
        matrix = sparse.coo_array((values, (rows, columns)), (len(self.rows), len(self.costs)))
        limits = optimize.LinearConstraint(matrix, *np.array([row[1:] for row in self.rows]).T)
        bounds = optimize.Bounds(*np.array(self.bounds).T)
        found = optimize.milp(
            self.costs, constraints=limits, bounds=bounds, integrality=self.whole, options={"mip_rel_gap": 0}
        )
        assert found.success, found.message
        return found.fun


def plain_commitment(system, needs, fixed_on=None):
    """The least cost in bus angles, with a variable for each plant's share of each reserve.

    The first hour's state is free, and a unit that is off in it has been off for long. With `fixed_on` the units are
    dispatched as given, and the storage unit is idle.
    """
    case, plants, hours, lp = system.case, system.plants, len(needs.load_mw), _Milp()
    injected, held = defaultdict(list), defaultdict(list)

    def offer_reserves(name, hour, room_up, room_down, ramp_mw):
        for upward, room in ((True, room_up), (False, room_down)):
            own = {
                k: lp.var() for k, one in enumerate(plants.reserves) if name in one.eligible and one.upward == upward
            }
            lp.row([(share, 1) for share in own.values()] + [(var, -value) for var, value in room], high=0)
            for k, share in own.items():
                held[hour, k].append((share, 1))
                if ramp_mw:
                    minutes = plants.reserves[k].minutes
                    sooner = [(var, 1) for j, var in own.items() if plants.reserves[j].minutes <= minutes]
                    lp.row(sooner, high=ramp_mw * minutes / 60)

    for number, unit in enumerate(plants.thermal):
        bounds = (0, 1) if fixed_on is None else (fixed_on[number],) * 2
        on = [lp.var(*bounds, unit.points[0].cost, whole=True) for _ in range(hours)]
        above, span = [lp.var() for _ in range(hours)], unit.max_mw - unit.min_mw
        for t in range(hours):
            pairs = zip(unit.points, unit.points[1:], strict=False)
            pieces = [lp.var(0, b.mw - a.mw, (b.cost - a.cost) / (b.mw - a.mw)) for a, b in pairs]
            lp.row([(above[t], -1), *((piece, 1) for piece in pieces)], 0, 0)
            injected[t, unit.bus] += [(on[t], unit.min_mw), (above[t], 1)]
            offer_reserves(unit.name, t, [(on[t], span), (above[t], -1)], [(above[t], 1)], unit.ramp_up_mw)
            if not t:
                continue
            lp.row([(above[t], 1), (above[t - 1], -1)], -unit.ramp_down_mw, unit.ramp_up_mw)
            lp.row([(above[t], 1), (on[t - 1], -span)], high=unit.start_limit_mw - unit.min_mw)
            lp.row([(above[t - 1], 1), (on[t], -span)], high=unit.stop_limit_mw - unit.min_mw)
            for later in range(t + 1, min(t + unit.min_up_hours, hours)):
                lp.row([(on[t], 1), (on[t - 1], -1), (on[later], -1)], high=0)
            for later in range(t + 1, min(t + unit.min_down_hours, hours)):
                lp.row([(on[t - 1], 1), (on[t], -1), (on[later], 1)], high=1)
            paid = lp.var(cost=1)
            for lag, cost, _ in unit.starts:
                lp.row([(paid, 1), (on[t], -cost), *((on[s], cost) for s in range(max(t - lag, 0), t))], low=0)

    (store,), (line,) = plants.storage, plants.dc_lines
    level = lp.var(store.initial_mwh, store.initial_mwh)
    for t in range(hours):
        for plant, available_mw in zip(plants.renewables, needs.available_mw[t], strict=True):
            used, unused = lp.var(), lp.var(cost=-system.floor * plant.must_take)
            lp.row([(used, 1), (unused, 1)], available_mw, available_mw)
            injected[t, plant.bus].append((used, 1))
            offer_reserves(plant.name, t, [(unused, 1)], [(used, 1)], None)
        working = fixed_on is None
        charge, discharge = lp.var(0, store.charge_mw * working), lp.var(0, store.discharge_mw * working)
        before, level = level, lp.var(store.initial_mwh * (t == hours - 1), store.capacity_mwh)
        lp.row([(level, 1), (before, -1), (charge, -store.efficiency), (discharge, 1)], 0, 0)
        sent = lp.var(-line.limit_mw, line.limit_mw)
        for bus, term in (
            (store.bus, (discharge, 1)),
            (store.bus, (charge, -1)),
            (line.from_bus, (sent, -1)),
            (line.to_bus, (sent, 1)),
        ):
            injected[t, bus].append(term)
        angle = {bus: lp.var(-math.inf) for bus in case.buses}
        for a, b, mw_per_rad, limit_mw in zip(case.from_bus, case.to_bus, case.mw_per_rad, case.limit_mw, strict=True):
            flow = lp.var(-limit_mw, limit_mw)
            lp.row([(flow, 1), (angle[a], -mw_per_rad / 1e3), (angle[b], mw_per_rad / 1e3)], 0, 0)
            injected[t, a].append((flow, -1))
            injected[t, b].append((flow, 1))
        for bus, load_mw in zip(case.buses, needs.load_mw[t], strict=True):
            own = [number for number, unit in enumerate(plants.thermal) if unit.bus == bus]
            forced_mw = sum(
                plants.thermal[k].max_mw if working else plants.thermal[k].min_mw * fixed_on[k] for k in own
            )
            shed = lp.var(0, load_mw + store.charge_mw * (working and bus == store.bus), system.cap)
            lp.row([*injected[t, bus], (shed, 1), (lp.var(0, forced_mw, -system.floor), -1)], load_mw, load_mw)
        for k, needed_mw in enumerate(needs.reserve_mw[t]):
            lp.row(held[t, k] + [(lp.var(0, needed_mw / 2, price), 1) for price in (300, 850)], low=needed_mw)
    return lp.solve()


def check_units(unit, on, mw, out, minutes):
    """Check one unit's steps over days in a row, where it is wholly on or off. Returns what its starts cost.

    `on` is the share of each step for which it ran, at the step's end; `mw` is the step's mean output.
    """
    since, was_on, start_cost = None, on[0] > 0, 0.0
    for now in range(len(on)):
        assert not (out[now] and on[now]), "runs on outage"
        assert unit.min_mw * on[now] - 1e-5 <= mw[now] <= unit.max_mw * on[now] + 1e-5, "outside its limits"
        if (on[now] > 0) != was_on:
            minute = (now + (1 - on[now] if on[now] else 0)) * minutes
            lasted = math.inf if since is None else (minute - since) / 60
            if on[now]:
                assert lasted >= unit.min_down_hours - 1e-9, "starts too soon"
                assert mw[now] <= unit.start_limit_mw + 1e-5, "starts too high"
                start_cost += [one for one in unit.starts if one.hours_off <= lasted + 1e-9][-1].cost
            elif not out[now]:
                assert lasted >= unit.min_up_hours - 1e-9, "stops too soon"
                assert mw[now - 1] <= unit.stop_limit_mw + 1e-5, "stops from too high"
            since, was_on = minute, on[now] > 0
        elif was_on:
            assert on[now] == 1 or not now, "is partly on"
    ramp_mw = unit.ramp_up_mw * np.where(np.arange(1, len(on)) * minutes % 60, minutes / 60, 1)
    return start_cost, (np.abs(np.diff(mw)) / ramp_mw)[(on[1:] == 1) & (on[:-1] == 1)]
