"""The report of one day."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..caveats import unserved
from ..compared import summary
from ..figures.animation import day_panels
from ..figures.day import SPIKE
from ..figures.lookup import nodes
from ..figures.node import arrivals_and_departures, day_ahead_quantity, response_curve
from ..phrases import amount, cents, count, currency, delivered, energy, is_site, money, number, price_unit
from ..statistics import ALL_NODES, gives_back, is_nodal
from ..store import Results
from ..surprises import surprises
from ..undelivered import POOLED, owed_at_the_end, swapped_cables
from .network import network_sections
from .page import Page, Section, Table
from .payments import CHARGES, SHARING, SHARING_A_BILL, discharge_sections
from .system import system_facts, system_sections
from .tables import DELIVERED
from .wording import EFFECTIVE_COST, is_pooled


def day_page(results: Results) -> Page:
    """What the cars paid, the day as an animation, the market behind it, and the settlement."""
    hours, days, policy = _steps(results), results.days, results.manifest["policies"][0]
    totals, date = days.sum(numeric_only=True), days["date"].iloc[0]
    dearest = hours.iloc[int(hours["rt_price"].argmax())]
    highest = f"{dearest['rt_price']:z,.0f} {currency(results)}/MWh"
    where = f"node {days['node'].iloc[0]}" if len(days) == 1 else count(len(days), "node")
    page = Page(
        subject=date if isinstance(date, str) else f"Day {days['day'].iloc[0]}",
        headline=_headline(results, policy),
        lede=(
            f"This is one day at {where}, simulated car by car. {_credits(results)}One day shows how a policy works; "
            "to learn what it saves, compare policies over many days with gridlot batch."
        ),
        facts=[
            (f"{totals['cars']:,.0f}", "cars arrived"),
            (energy(totals["delivered_mwh"]), "went into cars"),
            (money(results, totals["effective_cost"]), "effective cost of all demand"),
            (highest, f"highest real-time price, in hour {dearest['hour']}"),
        ],
        cautions=[*_cautions(results, totals), *surprises(results)],
        sections=[
            *_node_sections(results),
            *network_sections(results),
            *discharge_sections(results),
            (_charges if is_site(results) else _settlement)(results),
        ],
    )
    if is_site(results):
        facts = [
            (f"{amount(1000 * totals['delivered_mwh'])} kWh", "went into cars"),
            (money(results, totals["bill"]), "added to the month’s bill"),
            (f"{amount(1000 * days['peak_mw'].max())} kW", "highest load of the day"),
        ]
        page = replace(page, facts=[page.facts[0], *facts])
    return _led_by_the_system(results, page) if is_nodal(results) else page


def _steps(results: Results) -> pd.DataFrame:
    return results.steps if results.has("steps") else results.hours


def _led_by_the_system(results: Results, page: Page) -> Page:
    totals = summary(results)[summary(results)["node"] == ALL_NODES]
    day, network = totals.to_dict("records")[0], [section for section in page.sections if section.key == "network"]
    first, *generation = system_sections(results, totals)
    return replace(
        page,
        headline=(
            f"Under the {day['policy']} policy, the day costs the system {money(results, day['system_cost'])}, "
            f"and its load peaks at {amount(day['peak_mw'])} MW"
        ),
        lede=f"{page.headline}. {page.lede}",
        facts=system_facts(results, totals),
        cautions=[*unserved(totals), *page.cautions],
        sections=[first, *network, *generation, *(section for section in page.sections if section not in network)],
    )


def _headline(results: Results, policy: str) -> str:
    """The price that cars met, against the one they would have met by charging evenly round the clock."""
    hours, (unit, per_mwh) = _steps(results), price_unit(results)
    hours, digits = hours.assign(price=per_mwh * hours["price"]), 3 if is_site(results) else 2
    price = "energy rate" if is_site(results) else "price"
    drawn_mw = (hours["ev_mw"] + hours.get("discharge_mw", 0.0)).clip(lower=0)
    if drawn_mw.sum() <= 0:
        return f"No car charged on this day, and the {price} averaged {number(hours['price'].mean(), digits)} {unit}"
    paid = np.average(hours["price"], weights=drawn_mw)
    usual = np.average(hours.groupby("node")["price"].transform("mean"), weights=drawn_mw)
    gap = number(abs(paid - usual), digits)
    against = "the same as" if gap == number(0, digits) else f"{gap} {'below' if paid < usual else 'above'}"
    charged = f"Under the {policy} policy, cars charged at {number(paid, digits)} {unit}"
    if "discharge_mw" in hours and (given_mw := hours["discharge_mw"]).sum() > 0:
        earned = np.average(hours["price"], weights=given_mw)
        return f"{charged}, and gave {energy(results.days['discharge_mwh'].sum())} back at {number(earned, digits)}"
    return f"{charged}, {against} the day’s average {price}"


def _credits(results: Results) -> str:
    if is_site(results):
        sums = results.days[list(CHARGES)].sum()
        added = [
            f"{money(results, sums[name])} of {name.replace('_', ' ')}" for name in list(CHARGES)[1:] if sums[name]
        ]
        return f"Beside the energy rates, the day adds {' and '.join(added)} to the month’s bill. " * bool(added)
    credit = _steps(results)["credit"].sum()
    if abs(credit) < 0.5:
        return ""
    way = "returned to" if credit > 0 else "billed to"
    return f"These prices are before a lump sum of {money(results, abs(credit))} {way} consumers. "


def _cautions(results: Results, totals: "pd.Series[float]") -> list[str]:
    found = swapped_cables(results)
    if (lost := totals["ev_mwh"] - totals["delivered_mwh"] - totals.get("loss_mwh", 0.0)) > 1e-5:
        found.append(
            f"Of the {energy(totals['ev_mwh'])} bought for cars, {energy(lost)} "
            f"({100 * lost / totals['ev_mwh']:.1f} %) never reached one. {POOLED if is_pooled(results) else ''}"
        )
    if short := totals["cars_short"]:
        found.append(f"{count(short, 'car')} left short, by {amount(totals['short_kwh'] / short)} kWh on average.")
    if lowered := totals["cars_lowered"]:
        found.append(
            f"{count(lowered, 'car')} asked for more than the stay allows. That excess, "
            f"{energy(totals['lowered_kwh'] / 1000)} in all, is not counted as short."
        )
    found += owed_at_the_end(results)
    if (fallback := totals["fallback_hours"]) and not is_site(results):
        found.append(
            f"In {count(fallback, 'node-hour')} no price could cover the cost, so the real-time price was announced "
            "and the difference settled by credit."
        )
    return found


def _node_sections(results: Results) -> list[Section]:
    choices = {"Node": nodes(results)}
    logged = any(part.isna().any(axis=None) for part in results.parts("vehicles", ["arrival_charge"]))
    story = [
        "Each mark is a car in the node’s first lot. It darkens as its battery fills, and its space lights up while "
        "it charges; cars take turns within a step, so more can charge than there are chargers. "
        + "A green space is a car that gives energy back. " * gives_back(results)
        + (
            "Charging logs give no battery size, so their cars show the share of their need that is met. "
            * bool(logged)
        ),
        "The charts count all the node’s lots, and what is still to come is faint. "
        "The grey band is the range of real-time prices that the operator guards against. A triangle marks a "
        f"spike, more than {100 * SPIKE:.0f} % above the day-ahead price; one too high for the scale sits at its edge.",
    ]
    purchase = [
        "The operator buys each hour’s energy a day ahead, before it knows the demand. Whatever the node then uses "
        "above or below that quantity is bought or sold at the real-time price."
    ]
    response = [
        "An aggregator charges now if the announced price beats the prices it expects later, so its load falls in "
        "steps as the price rises. Under dynamic pricing the operator picks a point on these stairs. A policy that "
        "sets the load itself, or plans against other prices, can land off them."
    ]
    if alone := is_site(results):
        story[1] = "The prices are the tariff’s energy rates. What is still to come is faint."
        purchase = ["A site buys nothing ahead. Its meter counts the cars together with any other load."]
    sections = [
        Section(
            "day",
            "The day, step by step" if results.has("steps") else "The day, hour by hour",
            [],
            lambda node: day_panels(results, node),
            choices,
            notes=story,
            room=3_400_000,
        ),
        Section(
            "purchase",
            f"What was {'used' if alone else 'bought'}, and who came",
            purchase,
            lambda node: [day_ahead_quantity(results, node), arrivals_and_departures(results, node)],
            choices,
        ),
        Section(
            "response", "How the cars answer a price", response, lambda node: [response_curve(results, node)], choices
        ),
    ]
    return sections[:2] if alone else sections


def _settlement(results: Results) -> Section:
    days, unit = results.days, currency(results)
    sums = {"consumer_cost": "Consumers paid", "drivers_cost": "Of that, drivers", "others_cost": "Others"}
    sums |= {"operator_revenue": "Operator kept", "effective_cost": "Effective cost", "bill": "Added to the bill"}
    sums = {name: title for name, title in sums.items() if name in days}
    rows = [
        [
            row["node"],
            *(cents(row[name]) for name in sums),
            number(row["consumer_cost"] / row["total_mwh"], 2) if row["total_mwh"] > 0 else "",
            *(amount(row["ev_mwh"]), amount(row["delivered_mwh"]), number(row["cars_short"])),
            delivered(row["delivered_share"]),
        ]
        for row in _with_total(results)
    ]
    figures = [f"{title}, {unit}" for title in sums.values()]
    figures += [f"Average price, {unit}/MWh", "Bought for cars, MWh", "Put into cars, MWh", "Cars short", DELIVERED]
    text = f"Consumers pay the announced price, less any credit that returns the operator’s surplus. {EFFECTIVE_COST}"
    return Section(
        "settlement",
        "Who paid what",
        [text, *[SHARING] * ("drivers_cost" in days)],
        tables=[Table("Settlement", ["Node"], figures, rows)],
    )


def _charges(results: Results) -> Section:
    """A site's counterpart of the settlement."""
    days, unit = results.days, currency(results)
    sums = CHARGES | {"bill": "In all"}
    if shared := bool("others_cost" in days and days["others_cost"].abs().max() >= 0.005):
        sums |= {"drivers_cost": "Drivers pay", "others_cost": "Other load pays"}
    rows = [
        [
            *(row["node"], *(cents(row[name]) for name in sums)),
            *(amount(1000 * row["delivered_mwh"]), delivered(row["delivered_share"]), amount(row["carried_kwh"])),
            number(row["cars_short"]),
        ]
        for row in _with_total(results)
    ]
    figures = [*(f"{title}, {unit}" for title in sums.values()), "Put into cars, kWh", DELIVERED]
    figures += ["Still owed to parked cars, kWh", "Cars short"]
    text = (
        "A month’s first day carries its fixed charge and the demand charge of that day’s peak. A later day adds to "
        "the demand charge only if it sets a higher peak."
    )
    return Section(
        "settlement",
        "What the day adds to the month’s bill",
        [text, *[SHARING_A_BILL] * shared],
        tables=[Table("Charges", ["Node"], figures, rows)],
    )


def _with_total(results: Results) -> list[dict[Any, Any]]:
    """The rows of `days` with their `delivered_share`, and a row for all nodes if there are several."""
    days, shares = results.days, summary(results).set_index("node")["delivered_share"]
    total = {**days.sum(numeric_only=True).to_dict(), "node": "All", "delivered_share": shares[ALL_NODES]}
    return [*days.join(shares, on="node").to_dict("records"), *[total] * (len(days) > 1)]
