"""Estimate the spike model from published prices, by maximum likelihood, with a p_s for each hour of the day.

In real markets the ordinary hour is a little cheaper in real time than a day ahead. Held to a mean of zero, the
likelihood would spend its spikes on that offset, so the noise's mean is fitted too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.errors import InputError
from ...scenarios.settings.schema import Prices
from .spike_likelihood import RatioSample, most_likely, usable_hours

FEWEST_DAYS = 7
"""Usable prices that each hour of the day needs."""

_SPIKE_PARAMETERS = 26
"""By Akaike's rule, spikes must add this much to the log-likelihood."""


@dataclass(frozen=True)
class SpikeFit:
    """The fitted model, with methods that compare it with the data."""

    prices: Prices
    least_da_price: float
    """Hours with a day-ahead price below this are left out: near zero the ratio of the two prices means nothing."""
    hours_left_out: int
    _sample: RatioSample

    @property
    def spike_probability(self) -> Floats:
        """p_s in each of the 24 hours."""
        return np.array(self.prices.spike_probability)

    @property
    def hours_used(self) -> int:
        return len(self._sample.epsilon)

    @property
    def hours_clipped(self) -> int:
        """Hours whose real-time price is at the floor or the cap."""
        sample = self._sample
        return int(((sample.epsilon <= sample.lowest) | (sample.epsilon >= sample.highest)).sum())

    @property
    def spikes_are_noise(self) -> bool:
        """Whether the spikes only shape the ordinary hour: they are the rule, or lie within the noise."""
        prices, share = self.prices, self.spike_probability.mean()
        apart = abs(prices.spike_location - prices.noise_mean) > max(prices.noise_sd, prices.spike_scale)
        return bool(share > 0.5 or (share > 0 and not apart))

    def quantiles(self, levels: Sequence[float]) -> tuple[Floats, Floats]:
        """Quantiles of ε over all hours: the data's, and the model's on the same day-ahead prices."""
        ends = self._sample.lowest.min() - 1, self._sample.highest.max() + 1
        model = [
            optimize.brentq(lambda epsilon, level: self._below(epsilon).mean() - level, *ends, (level,), xtol=1e-6)
            for level in levels
        ]
        return np.quantile(self._sample.epsilon, levels), np.array(model)

    def shares_above(self, epsilon: float) -> tuple[Floats, Floats]:
        """For each hour of the day, how often ε exceeds a value: in the data, and in the model."""
        clock = self._sample.group
        data, model = self._sample.epsilon > epsilon, 1 - self._below(epsilon)
        return np.bincount(clock, data) / np.bincount(clock), np.bincount(clock, model) / np.bincount(clock)

    def means(self) -> tuple[float, float]:
        """The mean of ε: the data's, and the model's on the same day-ahead prices."""
        prices, sample = self.prices, self._sample
        ends = np.array([sample.lowest, sample.highest])
        # The mean of a clipped variable is its upper end less the integral of its distribution function.
        z = (ends - prices.spike_location) / prices.spike_scale
        cauchy = prices.spike_scale * (z / 2 + (z * np.arctan(z) - np.log1p(z**2) / 2) / np.pi)
        z = (ends - prices.noise_mean) / prices.noise_sd
        normal = prices.noise_sd * (z * special.ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
        spike = self.spike_probability[sample.group]
        integral = np.diff(spike * cauchy + (1 - spike) * normal, axis=0)
        return float(sample.epsilon.mean()), float((sample.highest - integral).mean())

    def _below(self, epsilon: float) -> Floats:
        """The model's probability, in each hour of the sample, that the clipped ε is at most a value."""
        prices, sample = self.prices, self._sample
        spike = self.spike_probability[sample.group]
        cauchy = np.arctan2(prices.spike_scale, prices.spike_location - epsilon) / np.pi
        mixed = spike * cauchy + (1 - spike) * special.ndtr((epsilon - prices.noise_mean) / prices.noise_sd)
        return np.where(epsilon >= sample.highest, 1.0, np.where(epsilon < sample.lowest, 0.0, mixed))


def fit_spikes(
    da_price: Floats, rt_price: Floats, clock: Ints, floor: float | None = None, cap: float | None = None
) -> SpikeFit:
    """Fit the model to pairs of prices, each with the clock hour (0 to 23) at which it begins.

    Unless they are given, the floor and the cap are a scenario's defaults, widened to hold every price; an extreme
    that the prices reach again and again is taken for the market's own limit.
    """
    floor = -_limit(-rt_price, -Prices.model_fields["floor"].default) if floor is None else floor
    cap = _limit(rt_price, Prices.model_fields["cap"].default) if cap is None else cap
    if not (-1e6 <= floor < cap <= 1e6 and cap > 0):
        raise InputError(
            f"floor {floor:g} and cap {cap:g} will not do. Set a positive cap above the floor, within 1e6."
        )
    usable, least = usable_hours(da_price)
    counts = np.bincount(clock[usable], minlength=24)
    if counts.min() < FEWEST_DAYS:
        raise InputError(
            f"Hour {counts.argmin() + 1} has a day-ahead price above {least:.3g} on only {counts.min()} shared days, "
            f"and a fit needs {FEWEST_DAYS}. Give longer files; a year is a good length."
        )
    sample = RatioSample.of_prices(da_price[usable], rt_price[usable], clock[usable], floor, cap)
    if np.mean(sample.epsilon == 0) > 0.5:
        raise InputError("The real-time prices mostly equal the day-ahead prices. Give one file of each market.")
    location, log_scale, noise_mean, log_sd, *log_odds = most_likely(sample, _SPIKE_PARAMETERS)
    prices = Prices(
        spike_probability=tuple(special.expit(log_odds).round(4).tolist()),
        spike_location=round(location, 4),
        spike_scale=round(np.exp(log_scale), 4),
        noise_mean=round(noise_mean, 4),
        noise_sd=round(np.exp(log_sd), 4),
        floor=floor,
        cap=cap,
    )
    return SpikeFit(prices, least, int((~usable).sum()), sample)


def _limit(rt_price: Floats, default: float) -> float:
    extreme = float(rt_price.max())
    return extreme if (rt_price == extreme).sum() >= 3 else max(default, extreme)
