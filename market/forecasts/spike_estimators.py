"""One p_s and one μ2 for all hours and nodes of a study, with confidence intervals.

Each estimate is written as a mean over the days, to first order, by summing its influence function over each day's
hours and nodes. So its interval allows for any dependence within a day, and for whatever dependence between days the
caller's `MeanInterval` allows for.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...scenarios.basics.arrays import Floats, Ints
from .spike_likelihood import NEVER, SHAPE_BOUNDS, RatioSample, climb, most_likely, scores, usable_hours

Interval = tuple[float, float, float]
"""A value, and the ends of its 95 % interval. NaN is unknown."""
MeanInterval = Callable[[Floats], Interval]
"""The mean of one value for each day."""

FEWEST_SPIKE_DAYS = 6
"""The range of fewer independent values holds their median less than 95 times in 100."""
_UNKNOWN = (math.nan, math.nan, math.nan)
_SEARCHED_PRICES = 5000
_LEAST_GAIN = 10
"""What spikes must add to the log-likelihood. Pure noise hardly ever gives that much."""


class PricePairs(NamedTuple):
    """A day-ahead and a real-time price for each node and hour, with the market's limits."""

    da_price: Floats
    rt_price: Floats
    day: Ints
    """From 0, with no gaps."""
    floor: float
    cap: float

    @property
    def days(self) -> int:
        return int(self.day.max()) + 1


class SpikeEstimate(NamedTuple):
    """The chance and the size of a spike."""

    probability: Interval
    """p_s."""
    location: Interval = _UNKNOWN
    """μ2: the median of ε = real-time price / day-ahead price − 1 in a spike."""
    is_noise: bool = False
    """Whether the spikes only shape the ordinary hour: they lie within its noise."""


@dataclass(frozen=True)
class ThresholdEstimator:
    """Counts the hours in which the real-time price is more than `margin` above the day-ahead price.

    It assumes nothing about the other hours, and a day-ahead price of any sign counts towards p_s.
    """

    margin: float

    def __call__(self, prices: PricePairs, mean: MeanInterval) -> SpikeEstimate:
        spiking = prices.rt_price - prices.da_price > self.margin
        if not spiking.any():
            return SpikeEstimate((0.0, math.nan, math.nan))
        share, low, high = _share(spiking, prices.day, prices.days, mean)
        probability = share, max(low, 0.0), min(high, 1.0)
        if not (sized := spiking & usable_hours(prices.da_price)[0]).any():
            return SpikeEstimate(probability)
        epsilon = prices.rt_price[sized] / prices.da_price[sized] - 1
        return SpikeEstimate(probability, _median(epsilon, prices.day[sized], prices.days, mean))


def _share(holds: NDArray[np.bool_], day: Ints, days: int, mean: MeanInterval) -> Interval:
    """The share of some hours in which something holds. Days may have different numbers of these hours."""
    share = float(holds.mean())
    _, low, high = mean(share + np.bincount(day, holds - share, days) * days / len(holds))
    return share, low, high


def _median(values: Floats, day: Ints, days: int, mean: MeanInterval) -> Interval:
    """Woodruff's interval: that of the share of values below the median, read off their quantiles."""
    median = float(np.median(values))
    if len(np.unique(day)) < FEWEST_SPIKE_DAYS:
        return median, math.nan, math.nan
    below = np.argsort(np.argsort(values, kind="stable")) < len(values) / 2
    share, low, high = _share(below, day, days, mean)
    lowest, highest = 0.5 - (high - share), 0.5 + (share - low)
    return (
        median,
        float(np.quantile(values, lowest, method="lower")) if lowest > 0 else -math.inf,
        float(np.quantile(values, highest, method="higher")) if highest < 1 else math.inf,
    )


@dataclass(frozen=True)
class LikelihoodEstimator:
    """Fits the paper's mixture by maximum likelihood, which also finds spikes that lie among the noise.

    Where p_s differs by hour, all hours together are the same mixture at its mean. The intervals are the sandwich
    estimator's, that of p_s on the scale of its log odds.
    """

    def __call__(self, prices: PricePairs, mean: MeanInterval) -> SpikeEstimate:
        kept = np.flatnonzero(usable_hours(prices.da_price)[0])
        if not len(kept):
            return SpikeEstimate(_UNKNOWN)
        sample = _sample(prices, kept)
        searched = np.random.default_rng(0).permutation(kept)[:_SEARCHED_PRICES]
        found = most_likely(_sample(prices, searched), _LEAST_GAIN, also_frequent=True)
        if len(searched) < len(kept):  # rare spikes may show only in the whole sample
            found = most_likely(sample, _LEAST_GAIN) if found[4] == NEVER else climb(sample, [found])
        if found[4] == NEVER:
            return SpikeEstimate((0.0, math.nan, math.nan))
        errors = _daily_errors(found, sample, prices.day[kept], prices.days)
        (_, *location), (_, *log_odds) = (mean(found[at] + errors[at]) for at in (0, 4))
        share, low, high = special.expit([found[4], *log_odds]).tolist()
        is_noise = abs(found[0] - found[2]) <= np.exp(found[[1, 3]]).max()
        return SpikeEstimate((share, low, high), (float(found[0]), location[0], location[1]), bool(is_noise))


def _sample(prices: PricePairs, kept: Ints) -> RatioSample:
    return RatioSample.of_prices(prices.da_price[kept], prices.rt_price[kept], 0 * kept, prices.floor, prices.cap)


def _daily_errors(found: Floats, sample: RatioSample, day: Ints, days: int) -> Floats:
    """Parameter × day: each day's influence on the estimate. A parameter that is at a bound has none."""
    low, high = np.transpose([*SHAPE_BOUNDS, (NEVER, -NEVER)])
    free = np.flatnonzero((found > low + 1e-6) & (found < high - 1e-6))
    daily = np.array([np.bincount(day, slope, days) for slope in scores(found, sample)])
    steps = 1e-4 * np.array([np.exp(found[1]), 1, np.exp(found[3]), 1, 1])
    moved = np.array([scores(found + step, sample).sum(axis=1) for step in np.diag(steps)[free]])
    information = ((daily.sum(axis=1) - moved) / steps[free, None])[:, free]
    errors = np.zeros_like(daily)
    errors[free] = days * np.linalg.pinv(information) @ (daily - daily.mean(axis=1, keepdims=True))[free]
    return errors
