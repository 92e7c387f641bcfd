"""Time zones: from the times that a file writes to the order in which they pass, and on to local time."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ..basics.arrays import Bools, Floats
from ..basics.errors import nearest
from .reading import Reading, listed, option, quoted
from .spelling import tidy, utc_offset
from .table import Column, Table
from .times import Times, When, zone_column
from .titles import zone_in_title

# A file that names no zone still shows its clock changes, and they fall on the dates and hours of one of these.
USUAL_ZONES = {
    "America/New_York": "North America",
    "Europe/Brussels": "central Europe",
    "Europe/London": "Britain, Ireland and Portugal",
    "Europe/Athens": "eastern Europe",
    "Australia/Sydney": "south-eastern Australia",
    "Pacific/Auckland": "New Zealand",
}


@dataclass(frozen=True)
class Clock:
    """A clock by its offsets from UTC: those of a time zone, or those that a file gives at some instants."""

    zone: tzinfo | None = None
    instants: Floats | None = None
    offsets: Floats | None = None

    @property
    def name(self) -> str | None:
        """The zone's name, as `timezone` takes it."""
        return str(self.zone) if self.zone else None

    def offset_at(self, utc: Floats) -> Floats:
        """Seconds ahead of UTC at each instant."""
        if self.zone:
            return _seconds(_index(utc).tz_localize("UTC").tz_convert(self.zone)) - utc
        assert self.instants is not None and self.offsets is not None
        order = np.argsort(self.instants, kind="stable")[: np.isfinite(self.instants).sum()]
        halfway = (self.instants[order][1:] + self.instants[order][:-1]) / 2
        return self.offsets[order][np.searchsorted(halfway, utc, side="right")]


def to_utc(zone: tzinfo, wall: Floats, again: Bools) -> Floats:
    """The instants of clock times; NaN for one that the clocks skip. `again` picks the later of a repeated time."""
    return _seconds(_index(wall).tz_localize(zone, ambiguous=~again, nonexistent="NaT").tz_convert("UTC"))


def shown(wall: float) -> str:
    """A clock time, for a message."""
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")


def _index(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]"))


def _seconds(index: pd.DatetimeIndex) -> Floats:
    return np.asarray((index.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}


def find_zone(reading: Reading, name: str, where: str) -> tzinfo:
    """The zone with a name such as Europe/Oslo, or with a fixed offset such as UTC-5."""
    if known := _zone_names().get(tidy(name)):
        return ZoneInfo(known)
    if not math.isnan(offset := utc_offset(tidy(name))):
        return timezone(timedelta(seconds=offset))
    cities = [zone for plain, zone in _zone_names().items() if plain.endswith("/" + tidy(name).replace(" ", "_"))]
    hint = nearest(cities[0] if cities else name, _zone_names().values())
    hint = hint if hint.startswith("Did") else "Write a name like America/New_York, or an offset like UTC-5."
    raise reading.fault(f"{name!r} in {where} is not a time zone. {hint}")


@dataclass(frozen=True)
class Zones:
    """What a file and its options say about the clock of one time column."""

    offsets: Floats | None
    """How far each stamp, as written, is ahead of UTC, where all are labelled."""
    written: tzinfo | None
    """Failing that, the zone in which the stamps are written."""
    local: tzinfo | None
    """The zone whose days count."""
    labels: Floats | None
    """Failing that, how far local time is ahead of UTC in each row."""

    def clock(self, utc: Floats) -> Clock | None:
        """The local clock, given each row's instant; None if nothing is known about it."""
        offsets = self.offsets if self.labels is None else self.labels
        if self.local or offsets is None:
            return Clock(zone) if (zone := self.local or self.written) else None
        return Clock(None, utc, offsets)


def find_zones(table: Table, when: When, times: Times) -> Zones:
    """What is known of a time column's clock. An input that has to meet another takes that one's local zone."""
    zones, other = _own_zones(table, when, times), table.reading.source.converted_to
    return replace(zones, local=find_zone(table.reading, other, "another file")) if other else zones


def _own_zones(table: Table, when: When, times: Times) -> Zones:
    """Weigh the options against the labels in the cells, a column of zones and the column's name, in that order."""
    reading, source = table.reading, table.reading.source
    local = find_zone(reading, source.timezone, option("timezone")) if source.timezone else None
    labels = None
    if column := zone_column(table, when):
        if "/" in "".join(column.sample):
            site = _site_zone(table, column)
            if not (source.written_in or times.zone) and np.isnan(times.offset).any():
                return Zones(None, site, local, None)
            local = local or site
        elif np.isnan(labels := column.parsed(utc_offset)).any():
            reading.note(f"Column {quoted(column.name)} does not give every row a time zone, and is left aside.")
            labels = None
    if source.written_in:
        return Zones(None, find_zone(reading, source.written_in, option("written_in")), local, labels)
    if not np.isnan(times.offset).any():
        if not local and (np.ptp(times.offset) > 2 * 3600 or not _pieces_share_a_zone(table, times)):
            raise reading.fault(f"the stamps are in several time zones. Set {option('timezone')} to the local one.")
        return Zones(times.offset, None, local, labels)
    if times.zone:
        return Zones(None, find_zone(reading, times.zone, str(when)), local, labels)
    if labels is None and np.isnan(times.offset).all() and (stated := zone_in_title(table.title)):
        reading.note(f"The text above the table puts its times in {stated}. If not, set {option('written_in')}.")
        return Zones(None, find_zone(reading, stated, "the title"), local, None)
    if not np.isnan(times.offset).all():
        problem = f"has no time zone, though other stamps do. Add it, or set {option('written_in')}."
        table.refuse(np.isnan(times.offset), table[when.clock or when.date], problem)
    return Zones(labels, local, local, None)


def _pieces_share_a_zone(table: Table, times: Times) -> bool:
    """Whether the offsets of all pieces are those of one zone, and not, say, UTC in some and +01:00 in others."""
    _, starts, counts = np.unique(table.pieces, return_index=True, return_counts=True)
    middles = starts + counts // 2
    offsets = times.offset[middles]
    return not np.ptp(offsets) or zone_with(times.wall[middles] - offsets, offsets) is not None


def zone_with(utc: Floats, offsets: Floats) -> str | None:
    """The name of a zone that has these offsets at these instants."""
    if not np.ptp(offsets):
        return str(timezone(timedelta(seconds=offsets[0])))
    names = (*USUAL_ZONES, *_zone_names().values())
    return next((name for name in names if (Clock(ZoneInfo(name)).offset_at(utc) == offsets).all()), None)


def _site_zone(table: Table, column: Column) -> tzinfo:
    names = sorted({name for name in column.distinct if "/" in name and tidy(name) != "n/a"})
    if len(names) > 1:
        raise table.reading.fault(f"it spans the time zones {listed(names)}. Set {option('select')} to one site.")
    return find_zone(table.reading, names[0], f"column {quoted(column.name)}")


def note_if_utc(reading: Reading, offsets: Floats) -> None:
    """Say so if days are counted in UTC for want of anything better."""
    if not (reading.source.timezone or reading.source.converted_to or offsets.any()):
        reading.note(f"Days and hours are those of UTC. For local ones, set {option('timezone')}.")
