"""Confidence intervals for means and ratios of heavy-tailed daily values."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import stdtrit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_SHORT_STUDY_DAYS = 25
"""Fewer dependent days than this form at most four batches, whose spread is a poor guide to the true one."""
_FEWEST_RUNS = 6
"""From this many on, independent runs of days cover better than batch means, and widen an interval only a little."""
_MOST_STRETCH = 2
"""How many times farther than the delta method's an end of Fieller's interval may lie in a short study."""


class Estimate(NamedTuple):
    """A value with its 95 % interval. The ends are NaN where there is only one day, and infinite where open."""

    value: float
    low: float
    high: float


_NO_ESTIMATE = Estimate(math.nan, math.nan, math.nan)


def mean_interval(
    values: Floats, *, dependent: bool = False, clearing: Ints | None = None, run: Ints | None = None
) -> Estimate:
    """The mean of daily values, which are in the order of their days.

    `dependent` says that a day's value bears on the next day's, and `clearing` which day-ahead clearing each took.
    Where dependent days come in runs that are independent of each other, `run` numbers them.
    """
    if not len(values):
        return _NO_ESTIMATE
    mean = float(values.mean())
    groupings = [
        _independent_groups(values - mean, batched, clearing, run)
        for batched in _batching_choices(len(values), dependent)
    ]
    below, above = (max(_half_width(units, side) for units in groupings) for side in (-1, 1))
    return Estimate(mean, mean - below, mean + above)


def ratio_interval(
    top: Floats, bottom: Floats, *, dependent: bool = False, clearing: Ints | None = None, run: Ints | None = None
) -> Estimate:
    """mean(top) / |mean(bottom)| over the same days, with Fieller's confidence interval.

    A ratio ρ belongs to the interval if `mean_interval` of top − ρ × bottom holds zero. At ρ = 0 that is the interval
    of `top` itself, so the two agree in sign. An end is infinite where the mean of `bottom` might be zero.

    Just short of that, the end is finite but arbitrarily far: it comes of dividing by almost nothing. Two batches of
    days often get there, because Student's quantile for them is 12.7. So a short study leaves an end open once the
    uncertainty of `bottom` has more than doubled its distance.
    """
    scale = float(bottom.mean()) if len(bottom) else 0.0
    if scale == 0:
        return _NO_ESTIMATE
    ratio = float(top.mean()) / abs(scale)
    if len(top) < 2:
        return Estimate(ratio, math.nan, math.nan)
    errors = (top - top.mean()) / abs(scale), bottom / scale - 1
    groupings = [
        list(zip(*(_independent_groups(series, batched, clearing, run) for series in errors), strict=True))
        for batched in _batching_choices(len(top), dependent)
    ]

    def reach(candidate: float, side: int) -> float:
        return max(_half_width([one - candidate * other for one, other in units], side) for units in groupings)

    def fieller_end(side: int) -> float:
        def slack(distance: float) -> float:
            """At least 0 for a candidate inside the interval, this far from the ratio."""
            return reach(ratio + side * distance, side) - distance

        inside, to_zero = 0.0, -side * ratio
        if to_zero > 0 and slack(to_zero) >= 0:
            inside, to_zero = to_zero, 0.0
        outside = inside + slack(inside)
        while outside > inside:
            outside = min(outside, to_zero) if to_zero > 0 else outside
            if slack(outside) < 0:
                return ratio + side * float(brentq(slack, inside, outside, xtol=1e-9 * outside))
            if outside > 1e6 * (1 + abs(ratio)):
                return side * math.inf
            inside, outside = outside, 1.5 * outside
        return ratio + side * inside

    def end(side: int) -> float:
        found = fieller_end(side)
        # An end that keeps zero out of the interval stays, or the ratio would disagree with `top` about the sign.
        may_open = len(top) < _SHORT_STUDY_DAYS and side * found > 0
        if may_open and abs(found - ratio) > _MOST_STRETCH * reach(ratio, side) + 1e-9 * abs(ratio):
            return side * math.inf
        return found

    return Estimate(ratio, end(-1), end(1))


def tail_mean(values: Floats, share: float = 0.05) -> float:
    """CVaR: the mean of the largest `share` of the values, counting the one on the border in part."""
    border = np.quantile(values, 1 - share, method="inverted_cdf")
    return float(border + np.maximum(values - border, 0).mean() / share)


def top_share(values: Floats) -> float:
    """The share of Σ|value| that lies in the largest hundredth of the days, or in the largest day."""
    sizes = np.sort(np.abs(values))
    total = sizes.sum()
    return float(sizes[-max(1, len(sizes) // 100) :].sum() / total) if total else 0.0


def _batching_choices(days: int, dependent: bool) -> tuple[bool, ...]:
    """Whether to use batch means. Given both answers, each end of an interval is the farther.

    A few batches can agree by chance although their days differ widely. So a short study of dependent days gets at
    least the interval that independent days would.
    """
    return (True, False) if dependent and days < _SHORT_STUDY_DAYS else (dependent,)


def _independent_groups(errors: Floats, dependent: bool, clearing: Ints | None, run: Ints | None) -> list[Floats]:
    """Daily errors added up in nearly independent units, once for each source of dependence between days.

    Days that share a clearing are one unit. Days that depend on their neighbours form √n batches, and so do their
    clearings, which they take in turn. Independent runs take the place of the days' batches, if there are enough.
    """
    days = len(errors)
    ways: list[Floats] = []
    if clearing is not None and (taken := np.flatnonzero(np.bincount(clearing))).size > 1:
        ways = [np.bincount(clearing, errors)[taken].astype(float)]
    if dependent and days > 1:
        # Where no two days share a clearing, the batches already hold the variation between clearings.
        ways = [_run_sums(errors, run), *(_batch_sums(way) for way in ways if len(way) < days)]
    return [way * (len(way) / days) for way in ways or [errors]]


def _run_sums(errors: Floats, run: Ints | None) -> Floats:
    batches = _batch_sums(errors)
    if run is None or len(runs := np.unique(run)) < min(_FEWEST_RUNS, len(batches)):
        return batches
    return np.bincount(run, errors)[runs].astype(float)


def _batch_sums(errors: Floats) -> Floats:
    batches = max(2, math.isqrt(len(errors)))
    return np.add.reduceat(errors, np.arange(batches) * len(errors) // batches)


def _half_width(units: list[Floats], side: int) -> float:
    """How far the interval reaches below (−1) or above (1) the mean. Separate sources of error add in squares."""
    return math.hypot(*(_skew_corrected_half_width(errors, side) for errors in units))


def _skew_corrected_half_width(errors: Floats, side: int) -> float:
    """Student's half-width, stretched on the side to which the units are skewed.

    A sample that lacks its share of rare, large days has both too low a mean and too low a spread, so Student's
    interval misses mostly on that side. Hall's transformation (1992) corrects for skew, here with the degrees of
    freedom that the kurtosis leaves the variance (Satterthwaite). Each end is the farther of the two intervals'.
    """
    count = len(errors)
    if count < 2:
        return math.nan
    spread = math.sqrt(errors @ errors / (count - 1))
    if spread == 0:
        return 0.0
    standard = errors / spread
    squares = standard * standard
    skew, kurtosis = float(squares @ standard) / count, float(squares @ squares) / count
    freedom = min(count - 1, 2 * count / max(kurtosis - 1, 1))
    student, wide = (float(stdtrit(degrees, 0.975)) / math.sqrt(count) for degrees in (count - 1, freedom))
    return spread * max(student, -side * _hall(-side * wide, skew, count))


def _hall(quantile: float, skew: float, count: int) -> float:
    """The u for which u + γu²/3 + γ²u³/27 + γ/6n equals the quantile, in a form that is stable as γ → 0."""
    shifted = quantile - skew / (6 * count)
    root = math.cbrt(1 + skew * shifted)
    return 3 * shifted / (root**2 + root + 1)
