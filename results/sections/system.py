"""What the cars do to the whole system, in the nodal design."""

from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ..comparison import (
    all_nodes,
    baselines,
    lead_policy,
    lead_savings,
    lead_summary,
    policies_best_first,
    total_savings,
    with_companion_savings,
    with_shortfall_cost,
)
from ..figures.batch.costs import savings_by_policy
from ..figures.common.style import Spec
from ..figures.system import (
    generation_by_fuel,
    generation_change,
    has_storage,
    system_charging,
    system_congestion,
    system_hours,
    system_load,
    system_price,
)
from ..formatting import (
    amount,
    capitalized,
    cost_text,
    currency,
    energy,
    interval_text,
    money,
    shortfall_note,
    two_decimals,
    uncapitalized,
    unit_of,
)
from ..presentation import NODAL_MARKETS
from ..statistics import ALL_NODES, SYSTEM, Measure, baseline_of, lead_measure
from ..statistics.measures import MEASURES
from ..statistics.shortfall import counts_shortfall, has_shortfall_cost
from ..storage.store import Results
from .base import Charts, Section
from .cautions import Caution, CautionTopic, cautions_on
from .tables import (
    ResultTable,
    column,
    delivered_column,
    interval_column,
    interval_headings,
    money_format,
    policy_labels,
)
from .wording import carbon_cost, legend_hint


class SystemMeasure(NamedTuple):
    """A measure, its heading among the others, and the column of `Results.summary` that holds its daily mean."""

    measure: Measure
    title: str
    column: str

    def heading(self, results: Results) -> str:
        """Its title with its unit."""
        return f"{capitalized(self.title)}, {unit_of(results, self.measure)}"


_MEASURES = [
    SystemMeasure(MEASURES[name], title, "mean_peak_mw" if name == "peak_mw" else name)
    for name, title in {
        "system_cost": "system cost",
        "generation_cost": "generation cost",
        "effective_cost": "payments",
        "peak_mw": "mean daily peak",
        "co2_t": "CO2",
        "curtailed_mwh": "curtailed",
        "unserved_mwh": "unserved",
    }.items()
]


def system_measures(results: Results) -> list[SystemMeasure]:
    """The measures that are shown side by side. One that is unknown is left out, and so is an energy that is 0."""
    totals = all_nodes(lead_summary(results))
    known = [one for one in _MEASURES if totals[one.column].notna().all()]
    if results.manifest["kind"] == "run":
        known = [one._replace(title=one.title.removeprefix("mean daily ")) for one in known]
    known = [
        one._replace(title=f"{one.title} plus shortfall") if counts_shortfall(results, one.measure) else one
        for one in known
    ]
    return [one for one in known if one.measure.unit != "MWh" or totals[one.column].any()]


def system_totals(results: Results) -> pd.DataFrame:
    """The rows of `Results.summary` for all nodes, with any shortfall cost added to the measures that take it."""
    totals = with_shortfall_cost(results, all_nodes(lead_summary(results)))
    names = [one.column for one in _MEASURES if counts_shortfall(results, one.measure)]
    return totals.assign(**{name: totals[name] + totals["shortfall_cost"] for name in names})


class SystemSection(Section):
    """Load, price and congestion over the day, and each policy's day in every measure."""

    key, title, markets = "system", "What the cars do to the system", NODAL_MARKETS

    def text(self) -> list[str]:
        text = self.presentation.system_price_note
        if self.results.manifest["kind"] != "run":
            text = f"Each line is a mean over the days, which smooths the peaks of single days. {text}"
        return [text + legend_hint(self.results)]

    def charts(self) -> Charts:
        figures = [system_load, system_price, system_charging]
        if system_hours(self.results)["congested_lines"].any():
            figures.append(system_congestion)
        notes = [" ".join([self.presentation.system_cost, *self.assumptions()]), self.presentation.effective_cost]
        return Charts(lambda: [draw(self.results) for draw in figures], notes=notes)

    def tables(self) -> list[ResultTable]:
        results, totals = self.results, system_totals(self.results)
        form, unit = money_format(totals["system_cost"].abs().max(), currency(results), brief=self.brief)
        figures = []
        for one in system_measures(results):
            if one.measure.unit:
                # Several keys leave the terminal no room for energy; a caution still tells of any that is unserved.
                detail = len(self.varied) > 1 and one.measure.unit == "MWh"
                figures.append(column(one.heading(results), totals[one.column], amount, detail=detail))
            else:
                short = one.title.replace(" ", "\n").replace("\nplus\n", " +\n")
                figures.append(column(one.heading(results), totals[one.column], form, short))
        if has_shortfall_cost(results):
            figures.append(column(f"Shortfall, {currency(results)}", totals["shortfall_cost"], form, "shortfall"))
        title = "The system" if results.manifest["kind"] == "run" else "The system on a mean day"
        labels = policy_labels(totals, self.varied)
        return [ResultTable(title, labels, [*figures, delivered_column(totals)], f"costs in {unit}")]

    def assumptions(self) -> list[str]:
        return [*shortfall_note(self.results, SYSTEM), *carbon_cost(self.results)]

    def cautions(self) -> list[Caution]:
        if unserved := _unserved_load(self.results):  # that, too, parts system cost from generation cost
            return cautions_on(CautionTopic.UNSERVED_LOAD, unserved, serious=True)
        return cautions_on(CautionTopic.PRICE_SHOCKS, _saving_from_shocks(self.results), serious=True)


