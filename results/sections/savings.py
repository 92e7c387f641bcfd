"""What each policy saves against the baseline, in a batch and over a sweep, and the energy that it does not deliver."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from ..comparison import baselines, compared_policies, lead_savings, with_companion_savings
from ..figures.batch.costs import savings_by_policy
from ..figures.common.style import Spec
from ..figures.sweep import sweep_heatmap, sweep_keys, sweep_lines
from ..formatting import (
    amount,
    cost_text,
    energy_unit,
    key_name,
    measure_noun,
    measure_unit,
    number,
    price_unit,
    shortfall_note,
    two_decimals,
)
from ..presentation import presentation_of
from ..statistics import ALL_NODES, baseline_of, lead_measure
from ..statistics.shortfall import counts_shortfall
from ..storage.store import Results
from .base import Charts, Section
from .batch import cost_tables
from .cautions.sampling import uses_control_variate
from .cautions.undelivered_energy import differs_in_energy
from .tables import (
    ResultColumn,
    ResultTable,
    column,
    delivered_column,
    interval_column,
    interval_headings,
    node_rows,
    policy_labels,
)
from .wording import interval_scope, measure_definition, named_measure, node_choices, saving_assumptions

_EXPECTED_SAVING = (
    "The expected saving is the mean once the known luck of the drawn prices is taken out of each day, with a control "
    "variate. It estimates the same number as the plain mean, from fewer days."
)


class _SavingsTables(Section):
    @cached_property
    def _savings(self) -> pd.DataFrame:
        """The savings to list, against the study's baseline."""
        table = with_companion_savings(self.results, lead_savings(self.results))
        return node_rows(self.results, table, brief=self.brief)

    def _expected_saving_note(self) -> list[str]:
        return [_EXPECTED_SAVING] * bool(uses_control_variate(self._savings).any())

    def assumptions(self) -> list[str]:
        return saving_assumptions(self.results, self._savings) if len(self._savings) else shortfall_note(self.results)


class SavingsSection(_SavingsTables):
    """The savings of a batch of several policies."""

    key, title, commands = "savings", "What each policy saves", ("batch",)
    on_explore_page = True

    def is_shown(self) -> bool:
        return bool(baselines(self.results))

    def text(self) -> list[str]:
        dots = f"A dot is the mean saving, and its line the 95 % interval{interval_scope(self.results, self._savings)}."
        return [f"{dots} {measure_definition(self.results)}", *self._expected_saving_note()]

    def charts(self) -> Charts:
        return Charts(
            lambda node: [savings_by_policy(self.results, node, baseline) for baseline in baselines(self.results)],
            {"Node": node_choices(self.results)},
        )

    def tables(self) -> list[ResultTable]:
        table = self._savings
        node = column("Node", table["node"], detail=_is_total(table))
        return savings_tables(self.results, table, [node, column("Policy", table["policy"])], brief=self.brief)


def savings_tables(
    results: Results, table: pd.DataFrame, labels: Sequence[ResultColumn], *, brief: bool
) -> list[ResultTable]:
    """Rows of `Results.savings`, and the energy that they do not deliver."""
    return [_savings_table(results, table, labels, brief), *undelivered_tables(results, table, labels, brief=brief)]


