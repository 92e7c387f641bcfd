"""How much sharper expected savings are than plain means, and how often their 95 % intervals hold the true value.

    benchmarks/run intervals

Samples are drawn from pools of simulated `paper` days, and a pool's own saving counts as true. One pool has a single
day-ahead clearing. The other has many, of which each sample takes 30, as 30 clearings under a new seed would.
Last comes the fall in the variance of a day's saving, also in the nodal design and with V2G.
"""

from collections import defaultdict

import numpy as np
from printing import row, table, times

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


def ranges(by_size, text):
    """For each size of sample, the range over the policies and nodes."""
    return [" to ".join(dict.fromkeys([text(min(values)), text(max(values))])) for values in by_size.values()]


def variance_ratios(days=500):
    """The variance of a day's plain saving against `flat` over that of its expected one, at all nodes."""
    table("Scenario", "μ2", "Policy", "The variance falls by a factor of")
    for scenario, measure, sizes, policies in (
        ("nodal", "system_cost", [0.25, 2.5], [*POLICIES, "coordinated"]),
        ("paper", "effective_cost", [0.25, 2.5], [*POLICIES, "dynamic-strict", "hindsight"]),
        ("v2g", "effective_cost", [2.5], POLICIES),
    ):
        results = sweep(scenario, {"mu2": sizes}, days, policies=[*policies, "flat"])
        for (mu2, node), daily in daily_series(results, measure):
            for policy in policies if node == "all" else ():
                plain, expected = (np.var(cost["flat"] - cost[policy]) for cost in (daily.cost, daily.expected_cost))
                row(f"`{scenario}`", f"{mu2:g}", f"`{policy}`", times(plain / expected))


def main():
    rng, one, many = np.random.default_rng(0), pool(1), pool(POOL_CLEARINGS)
    fewer, plain, expected, over_seeds = (defaultdict(lambda: defaultdict(list)) for _ in range(4))
    for (mu2, node), daily in one.items():
        for policy in POLICIES:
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
                fewer[mu2][size].append((wide / narrow) ** 2)
                for shares, share in ((plain, held), (expected, sharp_held), (over_seeds, seeds_held)):
                    shares[mu2][size].append(100 * share)
    table("", "μ2", *(f"{size:,} days" for size in SIZES), "Target")
    for name, values, target in (
        ("Times fewer days for the same width, with the control variate", fewer, "15 at 100 days, 40 at 1,000"),
        ("The plain interval holds the true value, %", plain, ""),
        ("The interval with the control variate holds it, %", expected, "90 at 30 days, 93 from 100"),
        (f"With {CLEARINGS} clearings, it holds the mean over all clearings, %", over_seeds, "The same"),
    ):
        for mu2, by_size in values.items():
            row(name, f"{mu2:g}", *ranges(by_size, "{:,.0f}".format), target)
    variance_ratios()


if __name__ == "__main__":
    main()
