"""Pricing and charging on one core, after warm-up: the curve beside Gurobi, and a lot beside ACN-Sim.

    benchmarks/run engine

Each time is the least of several. Days are stepped through the Mesa model without vehicle agents, draws included,
with the day-ahead market already cleared.
"""

import time
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from acn import on_lot
from measuring import peak_mb, seconds
from printing import race, race_table, row, table, times

from gridlot.market.flexibility.offer import Offer
from gridlot.market.policies import POLICIES
from gridlot.market.policies.dynamic import Dynamic
from gridlot.scenarios import load_scenario
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.days import simulate_day
from gridlot.simulator.recording.tables import to_tables

ONE_LOT = {"fleet": {"lots": 100}, "nodes": {"2": {}}}


def day_seconds(world, policy="dynamic", solver="curve", days=5, repeats=5):
    def work():
        for day in range(1, days + 1):
            simulate_day(world, day, [POLICIES[policy]], solver=solver)

    return seconds(work, repeats) / days


def control_variate_cost(world, names):
    """The median ratio over days that are simulated both ways in turn."""
    policies, ratios = [POLICIES[name] for name in names], []
    for number in range(1, 301):
        taken = []
        for keep in (True, False):
            started = time.perf_counter()
            day = world.day(number)
            for place, node in enumerate(() if keep else day.nodes):
                day.nodes[place] = replace(node, market=replace(node.market, price_distribution=None))
            simulate_day(
                SimpleNamespace(day=lambda _, day=day: day, scenario=world.scenario), number, policies, solver="curve"
            )
            taken.append(time.perf_counter() - started)
        ratios.append(taken[0] / taken[1])
    return np.median(ratios)


def day_memory_mb(world):
    tracemalloc.start()
    simulate_day(world, 1, [Dynamic], solver="curve")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 2**20


def hour_seconds(world, solver):
    """The mean over a day's node-hours. Building the response curve counts too."""
    hours = []

    class Keeper(Dynamic):
        def decide(self, hour):
            hours.append(hour)
            return super().decide(hour)

    simulate_day(world, 1, [Keeper], solver="curve")

    def work():
        for hour in hours:
            fresh = Offer(hour.offer.lots, hour.offer.to_mw, hour.da_price)
            Dynamic().solve(hour._replace(offer=fresh), solver)

    return seconds(work, 200 if solver == "curve" else 5) / len(hours)


def main():
    cache = {}

    def world(scenario, **fleet):
        return prepare(load_scenario(scenario, {"fleet": fleet}), cache)

    paper, lot, distinct = world("paper"), world(ONE_LOT), world({}, identical_lots=False)
    many = day_seconds(distinct, days=1, repeats=3)
    many_mb = peak_mb()

    race_table("The MILP in Gurobi")
    race("One pooled node-hour, priced", hour_seconds(paper, "curve"), hour_seconds(paper, "gurobi"), "100")
    race("One `paper` day", day_seconds(paper, repeats=20), day_seconds(paper, solver="gurobi", repeats=2), "50")

    acn_seconds, acn_share = min(on_lot(lot, 60) for _ in range(2))
    served = to_tables([simulate_day(lot, 1, [Dynamic], solver="curve")])["days"].iloc[0]
    met = f"gridlot meets {1000 * served.delivered_mwh / served.need_kwh:.2%} of the need, and ACN-Sim {acn_share:.2%}"
    race_table("ACN-Sim, 1,000 cars")
    race(f"A day of 1,000 cars, planned car by car; {met}", day_seconds(lot), acn_seconds, "150")
    race(f"A day of 200,000 distinct cars, in {many_mb:.0f} MB", many, acn_seconds, "1, in 1,000 MB")

    table("Change", "Times as long", "Times the memory", "Target")
    for name, small, large in (
        ("100 distinct lots a node, against 10", world({}, identical_lots=False, lots=10), distinct),
        (
            "100,000 cars in a lot, against 10,000",
            *(world({}, lots=1, arrivals_per_day=n, chargers=n * 3 // 10) for n in (10_000, 100_000)),
        ),
    ):
        slower = np.divide(*(day_seconds(one, days=1) for one in (large, small)))
        bigger = day_memory_mb(large) / day_memory_mb(small)
        row(name, times(slower), times(bigger), "At most 12")
    for planning in ("pooled", "per-vehicle"):
        forecast, dynamic = (
            day_seconds(world("paper", planning=planning), name, repeats=3) for name in ("forecast", "dynamic")
        )
        row(f"`forecast` against `dynamic`, {planning}", times(forecast / dynamic), "", "At most 3")
    for policy in ("dynamic", "forecast", "hindsight", "cpp"):
        ratio = control_variate_cost(paper, [policy, "flat"])
        row(f"Adding the control variate to `{policy}` and `flat`", times(ratio), "", "At most 1.15")


if __name__ == "__main__":
    main()
