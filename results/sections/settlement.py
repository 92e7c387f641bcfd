"""What a single day cost at each node: its settlement, or at a site the charges that it adds to the bill."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..comparison import lead_summary
from ..formatting import amount, cost_text, count, currency, number, two_decimals
from ..presentation import PAPER, SITES, WHOLESALE_MARKETS
from ..statistics import ALL_NODES
from ..statistics.enrolment import enrolment_of
from .base import Section
from .bills import charge_columns
from .cautions import Caution, CautionTopic
from .tables import ResultColumn, ResultTable, column, delivered_column, too_many_for_brief
from .wording import shortfall_apart

_PAYMENTS = {  # each column of `days` with its heading, and its short one if the terminal shows it
    "consumer_cost": ("Consumers paid", "consumers\npaid"),
    "drivers_cost": ("Of that, drivers", ""),
    "others_cost": ("Others", ""),
    "operator_revenue": ("Operator kept", "operator\nrevenue"),
    "effective_cost": ("Effective cost", "effective\ncost"),
    "bill": ("Added to the bill", ""),
    "shortfall_cost": ("Shortfall, not in these", "short-\nfall"),
}


class SettlementSection(Section):
    """What consumers paid and the operator kept."""

    key, title = "settlement", "Who paid what"
    commands, markets = ("run",), WHOLESALE_MARKETS

    def text(self) -> list[str]:
        text = "Consumers pay the announced price, less any credit that returns the operator’s surplus."
        if enrolment_of(self.results).matters:  # the section on who pays then says how
            return [" ".join([PAPER.effective_cost, *self.assumptions()])]
        shared = "drivers_cost" in self.results.days
        return [" ".join([text, PAPER.effective_cost, *self.assumptions()]), *[self.presentation.cost_sharing] * shared]

    def assumptions(self) -> list[str]:
        return shortfall_apart(self.results)

    def tables(self) -> list[ResultTable]:
        (table, labels), unit = _rows_and_labels(self), currency(self.results)
        figures = [
            column(f"{heading}, {unit}", table[name], cost_text, f"{short}, {unit}", detail=not short)
            for name, (heading, short) in _PAYMENTS.items()
            if name in table
        ]
        energy_text = partial(number, digits=1) if self.brief else amount
        energies = [column("Bought for cars, MWh", table["ev_mwh"], energy_text, "cars,\nMWh")]
        if not self.brief:
            average_price = table["consumer_cost"] / table["total_mwh"].where(table["total_mwh"] > 0)
            figures.append(column(f"Average price, {unit}/MWh", average_price, two_decimals))
            energies.append(column("Put into cars, MWh", table["delivered_mwh"], amount))
        short_cars = column("Cars short", table["cars_short"], number, detail="shortfall_cost" in table)
        figures += [*energies, short_cars, delivered_column(table)]
        return [ResultTable("Settlement", labels, figures)]

    def cautions(self) -> Iterator[Caution]:
        if hours := np.sum(self.results.days.get("fallback_hours", 0)):
            yield Caution(
                CautionTopic.EXPLANATIONS,
                f"In {count(hours, 'node-hour')} no price could cover the cost, so the real-time price was announced "
                "and the difference settled by credit.",
            )


class SiteChargesSection(Section):
    """What the day adds to each site's monthly bill."""

    key, title = "settlement", "What the day adds to the month’s bill"
    commands, markets = ("run",), (SITES,)

    @cached_property
    def _splits_charges(self) -> bool:
        """Whether to split the charges. Where enrolment matters, the section on who pays does."""
        days = self.results.days
        return not enrolment_of(self.results).matters and bool(
            "others_cost" in days and days["others_cost"].abs().max() >= 0.005
        )

    def text(self) -> list[str]:
        text = (
            "A month’s first day carries its fixed charge and the demand charge of that day’s peak. A later day adds "
            "to the demand charge only if it sets a higher peak."
        )
        return [" ".join([text, *self.assumptions()]), *[self.presentation.cost_sharing] * self._splits_charges]

    def assumptions(self) -> list[str]:
        return shortfall_apart(self.results)

    def tables(self) -> list[ResultTable]:
        (table, labels), unit = _rows_and_labels(self), currency(self.results)
        figures = charge_columns(table, unit, "In all", cost_text)
        if priced := "shortfall_cost" in table:
            figures.append(
                column(f"Shortfall, not billed, {unit}", table["shortfall_cost"], cost_text, "shortfall,\nnot billed")
            )
        if self._splits_charges:
            figures.append(column(f"Drivers pay, {unit}", table["drivers_cost"], cost_text, detail=True))
            figures.append(column(f"Other load pays, {unit}", table["others_cost"], cost_text, detail=True))
        figures += [
            column("Highest load, kW", 1000 * table["peak_mw"], amount, "peak,\nkW"),
            column("Put into cars, kWh", 1000 * table["delivered_mwh"], amount, detail=True),
            delivered_column(table),
            column(
                "Still owed to parked cars, kWh",
                table["carried_kwh"],
                amount,
                "still owed,\nkWh",
                detail=priced and not table["carried_kwh"].any(),
            ),
            column("Cars short", table["cars_short"], number, detail=True),
        ]
        return [ResultTable("Charges added to the month’s bill", labels, figures, unit)]


def _rows_and_labels(section: Section) -> tuple[pd.DataFrame, list[ResultColumn]]:
    """The rows of `days`, and one for all nodes if there are several. The terminal's labels also name the policy."""
    days, keys = section.results.days, ["node", "policy"]
    if days["node"].nunique() > 1:
        total = days.groupby("policy", as_index=False).sum(numeric_only=True).assign(node=ALL_NODES)
        days = total if section.brief and too_many_for_brief(days) else pd.concat([days, total])
    not_sums = lead_summary(section.results).set_index(keys)[["peak_mw", "delivered_share"]]
    labels = [column("Node", days["node"]), *[column("Policy", days["policy"])] * section.brief]
    return days.drop(columns="peak_mw", errors="ignore").join(not_sums, on=keys), labels
