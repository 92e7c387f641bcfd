"""Read a series of load, prices or solar output."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..basics.arrays import Floats
from ..settings.sources import Source
from .clocks import note_if_utc, shown
from .hourly import HourlySeries
from .joining import read_table
from .layouts import as_rows_of_times
from .meters.channels import Channel, channel_columns, channel_labels, check_single_channel, netted, side_by_side
from .meters.directions import IMPORT
from .placing import Timeline, place
from .quantities import numbers, stated_currency
from .reading import Reading, counted, listed, option, quoted
from .repairs import Hours, averaged, bridged, whole_days, without_fillers
from .scales import Scale, check_prices, scale_of
from .selection import Kind, select_terms, single_series
from .spelling import DAY, HOUR, tidy
from .sunlight import as_output, rated_mw
from .table import Table, without_footer
from .times import When, find_times, holds_dates, named_zone, read_stamp, read_times, refuse_unread_dates
from .typical import NO_YEAR, check_weekends
from .values import value_column


def read_series(source: Source, kind: Kind) -> HourlySeries:
    """Read load or solar output in MW, or prices per MWh, as hourly values on the local calendar."""
    reading = Reading(source)
    table = read_table(reading, partial(as_rows_of_times, kind=kind))
    tool, size_mw = (rated_mw(table) if kind == "solar" else None) or ("", None)
    if size_mw and reading.typical:
        reading.source = source.model_copy(update={"timezone": None})  # its year keeps standard time throughout
        reading.notes[:] = [note for note in reading.notes if not note.startswith(NO_YEAR)]
    if size_mw:
        reading.note(f"It is {'a typical year ' * reading.typical}from {tool}, of a system of {1000 * size_mw:g} kW.")
    found = find_times(table)
    whens = _time_columns(table, found)
    table = without_footer(table, table[whens[0].date], read_stamp)
    timing = {name for when in (*found, *whens) for name in when.names}
    others = [column for column in table.columns if column.name not in timing and not holds_dates(column)]
    terms, times = select_terms(table), [name for when in whens for name in when.names]
    channels = channel_columns(table, others, terms) if kind == "load" else None
    label = None if kind == "prices" or channels else channel_labels(table, others)
    column, terms = (
        (channels[0].column, terms) if channels else value_column(table, "load" if label else kind, others, terms)
    )
    parts = single_series(table, kind, [*times, label.name] if label else times, column.name, terms)

    read, assumed = {}, ""
    for name, part in parts.items():
        own = [one._replace(column=part[one.column.name]) for one in channels or [Channel(column, IMPORT)]]
        if label:
            part, own = side_by_side(part, kind, whens, part[column.name], part[label.name])
        values, scale = _values(part, kind, own, prefix := f"{name}: " if name else "")
        read[name] = _hours(part, whens, values, scale, fillers=kind == "load" and len(own) == 1, prefix=prefix)
        assumed = assumed or scale.assumed
    first = next(iter(parts.values()))
    currency = stated_currency(first, first[column.name]) if kind == "prices" else None
    hours = _summed(reading, {name: hours for name, (hours, _) in read.items()})
    if kind == "prices":
        check_prices(reading, hours.values, currency, assumed=bool(assumed))
    if kind == "solar":
        hours = as_output(reading, hours, size_mw)
    keep, days, left_out, missing_hours = whole_days(reading, hours)
    if reading.typical and kind == "load":
        daily = pd.Series(hours.values[keep]).groupby(hours.wall[keep] // DAY).mean()
        check_weekends(reading, daily.index.to_numpy(np.int64), np.asarray(daily, float))
    offsets = (hours.wall - hours.utc)[keep]
    timelines = [timeline for _, timeline in read.values()]
    if zoned := all(timeline.zoned for timeline in timelines):
        note_if_utc(reading, offsets)
    starts = pd.DatetimeIndex(hours.wall[keep].astype(np.int64).astype("datetime64[s]"), name="start")
    reading.note(
        f"{counted(len(starts), 'hour')} from {shown(hours.wall[keep][0])} to {shown(hours.wall[keep][-1])}, "
        f"with {counted(len(days), 'complete day')}."
    )
    return HourlySeries(
        values=pd.Series(hours.values[keep], starts, name="price" if kind == "prices" else "mw"),
        notes=tuple(reading.notes),
        complete=tuple(days.astype("datetime64[D]").tolist()),
        utc_offset_s=offsets.astype(np.int64) if zoned else None,
        zone=timelines[0].clock.name if zoned else None,
        currency=currency,
        within=None if hours.detail is None else (hours.values[:, None] + hours.detail)[keep],
        rated_mw=size_mw,
        typical=reading.typical,
        left_out=tuple(left_out.astype("datetime64[D]").tolist()),
        filled_hours=int((hours.filled & keep).sum()),
        missing_hours=missing_hours,
        assumed_unit=assumed,
    )


def _time_columns(table: Table, found: list[When]) -> list[When]:
    """The local time of each row, followed by the same time in UTC where the file has both."""
    if wanted := table.reading.source.time_column:
        column, dates = table.named(wanted, "time_column"), next(filter(holds_dates, table.columns), None)
        numbered = dates and column.mostly(lambda text: text.isdecimal() and len(text) < 4)
        own = When(dates.name, hour=column.name) if dates and numbered else When(column.name)
        return [next((when for when in found if column.name in when.names), own)]
    if all(when.hour or named_zone(when) == "UTC" for when in found):
        refuse_unread_dates(table)
    if not found:
        raise table.reading.fault(
            f"no column holds dates with times of day. It has {listed([quoted(one.name) for one in table.columns])}. "
            f"Give hourly rows with stamps like 2024-01-31 18:00, or set {option('time_column')}."
        )
    found = [when for when in found if not table[when.date].says("updat|creat|modif|publi|correct")] or found
    universal = [when for when in found if named_zone(when) == "UTC"]
    local = [when for when in found if when not in universal] or universal

    def rank(when: When) -> tuple[bool, int]:
        return bool(when.hour), {"beginning": 0, None: 1, "ending": 2}[when.role]

    best = [when for when in local if rank(when) == min(map(rank, local))]
    if len({_opening(table, when) for when in best}) > 1:
        table.single([table[when.names[-1]] for when in best], "the time", "time_column")
    role = "beginning" if best[0].hour else best[0].role
    twins = [when for when in universal if when != best[0] and when.role == role]
    return [best[0], *twins[:1]]


def _opening(table: Table, when: When) -> str:
    """The first few times in some columns, by which to tell whether others only repeat them."""
    rows = zip(*(table[name].cells[:30].to_pylist() for name in when.names), strict=True)
    return repr([(read_stamp(tidy(" ".join(cells))) or cells)[:3] for cells in rows])


def _values(table: Table, kind: Kind, channels: list[Channel], prefix: str) -> tuple[Floats, Scale]:
    """Each row's value as written, or NaN, and what turns it into MW or a price per MWh."""
    reading, column = table.reading, channels[0].column
    if len(channels) > 1:
        values, scale = netted(table, channels)
    else:
        scale, values = scale_of(table, kind, column), numbers(table, column)
    if (blank := np.isnan(values)).all():
        raise reading.fault(f"column {quoted(column.name)} holds no numbers. Set {option('column')} to another.")
    if blank.any():
        reading.note(f"{prefix}No value in {counted(int(blank.sum()), 'row')}, first {table.first(blank)}.")
    if len(channels) == 1 and kind != "prices":
        check_single_channel(table, column, values, scale, exports=kind == "load")
    return values, scale


