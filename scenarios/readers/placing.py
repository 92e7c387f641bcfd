"""Place the rows of a series in time: which end of its interval a stamp marks, and where the clocks change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..basics.arrays import Bools, Floats
from .clocks import USUAL_ZONES, Clock, find_zones, shown, to_utc
from .reading import option
from .spelling import DAY, HOUR
from .table import Table
from .times import Role, Times, When


@dataclass(frozen=True)
class Timeline:
    """The instant of each row, in seconds."""

    utc: Floats
    role: Role
    clock: Clock
    zoned: bool
    """Whether the instants are truly UTC. If not, only their differences and the local clock are right."""


def place(table: Table, when: When, values: Floats, times: Times, universal: Times | None = None) -> Timeline:
    """Place the rows by `times`, or by the same times in UTC where the file gives those too."""
    reading = table.reading
    times = _midnight_as_24(table, replace(times, wall=_steadied(times.wall)))
    role, reason = _role(table, times)
    zones = find_zones(table, when, times)
    rules = None
    if universal and not reading.source.written_in:
        utc = _steadied(universal.wall)
        clock: Clock | None = Clock(zones.local) if zones.local else _clock_between(table, when, times, utc)
    elif zones.offsets is not None:
        utc = times.wall - zones.offsets
        clock = zones.clock(utc)
    else:
        given = ~np.isnan(values)  # a blank row may stand for the hour that the clocks skip
        rows, utc = table.only(given), np.full(len(given), np.nan)
        again = _again(rows, times.wall[given], values[given])
        roles: list[Role] = [role] if role else ["beginning", "ending"]
        candidates = [zones.written] if zones.written else _usual_zones(times)
        utc[given], rules, fitting = _best_fit(rows, when, times.only(given), again, candidates, roles)
        if not role and fitting == "ending":
            role, reason = fitting, "as the clock changes show"
        clock = zones.clock(utc)
    if not role:
        role, reason = "beginning", f"as is usual. If they mark its end, set {option('stamps', 'ending')}"
    if times.midnight is None:
        reading.note(f"Stamps in {when} mark the {role.replace('ending', 'end')} of each interval, {reason}.")
    if not clock and rules is not UTC:
        reading.note(f"The file names no time zone; its clocks change as in {USUAL_ZONES[str(rules)]}.")
    return Timeline(utc, role, clock or Clock(rules), zoned=clock is not None)


def usual_step(times: Floats) -> float:
    """The commonest distance between neighbouring times."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return float(steps[counts.argmax()]) if len(steps) else HOUR


def _steadied(times: Floats) -> Floats:
    """Stamps that miss their step by some seconds are put on it. Those between the steps keep their seconds."""
    minutes = np.round(times / 60) * 60
    if (minutes == times).all():
        return minutes
    step = usual_step(minutes)
    on_step = minutes % step == pd.Series(minutes % step).mode()[0]
    by_minute = pd.Series(times).groupby(minutes)
    alone = (by_minute.transform("max") - by_minute.transform("min") <= (0 if step < HOUR else 60)).to_numpy()
    return np.where(on_step & alone, minutes, times)


def _usual_zones(times: Times) -> list[tzinfo]:
    """The zones to try, the likelier first. Counted periods show a day's length, but not which hour it skips."""
    names = list(USUAL_ZONES)
    if times.midnight is not None and usual_step(times.wall) == HOUR / 2:
        names.insert(0, "Europe/London")  # in Europe, only the British and Irish markets number half-hours
    return [UTC, *map(ZoneInfo, dict.fromkeys(names))]


def _midnight_as_24(table: Table, times: Times) -> Times:
    """Where every 00:00 follows the last evening hour of its own date, it stands for 24:00."""
    at_midnight = times.wall % DAY == 0
    follows = np.diff(table.pieces, prepend=table.pieces[0]) == 0  # a piece's first row follows no other
    back = -np.diff(times.wall, prepend=np.nan)[at_midnight & follows]
    if len(back) and ((back >= DAY - HOUR) & (back < DAY)).all() and times.midnight is None:
        return replace(times, wall=times.wall + DAY * at_midnight, role=times.role or "ending")
    return times


def _role(table: Table, times: Times) -> tuple[Role | None, str]:
    if times.midnight is None and table.reading.source.stamps:
        return table.reading.source.stamps, "as asked"
    if times.role:
        return times.role, "as the file says"
    step, last = usual_step(times.wall), times.wall.max() % DAY
    first_step = usual_step(np.unique(times.wall)[:12])  # a market may have changed to shorter intervals since
    if times.wall.min() % DAY in (step, first_step) and (last == 0 or (step < HOUR and last % HOUR == 0)):
        end = "a full hour" if last else "midnight"
        return "ending", f"since they run from just after midnight to {end}. If not, set {option('stamps')}"
    return None, ""


