"""The day-ahead commitment: the units, storage, reserves and the network over a day and its look-ahead."""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ..optimization.matrix_form import SearchLimits
from ..optimization.program import MixedIntegerProgram, Solution
from .balance import Balance, SystemBalance
from .history import UnitHistory
from .search import WHOLE, IntegerSchedule, IntegerSearch
from .system import PowerSystem, Requirements
from .thermal import ThermalCommitment

HORIZON_HOURS = 36
"""The hours that are committed. The first 24 are kept."""
GUROBI_LIMITS = SearchLimits(gap=1e-3, nodes=10_000)
_AFTER_DEAD_END = SearchLimits(gap=0.02)


class Midnight(NamedTuple):
    """The plants as a day begins."""

    history: UnitHistory
    stored_mwh: Floats


class Commitment(NamedTuple):
    """A schedule, by hour."""

    on: Floats
    above_mw: Floats
    storage_mw: Floats
    """What each storage unit injects."""
    stored_mwh: Floats
    """At the end of the hour."""
    dc_mw: Floats
    cost: Floats
    """Of generation, starts included."""
    balance: Balance

    def followed(self, system: PowerSystem, start: Midnight | None) -> Midnight:
        """The next midnight, if the day goes exactly as scheduled."""
        history = start.history if start else UnitHistory.settled(self.on[0], self.above_mw[0])
        for hour, on in enumerate(self.on[:24]):
            history = history.switched(system.units, 60 * hour, on)
        return Midnight(replace(history, above_mw=self.above_mw[23]).next_day(system.units), self.stored_mwh[23])


class DayAheadCommitment:
    """Minimise the cost of generation, starts and scarcity, subject to the units' and the system's constraints."""

    def __init__(self, system: PowerSystem, hours: int = HORIZON_HOURS) -> None:
        self.system, self.hours = system, hours
        self.program = program = MixedIntegerProgram(system.solver)
        self._thermal = ThermalCommitment(program, system.units, hours)
        self._storage = _StorageSchedule(program, system, hours)
        self.balance = SystemBalance(program, system, self._thermal.output, self._storage.injection_mw)
        self.search = IntegerSearch(program, self._thermal, *self.balance.lazy)

    def copy(self) -> "DayAheadCommitment":
        """A copy of a solved commitment, which starts from its basis."""
        system = self.system
        return deepcopy(
            self, {id(shared): shared for shared in (system, system.units, system.network, system.reserves)}
        )

    def begin_from(self, start: Midnight | None, out: Bools) -> None:
        """Set the initial state, which is free if there is none. The units that are `out` stay so."""
        units = self.system.units
        history = start and start.history.after_failure(units, 0, out)
        self._thermal.begin_from(history.initial_state(units, self.hours) if history else None, ~out)
        self._storage.begin_from(start.stored_mwh if start else None)

    def require(
        self, needs: Requirements, charging_mw: Floats | float = 0.0, discharging_mw: Floats | float = 0.0
    ) -> None:
        """Set what is to be met. Any fleets in the program draw and give at most so much, by bus."""
        system = self.system
        forced_mw = system.by_bus(system.units.max_mw, system.unit_bus) + discharging_mw
        self.balance.require(needs, forced_mw, system.by_bus(self._storage.charge_mw, system.storage_bus) + charging_mw)

    def solve(self) -> Commitment:
        """The relaxed commitment or the integer one, as the system asks."""
        relaxed = self.search.relaxation()
        return self.read(self._whole(relaxed).solution if self.system.integer else relaxed)

    def read(self, solution: Solution) -> Commitment:
        """The schedule of the latest solution."""
        thermal, storage = self._thermal, self._storage
        on, above_mw, storage_mw, stored_mwh, dc_mw = (
            solution(one).reshape(self.hours, len(one) // self.hours)
            for one in (thermal.on, thermal.output.above_mw, storage.injection_mw, storage.level, self.balance.dc_mw)
        )
        on = np.where(np.abs(on - on.round()) <= WHOLE, on.round(), on) + 0.0
        cost = thermal.hourly_cost(solution)
        return Commitment(on, above_mw, storage_mw, stored_mwh, dc_mw, cost, self.balance.read(solution))

    def _whole(self, relaxed: Solution) -> IntegerSchedule:
        if self.program.on_gurobi:
            return self.search.branch_and_bound(GUROBI_LIMITS)
        return self.search.dive(relaxed) or self.search.branch_and_bound(_AFTER_DEAD_END)


class _StorageSchedule:
    """level(t) = level(t−1) + efficiency × charge(t) − discharge(t), ending at the data's initial level or above."""

    def __init__(self, program: MixedIntegerProgram, system: PowerSystem, hours: int) -> None:
        self._program, storage = program, system.plants.storage
        self.charge_mw, discharge_mw, capacity_mwh, self._usual_mwh, efficiency = (
            np.array([getattr(unit, name) for unit in storage], float)
            for name in ("charge_mw", "discharge_mw", "capacity_mwh", "initial_mwh", "efficiency")
        )
        count, self._refill_mwh = len(storage), hours * self.charge_mw * efficiency
        charge, discharge = (
            program.variables(hours * count, 0, np.tile(mw, hours)) for mw in (self.charge_mw, discharge_mw)
        )
        self._levels = program.variables((hours + 1) * count)
        self._capacity_mwh = np.tile(capacity_mwh, (hours + 1, 1))
        self.level, self.injection_mw = self._levels[count:], discharge - charge
        gain_mwh = charge * np.tile(efficiency, hours) - discharge
        program.equal("storage", self.level - self._levels[: hours * count], gain_mwh)

    def begin_from(self, stored_mwh: Floats | None) -> None:
        low, high = np.zeros(self._capacity_mwh.shape), self._capacity_mwh.copy()
        low[0] = high[0] = (self._usual_mwh if stored_mwh is None else stored_mwh).clip(0, high[0])
        low[-1] = np.minimum(self._usual_mwh, low[0] + self._refill_mwh)
        self._program.set_bounds(self._levels, low.ravel(), high.ravel())
