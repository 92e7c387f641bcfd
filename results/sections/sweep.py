"""The savings over the points of a sweep."""

from functools import cached_property

import pandas as pd

from ..comparison import baselines, compared_policies, lead_savings
from ..figures.common.style import Spec
from ..figures.sweep import sweep_heatmap, sweep_keys, sweep_lines
from ..formatting import key_name, measure_noun
from ..statistics import baseline_of, lead_measure
from ..storage.store import Results
from .base import Charts, Section
from .costs import cost_tables
from .savings import expected_saving_note, savings_rows, savings_tables
from .tables import ResultTable, policy_labels
from .wording import interval_scope, measure_definition, node_choices, saving_assumptions


class HeatmapSection(Section):
    """The saving over two varied keys."""

    key, commands = "heatmap", ("sweep",)

    def heading(self) -> str:
        return f"Where the {'saving' if baselines(self.results) else measure_noun(lead_measure(self.results))} is"

    def is_shown(self) -> bool:
        return len(self.varied) > 1

    def text(self) -> list[str]:
        text = f"Hover over a cell, or tap it, for its 95 % interval{_interval_scope(self.results)}."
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
        return [f"The bars are 95 % intervals{_interval_scope(self.results)}. {more}"]

    def charts(self) -> Charts:
        results = self.results
        keys, against = (
            {key_name(key): key for key in sweep_keys(results)},
            baselines(results) or [baseline_of(results)],
        )
        return Charts(
            lambda node, name: [sweep_lines(results, node, keys[name], baseline) for baseline in against],
            {"Node": node_choices(results), "Along": list(keys)},
        )


class SweepTablesSection(Section):
    """The savings and the costs at every point. The terminal shows the costs only if there are no savings."""

    key, title, commands = "numbers", "The numbers", ("sweep",)
    is_conclusion = True

    @cached_property
    def _savings(self) -> pd.DataFrame:
        return savings_rows(self.results, brief=self.brief)

    def text(self) -> list[str]:
        return ["These add up all nodes.", *expected_saving_note(self._savings)]

    def tables(self) -> list[ResultTable]:
        results, table = self.results, self._savings
        if table.empty:
            return cost_tables(results, brief=self.brief)
        saved = savings_tables(results, table, policy_labels(table, self.varied), brief=self.brief)
        return saved if self.brief else [*saved, *cost_tables(results, brief=False)]

    def assumptions(self) -> list[str]:
        return saving_assumptions(self.results, self._savings) if len(self._savings) else []


def _interval_scope(results: Results) -> str:
    return interval_scope(lead_savings(results))
