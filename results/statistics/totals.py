"""Figures of all nodes together that are not sums over the nodes: peak loads, and the measures of the grid."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from .measures import MEASURES

if TYPE_CHECKING:
    from ..storage.store import Results

ALL_NODES = "all"
"""The `node` of the rows that add up all nodes."""
SYSTEM_MEASURES = {measure.system_column: name for name, measure in MEASURES.items() if measure.system_column}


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


def node_peaks(results: "Results", keys: list[str]) -> pd.DataFrame:
    """By these keys, the highest daily peak and the sum of the daily peaks. All nodes' is that of their summed load."""
    shared = [key for key in keys if key != "node"]
    so_far: list[pd.DataFrame] = []
    for load in net_loads(results, [*keys, "day"]):
        together = load.groupby([*shared, "day", "step"], as_index=False)[["peak_mw"]].sum().assign(node=ALL_NODES)
        daily = pd.concat(
            hours.groupby([*keys, "day"], as_index=False)[["peak_mw"]].max() for hours in (load, together)
        )
        peaks = pd.concat([*so_far, daily.assign(mean_peak_mw=daily["peak_mw"])])
        so_far = [peaks.groupby(keys, as_index=False).agg({"peak_mw": "max", "mean_peak_mw": "sum"})]
    return so_far[0].set_index(keys)


def grid_peaks_and_sums(results: "Results", keys: list[str]) -> pd.DataFrame:
    """`node_peaks` in the nodal design, where the peak of all nodes is the grid's, with the sums of its measures."""
    pieces = itertools.chain([system_days(results).assign(node=ALL_NODES)], results.parts("days", [*keys, "peak_mw"]))
    found = []
    for days in pieces:
        groups = days.drop(columns="day", errors="ignore").assign(mean_peak_mw=days["peak_mw"]).groupby(keys)
        found.append(groups.sum(min_count=1).assign(peak_mw=groups["peak_mw"].max()))
    parts = pd.concat(found).groupby(keys)
    return parts.sum(min_count=1).assign(peak_mw=parts["peak_mw"].max())
