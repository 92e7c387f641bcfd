"""The nodal market on one core, after warm-up: beside a car-by-car QP, beside PyPSA, and beside the paper's design.

    GRIDLOT_TEST_DATA=folder/that/holds/rts-gmlc benchmarks/run nodal

A least-cost day is timed from the cars and loads to the optimum, so both sides build their model within the time.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from measuring import in_fresh_process, peak_mb, seconds
from nodal_peers import car_by_car, one_store_a_bus
from printing import duration, race, race_table, row, table, times

from gridlot.market.flexibility.factory import Drivers, lot_flexibility
from gridlot.market.flexibility.offer import Offer
from gridlot.market.grid.economic_dispatch import EconomicDispatch
from gridlot.market.policies import POLICIES
from gridlot.market.wholesale.column_generation.master import SystemProblem
from gridlot.market.wholesale.column_generation.search import least_system_cost
from gridlot.scenarios import load_scenario
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.days import simulate_day

TEN_KINDS = {"fleet.kinds": {f"kind{number}": {"lots": 10} for number in range(10)}}
RTS_DAYS = (15, 103, 187, 294)
COST_TOLERANCE = 1e-7


def by_columns(day, grid, conditions, shock):
    """The least of Σ G + Σ shock × charging."""
    fleets = [
        Offer(
            [
                lot_flexibility(lot.inputs, Drivers(lot.cars, np.ones(len(lot.cars), bool)), day.steps)[0]
                for lot in node.lots
            ],
            np.array([lot.inputs.copies / 1000 for lot in node.lots]),
            np.zeros(24),
        )
        for node in day.nodes
    ]
    net_load_mw = conditions.load_mw.sum(axis=1) - conditions.available_mw.sum(axis=1)
    found = least_system_cost(
        SystemProblem(grid, conditions, day.system.buses, shock), fleets, shock + net_load_mw[:, None]
    )
    return grid.cost(found.dispatch).sum() + (shock * found.ev_mw).sum()


def least_cost_day(name, keys, target):
    day = prepare(load_scenario("nodal", keys)).day(1)
    grid, actual, prices = day.system.grid, day.system.actual, day.world.scenario.prices
    for kind, shock in {"no shocks": 0 * day.system.shock, "the day's shocks": day.system.shock}.items():
        started = time.perf_counter()
        least = car_by_car(day, shock)
        theirs = time.perf_counter() - started
        if theirs < 5:
            theirs = seconds(lambda shock=shock: car_by_car(day, shock), 2)
        ours = seconds(lambda shock=shock: by_columns(day, grid, actual, shock), 10)
        cold = seconds(
            lambda s=shock: by_columns(day, EconomicDispatch(grid.case, prices.floor, prices.cap), actual, s), 10
        )
        miss = by_columns(day, grid, actual, shock) - least
        race(f"The least-cost day of {name}, with {kind}; the costs differ by ${abs(miss):.3f}", ours, theirs, target)
        race("The same, with no dispatch remembered from earlier days", cold, theirs)
        if not abs(miss) < COST_TOLERANCE * least:
            sys.exit("The costs disagree.")


def rts_days(folder, ours):
    """Each day's seconds and cost, and the process's peak memory."""
    world = prepare(load_scenario("nodal", {"network.case": folder}))

    def solve(day):
        system = day.system
        return by_columns(day, system.grid, system.forecast, 0 * system.shock) if ours else one_store_a_bus(day)

    days = [world.day(number) for number in RTS_DAYS]
    return np.array([(seconds(lambda day=day: solve(day), 2), solve(day)) for day in days]).T, peak_mb()


def rts_beside_pypsa(folder):
    ((ours, cost), our_mb), ((theirs, loose), their_mb) = (in_fresh_process(rts_days, folder, one) for one in (1, 0))
    race_table("PyPSA with HiGHS, one store a bus")
    work = (
        f"A day-ahead market of RTS-GMLC, the mean of {len(RTS_DAYS)} dates, in {our_mb:.0f} MB against "
        f"{their_mb:.0f} MB; PyPSA's stores understate the cost by ${min(cost - loose):,.0f} to "
        f"${max(cost - loose):,.0f} a day"
    )
    race(work, ours.mean(), theirs.mean(), "5, in 1,000 MB")


def days_in_a_batch():
    """The three are simulated in turn, so that each ratio is of days that met the machine in the same state."""
    paper, nodal = prepare(load_scenario("paper", {"fleet.planning": "per-vehicle"})), prepare(load_scenario("nodal"))
    cases, spent = [(paper, "dynamic"), (nodal, "dynamic"), (nodal, "coordinated")], np.zeros((61, 3))
    for day, place in np.ndindex(spent.shape):
        started = time.perf_counter()
        simulate_day(cases[place][0], day + 1, [POLICIES[cases[place][1]]], solver="curve")
        spent[day, place] = time.perf_counter() - started
    base, *others = spent[1:].mean(axis=0)
    table("A day in a batch", "Time", "Times as long as a `paper` day of `dynamic`, planned car by car", "Target")
    for (_, policy), taken, target in zip(cases[1:], others, (2, 20), strict=True):
        row(f"`nodal` under `{policy}`", duration(taken), times(taken / base), f"At most {target}")


def main():
    race_table("The car-by-car QP in Clarabel")
    least_cost_day("2,000 distinct cars", {}, "50")
    least_cost_day("20,000 distinct cars", TEN_KINDS, "200")
    days_in_a_batch()
    if (folder := Path(os.environ.get("GRIDLOT_TEST_DATA", ""), "rts-gmlc")).is_dir():
        rts_beside_pypsa(str(folder.resolve()))
    else:
        print("RTS-GMLC is left out. Set GRIDLOT_TEST_DATA to a folder that holds it as rts-gmlc.")


if __name__ == "__main__":
    main()
