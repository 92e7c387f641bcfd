"""Forecasts of the real-time prices of later hours: from the price model, or from earlier days."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.draws.spikes import RealTimePrices

_OUTCOMES = 32
_LEVELS = tuple((np.arange(16 * _OUTCOMES) + 0.5) / (16 * _OUTCOMES))
_REGIMES = 8


class PriceForecast(NamedTuple):
    """Real-time prices as a Markov chain of regimes, from calm to spiking, with equally likely prices in each."""

    prices: Floats
    """Hour × regime × outcome, $/MWh."""
    transition: Floats
    """The chance of each regime (column) an hour after each regime (row)."""
    thresholds: Floats
    """The prices that part the regimes, hour × (regimes − 1)."""


class Forecaster(Protocol):
    """A source of price forecasts."""

    def forecast(self, da_price: Floats, clock: Ints) -> PriceForecast:
        """The forecast for hours with these day-ahead prices, which begin at these clock hours."""

    def expect(self, da_price: Floats, clock: Ints, past_rt_prices: Sequence[float]) -> Floats:
        """The expected prices of those hours that have not passed, given the prices of those that have."""


@dataclass(frozen=True)
class ModelForecaster:
    """Forecasts from the distribution that prices are drawn from. Hours are independent, so there is one regime."""

    distribution: RealTimePrices
    da_price: Floats
    """Today's 24 prices."""

    def forecast(self, da_price: Floats, clock: Ints) -> PriceForecast:
        return PriceForecast(da_price[:, None, None] + self._spread[clock], np.ones((1, 1)), np.empty((len(clock), 0)))

    def expect(self, da_price: Floats, clock: Ints, past_rt_prices: Sequence[float]) -> Floats:
        return np.asarray(da_price + self._spread.mean(axis=(1, 2))[clock])[len(past_rt_prices) :]

    @cached_property
    def _spread(self) -> Floats:
        quantiles = self.distribution.quantiles(self.da_price, _LEVELS)
        spread: Floats = quantiles.reshape(24, 1, _OUTCOMES, -1).mean(axis=3) - self.da_price[:, None, None]
        return spread


@dataclass(frozen=True)
class HistoryForecaster:
    """Forecasts from the hours of earlier days, in which spikes come in runs."""

    da_price: Floats
    rt_price: Floats
    least_scale: float = 1e-6
    """The least day-ahead price by which a spread is scaled."""

    def forecast(self, da_price: Floats, clock: Ints) -> PriceForecast:
        excess = self._excess(self.da_price, self.rt_price)
        outcomes = np.array([part.mean() for part in np.array_split(np.sort(excess), _OUTCOMES)])
        thresholds = np.quantile(excess, np.arange(1, _REGIMES) / _REGIMES)
        regimes = np.searchsorted(thresholds, excess)
        counts = np.full((_REGIMES, _REGIMES), 1 / _REGIMES)  # a regime never seen may lead anywhere
        np.add.at(counts, (regimes[:-1], regimes[1:]), 1)

        scale = self._scale(da_price)[:, None]
        prices = (da_price[:, None] + scale * outcomes).reshape(len(clock), _REGIMES, -1)
        return PriceForecast(prices, counts / counts.sum(axis=1, keepdims=True), da_price[:, None] + scale * thresholds)

    def expect(self, da_price: Floats, clock: Ints, past_rt_prices: Sequence[float]) -> Floats:
        now, (slope, intercept, usual, fading) = len(past_rt_prices), self._persistence
        last = (da_price[now - 1], past_rt_prices[-1]) if now else (self.da_price[-1], self.rt_price[-1])
        coming = intercept + slope * np.arcsinh(self._excess(*last))
        excess = usual + (coming - usual) * fading ** np.arange(len(da_price) - now)
        return np.asarray(da_price[now:] + self._scale(da_price[now:]) * excess)

    @cached_property
    def _persistence(self) -> tuple[float, float, float, float]:
        """How an hour's excess follows asinh of the one before, for a spike lasts only in part: the slope and the
        intercept of least squares. Then the mean excess, and the share of a departure from it that lasts an hour more.
        """
        excess = self._excess(self.da_price, self.rt_price)
        damped = np.arcsinh(excess)
        clues, outcomes = np.column_stack([damped[:-1], np.ones(len(excess) - 1)]), np.c_[excess[1:], damped[1:]]
        (slope, fading), (intercept, _) = np.linalg.lstsq(clues, outcomes, rcond=None)[0]
        return slope, intercept, excess.mean(), min(max(fading, 0.0), 1.0)

    def _excess(self, da_price: Floats, rt_price: Floats) -> Floats:
        """Like RT/DA − 1, but with a floor under the divisor, because day-ahead prices can be zero or negative."""
        return (rt_price - da_price) / self._scale(da_price)

    def _scale(self, da_price: Floats) -> Floats:
        return np.maximum(np.abs(da_price), self._floor)

    @cached_property
    def _floor(self) -> float:
        return max(float(np.median(np.abs(self.da_price))) / 4, self.least_scale)


class KnownPrices:
    """Prices that are known in advance, as a tariff's are."""

    def forecast(self, da_price: Floats, clock: Ints) -> PriceForecast:
        return PriceForecast(da_price[:, None, None].copy(), np.ones((1, 1)), np.empty((len(clock), 0)))

    def expect(self, da_price: Floats, clock: Ints, past_rt_prices: Sequence[float]) -> Floats:
        return da_price[len(past_rt_prices) :].copy()
