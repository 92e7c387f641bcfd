"""A reproduction of Subramanian and Das (2019): the paper's tables and figures beside ours."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import pandas as pd

from ..figures import paper
from ..formatting import count, interval_text, number, two_decimals
from ..presentation import PAPER
from ..statistics.policies import with_current_columns
from ..storage.store import Results
from .base import Charts, Section
from .cautions import Caution, CautionTopic, cautions_on
from .cautions.sampling import interval_cautions
from .cautions.undelivered_energy import POOLED_PLANNING, shortfalls
from .savings import savings_tables, undelivered_tables
from .tables import ResultColumn, ResultTable, column, delivered_column
from .wording import saving_assumptions

_NODES = ("2", "3")


def stored_table(results: Results, name: str) -> pd.DataFrame:
    """A table of a reproduction. Where an earlier release stored no `delivered_share`, it is NaN."""
    table = results.table(name)
    return table if "delivered_share" in table else table.assign(delivered_share=math.nan)


def headline_savings(results: Results) -> pd.DataFrame:
    """The rows of a reproduction's savings behind the paper's two percentages."""
    return with_current_columns(results.table("savings")).query("policy == 'dynamic' and node == '3'")


class _PaperSection(Section):
    commands, needs_table = ("reproduce",), "headlines"


class PaperHeadlinesSection(_PaperSection):
    """The savings that the paper states."""

    key, title = "headlines", "The headlines"
    intro = (
        "Each published saving is set to 100 %. Since it stands for only a few days, it agrees with our runs if "
        "it crosses the pale bar of our single days. The dot is our mean, with its 95 % interval."
    )

    def charts(self) -> Charts:
        return Charts(lambda: [paper.paper_headlines(self.results)])

    def tables(self) -> list[ResultTable]:
        table = stored_table(self.results, "headlines")
        labels = [column("Where", table["claim"]), column("Unit", table["unit"])]
        figures = _comparison_columns(table, [0 if unit == "$ a day" else 2 for unit in table["unit"]])
        return [ResultTable("Headlines: savings of dynamic pricing", labels, [*figures, delivered_column(table)])]

    def assumptions(self) -> list[str]:
        return saving_assumptions(self.results, headline_savings(self.results))

    def cautions(self) -> Iterator[Caution]:
        results, table = self.results, headline_savings(self.results)
        yield Caution(
            CautionTopic.CALIBRATION,
            "The paper does not print its generators’ costs, its demand history or its cars’ times. Ours are "
            "calibrated or fitted, so compare differences between policies rather than levels of cost.",
            serious=True,
        )
        short = [f"At node {table['node'].iloc[0]}: {text}" for text in shortfalls(results, table)]
        yield Caution(CautionTopic.UNDELIVERED_ENERGY, " ".join([*short, POOLED_PLANNING]), serious=True)
        yield from cautions_on(CautionTopic.INTERVALS, interval_cautions(results, table))


class PaperTable1Section(_PaperSection):
    """The published day, replayed."""

    key, title = "table1", "Table 1 and Figure 7: the published day"

    @cached_property
    def _fits(self) -> pd.DataFrame:
        return stored_table(self.results, "table1_fit")

    def text(self) -> list[str]:
        nearest = self._fits.iloc[int(self._fits["ev_rms_mw"].argmin())]
        return [
            f"We replay the published prices and quantities with {count(nearest['fleets'], 'drawn fleet')}. The model "
            "can be read in three ways: dynamic is as printed, dynamic-strict makes the operator break even by price "
            "alone, and directed lets the operator choose the charging. The published loads lie nearest to "
            f"{nearest['policy']}, at {nearest['ev_rms_mw']:.0f} MW RMS."
        ]

    def charts(self) -> Charts:
        return Charts(
            lambda policy: [paper.paper_figure7(self.results, policy, name) for name in ("ev_mw", "price")],
            {"Policy": list(self._fits["policy"])},
        )

    def tables(self) -> list[ResultTable]:
        return [self._distances()] if self.brief else [self._distances(), self._hours()]

    def _distances(self) -> ResultTable:
        fits = self._fits
        ranges = [interval_text(low, high, 0) for low, high in fits[["ev_rms_min", "ev_rms_max"]].to_numpy(float)]
        figures = [
            column("Load, RMS MW", fits["ev_rms_mw"], number, "EV load,\nRMS MW"),
            column("Range over fleets", ranges, short="range"),
            column("Price, RMS $/MWh", fits["price_rms"], two_decimals),
            column("Paid in the paper, $", fits["published_cost"], number, "paid, $\npaper"),
            column("Paid in ours, $", fits["consumer_cost"], number, "paid, $\nours"),
            delivered_column(fits),
        ]
        labels = [column("Policy", fits["policy"])]
        return ResultTable("Table 1: distance from the published day", labels, figures, "over drawn fleets")

    def _hours(self) -> ResultTable:
        table, policies = self.results.table("table1"), list(self._fits["policy"])
        day = table[table["policy"] == policies[0]]
        market = {"da_mw": "Day-ahead, MW", "da_price": "Day-ahead, $/MWh", "rt_price": "Real-time, $/MWh"}
        series = {heading: day[name] for name, heading in market.items()}
        for name, unit in (("ev_mw", "MW"), ("price", "$/MWh")):
            series[f"The paper, {unit}"] = day[f"published_{name}"]
            series |= {f"{policy}, {unit}": table.loc[table["policy"] == policy, name] for policy in policies}
        figures = [column(heading, values, two_decimals) for heading, values in series.items()]
        title = "Table 1: the market, the charging load and the announced price"
        return ResultTable(title, [column("Hour", day["hour"])], figures)


class PaperTable2Section(_PaperSection):
    """Costs by robustness at node 2."""

    key, title = "table2", "Table 2: robustness"

    def text(self) -> list[str]:
        return [
            "Robustness is the share of the coming hours in which the operator guards against the worst real-time "
            f"price. A published figure is the mean of four replicates. {_cost_gap(self.results, 'table2')}"
        ]

    def tables(self) -> list[ResultTable]:
        table = stored_table(self.results, "table2")
        robustness = column("Robustness", table["robustness"], lambda value: number(value, 1), "Γ")
        return [_quantity_table("Table 2: node 2, one day", table, [robustness], brief=self.brief)]


class PaperTable3Section(_PaperSection):
    """Costs by tariff at node 3. The terminal lists only the quantities that the paper prints."""

    key, title = "table3", "Table 3: dynamic pricing against tariffs"

    def text(self) -> list[str]:
        tariffs = "The tariffs are flat, time-of-use (tou) and critical-peak (cpp)."
        return [f"{tariffs} {PAPER.effective_cost} {_cost_gap(self.results, 'table3')}"]

    def tables(self) -> list[ResultTable]:
        table = stored_table(self.results, "table3")
        if self.brief:
            table = table.dropna(subset="published")
        plain, moved = table[table["markup"] == 0], table[table["markup"] != 0]
        markup = column("Price", moved["markup"], lambda share: f"{100 * share:+.0f} %")
        return [
            _quantity_table("Table 3: node 3, one day", plain, [], brief=self.brief),
            _quantity_table("With the flat price moved by 1 %", moved, [markup], brief=self.brief),
        ]


class MorePoliciesSection(_PaperSection):
    """Every policy's saving. The terminal lists only the energy that the headline savings do not deliver."""

    key, title = "policies", "Beyond the paper: more policies"
    intro = (
        "Under flat, cars spread their charging evenly. Under on-arrival they ignore prices too, and simply charge "
        "at once, so what it saves is owed to the choice of baseline. Hindsight knows the day’s prices in advance."
    )

    def charts(self) -> Charts:
        table = self.results.table("savings")
        sizes = table["prices.spike_location"].unique()
        return Charts(
            lambda node: [paper.paper_savings(self.results, node, size) for size in sizes],
            {"Node": list(table["node"].unique())},
        )

    def tables(self) -> list[ResultTable]:
        results = self.results
        table = headline_savings(results) if self.brief else with_current_columns(results.table("savings"))
        headings = {"prices.spike_location": "μ2", "node": "Node", "policy": "Policy"}
        labels = [column(heading, table[name]) for name, heading in headings.items()]
        return (undelivered_tables if self.brief else savings_tables)(results, table, labels, brief=self.brief)


