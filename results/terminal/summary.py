"""Results as a few short tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..caution_order import ordered_cautions
from ..caveats import (
    cautions,
    headline_savings,
    interval_heading,
    left_at_the_end,
    settings_of,
    terms,
    unserved,
    without_luck,
)
from ..compared import baseline_of, savings, summary, with_generation_cost
from ..discharging import EARNINGS, discharge_tables
from ..phrases import (
    amount,
    capital,
    cents,
    currency,
    delivered,
    is_site,
    measure_unit,
    number,
    power_unit,
    price_unit,
    span,
)
from ..statistics import ALL_NODES, BILL, EFFECTIVE, Measure, has_earnings, is_nodal, leading
from ..store import Results
from ..surprises import surprises
from ..undelivered import (
    DELIVERED,
    POOLED,
    beyond_stays,
    differs_in_energy,
    owed_at_the_end,
    shortfalls,
    swapped_cables,
)
from .bills import day_bill, payment_tables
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
    varied, table = list(manifest["varied"]), savings(results, baseline_of(results))
    table = _shown(with_generation_cost(results, table), varied)
    if manifest["kind"] == "reproduce":
        console.print(*comparison_tables(results))
        table, varied = headline_savings(results), ["node", "prices.spike_location"]
    elif results.has("days"):
        console.print(*_tables(results, table))
    if differs_in_energy(table):
        console.print(_undelivered(results, table, varied))
    if not table.empty or has_earnings(results):
        console.print(Text(f"\n{terms(results, table)}" + f" {EARNINGS}" * has_earnings(results)))
    if manifest.get("audit") and results.has("days"):
        checked = sum(part["audited_hours"].sum() for part in results.parts("days", ["audited_hours"]))
        console.print(Text(f"\nAudit: a second solver agreed on all {checked:,} hours that it checked."))
    for lines, style in zip(_cautions(results, table), ("yellow", "dim"), strict=True):
        for line in lines:
            console.print(Text(f"note: {line}", style=style))
    for line in _failures(manifest["failures"]):
        console.print(Text(line, style="red"), soft_wrap=True)


def _cautions(results: Results, table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Those that could change the conclusion, and the others."""
    if not results.has("days"):
        return [*shortfalls(results, table), *cautions(results, table)], []
    if results.manifest["kind"] != "run":
        return ordered_cautions(results)
    pooled = "pooled" in settings_of(results, "fleet", "planning", None) and bool(results.days["cars_short"].any())
    return (
        [*unserved(results.summary(EFFECTIVE.name)), *[POOLED] * pooled, *swapped_cables(results)],
        [*left_at_the_end(results), *beyond_stays(results)[1], *owed_at_the_end(results), *surprises(results)],
    )


def _tables(results: Results, table: pd.DataFrame) -> Iterable[Table]:
    """Those of a run, a batch or a sweep. `table` has the savings to show."""
    varied, measure, nodal = list(results.manifest["varied"]), leading(results), is_nodal(results)
    alone = results.manifest["kind"] == "run"
    costs = results.summary(EFFECTIVE.name) if alone else summary(results)
    totals = costs[costs["node"] == ALL_NODES]
    if nodal:
        yield system_table(results, totals, varied)
    if alone:
        yield day_bill(results, costs) if is_site(results) else _one_day(_shown(costs), currency(results))
    elif measure != BILL and (table.empty or not (varied or nodal)):
        yield _many_days(results, _shown(costs, varied), varied, measure)
    yield from payment_tables(results)
    if not table.empty:
        yield _savings(results, table, varied)
        if nodal and not varied:
            yield other_savings(results, totals, table["baseline"].iloc[0])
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
    }
    rows = (
        [
            row["node"],
            row["policy"],
            *(number(row[name], int(name == "ev_mwh")) for name in columns),
            delivered(row["delivered_share"]),
        ]
        for row in table.to_dict("records")
    )
    return text_table("Settlement", ["node", "policy"], [*columns.values(), DELIVERED], rows)


