"""The nodal market with unit commitment: price spikes come from outages, forecast errors and short reserve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...market.commitment.clearing import CommittedMarket
from ...market.commitment.day_ahead import Midnight
from ...market.commitment.exchange import CommittedDay, CommittedExchange, DryRunExchange, carried_midnight
from ...market.commitment.system import PowerSystem
from ...market.commitment.totals import commitment_totals, joined_balance, unit_rows
from ...market.forecasts.earlier_days import with_learnt_prices
from ...market.forecasts.forecasters import KnownPrices
from ...market.forecasts.outlook import MarketDay, Outlook
from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.steps import resampled
from ...scenarios.basics.timeline import PLAIN_CLOCK
from ...scenarios.settings.schema import Scenario
from ..assembly.files import Files
from .base import DesignInputs, DryRun
from .dispatched import DispatchedDesign
from .system_draws import SystemDraws

if TYPE_CHECKING:
    from ..assembly.world import Day, NodeDay


class _Cleared(NamedTuple):
    market: CommittedMarket
    day: CommittedDay
    nodes: dict[str, MarketDay]


class CommittedDesign(DispatchedDesign[CommittedExchange]):
    """The day-ahead market is the same for all policies, and each day's starts from the schedule of the day before.

    Each policy has a reliability commitment of its own, which starts from the state that its real-time dispatch left.
    """

    tables = ("system", "generation")
    links_days = True

    def __init__(self, inputs: DesignInputs, files: Files) -> None:
        super().__init__(inputs, files)
        scenario, self.run_days = inputs.scenario, inputs.scenario.market.run_days
        self._system = PowerSystem(inputs.case, scenario.market, scenario.prices, self._buses)
        self.draws = SystemDraws(scenario, inputs.timeline, self._system, self._loads)
        self._recent: dict[int, _Cleared] = {}
        self._starts: dict[int, Midnight] = {}
        """What the market of the day before left to some days."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}  # a solver cannot be pickled, and the same start gives the same clearing

    @classmethod
    def check(cls, scenario: Scenario, case: Case) -> None:
        super().check(scenario, case)
        if (dearest := scenario.market.reserve_prices[-1]) >= scenario.prices.cap:
            raise InputError(
                f"market.reserve_prices reaches {dearest:g}, and load is shed at prices.cap, {scenario.prices.cap:g}. "
                "The operator would shed load before it used its reserve. Raise the cap, or lower those prices."
            )

    def clear_for(self, days: int) -> None:
        """No days share a clearing."""

    def notes(self, first_day: "Day") -> Iterator[str]:
        if self._system.solver == "gurobi" and not self._cleared(1).market.on_gurobi:
            yield "Gurobi's licence does not cover this unit commitment, so HiGHS solves it."

    def as_believed(self, day: "Day", carried: dict[str, Any]) -> "Day":
        earlier = self._within_run(day, carried).get("prices", [])
        markets = with_learnt_prices([node.market for node in day.nodes], earlier)
        return replace(day, nodes=[replace(node, market=own) for node, own in zip(day.nodes, markets, strict=True)])

    def open_exchange(self, day: "Day", carried: dict[str, Any], dry_run: DryRun | None) -> CommittedExchange:
        (market, draws, _), carried = self._cleared(day.number), self._within_run(day, carried)
        flexible_mw = (
            self._expected_charging(day, dry_run) if dry_run else resampled(draws.cleared.ev_mw, day.steps.today)
        )
        start = carried_midnight(carried) if carried else market.start
        schedule = market.commit_for(resampled(flexible_mw, 24), start, draws.out[0])
        return CommittedExchange(draws, schedule, start, flexible_mw, carried.get("prices", []))

    def step_columns(self, day: "Day", exchange: CommittedExchange, place: int) -> Columns:
        return {"price_shock": np.zeros(day.steps.today)}

    def study_rows(
        self, day: "Day", exchange: CommittedExchange, wear_cost: Sequence[Sequence[float]]
    ) -> dict[str, Columns]:
        return commitment_totals(exchange, np.sum(wear_cost, axis=0))

    def run_tables(self, day: "Day", exchange: CommittedExchange) -> dict[str, pd.DataFrame]:
        balance, units = joined_balance(exchange), pd.DataFrame(unit_rows(exchange))
        tables = self._network_tables(exchange.day.cleared, balance.price, exchange.load_mw, balance.flow_mw)
        return tables | {"units": units.astype({"unit": "str", "fuel": "str"})}

    def _within_run(self, day: "Day", carried: dict[str, Any]) -> dict[str, Any]:
        return {} if self.run_start(day.number) == day.number else carried

    def _expected_charging(self, day: "Day", dry_run: DryRun) -> Floats:
        """What a policy's cars and batteries draw if all goes as the market expects, step × node."""
        (market, draws, _), hours = self._cleared(day.number), day.steps.hours()[: day.steps.today]
        nodes = [self._as_expected(day, node) for node in day.nodes]
        calm = replace(draws, actual=draws.forecast.at(hours), out=draws.out[0 * hours])
        load_mw = dry_run(
            replace(day, nodes=nodes), DryRunExchange([node.market for node in nodes], calm, market.schedule)
        )
        return np.asarray(load_mw - np.column_stack([node.market.fixed_mw for node in nodes]))

    @staticmethod
    def _as_expected(day: "Day", node: "NodeDay") -> "NodeDay":
        """The node's day as expected at midnight, without tomorrow's prices, which tell of today's outages."""
        outlook = node.market.outlook
        market = MarketDay(outlook, rt_price=outlook.da_price, fixed_mw=outlook.fixed_mw[: day.steps.today])
        lots = [replace(lot, cars=day.world.expected_cars(lot.inputs, day.number)) for lot in node.lots]
        return replace(node, market=market, lots=lots)

    def _node_markets(self, day: int) -> dict[str, MarketDay]:
        return self._cleared(day).nodes

    def _cleared(self, day: int) -> _Cleared:
        if day not in self._recent:
            known = max((one for one in self._starts if self.run_start(day) < one <= day), default=self.run_start(day))
            for number in range(known, day + 1):
                self._recent = {other: kept for other, kept in self._recent.items() if abs(other - number) == 1}
                self._recent[number] = self._clear(number)
            self._starts = {one: kept for one, kept in self._starts.items() if abs(one - day) <= 2 * self.run_days}
        return self._recent[day]

    def _clear(self, day: int) -> _Cleared:
        draws, steps, start = self.draws, self.inputs.timeline.steps(day), self._starts.get(day)
        forecast, actual, (out_before, out) = draws.forecast(day), draws.actual(day), draws.outages(day)
        clear = partial(CommittedMarket, self._system, forecast, start=start, out=draws.out_at_clearing(day))
        market = clear(self._fleets(day, day, lambda fleets: clear(fleets).cleared))
        if self.run_start(day + 1) <= day:
            self._starts[day + 1] = market.next_start
        cleared, nodes = market.cleared, {}
        for node, bus in zip(self.inputs.nodes, self._buses, strict=True):
            price, da_mw, fixed_mw = (
                one[:24, bus].copy() for one in (cleared.price, cleared.quantity_mw, forecast.load_mw)
            )
            nodes[node.name] = MarketDay(
                outlook=Outlook(PLAIN_CLOCK, price, da_mw, price, price, fixed_mw, KnownPrices()),
                rt_price=resampled(price, steps.today),  # of a dry run; the exchange makes the real ones
                fixed_mw=actual.load_mw[:, bus].copy(),
                clearing=day,
            )
        return _Cleared(market, CommittedDay(self._system, steps, cleared, forecast, actual, out, out_before), nodes)
