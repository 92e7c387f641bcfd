"""Unit commitment on one bus with a hard reserve requirement: the benchmark problem of PGLib-UC."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.plants import CommitmentInstance
from ..optimization.program import MixedIntegerProgram, Solution
from .search import IntegerSearch
from .thermal import ThermalCommitment
from .units import InitialState, Units


class UnitSchedules(NamedTuple):
    """What the thermal units do, hour × unit."""

    on: Floats
    mw: Floats
    reserve_mw: Floats


class SingleBusCommitment:
    """Minimise the units' running and start costs, subject to their own constraints and

    Σ output + renewable output = demand        power balance
    Σ r ≥ requirement                           reserve
    """

    def __init__(self, instance: CommitmentInstance, solver: str) -> None:
        self._instance, units, hours = instance, Units(instance.thermal), len(instance.demand_mw)
        self.program = program = MixedIntegerProgram(solver)
        self.thermal = thermal = ThermalCommitment(program, units, hours, spinning_reserve=True)
        thermal.begin_from(_initial_state(instance, units))
        hour = np.arange(hours).repeat(len(units))
        least_mw, most_mw = (instance.demand_mw - mw for mw in (instance.renewable_max_mw, instance.renewable_min_mw))
        program.between("power balance", least_mw, thermal.output.mw.sum_by(hour, hours), most_mw)
        program.at_least("reserve", thermal.reserve_mw.sum_by(hour, hours), instance.reserve_mw)
        self.search = IntegerSearch(program, thermal)

    def schedules(self, solution: Solution) -> UnitSchedules:
        """The units' part of a solution."""
        thermal = self.thermal
        expressions = thermal.on, thermal.output.mw, thermal.reserve_mw
        return UnitSchedules(*(solution(one).reshape(thermal.hours, -1) for one in expressions))

    def no_schedule(self) -> InputError:
        """The error for an instance that has no solution, with the first hour that plainly cannot be served."""
        instance, thermal = self._instance, self.thermal
        least_mw = thermal.least_on.reshape(thermal.hours, -1) @ thermal.units.min_mw + instance.renewable_min_mw
        most_mw = thermal.most_on.reshape(thermal.hours, -1) @ thermal.units.max_mw + instance.renewable_max_mw
        needed_mw = instance.demand_mw + instance.reserve_mw
        reason = "the units cannot follow its demand and reserves within their ramps and minimum up and down times"
        for hour in np.flatnonzero(instance.demand_mw < least_mw)[:1]:
            reason = (
                f"in hour {hour + 1} its demand is {instance.demand_mw[hour]:,.6g} MW, and {least_mw[hour]:,.6g} MW "
                "must run"
            )
        for hour in np.flatnonzero(needed_mw > most_mw)[:1]:
            reason = (
                f"in hour {hour + 1} demand and reserve come to {needed_mw[hour]:,.6g} MW, and at most "
                f"{most_mw[hour]:,.6g} MW can run"
            )
        return InputError(f"{instance.name} has no feasible schedule: {reason}.")


def _initial_state(instance: CommitmentInstance, units: Units) -> InitialState:
    since, hour = np.array(instance.initial_hours), np.arange(len(instance.demand_mw))[:, None]
    on = (since > 0).astype(float)
    return InitialState(
        on=on,
        above_mw=on * (np.array(instance.initial_mw) - units.min_mw).clip(0, units.range_mw),
        hours_off=np.where(since < 0, -since, np.inf),
        least_on=on * (hour < units.min_up - since),
        most_on=1 - (1 - on) * (hour < units.min_down + since),
    )
