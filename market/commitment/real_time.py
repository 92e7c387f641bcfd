"""Real-time operation, step by step: units trip, the schedule is followed, fast units are ordered, all are dispatched.

A fast unit gives power only after its notice. Where that ends within a step, the step is dispatched in two parts,
without the unit and with it, and its prices are their means over time. So the notice is exact at every step length.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ..optimization.program import Program, Solution
from ..wholesale.demand_bids import DemandBid
from .balance import Balance, SystemBalance
from .bid_blocks import BidBlocks
from .day_ahead import Commitment
from .history import UnitHistory
from .search import WHOLE
from .system import PowerSystem, Requirements
from .thermal import Output

_MARGIN_MW = 1e-3
"""Fast units are started for this much extra reserve, so that none is priced for being only just met."""


class Operation(NamedTuple):
    """The state between two steps."""

    history: UnitHistory
    failed: Bools
    """The units that have been on outage today, which voids their schedule."""


class StepCommitment(NamedTuple):
    """The units that run in a step."""

    minute: int
    before: UnitHistory
    """The state as it begins, after any trips."""
    failed: Bools
    parts: list[UnitHistory]
    shares: list[float]
    """Of the step's length, for each of its one or two parts."""
    arrival: float
    """The minute at which the fast units that were ordered come on."""
    fast_starts: float


class StepDispatch(NamedTuple):
    """A dispatched step. Arrays by unit are means over its parts."""

    on: Floats
    mw: Floats
    started: Floats
    fast_starts: float
    running_cost: float
    running_co2_t: float
    """Both an hour."""
    start_cost: float
    start_co2_t: float
    balance: Balance
    served_mw: Floats
    """The blocks of demand bids that cleared, part × node."""
    after: Operation