def _many_days(results: Results, table: pd.DataFrame, varied: list[str], measure: Measure) -> Table:
    costs = {"cost_mean": "mean", "cost_median": "median", "cost_p95": "95 %\nbelow", "cost_cvar": "CVaR\n95 %"}
    if varied:
        del costs["cost_median"], costs["cost_p95"]
    (unit, shown), (power, per_mw) = measure_unit(results, measure), power_unit(results)
    table = table.assign(**{name: shown * table[name] for name in costs})
    unit, scale = (f"thousand {unit}", 1000) if table["cost_cvar"].max() >= 1e6 else (unit, 1)
    labels = [*(varied or ["node"]), "policy"]
    rows = (
        [
            *(row[name] for name in labels),
            *(number(row[name] / scale, 1) if scale > 1 else cents(row[name]) for name in costs),
            *(cents(per_mw * row["peak_mw"]), delivered(row["delivered_share"])),
        ]
        for row in table.to_dict("records")
    )
    figures = [*costs.values(), f"highest\npeak, {power}", DELIVERED]
    return text_table(f"{capital(measure.title)}, {unit} a day", narrow(labels), figures, rows)


def _savings(results: Results, table: pd.DataFrame, varied: list[str]) -> Table:
    """To fit the screen, a sweep of two keys or more has fewer columns, and so has a table with generation cost."""
    measure, sharp, beside = leading(results), without_luck(table).any(), "generation_percent" in table
    (unit, scale), total = measure_unit(results, measure), (table["node"] == ALL_NODES).all()
    labels = [*(varied or ["node"] * (not total)), "policy"]
    columns = {
        "expected\nsaving, %" if sharp else "saving,\n%": [number(one, 2) for one in table["expected_percent"]],
        interval_heading(table): [*map(span, table["expected_percent_low"], table["expected_percent_high"])],
    }
    if beside:
        columns["in generation\ncost, %"] = [number(one, 2) for one in table["generation_percent"]]
    if len(varied) + beside < 2:
        columns[f"mean,\n{unit} a day"] = [*map(cents, scale * table["expected_saving"])]
    if not (varied or beside) and sharp:
        columns["plain\nmean, %"] = [number(one, 2) for one in table["percent"]]
    elif not (varied or beside):
        columns[f"median,\n{unit} a day"] = [*map(cents, scale * table["saving_median"])]
    columns[DELIVERED] = [*map(delivered, table["delivered_share"])]
    rows = zip(*(table[name].tolist() for name in labels), *columns.values(), strict=True)
    within = "" if measure == EFFECTIVE and not is_nodal(results) else f" in {measure.title}"
    title = f"Saving{within} against {table['baseline'].iloc[0]}{_where(table)}"
    return text_table(title, narrow(labels), list(columns), rows)


def _undelivered(results: Results, table: pd.DataFrame, varied: list[str]) -> Table:
    labels = [*(varied or ["node"]), "policy"]
    energies = {
        "short_kwh": "missing at\ndeparture,\na day",
        "cut_kwh": "stay too\nshort,\na day",
        "carried_kwh": "owed at\nthe end",
        "extra_undelivered_kwh": "less than\nbaseline,\na day",
    }
    energies = {name: title for name, title in energies.items() if table[name].abs().max() >= 0.01}
    large = table[list(energies)].abs().to_numpy().max() >= 1e4 and not is_site(results)
    size, scale = ("MWh", 1000) if large else ("kWh", 1)
    priced, (value, per_mwh) = bool(table["break_even_price"].notna().any()), price_unit(results)
    rows = (
        [
            *(row[name] for name in labels),
            *(amount(row[name] / scale) for name in energies),
            *[cents(per_mwh * row["break_even_price"])] * priced,
        ]
        for row in table.to_dict("records")
    )
    figures = [*energies.values(), *[f"break-even\nvalue,\n{value}"] * priced]
    return text_table(f"Energy not delivered{_where(table)}, {size}", narrow(labels), figures, rows)


def _where(table: pd.DataFrame) -> str:
    return ", all nodes" if (table["node"] == ALL_NODES).all() else ""


def _failures(failures: Sequence[dict[str, Any]]) -> Iterable[str]:
    for failure in failures[:_MOST_FAILURES]:
        yield f"failed: day {failure['day']}: {failure['error']}\n  to rerun it alone: {failure['rerun']}"
    if len(failures) > _MOST_FAILURES:
        yield f"… and {len(failures) - _MOST_FAILURES} more failed days, which the manifest lists."
