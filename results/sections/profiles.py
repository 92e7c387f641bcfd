"""The hourly profiles of a batch: their quantiles over the days, and a few days in full."""

from ..comparison import baselines, policies_best_first
from ..figures.batch.profiles import fan_chart, fan_days, sample_panels, stored_days
from ..figures.common.selection import nodes
from ..presentation import NODAL, PAPER
from ..statistics import baseline_of
from .base import Charts, Section

_MOST_NODES = 12


class FanChartsSection(Section):
    """The quantiles of each hour's prices, load and occupancy."""

    key, title, commands = "fans", "The shape of a day", ("batch",)

    def text(self) -> list[str]:
        results = self.results
        used, days, node_count = len(fan_days(results)), len(stored_days(results)), len(nodes(results))
        text = "The line is each hour’s median, and the bands hold the middle 50 % and 90 % of days."
        if baselines(results):
            text += f" The dotted line is the median under {baseline_of(results)}."
        if used < days:
            text += f" They are drawn from {used:,} evenly spaced days of the {days:,}."
        if node_count > _MOST_NODES:
            text += f" Of the {node_count:,} nodes, the {_MOST_NODES} that charge most are offered."
        if results.has("steps"):
            text += " Each hour is the mean of its steps."
        return [text]

    def charts(self) -> Charts:
        results, quantities = self.results, self.presentation.fan_charts
        return Charts(
            lambda node, policy: [fan_chart(results, name, node, policy) for name in quantities],
            {"Node": nodes(results)[:_MOST_NODES], "Policy": policies_best_first(results)},
        )


class SampleDaysSection(Section):
    """The prices and loads of a few days."""

    key, title = "samples", "From the cheapest day to the dearest"
    commands, markets = ("batch",), (PAPER, NODAL)

    def text(self) -> list[str]:
        return [
            "A few of the node’s days in full, in order of cost. The axes stay fixed, and a real-time price beyond "
            "them is a triangle at the edge."
        ]

    def charts(self) -> Charts:
        return Charts(lambda node: sample_panels(self.results, node), {"Node": nodes(self.results)[:_MOST_NODES]})
