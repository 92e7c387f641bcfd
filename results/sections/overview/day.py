"""The overview of a single day."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...formatting import amount, count, currency, energy, money, number, price_unit, shortfall_note, shortfall_price
from ...presentation import COMMITMENT, NODAL, PAPER, SITES, presentation_of
from ...statistics import SYSTEM
from ...statistics.enrolment import enrolment_of
from ...statistics.shortfall import has_shortfall_cost
from ...storage.store import Results
from ..system import system_totals
from ..wording import carbon_cost, share_enrolled
from .base import Fact, Overview, ordered_cautions
from .studies import commitment_facts, system_facts

_ROUNDING_MW = 1e-9


def day_overview(results: Results) -> Overview:
    """What the cars paid on the day. Its cautions are few, so none is folded away."""
    leading, further = ordered_cautions(results)
    return replace(_BY_MARKET[presentation_of(results)](results), cautions=[*leading, *further])


def _wholesale_day(results: Results) -> Overview:
    steps, totals = _steps(results), results.days.sum(numeric_only=True)
    dearest, credit = steps.iloc[int(steps["rt_price"].argmax())], steps["credit"].sum()
    highest = f"{dearest['rt_price']:z,.0f} {currency(results)}/MWh"
    facts = [
        (energy(totals["delivered_mwh"]), "went into cars"),
        (money(results, totals["effective_cost"]), "effective cost of all demand"),
        (highest, f"highest real-time price, in hour {dearest['hour']}"),
    ]
    way = "returned to" if credit > 0 else "billed to"
    lump_sum = f"These prices are before a lump sum of {money(results, abs(credit))} {way} consumers. "
    if enrolment_of(results).matters:  # the credit then also holds the incentive, or the flat price's difference
        lump_sum = "These prices are before any lump sum and any incentive. "
    return _overview(results, lump_sum if abs(credit) >= 0.5 else "", facts)


def _nodal_day(results: Results) -> Overview:
    """The system's cost comes first, and what the cars paid moves into the lede."""
    paid, day = _wholesale_day(results), system_totals(results).iloc[0]
    included = " with shortfall" * has_shortfall_cost(results)
    headline = (
        f"Under the {day['policy']} policy, the day costs the system {money(results, day['system_cost'])}{included}, "
        f"and its load peaks at {amount(day['peak_mw'])} MW"
    )
    lede = [f"{paid.headline}.", paid.lede, *shortfall_note(results, SYSTEM), *carbon_cost(results)]
    return Overview(paid.subject, headline, " ".join(lede), system_facts(results))


def _commitment_day(results: Results) -> Overview:
    return replace(_nodal_day(results), facts=commitment_facts(results))


def _site_day(results: Results) -> Overview:
    totals = results.days.sum(numeric_only=True)
    facts = [
        (f"{amount(1000 * totals['delivered_mwh'])} kWh", "went into cars"),
        (money(results, totals["bill"]), "added to the month’s bill"),
        (f"{amount(1000 * results.days['peak_mw'].max())} kW", "highest load of the day"),
    ]
    charges = [name for name in ("demand_charge", "fixed_charge") if totals[name]]
    added = " and ".join(f"{money(results, totals[name])} of {name.replace('_', ' ')}" for name in charges)
    beside_rates = f"Beside the energy rates, the day adds {added} to the month’s bill. " if added else ""
    return _overview(results, beside_rates, facts)


_BY_MARKET = {PAPER: _wholesale_day, NODAL: _nodal_day, COMMITMENT: _commitment_day, SITES: _site_day}


def _overview(results: Results, other_payments: str, facts: list[Fact]) -> Overview:
    """`other_payments` is a sentence on what is paid beside the price of energy, or empty."""
    days, date = results.days, results.days["date"].iloc[0]
    where = f"node {days['node'].iloc[0]}" if len(days) == 1 else count(len(days), "node")
    policy = results.manifest["policies"][0]
    enrolled = "".join(f"{sentence} " for sentence in share_enrolled(results, policy))
    if "cars_waited" in days:
        facts = [(f"{days['cars_turned_away'].sum():,.0f}", "of them were turned away"), *facts]
    if has_shortfall_cost(results):
        meaning = f"more for undelivered energy, at {shortfall_price(results)}"
        facts = [*facts, (money(results, days["shortfall_cost"].sum()), meaning)]
    return Overview(
        subject=date if isinstance(date, str) else f"Day {days['day'].iloc[0]}",
        headline=_headline(results, policy),
        lede=(
            f"This is one day at {where}, simulated car by car. {enrolled}{other_payments}One day shows how a policy "
            "works; to learn what it saves, compare policies over many days with gridlot batch."
        ),
        facts=[(f"{days['cars'].sum():,.0f}", "cars arrived"), *facts],
    )


def _steps(results: Results) -> pd.DataFrame:
    return results.steps if results.has("steps") else results.hours


def _headline(results: Results, policy: str) -> str:
    """The load-weighted price of charging, against the day's time-weighted average price.

    Only enrolled cars pay that price.
    """
    hours, (unit, per_mwh) = _steps(results), price_unit(results)
    hours, shown = hours.assign(price=per_mwh * hours["price"]), presentation_of(results)
    price, digits = shown.price_name, shown.mean_price_digits
    drawn_mw = (hours["ev_mw"] + hours.get("discharge_mw", 0.0) - hours.get("unenrolled_mw", 0.0)).clip(lower=0)
    car = "enrolled car" if enrolment_of(results).some_stay_out else "car"
    if drawn_mw.sum() <= _ROUNDING_MW:
        return f"No {car} charged on this day, and the {price} averaged {number(hours['price'].mean(), digits)} {unit}"
    paid = np.average(hours["price"], weights=drawn_mw)
    usual = np.average(hours.groupby("node")["price"].transform("mean"), weights=drawn_mw)
    gap = number(abs(paid - usual), digits)
    against = "the same as" if gap == number(0, digits) else f"{gap} {'below' if paid < usual else 'above'}"
    charged = f"Under the {policy} policy, {car}s charged at {number(paid, digits)} {unit}"
    if "discharge_mw" in hours and (given_mw := hours["discharge_mw"]).sum() > 0:
        earned = np.average(hours["price"], weights=given_mw)
        return f"{charged}, and gave {energy(results.days['discharge_mwh'].sum())} back at {number(earned, digits)}"
    return f"{charged}, {against} the day’s average {price}"
