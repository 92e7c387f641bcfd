"""Read load, prices, solar output or a limit as an hourly series on a local calendar, with days of 23 to 25 hours."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.timeline import CalendarDay
from ...settings.sources import Source
from ..context import ReadContext, SeriesKind
from ..messages import count_of, counted, format_time, listed, option, quoted
from ..meters.channels import Channel, channel_columns, check_single_channel, label_column, net_load, pivot_channels
from ..meters.directions import IMPORT
from ..tabular.cell_parsers import DAY, HOUR, parse_date_cell
from ..tabular.multipart import read_table
from ..tabular.row_selection import select_series, select_terms
from ..tabular.table import TextTable, read_numbers, without_footer
from ..tabular.units import UnitConversion, check_prices, stated_currency, unit_conversion
from ..time.clocks import note_if_utc
from ..time.intervals import RowInstants, row_instants
from ..time.time_fields import TimeField, choose_series_fields, find_time_fields, holds_dates, read_times
from ..time.typical_year import NO_YEAR, check_weekends
from .layouts import to_standard_layout
from .limits import EVERY_DAY, hourly_limits, without_negatives
from .repairs import (
    AVERAGED_NOTE_ENDING,
    HourlyValues,
    hourly_means,
    interpolate_gaps,
    select_days,
    without_placeholders,
)
from .solar import checked_solar_output, pv_system_size
from .value_column import choose_value_column


@dataclass(frozen=True)
class HourlySeries:
    """Load, solar output or a limit in MW, or prices per MWh, hour by hour."""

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
    every_day: bool = False
    """Whether the file is one day without a date, which holds on every day. Only a limit may be."""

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


def read_series(source: Source, kind: SeriesKind) -> HourlySeries:
    """Read load, solar output or a limit in MW, or prices per MWh, as hourly values on the local calendar."""
    context = ReadContext(source)
    table = read_table(context, partial(to_standard_layout, kind=kind))
    tool, size_mw = (pv_system_size(table) if kind == "solar" else None) or ("", None)
    if size_mw and context.is_typical_year:
        context.source = source.model_copy(update={"timezone": None})  # its year keeps standard time throughout
        context.notes[:] = [note for note in context.notes if not note.startswith(NO_YEAR)]
    if size_mw:
        what = "a typical year from" if context.is_typical_year else "from"
        context.note(f"It is {what} {tool}, of a system of {1000 * size_mw:g} kW.")
    if every_day := table.columns[0].name == EVERY_DAY and kind == "limit":
        context.source = source.model_copy(update=dict.fromkeys(("first", "last", "timezone", "written_in")))
    all_fields = find_time_fields(table)
    fields = choose_series_fields(table, all_fields)
    table = without_footer(table, table[fields[0].date], parse_date_cell)
    time_names = {name for field in (*all_fields, *fields) for name in field.names}
    others = [column for column in table.columns if column.name not in time_names and not holds_dates(column)]
    terms, times = select_terms(table), [name for field in fields for name in field.names]
    channels = channel_columns(table, others, terms) if kind == "load" else None
    label = None if kind in ("prices", "limit") or channels else label_column(table, others)
    if channels:
        column = channels[0].column
    else:
        column, terms = choose_value_column(table, "load" if label else kind, others, terms)
    areas = select_series(table, kind, [*times, label.name] if label else times, column.name, terms)

    by_area, instants, assumed = {}, [], ""
    for name, area in areas.items():
        meter = [Channel(area[other.name], sign) for other, sign in channels or [Channel(column, IMPORT)]]
        if label:
            area, meter = pivot_channels(area, kind, fields, area[column.name], area[label.name])
        by_area[name], rows, conversion = _hourly_values(area, kind, fields, meter, f"{name}: " if name else "")
        instants.append(rows)
        assumed = assumed or conversion.assumed
    first = next(iter(areas.values()))
    currency = stated_currency(first, first[column.name]) if kind == "prices" else None
    hours = _sum_of_areas(context, by_area)
    if kind == "prices":
        check_prices(context, hours.values, currency, assumed=bool(assumed))
    if kind == "solar":
        hours = checked_solar_output(context, hours, size_mw)
    if every_day and (len(hours.wall) != 24 or hours.wall[0] % DAY or np.isnan(hours.values).any()):
        raise context.error("it has no dates, and does not cover one day from midnight to midnight. Add either.")
    keep, days, left_out, missing_hours = select_days(context, hours)
    if context.is_typical_year and kind == "load":
        daily = pd.Series(hours.values[keep]).groupby(hours.wall[keep] // DAY).mean()
        check_weekends(context, daily.index.to_numpy(np.int64), np.asarray(daily, float))
    offsets = (hours.wall - hours.utc)[keep]
    if zoned := all(rows.has_zone for rows in instants):
        note_if_utc(context, offsets)
    starts = pd.DatetimeIndex(hours.wall[keep].astype(np.int64).astype("datetime64[s]"), name="start")
    span = f"from {format_time(hours.wall[keep][0])} to {format_time(hours.wall[keep][-1])}"
    summary = f"{counted(len(starts), 'hour')} {span}, with {counted(len(days), 'complete day')}."
    context.note("It has no dates, so its 24 hours hold on every day." if every_day else summary)
    within = None if hours.deviations is None else (hours.values[:, None] + hours.deviations)[keep]
    if within is not None and kind == "limit":
        within = within.round(12) + 0.0  # so that a limit of 0 stays exactly 0
    return HourlySeries(
        values=pd.Series(hours.values[keep], starts, name="price" if kind == "prices" else "mw"),
        notes=tuple(context.notes),
        complete=tuple(days.astype("datetime64[D]").tolist()),
        utc_offset_s=offsets.astype(np.int64) if zoned else None,
        zone=instants[0].clock.name if zoned else None,
        currency=currency,
        within=within,
        rated_mw=size_mw,
        typical=context.is_typical_year,
        left_out=tuple(left_out.astype("datetime64[D]").tolist()),
        filled_hours=int((hours.filled & keep).sum()),
        missing_hours=missing_hours,
        assumed_unit=assumed,
        every_day=every_day,
    )


def _row_values(
    table: TextTable, kind: SeriesKind, channels: list[Channel], prefix: str
) -> tuple[Floats, UnitConversion]:
    """Each row's value as written, or NaN, and its conversion to MW or to a price per MWh."""
    context, column = table.context, channels[0].column
    if len(channels) > 1:
        values, conversion = net_load(table, channels)
    else:
        conversion, values = unit_conversion(table, kind, column), read_numbers(table, column)
    if (blank := np.isnan(values)).all():
        raise context.error(f"column {quoted(column.name)} holds no numbers. Set {option('column')} to another.")
    if blank.any():
        context.note(f"{prefix}No value in {count_of(blank, 'row')}, first {table.first_row(blank)}.")
    if len(channels) == 1 and kind != "prices":
        check_single_channel(table, column, values, conversion, exports=kind == "load")
    return without_negatives(table, column, values) if kind == "limit" else values, conversion


