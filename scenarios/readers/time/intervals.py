"""Find the UTC instant of each row of a series, and whether it marks the beginning or the end of its interval.

If the file gives no UTC offsets, the daylight saving rules are inferred from its skipped and repeated hours.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ...basics.arrays import Bools, Floats
from ..messages import format_time, option
from ..tabular.cell_parsers import DAY, HOUR
from ..tabular.table import TextTable
from .clocks import USUAL_ZONES, LocalClock, stated_zones, to_utc
from .time_fields import IntervalEdge, TimeField, WallTimes


@dataclass(frozen=True)
class RowInstants:
    """The instant of each row, in seconds since 1970."""

    utc: Floats
    edge: IntervalEdge
    clock: LocalClock
    has_zone: bool
    """Whether the instants are truly UTC. If not, only their differences and the local clock are right."""


def row_instants(
    table: TextTable, field: TimeField, values: Floats, times: WallTimes, utc_times: WallTimes | None = None
) -> RowInstants:
    """The instants of the rows, from their local `times` or from `utc_times` if the file has both."""
    context = table.context
    times = _midnight_as_24(table, replace(times, wall=_snap_to_step(times.wall)))
    edge, reason = _interval_edge(table, times)
    zones = stated_zones(table, field, times)
    rules = None
    clock: LocalClock | None
    if utc_times and not context.source.written_in:
        utc = _snap_to_step(utc_times.wall)
        clock = LocalClock(zones.local) if zones.local else _clock_from_utc_column(table, field, times, utc)
    elif zones.offsets is not None:
        utc = times.wall - zones.offsets
        clock = zones.clock(utc)
    else:
        given = ~np.isnan(values)  # a blank row may stand for the hour that the clocks skip
        rows, utc = table.subset(given), np.full(len(given), np.nan)
        fold = _fold_mask(rows, times.wall[given], values[given])
        edges: list[IntervalEdge] = [edge] if edge else ["beginning", "ending"]
        candidates = [zones.written_in] if zones.written_in else _candidate_zones(times)
        utc[given], rules, best_edge = _best_fit(rows, field, times.subset(given), fold, candidates, edges)
        if not edge and best_edge == "ending":
            edge, reason = best_edge, "as the clock changes show"
        clock = zones.clock(utc)
    if not edge:
        edge, reason = "beginning", f"as is usual. If they mark its end, set {option('stamps', 'ending')}"
    if times.midnight is None:
        context.note(f"Stamps in {field} mark the {edge.replace('ending', 'end')} of each interval, {reason}.")
    if not clock and rules is not UTC:
        context.note(f"The file names no time zone; its clocks change as in {USUAL_ZONES[str(rules)]}.")
    return RowInstants(utc, edge, clock or LocalClock(rules), has_zone=clock is not None)


def usual_step(times: Floats) -> float:
    """The most common gap between successive times, in seconds."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return float(steps[counts.argmax()]) if len(steps) else HOUR


def _snap_to_step(times: Floats) -> Floats:
    """Round timestamps that miss a regular step by some seconds. Those between the steps keep their seconds."""
    minutes = np.round(times / 60) * 60
    if (minutes == times).all():
        return minutes
    step = usual_step(minutes)
    on_step = minutes % step == pd.Series(minutes % step).mode()[0]
    by_minute = pd.Series(times).groupby(minutes)
    alone = (by_minute.transform("max") - by_minute.transform("min") <= (0 if step < HOUR else 60)).to_numpy()
    return np.where(on_step & alone, minutes, times)


def _candidate_zones(times: WallTimes) -> list[tzinfo]:
    """The zones to try, most likely first. Numbered periods show a day's length, but not which hour it skips."""
    names = list(USUAL_ZONES)
    if times.midnight is not None and usual_step(times.wall) == HOUR / 2:
        names.insert(0, "Europe/London")  # in Europe, only the British and Irish markets number half-hours
    return [UTC, *map(ZoneInfo, dict.fromkeys(names))]


def _midnight_as_24(table: TextTable, times: WallTimes) -> WallTimes:
    """Read 00:00 as 24:00 if each one follows the last evening hour of its own date."""
    at_midnight = times.wall % DAY == 0
    follows = np.diff(table.pieces, prepend=table.pieces[0]) == 0  # a piece's first row follows no other
    back = -np.diff(times.wall, prepend=np.nan)[at_midnight & follows]
    if len(back) and ((back >= DAY - HOUR) & (back < DAY)).all() and times.midnight is None:
        return replace(times, wall=times.wall + DAY * at_midnight, edge=times.edge or "ending")
    return times


def _interval_edge(table: TextTable, times: WallTimes) -> tuple[IntervalEdge | None, str]:
    """Which edge of its interval a timestamp marks, if that is known, and the reason to give in the note."""
    if times.midnight is None and table.source.stamps:
        return table.source.stamps, "as asked"
    if times.edge:
        return times.edge, "as the file says"
    step, last = usual_step(times.wall), times.wall.max() % DAY
    first_step = usual_step(np.unique(times.wall)[:12])  # a market may have changed to shorter intervals since
    if times.wall.min() % DAY in (step, first_step) and (last == 0 or (step < HOUR and last % HOUR == 0)):
        end = "a full hour" if last else "midnight"
        return "ending", f"since they run from just after midnight to {end}. If not, set {option('stamps')}"
    return None, ""


