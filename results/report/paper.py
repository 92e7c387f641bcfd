"""The report of a reproduction: the paper's numbers beside ours."""

from collections.abc import Mapping
from typing import Any

from ..caveats import cautions, headline_savings, terms
from ..figures import paper
from ..phrases import count, delivered, number, span
from ..statistics.comparing import completed
from ..store import Results
from ..undelivered import POOLED, shortfalls, stored_rows
from .page import Page, Section, Table
from .tables import DELIVERED, savings_tables
from .wording import EFFECTIVE_COST

_COMPARED = ["The paper", "Our mean", "95 % interval", "95 % of our days", DELIVERED]
_NODES = ("2", "3")


def paper_page(results: Results) -> Page:
    """The headlines first, then the paper's tables and figures."""
    claims, days = stored_rows(results, "headlines"), count(results.manifest["days_done"], "day")
    percents = [claim for claim in claims if claim["unit"] == "%"]
    ours, theirs = (" and ".join(f"{claim[key]:.1f} %" for claim in percents) for key in ("ours", "published"))
    within = sum(claim["day_low"] <= claim["published"] <= claim["day_high"] for claim in claims)
    savings = headline_savings(results)
    return Page(
        subject="Subramanian and Das (2019), Energy 167, run again",
        headline=f"Dynamic pricing saves {ours} in our runs, where the paper reports {theirs}",
        lede=(
            f"These are savings against a flat price at node {percents[0]['node']}, with small and with large price "
            f"spikes. Ours are expected savings from {days}, where the paper’s tables rest on one to four. "
            f"Of its {len(claims)} headline savings, {within} {'lies' if within == 1 else 'lie'} within the middle "
            f"95 % of our single days. {terms(results, savings)}"
        ),
        cautions=[
            "The paper does not print its generators’ costs, its demand history or its cars’ times. Ours are "
            "calibrated or fitted, so compare differences between policies rather than levels of cost.",
            " ".join([*(f"At node {percents[0]['node']}: {line}" for line in shortfalls(results, savings)), POOLED]),
        ],
        further_cautions=cautions(results, savings),
        sections=[
            _headlines(results, claims),
            _published_day(results),
            *_tables(results),
            _policies(results),
            *_inputs(results),
        ],
    )


def _compared(row: Mapping[str, Any], digits: int) -> list[str]:
    figures = [number(row[name], digits) for name in ("published", "ours")]
    varies = number(row["day_low"], digits) != number(row["day_high"], digits)
    spans = [span(row[f"{of}low"], row[f"{of}high"], digits) if varies else "" for of in ("", "day_")]
    return [*figures, *spans, delivered(row["delivered_share"])]


def _quantity(row: Mapping[str, Any]) -> list[str]:
    price = row["quantity"].endswith("price")
    return [f"{row['quantity'].replace('_', ' ')}, {'$/MWh' if price else '$'}", *_compared(row, 2 * price)]


def _level(results: Results, name: str) -> str:
    """How far our level of cost is from the published one."""
    costs = results.table(name).query("quantity == 'consumer_cost'")
    gap = 100 * (costs["ours"].sum() / costs["published"].sum() - 1)
    return f"Consumers pay {abs(gap):.1f} % {'less' if gap < 0 else 'more'} in our runs than in the paper."


def _headlines(results: Results, claims: list[dict[Any, Any]]) -> Section:
    rows = [[row["claim"], row["unit"], *_compared(row, 0 if row["unit"] == "$ a day" else 2)] for row in claims]
    return Section(
        "headlines",
        "The headlines",
        [
            "Each published saving is set to 100 %. Since it stands for only a few days, it agrees with our runs if "
            "it crosses the pale bar of our single days. The dot is our mean, with its 95 % interval."
        ],
        lambda: [paper.paper_headlines(results)],
        tables=[Table("Savings of dynamic pricing", ["Where", "Unit"], _COMPARED, rows)],
    )


