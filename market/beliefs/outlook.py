"""A node's market for one day: what is known of it in advance, and what then happens."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import Steps
from ..charging.curve import Ranking
from .forecasters import Beliefs, Forecaster

BAND = (0.1, 0.9)
"""The quantiles of the real-time price that the operator's robust model takes as its bounds."""


class Ahead(NamedTuple):
    """An outlook from one step to the end of the horizon."""

    ranking: Ranking
    da_price: Floats
    expected_price: Floats
    risk_price: Floats
    exposure_mw: Floats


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
    """The fixed load that is expected."""
    forecaster: Forecaster

    @cached_property
    def expected_price(self) -> Floats:
        return (self.rt_high + self.rt_low) / 2

    @cached_property
    def ahead(self) -> list[Ahead]:
        """The view from each step. Days that share a clearing share these too."""
        series = self.da_price, self.expected_price, (self.rt_high - self.rt_low) / 2, self.fixed_mw - self.da_mw
        return [
            Ahead(Ranking.of(self.da_price[now:]), *(values[now:] for values in series))
            for now in range(len(self.clock))
        ]

    @cached_property
    def mean_da_price(self) -> float:
        """The mean over today's steps."""
        midnights = np.flatnonzero(np.diff(self.clock) < 0) + 1
        return float(np.split(self.da_price, midnights)[0].mean())

    @cached_property
    def beliefs(self) -> Beliefs:
        return self.forecaster.believe(self.da_price, self.clock)

    def expect(self, past_rt_prices: Sequence[float]) -> Floats:
        """The expected real-time prices of the steps that follow today's finished ones."""
        return self.forecaster.expect(self.da_price, self.clock, past_rt_prices)

    def at(self, rows: Ints, clock: Ints, da_price: Floats | None = None) -> "Outlook":
        """An outlook made of these rows. New day-ahead prices take their bands along."""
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
    """One day at one node."""

    outlook: Outlook
    rt_price: Floats
    """The real-time price of each step of the horizon, as it turns out."""
    fixed_mw: Floats
    """The fixed load of each step of the day, as it turns out."""
    cleared: Outlook | None = None
    """Where the horizon reaches into tomorrow: the outlook once tomorrow's market has cleared."""
    cleared_from: int = 0
    """The step at whose start that happens."""
    law: Floats | None = None
    """Today's `price_law`, where it is known and each of 24 steps has a draw of its own."""
    clearing: int = 0
    """Which day-ahead clearing the day takes, from 1; 0 where its prices are replayed."""

    def known_at(self, now: int) -> Outlook:
        """The outlook at the start of a step."""
        return self.cleared if self.cleared is not None and now >= self.cleared_from else self.outlook

    def in_steps(self, steps: Steps) -> "MarketDay":
        """An hourly day in which each hour's values hold for all its steps."""
        if steps.horizon == len(self.rt_price):
            return self
        hours = steps.hours()
        clock = self.outlook.clock[hours]
        return MarketDay(
            outlook=self.outlook.at(hours, clock),
            rt_price=self.rt_price[hours],
            fixed_mw=self.fixed_mw[hours[: steps.today]],
            cleared=self.cleared and self.cleared.at(hours, clock),
            cleared_from=int(hours.searchsorted(self.cleared_from)),
            clearing=self.clearing,
        )
