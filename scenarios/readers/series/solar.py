"""What is particular to solar output: files from PVWatts and PVGIS, and checks that a series is PV generation."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..context import ReadContext
from ..messages import counted, option
from ..tabular.cell_parsers import HOUR
from ..tabular.table import Column, TextTable
from .repairs import HourlyValues

_SYSTEM_SIZE_LABELS = {"PVWatts": r"DC System Size \(kW\)", "PVGIS": r"Nominal power of the PV system.*\(kWp\)"}
_MAX_STANDBY_SHARE = 0.05
"""The most that an inverter may draw at night, as a share of the peak output."""
_PVGIS_TIMESTAMP = re.compile(r"\d{8}:\d{4}")
_PVGIS_COLUMNS = {"h_sun", "g(i)", "gb(i)", "ws10m"}


def pv_system_size(table: TextTable) -> tuple[str, float] | None:
    """The calculator, PVWatts or PVGIS, and the DC size in MW that the preamble gives. None for any other file."""
    for tool, label in _SYSTEM_SIZE_LABELS.items():
        if line := re.search(rf"{label}(.*)", table.preamble, re.IGNORECASE):
            found = re.fullmatch(r"\W*?(\d+(?:[.,]\d+)?)\W*", line[1])
            if not found or not (size_kw := float(found[1].replace(",", "."))):
                raise table.context.error(
                    f"its system's size is no number of kW above 0. Download it from {tool} again."
                )
            return tool, size_kw / 1000
    return None


def checked_solar_output(context: ReadContext, hours: HourlyValues, size_mw: float | None) -> HourlyValues:
    """The series with the inverter's standby draw set to 0. A series that cannot be solar output is refused."""
    subhourly = hours.values[:, None] + (0 if hours.deviations is None else hours.deviations)
    if np.nanmin(subhourly) < -_MAX_STANDBY_SHARE * max(np.nanmax(subhourly), 0):
        raise context.error(
            f"its output falls to {np.nanmin(subhourly):g} MW. Give the power that is made, as a positive number, "
            f"or set {option('column')} to another."
        )
    if size_mw and not 0.05 * (len(subhourly) > 30 * 24) <= np.nanmax(subhourly) / size_mw < 1.5:
        raise context.error(
            f"its output peaks at {1000 * np.nanmax(subhourly):g} kW, from a system of {1000 * size_mw:g} kW. "
            f"Check {option('column')} and {option('unit')}."
        )
    if (below := np.count_nonzero(subhourly < 0)) and context.source.repairs("negatives"):
        context.note(f"Took {counted(int(below), 'small negative value')} for 0.")
        subhourly = np.maximum(subhourly, 0)
        mean = subhourly.mean(axis=1)
        hours = replace(hours, values=mean, deviations=None if hours.deviations is None else subhourly - mean[:, None])
    by_hour = np.bincount((hours.wall // HOUR % 24).astype(int), np.nan_to_num(hours.values), 24)
    if by_hour.any() and not 9 <= by_hour.argmax() <= 15:
        context.note(
            f"Its output peaks at {by_hour.argmax()}:00. If its times are not local, set {option('timezone')}."
        )
    return hours


def from_pvgis(table: TextTable) -> TextTable:
    """A PVGIS table with its time zone and its unit in the columns' names. Any other table is returned as it is."""
    columns = {column.name.lower(): column for column in table.columns}
    time = columns.get("time")
    if time is None or not (time.mostly(_PVGIS_TIMESTAMP.fullmatch) or len(_PVGIS_COLUMNS & set(columns)) > 1):
        return table
    if "p" not in columns:
        raise table.context.error("this PVGIS file has radiation but no column P. Download it with PV power ticked.")
    table.note("PVGIS counts in UTC. A stamp's minutes say when the satellite looked; its row is the whole hour.")
    hours = [re.sub(r"^(\d{8}:\d\d)\d\d$|(?<=[ T])(\d\d?:)\d\d", r"\1\g<2>00", cell, count=1) for cell in time.distinct]
    times = Column("time (UTC)", pa.array(hours).take(time.codes))
    return replace(table, columns=[times, Column("PV system power (W)", columns["p"].cells)])
