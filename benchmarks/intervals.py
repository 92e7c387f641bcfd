"""How often a saving's 95 % interval holds the true value, on samples from a pool of simulated `paper` days.

benchmarks/run intervals
"""

import numpy as np
from scipy import stats

from gridlot.results.statistics import daily_costs
from gridlot.results.statistics.intervals import ratio_interval
from gridlot.simulator import sweep

POOL_DAYS, SAMPLES = 5000, 2000
SIZES = (30, 100, 300, 1000)


def shares_covered(saved, cost, rng, size):
    """By gridlot's interval, and by Student's for the same ratio."""
    truth, picks = saved.mean() / cost.mean(), rng.integers(len(saved), size=(SAMPLES, size))
    ours = [low <= truth <= high for _, low, high in map(ratio_interval, saved[picks], cost[picks])]
    errors = (saved - truth * cost)[picks]
    students = np.abs(errors.mean(axis=1)) <= stats.t.ppf(0.975, size - 1) * stats.sem(errors, axis=1)
    return np.mean(ours), np.mean(students)


def main():
    pool = sweep("paper", {"mu2": [0.25, 2.5]}, POOL_DAYS, policies=["dynamic", "flat"])
    rng = np.random.default_rng(0)
    print("| Days |", " | ".join(f"{size:,}" for size in SIZES), "|")
    print("|---" * (1 + len(SIZES)) + "|")
    for (mu2, node), costs in daily_costs(pool):
        if node == "3":
            found = [shares_covered(costs["flat"] - costs["dynamic"], costs["flat"], rng, size) for size in SIZES]
            for name, shares in zip(("gridlot", "Student"), np.transpose(found), strict=True):
                print(f"| μ2 = {mu2:g}, {name} |", " | ".join(f"{100 * share:.0f} %" for share in shares), "|")


if __name__ == "__main__":
    main()
