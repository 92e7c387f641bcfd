"""Where a node's prices and loads come from: the simulated market, one replayed day, or published prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Protocol

import numpy as np
import pandas as pd

from ...market.flexibility.one_way.lots import PerVehicleLot, Sessions
from ...market.forecasts.backtest import BELIEF_DAYS, LOAD_DAYS, backtest_outlook
from ...market.forecasts.forecasters import ModelForecaster
from ...market.forecasts.outlook import BAND, MarketDay, Outlook
from ...market.forecasts.price_distribution import price_distribution
from ...market.wholesale.two_stage import TwoStageClearing
from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.timeline import PLAIN_CLOCK, CalendarDay, Timeline
from ...scenarios.draws.lots import LotInputs
from ...scenarios.draws.spikes import RealTimePrices
from ...scenarios.draws.streams import stream
from ...scenarios.settings.schema import Scenario
from ..assembly.nodes import NodeInputs
from .auction import Auction

_GIVEN = ("da_price", "da_mw", "rt_low", "rt_high", "fixed_mw")
_TWO_DAYS = Steps(day_hours=24, horizon_hours=48)
"""The day-ahead market is hourly, whatever the step."""


class NodeMarket(Protocol):
    """A source of days at one node."""

    def day(self, day: int, clock: Ints) -> MarketDay:
        """A day by itself, whose hours begin at these clock hours."""


def _on_clock(day: MarketDay, clock: Ints) -> MarketDay:
    """A day of 24 hours, which skips or repeats one if another node's calendar does."""
    if len(clock) == 24:
        return day
    rt_price, fixed_mw = (by_clock(values, clock) for values in (day.rt_price, day.fixed_mw))
    return MarketDay(day.outlook.at(clock, clock), rt_price, fixed_mw, clearing=day.clearing)


def by_clock(values: Floats, clock: Ints) -> Floats:
    """The values of 24 hours, of which each may have several, for the hours that begin at these clock hours."""
    return values.reshape(24, -1)[clock].ravel()


def outlook_around(prices: RealTimePrices, da_price: Floats, da_mw: Floats, fixed_mw: Floats) -> Outlook:
    """What is known of a day whose real-time prices will be drawn around these day-ahead prices."""
    low, high = prices.quantiles(da_price, BAND).T.copy()
    return Outlook(
        clock=PLAIN_CLOCK,
        da_price=da_price,
        da_mw=da_mw,
        rt_low=low,
        rt_high=high,
        fixed_mw=fixed_mw,
        forecaster=ModelForecaster(prices, da_price),
    )


def drawn_prices(scenario: Scenario, prices: RealTimePrices, site: NodeInputs, day: int, da_price: Floats) -> Floats:
    """A node's real-time prices on a day, drawn around its day-ahead prices."""
    own = stream(scenario.seed, day, site.name, "prices")
    shared = stream(scenario.seed, day, "spikes") if scenario.prices.spike_correlation else own  # unused, and dear
    return prices.day(da_price, own, shared)


def drawn_load(scenario: Scenario, history_mw: Floats, day: int) -> Floats:
    """A day of a history. All use one draw, so histories that cover the same dates give the same date."""
    return np.asarray(history_mw[int(stream(scenario.seed, day, "load").random() * len(history_mw))])


def load_on(site: NodeInputs, days: Mapping[date, CalendarDay], when: date | None) -> CalendarDay:
    """A node's fixed load on a date if its file has that, and otherwise on the file's mean day."""
    found = (when and days.get(when)) or CalendarDay(site.history_mw.mean(axis=0), PLAIN_CLOCK)
    within = None if found.within is None else site.fixed_share * found.within
    return CalendarDay(site.fixed_share * found.values, found.clock, within)


def metered(load: CalendarDay, clock: Ints, per_hour: int) -> Floats:
    """A day's load on a day with these clock hours, as finely as the file and the steps allow."""
    return load.finest(per_hour) if len(load.clock) == len(clock) else by_clock(load.folded(per_hour), clock)


