"""How much sharper expected savings are than plain means, and how often their 95 % intervals hold the true value.

    benchmarks/run intervals

Samples are drawn from pools of simulated `paper` days, and a pool's own saving counts as true. One pool has a single
day-ahead clearing. The other has many, of which each sample takes 30, as 30 clearings under a new seed would.
Last comes the fall in the variance of a day's saving in the nodal design and with two-way cars.
"""

import numpy as np

from gridlot.results.statistics import daily_series
from gridlot.results.statistics.intervals import ratio_interval
from gridlot.scenarios import load_scenario
from gridlot.simulator import sweep

POOL_CLEARINGS, DAYS_EACH, CLEARINGS, SAMPLES = 300, 34, 30, 2000
SIZES = (30, 100, 300, 1000)
POLICIES = ("dynamic", "forecast")


def pool(clearings):
    scenario = load_scenario("paper", {"day_ahead.clearings": clearings})
    days = POOL_CLEARINGS * DAYS_EACH
    return dict(daily_series(sweep(scenario, {"mu2": [0.25, 2.5]}, days, policies=[*POLICIES, "flat"])))


def judge(costs, policy, picks, clearing=None):
    """The share of the samples' intervals that hold the pool's percentage, and their median width."""
    saved, base = costs["flat"] - costs[policy], costs["flat"]
    _, low, high = np.transpose([ratio_interval(saved[days], base[days], clearing=clearing) for days in picks])
    truth = saved.mean() / base.mean()
    return np.mean((low <= truth) & (truth <= high)), np.median(high - low)


def show(title, rows):
    print(f"\n| {title} |", " | ".join(f"{size:,} days" for size in SIZES), "|")
    print("|---" * (1 + len(SIZES)) + "|")
    for name, cells in rows.items():
        print(f"| {name} |", " | ".join(cells), "|")


def variance_ratios(days=500):
    """The variance of a day's plain saving against `flat` over that of its expected one, at all nodes."""
    print("\n| Scenario | μ2 | Policy | The variance falls by |\n|---|---|---|---|")
    for scenario, measure, sizes, policies in (
        ("nodal", "system_cost", [0.25, 2.5], [*POLICIES, "coordinated"]),
        ("v2g", "effective_cost", [2.5], POLICIES),
    ):
        results = sweep(scenario, {"mu2": sizes}, days, policies=[*policies, "flat"])
        for (mu2, node), daily in daily_series(results, measure):
            for policy in policies if node == "all" else ():
                plain, expected = (np.var(cost["flat"] - cost[policy]) for cost in (daily.cost, daily.expected_cost))
                print(f"| {scenario} | {mu2:g} | {policy} | {plain / expected:.1f} × |", flush=True)


def main():
    rng, one, many = np.random.default_rng(0), pool(1), pool(POOL_CLEARINGS)
    fewer, plain, expected, over_seeds = {}, {}, {}, {}
    for (mu2, node), daily in one.items():
        for policy in POLICIES:
            name = f"μ2 = {mu2:g}, {policy}, node {node}"
            for size in SIZES:
                picks = rng.integers(len(daily.clearing), size=(SAMPLES, size))
                (held, wide), (sharp_held, narrow) = (
                    judge(of, policy, picks) for of in (daily.cost, daily.expected_cost)
                )
                turn, clearing = np.divmod(np.arange(size), CLEARINGS)
                picks = rng.integers(POOL_CLEARINGS, size=(SAMPLES, CLEARINGS))[:, clearing]
                first_turn = rng.integers(DAYS_EACH, size=(SAMPLES, CLEARINGS))[:, clearing]
                picks += POOL_CLEARINGS * ((first_turn + turn) % DAYS_EACH)
                seeds_held, _ = judge(many[mu2, node].expected_cost, policy, picks, clearing + 1)
                fewer.setdefault(name, []).append(f"{(wide / narrow) ** 2:.0f} ×")
                for table, share in ((plain, held), (expected, sharp_held), (over_seeds, seeds_held)):
                    table.setdefault(name, []).append(f"{100 * share:.1f} %")
    show("Fewer days for the same width; targets: 15 at 100, and 40 at 1,000", fewer)
    show("The plain interval holds", plain)
    show("The expected one holds; targets: 90 % at 30, and 93 % from 100", expected)
    show(f"With {CLEARINGS} clearings it holds the mean over clearings; the same targets", over_seeds)
    variance_ratios()


if __name__ == "__main__":
    main()
