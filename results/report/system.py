"""The parts of a report that show the whole system, in the nodal design."""

from collections.abc import Mapping

import pandas as pd

from ..compared import baseline_of, baselines, contenders, total_savings
from ..figures.costs import savings_by_policy
from ..figures.fuels import generation_by_fuel, generation_change
from ..figures.lookup import MOST_LINES
from ..figures.mean_day import system_hours
from ..figures.style import Spec
from ..figures.sweep import key_name, shown
from ..figures.system import system_charging, system_congestion, system_load, system_price
from ..phrases import amount, capital, cents, delivered, number, quantity, span, unit_of
from ..statistics import ALL_NODES, is_nodal, leading
from ..statistics.beside import Side, beside
from ..store import Results
from .page import Section, Table
from .tables import DELIVERED, interval_heading
from .wording import PAYMENTS, SYSTEM_COST


def system_facts(results: Results, totals: pd.DataFrame) -> list[tuple[str, str]]:
    """The first policy's day in each measure, beside the baseline's. `totals` are a summary's rows for all nodes."""
    by_policy, policy, baseline = totals.set_index("policy"), contenders(results)[0], baseline_of(results)
    facts = []
    for measure, title, column in beside(results, totals):
        if measure.name != "curtailed_mwh":
            own, other = (quantity(results, measure, by_policy[column][name]) for name in (policy, baseline))
            title += " on a mean day" * (results.manifest["kind"] != "run" and measure.name != "peak_mw")
            facts.append((own, title if policy == baseline else f"{title}; {other} under {baseline}"))
    return facts


def system_sections(results: Results, totals: pd.DataFrame) -> list[Section]:
    """Load, price and congestion over the day, and generation where the grid has fuels; none in the paper's design."""
    if not is_nodal(results):
        return []
    alone = results.manifest["kind"] == "run"
    text = (
        "The price is that of the dispatch at the loads that were drawn, as a mean over the nodes weighted by their "
        "fixed load. A node settles at its own price plus a drawn shock, which no policy moves."
    )
    if not alone:
        text = f"Each line is a mean over the days, which smooths the peaks of single days. {text}"
    if len(results.manifest["policies"]) > MOST_LINES:
        text += " Click a name in a legend to add its policy."
    figures = [system_load, system_price, system_charging]
    figures += [system_congestion] * bool(system_hours(results)["congested_lines"].any())
    day = Section(
        "system",
        "What the cars do to the system",
        [text],
        lambda: [draw(results) for draw in figures],
        tables=[_levels(results, totals)],
        notes=[SYSTEM_COST, PAYMENTS],
    )
    return [day, *_generation(results)]


def _generation(results: Results) -> list[Section]:
    if not results.has("generation"):
        return []
    baseline = baseline_of(results)

    def draw(policy: str) -> list[Spec]:
        return [
            generation_by_fuel(results, policy),
            *([generation_change(results, policy)] if policy != baseline else ()),
        ]

    text = "The real-time dispatch by fuel. Curtailed power is wind, sun or water that was there and found no use."
    if baselines(results):
        text += f" The second chart shows which fuels run more, and which less, than under {baseline}."
    policies = list(dict.fromkeys([*contenders(results), baseline]))
    return [Section("generation", "Where the power comes from", [text], draw, {"Policy": policies})]


def other_savings(results: Results, totals: pd.DataFrame) -> list[Section]:
    """The savings in the measures that do not lead. Those of a sweep have only the table."""
    if not (is_nodal(results) and baselines(results)):
        return []
    baseline, keys = baseline_of(results), _headings(results)
    sides = [side for side in beside(results, totals) if side.measure != leading(results)]
    tables = {side: total_savings(results, baseline, side.measure.name) for side in sides}
    rows = [
        [
            *(_heading(results, side), *(shown(row[key]) for key in keys), cents(row["expected_saving"])),
            span(row["expected_saving_low"], row["expected_saving_high"], int(abs(row["expected_saving"]) < 100)),
            *(number(row["expected_percent"], 2), span(row["expected_percent_low"], row["expected_percent_high"])),
            delivered(row["delivered_share"]),
        ]
        for side, table in tables.items()
        for row in table.to_dict("records")
    ]
    figures = ["Saving a day", interval_heading(pd.concat(tables.values())), "Saving, %", "Its interval", DELIVERED]
    drawn = [side for side, table in tables.items() if table["expected_percent"].notna().any()]

    def draw() -> list[Spec]:
        return [_retitled(savings_by_policy(results, ALL_NODES, baseline, side.measure.name), side) for side in drawn]

    return [
        Section(
            "beside",
            "The other measures",
            [f"These savings are against {baseline} too. A negative one is a rise."],
            None if results.manifest["varied"] else draw,
            tables=[Table(f"Other savings against {baseline}", ["Measure", *keys.values()], figures, rows)],
        )
    ]


def _retitled(figure: Spec, side: Side) -> Spec:
    return figure | {"layout": figure["layout"] | {"title": {"text": capital(side.title)}}}


def _levels(results: Results, totals: pd.DataFrame) -> Table:
    keys, sides = _headings(results), beside(results, totals)
    rows = [
        [
            *(shown(row[key]) for key in keys),
            *((amount if side.measure.unit else cents)(row[side.column]) for side in sides),
            delivered(row["delivered_share"]),
        ]
        for row in totals.to_dict("records")
    ]
    title = "The day in all" if results.manifest["kind"] == "run" else "A mean day"
    return Table(title, list(keys.values()), [*(_heading(results, side) for side in sides), DELIVERED], rows)


def _heading(results: Results, side: Side) -> str:
    return f"{capital(side.title)}, {unit_of(results, side.measure)}"


def _headings(results: Results) -> Mapping[str, str]:
    return {key: key_name(key) for key in results.manifest["varied"]} | {"policy": "Policy"}
