"""Real-time prices: the paper's mixture of normal noise and Cauchy spikes, or a user's own process."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..settings.plugins import load_plugin, plugin_errors
from ..settings.schema import Prices
from .streams import EVERY_DAY, stream

_PLUGIN_SAMPLES = 2000


class PriceProcess(ABC):
    """Subclass this to draw real-time prices your own way, and name the class in `prices.process`."""

    @abstractmethod
    def real_time(self, da_price: Floats, rng: np.random.Generator) -> Floats:
        """One day's 24 real-time prices at a bus, $/MWh, given its day-ahead prices. Draw only from `rng`.

        Where `prices.hold_minutes` is below 60, it is also asked for 48, 96 or 288: as many as `da_price` has.
        """


class RealTimePrices(Protocol):
    """A distribution of real-time prices, clipped to the floor and cap."""

    def draw(self, da_price: Floats, own: np.random.Generator, shared: np.random.Generator) -> Floats:
        """Real-time prices for day-ahead prices of shape … × hour × bus. `shared` draws the buses' common shock."""

    def day(self, da_price: Floats, own: np.random.Generator, shared: np.random.Generator) -> Floats:
        """One bus's real-time prices for its 24 day-ahead prices: one for each interval of `prices.hold_minutes`."""

    def quantiles(self, da_price: Floats, levels: tuple[float, ...]) -> Floats:
        """Quantiles, hour × level, for one bus. The levels rise, and are symmetric about one half."""


def real_time_prices(settings: Prices) -> RealTimePrices:
    """The distribution that the settings describe."""
    if settings.process:
        return _PluginPrices(settings, load_plugin(settings.process, PriceProcess))
    return _SpikeMixture(settings)


@dataclass(frozen=True)
class _SpikeMixture:
    settings: Prices

    def draw(self, da_price: Floats, own: np.random.Generator, shared: np.random.Generator) -> Floats:
        # Common random numbers: all settings use the same three normal draws, so a sweep's points are comparable.
        prices = self.settings
        noise, chance, size = draws = own.standard_normal((3, *da_price.shape))
        if correlation := prices.spike_correlation:
            common = shared.standard_normal((2, *da_price.shape[:-1], 1))
            chance, size = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * draws[1:]
        spiking = ndtr(chance) < np.reshape(prices.spike_probability, (-1, 1))
        epsilon = np.where(spiking, _cauchy_quantile(prices, ndtr(size)), prices.noise_mean + prices.noise_sd * noise)
        return _clipped(da_price * (1 + epsilon), prices)

    def day(self, da_price: Floats, own: np.random.Generator, shared: np.random.Generator) -> Floats:
        around = da_price[None, :, None].repeat(60 // self.settings.hold_minutes, axis=0)
        return self.draw(around, own, shared)[:, :, 0].T.ravel()

    def quantiles(self, da_price: Floats, levels: tuple[float, ...]) -> Floats:
        unclipped = da_price[:, None] * (1 + _epsilon_quantiles(self.settings, levels))
        # A negative day-ahead price reverses the order of the quantiles.
        return _clipped(np.sort(unclipped, axis=1), self.settings)


def _clipped(drawn: Floats, prices: Prices) -> Floats:
    return drawn.clip(prices.floor, prices.cap)


def _cauchy_quantile(prices: Prices, level: Floats) -> Floats:
    return prices.spike_location + prices.spike_scale * np.tan(np.pi * (level - 0.5))


@lru_cache(maxsize=64)
def _epsilon_quantiles(prices: Prices, levels: tuple[float, ...]) -> Floats:
    """Exact quantiles of ε, hour × level, by bisection between those of the mixture's two components."""
    chances, hours = np.unique(np.broadcast_to(prices.spike_probability, 24), return_inverse=True)
    chance, level = chances[:, None], np.tile(levels, (len(chances), 1))
    low, high = np.sort([prices.noise_mean + prices.noise_sd * ndtri(level), _cauchy_quantile(prices, level)], axis=0)
    for _ in range(70):
        middle = (low + high) / 2
        normal = ndtr((middle - prices.noise_mean) / max(prices.noise_sd, 1e-200))
        cauchy = 0.5 + np.arctan2(middle - prices.spike_location, prices.spike_scale) / np.pi
        below = (1 - chance) * normal + chance * cauchy < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray(high[hours])


@dataclass(frozen=True)
class _PluginPrices:
    settings: Prices
    process: type[PriceProcess]

    def draw(self, da_price: Floats, own: np.random.Generator, shared: np.random.Generator) -> Floats:
        by_bus = np.moveaxis(da_price, -2, -1)
        drawn = np.array([self._day(day, own) for day in by_bus.reshape(-1, 24)])
        return np.moveaxis(drawn.reshape(by_bus.shape), -1, -2)

    def day(self, da_price: Floats, own: np.random.Generator, shared: np.random.Generator) -> Floats:
        return self._day(da_price.repeat(60 // self.settings.hold_minutes), own)

    def quantiles(self, da_price: Floats, levels: tuple[float, ...]) -> Floats:
        rng = stream(0, EVERY_DAY, "quantiles")
        return np.quantile([self._day(da_price, rng) for _ in range(_PLUGIN_SAMPLES)], levels, axis=0).T

    def _day(self, da_price: Floats, rng: np.random.Generator) -> Floats:
        with plugin_errors(str(self.settings.process)):
            drawn = np.asarray(self.process().real_time(da_price.copy(), rng), dtype=float)
        if drawn.shape != da_price.shape or np.isnan(drawn).any():
            why = "" if len(da_price) == 24 else f" That is one for each {self.settings.hold_minutes} minutes."
            raise InputError(
                f"{self.settings.process}: real_time() must return {len(da_price)} numbers, none of them NaN.{why}"
            )
        return _clipped(drawn, self.settings)
