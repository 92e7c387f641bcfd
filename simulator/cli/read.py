"""`gridlot read`: a downloaded file as gridlot understands it."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from ...scenarios.basics.progress import showing
from .file_options import print_notes, source_from, with_file_options

if TYPE_CHECKING:
    import pandas as pd

    from ...scenarios.readers import HourlySeries, SessionLog
    from ...scenarios.readers.context import SeriesKind


class FileKind(StrEnum):
    limit = "limit"
    load = "load"
    prices = "prices"
    sessions = "sessions"
    solar = "solar"


@with_file_options()
def read(
    kind: Annotated[FileKind, typer.Argument(help="What the file holds.")],
    files: Annotated[
        list[Path],
        typer.Argument(
            help="CSV, TSV, Excel, Parquet or JSON, as downloaded. Several, a folder or a pattern are joined."
        ),
    ],
    **options: Any,
) -> None:
    """Print a file as gridlot understands it, as clean CSV. Repairs go to standard error."""
    from ...scenarios.readers import read_series, read_sessions

    source = source_from(files, options)
    with showing("Reading"):
        if kind is FileKind.sessions:
            log = read_sessions(source)
            notes, clean = log.notes, _clean_sessions(log)
        else:
            series = read_series(source, cast("SeriesKind", kind.value))
            notes, clean = series.notes, _clean_series(series, hourly=kind is not FileKind.limit)
    print_notes(source, notes)
    clean.to_csv(sys.stdout, index=False, float_format="%.12g", lineterminator="\n")


def _clean_series(series: "HourlySeries", *, hourly: bool) -> "pd.DataFrame":
    """The hours of a series; unless `hourly`, its shorter intervals if it has any."""
    import numpy as np
    import pandas as pd

    values = series.values.to_numpy()[:, None] if hourly or series.within is None else series.within
    parts = values.shape[1]
    wall = series.values.index.to_numpy()[:, None] + np.arange(parts) * np.timedelta64(60 // parts, "m")
    starts = _iso(wall.ravel(), None if series.utc_offset_s is None else series.utc_offset_s.repeat(parts))
    starts = [start.partition("T")[2] for start in starts] if series.every_day else starts
    return pd.DataFrame({"start": starts, series.values.name: values.ravel()})


def _clean_sessions(log: "SessionLog") -> "pd.DataFrame":
    clean = log.cars.filter(["arrival", "departure", "energy_kwh", "stated_departure", "stated_energy_kwh"]).copy()
    if log.dated:
        midnight = log.cars["date"].to_numpy().astype("datetime64[s]")
        arrival, departure = (None, None) if log.utc_offset_s is None else log.utc_offset_s.T
        offsets = {"arrival": arrival, "departure": departure, "stated_departure": log.stated_utc_offset_s}
        for name in clean.columns.intersection(list(offsets)):
            wall = midnight + (clean[name].fillna(0).to_numpy() * 3600).round().astype("timedelta64[s]")
            clean[name] = clean.assign(text=_iso(wall, offsets[name]))["text"].where(clean[name].notna())
    return clean


def _iso(wall: Any, utc_offset_s: Any) -> list[str]:
    """Clock times as ISO 8601, with their offsets from UTC where those are known."""
    times: list[str] = wall.astype("datetime64[s]").astype(str).tolist()
    if utc_offset_s is None:
        return times
    minutes = (utc_offset_s // 60).astype(int).tolist()
    labels = {one: f"{'-' if one < 0 else '+'}{abs(one) // 60:02}:{abs(one) % 60:02}" for one in set(minutes)}
    return [time + labels[one] for time, one in zip(times, minutes, strict=True)]
