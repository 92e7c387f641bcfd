"""What each policy saves against the baseline, and the energy that it does not deliver."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from ..comparison import baselines, lead_savings, with_companion_savings
from ..figures.batch.costs import savings_by_policy
from ..formatting import amount, cost_text, energy_unit, measure_unit, number, percent_text, price_unit
from ..presentation import presentation_of
from ..statistics import ALL_NODES, lead_measure
from ..storage.store import Results
from .base import Charts, Section
from .cautions.sampling import uses_control_variate
from .cautions.undelivered_energy import differs_in_energy
from .tables import ResultColumn, ResultTable, column, delivered_column, interval_column, interval_headings, node_rows
from .wording import (
    EXPECTED_SAVING,
    interval_scope,
    measure_definition,
    named_measure,
    node_choices,
    saving_assumptions,
)


class SavingsSection(Section):
    """The savings of a batch of several policies."""

    key, title, commands = "savings", "What each policy saves", ("batch",)
    is_conclusion = on_explore_page = True

    def is_shown(self) -> bool:
        return bool(baselines(self.results))

    @cached_property
    def _savings(self) -> pd.DataFrame:
        return savings_rows(self.results, brief=self.brief)

    def text(self) -> list[str]:
        dots = f"A dot is the mean saving, and its line the 95 % interval{interval_scope(self._savings)}."
        return [f"{dots} {measure_definition(self.results)}", *expected_saving_note(self._savings)]

    def charts(self) -> Charts:
        return Charts(
            lambda node: [savings_by_policy(self.results, node, baseline) for baseline in baselines(self.results)],
            {"Node": node_choices(self.results)},
        )

    def tables(self) -> list[ResultTable]:
        table = self._savings
        node = column("Node", table["node"], detail=_is_total(table))
        return savings_tables(self.results, table, [node, column("Policy", table["policy"])], brief=self.brief)

    def assumptions(self) -> list[str]:
        return saving_assumptions(self.results, self._savings)


def savings_rows(results: Results, *, brief: bool) -> pd.DataFrame:
    """The savings to list, against the study's baseline."""
    return node_rows(results, with_companion_savings(results, lead_savings(results)), brief=brief)


def expected_saving_note(table: pd.DataFrame) -> list[str]:
    """What an expected saving is, if a savings table has one."""
    return [EXPECTED_SAVING] * bool(uses_control_variate(table).any())


def savings_tables(
    results: Results, table: pd.DataFrame, labels: Sequence[ResultColumn], *, brief: bool
) -> list[ResultTable]:
    """Rows of `Results.savings`, and the energy that they do not deliver."""
    return [_savings_table(results, table, labels), *undelivered_tables(results, table, labels, brief=brief)]


def _savings_table(results: Results, table: pd.DataFrame, labels: Sequence[ResultColumn]) -> ResultTable:
    """The more varied keys and companion measures there are, the fewer other columns fit the terminal."""
    measure, expected = lead_measure(results), bool(uses_control_variate(table).any())
    (unit, scale), (interval, short_interval) = measure_unit(results, measure), interval_headings(table)
    saving, short_saving = ("Expected saving, %", "expected\nsaving, %") if expected else ("Saving, %", "saving,\n%")
    figures = [
        column(saving, table["expected_percent"], percent_text, short_saving),
        interval_column(interval, table, "expected_percent", short=short_interval),
    ]
    extra_columns = len(results.manifest["varied"])
    for prefix, companion in presentation_of(results).companion_measures.items():
        if (name := f"{prefix}_percent") in table:
            extra_columns += 1
            figures.append(column(f"In {companion.title}, %", table[name], percent_text))
            figures.append(interval_column("Its interval", table, name, detail=True))
    mean, median, full = scale * table["expected_saving"], scale * table["saving_median"], extra_columns > 0
    days_better = f"Days {'lower' if measure.unit else 'cheaper'}, %"
    figures += [
        delivered_column(table),
        column(f"Mean, {unit} a day", mean, cost_text, f"mean,\n{unit} a day", detail=extra_columns > 1),
        column(f"Median, {unit} a day", median, cost_text, f"median,\n{unit} a day", detail=full or expected),
        column(days_better, table["days_better"], lambda share: number(100 * share, 1), detail=True),
    ]
    if expected:
        figures.append(column("Plain mean, %", table["percent"], percent_text, "plain\nmean, %", detail=full))
        figures.append(interval_column("Its interval", table, "percent", detail=True))
    within = f" in {measure.title}" if named_measure(results) else ""
    title = f"Saving{within} against {table['baseline'].iloc[0]}"
    return ResultTable(title, labels, figures, "all nodes" * _is_total(table))


def undelivered_tables(
    results: Results, table: pd.DataFrame, labels: Sequence[ResultColumn], *, brief: bool
) -> list[ResultTable]:
    """The energy that the rows of a savings table do not deliver, if some of it could have been delivered."""
    if not differs_in_energy(table):
        return []
    baseline = table["baseline"].iloc[0]
    headings = {
        "short_kwh": ("Missing when cars left, kWh a day", "missing at\ndeparture,\na day"),
        "cut_kwh": ("Did not fit into the stays, kWh a day", "stay too\nshort,\na day"),
        "carried_kwh": ("Still owed when the days end, kWh", "owed at\nthe end"),
        "extra_undelivered_kwh": (f"Delivered less than under {baseline}, kWh a day", "less than\nbaseline,\na day"),
    }
    largest_kwh = table[list(headings)].abs().max()
    unit, per_mwh = energy_unit(results, large=brief and largest_kwh.max() >= 1e4)
    figures = [
        column(heading, table[name] / (1000 / per_mwh), amount, short)
        for name, (heading, short) in headings.items()
        if largest_kwh[name] >= 0.01
    ]
    if table["break_even_price"].notna().any():
        price, factor = price_unit(results)
        heading, short = f"Value of energy that cancels the saving, {price}", f"break-even\nvalue,\n{price}"
        figures.append(column(heading, factor * table["break_even_price"], cost_text, short))
    return [ResultTable("Energy not delivered", labels, figures, "all nodes, " * _is_total(table) + unit)]


def _is_total(table: pd.DataFrame) -> bool:
    return bool((table["node"] == ALL_NODES).all())
