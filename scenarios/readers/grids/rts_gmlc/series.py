"""Read each area's load and each renewable unit's availability, a day ahead and in real time."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from ....basics.arrays import Bools, Floats
from ....basics.errors import InputError
from ...messages import listed
from .folder import RtsFolder
from .pointers import ACTUAL, AVAILABILITY, FORECAST, LOAD, SeriesKey, SeriesPointers
from .series_files import SeriesFile


def read_pointed_series(
    pointers: SeriesPointers, areas: list[str], units: list[str], per_hour: int
) -> tuple[tuple[date, ...], Floats, Floats]:
    """The dates, the forecasts (date × hour × series) and the actuals (date × step × series), areas before units."""
    items = [SeriesKey(LOAD, area) for area in areas] + [SeriesKey(AVAILABILITY, unit) for unit in units]
    pointers.refuse_other_areas(areas)
    forecast_rows, actual_rows = pointers.rows(FORECAST, items), pointers.rows(ACTUAL, items)
    if lacking := [item for item in items if item not in forecast_rows]:
        raise pointers.table.error(
            f"it has no DAY_AHEAD row for the {lacking[0].parameter} of {lacking[0]}. Add one, "
            f"or set that {lacking[0].parameter} to 0."
        )
    forecasts = pointers.read(forecast_rows, 1, required=True)
    dates = _shared_dates(pointers.folder, [forecasts[item] for item in items])
    forecast_mw = np.stack([forecasts[item].on_dates(dates, item.name) for item in items], axis=2)
    fallback_mw = forecast_mw.repeat(per_hour, axis=1)
    actual_mw = np.full_like(fallback_mw, np.nan)
    for item, found in pointers.read(actual_rows, per_hour, required=False).items():
        actual_mw[:, :, items.index(item)] = found.on_dates(dates, item.name)
    _note_missing_actuals(pointers.folder, items, dates, np.isnan(actual_mw[:, 0]))
    return dates, forecast_mw, np.where(np.isnan(actual_mw), fallback_mw, actual_mw)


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


def _note_missing_actuals(folder: RtsFolder, items: list[SeriesKey], dates: tuple[date, ...], lacking: Bools) -> None:
    by_days: dict[int, list[str]] = defaultdict(list)
    for item, days in zip(items, lacking.sum(axis=0), strict=True):
        if days:
            by_days[int(days)].append(str(item))
    for count, names in by_days.items():
        when = "" if count == len(dates) else f" on {count:,} of the {len(dates):,} dates"
        folder.notes.append(f"there is no REAL_TIME series for {listed(names, 5)}{when}, so the forecast stands in.")
