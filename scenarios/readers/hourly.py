"""An hourly series on a local calendar, whose days have 23, 24 or 25 hours."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError
from ..basics.timeline import CalendarDay


@dataclass(frozen=True)
class HourlySeries:
    """Load in MW, or prices per MWh, hour by hour."""

    values: "pd.Series[float]"
    """The values in the order in which the hours pass, by the local clock time at which each hour begins."""
    notes: tuple[str, ...]
    """What was understood, repaired and dropped, a line each."""
    complete: tuple[date, ...]
    """The days of which every hour is there. Only the first and the last day of a series can lack some."""
    utc_offset_s: Ints | None = None
    """Local time minus UTC in each hour, seconds, where the file or its options tell."""
    zone: str | None = None
    """The time zone of those offsets, where it has a name."""
    currency: str | None = None
    """The currency of prices, where the file names it."""

    def days(self) -> dict[date, CalendarDay]:
        """The complete local days, in order."""
        hours = self.values.index.to_numpy().astype("datetime64[h]").astype(np.int64)
        values = np.asarray(self.values, np.float64)
        wanted = np.array(self.complete, "datetime64[D]").astype(np.int64)
        starts, ends = np.searchsorted(hours // 24, [wanted, wanted + 1])
        return {
            day: CalendarDay(values[start:end], hours[start:end] % 24)
            for day, start, end in zip(self.complete, starts, ends, strict=True)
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