class RealTimeOperator:
    """Operates one day's commitment. Its LP starts from the last basis, so ties depend on the order of the calls."""

    def __init__(self, system: PowerSystem, schedule: Commitment, step_minutes: int) -> None:
        self._system, self._units, self._schedule, self._minutes = system, system.units, schedule, step_minutes
        self._program = program = Program()
        self._output = output = Output(program, system.units, 1)
        self._new = program.variables(len(system.units))
        program.at_most("cost curve", output.off_minimum, output.on)
        program.between("new starts", -np.inf, output.on - self._new, np.inf)
        program.between("ramps", 0.0, output.above_mw, np.inf)
        self._balance = SystemBalance(program, system, output)
        self._demand = BidBlocks(program, system, self._balance)
        self._scheduled_stops = np.maximum(-np.diff(schedule.on, axis=0), 0)

    def step(
        self, now: int, before: Operation, needs: Requirements, out: Bools, expected: Requirements | None = None
    ) -> StepDispatch:
        """Commit and dispatch a step, whose `needs` have one row. This changes nothing but the basis."""
        commitment = self.commit(now, before, needs, out, expected)
        return self.dispatch(commitment, [needs] * len(commitment.parts))

    def commit(
        self, now: int, before: Operation, needs: Requirements, out: Bools, expected: Requirements | None = None
    ) -> StepCommitment:
        """Which units run in a step.

        Fast units are ordered for the `expected` load if that is greater, since cars that back off will return.
        """
        units, minute = self._units, now * self._minutes
        greater = expected if expected and expected.load_mw.sum() > needs.load_mw.sum() else needs
        failed, tripped = before.failed | out, before.history.after_failure(units, minute, out)
        least_on = self._least_on(tripped, minute, failed)
        history = self._commit_fast_units(tripped, minute, least_on, self._with_storage(greater, minute), out)

        due = history.orders.minute < minute + self._minutes - 1e-6
        arrival = max(history.orders.minute[due].max(initial=minute), minute)
        arrived = np.minimum(history.on + history.orders.only(due).total(len(units)), history.most_on(units, arrival))
        late = replace(history.switched(units, arrival, arrived), orders=history.orders.only(~due))
        wait = (arrival - minute) / self._minutes if (late.on != history.on).any() else 0.0
        shares, parts = ([wait, 1 - wait], [history, late]) if wait else ([1.0], [late])
        return StepCommitment(minute, tripped, failed, parts, shares, arrival, float((late.on - history.on).sum()))

    def dispatch(
        self, commitment: StepCommitment, needs: Sequence[Requirements], bids: Sequence[DemandBid] = ()
    ) -> StepDispatch:
        """Dispatch each part of a step for its `needs`. The blocks of any `bids` come on top, and clear in each."""
        units, (minute, tripped, failed, states, shares, arrival, fast_starts) = self._units, commitment
        with self._demand.bidding(bids):
            parts = [
                self._dispatch(tripped, state.on, minute, shares[-1], own)
                for state, own in zip(states, needs, strict=True)
            ]
        on, above_mw = np.array([state.on for state in states]), np.array([part[0] for part in parts])
        started = np.maximum(states[-1].on - tripped.on, 0)
        start_cost, start_co2_t = self._start_costs(tripped, started, arrival)
        return StepDispatch(
            on=shares @ on,
            mw=shares @ (above_mw + on * units.min_mw),
            started=started,
            fast_starts=fast_starts,
            running_cost=float(shares @ units.running("cost", on, above_mw).sum(axis=1)),
            running_co2_t=float(shares @ units.running("co2_t", on, above_mw).sum(axis=1)),
            start_cost=start_cost,
            start_co2_t=start_co2_t,
            balance=_mean([part[1] for part in parts], shares),
            served_mw=np.array([part[2] for part in parts]),
            after=Operation(replace(states[-1], above_mw=above_mw[-1]), failed),
        )

    def _with_storage(self, needs: Requirements, minute: int) -> Requirements:
        return needs.with_load(self._system.storage_bus, -self._schedule.storage_mw[minute // 60][None])

    def _least_on(self, history: UnitHistory, minute: int, failed: Bools) -> Floats:
        """The schedule. A fast unit also stays on for its minimum up time, while it is too high to stop, and where it
        could not be back in time for its next scheduled start."""
        units, hour = self._units, minute // 60
        scheduled, later = self._schedule.on[hour] * ~failed, self._schedule.on[hour:] * ~failed
        soon = (later * (60 * np.arange(hour, hour + len(later))[:, None] < minute + 60 * units.min_down)).max(axis=0)
        too_high = history.above_mw > units.stop_above_mw * history.on + 1e-6
        kept = np.maximum(history.least_on(units, minute), np.minimum(history.on, np.maximum(soon, too_high)))
        return np.asarray(np.maximum(scheduled, kept * units.fast))

    def _commit_fast_units(
        self, history: UnitHistory, minute: int, least: Floats, needs: Requirements, out: Bools
    ) -> UnitHistory:
        """Order the fast units that this step's load and all its reserves call for, and stop those that it does not.

        One LP decides, in which a start's cost is spread over the unit's minimum up time.
        """
        system, units, arrival = self._system, self._units, minute + self._system.notice_minutes
        ordered, running = history.orders.total(len(units)), np.where(units.fast, np.maximum(history.on, least), least)
        coming = np.minimum(running + ordered, 1)
        low, high = (
            np.minimum(least + ordered, 1),
            np.maximum(history.most_on(units, arrival) * units.fast * ~out, coming),
        )
        if (high - low).max() <= WHOLE:
            return history.switched(units, minute, running)
        hours_off = (arrival - history.off_since) / 60
        self._program.update(self._new, 0, 1, units.start_costs("cost", hours_off) / units.min_up)
        self._program.set_limits("new starts", -np.inf, coming)
        with_margin = needs._replace(reserve_mw=needs.reserve_mw + _MARGIN_MW)
        wanted = self._solve(history, low, high, minute, 1.0, with_margin)(self._output.on)
        wanted = np.ceil(wanted - WHOLE) if system.integer else wanted
        orders = history.orders.added(arrival, np.where(wanted > coming + WHOLE, wanted - coming, 0.0))
        on = running if len(orders.unit) else np.where(wanted > least + WHOLE, np.minimum(wanted, running), least)
        return replace(history.switched(units, minute, on), orders=orders)

    def _dispatch(
        self, before: UnitHistory, on: Floats, minute: int, starting: float, needs: Requirements
    ) -> tuple[Floats, Balance, Floats]:
        self._program.set_limits("new starts", -np.inf, np.inf)
        needs = needs._replace(reserve_mw=needs.reserve_mw * self._system.reserves.real_time)
        solution = self._solve(before, on, on, minute, starting, self._with_storage(needs, minute))
        above_mw = solution(self._output.above_mw).clip(0, on * self._units.range_mw)
        return above_mw, self._balance.read(solution), self._demand.served_mw(solution)

    def _solve(
        self, before: UnitHistory, least_on: Floats, most_on: Floats, minute: int, starting: float, needs: Requirements
    ) -> Solution:
        """`starting` is the share of the step for which a fast unit that starts in it can ramp."""
        system, units = self._system, self._units
        high_mw = self._highest_mw(before, most_on, minute, starting)
        stayed = np.minimum(before.on, least_on) / np.maximum(before.on, WHOLE)
        fall_mw = np.minimum(units.ramp_down_mw * self._ramp_hours(minute), units.range_mw) * before.on
        low_mw = np.minimum(
            stayed * np.maximum(before.above_mw - fall_mw, 0), np.minimum(high_mw, least_on * units.range_mw)
        )
        self._program.set_bounds(self._output.on, least_on, most_on)
        self._program.set_limits("ramps", low_mw, high_mw)
        self._balance.require(needs, system.by_bus(low_mw + least_on * units.min_mw, system.unit_bus))
        return self._program.solve(*self._balance.lazy)

    def _highest_mw(self, before: UnitHistory, on: Floats, minute: int, starting: float) -> Floats:
        """The most above its minimum that a unit can reach in this step, and still ramp down for a scheduled stop."""
        units, hours, stayed_on = self._units, self._ramp_hours(minute), np.minimum(before.on, on)
        rise_mw = np.minimum(units.ramp_up_mw * hours, units.range_mw)
        first_mw = np.minimum(units.ramp_up_mw * hours * np.where(units.fast, starting, 1), units.start_above_mw)
        reach_mw = before.above_mw + stayed_on * rise_mw + (on - stayed_on) * first_mw
        stops = self._scheduled_stops[minute // 60 :]
        hours_left = np.arange(len(stops))[:, None]
        stoppable_mw = units.stop_above_mw + hours_left * np.minimum(units.ramp_down_mw, 1e9)
        withheld_mw = (stops * np.maximum(units.range_mw - stoppable_mw, 0)).sum(axis=0)
        return np.asarray(np.maximum(np.minimum(reach_mw, on * units.range_mw - withheld_mw), 0))

    def _ramp_hours(self, minute: int) -> float:
        """The time over which units may ramp into a step: its own length, or a whole hour for the first of an hour.

        Schedules and hourly data change at once on the hour, which stands for a ramp across it that the operator has
        prepared. Held to a short step's ramp, those changes would make a false spike in many hours.
        """
        return self._minutes / 60 if minute % 60 else 1.0

    def _start_costs(self, before: UnitHistory, started: Floats, minute: float) -> tuple[float, float]:
        if not started.any():
            return 0.0, 0.0
        cost, co2_t = (self._units.start_costs(field, (minute - before.off_since) / 60) for field in ("cost", "co2_t"))
        return float(started @ cost), float(started @ co2_t)


def _mean(parts: list[Balance], shares: list[float]) -> Balance:
    """The mean over time of a step's parts."""
    if len(parts) == 1:
        return parts[0]
    return Balance(*(shares[0] * first + shares[1] * second for first, second in zip(*parts, strict=True)))
