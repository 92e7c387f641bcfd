"""What V2G cars and batteries discharged, what that cost in losses and wear, and what it earns a car."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from ..comparison import with_delivered_share
from ..formatting import amount, cost_text, currency, energy, energy_unit, money, number, shortfall_note, worst_setting
from ..statistics import BILL, earnings, lead_measure
from ..statistics.designs import design_of
from ..statistics.discharge import discharge_means, has_earnings
from ..statistics.enrolment import enrolment_of
from ..statistics.measures import DRIVERS
from .base import Section
from .cautions import Caution, CautionTopic
from .cautions.sampling import one_clearing
from .tables import ResultColumn, ResultTable, column, delivered_column, interval_column, policy_labels
from .wording import policy_knowledge

_EARNINGS = (
    "A two-way car’s earnings are against the same policy and days without discharge, net of losses and wear, for a "
    "car that comes every day. They leave out the price of its charger."
)
_ONLY_ENROLLED = (
    "Only enrolled cars count as two-way. Where discharge wins more drivers over, earnings include what their "
    "enrolling saves."
)


class DischargeSection(Section):
    """A table for the cars, one for the batteries, and in a sweep of `fleet.v2g_share` those of a car's earnings."""

    key, title, needs_column = "discharge", "What was given back", "discharge_mwh"

    @cached_property
    def _means(self) -> pd.DataFrame:
        return with_delivered_share(self.results, discharge_means(self.results))

    @cached_property
    def _tables(self) -> list[ResultTable]:
        return [*self._energy_tables(), *(self._earnings_tables() if has_earnings(self.results) else ())]

    def is_shown(self) -> bool:
        return bool(self._tables)

    def text(self) -> list[str]:
        text = (
            "Energy is counted at the plug. What is lost on the round trip has to be bought again, and wear counts as "
            "a cost. A cycle takes one whole battery’s worth out of a car."
        )
        return [text, *filter(None, [" ".join(self.assumptions())])]

    def tables(self) -> list[ResultTable]:
        return self._tables

    def assumptions(self) -> list[str]:
        if not has_earnings(self.results):
            return []
        enrolled = [_ONLY_ENROLLED] * enrolment_of(self.results).some_stay_out
        note = shortfall_note(self.results, DRIVERS)
        shortfall = [*note, *["Earnings include any change in it."] * bool(note)]
        return [_EARNINGS, *shortfall, *enrolled, policy_knowledge(self.results)]

    def cautions(self) -> Iterator[Caution]:
        results, table = self.results, self._means
        if results.has_column("days", "bill") and results.manifest["kind"] != "run":
            wear = (table["wear_cost"] + table["storage_wear_cost"]).groupby(table["policy"], sort=False).max()
            if sizes := ", ".join(f"{money(results, cost)} under {name}" for name, cost in wear[wear >= 0.005].items()):
                text = f"On an average day{worst_setting(results)} that costs {sizes}."
                yield Caution(CautionTopic.UNCOUNTED_COSTS, f"A bill leaves out the wear of batteries. {text}")
        stored = table.groupby("policy", sort=False)["stored_mwh"].min()
        if stored.max() - stored.min() >= 1e-5:
            sizes = ", ".join(f"{energy(mwh)} under {policy}" for policy, mwh in stored.items())
            text = f"The batteries end with different charges{worst_setting(results)}, which no cost counts: {sizes}."
            yield Caution(CautionTopic.LEFT_AT_THE_END, text)

    def _energy_tables(self) -> Iterator[ResultTable]:
        means = self._means
        largest_mwh = means[["discharge_mwh", "storage_discharge_mwh"]].to_numpy().max()
        unit, per_mwh = energy_unit(self.results, large=largest_mwh >= 1)

        def table(title: str, rows: pd.DataFrame, prefix: str, last: ResultColumn) -> ResultTable:
            figures = [
                column(f"Given back, {unit}", per_mwh * rows[f"{prefix}discharge_mwh"], amount, f"given back,\n{unit}"),
                column(f"Lost, {unit}", per_mwh * rows[f"{prefix}loss_mwh"], amount),
                column(f"Wear, {currency(self.results)}", rows[f"{prefix}wear_cost"], cost_text),
            ]
            labels = policy_labels(rows, self.varied)
            return ResultTable(f"{title} at all nodes, a day", labels, [*figures, last, delivered_column(rows)])

        if len(cars := means[(means["two_way_cars"] > 0) | (means["discharge_mwh"] > 0)]):
            yield table("Two-way cars", cars, "", column("Cycles a car", cars["cycles"], amount))
        if means[["stored_mwh", "storage_discharge_mwh"]].any(axis=None):
            left = column(f"Left at the end, {unit}", per_mwh * means["stored_mwh"], amount)
            yield table("Batteries", means, "storage_", left)

    def _earnings_tables(self) -> Iterator[ResultTable]:
        """What a car saves in all and for its driver, and what it saves in each companion measure."""
        # What a site's owner pays is its bill and the wear.
        total = "consumer_cost" if lead_measure(self.results) == BILL else design_of(self.results).default_measure.name
        yield self._earnings("What a two-way car earns", {total: "Saved in all", "drivers_cost": "Drivers’ part"})
        for measure in self.presentation.companion_measures.values():
            yield self._earnings(f"What it saves in {measure.title}, before wear", {measure.name: "Saved"})

    def _earnings(self, title: str, headings: Mapping[str, str]) -> ResultTable:
        """`headings` has the heading of each measure."""
        figures = []
        for measure, heading in headings.items():
            table = earnings(self.results, measure)
            figures += [
                column(heading, table["per_car"], number),
                interval_column("95 % interval", table, "per_car", 0),
            ]
        if (table["extra_undelivered_kwh"].abs() >= 0.01).any():
            figures.append(column("More short, kWh a day", table["extra_undelivered_kwh"], amount))
        title += f", {currency(self.results)} a year"
        title += "; intervals are for one day-ahead clearing" * one_clearing(table)
        return ResultTable(title, policy_labels(table, self.varied), [*figures, delivered_column(table)])
