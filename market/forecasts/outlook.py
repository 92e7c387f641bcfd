"""A node's market for one day: what is known of it in advance, and what then happens."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import Steps, resampled
from ..flexibility.response_curve import Ranking
from .forecasters import Forecaster, PriceForecast

BAND = (0.1, 0.9)
"""The quantiles of the real-time price that the operator's robust model takes as its bounds."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is known in advance, for each step from the day's first to the end of the horizon."""

    clock: Ints
    """The clock hour, 0 to 23, in which each step begins."""
    da_price: Floats
    da_mw: Floats
    rt_low: Floats
    rt_high: Floats
    fixed_mw: Floats
    """The fixed load that is expected, less any solar power."""
    forecaster: Forecaster
    held: int = 1
    """For how many steps each real-time price holds."""

    @cached_property
    def expected_price(self) -> Floats:
        return (self.rt_high + self.rt_low) / 2

    @cached_property
    def risk_price(self) -> Floats:
        return (self.rt_high - self.rt_low) / 2

    @cached_property
    def exposure_mw(self) -> Floats:
        return self.fixed_mw - self.da_mw

    @cached_property
    def _of_prices(self) -> dict[int | str, Any]:
        """What has been worked out from the prices alone."""
        return {}

    def ranking(self, now: int) -> Ranking:
        """The steps after this one by their day-ahead prices. Days that share an outlook share the work."""
        if now not in self._of_prices:
            self._of_prices[now] = Ranking.of(self.da_price[now:])
        ranking: Ranking = self._of_prices[now]
        return ranking

    @cached_property
    def mean_da_price(self) -> float:
        """The mean over today's steps."""
        midnights = np.flatnonzero(np.diff(self.clock) < 0) + 1
        return float(np.split(self.da_price, midnights)[0].mean())

    @cached_property
    def price_forecast(self) -> PriceForecast:
        """With a row for each price, however many steps it holds."""
        if "forecast" not in self._of_prices:
            held = self.held
            self._of_prices["forecast"] = self.forecaster.forecast(self.da_price[::held], self.clock[::held])
        forecast: PriceForecast = self._of_prices["forecast"]
        return forecast

    def with_load(self, more_mw: Floats) -> "Outlook":
        """The same prices, with more fixed load."""
        loaded = replace(self, fixed_mw=self.fixed_mw + more_mw)
        vars(loaded)["_of_prices"] = self._of_prices
        return loaded

    def expect(self, past_rt_prices: Sequence[float]) -> Floats:
        """The expected real-time prices of the steps that follow today's finished ones.

        A price that still holds has not passed, and is not looked at.
        """
        held = self.held
        expected = self.forecaster.expect(self.da_price[::held], self.clock[::held], past_rt_prices[held - 1 :: held])
        return expected.repeat(held)[len(past_rt_prices) % held :]

    def at(self, rows: Ints, clock: Ints, da_price: Floats | None = None) -> "Outlook":
        """An outlook made of these rows. The bands of real-time prices move with any new day-ahead prices."""
        da_price = self.da_price[rows] if da_price is None else da_price
        change = da_price - self.da_price[rows]
        low, high = self.rt_low[rows] + change, self.rt_high[rows] + change
        return Outlook(clock, da_price, self.da_mw[rows], low, high, self.fixed_mw[rows], self.forecaster)

    def extended(self, clock: Ints, da_price: Floats | None = None) -> "Outlook":
        """Today's outlook followed by tomorrow's, for which today's hours stand in, except for `da_price` if given."""
        stand_ins = np.minimum(np.searchsorted(self.clock, clock), len(self.clock) - 1)
        rows = np.concatenate([np.arange(len(self.clock)), stand_ins])
        prices = None if da_price is None else np.concatenate([self.da_price, da_price])
        return self.at(rows, np.concatenate([self.clock, clock]), prices)


@dataclass(frozen=True, eq=False)
class MarketDay:
    """One day at one node. Its arrays have the resolution of their sources, until `in_steps` puts all in steps."""

    outlook: Outlook
    rt_price: Floats
    """The real-time price of each step of the horizon, as it turns out."""
    fixed_mw: Floats
    """The fixed load of each step of the day less any solar power, as it turns out."""
    cleared: Outlook | None = None
    """Where the horizon reaches into tomorrow: the outlook once tomorrow's market has cleared."""
    cleared_from: int = 0
    """The step at whose start that happens."""
    price_distribution: Floats | None = None
    """The distribution of today's settled real-time prices, where it is known and the day has 24 hours."""
    clearing: int = 0
    """Which day-ahead clearing the day takes, from 1; 0 where its prices are replayed."""
    solar_mw: Floats | None = None
    """By step of the day."""

    def known_at(self, now: int) -> Outlook:
        """The outlook at the start of a step."""
        return self.cleared if self.cleared is not None and now >= self.cleared_from else self.outlook

    def in_steps(self, steps: Steps) -> "MarketDay":
        """This day step by step. What is hourly holds for all of an hour's steps."""
        if steps.per_hour == 1:
            return self
        rows = np.arange(steps.horizon) // (steps.horizon // len(self.outlook.clock))
        held = steps.horizon // len(self.rt_price)
        outlook, cleared = (
            one and replace(one.at(rows, one.clock[rows]), held=held) for one in (self.outlook, self.cleared)
        )
        assert outlook
        return replace(
            self,
            outlook=outlook,
            rt_price=resampled(self.rt_price, steps.horizon),
            fixed_mw=resampled(self.fixed_mw, steps.today),
            cleared=cleared,
            cleared_from=self.cleared_from * steps.per_hour,
        )
