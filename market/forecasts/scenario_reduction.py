"""From demand histories to scenarios: a few patterns for each node, then combinations of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class DemandPatterns:
    """Days that stand for a whole history."""

    demand_mw: Floats
    """Pattern × hour."""
    probability: Floats


def reduce_days(days: Floats, count: int) -> DemandPatterns:
    """At most `count` of these equally likely days (day × hour), by fast forward selection (Heitsch and Römisch).

    Each step keeps the day that most lowers the mean Euclidean distance from a day to the nearest kept one.
    A kept day takes the probability of the days nearest to it. No day is kept twice, nor is its double.
    """
    distance = np.array([np.linalg.norm(days - day, axis=1) for day in days])
    to_kept = np.full(len(days), np.inf)
    kept: list[int] = []
    while len(kept) < count and to_kept.any():
        kept.append(int(np.minimum(distance, to_kept).sum(axis=1).argmin()))
        to_kept = np.minimum(to_kept, distance[kept[-1]])
    return DemandPatterns(days[kept], np.bincount(distance[kept].argmin(axis=0)) / len(days))


def combine(patterns: Sequence[DemandPatterns], most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Scenarios of independent nodes: the pattern of each (scenario, node), and each scenario's probability.

    They are all the combinations if those number at most `most`, and otherwise a Latin hypercube sample of `most`.
    """
    chances = [node.probability for node in patterns]
    if math.prod(map(len, chances)) <= most:
        choice = np.array(list(product(*(range(len(node)) for node in chances))), dtype=np.int64)
        return choice, np.array([math.prod(picked) for picked in product(*chances)], dtype=np.float64)
    return np.column_stack([_stratified(node, most, rng) for node in chances]), np.full(most, 1 / most)


def _stratified(probability: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Draws in random order, among which each outcome occurs within one of its expected number of times."""
    quantiles = (rng.permutation(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(probability)[:-1], quantiles, side="right")
