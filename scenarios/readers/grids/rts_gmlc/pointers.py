"""Follow RTS-GMLC's timeseries_pointers.csv to each area's load and each unit's availability."""

from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....basics.arrays import Bools, Floats
from ....basics.errors import InputError
from ...messages import listed
from ...tabular.cell_parsers import compact_name
from .series_files import SeriesFile, read_series_file
from .tables import RtsFolder, RtsTable

_FORECAST, _ACTUAL = "dayahead", "realtime"
_LOAD, _AVAILABILITY = "MW Load", "PMax MW"


class SeriesKey(NamedTuple):
    """Identifies a series: an area's load, or a unit's availability."""

    parameter: str
    name: str

    def __str__(self) -> str:
        return f"area {self.name}" if self.parameter == _LOAD else self.name


def read_pointed_series(
    folder: RtsFolder, areas: list[str], units: list[str], per_hour: int
) -> tuple[tuple[date, ...], Floats, Floats]:
    """The dates, the forecasts (date × hour × series) and the actuals (date × step × series), areas before units."""
    items = [SeriesKey(_LOAD, area) for area in areas] + [SeriesKey(_AVAILABILITY, unit) for unit in units]
    pointers = folder.table("timeseries_pointers.csv", "Simulation", "Object", "Parameter", "Data File")
    rows = _pointer_rows(folder, pointers, items)
    if lacking := [item for item in items if item not in rows[_FORECAST]]:
        raise pointers.error(
            f"it has no DAY_AHEAD row for the {lacking[0].parameter} of {lacking[0]}. Add one, "
            f"or set that {lacking[0].parameter} to 0."
        )
    forecasts = _read_files(folder, pointers, rows[_FORECAST], 1, required=True)
    dates = _shared_dates(folder, [forecasts[item] for item in items])
    forecast_mw = np.stack([_on_dates(dates, forecasts[item], item.name) for item in items], axis=2)
    fallback_mw = forecast_mw.repeat(per_hour, axis=1)
    actual_mw = np.full_like(fallback_mw, np.nan)
    for item, found in _read_files(folder, pointers, rows[_ACTUAL], per_hour, required=False).items():
        actual_mw[:, :, items.index(item)] = _on_dates(dates, found, item.name)
    _note_missing_actuals(folder, items, dates, np.isnan(actual_mw[:, 0]))
    return dates, forecast_mw, np.where(np.isnan(actual_mw), fallback_mw, actual_mw)


def _pointer_rows(folder: RtsFolder, pointers: RtsTable, items: list[SeriesKey]) -> dict[str, dict[SeriesKey, int]]:
    """Each series' row in the pointers file, for the forecasts and for the actuals."""
    simulations, objects, parameters = map(pointers.texts, ("Simulation", "Object", "Parameter"))
    wanted = {(compact_name(item.parameter), object_key(item.name)): item for item in items}
    keys = [(compact_name(parameter), object_key(name)) for parameter, name in zip(parameters, objects, strict=True)]
    unknown = np.array([compact_name(simulation) not in (_FORECAST, _ACTUAL) for simulation in simulations])
    pointers.refuse(unknown, "Simulation", "is neither DAY_AHEAD nor REAL_TIME. Correct it, or remove the row.")
    stray = np.array([key[0] == compact_name(_LOAD) and key not in wanted for key in keys])
    problem = "is no Area with any MW Load in bus.csv, so its load has nowhere to go. Correct it, or remove the row."
    pointers.refuse(stray, "Object", problem)
    identities = [(compact_name(simulations[row]), key) if key in wanted else row for row, key in enumerate(keys)]
    pointers.refuse_repeats(identities, "Object", "has this series in an earlier row too. Keep one.")
    rows: dict[str, dict[SeriesKey, int]] = {_FORECAST: {}, _ACTUAL: {}}
    unused: dict[str, dict[str, None]] = defaultdict(dict)
    for row, key in enumerate(keys):
        if key in wanted:
            rows[compact_name(simulations[row])][wanted[key]] = row
        else:
            unused[parameters[row]][objects[row]] = None
    if unused:
        what = "; ".join(f"{parameter} of {listed(list(names), 2)}" for parameter, names in unused.items())
        folder.notes.append(f"series left out: {what}.")
    return rows


def object_key(name: str) -> str:
    """An area's or a unit's name in the form that is compared. A spreadsheet may write area 1 as 1.0."""
    return name.lower().removesuffix(".0")


def _read_files(
    folder: RtsFolder, pointers: RtsTable, rows: dict[SeriesKey, int], per_hour: int, *, required: bool
) -> dict[SeriesKey, SeriesFile]:
    """The file of each series. Unless it is `required`, a series whose file or column is absent is left out."""
    written = pointers.texts("Data File")
    paths = {name: folder.find(name) for name in {written[row] for row in rows.values()}}
    by_file: dict[Path, list[SeriesKey]] = defaultdict(list)
    for item, row in rows.items():
        if path := paths[written[row]]:
            by_file[path].append(item)
        elif required:
            problem = f"is no file, seen from {folder.source}. Download the whole of RTS_Data, or correct the path."
            pointers.refuse(np.arange(len(pointers)) == row, "Data File", problem)
    found = {}
    for path, items in by_file.items():
        file = read_series_file(folder.mark_read(path), [item.name for item in items], per_hour)
        for item in items:
            if item.name in file.mw:
                found[item] = file
            elif required:
                raise InputError(f"{path}: it has no column {item.name!r} for {item}. Add one, or correct the pointer.")
    return found


def _shared_dates(folder: RtsFolder, files: list[SeriesFile]) -> tuple[date, ...]:
    late, early = max(files, key=lambda file: file.first), min(files, key=lambda file: file.last)
    first, last = late.first, early.last
    if first > last:
        raise InputError(
            f"{late.path} begins on {first}, after {early.path.name} ends on {last}. Give all series the same dates."
        )
    days = (last - first).days + 1
    if longer := list(dict.fromkeys(file.path.name for file in files if file.days > days)):
        folder.notes.append(f"only {first} to {last} is in all forecasts; the rest of {listed(longer)} is left out.")
    return tuple(first + timedelta(day) for day in range(days))


def _on_dates(dates: tuple[date, ...], file: SeriesFile, name: str) -> Floats:
    """A series on these dates, with NaN on those that its file lacks."""
    days = np.arange(len(dates)) + (dates[0] - file.first).days
    held = (days >= 0) & (days < file.days)
    return np.where(held[:, None], file.mw[name][np.where(held, days, 0)], np.nan)


def _note_missing_actuals(folder: RtsFolder, items: list[SeriesKey], dates: tuple[date, ...], lacking: Bools) -> None:
    by_days: dict[int, list[str]] = defaultdict(list)
    for item, days in zip(items, lacking.sum(axis=0), strict=True):
        if days:
            by_days[int(days)].append(str(item))
    for count, names in by_days.items():
        when = "" if count == len(dates) else f" on {count:,} of the {len(dates):,} dates"
        folder.notes.append(f"there is no REAL_TIME series for {listed(names, 5)}{when}, so the forecast stands in.")
