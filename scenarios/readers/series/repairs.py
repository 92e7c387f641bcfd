"""Turn rows into whole hours: drop repeats, average short intervals, interpolate short gaps and drop broken days."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...settings.sources import Repair
from ..context import ReadContext
from ..messages import count_of, counted, date_ranges, format_time, listed, option
from ..tabular.cell_parsers import DAY, HOUR
from ..tabular.table import TextTable
from ..time.intervals import RowInstants, usual_step

AVERAGED_NOTE_ENDING = "-minute values to hours."
"""The end of the note which says that short intervals were averaged."""
LONGEST_REPAIR_HOURS = 3
_PLACEHOLDERS = [-(10.0**digits - step) for digits in range(2, 10) for step in (1, 0.1, 0.01)]
"""−99, −999.9 and the like."""


@dataclass(frozen=True)
class HourlyValues:
    """Consecutive hours, with NaN for one that has no value. `utc` and `wall` are their starts, in seconds."""

    utc: Floats
    wall: Floats
    values: Floats
    deviations: Floats | None = None
    """Hour × 2, 4 or 12: each sub-hourly value minus the hour's value, if the rows are that short."""
    filled: Bools | bool = False
    """A mask of the hours whose values come from a repair."""
    blank_edges: Floats = field(default_factory=lambda: np.empty(0))
    """The wall-clock times of the hours with blank rows before the first value and after the last."""


def without_placeholders(table: TextTable, load: Floats, wall: Floats, prefix: str) -> Floats:
    """A load with NaN in place of the zeros and negative numbers that only stand for a missing value."""
    context, positive = table.context, load[load > 0]
    source, negative = context.source, load < 0
    clear_of_zero = len(positive) >= max(0.75 * np.isfinite(load).sum(), 1)
    clear_of_zero = clear_of_zero and bool(np.quantile(positive, 0.01) > 0.15 * np.median(positive))
    nines = np.isin(load, _PLACEHOLDERS)
    minus_one = (load[negative] == -1).all() and positive.min(initial=np.inf) > 20
    if clear_of_zero and (not source.may_export or (nines == negative).all() or minus_one):
        placeholders = negative
    else:
        placeholders = nines & (-load > 3 * np.nanmax(np.abs(load[~nines]), initial=0))
    zeros = (load == 0) & clear_of_zero & (placeholders == negative).all()  # a load that exports passes through zero
    if source.may_export and zeros.any() and _zeros_recur(zeros, wall):
        zeros[:] = False
    faults: list[tuple[Repair, str, Bools]] = [
        ("zeros", "false zero", zeros),
        ("negatives", "negative value", placeholders),
    ]
    for repair, noun, rows in faults:
        if rows.any() and source.repairs(repair):
            context.note(
                f"{prefix}Took {count_of(rows, noun)} for missing, first in {table.first_row(rows)}. "
                f"To keep {'it' if rows.sum() == 1 else 'them'}, set {option('no_repair', repair)}."
            )
            load = np.where(rows, np.nan, load)
    return load


def _zeros_recur(zeros: Bools, wall: Floats) -> bool:
    """Whether zeros recur at one time of day, as when solar power covers the load or a site shuts down."""
    in_runs = zeros & (np.roll(zeros, 1) | np.roll(zeros, -1))
    days = np.unique(np.unique(wall[in_runs]) % DAY, return_counts=True)[1].max(initial=0)
    return bool(days >= max(2, 0.02 * np.ptp(wall) / DAY) and np.count_nonzero(np.diff(in_runs)) > 2)


class RowIntervals(NamedTuple):
    """The rows that have a value, in time order and without repeats. Times are in seconds."""

    origin: float
    """The UTC instant at which the first row's local hour begins."""
    starts: Floats
    """Counted from `origin`."""
    lengths: Floats
    rates: Floats


def row_intervals(table: TextTable, times: RowInstants, values: Floats, *, is_energy: bool) -> RowIntervals:
    """The interval of each row. With `is_energy`, the values are energy per interval."""
    instants, values = _without_repeats(table, times, values)
    step = usual_step(instants)
    if step > HOUR:
        raise table.context.error(f"its rows are {step / HOUR:g} hours apart. Export hourly or finer data.")
    lengths = _interval_lengths(instants, step, ending=times.edge == "ending")
    starts = instants - lengths if times.edge == "ending" else instants
    rates = values * (HOUR / lengths) if is_energy else values
    origin = starts[0] - (starts[0] + times.clock.offset_at(starts[:1])[0]) % HOUR
    return RowIntervals(origin, starts - origin, lengths, rates)


