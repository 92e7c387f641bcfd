"""Bring dated inputs onto one clock, so that the hours which are paired are the same instants."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError
from ..settings.sources import Source
from .clocks import Clock, find_zone, zone_with
from .hourly import HourlySeries
from .reading import Reading, option
from .sessions import SessionLog
from .spelling import DAY, HOUR


@dataclass(frozen=True, eq=False)
class Dated:
    """What an input shows of its calendar and its clock."""

    source: Source
    days: frozenset[date]
    """The dates on which it meets other inputs. Cars that are resampled have none."""
    offsets: Mapping[date, float] | None
    """Seconds ahead of UTC by day, if it has a time zone."""
    zone: str | None
    hours: Mapping[date, int] = field(default_factory=dict)
    """The length of each complete day of a series."""
    prices: bool = False

    @classmethod
    def of_series(cls, source: Source, series: HourlySeries) -> Self:
        """Load or prices."""
        starts = series.values.index.to_numpy()
        days = starts.astype("datetime64[D]")
        clock = (starts - days) / np.timedelta64(1, "h")
        offsets = None if series.utc_offset_s is None else _by_day(days.tolist(), clock, series.utc_offset_s)
        hours = {day: len(values.clock) for day, values in series.days().items()}
        return cls(source, frozenset(days.tolist()), offsets, series.zone, hours, series.values.name == "price")

    @classmethod
    def of_log(cls, source: Source, log: SessionLog, *, replayed: bool) -> Self:
        """A charging log with dates."""
        days = log.cars["date"].tolist()
        offsets = None if log.utc_offset_s is None else _by_day(days, log.cars["arrival"], log.utc_offset_s[:, 0])
        return cls(source, frozenset(days if replayed else ()), offsets, log.zone)

    @property
    def in_utc(self) -> bool:
        """Whether its days are those of UTC, and not those of a place such as London in winter."""
        place = "/" in (self.zone or "").removeprefix("Etc/")
        return self.offsets is not None and not place and not any(self.offsets.values())

    @property
    def local(self) -> bool:
        """Whether it is known to keep some local time."""
        return self.offsets is not None and not self.in_utc


def _by_day(days: Iterable[date], clock: Iterable[float], offsets: Iterable[float]) -> dict[date, float]:
    """Each day's offset from UTC, taken from the hours in which no clock changes if there are any."""
    rows = list(zip(days, clock, offsets, strict=True))
    return {day: float(offset) for day, _, offset in [row for row in rows if 4 <= row[1] < 22] or rows}


def leader(first: Dated, others: Sequence[Dated]) -> Dated:
    """The input whose clock counts on the first one's days: that one, unless it leaves its local time open."""
    if first.source.timezone or first.local:
        return first
    meeting = [other for other in others if other.days & first.days]
    local = [other for other in meeting if other.local and other.source.timezone]
    if not local and first.offsets is None:
        for other in meeting:
            _refuse_unzoned_and_utc(first, other)
        local = [other for other in meeting if other.local]
    for other in local[1:]:
        if _differs(local[0], other):
            raise InputError(
                f"{local[0].source.name} and {other.source.name} are in different time zones, and {first.source.name} "
                f"does not say which is the local one. Set its {option('timezone')}."
            )
    return replace(local[0], days=first.days) if local else first


def on_clock_of(lead: Dated, other: Dated, note: Callable[[str], None]) -> Source:
    """The other input's source, converted if need be.

    One that shares no date with the lead only lends its daily pattern, and keeps its own local hours if it has any.
    """
    name, lead_name = other.source.name, lead.source.name
    if other.source == lead.source or not (other.days & lead.days or other.in_utc):
        return other.source
    _refuse_unzoned_and_utc(lead, other)
    if other.offsets is None or lead.offsets is None:
        _check_clock_changes(lead, other, note)
        if lead.offsets is not None:
            note(f"{name} names no time zone, and is taken to keep that of {lead_name}.")
    elif _differs(lead, other):
        note(f"{name} is converted to the time zone of {lead_name}.")
        return other.source.converted(_zone_of(lead))
    return other.source


