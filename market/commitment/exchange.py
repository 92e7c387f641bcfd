"""The real-time market under unit commitment: one policy's day, from its reliability commitment to its last step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.steps import Steps
from ..forecasts.earlier_days import PRICE_DAYS
from ..forecasts.outlook import MarketDay
from ..grid.economic_dispatch import NEGLIGIBLE_MW
from ..wholesale.demand_bids import ClearedBids, DemandBid
from ..wholesale.exchange import Exchange, ExogenousPrices, SystemObservation
from ..wholesale.nodal_day_ahead import NodalClearing
from .day_ahead import Commitment, Midnight
from .history import UnitHistory
from .planning_grid import PLANNING_GAP
from .real_time import Operation, RealTimeOperator, StepCommitment, StepDispatch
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
        return SystemObservation(
            system.planning.grid, system.node_buses, conditions, shock, self.cleared, PLANNING_GAP, exact=False
        )


class _Dispatched(NamedTuple):
    """A step that has been dispatched ahead of its settlement."""

    now: int
    loads_mw: Floats
    step: StepDispatch
    commitment: StepCommitment
    shifts_mw: Floats | None
    """Where bids were cleared: how far each part's loads lie from the step's, part × node."""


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
        self._calls: list[tuple[str, tuple[Any, ...]]] = []
        self._latest: _Dispatched | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_operator", "_trial_operator")}

    @cached_property
    def _operator(self) -> RealTimeOperator:
        """A solver cannot be pickled, so a copy makes its own, and repeats the calls so far to reach its state."""
        operator = RealTimeOperator(self.day.system, self.schedule, self.day.steps.minutes)
        for method, arguments in self._calls:
            getattr(operator, method)(*arguments)
        return operator

    @cached_property
    def _trial_operator(self) -> RealTimeOperator:
        """For questions, which must leave the basis of the real one as it is."""
        return RealTimeOperator(self.day.system, self.schedule, self.day.steps.minutes)

    @property
    def _state(self) -> Operation:
        return self.dispatches[-1].after if self.dispatches else self._first

    def seen(self, now: int) -> Sequence[float]:
        return self._at_nodes(self._dispatch(now, self._expected(now)))

    def clear(self, now: int, bids: Sequence[DemandBid]) -> ClearedBids:
        """No unit is started for a block. Where a step has two parts, a node draws the mean of what clears in them."""
        least_mw = np.array([bid.least_mw for bid in bids])
        commitment = self._commit(now, needs := self._loaded(now, least_mw))
        step: StepDispatch = self._call("dispatch", commitment, [needs] * len(commitment.parts), bids)
        served_mw = commitment.shares @ step.served_mw
        self._latest = _Dispatched(now, least_mw + served_mw, step, commitment, step.served_mw - served_mw)
        return ClearedBids(self._at_nodes(step), self._latest.loads_mw.tolist())

    def prices_at(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        return self._at_nodes(self._trial_operator.dispatch(*self._as_cleared(now, np.array(loads_mw))))

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        self.load_mw[now, self.day.system.node_buses] = loads_mw
        latest, drawn_mw = self._latest, np.array(loads_mw)
        if not (latest and latest.now == now and latest.shifts_mw is not None):
            step = self._dispatch(now, self._loaded(now, drawn_mw))
        elif np.abs(drawn_mw - latest.loads_mw).max() <= NEGLIGIBLE_MW:
            step = latest.step
        else:
            step = self._call("dispatch", *self._as_cleared(now, drawn_mw))
        self.dispatches.append(step)
        return self._at_nodes(step)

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

    def _loaded(self, now: int, loads_mw: Floats) -> Requirements:
        needs = self.day.actual.at(slice(now, now + 1))
        load_mw = needs.load_mw.copy()
        load_mw[0, self.day.system.node_buses] = loads_mw
        return needs._replace(load_mw=load_mw)

    def _as_cleared(self, now: int, loads_mw: Floats) -> tuple[StepCommitment, list[Requirements]]:
        """The units that the bids were cleared on, and other loads that vary within the step as the cleared ones do."""
        latest = self._latest
        assert latest and latest.now == now and latest.shifts_mw is not None
        return latest.commitment, [self._loaded(now, loads_mw + shift_mw) for shift_mw in latest.shifts_mw]

    def _dispatch(self, now: int, needs: Requirements) -> StepDispatch:
        """Where the loads turn out as expected, the dispatch that was seen is the one that settles."""
        latest, loads_mw = self._latest, needs.load_mw[0, self.day.system.node_buses]
        if not (latest and latest.now == now and np.array_equal(latest.loads_mw, loads_mw)):
            commitment = self._commit(now, needs)
            step = self._call("dispatch", commitment, [needs] * len(commitment.parts))
            latest = self._latest = _Dispatched(now, loads_mw, step, commitment, None)
        return latest.step

    def _commit(self, now: int, needs: Requirements) -> StepCommitment:
        found: StepCommitment = self._call("commit", now, self._state, needs, self.day.out[now], self._expected(now))
        return found

    def _call(self, method: str, *arguments: Any) -> Any:
        found = getattr(self._operator, method)(*arguments)
        self._calls.append((method, arguments))
        return found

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
