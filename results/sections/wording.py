"""Sentences that several sections and headlines share."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..comparison import payment_means, policies_with_foresight, settings_of
from ..figures.common.selection import MOST_LINES, nodes
from ..formatting import money, number, shortfall_note
from ..presentation import NODAL_MARKETS, presentation_of
from ..statistics import ALL_NODES, BILL, EFFECTIVE, SYSTEM, Measure, lead_measure
from ..statistics.designs import market_setting
from ..statistics.enrolment import enrolment_of
from ..statistics.shortfall import counts_shortfall
from ..storage.manifest import policies_using
from ..storage.store import Results
from .cautions.sampling import one_clearing
from .cautions.undelivered_energy import lacks_energy

_TARIFF_KNOWLEDGE = "{policy} knew the month’s peaks so far, and expected any other load to follow its recent mean."
_THE_BILL = "The bill is what the nodes with a tariff pay under it, spread evenly over the days of each month."


def node_choices(results: Results) -> list[str]:
    """The nodes that have the lead measure, after their total. A lone node needs no total."""
    if lead_measure(results).system_column:
        return [ALL_NODES]
    shown = [node for node in nodes(results) if lead_measure(results) != BILL or node in results.manifest["billed"]]
    return shown if len(shown) == 1 else [ALL_NODES, *shown]


def named_measure(results: Results) -> Measure | None:
    """The lead measure, unless it is simply "cost" in this market and needs no name."""
    measure = lead_measure(results)
    implied = measure == presentation_of(results).implied_measure and not counts_shortfall(results, measure)
    return None if implied else measure


def measure_definition(results: Results) -> str:
    """What the lead measure counts."""
    measure, shown = lead_measure(results), presentation_of(results)
    costs = {EFFECTIVE: shown.effective_cost, SYSTEM: shown.system_cost, BILL: _THE_BILL}
    text = costs.get(measure, f"The measure is each day’s {measure.title}, and a saving is less of it.")
    return " ".join([text, *shortfall_note(results)])


def shortfall_apart(results: Results) -> list[str]:
    """That tables of payments leave out shortfall cost, if there is any."""
    note = shortfall_note(results, EFFECTIVE)
    return [*note, *["Nobody pays it, so the figures of who pays leave it out."] * bool(note)]


def carbon_cost(results: Results) -> list[str]:
    """That generation cost includes the price of carbon, if there is one."""
    prices = market_setting(results, "carbon_price", 0)
    if not (any(prices) and presentation_of(results).policies_move_prices):
        return []
    price = f"{money(results, prices[0])} a tonne" if len(prices) == 1 else "each setting’s carbon price"
    return [f"Generation cost and system cost include CO2 at {price}."]


def daily_level(results: Results, sizes: str) -> str:
    """A policy's own daily figure, as the rest of a sentence."""
    measure = named_measure(results)
    return f"comes to {sizes} a day in {measure.title}" if measure else f"costs {sizes} a day"


def percent_gap(results: Results, size: str, baseline: str, *, saves: bool) -> str:
    """A difference of so many percent, as the rest of a sentence."""
    if measure := named_measure(results):
        return f"{'lowers' if saves else 'raises'} {measure.title} by {size} % against {baseline}"
    return f"costs {size} % {'less' if saves else 'more'} than {baseline}"


def saving_clause(results: Results, row: Mapping[Any, Any]) -> str:
    """A row of a savings table as a clause, which claims no more than its interval allows."""
    policy, baseline, percent = row["policy"], row["baseline"], row["expected_percent"]
    verb, within = ("comes to", f" in {measure.title}") if (measure := named_measure(results)) else ("costs", "")
    if pd.isna(percent) or row["expected_percent_low"] == row["expected_percent_high"] == 0:
        way = "the same as" if abs(row["expected_saving"]) < 0.005 else "more or less than"
        return f"{policy} {verb} {way} {baseline}{within}"
    if measure == BILL:  # the months' bills are exact; the interval is about other months
        way = "less" if percent > 0 else "more"
        bills = "the bills" + " plus shortfall" * counts_shortfall(results, BILL)
        return f"{bills} under {policy} come to {number(abs(percent), 2)} % {way} than under {baseline}"
    if row["expected_percent_low"] <= 0 <= row["expected_percent_high"]:
        return f"{policy} cannot be told apart from {baseline}{within}"
    size = number(abs(percent), 2) if abs(percent) >= 0.01 else "under 0.01"
    return f"{policy} {percent_gap(results, size, baseline, saves=percent > 0)}"


