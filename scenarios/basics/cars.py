"""The cars that visit a lot, held as one array for each attribute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints

_OPTIONAL = ("battery_kwh", "spare_kwh", "offer_draw", "reward_draw")
"""`to_lists` omits these columns if they are NaN for every car."""


@dataclass(frozen=True)
class Cars:
    """Charging sessions. Times are hours from the start of the day, and energy is measured at the plug."""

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
    """Battery capacity; NaN where it is unknown."""
    spare_kwh: Floats
    """The energy that vehicle-to-grid (V2G) may take below the charge on arrival; NaN for a car without V2G."""
    offer_draw: Floats
    """A uniform draw: the driver is offered the policy if it is below `enrolment`. NaN where all drivers accept."""
    reward_draw: Floats
    """Another: the quantile of the least reward for which the driver accepts."""

    def __len__(self) -> int:
        return len(self.arrival)

    @property
    def need_kwh(self) -> Floats:
        """Each car's requested energy, capped at what its charging rate can deliver during its stay."""
        return np.minimum(self.asked_kwh, self.rate_kw * (self.departure - self.arrival))

    def take(self, rows: Ints | Bools) -> "Cars":
        """The cars at these indices, or those of a mask."""
        return Cars(**{name: column[rows] for name, column in vars(self).items()})

    def later(self, hours: float) -> "Cars":
        """The same cars, with all their times shifted by `hours`."""
        return replace(
            self,
            arrival=self.arrival + hours,
            departure=self.departure + hours,
            declared_departure=self.declared_departure + hours,
        )

    def to_lists(self) -> dict[str, list[Any]]:
        """The columns as lists, for JSON."""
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
        """Several groups of cars, concatenated."""
        return Cars(**{name: np.concatenate([vars(group)[name] for group in groups]) for name in vars(groups[0])})
