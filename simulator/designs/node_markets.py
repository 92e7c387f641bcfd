"""The sources of a node's prices and loads: the auction, one replayed day, published prices, or a tariff."""

from abc import ABC, abstractmethod
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from ...market.flexibility.factory import lot_flexibility
from ...market.flexibility.one_way.lots import PerVehicleLot
from ...market.forecasts.backtest import LOAD_DAYS, PRICE_DAYS, backtest_outlook
from ...market.forecasts.forecasters import KnownPrices, ModelForecaster
from ...market.forecasts.outlook import BAND, MarketDay, Outlook
from ...market.forecasts.price_distribution import price_distribution
from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.limits import PowerLimit
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.timeline import PLAIN_CLOCK, CalendarDay, Timeline
from ...scenarios.draws.spikes import RealTimePrices
from ...scenarios.draws.statements import as_known_at
from ...scenarios.draws.streams import stream
from ...scenarios.settings.schema import Scenario
from ..assembly.files import Files
from ..assembly.nodes import NodeInputs
from ..assembly.tariffs import billing_calendar
from .auction import Auction
from .base import DesignInputs, expected_drivers, with_tomorrow

_GIVEN = ("da_price", "da_mw", "rt_low", "rt_high", "fixed_mw")
_TWO_DAYS = Steps(day_hours=24, horizon_hours=48)
"""The day-ahead market is hourly, whatever the step."""


class NodeMarket(ABC):
    """A source of days at one node, in a design whose prices no load moves."""

    trades_day_ahead = True
    """Whether the node buys, and sells its expected solar power, a day ahead."""

    def __init__(self, inputs: DesignInputs, node: NodeInputs) -> None:
        self.inputs, self.node, self.timeline = inputs, node, inputs.timeline

    @abstractmethod
    def day(self, day: int, clock: Ints) -> MarketDay:
        """A day by itself, whose hours begin at these clock hours."""

    def to_horizon(self, day: int) -> MarketDay:
        """A day to the end of its horizon."""
        today = self.day(day, self.timeline.clock(day))
        if not self.timeline.consecutive:
            return today
        tomorrow = self.day(day + 1, self.timeline.clock(day + 1)) if self.timeline.has(day + 1) else None
        return with_tomorrow(self.inputs, day, today, tomorrow)


class _MeteredMarket(NodeMarket):
    """A source whose fixed load follows the dates of the node's load file."""

    def __init__(self, inputs: DesignInputs, node: NodeInputs, files: Files) -> None:
        super().__init__(inputs, node)
        self._load_days = files.days(node.settings.load, "load") if node.settings.load else {}

    def _load_on(self, when: date | None) -> CalendarDay:
        """The fixed load on a date if the file has that, and otherwise on the file's mean day."""
        found = (when and self._load_days.get(when)) or CalendarDay(self.node.history_mw.mean(axis=0), PLAIN_CLOCK)
        within = None if found.within is None else self.node.fixed_share * found.within
        return CalendarDay(self.node.fixed_share * found.values, found.clock, within)

    def _metered_mw(self, day: int, clock: Ints) -> Floats:
        """The fixed load of a day with these clock hours, as finely as the file and the steps allow."""
        load, per_hour = self._load_on(self.timeline.date(day)), self.timeline.steps_per_hour
        return load.finest(per_hour) if len(load.clock) == len(clock) else _by_clock(load.folded(per_hour), clock)


def _on_clock(day: MarketDay, clock: Ints) -> MarketDay:
    """A day of 24 hours, which skips or repeats one if another node's calendar does."""
    if len(clock) == 24:
        return day
    rt_price, fixed_mw = (_by_clock(values, clock) for values in (day.rt_price, day.fixed_mw))
    return MarketDay(day.outlook.at(clock, clock), rt_price, fixed_mw, clearing=day.clearing)


def _by_clock(values: Floats, clock: Ints) -> Floats:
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


def drawn_prices(scenario: Scenario, prices: RealTimePrices, node: NodeInputs, day: int, da_price: Floats) -> Floats:
    """A node's real-time prices on a day, drawn around its day-ahead prices."""
    own = stream(scenario.seed, day, node.name, "prices")
    shared = (
        stream(scenario.seed, day, "spikes") if scenario.prices.spike_correlation else own
    )  # unused, and slow to draw
    return prices.day(da_price, own, shared)