def check_one_calendar(leads: Mapping[str, Dated], note: Callable[[str], None]) -> None:
    """Refuse nodes, given by name with their leading inputs, whose shared days are not the same hours."""
    earlier: dict[Source, tuple[str, Dated]] = {}
    for name, lead in leads.items():
        for other_name, other in earlier.values() if lead.source not in earlier else ():
            if not lead.days & other.days:
                continue
            _refuse_unzoned_and_utc(other, lead)
            if lead.offsets is None or other.offsets is None:
                _check_clock_changes(other, lead, note)
            elif _differs(other, lead):
                raise InputError(
                    f"Nodes {other_name} and {name} are in different time zones, but share one calendar. "
                    f"Give {other.source.name} and {lead.source.name} the same `timezone`."
                )
        earlier.setdefault(lead.source, (name, lead))


def clock_changes(dated: Dated, days: Sequence[date]) -> dict[date, Ints]:
    """The clock hours of those days on which an input's clocks change, if its time zone is known."""
    if not (dated.offsets and (name := dated.zone or zone_with(*_noons(dated.offsets)))):
        return {}
    numbers = np.array(days, "datetime64[D]").astype(np.int64)
    clock = Clock(find_zone(Reading(dated.source), name, "the file"))
    utc = np.arange((numbers[0] - 1) * DAY, (numbers[-1] + 2) * DAY, HOUR, dtype=float)
    day, hour = np.divmod(((utc + clock.offset_at(utc)) // HOUR).astype(np.int64), 24)
    starts, ends = np.searchsorted(day, [numbers, numbers + 1])
    return {
        one: hour[start:end] for one, start, end in zip(days, starts, ends, strict=True) if abs(end - start - 24) == 1
    }


def _refuse_unzoned_and_utc(one: Dated, other: Dated) -> None:
    for unzoned, utc in ((one, other), (other, one)):
        if unzoned.offsets is None and utc.in_utc:
            raise InputError(
                f"{unzoned.source.name} names no time zone and {utc.source.name} is in UTC, so their hours cannot be "
                f"matched. Set {option('timezone')} to the zone of {unzoned.source.name}, such as Europe/Berlin or UTC."
            )


def _check_clock_changes(lead: Dated, other: Dated, note: Callable[[str], None]) -> None:
    """Where one of two series has no zone, days of different lengths show that they keep different clocks."""
    odd = [day for day, hours in other.hours.items() if lead.hours.get(day, hours) != hours]
    if not odd:
        return
    unzoned = other if other.offsets is None else lead
    problem = (
        f"{odd[0]} has {lead.hours[odd[0]]} hours in {lead.source.name}, but {other.hours[odd[0]]} in "
        f"{other.source.name}. Set {option('written_in')} to the clock that each keeps, such as UTC, UTC-5 or "
        "America/Chicago."
    )
    if unzoned.prices or unzoned.hours[odd[0]] != 24:
        raise InputError(f"The files keep different clocks: {problem}")
    # Loads are often tidied to 24 hours a day, and are in local time all the same.
    note(f"Warning: the files may keep different clocks. {problem}")


def _differs(lead: Dated, other: Dated) -> bool:
    """Whether an input is on another clock than the lead. Both have time zones."""
    assert lead.offsets is not None and other.offsets is not None
    if lead.zone:
        noons, offsets = _noons(other.offsets)
        return bool((Clock(find_zone(Reading(lead.source), lead.zone, "the file")).offset_at(noons) != offsets).any())
    shared = lead.offsets.keys() & other.offsets.keys()
    return any(lead.offsets[day] != other.offsets[day] for day in shared) if shared else lead.in_utc != other.in_utc


def _noons(offsets: Mapping[date, float]) -> tuple[Floats, Floats]:
    """The instant of each day's noon, and the offset then."""
    seconds = np.array(list(offsets.values()))
    return np.array(list(offsets), "datetime64[s]").astype(np.int64) + DAY / 2 - seconds, seconds


def _zone_of(lead: Dated) -> str:
    """The lead's zone, or one with the offsets that its stamps have."""
    assert lead.offsets
    if zone := lead.zone or zone_with(*_noons(lead.offsets)):
        return zone
    raise InputError(f"{lead.source.name} has offsets from UTC that no time zone has. Set its {option('timezone')}.")