def _hours(
    table: Table, whens: list[When], values: Floats, scale: Scale, *, fillers: bool, prefix: str
) -> tuple[Hours, Timeline]:
    """One series by the hour, and how its rows were placed in time. Some of its values may be `fillers`."""
    reading, blank, factor = table.reading, np.isnan(values), scale.factor
    # A row without a value still shows where the series begins and ends, and what the clocks do.
    useful = ~blank | table[whens[0].date].where(read_stamp) if blank.any() else ~blank
    table, values = table.only(useful), values[useful]
    times = read_times(table, whens)
    for when, each in zip(whens, times, strict=True):
        table.refuse(np.isnan(each.wall), table[when.clock or when.date], "gives its row no time. Add one.")
    if fillers:
        values = without_fillers(table, values, times[0].wall, prefix)
    timeline = place(table, whens[0], values, *times)
    hours = averaged(table, timeline, values, energies=scale.energies)
    scaled: Floats = hours.values * factor if factor >= 1 else hours.values / round(1 / factor)
    detail = None if hours.detail is None else hours.detail * factor
    blanks = np.unique((times[0].wall[np.isnan(values)] - (timeline.role == "ending")) // HOUR) * HOUR
    edges = blanks[(blanks < hours.wall[0]) | (blanks > hours.wall[-1])]
    return bridged(reading, replace(hours, values=scaled, detail=detail, blank_edges=edges)), timeline


def _summed(reading: Reading, parts: dict[str, Hours]) -> Hours:
    """Add up the parts of a zone. An hour that one lacks is missing; a part that is their sum is left out."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    frame = pd.DataFrame({name: pd.Series(part.values, part.utc) for name, part in parts.items()})
    utc = np.arange(frame.index.min(), frame.index.max() + 1, HOUR)
    frame = frame.reindex(utc)
    if (counts := frame.count()).min() < len(frame) / 2:
        raise reading.fault(
            f"{listed(list(parts))} cannot be added up: {counts.idxmin()} has only {counts.min():,} of the "
            f"{len(frame):,} hours. Set {option('select')} to one of them."
        )
    largest = frame.mean().idxmax()
    rest = frame.drop(columns=largest)
    if len(parts) > 2 and (rest.sum(axis=1) / frame[largest] - 1).abs().quantile(0.9) < 0.005:
        reading.note(f"Left out {largest}, as a total of the other rows.")
        frame = rest
    reading.note(f"Added up {listed(list(frame.columns))}.")
    offsets = pd.concat([pd.Series(part.wall - part.utc, part.utc) for part in parts.values()]).groupby(level=0).first()
    wall = np.asarray(utc + offsets.reindex(utc, method="nearest"))
    fine = [(parts[name].utc, detail) for name in frame.columns if (detail := parts[name].detail) is not None]
    total = np.zeros((len(utc), max((detail.shape[1] for _, detail in fine), default=1)))
    for starts, detail in fine:
        total[utc.searchsorted(starts)] += detail.repeat(total.shape[1] // detail.shape[1], axis=1)
    filled = np.isin(
        utc, np.concatenate([part.utc[np.broadcast_to(part.filled, len(part.utc))] for part in parts.values()])
    )
    return Hours(utc, wall, frame.sum(axis=1, skipna=False).to_numpy(), total if fine else None, filled)