class PaperFigure3Section(_PaperSection):
    key, title = "figure3", "Figure 3: demand scenarios"
    intro = "Each node’s demand history, which here is synthetic, is reduced to a few patterns with probabilities."

    def charts(self) -> Charts:
        return Charts(lambda: [paper.paper_figure3(self.results, node) for node in _NODES])


class PaperFigure4Section(_PaperSection):
    key, title = "figure4", "Figure 4: arrivals and departures"
    intro = "The times are drawn from distributions that are fitted to the loads of Table 1."

    def charts(self) -> Charts:
        return Charts(lambda: [paper.paper_figure4(self.results)])


class PaperFigure5Section(_PaperSection):
    key, title = "figure5", "Figure 5: the day-ahead market"
    intro = "The paper prints these numbers for node 2 only."

    def charts(self) -> Charts:
        names = ("da_mw", "da_price")
        return Charts(lambda: [paper.paper_figure5(self.results, node, name) for name in names for node in _NODES])


class PaperFigure6Section(_PaperSection):
    key, title = "figure6", "Figure 6: price spikes"

    def text(self) -> list[str]:
        return [
            f"Each box holds {self.results.table('figure6')['sample'].max()} drawn real-time prices. p_s is how often "
            "a spike comes, and μ2 how large it typically is. The scales differ."
        ]

    def charts(self) -> Charts:
        sizes = self.results.table("figure6")["spike_location"].unique()
        return Charts(lambda: [paper.paper_figure6(self.results, size) for size in sizes])


