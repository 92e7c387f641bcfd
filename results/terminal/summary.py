"""Results as a few short tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..statistics import ALL_NODES, cautions
from ..store import Results
from .comparison import comparison_tables
from .text import number, span, text_table

_MOST_NODES = 4
_MOST_FAILURES = 3


def print_summary(results: Results, console: Console | None = None) -> None:
    """Print what a reader wants first: the costs, the savings and how far to trust them, and any failures."""
    console = console or Console()
    manifest = results.manifest
    for line in manifest.get("notes", ()):
        console.print(Text(f"note: {line}", style="dim"))
    console.print(Text(_heading(results), style="bold"))
    savings = results.savings()
    if manifest["kind"] == "reproduce":
        console.print(*comparison_tables(results))
    elif manifest["kind"] == "run":
        console.print(_one_day(_shown(results.summary())))
    elif results.has("days") and (savings.empty or not manifest["varied"]):
        console.print(_many_days(_shown(results.summary(), list(manifest["varied"])), list(manifest["varied"])))
    if not savings.empty:
        console.print(_savings(_shown(savings, list(manifest["varied"])), list(manifest["varied"])))
    if manifest.get("audit") and results.has("days"):
        checked = sum(part["audited_hours"].sum() for part in results.parts("days", ["audited_hours"]))
        console.print(Text(f"\nAudit: a second solver agreed on all {checked:,} hours that it checked."))
    for line in [*_pooling(results), *cautions(savings)]:
        console.print(Text(f"note: {line}", style="yellow"))
    for line in _failures(manifest["failures"]):
        console.print(Text(line, style="red"), soft_wrap=True)


def _heading(results: Results) -> str:
    manifest = results.manifest
    days = f"{manifest['days_done']:,} day{'' if manifest['days_done'] == 1 else 's'}"
    if manifest["kind"] == "run":
        days = f"Day {results.days['day'].iloc[0]}"
    if not results.finished:
        days = f"Unfinished: {manifest['days_done']:,} of {manifest['days_asked']:,} days"
    if manifest["varied"]:
        days += f" at each of {math.prod(map(len, manifest['varied'].values())):,} points"
    return f"{days}, seed {manifest['scenario'].get('seed')}, solver {manifest['solver']}"


def _pooling(results: Results) -> Iterable[str]:
    pooled = results.manifest["scenario"].get("fleet", {}).get("planning") == "pooled"
    if pooled and results.has("days") and any(part.any(axis=None) for part in results.parts("days", ["cars_short"])):
        yield (
            "Pooled planning, as in the paper, treats a lot as one battery, and can leave cars short. "
            "Try --set fleet.planning=per-vehicle."
        )


def _shown(table: pd.DataFrame, varied: Sequence[str] = ()) -> pd.DataFrame:
    """One node needs no total; a sweep, or many nodes, shows only the total."""
    total = table["node"] == ALL_NODES
    nodes = table.loc[~total, "node"].nunique()
    if nodes == 1:
        return table[~total]
    return table[total] if varied or nodes > _MOST_NODES else table


def _one_day(table: pd.DataFrame) -> Table:
    columns = {
        "consumer_cost": "consumers\npaid, $",
        "operator_revenue": "operator\nrevenue, $",
        "cost_mean": "effective\ncost, $",
        "ev_mwh": "cars,\nMWh",
        "cars_short": "cars\nshort",
        "short_kwh": "short,\nkWh",
    }
    rows = (
        [row["node"], row["policy"], *(number(row[name], int(name == "ev_mwh")) for name in columns)]
        for row in table.to_dict("records")
    )
    return text_table("Settlement", ["node", "policy"], list(columns.values()), rows)


def _many_days(table: pd.DataFrame, varied: list[str]) -> Table:
    costs = {"cost_mean": "mean", "cost_median": "median", "cost_p95": "95 %\nbelow", "cost_cvar": "CVaR\n95 %"}
    if varied:
        del costs["cost_median"], costs["cost_p95"]
    unit, scale, digits = ("thousand $", 1000, 1) if table["cost_cvar"].max() >= 1e6 else ("$", 1, 0)
    labels = [*(varied or ["node"]), "policy"]
    rows = (
        [
            *(row[name] for name in labels),
            *(number(row[name] / scale, digits or _digits(row[name])) for name in costs),
            *(number(row[name], _digits(row[name])) for name in ("peak_mw", "cars_short")),
        ]
        for row in table.to_dict("records")
    )
    figures = [*costs.values(), "peak,\nMW", "cars short\na day"]
    return text_table(f"Effective cost, {unit} a day", _short(labels), figures, rows)


def _savings(table: pd.DataFrame, varied: list[str]) -> Table:
    labels = [*(varied or ["node"]), "policy"]
    figures = ["saving,\n%", "95 %\ninterval", "mean,\n$ a day", "median,\n$ a day"][: 3 if varied else 4]
    rows = (
        [
            *(row[name] for name in labels),
            *(number(row["percent"], 2), span(row["percent_low"], row["percent_high"])),
            *(number(row[name], _digits(row[name])) for name in ("saving", "saving_median")),
        ][: len(labels) + len(figures)]
        for row in table.to_dict("records")
    )
    where = ", all nodes" if (table["node"] == ALL_NODES).all() else ""
    return text_table(f"Saving against {table['baseline'].iloc[0]}{where}", _short(labels), figures, rows)


def _digits(value: float) -> int:
    return 2 if 0.005 <= abs(value) < 100 else 0


def _short(labels: Sequence[str]) -> list[str]:
    """Dotted keys broken at their dots, to keep columns narrow."""
    return [label.replace(".", ".\n") for label in labels]


def _failures(failures: Sequence[dict[str, Any]]) -> Iterable[str]:
    for failure in failures[:_MOST_FAILURES]:
        yield f"failed: day {failure['day']}: {failure['error']}\n  to rerun it alone: {failure['rerun']}"
    if len(failures) > _MOST_FAILURES:
        yield f"… and {len(failures) - _MOST_FAILURES} more failed days, which the manifest lists."
