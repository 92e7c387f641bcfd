"""The hourly series of PVGIS, the European Commission's solar calculator, as CSV or JSON."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from .table import Column, Table

_STAMP = re.compile(r"\d{8}:\d{4}")
_OWN_COLUMNS = {"h_sun", "g(i)", "gb(i)", "ws10m"}


def json_title(data: Any) -> Iterator[str]:
    """The system's size in a JSON download, worded as it stands above the CSV."""
    for key in ("inputs", "pv_module", "peak_power"):
        data = data.get(key) if isinstance(data, dict) else None
    if data is not None:
        yield f"Nominal power of the PV system (kWp): {data}"


def from_pvgis(table: Table) -> Table:
    """A table of PVGIS with its zone and its unit in the columns' names. Any other stays as it is."""
    columns = {column.name.lower(): column for column in table.columns}
    time = columns.get("time")
    if time is None or not (time.mostly(_STAMP.fullmatch) or len(_OWN_COLUMNS & set(columns)) > 1):
        return table
    if "p" not in columns:
        raise table.reading.fault("this PVGIS file has radiation but no column P. Download it with PV power ticked.")
    table.reading.note(
        "PVGIS counts in UTC. A stamp's minutes say when the satellite looked; its row is the whole hour."
    )
    hours = [re.sub(r"^(\d{8}:\d\d)\d\d$|(?<=[ T])(\d\d?:)\d\d", r"\1\g<2>00", cell, count=1) for cell in time.distinct]
    own = [Column("time (UTC)", pa.array(hours).take(time.codes)), Column("PV system power (W)", columns["p"].cells)]
    return replace(table, columns=own)
