"""An hourly series on a local calendar, whose days have 23, 24 or 25 hours."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.timeline import CalendarDay

AVERAGED_NOTE_ENDING = "-minute values to hours."
"""The end of the note which says that short intervals were averaged."""


@dataclass(frozen=True)
class HourlySeries:
    """Load or solar output in MW, or prices per MWh, hour by hour."""

    values: "pd.Series[float]"
    """The values in time order, indexed by the local wall-clock time at which each hour begins."""
    notes: tuple[str, ...]
    """What was understood, repaired and dropped, one line each."""
    complete: tuple[date, ...]
    """The days that have all their hours."""
    utc_offset_s: Ints | None = None
    """Each hour's UTC offset in seconds, if the file or its options give one."""
    zone: str | None = None
    """The name of the time zone with those offsets, if it is known."""
    currency: str | None = None
    """The currency of prices, if the file names it."""
    within: Floats | None = None
    """The sub-hourly values, hour × 2, 4 or 12, if the file has shorter intervals. They average to `values`."""
    rated_mw: float | None = None
    """The DC size of the PV system, if this is solar output from PVWatts or PVGIS."""
    typical: bool = False
    """Whether the file is a typical year, whose dates have no year."""
    left_out: tuple[date, ...] = ()
    """The days that were dropped for a gap, or that were asked for and lie beyond the file."""
    filled_hours: int = 0
    """How many hours were interpolated, or averaged over only a part of the hour."""
    missing_hours: int = 0
    """How many hours are missing within the days that were kept."""
    assumed_unit: str = ""
    """The unit that was assumed, if the file states none."""

    @property
    def in_standard_time(self) -> bool:
        """Whether it is a typical year from PVWatts, which keeps standard time throughout."""
        return self.typical and self.rated_mw is not None

    def notes_at(self, per_hour: int) -> tuple[str, ...]:
        """The notes, worded for a simulation with `per_hour` steps an hour."""
        if self.within is None or per_hour == 1:
            return self.notes
        minutes = 60 // min(per_hour, self.within.shape[1])
        in_steps = f"Its values are used by the {minutes} minutes. One that is missing takes the mean of its hour."
        return tuple(in_steps if note.endswith(AVERAGED_NOTE_ENDING) else note for note in self.notes)

    def days(self, *, partial: bool = False) -> dict[date, CalendarDay]:
        """The complete local days in order; with `partial`, the incomplete ones too."""
        hours = self.values.index.to_numpy().astype("datetime64[h]").astype(np.int64)
        values = np.asarray(self.values, np.float64)
        dates = np.unique(hours // 24).astype("datetime64[D]").tolist() if partial else self.complete
        wanted = np.array(dates, "datetime64[D]").astype(np.int64)
        starts, ends = np.searchsorted(hours // 24, [wanted, wanted + 1])
        within = self.within
        return {
            day: CalendarDay(values[span], hours[span] % 24, None if within is None else within[span].ravel())
            for day, span in zip(dates, map(slice, starts, ends), strict=True)
        }


def shared_hours(one: HourlySeries, other: HourlySeries, names: str) -> tuple[Floats, Floats, Ints]:
    """The values of two aligned series, and their clock hours, on the complete days of both. `names` is for errors."""
    other_days = other.days()
    pairs = [(day, other_days[when]) for when, day in one.days().items() if when in other_days]
    pairs = [(day, other_day) for day, other_day in pairs if len(day.clock) == len(other_day.clock)]
    if not pairs:
        raise InputError(f"{names} have no complete day in common. Download the same days of both.")
    values, other_values = (np.concatenate([day.values for day in days]) for days in zip(*pairs, strict=True))
    return values, other_values, np.concatenate([day.clock for day, _ in pairs])