def _hourly_values(
    table: TextTable, kind: SeriesKind, fields: list[TimeField], channels: list[Channel], prefix: str
) -> tuple[HourlyValues, RowInstants, UnitConversion]:
    """The hourly values of one series, the instants of its rows, and its unit. Some notes begin with `prefix`."""
    values, conversion = _row_values(table, kind, channels, prefix)
    context, blank, factor = table.context, np.isnan(values), conversion.factor
    # A row without a value still shows where the series begins and ends, and what the clocks do.
    useful = ~blank | table[fields[0].date].where(parse_date_cell) if blank.any() else ~blank
    table, values = table.subset(useful), values[useful]
    times = read_times(table, fields)
    for field, parsed in zip(fields, times, strict=True):
        table.refuse(np.isnan(parsed.wall), table[field.time_of_day or field.date], "gives its row no time. Add one.")
    if kind == "load" and len(channels) == 1:
        values = without_placeholders(table, values, times[0].wall, prefix)
    instants = row_instants(table, fields[0], values, *times)
    hours = (hourly_limits if kind == "limit" else hourly_means)(
        table, instants, values, is_energy=conversion.is_energy
    )
    scaled: Floats = hours.values * factor if factor >= 1 else hours.values / round(1 / factor)
    deviations = None if hours.deviations is None else hours.deviations * factor
    blanks = np.unique((times[0].wall[np.isnan(values)] - (instants.edge == "ending")) // HOUR) * HOUR
    edges = blanks[(blanks < hours.wall[0]) | (blanks > hours.wall[-1])]
    hours = replace(hours, values=scaled, deviations=deviations, blank_edges=edges)
    return hours if kind == "limit" else interpolate_gaps(context, hours), instants, conversion


def _sum_of_areas(context: ReadContext, areas: dict[str, HourlyValues]) -> HourlyValues:
    """Add up the load areas of a zone. An hour that one lacks is missing; an area that is their total is left out."""
    if len(areas) == 1:
        return next(iter(areas.values()))
    frame = pd.DataFrame({name: pd.Series(area.values, area.utc) for name, area in areas.items()})
    utc = np.arange(frame.index.min(), frame.index.max() + 1, HOUR)
    frame = frame.reindex(utc)
    if (counts := frame.count()).min() < len(frame) / 2:
        raise context.error(
            f"{listed(list(areas))} cannot be added up: {counts.idxmin()} has only {counts.min():,} of the "
            f"{len(frame):,} hours. Set {option('select')} to one of them."
        )
    largest = frame.mean().idxmax()
    rest = frame.drop(columns=largest)
    if len(areas) > 2 and (rest.sum(axis=1) / frame[largest] - 1).abs().quantile(0.9) < 0.005:
        context.note(f"Left out {largest}, as a total of the other rows.")
        frame = rest
    context.note(f"Added up {listed(list(frame.columns))}.")
    offsets = pd.concat([pd.Series(area.wall - area.utc, area.utc) for area in areas.values()]).groupby(level=0).first()
    wall = np.asarray(utc + offsets.reindex(utc, method="nearest"))
    subhourly = [
        (areas[name].utc, deviations) for name in frame.columns if (deviations := areas[name].deviations) is not None
    ]
    total = np.zeros((len(utc), max((deviations.shape[1] for _, deviations in subhourly), default=1)))
    for starts, deviations in subhourly:
        total[utc.searchsorted(starts)] += deviations.repeat(total.shape[1] // deviations.shape[1], axis=1)
    repaired = [area.utc[np.broadcast_to(area.filled, len(area.utc))] for area in areas.values()]
    filled = np.isin(utc, np.concatenate(repaired))
    return HourlyValues(utc, wall, frame.sum(axis=1, skipna=False).to_numpy(), total if subhourly else None, filled)
