"""The units' recent starts and stops, which minimum up and down times carry into later hours and across midnight."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from .search import WHOLE
from .units import InitialState, Units

LONG_AGO = -1e9


class Switches(NamedTuple):
    """A list of starts or stops. A relaxed commitment switches shares of units."""

    unit: Ints
    minute: Floats
    share: Floats

    def added(self, minute: float, by_unit: Floats) -> "Switches":
        """With each unit's share, if it has one, switched at this minute."""
        if not len(unit := np.flatnonzero(by_unit > 0)):
            return self
        minutes = np.append(self.minute, np.full(len(unit), minute))
        return Switches(np.append(self.unit, unit), minutes, np.append(self.share, by_unit[unit]))

    def only(self, which: Bools) -> "Switches":
        return Switches(self.unit[which], self.minute[which], self.share[which])

    def total(self, count: int) -> Floats:
        """The sum of the shares of each of so many units."""
        return np.asarray(np.bincount(self.unit, self.share, count), float)

    def within(self, hours: Ints, minute: float) -> "Switches":
        """Those that lie less than each unit's `hours` before a minute."""
        return self.only(self.minute + 60 * hours[self.unit] > minute + 1e-6)


_NONE = Switches(np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class UnitHistory:
    """The state of the units. Minutes count from the day's midnight, and arrays are by unit."""

    on: Floats
    above_mw: Floats
    """The latest output above the minimum."""
    off_since: Floats
    """The minute of the last stop; for a unit that is partly off, the mean over its parts."""
    starts: Switches = _NONE
    stops: Switches = _NONE
    orders: Switches = _NONE
    """Starts of fast units that have been ordered, at the minute at which they will take effect."""

    @staticmethod
    def settled(on: Floats, above_mw: Floats) -> "UnitHistory":
        """Units that have been on or off for a long time."""
        return UnitHistory(on, above_mw, np.full(len(on), LONG_AGO))

    def least_on(self, units: Units, minute: float) -> Floats:
        """What the minimum up times keep on at a minute."""
        return np.minimum(self.starts.within(units.min_up, minute).total(len(units)), self.on)

    def most_on(self, units: Units, minute: float) -> Floats:
        """What the minimum down times allow to be on at a minute."""
        return np.maximum(1 - self.stops.within(units.min_down, minute).total(len(units)), self.on)

    def switched(self, units: Units, minute: float, on: Floats) -> "UnitHistory":
        """The history after the units have been switched to `on`. Their output is left as it was."""
        if not (change := np.where(np.abs(on - self.on) > WHOLE, on - self.on, 0.0)).any():
            return self
        stopped, was_off = np.maximum(-change, 0), 1 - self.on
        earlier = np.maximum(self.off_since, minute - 60 * units.cold_after)
        mean = (was_off * earlier + stopped * minute) / np.maximum(was_off + stopped, WHOLE)
        return replace(
            self,
            on=np.where(change != 0, on, self.on),
            off_since=np.where(stopped > 0, mean, self.off_since),
            starts=self.starts.added(minute, change),
            stops=self.stops.added(minute, stopped),
        )

    def after_failure(self, units: Units, minute: float, out: Bools) -> "UnitHistory":
        """The history once the units that are `out` have tripped. That ends their minimum up times and their orders."""
        if not (self.on[out].any() or out[self.orders.unit].any()):
            return self
        return replace(
            self.switched(units, minute, self.on * ~out),
            above_mw=self.above_mw * ~out,
            starts=self.starts.only(~out[self.starts.unit]),
            orders=self.orders.only(~out[self.orders.unit]),
        )

    def next_day(self, units: Units) -> "UnitHistory":
        """The history as the next day begins."""
        kept = self.starts.within(units.min_up, 1440), self.stops.within(units.min_down, 1440), self.orders
        moved = (one._replace(minute=one.minute - 1440) for one in kept)
        return UnitHistory(self.on, self.above_mw, self.off_since - 1440, *moved)

    def initial_state(self, units: Units, hours: int) -> InitialState:
        """The state from which a commitment of so many hours starts at midnight."""
        least, most = (
            np.array([of(units, 60 * hour) for hour in range(hours)]) for of in (self.least_on, self.most_on)
        )
        above_mw = self.above_mw.clip(0, self.on * units.range_mw)
        return InitialState(self.on, above_mw, np.floor(-self.off_since / 60 + 1e-9), least, most)

    def to_data(self) -> dict[str, Any]:
        """As plain data."""
        return {
            name: [part.tolist() for part in value] if isinstance(value, Switches) else value.tolist()
            for name, value in vars(self).items()
        }

    @staticmethod
    def from_data(data: dict[str, Any]) -> "UnitHistory":
        """The reverse of `to_data`."""
        on, above_mw, off_since = (np.array(data[name], float) for name in ("on", "above_mw", "off_since"))
        switches = (
            Switches(np.array(unit, np.int64), np.array(minute, float), np.array(share, float))
            for unit, minute, share in (data[name] for name in ("starts", "stops", "orders"))
        )
        return UnitHistory(on, above_mw, off_since, *switches)