def _clock_from_utc_column(table: TextTable, field: TimeField, times: WallTimes, utc: Floats) -> LocalClock:
    """The local clock that follows from a local time and a UTC time in each row."""
    offsets = np.round((times.wall - utc) / 60) * 60
    if times.midnight is not None:
        # Hour 25 has no clock time of its own, and takes the offset of the hour after it.
        ordinary = pd.Series(np.where(times.wall - times.midnight < DAY, np.ceil(offsets / HOUR) * HOUR, np.nan))
        offsets = np.asarray(ordinary.iloc[np.argsort(utc, kind="stable")].bfill().ffill().sort_index())
    implausible = (np.abs(offsets - np.median(offsets)) > HOUR) | (np.abs(offsets) > 14 * HOUR)
    table.refuse(implausible, table[field.date], "disagrees with the UTC time in its row. Correct one of them.")
    return LocalClock(None, utc, offsets)


def _fold_mask(table: TextTable, wall: Floats, values: Floats) -> Bools:
    """A mask of the rows that would be in the second pass of a repeated hour, if the clocks went back at their time."""
    if len(np.unique(wall)) == len(wall):
        return np.zeros(len(wall), bool)
    rows = pd.DataFrame({"wall": wall, "value": values, "piece": table.pieces})
    steps = np.diff(wall)
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows.iloc[::-1]
    # Pieces may come in any order, and one may end between the two hours.
    rows = rows.iloc[np.argsort(rows.groupby("piece")["wall"].transform("mean").to_numpy(), kind="stable")]
    for column in table.columns:
        if column.name_matches(r"dst|repeat"):
            flagged = column.where({"y", "yes", "true", "1"}.__contains__)
            if flagged.any() and np.isin(wall[flagged], wall[~flagged]).all():
                return flagged
    if min((steps < 0).sum(), (steps > 0).sum()) > len(steps) / 4:
        table.note("The rows are in no order, so the two values of a repeated hour may be swapped.")
    by_time = rows.groupby("wall")["value"]
    differs = rows["value"] != by_time.transform("first")
    alike = by_time.transform("min") == by_time.transform("max")
    fold = (differs | (alike & rows["wall"].duplicated())).astype(float)
    # A timestamp between the steps occurs only once, and belongs to the same hour as the row before it.
    between = (rows["wall"] % usual_step(wall) != 0) & ~rows["wall"].duplicated(keep=False)
    return np.asarray(fold.mask(between).ffill().sort_index() == 1)


def _best_fit(
    table: TextTable, field: TimeField, times: WallTimes, fold: Bools, zones: list[tzinfo], edges: list[IntervalEdge]
) -> tuple[Floats, tzinfo, IntervalEdge]:
    """The instants, zone and edge that explain the most skipped and repeated hours, with every timestamp valid."""
    step = usual_step(times.wall)
    best, best_score, impossible = None, (-1, 0), np.zeros(len(fold), bool)
    for convention, edge, zone in product((_usual_conventions, _alberta_convention), edges, zones):
        for utc in convention(times, fold, zone, edge):
            if np.isnan(utc).any():
                impossible = impossible if impossible.any() else np.isnan(utc)
                continue
            order = np.argsort(utc, kind="stable")
            regular = np.diff(utc[order]) == step
            if regular.all():
                return utc, zone, edge
            explained = int((regular & (np.diff(times.wall[order]) != step)).sum()), int(regular.sum())
            if explained > best_score:
                best, best_score = (utc, zone, edge), explained
    if best:
        return best
    index = int(impossible.argmax())
    if times.midnight is not None and times.wall[index] - times.midnight[index] >= DAY:
        problem = f"is past the end of its day. Correct it, or set {option('timezone')}."
    else:
        problem = (
            f"is a time ({format_time(times.wall[index])}) that the clocks of {zones[0]} skip. "
            f"If the file keeps one clock all year, set {option('written_in')} to its offset, such as UTC-5."
        )
    raise table.error(index, table[field.hour or field.time_of_day or field.date], problem)


def _usual_conventions(times: WallTimes, fold: Bools, zone: tzinfo, edge: IntervalEdge) -> Iterator[Floats]:
    """The instants under each usual convention for labelling the hours around a clock change."""
    if edge == "ending":
        yield to_utc(zone, times.wall - 1, fold) + 1  # by the clock that ran during the interval
    by_clock = to_utc(zone, times.wall, fold)
    if times.midnight is None:
        yield by_clock
        return
    yield np.where(times.wall - times.midnight < DAY, by_clock, np.nan)
    first = np.zeros(len(fold), bool)
    elapsed = to_utc(zone, times.midnight, first) + times.wall - times.midnight  # numbered 1 to 23, or 1 to 25
    yield np.where(elapsed < to_utc(zone, times.midnight + DAY, first), elapsed, np.nan)


def _alberta_convention(times: WallTimes, fold: Bools, zone: tzinfo, edge: IntervalEdge) -> Iterator[Floats]:
    """The instants if spring's hours end at 1, 3 and 4, by the new clock, and autumn's at 1, 2, 2 and 3."""
    if times.midnight is not None:
        during = np.where(times.wall - times.midnight < DAY, to_utc(zone, times.wall, fold), np.nan)
        skipped = np.where(times.wall - times.midnight < DAY, to_utc(zone, times.wall - HOUR, fold), np.nan)
    elif edge == "ending":
        during, skipped = to_utc(zone, times.wall - 1, fold) + 1, to_utc(zone, times.wall, fold)
    else:
        return
    yield np.where(np.isnan(during) & ~np.isin(skipped, during), skipped, during)
