"""The measures that are shown side by side in the nodal design."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from .comparing import savings
from .measures import MEASURES, Measure, leading

if TYPE_CHECKING:
    from ..store import Results


class Side(NamedTuple):
    """A measure, its heading among the others, and the column of `Results.summary` that holds its daily mean."""

    measure: Measure
    title: str
    column: str


_SIDES = [
    Side(MEASURES[name], title, "mean_peak_mw" if name == "peak_mw" else name)
    for name, title in {
        "system_cost": "system cost",
        "generation_cost": "generation cost",
        "effective_cost": "payments",
        "peak_mw": "mean daily peak",
        "co2_t": "CO2",
        "curtailed_mwh": "curtailed",
        "unserved_mwh": "unserved",
    }.items()
]


def beside(results: "Results", totals: pd.DataFrame) -> list[Side]:
    """Those that have something to show in these rows of a summary."""
    known = [side for side in _SIDES if totals[side.column].notna().all()]
    if results.manifest["kind"] == "run":
        known = [side._replace(title=side.title.removeprefix("mean daily ")) for side in known]
    return [side for side in known if side.measure.unit != "MWh" or totals[side.column].any()]


def savings_beside(results: "Results", totals: pd.DataFrame, baseline: str) -> Iterator[tuple[Side, pd.DataFrame]]:
    """The savings of all nodes together in each of them but the one that leads."""
    for side in beside(results, totals):
        if side.measure != leading(results):
            yield side, savings(results, baseline, side.measure.name, by_node=False)
