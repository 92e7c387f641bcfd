"""From rows placed in time to whole hours: drop repeats, average short intervals, bridge gaps and drop broken days."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..settings.sources import Repair
from .clocks import shown
from .hourly import TO_HOURS
from .placing import Timeline, usual_step
from .reading import Reading, counted, listed, option
from .spelling import DAY, HOUR
from .table import Table

LONGEST_REPAIR_HOURS = 3
_FILLERS = [-(10.0**digits - step) for digits in range(2, 10) for step in (1, 0.1, 0.01)]
"""−99, −999.9 and the like."""


@dataclass(frozen=True)
class Hours:
    """Consecutive hours, with NaN for one that has no value."""

    utc: Floats
    wall: Floats
    values: Floats
    detail: Floats | None = None
    """Hour × 2, 4 or 12 parts of it: how far each lies from the hour's value, where the rows are that short."""
    filled: Bools | bool = False
    """The hours whose values rest on a repair."""
    blank_edges: Floats = field(default_factory=lambda: np.empty(0))
    """The clock times of the hours before the first value and after the last for which the file has blank rows."""


def without_fillers(table: Table, load: Floats, wall: Floats, prefix: str) -> Floats:
    """A load with NaN for the zeros and the negative numbers that only stand for a missing value at these times."""
    reading, positive = table.reading, load[load > 0]
    source, negative = reading.source, load < 0
    clear_of_zero = len(positive) >= max(0.75 * np.isfinite(load).sum(), 1)
    clear_of_zero = clear_of_zero and bool(np.quantile(positive, 0.01) > 0.15 * np.median(positive))
    nines = np.isin(load, _FILLERS)
    minus_one = (load[negative] == -1).all() and positive.min(initial=np.inf) > 20
    if clear_of_zero and (not source.may_export or (nines == negative).all() or minus_one):
        fillers = negative
    else:
        fillers = nines & (-load > 3 * np.nanmax(np.abs(load[~nines]), initial=0))
    zeros = (load == 0) & clear_of_zero & (fillers == negative).all()  # a load that exports passes through zero
    if source.may_export and zeros.any() and _recur(zeros, wall):
        zeros[:] = False
    faults: list[tuple[Repair, str, Bools]] = [("zeros", "false zero", zeros), ("negatives", "negative value", fillers)]
    for repair, noun, rows in faults:
        if rows.any() and source.repairs(repair):
            reading.note(
                f"{prefix}Took {counted(int(rows.sum()), noun)} for missing, first in {table.first(rows)}. "
                f"To keep {'it' if rows.sum() == 1 else 'them'}, set {option('no_repair', repair)}."
            )
            load = np.where(rows, np.nan, load)
    return load


def _recur(zeros: Bools, wall: Floats) -> bool:
    """Whether zeros come back at one time of day, as where solar power covers the load or a site shuts down."""
    in_runs = zeros & (np.roll(zeros, 1) | np.roll(zeros, -1))
    days = np.unique(np.unique(wall[in_runs]) % DAY, return_counts=True)[1].max(initial=0)
    return bool(days >= max(2, 0.02 * np.ptp(wall) / DAY) and np.count_nonzero(np.diff(in_runs)) > 2)


