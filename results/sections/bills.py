"""Monthly bills under a tariff."""

from collections.abc import Callable, Iterator

import pandas as pd

from ..comparison import (
    all_nodes,
    bill_table,
    lead_policy,
    lead_savings,
    total_savings,
)
from ..figures.batch.costs import monthly_bills
from ..formatting import amount, cost_text, count, currency, energy, number, shortfall_note, two_decimals, worst_setting
from ..statistics import BILL, baseline_of, lead_measure
from ..statistics.bills import is_whole_month
from ..statistics.shortfall import as_counted, has_shortfall_cost
from ..storage.store import Results
from .base import Charts, Section
from .cautions import Caution, CautionTopic, cautions_on
from .tables import ResultColumn, ResultTable, column, delivered_column, key_columns

_CHARGES = {"energy_charge": "Energy charge", "demand_charge": "Demand charge", "fixed_charge": "Fixed charge"}
_MOST_BILLS_IN_BRIEF = 40
_MUCH_OF_THE_BILLS = 0.1
"""A share of all bills that is large enough to matter, if it falls in months that were simulated only in part."""


class BillsSection(Section):
    """Every policy's monthly bills, where a node has a tariff. A single day has only the caution on net metering."""

    key, title, needs_column = "bills", "The monthly bill", "bill"

    def is_shown(self) -> bool:
        return bool(self.results.manifest["kind"] != "run")

    def text(self) -> list[str]:
        text = "This is what each policy’s load comes to under the node’s tariff, whatever prices the policy followed."
        return [" ".join([text, *self.assumptions()]), *_part_months(bill_table(self.results))]

    def assumptions(self) -> list[str]:
        note = shortfall_note(self.results, BILL)
        return [*note, *["It is no part of the utility’s bill."] * bool(note)]

    def charts(self) -> Charts | None:
        choices = {"Node": list(bill_table(self.results)["node"].unique())}
        return None if self.varied else Charts(lambda node: [monthly_bills(self.results, node)], choices)

    def tables(self) -> list[ResultTable]:
        table, title, unit = bill_table(self.results), "Monthly bills", currency(self.results)
        whole = table[is_whole_month(table)]
        if self.brief and len(table) > _MOST_BILLS_IN_BRIEF and len(whole):
            title = f"Mean bill of {count(whole['month'].nunique(), 'whole month')}"
            table = whole.groupby([*self.varied, "node", "policy"], sort=False, as_index=False).mean(numeric_only=True)
        labels = [
            *key_columns(table, self.varied),
            column("Node", table["node"], detail=table["node"].nunique() == 1),
            *(column(name.capitalize(), table[name]) for name in ("month", "policy") if name in table),
        ]
        delivered = [delivered_column(table)]
        peak = [column("Highest demand, kW", table["demand_kw"], amount, "peak,\nkW")]
        form = cost_text if self.brief else two_decimals
        if self.brief and has_shortfall_cost(self.results) and table["bill"].abs().min() >= 100:
            form = number  # no cents in one column of a sum
        *charges, bill = charge_columns(table, unit, "Bill", form)
        shortfall = []
        if has_shortfall_cost(self.results):
            charges = [charge._replace(is_detail=True) for charge in charges]  # the terminal has no room for both
            shortfall = [
                column(f"Shortfall, {unit}", table["shortfall_cost"], form, "shortfall"),
                column(f"Bill plus shortfall, {unit}", table["bill_plus_shortfall"], form, "sum"),
            ]
        figures = [
            *charges,
            bill,
            *shortfall,
            column("Days billed", table["days"], number, "days", detail=bool(shortfall and self.varied)),
            *(peak + delivered if self.brief else delivered + peak),
            column("Missing when cars left, kWh", table["short_kwh"], amount, detail=True),
            column("Still owed at the month’s end, kWh", table["carried_kwh"], amount, detail=True),
        ]
        return [ResultTable(title, labels, figures, unit)]

    def cautions(self) -> Iterator[Caution]:
        results, table = self.results, bill_table(self.results)
        yield from cautions_on(CautionTopic.LEFT_AT_THE_END, _rolled_over(table))
        if not self.is_shown():
            return
        leads = lead_measure(results) == BILL
        in_part = table.loc[~is_whole_month(table), "bill"].abs().sum() / (table["bill"].abs().sum() or 1)
        serious = leads and in_part > _MUCH_OF_THE_BILLS
        yield from cautions_on(CautionTopic.PART_MONTHS, _part_months(table), serious=serious)
        if not leads:
            saved = all_nodes(lead_savings(results))
            best = saved["policy"] == lead_policy(results)
            yield from cautions_on(CautionTopic.HIGHER_BILLS, _higher_bills(results, saved[best]), serious=True)
            yield from cautions_on(CautionTopic.UNCOUNTED_COSTS, _higher_bills(results, saved[~best]))


def charge_columns(table: pd.DataFrame, unit: str, total: str, form: Callable[[float], str]) -> list[ResultColumn]:
    """The energy, demand and fixed charges, and their sum under the heading `total`."""
    headings = _CHARGES | {"bill": total}
    return [
        column(f"{heading}, {unit}", table[name], form, heading.lower().removesuffix(" charge"))
        for name, heading in headings.items()
    ]


def _part_months(table: pd.DataFrame) -> list[str]:
    """That a table of bills has months of which only some days were simulated, if it has."""
    part = table[~is_whole_month(table)].drop_duplicates("month")
    named = ", ".join(
        f"{month} ({count(days, 'day')})" for month, days in zip(part["month"][:4], part["days"], strict=False)
    )
    text = f"A part of a month pays its demand and monthly charges in full: {named}. That raises any figure per day."
    return [text] * bool(named)


def _higher_bills(results: Results, saved: pd.DataFrame) -> list[str]:
    """That policies which save in these rows of the lead measure raise the bill under a node's tariff, if any do."""
    if saved.empty:
        return []
    keys, baseline = [*results.manifest["varied"], "policy"], baseline_of(results)
    bills = total_savings(results, baseline, BILL.name).merge(saved.loc[saved["expected_saving"] > 0, keys])
    worst = bills[bills["percent"] <= -0.01].groupby("policy", sort=False)["percent"].min()
    sizes = ", ".join(f"{policy} by {number(-percent, 2)} %" for policy, percent in worst.items())
    raised = f"What saves here raises {as_counted(results, BILL).title} under the tariff."
    text = f"{raised} Against {baseline}{worst_setting(results)}: {sizes}."
    return [text] * bool(sizes)


def _rolled_over(table: pd.DataFrame) -> list[str]:
    """That net metering has rolled kWh over which no bill has paid for, if it has."""
    if "banked_kwh" not in table:
        return []
    last = table[table["month"] == table["month"].max()].groupby("policy", sort=False)["banked_kwh"].max()
    sizes = ", ".join(f"{energy(kwh / 1000)} under {policy}" for policy, kwh in last[last >= 0.01].items())
    return [f"The days end before the yearly true-up. No bill has paid for what is rolled over: {sizes}."] * bool(sizes)
