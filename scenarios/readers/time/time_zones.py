"""Align the dated inputs of a scenario to one time zone, so that hours which are paired are the same instants."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...settings.sources import Source
from ..context import ReadContext
from ..messages import option
from ..series.reader import HourlySeries
from ..sessions.reader import SessionLog
from ..tabular.cell_parsers import DAY, HOUR
from .clocks import LocalClock, find_zone, zone_with_offsets


@dataclass(frozen=True, eq=False)
class InputCalendar:
    """The dates and the time zone of one input."""

    source: Source
    days: frozenset[date]
    """The dates used to align this input with the others. Empty for a charging log that is resampled."""
    offsets: Mapping[date, float] | None
    """Each day's UTC offset in seconds; None if the input has no time zone."""
    zone: str | None
    hours: Mapping[date, int] = field(default_factory=dict)
    """The number of hours in each complete day of a series."""
    is_prices: bool = False

    @classmethod
    def of_series(cls, source: Source, series: HourlySeries) -> Self:
        """The calendar of a series of load, prices or solar output."""
        starts = series.values.index.to_numpy()
        days = starts.astype("datetime64[D]")
        clock = (starts - days) / np.timedelta64(1, "h")
        offsets = None if series.utc_offset_s is None else _by_day(days.tolist(), clock, series.utc_offset_s)
        hours = {day: len(values.clock) for day, values in series.days().items()}
        return cls(source, frozenset(days.tolist()), offsets, series.zone, hours, series.values.name == "price")

    @classmethod
    def of_log(cls, source: Source, log: SessionLog, *, replayed: bool) -> Self:
        """The calendar of a charging log that has dates."""
        days = log.cars["date"].tolist()
        offsets = None if log.utc_offset_s is None else _by_day(days, log.cars["arrival"], log.utc_offset_s[:, 0])
        return cls(source, frozenset(days if replayed else ()), offsets, log.zone)

    @property
    def in_utc(self) -> bool:
        """Whether its days are UTC days. Those of a place that happens to be on UTC, as London in winter, are not."""
        place = "/" in (self.zone or "").removeprefix("Etc/")
        return self.offsets is not None and not place and not any(self.offsets.values())

    @property
    def local(self) -> bool:
        """Whether it is known to be in some local time."""
        return self.offsets is not None and not self.in_utc


def _by_day(days: Iterable[date], clock: Iterable[float], offsets: Iterable[float]) -> dict[date, float]:
    """Each day's UTC offset, taken between 4:00 and 22:00 if possible, when no clock changes."""
    rows = list(zip(days, clock, offsets, strict=True))
    return {day: float(offset) for day, _, offset in [row for row in rows if 4 <= row[1] < 22] or rows}


def reference_calendar(first: InputCalendar, others: Sequence[InputCalendar]) -> InputCalendar:
    """The calendar that the others are aligned to: `first`, or another's if `first` does not state its local time."""
    if first.source.timezone or first.local:
        return first
    overlapping = [other for other in others if other.days & first.days]
    local = [other for other in overlapping if other.local and other.source.timezone]
    if not local and first.offsets is None:
        for other in overlapping:
            _refuse_unzoned_and_utc(first, other)
        local = [other for other in overlapping if other.local]
    for other in local[1:]:
        if _zones_differ(local[0], other):
            raise InputError(
                f"{local[0].source.name} and {other.source.name} are in different time zones, and {first.source.name} "
                f"does not say which is the local one. Set its {option('timezone')}."
            )
    return replace(local[0], days=first.days) if local else first


def aligned_source(reference: InputCalendar, other: InputCalendar, note: Callable[[str], None]) -> Source:
    """The source of `other`, set to be converted to the reference's time zone if the two differ.

    An input that shares no date with the reference supplies only a daily pattern, and keeps any local time of its own.
    """
    name, reference_name = other.source.name, reference.source.name
    if other.source == reference.source or not (other.days & reference.days or other.in_utc):
        return other.source
    _refuse_unzoned_and_utc(reference, other)
    if other.offsets is None or reference.offsets is None:
        _check_clock_changes(reference, other, note)
        if reference.offsets is not None:
            note(f"{name} names no time zone, and is taken to keep that of {reference_name}.")
    elif _zones_differ(reference, other):
        note(f"{name} is converted to the time zone of {reference_name}.")
        return other.source.converted(_zone_of(reference))
    return other.source


