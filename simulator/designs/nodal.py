"""The nodal market design: the cars are inside the day-ahead clearing and the real-time dispatch, and move the LMPs."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...market.forecasts.outlook import MarketDay, Outlook
from ...market.forecasts.price_distribution import price_distribution
from ...market.grid.economic_dispatch import EconomicDispatch
from ...market.wholesale.column_generation.master import SystemProblem
from ...market.wholesale.nodal_day_ahead import SAME_PRICE, NodalClearing, clear_nodal
from ...market.wholesale.nodal_real_time import NodalExchange, SystemDay
from ...market.wholesale.system_totals import system_totals
from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.progress import stage
from ...scenarios.basics.steps import resampled
from ...scenarios.draws.lots import LotInputs
from ...scenarios.draws.spikes import real_time_prices
from ..assembly.files import Files
from ..assembly.nodes import NodeInputs
from .base import DesignInputs, DryRun
from .dispatched import DispatchedDesign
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


class NodalDesign(DispatchedDesign[NodalExchange]):
    """An economic dispatch with no unit commitment, on top of whose LMPs price shocks are drawn."""

    def __init__(self, inputs: DesignInputs, files: Files) -> None:
        super().__init__(inputs, files)
        scenario, case, nodes, timeline = inputs.scenario, inputs.case, inputs.nodes, inputs.timeline
        self.tables = ("system", "generation") if case.offers.fuel else ("system",)
        self._prices = real_time_prices(scenario.prices)
        self._grid = EconomicDispatch(case, scenario.prices.floor, scenario.prices.cap)
        steady = all(lot.arrival_process.steady for lots in inputs.lots.values() for lot in lots)
        steady &= not any(node.solar and node.dated(timeline) for node in nodes)
        limited: list[NodeInputs | LotInputs] = [*nodes, *chain(*inputs.lots.values())]
        steady &= not any(limit and limit.dated_kw for one in limited for limit in (one.limit, one.export_limit))
        self._days_share_clearings = steady and case.series is None and not scenario.day_ahead.clear_daily
        self._shared: dict[int, _ClearedMarket] = {}
        self._recent: dict[int, _Draws] = {}

    def clear_for(self, days: int) -> None:
        count = min(days, self.inputs.scenario.day_ahead.clearings) * self._days_share_clearings
        with stage("Day-ahead clearings", count) as advance:
            for day in range(1, count + 1):
                self._day_ahead(day)
                advance(1)

    def system_day(self, day: int) -> SystemDay:
        today, timeline = self._draws(day).system, self.inputs.timeline
        if not timeline.consecutive:
            return today
        tomorrow = self._draws(day + 1).system if timeline.has(day + 1) else None
        return today.followed_by(tomorrow, self.inputs.scenario.calendar.clearing_time * timeline.steps_per_hour)

    def open_exchange(self, day: "Day", carried: dict[str, Any], dry_run: DryRun | None) -> NodalExchange:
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
        return self._network_tables(cleared, rt_price, conditions.load_mw, dispatch.flow_mw)

    def _node_markets(self, day: int) -> dict[str, MarketDay]:
        return self._draws(day).nodes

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
        expected = self._loads.forecast(day)
        clear = partial(clear_nodal, self._grid, expected, self._buses)
        cleared = clear(self._fleets(day, number, clear))
        by_bus = cleared.price, cleared.quantity_mw, expected.load_mw
        outlooks = [outlook_around(self._prices, *(table[:, bus].copy() for table in by_bus)) for bus in self._buses]
        found = _ClearedMarket(
            cleared, outlooks, [price_distribution(scenario.prices, one.da_price) for one in outlooks]
        )
        if self._days_share_clearings:
            self._shared[number] = found
        return found
