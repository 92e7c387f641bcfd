"""Sentences that several kinds of report share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..figures.lookup import nodes
from ..figures.style import amount
from ..statistics import ALL_NODES
from ..store import Results
from ..terminal import number, span
from .page import Page, Table

EFFECTIVE_COST = (
    "Effective cost is what consumers paid less what the operator kept, so no policy can look cheap by leaving the "
    "operator with a loss."
)
POOLED = (
    "Pooled planning treats a lot as one battery, so part of a plan may fit no car; the market still settles on the "
    "plan. With fleet.planning = per-vehicle, every plan can be delivered."
)


def count(number: float, noun: str) -> str:
    """Such as "1 day" and "2,000 days"."""
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"


def dollars(value: float) -> str:
    """A sum of money, to about three digits."""
    size = abs(value)
    text = f"{amount(size / 1e6)} million" if size >= 1e6 else number(size, 2 if 0.005 <= size < 100 else 0)
    return f"{'−' if value <= -0.005 else ''}${text}"


def energy(mwh: float) -> str:
    """Energy in the unit that suits its size."""
    return f"{amount(mwh)} MWh" if abs(mwh) >= 1 else f"{amount(1000 * mwh)} kWh"


def is_pooled(results: Results) -> bool:
    """Whether any lot plans as one battery, at any point of a sweep."""
    scenario, varied = results.manifest["scenario"], results.manifest["varied"]
    shared = scenario.get("fleet", {}).get("planning")
    own = [node.get("fleet", {}).get("planning", shared) for node in scenario.get("nodes", {}).values()]
    swept = [value for key, values in varied.items() if key.endswith("planning") for value in values]
    return "pooled" in (swept or own or [shared])


def places(results: Results) -> list[str]:
    """The options of a choice of node that includes their total. A lone node needs no total."""
    return nodes(results) if len(nodes(results)) == 1 else [ALL_NODES, *nodes(results)]


def verdict(row: Mapping[Any, Any]) -> str:
    """A row of a savings table as a clause, which claims no more than its interval allows."""
    policy, baseline, percent = row["policy"], row["baseline"], row["percent"]
    if pd.isna(percent) or row["percent_low"] == row["percent_high"] == 0:
        return f"{policy} costs {'the same as' if abs(row['saving']) < 0.005 else 'more or less than'} {baseline}"
    if row["percent_low"] <= 0 <= row["percent_high"]:
        return f"{policy} cannot be told apart from {baseline}"
    size = number(abs(percent), 2) if abs(percent) >= 0.01 else "under 0.01"
    return f"{policy} costs {size} % {'less' if percent > 0 else 'more'} than {baseline}"


def savings_table(title: str, table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    """Rows of `Results.savings`. `keys` gives the heading of each column that tells them apart."""
    rows = [
        [
            *(row[key] for key in keys),
            *(number(row["percent"], 2), span(row["percent_low"], row["percent_high"])),
            *(cents(row["saving"]), cents(row["saving_median"]), number(100 * row["days_better"])),
        ]
        for row in table.to_dict("records")
    ]
    figures = ["Saving, %", "95 % interval", "Mean, $ a day", "Median, $ a day", "Days cheaper, %"]
    return Table(title, list(keys.values()), figures, rows)


def costs_table(table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    """Rows of `Results.summary`."""
    money = {
        "cost_mean": "Mean, $",
        "cost_median": "Median, $",
        "cost_p95": "95 % below, $",
        "cost_cvar": "Dearest 5 %, $",
    }
    other = {"peak_mw": "Peak load, MW", "cars_short": "Cars short a day"}
    rows = [
        [*(row[key] for key in keys), *(cents(row[name]) for name in money), *(amount(row[name]) for name in other)]
        for row in table.to_dict("records")
    ]
    return Table("Effective cost a day", list(keys.values()), [*money.values(), *other.values()], rows)


def cents(value: float) -> str:
    """Dollars for a table: whole, unless they are few."""
    return number(value, 2 if 0.005 <= abs(value) < 100 else 0)


def shortfall(results: Results, totals: pd.DataFrame) -> list[str]:
    """What the cars did not get, from the rows of `Results.summary` for all nodes."""
    worst = totals.loc[totals["short_kwh"].idxmax() :].iloc[0]
    if worst["short_kwh"] < 0.01:
        return []
    share = (
        f" ({worst['short_kwh'] / worst['ev_mwh'] / 10:.1f} % of the energy bought for cars)" if worst["ev_mwh"] else ""
    )
    return [
        f"Cars leave short, most of all under {worst['policy']}: {amount(worst['cars_short'])} cars a day lack "
        f"{energy(worst['short_kwh'] / 1000)} in all{share}. "
        + (POOLED if is_pooled(results) else "Energy that is not bought costs nothing, so weigh savings against this.")
    ]


def alerts(results: Results) -> list[str]:
    """What a reader must know before any figure: that days are missing."""
    manifest, found = results.manifest, []
    if not results.finished:
        stopped = f" It stopped with: {manifest['stopped']}" if manifest.get("stopped") else ""
        found.append(
            f"This {manifest['kind']} is unfinished: {manifest['days_done']:,} of {count(manifest['days_asked'], 'day')} "
            f"are stored, and the page shows only those. If it is no longer running, --resume continues it.{stopped}"
        )
    if failures := manifest["failures"]:
        found.append(
            f"{count(len({failure['day'] for failure in failures}), 'day')} failed, and failed days are left out, which "
            f"may bias every figure. The first is day {failures[0]['day']}: {failures[0]['error']}"
        )
    return found


def empty_page(results: Results) -> Page:
    """The page of a study that has stored no day."""
    return Page(f"A {results.manifest['kind']}", "No day has been stored, so there is nothing to show yet")