def hourly_means(table: TextTable, times: RowInstants, values: Floats, *, is_energy: bool) -> HourlyValues:
    """The time-weighted mean of each local hour. With `is_energy`, the values are energy per interval."""
    origin, starts, lengths, rates = row_intervals(table, times, values, is_energy=is_energy)
    hour, into = np.divmod(starts, HOUR)
    within = np.minimum(lengths, HOUR - into)
    spills = within < lengths
    hours = np.concatenate([hour, hour[spills] + 1]).astype(np.int64)
    weights = np.concatenate([within, (lengths - within)[spills]]) / HOUR
    covered = np.bincount(hours, weights)
    totals = np.bincount(hours, weights * np.concatenate([rates, rates[spills]]))
    utc = origin + HOUR * np.arange(len(covered), dtype=float)
    wall = utc + times.clock.offset_at(utc)
    if (lengths < HOUR).any():
        table.note(f"Averaged {np.median(lengths[lengths < HOUR]) / 60:g}{AVERAGED_NOTE_ENDING}")
    elif spills.any():
        table.note("The intervals do not begin on the local hour; each is shared between two hours.")
    means = totals / np.where(covered > 0, covered, np.nan)
    deviations = _subhourly_deviations(starts, lengths, rates, means) if (lengths < HOUR).any() else None
    if (partial := (covered > 0) & (covered < 0.999)).any():
        count, when = count_of(partial, "hour"), list_times(wall[partial])
        if not table.source.repairs("gaps"):
            table.note(f"Took {count} for missing, of which the file has only a part: {when}.")
            return HourlyValues(utc, wall, np.where(partial, np.nan, means), deviations)
        table.note(f"Averaged {count} over part of the hour: {when}.")
    return HourlyValues(utc, wall, means, deviations, partial)


def parts_per_hour(starts: Floats, lengths: Floats) -> int:
    """2, 4 or 12: the fewest parts of an hour that separate the rows."""
    return next((count for count in (2, 4) if not (np.append(starts, lengths) % (HOUR / count)).any()), 12)