def drawn_load(scenario: Scenario, history_mw: Floats, day: int) -> Floats:
    """A day of a history. All use one draw, so histories that cover the same dates give the same date."""
    return np.asarray(history_mw[int(stream(scenario.seed, day, "load").random() * len(history_mw))])


class SimulatedMarket(NodeMarket):
    """Day-ahead prices from the two-stage auction, and real-time prices drawn around them."""

    def __init__(self, inputs: DesignInputs, node: NodeInputs, auction: Auction) -> None:
        super().__init__(inputs, node)
        self._auction = auction
        self._by_clearing: dict[int, tuple[Outlook, Floats | None]] = {}

    def day(self, day: int, clock: Ints) -> MarketDay:
        node, scenario = self.node, self.inputs.scenario
        if (number := scenario.day_ahead.clearing_of(day)) not in self._by_clearing:
            if scenario.day_ahead.clear_daily:
                self._by_clearing.clear()
            outlook = self._outlook(day)
            self._by_clearing[number] = outlook, price_distribution(scenario.prices, outlook.da_price)
        outlook, distribution = self._by_clearing[number]
        rt_price = drawn_prices(scenario, self._auction.prices, node, day, outlook.da_price)
        fixed_mw = outlook.fixed_mw
        if scenario.demand.fixed_load == "drawn":
            fixed_mw = node.fixed_share * drawn_load(scenario, node.metered_mw, day)
        market = MarketDay(outlook, rt_price, fixed_mw, price_distribution=distribution, clearing=number)
        return _on_clock(market, clock)

    def _outlook(self, day: int) -> Outlook:
        assert self.node.bus is not None
        clearing, patterns = self._auction.clearing(day), self._auction.bids.patterns[self.node.bus]
        column = self.inputs.case.index(np.array([self.node.bus]))[0]
        da_price, da_mw = clearing.price[:, column].copy(), clearing.quantity_mw[:, column].copy()
        fixed_mw = self.node.fixed_share * (patterns.probability @ patterns.demand_mw)
        return outlook_around(self._auction.prices, da_price, da_mw, fixed_mw)


class ReplayedDay(NodeMarket):
    """The same given day, every day."""

    def __init__(self, inputs: DesignInputs, node: NodeInputs, table: pd.DataFrame, prices: RealTimePrices) -> None:
        super().__init__(inputs, node)
        given = {name: table[name].to_numpy(float, copy=True) for name in _GIVEN}
        outlook = Outlook(clock=PLAIN_CLOCK, forecaster=ModelForecaster(prices, given["da_price"]), held=1, **given)
        self._day = MarketDay(outlook, table["rt_price"].to_numpy(float, copy=True), outlook.fixed_mw)

    def day(self, day: int, clock: Ints) -> MarketDay:
        return _on_clock(self._day, clock)


