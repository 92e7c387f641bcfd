"""The cars that visit a lot, held as one array for each attribute."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints

_OPTIONAL = ("battery_kwh", "spare_kwh", "offer_draw", "reward_draw", "waiting_since", "stated")
"""`to_lists` omits these columns if they are NaN for every car."""

ENTERED, DEPARTURE, ENERGY = range(3)
"""The values of a driver's statement: when it was entered, the stated departure, and the stated kWh."""


@dataclass(frozen=True)
class Cars:
    """Charging sessions. Times are hours from the start of the day, and energy is measured at the plug."""

    arrival: Floats
    """When it plugs in. For a car that is turned away this is when it gives up, and so is `departure`."""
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
    waiting_since: Floats
    """When it came to the lot and asked for a plug; NaN where plugs are not counted."""
    stated: Floats
    """What drivers have entered, car × statement × value, in the order of entry. It is NaN where they gave nothing."""

    def __len__(self) -> int:
        return len(self.arrival)

    @property
    def need_kwh(self) -> Floats:
        """Each car's requested energy, capped at what its charging rate can deliver during its stay."""
        return np.minimum(self.asked_kwh, self.rate_kw * (self.departure - self.arrival))

    @property
    def came(self) -> Floats:
        """When each car reached the lot, whether or not it found a plug then."""
        return np.fmin(self.waiting_since, self.arrival)

    @property
    def turned_away(self) -> Bools:
        """Whether each car left without getting a plug."""
        return np.asarray((self.departure == self.arrival) & (self.waiting_since <= self.arrival))

    def stated_by(self, hours: Floats | float) -> tuple[Floats, Floats]:
        """The latest departure and energy that each driver had entered by this time; NaN where there is none."""
        latest = np.full((len(self), 3), np.nan)
        for entry in self.stated.swapaxes(0, 1):
            np.copyto(latest, entry, where=(entry[:, ENTERED] <= hours + 1e-9)[:, None] & ~np.isnan(entry))
        return latest[:, DEPARTURE], latest[:, ENERGY]

    def take(self, rows: Ints | Bools) -> "Cars":
        """The cars at these indices, or those of a mask."""
        return Cars(**{name: column[rows] for name, column in vars(self).items()})

    def later(self, hours: float) -> "Cars":
        """The same cars, with all their times shifted by `hours`."""
        return self.retimed(lambda times: times + hours)

    def retimed(self, convert: Callable[[Floats], Floats]) -> "Cars":
        """The same cars, with all their times converted."""
        stated = self.stated
        if stated.size:
            stated = np.dstack([convert(stated[:, :, :ENERGY]), stated[:, :, ENERGY]])
        return replace(
            self,
            arrival=convert(self.arrival),
            departure=convert(self.departure),
            declared_departure=convert(self.declared_departure),
            waiting_since=convert(self.waiting_since),
            stated=stated,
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
        if columns["stated"].ndim == 1:
            columns["stated"] = nothing_stated(len(lists["arrival"]))
        return Cars(**columns)

    @staticmethod
    def joined(groups: Sequence["Cars"]) -> "Cars":
        """Several groups of cars, concatenated."""
        most = max(group.stated.shape[1] for group in groups)
        columns: list[dict[str, Any]] = [vars(group) | {"stated": _padded(group.stated, most)} for group in groups]
        return Cars(**{name: np.concatenate([group[name] for group in columns]) for name in columns[0]})


def nothing_stated(cars: int) -> Floats:
    """The statements of drivers who make none."""
    return np.empty((cars, 0, 3))


def stated_once(entered: Floats, departure: Floats, energy_kwh: Floats) -> Floats:
    """The statements of drivers who make one each."""
    return np.column_stack([entered, departure, energy_kwh])[:, None]


def _padded(stated: Floats, count: int) -> Floats:
    lacking = count - stated.shape[1]
    return np.pad(stated, ((0, 0), (0, lacking), (0, 0)), constant_values=np.nan) if lacking else stated
