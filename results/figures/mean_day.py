"""The whole system's mean day in the nodal design, and charts of it that a sweep's slider moves."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from ..compared import once
from ..errors import ResultsError
from ..statistics import is_nodal
from ..store import Results
from .motion import Step
from .style import Spec
from .sweep import slices, sweep_keys


@once
def system_hours(results: Results) -> pd.DataFrame:
    """A row for each sweep point, policy and hour. Prices are means over the nodes, weighted by their fixed load.

    Those weights are the same under every policy, so that policies' prices differ only where a node's price does.
    """
    if not is_nodal(results):
        raise ResultsError("This figure draws the whole system, which needs results with market.design = nodal.")
    keys = [*results.manifest["varied"], "policy", "hour"]
    prices = ["da_price", "rt_price", "price_shock"]
    loads = ["ev_mw", *{"storage_mw"}.intersection(results.common_columns("hours"))]

    def over_nodes(part: pd.DataFrame) -> pd.DataFrame:
        weight = part["fixed_mw"].clip(lower=1e-9)
        sums = part.assign(**{name: part[name] * weight for name in prices}, fixed_mw=weight)
        sums = sums.groupby([*keys, "day"]).sum()
        return sums[prices].div(sums["fixed_mw"], axis=0).join(sums[loads]).reset_index(keys)

    nodes = _means(map(over_nodes, results.parts("hours", [*keys, "day", "fixed_mw", *loads, *prices])), keys)
    grid = _means(results.parts("system", [*keys, "load_mw", "unserved_mw", "congested_lines"]), keys)
    return grid.join(nodes).assign(dispatch_price=nodes["rt_price"] - nodes["price_shock"]).reset_index()


@once
def fuel_hours(results: Results) -> pd.DataFrame:
    """A row for each sweep point, policy, hour and fuel."""
    if not results.has("generation"):
        raise ResultsError("This figure draws generation by fuel, which needs the nodal design on a grid with fuels.")
    keys = [*results.manifest["varied"], "policy", "hour", "fuel"]
    return _means(results.parts("generation", [*keys, "mw", "curtailed_mw"]), keys).reset_index()


def _means(parts: Iterable[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    so_far: list[pd.DataFrame] = []
    for part in parts:
        so_far = [pd.concat([*so_far, part.assign(rows=1)]).groupby(keys, as_index=False).sum()]
    sums = so_far[0].set_index(keys)
    return sums.drop(columns="rows").div(sums["rows"], axis=0)


def at_each_point(results: Results, table: pd.DataFrame, draw: Callable[[pd.DataFrame], list[Spec]]) -> list[Step]:
    """The traces of each sweep point's rows. A run or a batch has one step."""
    if not results.manifest["varied"]:
        return [Step("", draw(table))]
    keys = sweep_keys(results)
    points: dict[Any, pd.DataFrame] = dict(iter(table.groupby(keys)))
    return [Step(name, draw(points[point])) for name, point in slices(results, keys) if point in points]
