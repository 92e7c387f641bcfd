"""Which of a study's cautions come first: those that could change its conclusion."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from . import caveats, undelivered
from .compared import baseline_of, bills, contenders, savings, summary
from .statistics import ALL_NODES, BILL, is_billed, is_whole_month, leading
from .store import Results
from .surprises import surprises

MOST_LEADING = 2
_MUCH_ENERGY = 0.01
"""A share of the energy asked that is large enough to matter, if it is not delivered."""
_VALUE_OF_LOST_LOAD = 10_000
"""Per MWh. A saving is at risk if energy that is worth less than this would cancel it."""
_MUCH_OF_THE_BILLS = 0.1
_VERY_FEW_DAYS = 30


class Cautions(NamedTuple):
    """What could undo the savings of a batch or a sweep."""

    leading: list[str]
    """At most two that could change the conclusion about the policy that leads, the gravest first."""
    further: list[str]


def ordered_cautions(results: Results) -> Cautions:
    """All cautions on a batch or a sweep."""
    found = [(text, grave) for texts, grave in _judged(results) for text in texts]
    first = list(dict.fromkeys(text for text, grave in found if grave))
    rest = dict.fromkeys([*first[MOST_LEADING:], *(text for text, _ in found if text not in first)])
    return Cautions(first[:MOST_LEADING], list(rest))


def _judged(results: Results) -> Iterator[tuple[list[str], bool]]:
    """Each kind of caution in order of weight, with whether it could change the conclusion."""
    totals, table = summary(results), savings(results, baseline_of(results))
    totals, table = totals[totals["node"] == ALL_NODES], table[table["node"] == ALL_NODES]
    own = table[table["policy"] == contenders(results)[0]]
    shed = caveats.unserved(totals)
    yield shed, True
    yield caveats.dearer_bills(results, own), True
    yield from _on_energy(results, totals, own, table.drop(own.index))
    yield undelivered.swapped_cables(results), True
    if len(own) and not shed:  # shedding, too, parts system cost from generation cost
        yield caveats.drawn_shocks(results, own), True
    if is_billed(results):
        months = bills(results)
        in_part = months.loc[~is_whole_month(months), "bill"].abs().sum() / (months["bill"].abs().sum() or 1)
        yield caveats.part_months(months), leading(results) == BILL and in_part > _MUCH_OF_THE_BILLS
    if len(own) and leading(results) != BILL:
        yield caveats.dominant_days(table), bool(own["expected_dominated"].any())
        yield caveats.few_days(table) * bool(own["days"].max() > 1), own["days"].max() < _VERY_FEW_DAYS
    yield caveats.dearer_bills(results, table.drop(own.index)), False
    yield [*caveats.unbilled_wear(results), *caveats.left_at_the_end(results)], False
    yield [*caveats.cautions(results, table), *surprises(results)], False


def _on_energy(
    results: Results, totals: pd.DataFrame, own: pd.DataFrame, others: pd.DataFrame
) -> Iterator[tuple[list[str], bool]]:
    """`own` are the savings of the policy that leads. Why energy is lacking is said once, where it first comes up."""
    pooled = "pooled" in caveats.settings_of(results, "fleet", "planning", None)
    cause = undelivered.POOLED if pooled else "Energy that is not bought costs nothing, so weigh savings against this."
    led = totals[totals["policy"] == contenders(results)[0]]
    much_short = bool((led["short_kwh"] > _MUCH_ENERGY * 1000 * led["ev_mwh"]).any())
    rows = undelivered.at_risk(own)
    risky = any(much_short or row["break_even_price"] < _VALUE_OF_LOST_LOAD for row in rows)
    explained = risky and pooled
    yield [text + f" {cause}" * explained for text in undelivered.shortfalls(results, own)], risky
    share, texts = undelivered.beyond_stays(results)
    yield texts, share > _MUCH_ENERGY
    short = [text + f" {cause}" * (not explained) for text in undelivered.short_cars(results, totals)]
    yield short, much_short and not risky
    yield [*undelivered.shortfalls(results, others), *undelivered.owed_at_the_end(results)], False
