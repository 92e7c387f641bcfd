"""The nodal market design: the cars are inside the day-ahead clearing and the real-time dispatch, and move the LMPs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...market.flexibility.factory import battery_flexibility, lot_flexibility
from ...market.flexibility.offer import Offer
from ...market.forecasts.outlook import MarketDay, Outlook
from ...market.forecasts.price_distribution import price_distribution
from ...market.grid.economic_dispatch import EconomicDispatch
from ...market.wholesale.column_generation.master import SystemProblem
from ...market.wholesale.column_generation.search import Subproblem
from ...market.wholesale.nodal_day_ahead import SAME_PRICE, CyclicDay, NodalClearing, clear_nodal
from ...market.wholesale.nodal_real_time import NodalExchange, SystemDay
from ...market.wholesale.system_totals import system_totals
from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import stage
from ...scenarios.basics.steps import Steps, resampled
from ...scenarios.draws.spikes import real_time_prices
from ...scenarios.settings.schema import Scenario, stands_alone
from ..assembly.files import Files
from ..assembly.nodes import NodeInputs
from .base import DesignInputs, MarketDesign, with_tomorrow
from .bus_loads import find_loads
from .network_tables import day_ahead_tables
from .node_markets import drawn_prices, outlook_around

if TYPE_CHECKING:
    from ..assembly.world import Day


class _ClearedMarket(NamedTuple):
    """A clearing, and what follows from it at each node."""

    cleared: NodalClearing
    outlooks: list[Outlook]
    price_distributions: list[Floats | None]


class _Draws(NamedTuple):
    """A day by itself. A node's `rt_price` is the paper's: its day-ahead LMP plus its shock."""

    system: SystemDay
    nodes: dict[str, MarketDay]


class NodalDesign(MarketDesign[NodalExchange]):
    """One dispatch ties all nodes together. Every day has 24 hours, since no node replays prices."""

    def __init__(self, inputs: DesignInputs, files: Files) -> None:
        super().__init__(inputs, files)
        scenario, case, nodes, timeline = inputs.scenario, inputs.case, inputs.nodes, inputs.timeline
        self.tables = ("system", "generation") if case.offers.fuel else ("system",)
        self._prices = real_time_prices(scenario.prices)
        self._grid = EconomicDispatch(case, scenario.prices.floor, scenario.prices.cap)
        self._loads = find_loads(scenario, case, nodes, timeline)
        self._buses = case.index(np.array([node.bus for node in nodes]))
        steady = all(lot.arrival_process.steady for lots in inputs.lots.values() for lot in lots)
        steady &= not any(node.solar and node.dated(timeline) for node in nodes)
        self._days_share_clearings = steady and case.series is None and not scenario.day_ahead.clear_daily
        self._shared: dict[int, _ClearedMarket] = {}
        self._recent: dict[int, _Draws] = {}

    @classmethod
    def check(cls, scenario: Scenario, case: Case) -> None:
        for name, node in scenario.nodes.items():
            if node.market or node.day_ahead_prices:
                raise InputError(
                    f"nodes.{name} replays given prices, which no car can move, and the nodal market makes its own. "
                    'Drop the price files, or set market.design = "paper".'
                )
            if stands_alone(name, dict(node)):
                raise InputError(
                    f"nodes.{name} is at no bus, and the nodal market dispatches only what is on its grid. "
                    'Give it a `bus`, or set market.design = "paper".'
                )
            if case.series is not None and node.load:
                raise InputError(f"{case.name} gives every bus its load on each date. Drop nodes.{name}.load.")

    def clear_for(self, days: int) -> None:
        count = min(days, self.inputs.scenario.day_ahead.clearings) * self._days_share_clearings
        with stage("Day-ahead clearings", count) as advance:
            for day in range(1, count + 1):
                self._day_ahead(day)
                advance(1)

    def node_day(self, node: NodeInputs, day: int) -> MarketDay:
        market, timeline = self._draws(day).nodes[node.name], self.inputs.timeline
        if timeline.consecutive:
            tomorrow = self._draws(day + 1).nodes[node.name] if timeline.has(day + 1) else None
            market = with_tomorrow(self.inputs, day, market, tomorrow)
        market = market.in_steps(timeline.steps(day))
        if node.solar is None:
            return market
        return replace(market, solar_mw=node.solar_on(self.inputs.scenario, timeline, day)[1])  # loads are net of it

    def system_day(self, day: int) -> SystemDay:
        today, timeline = self._draws(day).system, self.inputs.timeline
        if not timeline.consecutive:
            return today
        tomorrow = self._draws(day + 1).system if timeline.has(day + 1) else None
        return today.followed_by(tomorrow, self.inputs.scenario.calendar.clearing_time * timeline.steps_per_hour)

    def open_exchange(self, day: "Day", carried: dict[str, Any]) -> NodalExchange:
        assert day.system
        return NodalExchange(day.system)

    def step_columns(self, day: "Day", exchange: NodalExchange, place: int) -> Columns:
        return {"price_shock": exchange.day.shock[: day.steps.today, place]}

    def study_rows(
        self, day: "Day", exchange: NodalExchange, wear_cost: Sequence[Sequence[float]]
    ) -> dict[str, Columns]:
        return system_totals(exchange, day.steps, np.sum(wear_cost, axis=0))

    def run_tables(self, day: "Day", exchange: NodalExchange) -> dict[str, pd.DataFrame]:
        cleared, (conditions, dispatch) = exchange.day.cleared, exchange.so_far()
        rt_price = dispatch.price.copy()
        rt_price[:, self._buses] += exchange.day.shock[: len(rt_price)]
        rt_price, load_mw = resampled(rt_price, day.hours), resampled(conditions.load_mw, day.hours)
        flow_mw = dispatch.flow_mw.reshape(day.hours, day.steps.per_hour, -1)
        heaviest_mw = np.take_along_axis(flow_mw, np.abs(flow_mw).argmax(axis=1, keepdims=True), axis=1)
        energy_price = cleared.price[:, self._grid.network.reference]
        tables = day_ahead_tables(self.inputs, cleared.quantity_mw, cleared.price, energy_price, cleared.flow_mw)
        return {
            "buses": tables["buses"].assign(rt_price=rt_price.ravel(), load_mw=load_mw.ravel()),
            "lines": tables["lines"].assign(rt_flow_mw=heaviest_mw.ravel()),
        }

    def _draws(self, day: int) -> _Draws:
        if day not in self._recent:
            self._recent = {other: kept for other, kept in self._recent.items() if abs(other - day) == 1}
            self._recent[day] = self._draw(day)
        return self._recent[day]

    def _draw(self, day: int) -> _Draws:
        (cleared, outlooks, distributions), scenario, buses = self._day_ahead(day), self.inputs.scenario, self._buses
        forecast, actual = self._loads.forecast(day), self._loads.actual(day)
        markets = {
            node.name: MarketDay(
                outlook=outlook,
                rt_price=drawn_prices(scenario, self._prices, node, day, outlook.da_price),
                fixed_mw=actual.load_mw[:, bus].copy(),
                price_distribution=distribution,
                clearing=scenario.day_ahead.clearing_of(day),
            )
            for node, bus, outlook, distribution in zip(self.inputs.nodes, buses, outlooks, distributions, strict=True)
        }
        steps, as_expected = 24 * self.inputs.timeline.steps_per_hour, actual is forecast
        forecast, actual = forecast.resampled(steps), actual.resampled(steps)
        price = da_price = resampled(cleared.price[:, buses], steps)
        shock = resampled(np.column_stack([market.rt_price for market in markets.values()]), steps) - da_price
        if not as_expected:
            loaded = SystemProblem(self._grid, actual, buses, shock).loaded(resampled(cleared.ev_mw, steps))
            price = self._grid.solve(loaded).price[:, buses]
            price = np.where(np.abs(price - da_price) > SAME_PRICE, price, da_price)
        system = SystemDay(
            grid=self._grid,
            buses=buses,
            cleared=cleared,
            forecast=forecast,
            actual=actual,
            shock=shock,
            seen_price=price + shock,
            later_forecast=forecast,
        )
        return _Draws(system, markets)

    def _day_ahead(self, day: int) -> _ClearedMarket:
        scenario = self.inputs.scenario
        if found := self._shared.get(number := scenario.day_ahead.clearing_of(day)):
            return found
        expected, fleets = self._loads.forecast(day), [self._fleet(node, day, number) for node in self.inputs.nodes]
        cleared = clear_nodal(self._grid, expected, self._buses, fleets)
        by_bus = cleared.price, cleared.quantity_mw, expected.load_mw
        outlooks = [outlook_around(self._prices, *(table[:, bus].copy() for table in by_bus)) for bus in self._buses]
        found = _ClearedMarket(
            cleared, outlooks, [price_distribution(scenario.prices, one.da_price) for one in outlooks]
        )
        if self._days_share_clearings:
            self._shared[number] = found
        return found

    def _fleet(self, node: NodeInputs, day: int, clearing: int) -> Subproblem:
        """What a node's expected cars and its battery can do. The market is hourly, whatever the step."""
        lots, seed, timeline = self.inputs.lots[node.name], self.inputs.scenario.seed, self.inputs.timeline
        hours, copies = Steps(24, 48 if timeline.consecutive else 24), [lot.copies for lot in lots]
        members = [lot_flexibility(lot, lot.bid(seed, timeline, day, clearing), hours) for lot in lots]
        members += [battery_flexibility(battery, battery.charge, hours, 0, 24) for battery in node.storage]
        offer = Offer(members, np.array(copies + [1] * len(node.storage)) / 1000, np.zeros(hours.horizon))
        return CyclicDay(offer) if timeline.consecutive else offer
