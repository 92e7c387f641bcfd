"""The daily figures that belong to all nodes together, and are no sum of theirs."""

from typing import TYPE_CHECKING

import pandas as pd

from .measures import MEASURES

if TYPE_CHECKING:
    from ..store import Results

SYSTEM_MEASURES = {measure.hourly: name for name, measure in MEASURES.items() if measure.hourly}


def finest(results: "Results") -> tuple[str, str]:
    """The table that has a row for each step, and its column that counts them."""
    return ("steps", "step") if results.has("steps") else ("hours", "hour")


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
    table, step = finest(results)
    for part in results.parts(table, [*keys, step, "fixed_mw", "ev_mw"]):
        load = part.assign(peak_mw=part["fixed_mw"] + part["ev_mw"]).groupby([*keys, step])[["peak_mw"]].sum()
        pieces.append(load.groupby(keys).max())
    return pd.concat(pieces).reset_index()
