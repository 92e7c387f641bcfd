"""Readers of clean CSV files."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError
from ..sources import Source
from .hourly import HourlySeries


@dataclass(frozen=True)
class SessionLog:
    """A charging log."""

    cars: pd.DataFrame
    notes: tuple[str, ...]
    dated: bool


def _columns(source: Source, names: list[str] | None = None) -> pd.DataFrame:
    try:
        frame = pd.read_csv(source.file)
        return frame[names].astype(float) if names else frame
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{source.file}: {error}. Check the path and the columns.") from error


def read_series(source: Source, kind: Literal["load", "prices"]) -> HourlySeries:
    """Hourly load or prices."""
    frame = _columns(source)
    if "datetime_beginning_ept" in frame:
        starts = pd.to_datetime(frame["datetime_beginning_ept"], format="%m/%d/%Y %I:%M:%S %p")
        column = frame.filter(regex="^mw$" if kind == "load" else "^total_lmp").iloc[:, 0]
    else:
        starts, column = pd.to_datetime(frame.iloc[:, 0]), frame.iloc[:, 1]
        starts -= pd.Timedelta(hours=int(starts.min().hour == 1))
    values = pd.Series(column.to_numpy(float), pd.DatetimeIndex(starts)).sort_index(kind="stable")
    counts = starts.dt.date.value_counts().sort_index()
    days = [day for day in counts.index[counts >= 23] if (source.first or day) <= day <= (source.last or day)]
    return HourlySeries(values, (), tuple(days))


def read_sessions(source: Source) -> SessionLog:
    """One lot's cars."""
    cars = _columns(source, ["arrival", "departure", "energy_kwh"]).assign(date=None, charger_kw=np.nan, model="")
    return SessionLog(cars.sort_values("arrival", kind="stable", ignore_index=True), (), False)


def read_market(source: Source) -> pd.DataFrame:
    """One day's market."""
    frame = _columns(source, ["hour", "da_mw", "da_price", "rt_price", "rt_low", "rt_high", "fixed_mw"])
    return frame.sort_values("hour", ignore_index=True).drop(columns="hour")
