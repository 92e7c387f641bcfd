"""The daily figures that belong to all nodes together, and are no sum of theirs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from .measures import MEASURES

if TYPE_CHECKING:
    from ..store import Results

SYSTEM_MEASURES = {measure.hourly: name for name, measure in MEASURES.items() if measure.hourly}


def net_mw(rows: pd.DataFrame) -> "pd.Series[float]":
    """What a node draws from the grid, in rows of `hours` or `steps`."""
    return rows["fixed_mw"] + rows["ev_mw"] + rows.get("storage_mw", 0.0) - rows.get("solar_mw", 0.0)


def net_loads(results: "Results", keys: list[str]) -> Iterator[pd.DataFrame]:
    """In parts, a row for each node's step: these keys, `step`, and its net load as `peak_mw`."""
    table, step = ("steps", "step") if results.has("steps") else ("hours", "hour")
    loads = ["fixed_mw", "ev_mw", *{"storage_mw", "solar_mw"}.intersection(results.common_columns(table))]
    for part in results.parts(table, [*keys, step, *loads]):
        yield part[keys].assign(step=part[step], peak_mw=net_mw(part))


def system_days(results: "Results") -> pd.DataFrame:
    """A row for each sweep point, policy and day, with the measures of `system` and the whole grid's `peak_mw`."""
    keys, pieces = [*results.manifest["varied"], "policy", "day"], []
    load = "peak_load_mw" if results.has("steps") else "load_mw"
    for part in results.parts("system", [*keys, load, *SYSTEM_MEASURES]):
        days = part.rename(columns=SYSTEM_MEASURES).groupby(keys)
        sums = days[list(SYSTEM_MEASURES.values())].sum(min_count=1)  # CO2 that is unknown stays so
        pieces.append(sums.assign(peak_mw=days[load].max()))
    return pd.concat(pieces).reset_index()


def summed_peaks(results: "Results") -> pd.DataFrame:
    """The same rows in the paper's design, with the `peak_mw` of the nodes' summed load."""
    keys, pieces = [*results.manifest["varied"], "policy", "day"], []
    for part in net_loads(results, keys):
        pieces.append(part.groupby([*keys, "step"])[["peak_mw"]].sum().groupby(keys).max())
    return pd.concat(pieces).reset_index()
