"""Find the time zone of a file's timestamps, and convert between wall-clock time and UTC."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ...basics.arrays import Bools, Floats
from ...basics.errors import nearest
from ..context import ReadContext
from ..messages import listed, option, quoted
from ..tabular.cell_parsers import normalize, parse_utc_offset
from ..tabular.headers import zone_in_preamble
from ..tabular.table import Column, TextTable
from .time_fields import TimeField, WallTimes, zone_column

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
class LocalClock:
    """Local time, defined by a time zone or by the UTC offsets that a file gives at some instants."""

    zone: tzinfo | None = None
    instants: Floats | None = None
    offsets: Floats | None = None

    @property
    def name(self) -> str | None:
        """The zone's name, in the form that the `timezone` option takes."""
        return str(self.zone) if self.zone else None

    def offset_at(self, utc: Floats) -> Floats:
        """The UTC offset at each instant, in seconds."""
        if self.zone:
            return _seconds(_index(utc).tz_localize("UTC").tz_convert(self.zone)) - utc
        assert self.instants is not None and self.offsets is not None
        order = np.argsort(self.instants, kind="stable")[: np.isfinite(self.instants).sum()]
        halfway = (self.instants[order][1:] + self.instants[order][:-1]) / 2
        return self.offsets[order][np.searchsorted(halfway, utc, side="right")]


def to_utc(zone: tzinfo, wall: Floats, fold: Bools) -> Floats:
    """Convert wall-clock times to UTC; NaN for one that the clocks skip. `fold` picks the later of a repeated time."""
    return _seconds(_index(wall).tz_localize(zone, ambiguous=~fold, nonexistent="NaT").tz_convert("UTC"))


def _index(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]"))


def _seconds(index: pd.DatetimeIndex) -> Floats:
    return np.asarray((index.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}


def find_zone(context: ReadContext, name: str, where: str) -> tzinfo:
    """The zone with a name such as Europe/Oslo or an offset such as UTC-5. `where` is its origin, for the error."""
    if known := _zone_names().get(normalize(name)):
        return ZoneInfo(known)
    if not math.isnan(offset := parse_utc_offset(normalize(name))):
        return timezone(timedelta(seconds=offset))
    cities = [zone for plain, zone in _zone_names().items() if plain.endswith("/" + normalize(name).replace(" ", "_"))]
    hint = nearest(cities[0] if cities else name, _zone_names().values())
    hint = hint if hint.startswith("Did") else "Write a name like America/New_York, or an offset like UTC-5."
    raise context.error(f"{name!r} in {where} is not a time zone. {hint}")


@dataclass(frozen=True)
class StatedZones:
    """What a file and its options state about the time zone of one time field."""

    offsets: Floats | None
    """The UTC offset of each timestamp as written, if all have one."""
    written_in: tzinfo | None
    """Otherwise, the zone in which the timestamps are written."""
    local: tzinfo | None
    """The zone whose days and hours the result uses."""
    local_offsets: Floats | None
    """Otherwise, the UTC offset of local time in each row."""

    def clock(self, utc: Floats) -> LocalClock | None:
        """The local clock, given each row's UTC instant. None if nothing is known about it."""
        offsets = self.offsets if self.local_offsets is None else self.local_offsets
        if self.local or offsets is None:
            return LocalClock(zone) if (zone := self.local or self.written_in) else None
        return LocalClock(None, utc, offsets)


def stated_zones(table: TextTable, field: TimeField, times: WallTimes) -> StatedZones:
    """The zones of a time field. An input that is being aligned with another takes that one's local zone."""
    zones, target = _zones_of_file(table, field, times), table.source.converted_to
    return replace(zones, local=find_zone(table.context, target, "another file")) if target else zones


def _zones_of_file(table: TextTable, field: TimeField, times: WallTimes) -> StatedZones:
    """Use the first that applies: the options, offsets in the cells, a column of zones, or the column's name."""
    context, source = table.context, table.source
    local = find_zone(context, source.timezone, option("timezone")) if source.timezone else None
    labels = None
    if column := zone_column(table, field):
        if "/" in "".join(column.sample):
            site = _site_zone(table, column)
            if not (source.written_in or times.zone) and np.isnan(times.offset).any():
                return StatedZones(None, site, local, None)
            local = local or site
        elif np.isnan(labels := column.parsed(parse_utc_offset)).any():
            context.note(f"Column {quoted(column.name)} does not give every row a time zone, and is left aside.")
            labels = None
    if source.written_in:
        return StatedZones(None, find_zone(context, source.written_in, option("written_in")), local, labels)
    if not np.isnan(times.offset).any():
        if not local and (np.ptp(times.offset) > 2 * 3600 or not _pieces_share_a_zone(table, times)):
            raise context.error(f"the stamps are in several time zones. Set {option('timezone')} to the local one.")
        return StatedZones(times.offset, None, local, labels)
    if times.zone:
        return StatedZones(None, find_zone(context, times.zone, str(field)), local, labels)
    if labels is None and np.isnan(times.offset).all() and (stated := zone_in_preamble(table.preamble)):
        context.note(f"The text above the table puts its times in {stated}. If not, set {option('written_in')}.")
        return StatedZones(None, find_zone(context, stated, "the title"), local, None)
    if not np.isnan(times.offset).all():
        problem = f"has no time zone, though other stamps do. Add it, or set {option('written_in')}."
        table.refuse(np.isnan(times.offset), table[field.time_of_day or field.date], problem)
    return StatedZones(labels, local, local, None)


def _pieces_share_a_zone(table: TextTable, times: WallTimes) -> bool:
    """Whether the offsets of all pieces are those of one zone, and not, say, UTC in some and +01:00 in others."""
    _, starts, counts = np.unique(table.pieces, return_index=True, return_counts=True)
    middles = starts + counts // 2
    offsets = times.offset[middles]
    return not np.ptp(offsets) or zone_with_offsets(times.wall[middles] - offsets, offsets) is not None


def zone_with_offsets(utc: Floats, offsets: Floats) -> str | None:
    """The name of a time zone that has these UTC offsets at these instants."""
    if not np.ptp(offsets):
        return str(timezone(timedelta(seconds=offsets[0])))
    names = (*USUAL_ZONES, *_zone_names().values())
    return next((name for name in names if (LocalClock(ZoneInfo(name)).offset_at(utc) == offsets).all()), None)


def _site_zone(table: TextTable, column: Column) -> tzinfo:
    names = sorted({name for name in column.distinct if "/" in name and normalize(name) != "n/a"})
    if len(names) > 1:
        raise table.context.error(f"it spans the time zones {listed(names)}. Set {option('select')} to one site.")
    return find_zone(table.context, names[0], f"column {quoted(column.name)}")


def note_if_utc(context: ReadContext, offsets: Floats) -> None:
    """Add a note if days are counted in UTC because no local zone is known."""
    if not (context.source.timezone or context.source.converted_to or offsets.any()):
        context.note(f"Days and hours are those of UTC. For local ones, set {option('timezone')}.")
