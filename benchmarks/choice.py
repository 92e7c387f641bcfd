"""What enrolment and bids add to the time of a day, on one core, after warm-up.

    benchmarks/run choice

The two sides of a ratio take turns on the same days, draws included, with the day-ahead market already cleared.
"""

import time

import numpy as np
from printing import duration, row, table, times

from gridlot.scenarios import load_scenario
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.days import simulate_day


def day_seconds(*cases):
    """For each scenario, keys and policy: the mean over 30 days of the least of 5 times."""
    worlds = [(prepare(load_scenario(scenario, keys)), policy) for scenario, keys, policy in cases]
    taken = np.empty((5, 30, len(cases)))
    for repeat, day, place in np.ndindex(taken.shape):
        world, policy = worlds[place]
        started = time.perf_counter()
        simulate_day(world, day + 1, [policy], solver="curve")
        taken[repeat, day, place] = time.perf_counter() - started
    return taken.min(axis=0).mean(axis=0)


def compare(work, target, *cases):
    usual, changed = day_seconds(*cases)
    row(work, duration(changed), duration(usual), times(changed / usual), target)


if __name__ == "__main__":
    table("A day", "With 30 % enrolled", "With all enrolled", "Times as long", "Target")
    for scenario in ("paper", "nodal", "overnight"):
        for policy in ("dynamic", "tou", "flat", "on-arrival"):
            cases = ((scenario, {"fleet.enrolment": share}, policy) for share in (1, 0.3))
            compare(f"`{scenario}` under `{policy}`", "At most 1.5", *cases)
    table("A day", "Under `bids`", "Under `dynamic`", "Times as long", "Target")
    for scenario, keys, name, target in (
        ("nodal", {"operator.sees": "previous"}, "`nodal`, with prices seen late", "At most 5"),
        ("nodal", {}, "`nodal`", ""),
        ("paper", {}, "`paper`", ""),
    ):
        compare(name, target, (scenario, keys, "dynamic"), (scenario, keys, "bids"))