def covered_parts(starts: Floats, lengths: Floats, width: float) -> tuple[Ints, Ints]:
    """Each pair of a row and a part of `width` seconds that it overlaps, as their indices."""
    first = (starts // width).astype(np.int64)
    spans = np.ceil((starts + lengths) / width).astype(np.int64) - first
    row = np.arange(len(starts)).repeat(spans)
    return row, first[row] + np.arange(len(row)) - (spans.cumsum() - spans)[row]


def _subhourly_deviations(starts: Floats, lengths: Floats, rates: Floats, means: Floats) -> Floats:
    """`HourlyValues.deviations` at the coarsest step that separates the rows. Time without a row has 0."""
    parts = parts_per_hour(starts, lengths)
    width = HOUR / parts
    row, part = covered_parts(starts, lengths, width)
    share = (np.minimum((starts + lengths)[row], (part + 1) * width) - np.maximum(starts[row], part * width)) / width
    deviations = np.bincount(part, share * (rates[row] - means[part // parts]), len(means) * parts)
    return np.asarray(deviations, float).reshape(-1, parts)


def _without_repeats(table: TextTable, times: RowInstants, values: Floats) -> tuple[Floats, Floats]:
    context, given = table.context, np.flatnonzero(~np.isnan(values))
    order = given[np.argsort(times.utc[given], kind="stable")]
    instants, values, rows = times.utc[order], values[order], table.rows[order]
    repeat = np.diff(instants, prepend=np.nan) == 0
    if (clash := repeat & (np.diff(values, prepend=np.nan) != 0)).any():
        at = int(clash.argmax())
        together = context.piece_of(rows[at]) is context.piece_of(rows[at - 1])
        choice = option("select") if together else f"`file` or {option('sheet')}"
        raise context.error(
            f"it has the same time as {context.describe_row(rows[at - 1])}, but another value ({values[at]:g}, not "
            f"{values[at - 1]:g}). Remove one; or set {choice} if they are different series, or "
            f"{option('timezone')} if the clocks go back then.",
            int(rows[at]),
        )
    if repeat.any():
        at = int(repeat.argmax())
        if not context.source.repairs("repeats"):
            earlier = context.describe_row(rows[at - 1])
            raise context.error(f"it repeats {earlier}, and that repair is off. Remove one.", int(rows[at]))
        context.note(f"Left out {count_of(repeat, 'repeated row')}, first {context.describe_row(rows[at])}.")
    return instants[~repeat], values[~repeat]


def _interval_lengths(instants: Floats, step: float, *, ending: bool) -> Floats:
    """Each row's interval in seconds: the gap to its neighbour, capped at the usual step unless longer gaps persist."""
    gaps = np.diff(instants)
    if not len(gaps):
        return np.array([step])
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    stretch = (gaps <= HOUR) & (np.bincount(run)[run] >= np.where(gaps == HOUR, 2, 6))
    lengths = np.where(stretch, gaps, np.minimum(gaps, step))
    # The row at the edge has no neighbour on its own side. Beside a timestamp off the steps, it lasts to the step.
    edge = 0 if ending else -1
    to_step = step - (-instants[0] if ending else instants[-1]) % step
    outer = to_step if gaps[edge] < step and not stretch[edge] else lengths[edge]
    return np.insert(lengths, 0 if ending else len(lengths), outer)


def interpolate_gaps(context: ReadContext, hours: HourlyValues) -> HourlyValues:
    """Fill each short gap by linear interpolation."""
    if not context.source.repairs("gaps"):
        return hours
    known = np.flatnonzero(~np.isnan(hours.values))
    gaps = np.flatnonzero(np.isnan(hours.values))
    after = np.searchsorted(known, gaps)
    short = gaps[known[after] - known[after - 1] <= LONGEST_REPAIR_HOURS + 1]
    values = hours.values.copy()
    values[short] = np.interp(short, known, values[known])
    if len(short):
        when = list_times(hours.wall[short])
        context.note(f"Repaired {counted(len(short), 'missing hour')} by interpolation: {when}.")
    return replace(hours, values=values, filled=hours.filled | (np.isnan(hours.values) & ~np.isnan(values)))


class DaySelection(NamedTuple):
    """The hours and days that are kept. Days count from 1970."""

    keep: Bools
    """A mask of the hours."""
    complete: Ints
    left_out: Ints
    """The days without a kept hour, from the first to the last day of the file or of those asked for."""
    missing_hours: int
    """How many hours are missing within the kept days."""


def select_days(context: ReadContext, hours: HourlyValues) -> DaySelection:
    """Keep the days that were asked for, except those that have a gap."""
    day = (hours.wall // DAY).astype(np.int64)
    first, last = context.source.first, context.source.last
    dates = day.astype("datetime64[D]")
    wanted = (dates >= np.datetime64(first or "0001-01-01")) & (dates <= np.datetime64(last or "9999-12-31"))
    if not wanted.any():
        raise context.error(
            f"it runs from {dates[0]} to {dates[-1]}, outside the days asked for. Change `from` or `to`."
        )
    missing, drops = wanted & np.isnan(hours.values), context.source.repairs("days")
    broken = np.unique(day[missing])
    gap = f"a gap of more than {LONGEST_REPAIR_HOURS} hours" if context.source.repairs("gaps") else "a gap"
    keep = wanted & ~(np.isin(day, broken) if drops else missing)
    if len(broken) and drops:
        context.note(f"Dropped {counted(len(broken), 'day')} with {gap}: {date_ranges(broken)}.")
    elif len(broken):
        context.note(f"It lacks {count_of(missing, 'hour')}: {list_times(hours.wall[missing])}.")
    if not keep.any():
        raise context.error(f"every day has {gap}. Export complete days, or set {option('no_repair', 'days')}.")
    edges = {int(day[0]): hours.wall[0] % DAY > 0}
    edges[int(day[-1])] = edges.get(int(day[-1]), False) or hours.wall[-1] % DAY < DAY - HOUR
    days, lengths = np.unique(day[keep], return_counts=True)
    partial = np.isin(days, [*broken, *(edge for edge, cut in edges.items() if cut)])
    if partial.any():
        context.note(f"The data covers only part of {date_ranges(days[partial])}; a simulation takes whole days.")
    for odd, length in zip(days[~partial & (lengths != 24)], lengths[~partial & (lengths != 24)], strict=True):
        context.note(f"{np.datetime64(int(odd), 'D')} has {length} hours: the clocks change.")
    blank_days = (hours.blank_edges // DAY).astype(np.int64)
    listed_days = np.append(day, blank_days)
    start = np.datetime64(first, "D").astype(int) if first else listed_days.min()
    end = np.datetime64(last, "D").astype(int) if last else listed_days.max()
    missing_hours = np.isin(np.append(day[missing], blank_days), days).sum()
    return DaySelection(keep, days[~partial], np.setdiff1d(np.arange(start, end + 1), days), int(missing_hours))


def list_times(wall: Floats) -> str:
    """The first few of some wall-clock times, for a note."""
    return listed([format_time(time) for time in wall[:5]]) + (f" and {len(wall) - 5:,} more" if len(wall) > 5 else "")
