"""Set the nodal market up for a scenario: what it expects of a day, how it clears, and what then happens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...market.flexibility.factory import MeasuredPool, PerVehicle
from ...market.flexibility.one_way.lots import Flexibility, Sessions
from ...market.flexibility.v2g.lots import V2GLot
from ...market.flexibility.v2g.offering import offer_of
from ...market.forecasts.outlook import MarketDay, Outlook
from ...market.forecasts.price_distribution import price_distribution
from ...market.grid.economic_dispatch import EconomicDispatch
from ...market.wholesale.column_generation.master import SystemProblem
from ...market.wholesale.column_generation.search import Subproblem
from ...market.wholesale.nodal_day_ahead import SAME_PRICE, CyclicDay, NodalClearing, clear_nodal
from ...market.wholesale.nodal_real_time import SystemDay
from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.progress import stage
from ...scenarios.basics.steps import Steps, resampled
from ...scenarios.basics.timeline import Timeline
from ...scenarios.draws.lots import LotInputs
from ...scenarios.draws.spikes import RealTimePrices
from ...scenarios.settings.schema import Scenario
from ..assembly.nodes import NodeInputs
from .bus_loads import Loads
from .node_markets import drawn_prices, outlook_around


class _InAdvance(NamedTuple):
    cleared: NodalClearing
    outlooks: list[Outlook]
    laws: list[Floats | None]


@dataclass
class NodalMarket:
    """All nodes' days, which one dispatch ties together."""

    scenario: Scenario
    supply: EconomicDispatch
    loads: Loads
    sites: Sequence[NodeInputs]
    lots: Mapping[str, Sequence[LotInputs]]
    timeline: Timeline
    prices: RealTimePrices
    _shared: dict[int, _InAdvance] = field(default_factory=dict)
    _recent: dict[int, tuple[SystemDay, list[MarketDay]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._buses = self.supply.case.index(np.array([site.bus for site in self.sites]))
        steady = all(lot.traffic.steady for lots in self.lots.values() for lot in lots)
        steady &= not any(site.solar and site.dated(self.timeline) for site in self.sites)
        self._repeats = steady and self.supply.case.series is None and not self.scenario.day_ahead.clear_daily

    def clear_for(self, days: int) -> None:
        """Make the clearings that so many days share, so that a fault in one shows now and no worker repeats them."""
        count = min(days, self.scenario.day_ahead.clearings) * self._repeats
        with stage("Day-ahead clearings", count) as advance:
            for day in range(1, count + 1):
                self._in_advance(day)
                advance(1)

    def system(self, day: int) -> SystemDay:
        """A day of the grid, to the end of its horizon."""
        today = self.day(day)[0]
        if not self.timeline.consecutive:
            return today
        tomorrow = self.day(day + 1)[0] if self.timeline.has(day + 1) else None
        return today.followed_by(tomorrow, self.scenario.calendar.clearing_time * self.timeline.steps_per_hour)

    def day(self, day: int) -> tuple[SystemDay, list[MarketDay]]:
        """A day by itself. A node's `rt_price` is the paper's, r⁰ = a + s."""
        if day not in self._recent:
            self._recent = {other: kept for other, kept in self._recent.items() if abs(other - day) == 1}
            self._recent[day] = self._draw(day)
        return self._recent[day]

    def _draw(self, day: int) -> tuple[SystemDay, list[MarketDay]]:
        (cleared, outlooks, laws), buses, number = self._in_advance(day), self._buses, self._number(day)
        forecast, actual, da_price = self.loads.forecast(day), self.loads.actual(day), cleared.price[:, buses]
        markets = [
            MarketDay(
                outlook=outlook,
                rt_price=drawn_prices(self.scenario, self.prices, site, day, outlook.da_price),
                fixed_mw=actual.load_mw[:, bus].copy(),
                law=law,
                clearing=number,
            )
            for site, bus, outlook, law in zip(self.sites, buses, outlooks, laws, strict=True)
        ]
        steps, as_expected = 24 * self.timeline.steps_per_hour, actual is forecast
        forecast, actual = forecast.resampled(steps), actual.resampled(steps)
        price = da_price = resampled(da_price, steps)
        shock = resampled(np.column_stack([market.rt_price for market in markets]), steps) - da_price
        if not as_expected:
            loaded = SystemProblem(self.supply, actual, buses, shock).loaded(resampled(cleared.ev_mw, steps))
            price = self.supply.serve(loaded).price[:, buses]
            price = np.where(np.abs(price - da_price) > SAME_PRICE, price, da_price)
        system = SystemDay(
            supply=self.supply,
            buses=buses,
            cleared=cleared,
            forecast=forecast,
            actual=actual,
            shock=shock,
            seen_price=price + shock,
            later_forecast=forecast,
        )
        return system, markets

    def _number(self, day: int) -> int:
        return self.scenario.day_ahead.clearing_of(day)

    def _in_advance(self, day: int) -> _InAdvance:
        if found := self._shared.get(self._number(day)):
            return found
        expected: Conditions = self.loads.forecast(day)
        cleared = clear_nodal(self.supply, expected, self._buses, [self._fleet(site, day) for site in self.sites])
        by_node = cleared.price, cleared.quantity_mw, expected.load_mw
        outlooks = [outlook_around(self.prices, *(table[:, bus].copy() for table in by_node)) for bus in self._buses]
        found = _InAdvance(
            cleared, outlooks, [price_distribution(self.scenario.prices, one.da_price) for one in outlooks]
        )
        if self._repeats:
            self._shared[self._number(day)] = found
        return found

    def _fleet(self, site: NodeInputs, day: int) -> Subproblem:
        """What a node's expected cars can do. The market is hourly, whatever the step."""
        lots, hours = self.lots[site.name], Steps(24, 48 if self.timeline.consecutive else 24)
        planning = MeasuredPool if site.fleet.planning == "pooled" else PerVehicle
        limits: list[Flexibility] = []
        for lot in lots:
            cars = lot.bid(self.scenario.seed, self.timeline, day, self._number(day))
            stays = Sessions.of(cars, cars.need_kwh, hours)
            if lot.settings.v2g_share:
                limits.append(V2GLot.of_cars(stays, lot.cap_kw, hours.horizon, cars.spare_kwh, lot.settings))
            else:
                limits.append(planning(lot.cap_kw, hours.horizon).limits(stays))
        copies = [lot.copies for lot in lots]
        if site.storage:
            limits.append(V2GLot.of_battery(site.storage, site.storage.charge, hours, 0, 24))
            copies.append(1)
        offer = offer_of(limits, np.array(copies) / 1000, np.zeros(hours.horizon))
        return CyclicDay(offer) if self.timeline.consecutive else offer


@dataclass(frozen=True)
class AtNode:
    """One node's days of a nodal market. They all have 24 hours, since no node replays prices."""

    market: NodalMarket
    place: int

    def day(self, day: int, clock: Ints) -> MarketDay:
        return self.market.day(day)[1][self.place]
