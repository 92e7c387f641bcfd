"""Two-way charging on one core, after warm-up, beside the car-by-car LP in HiGHS.

    benchmarks/run two_way

gridlot's time includes merging the cars into stores. The LP's is that of the solver alone.
"""

import sys
from pathlib import Path

import numpy as np
from engine import ONE_LOT, day_seconds
from measuring import seconds
from printing import duration, race, race_table, row, table, times

from gridlot.market.flexibility.offer import Offer
from gridlot.scenarios import load_scenario
from gridlot.simulator.assembly.world import prepare

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from oracles import sessions_of
from two_way_oracles import Fleet, program, solved

DAYS = range(1, 6)


def lot_world(cars, **keys):
    fleet = {"v2g_share": 1, "arrivals_per_day": cars, "chargers": cars * 3 // 10, "lots": 100_000 // cars}
    return prepare(load_scenario(ONE_LOT, {"fleet": fleet, "mu2": 2.5} | keys))


def case(world, number):
    """A day's cars and real-time prices."""
    day = world.day(number)
    (lot,), prices = day.nodes[0].lots, day.nodes[0].market.rt_price
    sessions, cap = sessions_of(lot.cars, day.steps), lot.inputs.cap_kw
    return Fleet(sessions, lot.cars.spare_kwh, cap, 24, 0.95, 30.0), prices


def greedy(fleet, prices):
    offer = Offer([fleet.lot()], np.ones(1), prices)
    plan = offer.cheapest_plan(prices, prices.argsort(kind="stable"))
    return prices @ offer.load_mw(plan) + offer.wear(plan)


def plan_seconds(world):
    cases = [case(world, day) for day in DAYS]
    return seconds(lambda: [greedy(*one) for one in cases], 10) / len(cases)


def lp_seconds(world):
    taken, apart = [], []
    for fleet, prices in (case(world, day) for day in DAYS):
        lp = program(fleet, prices)
        lp.bounds[lp.last > 0, 0] = lp.bounds[lp.last > 0, 1]  # every car can be served
        cost = prices @ lp.load + lp.wear
        taken.append(seconds(lambda lp=lp, cost=cost: solved(lp, cost), 1))
        apart.append(abs(solved(lp, cost).fun / greedy(fleet, prices) - 1))
    return np.mean(taken), max(apart)


if __name__ == "__main__":
    race_table("One car-by-car LP in HiGHS")
    growth = {}
    for whole_hours, cars in ((True, "that come on whole hours"), (False, "that come at any time")):
        small, large = (lot_world(count, **{"fleet.whole_hours": whole_hours}) for count in (1000, 10_000))
        ours, (theirs, apart) = plan_seconds(small), lp_seconds(small)
        race(f"One plan for 1,000 cars {cars}; the costs differ by {apart:.0e} of themselves", ours, theirs, "100")
        race("A whole day of those cars under `dynamic`", day_seconds(small, repeats=3), theirs, "1")
        growth[cars] = plan_seconds(large), ours
    table("Larger work", "Time", "Times as long as with 1,000 cars", "Target")
    for cars, (large, small) in growth.items():
        row(f"One plan for 10,000 cars {cars}", duration(large), times(large / small), "At most 12")
    for minutes in (15, 5):
        taken = day_seconds(lot_world(1000, **{"calendar.step_minutes": minutes}), days=1, repeats=1)
        row(f"A day of 1,000 cars under `dynamic` in {minutes}-minute steps", duration(taken), "", "")
