"""The real-time market under unit commitment: one policy's day, from its reliability commitment to its last step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.steps import Steps
from ..forecasts.earlier_days import PRICE_DAYS
from ..forecasts.outlook import MarketDay
from ..wholesale.exchange import Exchange, ExogenousPrices, SystemObservation
from ..wholesale.nodal_day_ahead import NodalClearing
from .day_ahead import Commitment, Midnight
from .history import UnitHistory
from .planning_grid import PLANNING_GAP
from .real_time import Operation, RealTimeOperator, StepDispatch
from .system import PowerSystem, Requirements


@dataclass(frozen=True, eq=False)
class CommittedDay:
    """One day's draws for the whole grid, which are the same for every policy."""

    system: PowerSystem
    steps: Steps
    cleared: NodalClearing
    forecast: Requirements
    """By hour of the commitment's horizon, without cars."""
    actual: Requirements
    """By step, without cars."""
    out: Bools
    """Whether each unit is on outage as each step begins."""
    out_before: Bools
    """The same for the step before the first."""

    def observed(self, schedule: Commitment, now: int, seen_until: int, state: Operation | None) -> SystemObservation:
        """The grid from step `now` on, for a policy that knows the weather and the outages before `seen_until`.

        Outages that are known are taken to last. Hours beyond the commitment repeat those of a day earlier.
        """
        system, steps = self.system, np.arange(now, self.steps.horizon)
        seen = slice(now, min(seen_until, self.steps.today))
        hour = np.where((hour := steps // self.steps.per_hour) < len(schedule.on), hour, hour - 24)
        needs = self.forecast.at(hour)
        for expected, actual in zip(needs, self.actual.at(seen), strict=True):
            expected[: len(actual)] = actual
        out = self.out[np.minimum(steps, max(seen.stop - 1, 0))]
        failed = np.logical_or.accumulate(out) | (state.failed if state else False)
        on, startable = schedule.on[hour] * ~failed, 1.0 * (system.units.fast & ~out)
        if state:
            on[0] = np.maximum(on[0], state.history.on * startable[0])
        startable[0] *= system.notice_minutes == 0
        conditions = system.planning.conditions(
            needs, on, startable * (1 - on), schedule.storage_mw[hour], schedule.dc_mw[hour]
        )
        shock = np.zeros((min(seen_until, self.steps.horizon) - now, len(system.node_buses)))
        return SystemObservation(system.planning.grid, system.node_buses, conditions, shock, self.cleared, PLANNING_GAP)


class CommittedExchange(Exchange):
    """A step settles at the LMPs of its dispatch. Before it, a policy sees those of the load that was committed for."""

    def __init__(
        self,
        day: CommittedDay,
        schedule: Commitment,
        start: Midnight | None,
        flexible_mw: Floats,
        earlier_prices: list[Any],
    ) -> None:
        """`flexible_mw` is what each node's cars and battery are expected to draw in each step."""
        self.day, self.schedule, self._flexible_mw, self._earlier_prices = day, schedule, flexible_mw, earlier_prices
        history = start.history if start else UnitHistory.settled(schedule.on[0], schedule.above_mw[0])
        self._first = Operation(history, np.zeros(len(history.on), bool))
        self.load_mw = day.actual.load_mw.copy()
        """By step and bus, with the cars in the settled steps."""
        self.dispatches: list[StepDispatch] = []
        self._calls: list[tuple[int, Operation, Requirements]] = []
        self._latest: StepDispatch | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_operator"}

    @cached_property
    def _operator(self) -> RealTimeOperator:
        """A solver cannot be pickled, so a copy makes its own, and repeats the calls so far to reach its state."""
        operator = RealTimeOperator(self.day.system, self.schedule, self.day.steps.minutes)
        for now, state, needs in self._calls:
            operator.step(now, state, needs, self.day.out[now], self._expected(now))
        return operator

    @property
    def _state(self) -> Operation:
        return self.dispatches[-1].after if self.dispatches else self._first

    def seen(self, now: int) -> Sequence[float]:
        return self._at_nodes(self._dispatch(now, self._expected(now)))

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        self.load_mw[now, self.day.system.node_buses] = loads_mw
        needs = self.day.actual.at(slice(now, now + 1))._replace(load_mw=self.load_mw[now : now + 1])
        self.dispatches.append(self._dispatch(now, needs))
        return self._at_nodes(self.dispatches[-1])

    def foreseen(self) -> Sequence[Floats]:
        """The prices that the expected charging would meet today, and today's day-ahead prices for tomorrow."""
        day, state = self.day, self._first
        prices = day.cleared.price[day.steps.hours() % 24][:, day.system.node_buses]
        operator = RealTimeOperator(day.system, self.schedule, day.steps.minutes)
        for now in range(day.steps.today):
            step = operator.step(now, state, self._expected(now), day.out[now])
            prices[now], state = self._at_nodes(step), step.after
        return list(prices.T)

    def observer(self, *, future: bool, price_seen: bool) -> Callable[[int], SystemObservation]:
        return partial(self._observe, future, price_seen)

    def carry_over(self) -> dict[str, Any]:
        day, buses = self.day, self.day.system.node_buses
        today = [day.cleared.price[:, buses].tolist(), [self._at_nodes(step) for step in self.dispatches]]
        return {
            "units": self._state.history.next_day(day.system.units).to_data(),
            "stored_mwh": self.schedule.stored_mwh[23].tolist(),
            "prices": [*self._earlier_prices, today][-PRICE_DAYS:],
        }

    def _observe(self, future: bool, price_seen: bool, now: int) -> SystemObservation:
        seen_until = self.day.steps.horizon if future else now + price_seen
        return self.day.observed(self.schedule, now, seen_until, self._state)

    def _expected(self, now: int) -> Requirements:
        return self.day.actual.at(slice(now, now + 1)).with_load(
            self.day.system.node_buses, self._flexible_mw[now][None]
        )

    def _dispatch(self, now: int, needs: Requirements) -> StepDispatch:
        """Where the loads turn out as expected, the dispatch that was seen is the one that settles."""
        if not (
            self._latest and self._calls[-1][0] == now and np.array_equal(self._calls[-1][2].load_mw, needs.load_mw)
        ):
            self._latest = self._operator.step(now, self._state, needs, self.day.out[now], self._expected(now))
            self._calls.append((now, self._state, needs))
        return self._latest

    def _at_nodes(self, step: StepDispatch) -> list[float]:
        prices: list[float] = step.balance.price[0, self.day.system.node_buses].tolist()
        return prices


class DryRunExchange(ExogenousPrices):
    """A day on which everything goes as the day-ahead market expects, and its prices hold in real time."""

    def __init__(self, markets: Sequence[MarketDay], day: CommittedDay, schedule: Commitment) -> None:
        super().__init__(markets)
        self._day, self._schedule = day, schedule

    def observer(self, *, future: bool, price_seen: bool) -> Callable[[int], SystemObservation]:
        return lambda now: self._day.observed(
            self._schedule, now, self._day.steps.horizon if future else now + price_seen, None
        )


def carried_midnight(carried: dict[str, Any]) -> Midnight:
    """The plants' part of what an exchange carried over."""
    return Midnight(UnitHistory.from_data(carried["units"]), np.array(carried["stored_mwh"], float))