def _savings_table(results: Results, table: pd.DataFrame, labels: Sequence[ResultColumn], brief: bool) -> ResultTable:
    """The more varied keys and companion measures there are, the fewer other columns fit the terminal."""
    measure, expected = lead_measure(results), bool(uses_control_variate(table).any())
    (unit, scale), (interval, short_interval) = measure_unit(results, measure), interval_headings(table)
    saving, short_saving = ("Expected saving, %", "expected\nsaving, %") if expected else ("Saving, %", "saving,\n%")
    figures = [
        column(saving, table["expected_percent"], two_decimals, short_saving),
        interval_column(interval, table, "expected_percent", short=short_interval),
    ]
    extra_columns = len(results.manifest["varied"])
    for prefix, companion in presentation_of(results).companion_measures.items():
        if (name := f"{prefix}_percent") in table:
            extra_columns += 1
            figures.append(column(f"In {companion.title}, %", table[name], two_decimals))
            figures.append(interval_column("Its interval", table, name, detail=True))
    mean, median, full = scale * table["expected_saving"], scale * table["saving_median"], extra_columns > 0
    days_better, after_percentages = f"Days {'lower' if measure.unit else 'cheaper'}, %", len(figures)
    priced = counts_shortfall(results, measure)
    crowded = extra_columns + (priced and expected) > 1
    figures.append(column(f"Mean, {unit} a day", mean, cost_text, f"mean,\n{unit} a day", detail=crowded))
    if priced:
        heading, short = f"Of that in shortfall, {unit} a day", "of that in\nshortfall"
        figures.append(column(heading, table["shortfall_saving"], cost_text, short, detail=crowded))
        full = True
    figures += [
        column(f"Median, {unit} a day", median, cost_text, f"median,\n{unit} a day", detail=full or expected),
        column(days_better, table["days_better"], lambda share: number(100 * share, 1), detail=True),
    ]
    if expected:
        figures.append(column("Plain mean, %", table["percent"], two_decimals, "plain\nmean, %", detail=full))
        figures.append(interval_column("Its interval", table, "percent", detail=True))
    figures.insert(len(figures) if brief else after_percentages, delivered_column(table))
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
    table = table.assign(cut_kwh=table["cut_kwh"] - table["turned_away_kwh"])
    headings = {
        "short_kwh": ("Missing when cars left, kWh a day", "missing at\ndeparture,\na day"),
        "cut_kwh": ("Did not fit into the stays, kWh a day", "stay too\nshort,\na day"),
        "turned_away_kwh": ("Asked for by cars turned away, kWh a day", "turned\naway,\na day"),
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
        if counts_shortfall(results, lead_measure(results)):
            heading = f"Price of shortfall at which it breaks even, {price}"
        figures.append(column(heading, factor * table["break_even_price"], cost_text, short))
    return [ResultTable("Energy not delivered", labels, figures, "all nodes, " * _is_total(table) + unit)]


def _is_total(table: pd.DataFrame) -> bool:
    return bool((table["node"] == ALL_NODES).all())


class HeatmapSection(Section):
    """The saving over two varied keys."""

    key, commands = "heatmap", ("sweep",)

    def heading(self) -> str:
        return f"Where the {'saving' if baselines(self.results) else measure_noun(lead_measure(self.results))} is"

    def is_shown(self) -> bool:
        return len(self.varied) > 1

    def text(self) -> list[str]:
        scope = interval_scope(self.results, lead_savings(self.results))
        text = f"Hover over a cell, or tap it, for its 95 % interval{scope}."
        if baselines(self.results):
            text = f"Blue is a saving and orange a loss; a figure in brackets cannot be told from zero. {text}"
        return [f"{text} {measure_definition(self.results)}"]

    def charts(self) -> Charts:
        def draw(node: str, policy: str) -> list[Spec]:
            against = [name for name in baselines(self.results) if name != policy] or [policy]
            return [sweep_heatmap(self.results, node, policy, baseline) for baseline in against]

        return Charts(draw, {"Node": node_choices(self.results), "Policy": compared_policies(self.results)})


class SweepLinesSection(Section):
    """The savings along one varied key."""

    key, commands = "lines", ("sweep",)

    def heading(self) -> str:
        return "One key at a time" if len(self.varied) > 1 else f"Along {key_name(self.varied[0])}"

    def text(self) -> list[str]:
        more = measure_definition(self.results)
        if len(self.varied) > 1:
            more = "The slider sets the other keys, and the axes stay fixed."
        return [f"The bars are 95 % intervals{interval_scope(self.results, lead_savings(self.results))}. {more}"]

    def charts(self) -> Charts:
        results = self.results
        keys = {key_name(key): key for key in sweep_keys(results)}
        against = baselines(results) or [baseline_of(results)]
        return Charts(
            lambda node, name: [sweep_lines(results, node, keys[name], baseline) for baseline in against],
            {"Node": node_choices(results), "Along": list(keys)},
        )


class SweepTablesSection(_SavingsTables):
    """The savings and the costs at every point. The terminal shows the costs only if there are no savings."""

    key, title, commands = "numbers", "The numbers", ("sweep",)

    def text(self) -> list[str]:
        return [" ".join(["These add up all nodes.", *shortfall_note(self.results)]), *self._expected_saving_note()]

    def tables(self) -> list[ResultTable]:
        results, table = self.results, self._savings
        if table.empty:
            return cost_tables(results, brief=self.brief)
        saved = savings_tables(results, table, policy_labels(table, self.varied), brief=self.brief)
        return saved if self.brief else [*saved, *cost_tables(results, brief=False)]
