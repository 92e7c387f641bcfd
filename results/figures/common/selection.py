"""The nodes, policies and rows that a figure draws, checked against the results and cached."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ... import statistics
from ...comparison import baselines, cached_per_results, lead_policy
from ...errors import ResultsError
from ...formatting import power_unit, price_unit
from ...statistics import ALL_NODES, lead_measure
from ...statistics.designs import design_of
from ...storage.store import Results

NodeChoice = str | int | None
MOST_LINES = 4
_PRICE_COLUMNS = ("price", "rt_price", "da_price", "rt_low", "rt_high", "price_from")


def choose(what: str, asked: object, among: Sequence[str]) -> str:
    """The name asked for, or the first."""
    if asked is None and among:
        return among[0]
    if str(asked) not in among:
        listed = ", ".join(among[:12]) + (", …" if len(among) > 12 else "")
        raise ResultsError(f"These results have no {what} {str(asked)!r} to draw. Choose from: {listed or 'none'}.")
    return str(asked)


def require_kind(results: Results, *kinds: str) -> None:
    """Refuse results of another kind than a figure draws."""
    if (kind := results.manifest["kind"]) not in kinds:
        raise ResultsError(f"This figure draws the results of `{kinds[0]}`, and these are of `{kind}`.")


def require_commitment(results: Results) -> None:
    """Refuse results without unit commitment."""
    if not design_of(results).commits_units:
        raise ResultsError("This figure needs results with market.commitment = relaxed or integer.")


@cached_per_results
def nodes(results: Results) -> list[str]:
    """The nodes: in the scenario's order if they are few, and otherwise those that charge most first."""
    first = next(results.parts("days", ["node", "ev_mwh"]))
    charged = first.groupby("node", sort=False)["ev_mwh"].sum()
    if len(charged) > 12 or charged.iloc[0] == 0:
        charged = charged.sort_values(ascending=False, kind="stable")
    return list(charged.index)


def node_name(node: str) -> str:
    """A node in a sentence."""
    return "all nodes" if node == ALL_NODES else f"node {node}"


@cached_per_results
def _by_node(results: Results, name: str, columns: tuple[str, ...] | None) -> dict[Any, pd.DataFrame]:
    return dict(iter(results.table(name, columns and ["node", *columns]).groupby("node", sort=False)))


def at_node(results: Results, name: str, node: str, columns: tuple[str, ...] | None = None) -> pd.DataFrame:
    """One node's rows of a table of a single day. There may be none."""
    require_kind(results, "run", "reproduce")
    groups = _by_node(results, name, columns)
    return groups[node] if node in groups else next(results.parts(name, columns)).iloc[:0]


def steps_at(results: Results, node: str) -> pd.DataFrame:
    """One node's steps of a single day, whatever their length. `x` is their place on `time_axis`."""
    if not results.has("steps"):
        rows = at_node(results, "hours", node)
        return rows.assign(step=rows["hour"], x=rows["hour"], name=rows["hour"].astype(str))
    rows = at_node(results, "steps", node)
    return rows.assign(x=rows["minute"] / 60, name=[clock_time(minute) for minute in rows["minute"].tolist()])


def steps_per_hour(results: Results) -> int:
    """The number of steps in an hour of a single day."""
    return 60 // int(results.manifest["scenario"].get("calendar", {}).get("step_minutes", 60))


def clock_time(minutes: int) -> str:
    """Minutes since midnight, such as 07:15."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def initial_visibility(results: Results, policy: str) -> dict[str, object]:
    """Among many policies, only the lines of the best and of the baselines show until the reader asks for more."""
    crowded = len(results.manifest["policies"]) > MOST_LINES
    return {"visible": "legendonly"} if crowded and policy not in (lead_policy(results), *baselines(results)) else {}


@cached_per_results
def daily_by_node(results: Results, measure: str | None = None) -> dict[str, statistics.DailySeries]:
    """A batch's days by node, in this measure or in the lead measure."""
    require_kind(results, "batch", "run")
    return {node: days for (node,), days in statistics.daily_series(results, measure or lead_measure(results).name)}


def in_shown_units(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of a table with loads in `power_unit` and prices in `price_unit`. The columns keep their names."""
    (_, per_mw), (_, per_mwh) = power_unit(results), price_unit(results)
    if per_mw == 1:
        return rows
    loads = {name: per_mw * rows[name] for name in rows.columns if name.endswith("_mw")}
    return rows.assign(**loads, **{name: per_mwh * rows[name] for name in _PRICE_COLUMNS if name in rows})
