"""The likelihood of the spike model, and the search for its maximum.

Real-time price = day-ahead price × (1 + ε), clipped to floor..cap. With probability p_s, ε is Cauchy(μ2, scale);
otherwise it is Normal(mean, sd). A price at the floor or the cap says only that ε was at least that far out, and counts
with the probability of that tail.

The parameters are μ2, the log of the scale, the mean, the log of the sd, and the log odds of each group's p_s.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from ...scenarios.basics.arrays import Floats, Ints

SHAPE_BOUNDS = [(-1000, 1000), (np.log(1e-3), np.log(100))] * 2
"""The bounds of the first four parameters."""
NEVER = -15
"""The least log odds of p_s."""
_LEAST_PRICE_SHARE = 0.1


@dataclass(frozen=True)
class RatioSample:
    """The ε of each usable hour, the least and greatest ε that the floor and the cap allow it, and its group."""

    epsilon: Floats
    lowest: Floats
    highest: Floats
    group: Ints
    """Hours of one group share their p_s. Groups count from 0."""

    @classmethod
    def of_prices(cls, da_price: Floats, rt_price: Floats, group: Ints, floor: float, cap: float) -> "RatioSample":
        """The sample of some pairs of prices, whose day-ahead prices are positive."""
        return cls(np.clip(rt_price, floor, cap) / da_price - 1, floor / da_price - 1, cap / da_price - 1, group)

    @property
    def groups(self) -> int:
        return int(self.group.max()) + 1


def usable_hours(da_price: Floats) -> tuple[NDArray[np.bool_], float]:
    """Which hours have an ε, and the least day-ahead price for that. Near zero the ratio of prices means nothing."""
    least = _LEAST_PRICE_SHARE * float(np.median(np.abs(da_price)))
    return (da_price >= least) & (da_price > 0), least


def most_likely(sample: RatioSample, penalty: float, *, also_frequent: bool = False) -> Floats:
    """The best of several starts, since a mixture's likelihood has a local maximum wherever the spikes might lie.

    Some narrow spike always fits chance a little better. So unless spikes add `penalty` to the log-likelihood, the log
    odds of p_s are `NEVER`. With `also_frequent`, further starts take most hours for spikes.
    """
    centre, log_spread = np.median(sample.epsilon), np.log(_spread(sample))
    starts = [
        [location, log_spread, centre, log_spread, *[-2.0] * sample.groups]
        for location in np.quantile(sample.epsilon, [0.03, 0.5, 0.9, 0.99])
    ]
    if also_frequent:
        low, high = np.quantile(sample.epsilon, [0.04, 0.96])
        starts += [
            [location, log_spread, mean, log_spread, *[1.0] * sample.groups]
            for location, mean in ((centre, low), (centre, high), (high, low))
        ]
    best = climb(sample, starts)
    log_sd = np.log(max(sample.epsilon.std(), 1e-3))
    calm = np.array([0, log_spread, sample.epsilon.mean(), log_sd, *[NEVER] * sample.groups])
    gain = _negative_log_likelihood(calm, sample)[0] - _negative_log_likelihood(best, sample)[0]
    return calm if gain < penalty else best


def climb(sample: RatioSample, starts: Iterable[ArrayLike]) -> Floats:
    """The most likely of the local maxima that these starts lead to."""
    spread, bounds = _spread(sample), SHAPE_BOUNDS + [(NEVER, -NEVER)] * sample.groups
    # Steps that change the likelihood about equally make the search several times shorter.
    steps = np.array([spread / 5, 0.2, spread / 10, 0.05, *[1.0] * sample.groups])
    options = {"scale": steps, "offset": np.zeros(len(steps)), "maxfun": 2000, "ftol": 1e-4}
    climbs = [
        optimize.minimize(
            _negative_log_likelihood, start, (sample,), method="TNC", jac=True, bounds=bounds, options=options
        )
        for start in starts
    ]
    return np.asarray(min(climbs, key=lambda found: found.fun).x)


def scores(parameters: Floats, sample: RatioSample) -> Floats:
    """Parameter × hour: the slope of each hour's log-likelihood. The last row is in the log odds of its own group."""
    _, terms, divisors = _terms(parameters, sample)
    return np.array([term / divisor for term, divisor in zip(terms, divisors, strict=True)])


def _spread(sample: RatioSample) -> float:
    return max(float(np.median(np.abs(sample.epsilon - np.median(sample.epsilon)))), 0.01)


def _negative_log_likelihood(parameters: Floats, sample: RatioSample) -> tuple[float, Floats]:
    """The negative log-likelihood, and its gradient."""
    likelihood, (*shape, odds), divisors = _terms(parameters, sample)
    slopes = [term.sum() / divisor for term, divisor in zip(shape, divisors, strict=False)]
    return -likelihood.sum(), -np.concatenate([slopes, np.bincount(sample.group, odds)])


def _terms(parameters: Floats, sample: RatioSample) -> tuple[Floats, list[Floats], list[float]]:
    """Each hour's log-likelihood; and its five slopes, each as a term and a divisor that all hours share."""
    (location, mean), (scale, sd), log_odds = parameters[0:4:2], np.exp(parameters[1:4:2]), parameters[4:]
    side = (sample.epsilon >= sample.highest).astype(int) - (sample.epsilon <= sample.lowest)
    clipped = side != 0

    # For each component: its log-likelihood, and the slope of that in the standardised ε.
    z_spike = (sample.epsilon - location) / scale
    spike, spike_slope = -np.log(np.pi * scale * (1 + z_spike**2)), -2 * z_spike / (1 + z_spike**2)
    tail = np.arctan2(1, (side * z_spike)[clipped]) / np.pi
    spike[clipped], spike_slope[clipped] = np.log(tail), -side[clipped] / (np.pi * (1 + z_spike[clipped] ** 2) * tail)

    z_noise = (sample.epsilon - mean) / sd
    log_bell = -(z_noise**2 + np.log(2 * np.pi)) / 2
    noise, noise_slope = log_bell - np.log(sd), -z_noise
    noise[clipped] = special.log_ndtr(-(side * z_noise)[clipped])
    noise_slope[clipped] = -side[clipped] * np.exp(np.minimum(log_bell[clipped] - noise[clipped], 50))

    spike += special.log_expit(log_odds)[sample.group]
    likelihood = np.logaddexp(spike, noise + special.log_expit(-log_odds)[sample.group])
    spiked = np.exp(spike - likelihood)
    terms = [
        spiked * spike_slope,
        spiked * (spike_slope * z_spike + ~clipped),
        (1 - spiked) * noise_slope,
        (1 - spiked) * (noise_slope * z_noise + ~clipped),
        spiked - special.expit(log_odds)[sample.group],
    ]
    return likelihood, terms, [-scale, -1, -sd, -1, 1]