def check_one_calendar(references: Mapping[str, InputCalendar], note: Callable[[str], None]) -> None:
    """Refuse nodes that share dates but not a time zone. `references` has each node's reference calendar by name."""
    earlier: dict[Source, tuple[str, InputCalendar]] = {}
    for name, reference in references.items():
        for other_name, other in earlier.values() if reference.source not in earlier else ():
            if not reference.days & other.days:
                continue
            _refuse_unzoned_and_utc(other, reference)
            if reference.offsets is None or other.offsets is None:
                _check_clock_changes(other, reference, note)
            elif _zones_differ(other, reference):
                raise InputError(
                    f"Nodes {other_name} and {name} are in different time zones, but share one calendar. "
                    f"Give {other.source.name} and {reference.source.name} the same `timezone`."
                )
        earlier.setdefault(reference.source, (name, reference))


def clock_changes(calendar: InputCalendar, days: Sequence[date]) -> dict[date, Ints]:
    """For each of `days` on which the clocks change, its 23 or 25 clock hours. Empty if the time zone is unknown."""
    if not (calendar.offsets and (name := calendar.zone or zone_with_offsets(*_noons(calendar.offsets)))):
        return {}
    numbers = np.array(days, "datetime64[D]").astype(np.int64)
    utc = np.arange((numbers[0] - 1) * DAY, (numbers[-1] + 2) * DAY, HOUR, dtype=float)
    day, hour = np.divmod(((utc + _clock(calendar, name).offset_at(utc)) // HOUR).astype(np.int64), 24)
    starts, ends = np.searchsorted(day, [numbers, numbers + 1])
    return {
        when: hour[start:end] for when, start, end in zip(days, starts, ends, strict=True) if abs(end - start - 24) == 1
    }


def _refuse_unzoned_and_utc(one: InputCalendar, other: InputCalendar) -> None:
    for unzoned, utc in ((one, other), (other, one)):
        if unzoned.offsets is None and utc.in_utc:
            raise InputError(
                f"{unzoned.source.name} names no time zone and {utc.source.name} is in UTC, so their hours cannot be "
                f"matched. Set {option('timezone')} to the zone of {unzoned.source.name}, such as Europe/Berlin or UTC."
            )


def _check_clock_changes(reference: InputCalendar, other: InputCalendar, note: Callable[[str], None]) -> None:
    """Compare two series of which one has no time zone. A day of different lengths shows that their clocks differ."""
    odd = [day for day, hours in other.hours.items() if reference.hours.get(day, hours) != hours]
    if not odd:
        return
    unzoned = other if other.offsets is None else reference
    problem = (
        f"{odd[0]} has {reference.hours[odd[0]]} hours in {reference.source.name}, but {other.hours[odd[0]]} in "
        f"{other.source.name}. Set {option('written_in')} to the clock that each keeps, such as UTC, UTC-5 or "
        "America/Chicago."
    )
    if unzoned.is_prices or unzoned.hours[odd[0]] != 24:
        raise InputError(f"The files keep different clocks: {problem}")
    # Loads are often normalised to 24 hours a day, and are in local time all the same.
    note(f"Warning: the files may keep different clocks. {problem}")


def _zones_differ(reference: InputCalendar, other: InputCalendar) -> bool:
    """Whether an input's UTC offsets differ from the reference's. Both must have a time zone."""
    assert reference.offsets is not None and other.offsets is not None
    if reference.zone:
        noons, offsets = _noons(other.offsets)
        return bool((_clock(reference, reference.zone).offset_at(noons) != offsets).any())
    if shared := reference.offsets.keys() & other.offsets.keys():
        return any(reference.offsets[day] != other.offsets[day] for day in shared)
    return reference.in_utc != other.in_utc


def _clock(calendar: InputCalendar, zone: str) -> LocalClock:
    return LocalClock(find_zone(ReadContext(calendar.source), zone, "the file"))


def _noons(offsets: Mapping[date, float]) -> tuple[Floats, Floats]:
    """The UTC instant of each day's local noon, and the UTC offset then."""
    seconds = np.array(list(offsets.values()))
    return np.array(list(offsets), "datetime64[s]").astype(np.int64) + DAY / 2 - seconds, seconds


def _zone_of(calendar: InputCalendar) -> str:
    """The name of an input's time zone, or of any zone that has the same UTC offsets."""
    assert calendar.offsets
    if zone := calendar.zone or zone_with_offsets(*_noons(calendar.offsets)):
        return zone
    name = calendar.source.name
    raise InputError(f"{name} has offsets from UTC that no time zone has. Set its {option('timezone')}.")