def _clock_between(table: Table, when: When, times: Times, utc: Floats) -> Clock:
    """The clock that a local column and a UTC column give between them."""
    offsets = np.round((times.wall - utc) / 60) * 60
    if times.midnight is not None:
        # Hour 25 has no clock time of its own, and takes the offset of the hour after it.
        ordinary = pd.Series(np.where(times.wall - times.midnight < DAY, np.ceil(offsets / HOUR) * HOUR, np.nan))
        offsets = np.asarray(ordinary.iloc[np.argsort(utc, kind="stable")].bfill().ffill().sort_index())
    strange = (np.abs(offsets - np.median(offsets)) > HOUR) | (np.abs(offsets) > 14 * HOUR)
    table.refuse(strange, table[when.date], "disagrees with the UTC time in its row. Correct one of them.")
    return Clock(None, utc, offsets)


def _again(table: Table, wall: Floats, values: Floats) -> Bools:
    """The rows that would be the later of two, should the clocks go back at their time."""
    rows = pd.DataFrame({"wall": wall, "value": values, "piece": table.pieces})
    steps = np.diff(wall)
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows.iloc[::-1]
    # Pieces may come in any order, and one may end between the two hours.
    rows = rows.iloc[np.argsort(rows.groupby("piece")["wall"].transform("mean").to_numpy(), kind="stable")]
    for column in table.columns:
        if column.says(r"dst|repeat"):
            flagged = column.where({"y", "yes", "true", "1"}.__contains__)
            if flagged.any() and np.isin(wall[flagged], wall[~flagged]).all():
                return flagged
    if min((steps < 0).sum(), (steps > 0).sum()) > len(steps) / 4 and rows["wall"].duplicated().any():
        table.reading.note("The rows are in no order, so the two values of a repeated hour may be swapped.")
    by_time = rows.groupby("wall")["value"]
    differs = rows["value"] != by_time.transform("first")
    alike = by_time.transform("min") == by_time.transform("max")
    again = (differs | (alike & rows["wall"].duplicated())).astype(float)
    # A stamp between the steps has no twin, and belongs to the same hour as the row before it.
    between = (rows["wall"] % usual_step(wall) != 0) & ~rows["wall"].duplicated(keep=False)
    return np.asarray(again.mask(between).ffill().sort_index() == 1)


def _best_fit(
    table: Table, when: When, times: Times, again: Bools, zones: list[tzinfo], roles: list[Role]
) -> tuple[Floats, tzinfo, Role]:
    """Of the readings under which every stamp exists, the first that explains most skips and repeats."""
    step = usual_step(times.wall)
    best, most, impossible = None, (-1, 0), np.zeros(len(again), bool)
    for readings, role, zone in product((_readings, _mixed_readings), roles, zones):
        for utc in readings(times, again, zone, role):
            if np.isnan(utc).any():
                impossible = impossible if impossible.any() else np.isnan(utc)
                continue
            order = np.argsort(utc, kind="stable")
            regular = np.diff(utc[order]) == step
            if regular.all():
                return utc, zone, role
            explained = int((regular & (np.diff(times.wall[order]) != step)).sum()), int(regular.sum())
            if explained > most:
                best, most = (utc, zone, role), explained
    if best:
        return best
    index = int(impossible.argmax())
    if times.midnight is not None and times.wall[index] - times.midnight[index] >= DAY:
        problem = f"is past the end of its day. Correct it, or set {option('timezone')}."
    else:
        problem = (
            f"is a time ({shown(times.wall[index])}) that the clocks of {zones[0]} skip. If the file keeps one clock "
            f"all year, set {option('written_in')} to its offset, such as UTC-5."
        )
    raise table.fault(index, table[when.hour or when.clock or when.date], problem)


def _readings(times: Times, again: Bools, zone: tzinfo, role: Role) -> Iterator[Floats]:
    """The instants of the stamps, under each of the ways in which publishers label the hours of a clock change."""
    if role == "ending":
        yield to_utc(zone, times.wall - 1, again) + 1  # by the clock that ran during the interval
    by_clock = to_utc(zone, times.wall, again)
    if times.midnight is None:
        yield by_clock
        return
    yield np.where(times.wall - times.midnight < DAY, by_clock, np.nan)
    first = np.zeros(len(again), bool)
    counted = to_utc(zone, times.midnight, first) + times.wall - times.midnight  # numbered 1 to 23, or 1 to 25
    yield np.where(counted < to_utc(zone, times.midnight + DAY, first), counted, np.nan)


def _mixed_readings(times: Times, again: Bools, zone: tzinfo, role: Role) -> Iterator[Floats]:
    """Alberta's way: the hours of spring end at 1, 3 and 4, by the new clock, and those of autumn at 1, 2, 2 and 3."""
    if times.midnight is not None:
        during = np.where(times.wall - times.midnight < DAY, to_utc(zone, times.wall, again), np.nan)
        skipped = np.where(times.wall - times.midnight < DAY, to_utc(zone, times.wall - HOUR, again), np.nan)
    elif role == "ending":
        during, skipped = to_utc(zone, times.wall - 1, again) + 1, to_utc(zone, times.wall, again)
    else:
        return
    yield np.where(np.isnan(during) & ~np.isin(skipped, during), skipped, during)
