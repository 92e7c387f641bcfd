"""An hourly series on a local calendar, whose days have 23, 24 or 25 hours."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError
from ..basics.timeline import CalendarDay

TO_HOURS = "-minute values to hours."
"""How the note on short intervals ends."""


@dataclass(frozen=True)
class HourlySeries:
    """Load in MW, or prices per MWh, hour by hour."""

    values: "pd.Series[float]"
    """The values in the order in which the hours pass, by the local clock time at which each hour begins."""
    notes: tuple[str, ...]
    """What was understood, repaired and dropped, a line each."""
    complete: tuple[date, ...]
    """The days of which every hour is there."""
    utc_offset_s: Ints | None = None
    """Local time minus UTC in each hour, seconds, where the file or its options tell."""
    zone: str | None = None
    """The time zone of those offsets, where it has a name."""
    currency: str | None = None
    """The currency of prices, where the file names it."""
    within: Floats | None = None
    """Hour × its 2, 4 or 12 parts, where the file has intervals shorter than an hour. Their mean is the hour's."""
    rated_mw: float | None = None
    """The DC size of the system, where this is solar output from PVWatts or PVGIS."""
    typical: bool = False
    """Whether the file's dates have no year."""
    left_out: tuple[date, ...] = ()
    """The days that were dropped for a gap, or that were asked for and lie beyond the file."""
    filled_hours: int = 0
    """How many hours were interpolated, or averaged over only a part of the hour."""
    missing_hours: int = 0
    """How many hours are lacking within the days that were kept."""
    assumed_unit: str = ""
    """The unit in which the file was read, if that was a guess."""

    @property
    def in_standard_time(self) -> bool:
        """Whether it is a typical year from PVWatts, which keeps standard time throughout."""
        return self.typical and self.rated_mw is not None

    def notes_at(self, per_hour: int) -> tuple[str, ...]:
        """The notes for a use at so many steps an hour."""
        if self.within is None or per_hour == 1:
            return self.notes
        minutes = 60 // min(per_hour, self.within.shape[1])
        return tuple(
            f"Its values are used by the {minutes} minutes. One that is missing takes the mean of its hour."
            if note.endswith(TO_HOURS)
            else note
            for note in self.notes
        )

    def days(self, *, partial: bool = False) -> dict[date, CalendarDay]:
        """The local days in order: those that are complete, or the `partial` ones too."""
        hours = self.values.index.to_numpy().astype("datetime64[h]").astype(np.int64)
        values = np.asarray(self.values, np.float64)
        dates = np.unique(hours // 24).astype("datetime64[D]").tolist() if partial else self.complete
        wanted = np.array(dates, "datetime64[D]").astype(np.int64)
        starts, ends = np.searchsorted(hours // 24, [wanted, wanted + 1])
        within = self.within
        return {
            day: CalendarDay(
                values[start:end], hours[start:end] % 24, None if within is None else within[start:end].ravel()
            )
            for day, start, end in zip(dates, starts, ends, strict=True)
        }


def shared_hours(one: HourlySeries, other: HourlySeries, names: str) -> tuple[Floats, Floats, Ints]:
    """The values of two series on one clock, and their clock hours, on the days of both. `names` is for errors."""
    these, those = one.days(), other.days()
    days = [day for day in these if day in those and len(these[day].clock) == len(those[day].clock)]
    if not days:
        raise InputError(f"{names} have no complete day in common. Download the same days of both.")
    return (
        np.concatenate([these[day].values for day in days]),
        np.concatenate([those[day].values for day in days]),
        np.concatenate([these[day].clock for day in days]),
    )
