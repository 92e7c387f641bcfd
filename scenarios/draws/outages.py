"""Forced outages: each unit fails and is repaired after exponential times, whether or not it is running."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Bools, Floats
from ..basics.plants import ThermalUnit
from .streams import stream

_CYCLES_A_DRAW = 16


class Outages:
    """The outages of a run of days. Hours count from its first midnight, and the day before it is drawn too."""

    def __init__(self, units: Sequence[ThermalUnit], seed: int, first_day: int, days: int) -> None:
        self._switches = [
            _switch_hours(unit, stream(seed, first_day, "outages", unit.name), 24 * days) for unit in units
        ]

    def at(self, hours: Floats) -> Bools:
        """Whether each unit is out at these times, time × unit."""
        return np.array([np.searchsorted(times, hours, side="right") % 2 == 1 for times in self._switches]).T


def _switch_hours(unit: ThermalUnit, rng: np.random.Generator, until: float) -> Floats:
    """The times of a unit's failures and repairs in turn. It begins out with the chance MTTR / (MTTF + MTTR)."""
    if not (np.isfinite(unit.mttf_hours) and unit.mttr_hours):
        return np.empty(0)
    begins_out, durations = rng.random() < unit.mttr_hours / (unit.mttf_hours + unit.mttr_hours), np.zeros(0)
    while durations[int(begins_out) :].sum() <= until + 24:
        cycles = rng.exponential([unit.mttf_hours, unit.mttr_hours], (max(_CYCLES_A_DRAW, len(durations)), 2))
        durations = np.append(durations, cycles)
    durations[0] *= not begins_out
    return np.asarray(durations.cumsum() - 24)