class GenerationSection(Section):
    """Generation by fuel, on a grid that names its fuels."""

    key, title, needs_table = "generation", "Where the power comes from", "generation"

    def text(self) -> list[str]:
        text = "The real-time dispatch by fuel. Curtailed power is wind, sun or water that was there and found no use."
        if has_storage(self.results):
            text += " Storage is below zero while it charges."
        if baselines(self.results):
            baseline = baseline_of(self.results)
            text += f" The second chart shows which fuels run more, and which less, than under {baseline}."
        return [text]

    def charts(self) -> Charts:
        def draw(policy: str) -> list[Spec]:
            mix = generation_by_fuel(self.results, policy)
            return [mix] if policy == baseline_of(self.results) else [mix, generation_change(self.results, policy)]

        return Charts(draw, {"Policy": policies_best_first(self.results)})


class OtherMeasuresSection(Section):
    """The savings in the measures other than the lead measure. A sweep has only the table, and only in the report."""

    key, title, markets = "beside", "The other measures", NODAL_MARKETS

    def is_shown(self) -> bool:
        return bool(baselines(self.results)) and not (self.brief and self.varied)

    @cached_property
    def _savings(self) -> dict[SystemMeasure, pd.DataFrame]:
        others = [one for one in system_measures(self.results) if one.measure != lead_measure(self.results)]
        return {one: total_savings(self.results, baseline_of(self.results), one.measure.name) for one in others}

    def text(self) -> list[str]:
        text = f"These savings are against {baseline_of(self.results)} too. A negative one is a rise."
        return [" ".join([text, *shortfall_note(self.results, SYSTEM)])]

    def charts(self) -> Charts | None:
        def draw(one: SystemMeasure) -> Spec:
            figure = savings_by_policy(self.results, ALL_NODES, baseline_of(self.results), one.measure.name)
            return figure | {"layout": figure["layout"] | {"title": {"text": capitalized(one.title)}}}

        drawn = [one for one, table in self._savings.items() if table["expected_percent"].notna().any()]
        return None if self.varied else Charts(lambda: [draw(one) for one in drawn])

    def tables(self) -> list[ResultTable]:
        results = self.results
        table = pd.concat(rows.assign(measure=one.heading(results)) for one, rows in self._savings.items())
        interval, short_interval = interval_headings(table)
        ends = table[["expected_saving", "expected_saving_low", "expected_saving_high"]].to_numpy(float)
        intervals = [interval_text(low, high, int(abs(mean) < 100)) for mean, low, high in ends]
        measures = table["measure"]
        if self.brief:
            measures = measures.map(uncapitalized).mask(measures.duplicated(), "")
        labels = [column("Measure", measures, short="in"), *policy_labels(table, self.varied)]
        figures = [
            column("Saving a day", table["expected_saving"], cost_text, "a day"),
            column(interval, intervals, short=short_interval),
            column("Saving, %", table["expected_percent"], two_decimals, "%"),
            interval_column("Its interval", table, "expected_percent", detail=True),
            delivered_column(table),
        ]
        return [ResultTable(f"Other savings against {baseline_of(results)}", labels, figures)]


def _unserved_load(results: Results) -> list[str]:
    """That the grid shed load, if it did under any policy."""
    totals = all_nodes(lead_summary(results))
    if not (shed := totals.groupby("policy", sort=False)["unserved_mwh"].max()).any():
        return []
    sizes = ", ".join(f"{energy(mwh)} under {policy}" for policy, mwh in shed[shed > 0].items())
    when = " at the worst setting" if totals["unserved_mwh"].count() > len(shed) else ""
    return [
        f"The grid cannot serve all load. A day’s unserved energy{when} is {sizes}. System cost counts it at "
        "prices.cap; generation cost and CO2 leave it out, so shedding lowers them."
    ]


def _saving_from_shocks(results: Results) -> list[str]:
    """That much of the best policy's saving in system cost is no saving in generation cost, if that is so."""
    if lead_measure(results) != SYSTEM or not baselines(results):
        return []
    if not next(results.parts("hours", ["price_shock"])).any(axis=None):
        return []
    policy = lead_policy(results)
    table = with_companion_savings(results, all_nodes(lead_savings(results), policy))
    saved, generation = table[["expected_saving", "generation_saving"]].mean()
    priced = has_shortfall_cost(results)
    saved -= table["shortfall_saving"].mean() if priced else 0.0
    if not (saved > 0 and generation < 0.75 * saved):
        return []
    where = " over all settings" * bool(results.manifest["varied"]) + ", shortfall aside," * priced
    part = f"{1 - generation / saved:.0%}".replace("%", " %") if generation > 0 else "All"
    return [
        f"{part} of what {policy} saves{where} comes from price shocks that gridlot draws at random, and that no "
        f"generator pays for. Generation cost {'falls' if generation > 0 else 'rises'} by "
        f"{money(results, abs(generation))} a day, where system cost falls by {money(results, saved)}."
    ]