def averaged(table: Table, timeline: Timeline, values: Floats, *, energies: bool) -> Hours:
    """The mean of each local hour, weighted by time. `energies` are amounts in an interval rather than rates."""
    instants, values = _without_repeats(table, timeline, values)
    step = usual_step(instants)
    if step > HOUR:
        raise table.reading.fault(f"its rows are {step / HOUR:g} hours apart. Export hourly or finer data.")
    lengths = _lengths(instants, step, ending=timeline.role == "ending")
    starts = instants - lengths if timeline.role == "ending" else instants
    rates = values * (HOUR / lengths) if energies else values
    origin = starts[0] - (starts[0] + timeline.clock.offset_at(starts[:1])[0]) % HOUR
    hour, into = np.divmod(starts - origin, HOUR)
    within = np.minimum(lengths, HOUR - into)
    spills = within < lengths
    hours = np.concatenate([hour, hour[spills] + 1]).astype(np.int64)
    weights = np.concatenate([within, (lengths - within)[spills]]) / HOUR
    covered = np.bincount(hours, weights)
    totals = np.bincount(hours, weights * np.concatenate([rates, rates[spills]]))
    utc = origin + HOUR * np.arange(len(covered), dtype=float)
    wall = utc + timeline.clock.offset_at(utc)
    if (lengths < HOUR).any():
        table.reading.note(f"Averaged {np.median(lengths[lengths < HOUR]) / 60:g}{TO_HOURS}")
    elif spills.any():
        table.reading.note("The intervals do not begin on the local hour; each is shared between two hours.")
    means = totals / np.where(covered > 0, covered, np.nan)
    detail = _detail(starts - origin, lengths, rates, means) if (lengths < HOUR).any() else None
    if (partial := (covered > 0) & (covered < 0.999)).any():
        count, when = counted(int(partial.sum()), "hour"), _at(wall[partial])
        if not table.reading.source.repairs("gaps"):
            table.reading.note(f"Took {count} for missing, of which the file has only a part: {when}.")
            return Hours(utc, wall, np.where(partial, np.nan, means), detail)
        table.reading.note(f"Averaged {count} over part of the hour: {when}.")
    return Hours(utc, wall, means, detail, partial)


