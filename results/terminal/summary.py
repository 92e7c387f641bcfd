"""Results as a few short tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..caveats import (
    cautions,
    dearer_bills,
    headline_savings,
    lacks_energy,
    left_at_the_end,
    part_months,
    settings_of,
    shortfalls,
    terms,
    unbilled_wear,
    unserved,
    without_luck,
)
from ..discharging import EARNINGS, discharge_tables
from ..phrases import amount, capital, cents, currency, number, span, unit_of
from ..statistics import ALL_NODES, BILL, EFFECTIVE, Measure, has_earnings, is_billed, is_nodal, leading
from ..store import Results
from ..surprises import surprises
from .bills import payment_tables
from .comparison import comparison_tables
from .system import other_savings, system_table
from .tables import narrow, text_table

_MOST_NODES = 4
_MOST_FAILURES = 3


def print_summary(results: Results, console: Console | None = None) -> None:
    """Print what a reader wants first: the costs, the savings and how far to trust them, and any failures."""
    console = console or Console()
    manifest = results.manifest
    for line in manifest.get("notes", ()):
        console.print(Text(f"note: {line}", style="dim"))
    console.print(Text(_heading(results), style="bold"))
    varied, unit, measure = list(manifest["varied"]), currency(results), leading(results)
    savings, notes = _shown(results.savings(measure=measure.name), varied), []
    if manifest["kind"] == "reproduce":
        console.print(*comparison_tables(results))
        savings, varied = headline_savings(results), ["node", "prices.spike_location"]
    elif results.has("days"):
        costs = results.summary((EFFECTIVE if manifest["kind"] == "run" else measure).name)
        console.print(*_tables(results, costs, savings))
        notes += unserved(costs)
        if is_billed(results) and manifest["kind"] != "run":
            notes += [*dearer_bills(results, savings), *unbilled_wear(results), *part_months(results.bills())]
        notes += left_at_the_end(results)
    if lacks_energy(savings):
        console.print(_undelivered(savings, varied, unit))
    if not savings.empty or has_earnings(results):
        console.print(Text(f"\n{terms(results, savings)}" + f" {EARNINGS}" * has_earnings(results)))
    if manifest.get("audit") and results.has("days"):
        checked = sum(part["audited_hours"].sum() for part in results.parts("days", ["audited_hours"]))
        console.print(Text(f"\nAudit: a second solver agreed on all {checked:,} hours that it checked."))
    notes += [*shortfalls(results, savings), *_pooling(results), *cautions(results, savings)]
    for line in [*notes, *surprises(results)]:
        console.print(Text(f"note: {line}", style="yellow"))
    for line in _failures(manifest["failures"]):
        console.print(Text(line, style="red"), soft_wrap=True)


def _tables(results: Results, costs: pd.DataFrame, savings: pd.DataFrame) -> Iterable[Table]:
    """Those of a run, a batch or a sweep."""
    varied, measure, nodal = list(results.manifest["varied"]), leading(results), is_nodal(results)
    unit, totals = unit_of(results, measure), costs[costs["node"] == ALL_NODES]
    if nodal:
        yield system_table(results, totals, varied)
    if results.manifest["kind"] == "run":
        yield _one_day(_shown(costs), currency(results))
    elif measure != BILL and (savings.empty or not (varied or nodal)):
        yield _many_days(_shown(costs, varied), varied, measure, unit)
    yield from payment_tables(results)
    if not savings.empty:
        yield _savings(savings, varied, "" if measure == EFFECTIVE and not nodal else f" in {measure.title}", unit)
        if nodal and not varied:
            yield other_savings(results, totals, savings["baseline"].iloc[0])
    for title, figures, rows in discharge_tables(results):
        yield text_table(title, narrow([*varied, "policy"]), figures, rows)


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
    pooled = "pooled" in settings_of(results, "fleet", "planning", None)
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


def _one_day(table: pd.DataFrame, unit: str) -> Table:
    columns = {
        "consumer_cost": f"consumers\npaid, {unit}",
        "operator_revenue": f"operator\nrevenue, {unit}",
        "cost_mean": f"effective\ncost, {unit}",
        "ev_mwh": "cars,\nMWh",
        "cars_short": "cars\nshort",
        "short_kwh": "short,\nkWh",
    }
    rows = (
        [row["node"], row["policy"], *(number(row[name], int(name == "ev_mwh")) for name in columns)]
        for row in table.to_dict("records")
    )
    return text_table("Settlement", ["node", "policy"], list(columns.values()), rows)


def _many_days(table: pd.DataFrame, varied: list[str], measure: Measure, unit: str) -> Table:
    costs = {"cost_mean": "mean", "cost_median": "median", "cost_p95": "95 %\nbelow", "cost_cvar": "CVaR\n95 %"}
    if varied:
        del costs["cost_median"], costs["cost_p95"]
    unit, scale = (f"thousand {unit}", 1000) if table["cost_cvar"].max() >= 1e6 else (unit, 1)
    labels = [*(varied or ["node"]), "policy"]
    rows = (
        [
            *(row[name] for name in labels),
            *(number(row[name] / scale, 1) if scale > 1 else cents(row[name]) for name in costs),
            *(cents(row[name]) for name in ("peak_mw", "cars_short")),
        ]
        for row in table.to_dict("records")
    )
    figures = [*costs.values(), "peak,\nMW", "cars short\na day"]
    return text_table(f"{capital(measure.title)}, {unit} a day", narrow(labels), figures, rows)


def _savings(table: pd.DataFrame, varied: list[str], within: str, unit: str) -> Table:
    labels, sharp = [*(varied or ["node"]), "policy"], without_luck(table).any()
    figures = ["expected\nsaving, %" if sharp else "saving,\n%", "95 %\ninterval", f"mean,\n{unit} a day"]
    figures += [] if len(varied) > 1 else ["plain\nmean, %"] if sharp else [f"median,\n{unit} a day"]
    rows = (
        [
            *(row[name] for name in labels),
            *(number(row["expected_percent"], 2), span(row["expected_percent_low"], row["expected_percent_high"])),
            *(cents(row["expected_saving"]), number(row["percent"], 2) if sharp else cents(row["saving_median"])),
        ][: len(labels) + len(figures)]
        for row in table.to_dict("records")
    )
    return text_table(
        f"Saving{within} against {table['baseline'].iloc[0]}{_where(table)}", narrow(labels), figures, rows
    )


def _undelivered(table: pd.DataFrame, varied: list[str], unit: str) -> Table:
    labels = [*(varied or ["node"]), "policy"]
    energies = {
        "short_kwh": "short\na day",
        "cut_kwh": "cut\na day",
        "carried_kwh": "owed at\nthe end",
        "extra_undelivered_kwh": "beyond\nbaseline",
    }
    energies = {name: title for name, title in energies.items() if table[name].abs().max() >= 0.01}
    size, scale = ("MWh", 1000) if table[list(energies)].abs().to_numpy().max() >= 1e4 else ("kWh", 1)
    figures = [*energies.values(), *[f"break-even,\n{unit}/MWh"] * bool(table["break_even_price"].notna().any())]
    rows = (
        [
            *(row[name] for name in labels),
            *(amount(row[name] / scale) for name in energies),
            number(row["break_even_price"]),
        ][: len(labels) + len(figures)]
        for row in table.to_dict("records")
    )
    return text_table(f"Energy not delivered{_where(table)}, {size}", narrow(labels), figures, rows)


def _where(table: pd.DataFrame) -> str:
    return ", all nodes" if (table["node"] == ALL_NODES).all() else ""


def _failures(failures: Sequence[dict[str, Any]]) -> Iterable[str]:
    for failure in failures[:_MOST_FAILURES]:
        yield f"failed: day {failure['day']}: {failure['error']}\n  to rerun it alone: {failure['rerun']}"
    if len(failures) > _MOST_FAILURES:
        yield f"… and {len(failures) - _MOST_FAILURES} more failed days, which the manifest lists."
