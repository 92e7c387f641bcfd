"""Estimates from one number a day, where rare days are far larger than the rest."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    """A value with its 95 % interval. The ends are NaN where there is only one day."""

    value: float
    low: float
    high: float


def mean_interval(values: Floats, *, dependent: bool = False) -> Estimate:
    """The mean of daily values, which are in the order of their days."""
    if not len(values):
        return Estimate(math.nan, math.nan, math.nan)
    mean = float(values.mean())
    return _around(mean, values - mean, dependent)


def ratio_interval(top: Floats, bottom: Floats, *, dependent: bool = False) -> Estimate:
    """mean(top) / |mean(bottom)| over the same days, with an interval by the delta method."""
    scale = float(bottom.mean()) if len(bottom) else 0.0
    if scale == 0:
        return Estimate(math.nan, math.nan, math.nan)
    ratio = float(top.mean()) / abs(scale)
    return _around(ratio, top / abs(scale) - ratio * bottom / scale, dependent)


def tail_mean(values: Floats, share: float = 0.05) -> float:
    """CVaR: the mean of the largest `share` of the values, counting the one on the border in part."""
    border = np.quantile(values, 1 - share, method="inverted_cdf")
    return float(border + np.maximum(values - border, 0).mean() / share)


def top_share(values: Floats) -> float:
    """The share of Σ|value| that lies in the largest hundredth of the days, or in the largest day."""
    sizes = np.sort(np.abs(values))
    total = sizes.sum()
    return float(sizes[-max(1, len(sizes) // 100) :].sum() / total) if total else 0.0


def _around(value: float, influence: Floats, dependent: bool) -> Estimate:
    """Student's interval, stretched on the side to which the days are skewed.

    A sample that lacks its share of rare, large days has both too low a mean and too low a spread, so Student's
    interval misses mostly on that side. Hall's transformation (1992) corrects for skew, here with the degrees of
    freedom that the kurtosis leaves the variance (Satterthwaite). Each end is the farther of the two intervals'.
    Days that depend on their neighbours are first added up in √n runs, which nearly do not.
    """
    days = len(influence)
    if days < 2:
        return Estimate(value, math.nan, math.nan)
    if dependent:
        runs = max(2, math.isqrt(days))
        influence = np.add.reduceat(influence, np.arange(runs) * days // runs) * runs / days
    count = len(influence)
    spread = float(influence.std(ddof=1))
    if spread == 0:
        return Estimate(value, value, value)
    skew, kurtosis = (float(np.mean((influence / spread) ** power)) for power in (3, 4))
    freedom = min(count - 1, 2 * count / max(kurtosis - 1, 1))
    student, wide = (float(stdtrit(degrees, 0.975)) / math.sqrt(count) for degrees in (count - 1, freedom))
    below = max(student, _hall(wide, skew, count))
    above = max(student, -_hall(-wide, skew, count))
    return Estimate(value, value - below * spread, value + above * spread)


def _hall(quantile: float, skew: float, count: int) -> float:
    """The u for which u + γu²/3 + γ²u³/27 + γ/6n equals the quantile, in a form that is stable as γ → 0."""
    shifted = quantile - skew / (6 * count)
    root = math.cbrt(1 + skew * shifted)
    return 3 * shifted / (root**2 + root + 1)
