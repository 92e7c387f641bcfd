"""The days of a batch: the distribution of their costs, how its mean settles, and their hourly profiles."""

from ..comparison import baselines, lead_summary, policies_best_first
from ..figures.batch.costs import convergence, cost_distribution, cost_tail
from ..figures.batch.profiles import fan_chart, fan_days, sample_panels, stored_days
from ..figures.common.limits import OF_CHARGING, OF_NET_LOAD
from ..figures.common.selection import daily_by_node, nodes
from ..formatting import amount, capitalized, measure_unit, power_unit, shortfall_note
from ..presentation import WHOLESALE_MARKETS
from ..statistics import ALL_NODES, BILL, EFFECTIVE, baseline_of, lead_measure
from ..statistics.shortfall import counts_shortfall
from ..storage.store import Results
from .base import Charts, Section
from .system import SystemSection
from .tables import ResultTable, column, delivered_column, money_format, node_rows, policy_labels
from .wording import legend_hint, node_choices

_MOST_NODES = 12


class DailyCostsSection(Section):
    """The distribution and the tail of a batch's daily costs."""

    key, commands = "costs", ("batch",)

    def heading(self) -> str:
        return f"Ordinary days and {'high' if lead_measure(self.results).unit else 'dear'} ones"

    def is_shown(self) -> bool:
        """In the terminal, the table of the system and those of the savings leave no need for this one."""
        if self.brief:
            return not (SystemSection.applies_to(self.results) and baselines(self.results))
        return _varies_by_day(self.results) and _has_several_days(self.results)

    def text(self) -> list[str]:
        worse = "the more that policy’s worst days cost"
        if lead_measure(self.results).unit:
            worse = "the higher that policy’s worst days are"
        return [
            "The first chart shows where most days fall. The second gives room to the rare ones: the farther a line "
            f"reaches to the right, {worse}.{legend_hint(self.results)}",
            *shortfall_note(self.results),
        ]

    def assumptions(self) -> list[str]:
        return shortfall_note(self.results)

    def charts(self) -> Charts:
        return Charts(
            lambda node: [cost_distribution(self.results, node), cost_tail(self.results, node)],
            {"Node": node_choices(self.results)},
        )

    def tables(self) -> list[ResultTable]:
        return cost_tables(self.results, brief=self.brief)


class ConvergenceSection(Section):
    """The estimate of a batch after each number of days."""

    key, title, commands = "convergence", "Has the mean settled?", ("batch",)

    def is_shown(self) -> bool:
        return _varies_by_day(self.results) and _has_several_days(self.results)

    def text(self) -> list[str]:
        text = (
            "The estimate and its 95 % interval, as days are added. A jump is one extreme day. While jumps still move "
            "a line by much of its band, more days can change the answer."
        )
        if daily_by_node(self.results)[ALL_NODES].clearings > 1:
            text += " A band that stops narrowing needs more day-ahead clearings."
        return [text]

    def charts(self) -> Charts:
        return Charts(lambda node: [convergence(self.results, node)], {"Node": node_choices(self.results)})


def cost_tables(results: Results, *, brief: bool) -> list[ResultTable]:
    """Rows of `Results.summary`. The terminal leaves out those of bills, since it lists the bills themselves."""
    if brief and not _varies_by_day(results):
        return []
    table, varied = node_rows(results, lead_summary(results), brief=brief), list(results.manifest["varied"])
    measure, (power, per_mw) = lead_measure(results), power_unit(results)
    unit, scale = measure_unit(results, measure)
    form, unit = money_format(scale * table["cost_cvar"].max(), unit, brief=brief)
    tail = "Highest 5 %" if measure.unit else "Dearest 5 %"
    shortfall = []
    if counts_shortfall(results, measure):
        shortfall = [column(f"Of that shortfall, {unit}", table["shortfall_cost"], form, "of that\nshortfall")]
    figures = [
        column(f"Mean, {unit}", scale * table["cost_mean"], form, "mean"),
        *shortfall,
        column(f"Median, {unit}", scale * table["cost_median"], form, "median", detail=bool(varied)),
        column(f"95 % below, {unit}", scale * table["cost_p95"], form, "95 %\nbelow", detail=bool(varied)),
        column(f"{tail}, {unit}", scale * table["cost_cvar"], form, "CVaR\n95 %"),
        column(f"Highest peak, {power}", per_mw * table["peak_mw"], amount, f"highest\npeak, {power}"),
        column("Cars short a day", table["cars_short"], amount, detail=True),
        delivered_column(table),
    ]
    labels = [*[column("Node", table["node"])] * (not varied), *policy_labels(table, varied)]
    title = capitalized(measure.title)
    return [ResultTable(title if brief else f"{title} a day", labels, figures, f"{unit} a day")]


def _varies_by_day(results: Results) -> bool:
    """A bill does not: it is spread evenly over its month."""
    return lead_measure(results) != BILL


def _has_several_days(results: Results) -> bool:
    return bool(lead_summary(results)["days"].max() > 1)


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
        if any(results.has_column("hours", name) for name in (*OF_NET_LOAD, *OF_CHARGING)):
            text += " A limit that differs between days is drawn at its median."
        return [text]

    def charts(self) -> Charts:
        results, quantities = self.results, self.presentation.fan_charts
        if results.has_column("days", "at_limit_hours"):
            quantities += ("net_mw",)
        return Charts(
            lambda node, policy: [fan_chart(results, name, node, policy) for name in quantities],
            {"Node": nodes(results)[:_MOST_NODES], "Policy": policies_best_first(results)},
        )


class SampleDaysSection(Section):
    """The prices and loads of a few days."""

    key, title = "samples", "From the cheapest day to the dearest"
    commands, markets = ("batch",), WHOLESALE_MARKETS
    intro = (
        "A few of the node’s days in full, in order of cost. The axes stay fixed, and a real-time price beyond "
        "them is a triangle at the edge."
    )

    def text(self) -> list[str]:
        return [" ".join([self.intro, *shortfall_note(self.results, EFFECTIVE)])]

    def charts(self) -> Charts:
        return Charts(lambda node: sample_panels(self.results, node), {"Node": nodes(self.results)[:_MOST_NODES]})
