"""What can be believed about the real-time prices of later hours: from the price model, or from earlier days."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.draws.spikes import RealTimePrices

_OUTCOMES = 32
_LEVELS = tuple((np.arange(16 * _OUTCOMES) + 0.5) / (16 * _OUTCOMES))
_REGIMES = 8


class Beliefs(NamedTuple):
    """Real-time prices as a Markov chain of regimes, from calm to spiking, with equally likely prices in each."""

    prices: Floats
    """Hour × regime × outcome, $/MWh."""
    transition: Floats
    """The chance of each regime (column) an hour after each regime (row)."""
    thresholds: Floats
    """The prices that part the regimes, hour × (regimes − 1)."""


class Forecaster(Protocol):
    """A source of beliefs."""

    def believe(self, da_price: Floats, clock: Ints) -> Beliefs:
        """Beliefs about hours with these day-ahead prices, which begin at these clock hours."""


@dataclass(frozen=True)
class FromModel:
    """Beliefs from the distribution that prices are drawn from. Hours are independent, so there is one regime."""

    distribution: RealTimePrices
    da_price: Floats
    """Today's 24 prices."""

    def believe(self, da_price: Floats, clock: Ints) -> Beliefs:
        quantiles = self.distribution.quantiles(self.da_price, _LEVELS)
        spread = quantiles.reshape(24, 1, _OUTCOMES, -1).mean(axis=3) - self.da_price[:, None, None]
        return Beliefs(da_price[:, None, None] + spread[clock], np.ones((1, 1)), np.empty((len(clock), 0)))


@dataclass(frozen=True)
class FromHistory:
    """Beliefs from the hours of earlier days, in which spikes come in runs."""

    da_price: Floats
    rt_price: Floats

    def believe(self, da_price: Floats, clock: Ints) -> Beliefs:
        # Like RT/DA − 1, but with a floor under the divisor, because day-ahead prices can be zero or negative.
        floor = max(float(np.median(np.abs(self.da_price))) / 4, 1e-6)
        excess = (self.rt_price - self.da_price) / np.maximum(np.abs(self.da_price), floor)
        outcomes = np.array([part.mean() for part in np.array_split(np.sort(excess), _OUTCOMES)])
        thresholds = np.quantile(excess, np.arange(1, _REGIMES) / _REGIMES)
        regimes = np.searchsorted(thresholds, excess)
        counts = np.full((_REGIMES, _REGIMES), 1 / _REGIMES)  # a regime never seen may lead anywhere
        np.add.at(counts, (regimes[:-1], regimes[1:]), 1)

        scale = np.maximum(np.abs(da_price), floor)[:, None]
        prices = (da_price[:, None] + scale * outcomes).reshape(len(clock), _REGIMES, -1)
        return Beliefs(prices, counts / counts.sum(axis=1, keepdims=True), da_price[:, None] + scale * thresholds)
