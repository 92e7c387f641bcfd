"""Sentences that several kinds of report share."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..caveats import one_clearing, settings_of
from ..figures.lookup import nodes
from ..phrases import count, number
from ..statistics import ALL_NODES, BILL, EFFECTIVE, SYSTEM, Measure, is_nodal, leading
from ..store import Results
from .page import Page

EFFECTIVE_COST = (
    "Effective cost is what consumers paid less what the operator kept, so no policy can look cheap by leaving the "
    "operator with a loss."
)
SYSTEM_COST = (
    "System cost is what the generators cost, plus unserved load at the price cap, plus each drawn price shock on the "
    "load beyond its day-ahead quantity."
)
PAYMENTS = (
    "Payments are the nodes’ effective cost: what they pay the wholesale market. That includes what generators and "
    "congested lines earn beyond their cost, so payments can fall while the system gains nothing."
)
THE_BILL = "The bill is what the nodes with a tariff pay under it, spread evenly over the days of each month."
EXPECTED = (
    "The expected saving is the mean once the known luck of the drawn prices is taken out of each day, with a control "
    "variate. It estimates the same number as the plain mean, from fewer days."
)


def typeset(text: str) -> str:
    """Keep each figure on one line with its unit, and give it a true minus sign."""
    return re.sub(r"(?<=\d) (?=%|\$|[Mk]Wh?\b|million)", "\u00a0", re.sub(r"(?<!\S)-(?=\d)", "−", text))


def is_pooled(results: Results) -> bool:
    """Whether any lot plans as one battery, at any point of a sweep."""
    return "pooled" in settings_of(results, "fleet", "planning", None)


def places(results: Results) -> list[str]:
    """The options of a choice of node that includes their total. A lone node needs none, unless it is the grid's."""
    if leading(results).hourly:
        return [ALL_NODES]
    shown = [node for node in nodes(results) if leading(results) != BILL or node in results.manifest["billed"]]
    return shown if len(shown) == 1 else [ALL_NODES, *shown]


def named(results: Results) -> Measure | None:
    """The measure that leads, unless it is the paper's only cost, which needs no name."""
    return None if leading(results) == EFFECTIVE and not is_nodal(results) else leading(results)


def meaning(results: Results) -> str:
    """What the measure that leads counts."""
    measure = leading(results)
    costs = {EFFECTIVE: PAYMENTS if is_nodal(results) else EFFECTIVE_COST, SYSTEM: SYSTEM_COST, BILL: THE_BILL}
    return costs.get(measure, f"The measure is each day’s {measure.title}, and a saving is less of it.")


def level(results: Results, sizes: str) -> str:
    """A policy's own daily figure, as the rest of a sentence."""
    return f"comes to {sizes} a day in {measure.title}" if (measure := named(results)) else f"costs {sizes} a day"


def gap(results: Results, size: str, baseline: str, *, saves: bool) -> str:
    """A difference of so many percent, as the rest of a sentence."""
    if measure := named(results):
        return f"{'lowers' if saves else 'raises'} {measure.title} by {size} % against {baseline}"
    return f"costs {size} % {'less' if saves else 'more'} than {baseline}"


def verdict(results: Results, row: Mapping[Any, Any]) -> str:
    """A row of a savings table as a clause, which claims no more than its interval allows."""
    policy, baseline, percent = row["policy"], row["baseline"], row["expected_percent"]
    verb, within = ("comes to", f" in {measure.title}") if (measure := named(results)) else ("costs", "")
    if pd.isna(percent) or row["expected_percent_low"] == row["expected_percent_high"] == 0:
        way = "the same as" if abs(row["expected_saving"]) < 0.005 else "more or less than"
        return f"{policy} {verb} {way} {baseline}{within}"
    if measure == BILL:  # the months' bills are exact; the interval is about other months
        way = "less" if percent > 0 else "more"
        return f"the bills under {policy} come to {number(abs(percent), 2)} % {way} than under {baseline}"
    if row["expected_percent_low"] <= 0 <= row["expected_percent_high"]:
        return f"{policy} cannot be told apart from {baseline}{within}"
    size = number(abs(percent), 2) if abs(percent) >= 0.01 else "under 0.01"
    return f"{policy} {gap(results, size, baseline, saves=percent > 0)}"


def in_generation_cost(row: Mapping[Any, Any]) -> str:
    """A row's saving in generation cost, as the end of a headline on its saving in another measure; if it has one."""
    if math.isnan(percent := row.get("generation_percent", math.nan)):
        return ""
    if row["generation_percent_low"] <= 0 <= row["generation_percent_high"] or abs(percent) < 0.005:
        return ", with no clear change in generation cost"
    return f"; generation cost {'falls' if percent > 0 else 'rises'} by {number(abs(percent), 2)} %"


def interval_scope(table: pd.DataFrame) -> str:
    """What the intervals of a savings table leave out, as the end of a sentence on them."""
    return ", for the one day-ahead clearing that all days share" * one_clearing(table)


def alerts(results: Results) -> list[str]:
    """What a reader must know before any figure: that days are missing."""
    manifest, found = results.manifest, []
    if not results.finished:
        stopped = f" It stopped with: {manifest['stopped']}" if manifest.get("stopped") else ""
        stored = f"{manifest['days_done']:,} of {count(manifest['days_asked'], 'day')}"
        found.append(
            f"This {manifest['kind']} is unfinished: {stored} are stored, and the page shows only those. "
            f"If it is no longer running, --resume continues it.{stopped}"
        )
    if failures := manifest["failures"]:
        failed = count(len({failure["day"] for failure in failures}), "day")
        found.append(
            f"{failed} failed. Failed days are left out, which may bias every figure. "
            f"The first is day {failures[0]['day']}: {failures[0]['error']}"
        )
    return found


def empty_page(results: Results) -> Page:
    """The page of a study that has stored no day."""
    return Page(f"A {results.manifest['kind']}", "No day has been stored, so there is nothing to show yet")
