"""The cars that visit a lot, held as one array for each attribute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints

_OPTIONAL = ("battery_kwh", "spare_kwh")
"""Plain data leaves these out where no car has one."""


@dataclass(frozen=True)
class Cars:
    """Times are hours from the start of the day; energy is counted at the plug."""

    arrival: Floats
    departure: Floats
    declared_departure: Floats
    asked_kwh: Floats
    rate_kw: Floats
    model: NDArray[np.object_]
    arrival_charge: Floats
    """State of charge on arrival; NaN where the battery is unknown, as in a log."""
    target_charge: Floats
    battery_kwh: Floats
    """NaN where it is unknown."""
    spare_kwh: Floats
    """How far below its charge on arrival a car may be discharged; NaN for one that never discharges."""

    def __len__(self) -> int:
        return len(self.arrival)

    @property
    def need_kwh(self) -> Floats:
        """What each driver asks for, lowered to what the stay allows."""
        return np.minimum(self.asked_kwh, self.rate_kw * (self.departure - self.arrival))

    def take(self, rows: Ints | Bools) -> "Cars":
        """Some of the cars."""
        return Cars(**{name: column[rows] for name, column in vars(self).items()})

    def later(self, hours: float) -> "Cars":
        """The same cars, with every time moved on."""
        return replace(
            self,
            arrival=self.arrival + hours,
            departure=self.departure + hours,
            declared_departure=self.declared_departure + hours,
        )

    def to_lists(self) -> dict[str, list[Any]]:
        """The cars as plain data."""
        unset = [name for name in _OPTIONAL if np.isnan(getattr(self, name)).all()]
        return {name: column.tolist() for name, column in vars(self).items() if name not in unset}

    @staticmethod
    def from_lists(lists: dict[str, list[Any]]) -> "Cars":
        """The reverse of `to_lists`."""
        lists = {name: [np.nan] * len(lists["arrival"]) for name in _OPTIONAL} | lists
        columns: dict[str, Any] = {name: np.array(lists[name], object if name == "model" else float) for name in lists}
        return Cars(**columns)

    @staticmethod
    def joined(groups: Sequence["Cars"]) -> "Cars":
        """Several groups of cars as one."""
        return Cars(**{name: np.concatenate([vars(group)[name] for group in groups]) for name in vars(groups[0])})