class Backtest(_MeteredMarket):
    """Published prices, day by day."""

    def __init__(self, inputs: DesignInputs, node: NodeInputs, files: Files) -> None:
        settings, dates = node.settings, inputs.timeline.dates
        assert settings.day_ahead_prices and settings.real_time_prices
        da = files.days(settings.day_ahead_prices, "prices", hourly=True)
        rt = files.days(settings.real_time_prices, "prices")
        super().__init__(inputs, node, files)
        self.da_days, self.rt_days = [da[day] for day in dates], [rt[day] for day in dates]
        self._even_mw: dict[tuple[int, float], Floats] = {}
        lacking = sum(day not in self._load_days for day in dates[self.timeline.warm_up :])
        if lacking and node.history_mw.any():
            files.note(f"Node {node.name} has no load for {lacking} of the backtest's days, and uses its mean day.")

    def day(self, day: int, clock: Ints) -> MarketDay:
        place = self.timeline.warm_up + day - 1
        past, recent = slice(max(place - PRICE_DAYS, 0), place), range(day - LOAD_DAYS, day)
        fixed_mw = np.array([self._load_on(self.timeline.date(earlier)).folded() for earlier in recent])
        ev_mw = np.array([self._even(earlier, day)[0] + self._even(earlier - 1, day)[1] for earlier in recent])
        if limit := self.node.limit:
            ev_mw = np.clip(limit.by_hour(self.timeline, day, 24) / 1000 - fixed_mw, 0, ev_mw)
        prices, per_hour = (self.da_days[place], self.da_days[past], self.rt_days[past]), self.timeline.steps_per_hour
        outlook = backtest_outlook(*prices, fixed_mw, ev_mw, per_hour)
        return MarketDay(outlook, np.array(self.rt_days[place].finest(per_hour)), self._metered_mw(day, clock))

    def _even(self, day: int, today: int) -> Floats:
        """A day's arrivals' load if the enrolled charge evenly, by clock hour of that day and the next: 2 × 24."""
        stated = self.timeline.consecutive and self.node.fleet.foresight == "stated"
        known_hours = 24.0 * min(today - day, 2) if stated else np.inf
        if (day, known_hours) not in self._even_mw:
            plain = Timeline(self.timeline.consecutive, self.timeline.dates, self.timeline.warm_up)
            total, scenario = np.zeros(48), self.inputs.scenario
            da_price = self.da_days[max(self.timeline.warm_up + day - 1, 0)].folded()
            by_hour = partial(PowerLimit.by_hour, timeline=plain, day=day, hours=48)
            for lot in self.inputs.lots[self.node.name]:
                cars = lot.arrivals(scenario.seed, plain, day)
                cars = as_known_at(cars, known_hours) if stated else cars
                cars = replace(cars, departure=np.minimum(cars.departure, 48))
                drivers = expected_drivers(lot, cars, _TWO_DAYS, scenario, da_price)
                enrolled, unenrolled_kwh = lot_flexibility(lot, drivers, _TWO_DAYS, lot.limits(by_hour))
                even_kwh = PerVehicleLot(enrolled.sessions, enrolled.cap_kwh, enrolled.steps).even_plan()
                total += _TWO_DAYS.rate((even_kwh + unenrolled_kwh) * lot.copies / 1000)
            self._even_mw[day, known_hours] = total.reshape(2, 24)
        return self._even_mw[day, known_hours]


class StandaloneSite(_MeteredMarket):
    """A node in no wholesale market. Its prices are its tariff's energy rates, known to the end of any horizon."""

    trades_day_ahead = False

    def __init__(self, inputs: DesignInputs, node: NodeInputs, files: Files) -> None:
        super().__init__(inputs, node, files)
        files.note(
            f"Node {node.name} has no wholesale prices, so its tariff’s energy rates stand in for them. Its effective "
            "cost leaves out demand and fixed charges; its bill has them."
        )

    def to_horizon(self, day: int) -> MarketDay:
        return self.day(day, self.timeline.clock(day))

    def day(self, day: int, clock: Ints) -> MarketDay:
        calendar = billing_calendar(self.node, self.timeline, day)
        assert calendar
        tariff, days, *_ = calendar
        per_hour = min(tariff.slots_per_hour, self.timeline.steps_per_hour)
        slots = np.concatenate([tariff.slots_by_step(*one, per_hour) for one in days])
        price = 1000 * tariff.first_rates(slots).mean(axis=1)
        today = self.timeline.date(day)
        outlook = Outlook(
            clock=np.concatenate([one.clock for one in days]).repeat(per_hour),
            da_price=price,
            da_mw=0 * price,
            rt_low=price,
            rt_high=price,
            fixed_mw=np.concatenate([self._expected(today, one.date)[one.clock] for one in days]).repeat(per_hour),
            forecaster=KnownPrices(),
        )
        return MarketDay(outlook, price, self._metered_mw(day, clock))

    def _expected(self, today: date | None, when: np.datetime64) -> Floats:
        """The mean of the recent weekdays or weekend days; failing those, of any recent days, or else today's own."""
        metered = today in self._load_days
        recent = [today - timedelta(back) for back in range(1, LOAD_DAYS + 1)] if today and metered else []
        known = [one for one in recent if one in self._load_days]
        alike: list[date | None] = [one for one in known if (one.weekday() < 5) == np.is_busday(when)]
        loads = [self._load_on(one).folded() for one in alike or known or [today]]
        return np.asarray(np.mean(loads, axis=0))