def _published_day(results: Results) -> Section:
    fits, table = stored_rows(results, "table1_fit"), results.table("table1")
    policies, nearest = [fit["policy"] for fit in fits], min(fits, key=lambda fit: fit["ev_rms_mw"])
    distances = [
        [
            *(fit["policy"], number(fit["ev_rms_mw"]), span(fit["ev_rms_min"], fit["ev_rms_max"], 0)),
            *(number(fit["price_rms"], 2), number(fit["published_cost"]), number(fit["consumer_cost"])),
            delivered(fit["delivered_share"]),
        ]
        for fit in fits
    ]
    headings = ["Load, RMS MW", "Range over fleets", "Price, RMS $/MWh", "Paid in the paper, $", "Paid in ours, $"]
    market = {"da_mw": "Day-ahead, MW", "da_price": "Day-ahead, $/MWh", "rt_price": "Real-time, $/MWh"}
    day = table[table["policy"] == policies[0]]
    columns = {heading: day[name] for name, heading in market.items()}
    for name, unit in (("ev_mw", "MW"), ("price", "$/MWh")):
        columns[f"The paper, {unit}"] = day[f"published_{name}"]
        columns |= {f"{policy}, {unit}": table.loc[table["policy"] == policy, name] for policy in policies}
    hourly = [
        [hour, *(number(cell, 2) for cell in row)] for hour, *row in zip(day["hour"], *columns.values(), strict=True)
    ]
    return Section(
        "table1",
        "Table 1 and Figure 7: the published day",
        [
            f"We replay the published prices and quantities with {count(nearest['fleets'], 'drawn fleet')}. The model "
            "can be read in three ways: dynamic is as printed, dynamic-strict makes the operator break even by price "
            "alone, and directed lets the operator choose the charging. The published loads lie nearest to "
            f"{nearest['policy']}, at {nearest['ev_rms_mw']:.0f} MW RMS."
        ],
        lambda policy: [paper.paper_figure7(results, policy, quantity) for quantity in ("ev_mw", "price")],
        {"Policy": policies},
        [
            Table("Distance from the published day", ["Policy"], [*headings, DELIVERED], distances),
            Table("Table 1: the market, the charging load and the announced price", ["Hour"], list(columns), hourly),
        ],
    )


def _tables(results: Results) -> list[Section]:
    robust = [[row["policy"], number(row["robustness"], 1), *_quantity(row)] for row in stored_rows(results, "table2")]
    tariffs: dict[bool, list[list[str]]] = {False: [], True: []}
    for row in stored_rows(results, "table3"):
        moved = bool(row["markup"])
        tariffs[moved].append([row["policy"], *[f"{100 * row['markup']:+.0f} %"] * moved, *_quantity(row)])
    return [
        Section(
            "table2",
            "Table 2: robustness",
            [
                "Robustness is the share of the coming hours in which the operator guards against the worst real-time "
                "price. A published figure is the mean of four replicates. " + _level(results, "table2")
            ],
            tables=[Table("Node 2, one day", ["Policy", "Robustness", "Quantity"], _COMPARED, robust)],
        ),
        Section(
            "table3",
            "Table 3: dynamic pricing against tariffs",
            [
                f"The tariffs are flat, time-of-use (tou) and critical-peak (cpp). {EFFECTIVE_COST} "
                + _level(results, "table3")
            ],
            tables=[
                Table("Node 3, one day", ["Policy", "Quantity"], _COMPARED, tariffs[False]),
                Table("With the flat price moved by 1 %", ["Policy", "Price", "Quantity"], _COMPARED, tariffs[True]),
            ],
        ),
    ]


def _policies(results: Results) -> Section:
    table = completed(results.table("savings"))
    return Section(
        "policies",
        "Beyond the paper: more policies",
        [
            "Under flat, cars spread their charging evenly. Under on-arrival they ignore prices too, and simply charge "
            "at once, so what it saves is owed to the choice of baseline. Hindsight knows the day’s prices in advance."
        ],
        lambda node: [paper.paper_savings(results, node, size) for size in table["prices.spike_location"].unique()],
        {"Node": list(table["node"].unique())},
        savings_tables(results, table, {"prices.spike_location": "μ2", "node": "Node", "policy": "Policy"}),
    )


def _inputs(results: Results) -> list[Section]:
    boxes = results.table("figure6")
    return [
        Section(
            "figure3",
            "Figure 3: demand scenarios",
            ["Each node’s demand history, which here is synthetic, is reduced to a few patterns with probabilities."],
            lambda: [paper.paper_figure3(results, node) for node in _NODES],
        ),
        Section(
            "figure4",
            "Figure 4: arrivals and departures",
            ["The times are drawn from distributions that are fitted to the loads of Table 1."],
            lambda: [paper.paper_figure4(results)],
        ),
        Section(
            "figure5",
            "Figure 5: the day-ahead market",
            ["The paper prints these numbers for node 2 only."],
            lambda: [paper.paper_figure5(results, node, name) for name in ("da_mw", "da_price") for node in _NODES],
        ),
        Section(
            "figure6",
            "Figure 6: price spikes",
            [
                f"Each box holds {boxes['sample'].max()} drawn real-time prices. p_s is how often a spike comes, and "
                "μ2 how large it typically is. The scales differ."
            ],
            lambda: [paper.paper_figure6(results, size) for size in boxes["spike_location"].unique()],
        ),
    ]