def _cost_gap(results: Results, name: str) -> str:
    """How far our level of cost is from that in one of the paper's tables."""
    costs = results.table(name).query("quantity == 'consumer_cost'")
    gap = 100 * (costs["ours"].sum() / costs["published"].sum() - 1)
    return f"Consumers pay {abs(gap):.1f} % {'less' if gap < 0 else 'more'} in our runs than in the paper."


def _comparison_columns(table: pd.DataFrame, digits: Sequence[int]) -> list[ResultColumn]:
    """The published figure and ours, each row to its own digits. A figure that no day changes has no interval."""
    rows = list(zip(table.to_dict("records"), digits, strict=True))

    def intervals(prefix: str) -> Iterator[str]:
        for row, places in rows:
            varies = number(row["day_low"], places) != number(row["day_high"], places)
            yield interval_text(row[f"{prefix}low"], row[f"{prefix}high"], places) if varies else ""

    return [
        column("The paper", (number(row["published"], places) for row, places in rows), short="paper"),
        column("Our mean", (number(row["ours"], places) for row, places in rows), short="ours"),
        column("95 % interval", intervals("")),
        column("95 % of our days", intervals("day_"), detail=True),
    ]


def _quantity_table(title: str, table: pd.DataFrame, keys: list[ResultColumn], *, brief: bool) -> ResultTable:
    """A row for each case and quantity. `keys` tell the cases of one policy apart."""
    is_price = table["quantity"].str.endswith("price")
    names = table["quantity"].str.replace("_", " ")
    if not brief:
        names += is_price.map({True: ", $/MWh", False: ", $"})
    labels = [column("Policy", table["policy"]), *keys, column("Quantity", names)]
    figures = [*_comparison_columns(table, [2 if price else 0 for price in is_price]), delivered_column(table)]
    found = ResultTable(title, labels, figures, "$ and $/MWh")
    return _with_delivery_in_rows(found) if brief else found


def _with_delivery_in_rows(table: ResultTable) -> ResultTable:
    """A narrower table: each case's share delivered moves from the last column to a row below its quantities."""
    labels, rows = len(table.labels), []
    for case, its_rows in itertools.groupby(table.rows, lambda row: row[: labels - 1]):
        quantities = list(its_rows)
        rows += [row[:-1] for row in quantities]
        if share := quantities[-1][-1]:
            rows.append((*case, "delivered, %", "", share, "", ""))
    columns = [
        one._replace(cells=[row[at] for row in rows]) for at, one in enumerate([*table.labels, *table.figures[:-1]])
    ]
    return table._replace(labels=columns[:labels], figures=columns[labels:])
