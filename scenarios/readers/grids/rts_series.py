"""Follow RTS-GMLC's timeseries_pointers.csv to each area's load and each unit's availability."""

import datetime
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ..reading import listed
from .rts_folder import Folder
from .rts_periods import Hourly, read_hourly
from .sheets import Sheet, plain

_FORECAST, _ACTUAL = "dayahead", "realtime"
_LOAD, _OUTPUT = "MW Load", "PMax MW"


class Item(NamedTuple):
    """What a series is of: an area's load, or a unit's output."""

    parameter: str
    name: str

    def __str__(self) -> str:
        return f"area {self.name}" if self.parameter == _LOAD else self.name


class Series(NamedTuple):
    """Date × hour × item, with the areas first and then the units. The actuals are by step, not by hour."""

    dates: tuple[datetime.date, ...]
    forecast_mw: Floats
    actual_mw: Floats


def read_series(folder: Folder, areas: list[str], units: list[str], per_hour: int) -> Series:
    """The series of the areas that have load, and of the units that follow one."""
    items = [Item(_LOAD, area) for area in areas] + [Item(_OUTPUT, unit) for unit in units]
    pointers = folder.sheet("timeseries_pointers.csv", "Simulation", "Object", "Parameter", "Data File")
    rows = _pointed(folder, pointers, items)
    if lacking := [item for item in items if item not in rows[_FORECAST]]:
        raise pointers.fault(
            f"it has no DAY_AHEAD row for the {lacking[0].parameter} of {lacking[0]}. Add one, "
            f"or set that {lacking[0].parameter} to 0."
        )
    forecasts = _follow(folder, pointers, rows[_FORECAST], 1, required=True)
    dates = _shared_dates(folder, [forecasts[item] for item in items])
    forecast_mw = np.stack([_on(dates, forecasts[item], item.name) for item in items], axis=2)
    stand_in_mw = forecast_mw.repeat(per_hour, axis=1)
    actual_mw = np.full_like(stand_in_mw, np.nan)
    for item, found in _follow(folder, pointers, rows[_ACTUAL], per_hour, required=False).items():
        actual_mw[:, :, items.index(item)] = _on(dates, found, item.name)
    _note_stand_ins(folder, items, dates, np.isnan(actual_mw[:, 0]))
    return Series(dates, forecast_mw, np.where(np.isnan(actual_mw), stand_in_mw, actual_mw))


def _pointed(folder: Folder, pointers: Sheet, items: list[Item]) -> dict[str, dict[Item, int]]:
    """For the forecasts and the actuals, each item's row in the pointers."""
    simulations, objects, parameters = map(pointers.texts, ("Simulation", "Object", "Parameter"))
    wanted = {(plain(item.parameter), label(item.name)): item for item in items}
    keys = [(plain(parameter), label(name)) for parameter, name in zip(parameters, objects, strict=True)]
    unknown = np.array([plain(simulation) not in (_FORECAST, _ACTUAL) for simulation in simulations])
    pointers.refuse(unknown, "Simulation", "is neither DAY_AHEAD nor REAL_TIME. Correct it, or remove the row.")
    stray = np.array([key[0] == plain(_LOAD) and key not in wanted for key in keys])
    problem = "is no Area with any MW Load in bus.csv, so its load has nowhere to go. Correct it, or remove the row."
    pointers.refuse(stray, "Object", problem)
    places = [(plain(simulations[row]), key) if key in wanted else row for row, key in enumerate(keys)]
    pointers.refuse_repeats(places, "Object", "has this series in an earlier row too. Keep one.")
    rows: dict[str, dict[Item, int]] = {_FORECAST: {}, _ACTUAL: {}}
    unused: dict[str, dict[str, None]] = defaultdict(dict)
    for row, key in enumerate(keys):
        if key in wanted:
            rows[plain(simulations[row])][wanted[key]] = row
        else:
            unused[parameters[row]][objects[row]] = None
    if unused:
        what = "; ".join(f"{parameter} of {listed(list(names), 2)}" for parameter, names in unused.items())
        folder.notes.append(f"series left out: {what}.")
    return rows


def label(name: str) -> str:
    """An area's or a unit's name as it is compared. A spreadsheet may write area 1 as 1.0."""
    return name.lower().removesuffix(".0")


class _Found(NamedTuple):
    path: Path
    hourly: Hourly


def _follow(
    folder: Folder, pointers: Sheet, rows: dict[Item, int], per_hour: int, *, required: bool
) -> dict[Item, _Found]:
    """The file of each item that has one with its column."""
    written = pointers.texts("Data File")
    paths = {name: folder.find(name) for name in {written[row] for row in rows.values()}}
    by_file: dict[Path, list[Item]] = defaultdict(list)
    for item, row in rows.items():
        if path := paths[written[row]]:
            by_file[path].append(item)
        elif required:
            problem = f"is no file, seen from {folder.source}. Download the whole of RTS_Data, or correct the path."
            pointers.refuse(np.arange(len(pointers)) == row, "Data File", problem)
    found = {}
    for path, items in by_file.items():
        hourly = read_hourly(folder.use(path), [item.name for item in items], per_hour)
        for item in items:
            if item.name in hourly.mw:
                found[item] = _Found(path, hourly)
            elif required:
                raise InputError(f"{path}: it has no column {item.name!r} for {item}. Add one, or correct the pointer.")
    return found


def _shared_dates(folder: Folder, files: list[_Found]) -> tuple[datetime.date, ...]:
    late, early = max(files, key=lambda one: one.hourly.first), min(files, key=lambda one: one.hourly.last)
    first, last = late.hourly.first, early.hourly.last
    if first > last:
        raise InputError(
            f"{late.path} begins on {first}, after {early.path.name} ends on {last}. Give all series the same dates."
        )
    days = (last - first).days + 1
    if longer := list(dict.fromkeys(one.path.name for one in files if one.hourly.days > days)):
        folder.notes.append(f"only {first} to {last} is in all forecasts; the rest of {listed(longer)} is left out.")
    return tuple(first + datetime.timedelta(day) for day in range(days))


def _on(dates: tuple[datetime.date, ...], found: _Found, name: str) -> Floats:
    """A series on these dates, NaN on those that its file lacks."""
    days = np.arange(len(dates)) + (dates[0] - found.hourly.first).days
    held = (days >= 0) & (days < found.hourly.days)
    return np.where(held[:, None], found.hourly.mw[name][np.where(held, days, 0)], np.nan)


def _note_stand_ins(folder: Folder, items: list[Item], dates: tuple[datetime.date, ...], lacking: Bools) -> None:
    by_days: dict[int, list[str]] = defaultdict(list)
    for item, days in zip(items, lacking.sum(axis=0), strict=True):
        if days:
            by_days[int(days)].append(str(item))
    for count, names in by_days.items():
        when = "" if count == len(dates) else f" on {count:,} of the {len(dates):,} dates"
        folder.notes.append(f"there is no REAL_TIME series for {listed(names, 5)}{when}, so the forecast stands in.")
