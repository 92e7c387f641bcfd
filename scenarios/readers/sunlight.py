"""What sets a series of solar output apart from one of load."""

import re
from dataclasses import replace

import numpy as np

from .reading import Reading, counted, option
from .repairs import Hours
from .spelling import HOUR
from .table import Table

_SIZES = {"PVWatts": r"DC System Size \(kW\)", "PVGIS": r"Nominal power of the PV system.*\(kWp\)"}
_STANDBY = 0.05
"""An inverter may draw up to this share of the highest output."""


def rated_mw(table: Table) -> tuple[str, float] | None:
    """Whether the text above the table is that of PVWatts or PVGIS, and the DC size that it gives."""
    for tool, label in _SIZES.items():
        if line := re.search(rf"{label}(.*)", table.title, re.IGNORECASE):
            found = re.fullmatch(r"\W*?(\d+(?:[.,]\d+)?)\W*", line[1])
            if not found or not (size_kw := float(found[1].replace(",", "."))):
                raise table.reading.fault(
                    f"its system's size is no number of kW above 0. Download it from {tool} again."
                )
            return tool, size_kw / 1000
    return None


def as_output(reading: Reading, hours: Hours, size_mw: float | None) -> Hours:
    """The series without what an inverter draws at night. One that cannot be solar output is refused."""
    fine = hours.values[:, None] + (0 if hours.detail is None else hours.detail)
    if np.nanmin(fine) < -_STANDBY * max(np.nanmax(fine), 0):
        raise reading.fault(
            f"its output falls to {np.nanmin(fine):g} MW. Give the power that is made, as a positive number, "
            f"or set {option('column')} to another."
        )
    if size_mw and not 0.05 * (len(fine) > 30 * 24) <= np.nanmax(fine) / size_mw < 1.5:
        raise reading.fault(
            f"its output peaks at {1000 * np.nanmax(fine):g} kW, from a system of {1000 * size_mw:g} kW. "
            f"Check {option('column')} and {option('unit')}."
        )
    if (below := np.count_nonzero(fine < 0)) and reading.source.repairs("negatives"):
        reading.note(f"Took {counted(int(below), 'small negative value')} for 0.")
        fine = np.maximum(fine, 0)
        mean = fine.mean(axis=1)
        hours = replace(hours, values=mean, detail=None if hours.detail is None else fine - mean[:, None])
    by_hour = np.bincount((hours.wall // HOUR % 24).astype(int), np.nan_to_num(hours.values), 24)
    if by_hour.any() and not 9 <= by_hour.argmax() <= 15:
        reading.note(
            f"Its output peaks at {by_hour.argmax()}:00. If its times are not local, set {option('timezone')}."
        )
    return hours