def in_generation_cost(row: Mapping[Any, Any]) -> str:
    """A row's saving in generation cost, as the end of a headline on its saving in another measure; if it has one."""
    if math.isnan(percent := row.get("generation_percent", math.nan)):
        return ""
    if row["generation_percent_low"] <= 0 <= row["generation_percent_high"] or abs(percent) < 0.005:
        return ", with no clear change in generation cost"
    return f"; generation cost {'falls' if percent > 0 else 'rises'} by {number(abs(percent), 2)} %"


def interval_scope(results: Results, table: pd.DataFrame) -> str:
    """What the intervals of a savings table leave out, as the end of a sentence on them."""
    return f", for {presentation_of(results).shared_clearing}" * one_clearing(table)


def policy_knowledge(results: Results) -> str:
    """What the policies were allowed to know."""
    prices = {"current": "as it began", "previous": "only after it had passed"}
    cars = {"full": "every car in advance", "parked": "only the cars that were plugged in"}
    cars["stated"] = f"{cars['parked']}, with just the departure and energy that their drivers had entered"
    foresight = settings_of(results, "fleet", "foresight", "full")
    seen = " or ".join(prices.get(value, "") for value in settings_of(results, "operator", "sees", "current"))
    known = " or ".join(cars.get(value, "") for value in foresight)
    hourly, shown = settings_of(results, "calendar", "step_minutes", 60) == [60], presentation_of(results)
    sentences = [shown.knowledge.format(held="hour’s " * hourly, seen=seen, known=known)]
    if shown.buys_wholesale and policies_using(results.manifest, "bids") == results.manifest["policies"]:
        sentences = [f"The aggregators knew {known}."]
    sentences += notes_on_policies(results, {"tariff": _TARIFF_KNOWLEDGE})
    if foreseeing := policies_with_foresight(results):
        sentences.append(shown.foresight.format(policies=", ".join(foreseeing)))
        sentences += ["That includes each car’s true departure and energy."] * ("stated" in foresight)
    return " ".join([*sentences, *notes_on_policies(results, shown.policy_notes), *_pre_dispatch(results)])


def _pre_dispatch(results: Results) -> list[str]:
    """That bids drew on more than one node's knowledge, where they did."""
    if presentation_of(results) not in NODAL_MARKETS:
        return []
    settings = results.manifest.get("policy_settings", {})
    names = [
        name
        for name in policies_using(results.manifest, "bids")
        if settings.get(name, {}).get("parameters", {}).get("valuation") != "day-ahead"
    ]
    text = f"{' and '.join(names)} valued later steps by a pre-dispatch of the grid and all nodes’ charging."
    return [text] * bool(names)


def notes_on_policies(results: Results, notes: Mapping[str, str]) -> list[str]:
    """The notes on those built-in policies that ran, under whatever names."""
    return [note.format(policy=name) for use, note in notes.items() for name in policies_using(results.manifest, use)]


def share_enrolled(results: Results, policy: str) -> list[str]:
    """How many drivers followed a policy, if some stayed out."""
    if not enrolment_of(results).some_stay_out:
        return []
    table = payment_means(results)
    shares = table.loc[table["policy"] == policy, "enrolled_share"].dropna().agg(["min", "max"]).dropna()
    sizes = " to ".join(dict.fromkeys(number(100 * share) for share in shares))
    return [f"Under {policy}, {sizes} % of the drivers were enrolled; the others charged on arrival."] * bool(sizes)


def saving_assumptions(results: Results, table: pd.DataFrame) -> list[str]:
    """What a savings table counts, what its policies were allowed to know, and whether they delivered all energy."""
    complete = bool(len(table) and table["short_kwh"].notna().all() and not lacks_energy(table))
    delivered = ["Every car got all the energy that it asked for."] * complete
    return [*shortfall_note(results), policy_knowledge(results), *delivered, *carbon_cost(results)]


def legend_hint(results: Results) -> str:
    """How to see the lines that figures hide at first, if the policies are many."""
    return " Click a name in a legend to add its policy." * (len(results.manifest["policies"]) > MOST_LINES)