@dataclass
class SimulatedMarket:
    """Day-ahead prices from the two-stage market, and real-time prices drawn around them."""

    site: NodeInputs
    auction: Auction
    scenario: Scenario
    _known: dict[int, tuple[Outlook, Floats | None]] = field(default_factory=dict)

    def day(self, day: int, clock: Ints) -> MarketDay:
        site, number = self.site, self.auction.number(day)
        if number not in self._known:
            if self.scenario.day_ahead.clear_daily:
                self._known.clear()
            self._known[number] = self._in_advance(self.auction.clearing(day))
        outlook, law = self._known[number]
        rt_price = drawn_prices(self.scenario, self.auction.prices, site, day, outlook.da_price)
        fixed_mw = outlook.fixed_mw
        if self.scenario.demand.fixed_load == "drawn":
            fixed_mw = site.fixed_share * drawn_load(self.scenario, site.metered_mw, day)
        return _on_clock(MarketDay(outlook, rt_price, fixed_mw, law=law, clearing=number), clock)

    def _in_advance(self, clearing: TwoStageClearing) -> tuple[Outlook, Floats | None]:
        site = self.site
        column = self.auction.market.case.index(np.array([site.bus]))[0]
        da_price, da_mw = clearing.price[:, column].copy(), clearing.quantity_mw[:, column].copy()
        fixed_mw = site.fixed_share * (site.patterns.probability @ site.patterns.demand_mw)
        return outlook_around(self.auction.prices, da_price, da_mw, fixed_mw), price_distribution(
            self.scenario.prices, da_price
        )


class ReplayedDay:
    """The same given day, every day."""

    def __init__(self, table: pd.DataFrame, prices: RealTimePrices) -> None:
        given = {name: table[name].to_numpy(float, copy=True) for name in _GIVEN}
        outlook = Outlook(clock=PLAIN_CLOCK, forecaster=ModelForecaster(prices, given["da_price"]), held=1, **given)
        self._day = MarketDay(outlook, table["rt_price"].to_numpy(float, copy=True), outlook.fixed_mw)

    def day(self, day: int, clock: Ints) -> MarketDay:
        return _on_clock(self._day, clock)


@dataclass
class Backtest:
    """Published prices, day by day."""

    site: NodeInputs
    lots: Sequence[LotInputs]
    seed: int
    timeline: Timeline
    da_days: Sequence[CalendarDay]
    """One for each date of the timeline, as are `rt_days`."""
    rt_days: Sequence[CalendarDay]
    load_days: dict[date, CalendarDay]
    _even_mw: dict[int, Floats] = field(default_factory=dict)

    def day(self, day: int, clock: Ints) -> MarketDay:
        place = self.timeline.warm_up + day - 1
        past, recent = slice(max(place - BELIEF_DAYS, 0), place), range(day - LOAD_DAYS, day)
        fixed_mw = np.array([self._fixed(earlier).folded() for earlier in recent])
        ev_mw = np.array([self._even(earlier)[0] + self._even(earlier - 1)[1] for earlier in recent])
        prices, per_hour = (self.da_days[place], self.da_days[past], self.rt_days[past]), self.timeline.steps_per_hour
        outlook = backtest_outlook(*prices, fixed_mw, ev_mw, per_hour)
        today_mw = metered(self._fixed(day), clock, per_hour)
        return MarketDay(outlook, np.array(self.rt_days[place].finest(per_hour)), today_mw)

    def _fixed(self, day: int) -> CalendarDay:
        return load_on(self.site, self.load_days, self.timeline.date(day))

    def _even(self, day: int) -> Floats:
        """The load of a day's arrivals if they charge evenly, by clock hour of that day and of the next: 2 × 24."""
        if day not in self._even_mw:
            plain = Timeline(self.timeline.consecutive, self.timeline.dates, self.timeline.warm_up)
            total = np.zeros(48)
            for lot in self.lots:
                cars = lot.arrivals(self.seed, plain, day)
                cars = replace(cars, asked_kwh=cars.need_kwh, departure=np.minimum(cars.departure, 48))
                limits = PerVehicleLot(Sessions.of(cars, cars.asked_kwh, _TWO_DAYS), _TWO_DAYS.total(lot.cap_kw), 48)
                total += _TWO_DAYS.rate(limits.evenly()[0] * lot.copies / 1000)
            self._even_mw[day] = total.reshape(2, 24)
        return self._even_mw[day]