def _detail(starts: Floats, lengths: Floats, rates: Floats, means: Floats) -> Floats:
    """`Hours.detail` in the fewest parts that keep the rows apart. Time that no row covers has its hour's mean."""
    parts = next((count for count in (2, 4) if not (np.append(starts, lengths) % (HOUR / count)).any()), 12)
    width = HOUR / parts
    first = (starts // width).astype(np.int64)
    spans = np.ceil((starts + lengths) / width).astype(np.int64) - first
    row = np.arange(len(starts)).repeat(spans)
    part = first[row] + np.arange(len(row)) - (spans.cumsum() - spans)[row]
    share = (np.minimum((starts + lengths)[row], (part + 1) * width) - np.maximum(starts[row], part * width)) / width
    detail = np.bincount(part, share * (rates[row] - means[part // parts]), len(means) * parts)
    return np.asarray(detail, float).reshape(-1, parts)


def _without_repeats(table: Table, timeline: Timeline, values: Floats) -> tuple[Floats, Floats]:
    reading, given = table.reading, np.flatnonzero(~np.isnan(values))
    order = given[np.argsort(timeline.utc[given], kind="stable")]
    instants, values, rows = timeline.utc[order], values[order], table.rows[order]
    repeat = np.diff(instants, prepend=np.nan) == 0
    if (clash := repeat & (np.diff(values, prepend=np.nan) != 0)).any():
        at = int(clash.argmax())
        together = reading.piece_of(rows[at]) is reading.piece_of(rows[at - 1])
        choice = option("select") if together else f"`file` or {option('sheet')}"
        raise reading.fault(
            f"it has the same time as {reading.row(rows[at - 1])}, but another value ({values[at]:g}, not "
            f"{values[at - 1]:g}). Remove one; or set {choice} if they are different series, or "
            f"{option('timezone')} if the clocks go back then.",
            int(rows[at]),
        )
    if repeat.any() and not reading.source.repairs("repeats"):
        at = int(repeat.argmax())
        raise reading.fault(
            f"it repeats {reading.row(rows[at - 1])}, and that repair is off. Remove one.", int(rows[at])
        )
    if repeat.any():
        reading.note(f"Left out {counted(int(repeat.sum()), 'repeated row')}, first {reading.row(rows[repeat][0])}.")
    return instants[~repeat], values[~repeat]


def _lengths(instants: Floats, step: float, *, ending: bool) -> Floats:
    """Each row lasts until its neighbour, but no longer than the usual step, except in a stretch of longer steps."""
    gaps = np.diff(instants)
    if not len(gaps):
        return np.array([step])
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    stretch = (gaps <= HOUR) & (np.bincount(run)[run] >= np.where(gaps == HOUR, 2, 6))
    lengths = np.where(stretch, gaps, np.minimum(gaps, step))
    # The row at the edge has no neighbour on its own side. Beside a stamp between the steps, it lasts to the step.
    edge = 0 if ending else -1
    to_step = step - (-instants[0] if ending else instants[-1]) % step
    outer = to_step if gaps[edge] < step and not stretch[edge] else lengths[edge]
    return np.insert(lengths, 0 if ending else len(lengths), outer)


def bridged(reading: Reading, hours: Hours) -> Hours:
    """Fill each short gap with a straight line."""
    if not reading.source.repairs("gaps"):
        return hours
    known = np.flatnonzero(~np.isnan(hours.values))
    gaps = np.flatnonzero(np.isnan(hours.values))
    after = np.searchsorted(known, gaps)
    short = gaps[known[after] - known[after - 1] <= LONGEST_REPAIR_HOURS + 1]
    values = hours.values.copy()
    values[short] = np.interp(short, known, values[known])
    if len(short):
        reading.note(f"Repaired {counted(len(short), 'missing hour')} by interpolation: {_at(hours.wall[short])}.")
    return replace(hours, values=values, filled=hours.filled | (np.isnan(hours.values) & ~np.isnan(values)))


class Days(NamedTuple):
    """What is kept of some hours. Days count from 1970."""

    keep: Bools
    """By hour."""
    complete: Ints
    left_out: Ints
    """The days that have no hour left, between the first and the last that the file has or that were asked for."""
    missing_hours: int
    """Within the days that are kept."""


def whole_days(reading: Reading, hours: Hours) -> Days:
    """Keep the days that were asked for, without those that have a gap."""
    day = (hours.wall // DAY).astype(np.int64)
    first, last = reading.source.first, reading.source.last
    dates = day.astype("datetime64[D]")
    wanted = (dates >= np.datetime64(first or "0001-01-01")) & (dates <= np.datetime64(last or "9999-12-31"))
    if not wanted.any():
        raise reading.fault(
            f"it runs from {dates[0]} to {dates[-1]}, outside the days asked for. Change `from` or `to`."
        )
    missing, drops = wanted & np.isnan(hours.values), reading.source.repairs("days")
    broken = np.unique(day[missing])
    gap = f"a gap of more than {LONGEST_REPAIR_HOURS} hours" if reading.source.repairs("gaps") else "a gap"
    keep = wanted & ~(np.isin(day, broken) if drops else missing)
    if len(broken) and drops:
        reading.note(f"Dropped {counted(len(broken), 'day')} with {gap}: {spans(broken)}.")
    elif len(broken):
        reading.note(f"It lacks {counted(int(missing.sum()), 'hour')}: {_at(hours.wall[missing])}.")
    if not keep.any():
        raise reading.fault(f"every day has {gap}. Export complete days, or set {option('no_repair', 'days')}.")
    edges = {int(day[0]): hours.wall[0] % DAY > 0}
    edges[int(day[-1])] = edges.get(int(day[-1]), False) or hours.wall[-1] % DAY < DAY - HOUR
    days, lengths = np.unique(day[keep], return_counts=True)
    partial = np.isin(days, [*broken, *(edge for edge, cut in edges.items() if cut)])
    if partial.any():
        reading.note(f"The data covers only part of {spans(days[partial])}; a simulation takes whole days.")
    for odd, length in zip(days[~partial & (lengths != 24)], lengths[~partial & (lengths != 24)], strict=True):
        reading.note(f"{np.datetime64(int(odd), 'D')} has {length} hours: the clocks change.")
    blank_days = (hours.blank_edges // DAY).astype(np.int64)
    listed_days = np.append(day, blank_days)
    start = np.datetime64(first, "D").astype(int) if first else listed_days.min()
    end = np.datetime64(last, "D").astype(int) if last else listed_days.max()
    missing_hours = np.isin(np.append(day[missing], blank_days), days).sum()
    return Days(keep, days[~partial], np.setdiff1d(np.arange(start, end + 1), days), int(missing_hours))


def _at(wall: Floats) -> str:
    return listed([shown(time) for time in wall[:5]]) + (f" and {len(wall) - 5:,} more" if len(wall) > 5 else "")


def spans(days: Ints) -> str:
    """Days since 1970 as runs of dates, for a message."""
    runs = np.split(days.astype("datetime64[D]"), np.flatnonzero(np.diff(days) > 1) + 1)
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs], 10)
