"""The physical site: the cars that wait for a plug or are turned away, and the time at a connection's limit."""

from collections.abc import Iterator

import pandas as pd

from ..comparison import all_nodes, cached_per_results
from ..formatting import amount, count, energy, energy_unit, number, worst_setting
from ..site_settings import has_limit
from ..statistics import ALL_NODES
from ..statistics.site import limit_totals, queue_totals
from .base import Section
from .cautions import Caution, CautionTopic
from .cautions.undelivered_energy import MUCH_ENERGY
from .tables import ResultTable, column, delivered_column, key_columns, too_many_for_brief

_QUEUE = (
    "A car holds its plug until it leaves. One that finds none waits for at most fleet.patience_hours, first come "
    "first served, and is then turned away. No policy changes that. The waits are those of cars that got a plug."
)
_LIMIT = (
    "A node’s limits hold for its net load: the cars, any other load, a battery and solar power together. Charging "
    "that would break a limit is cut, so only the other load can go beyond it."
)
_queues, _limits = cached_per_results(queue_totals), cached_per_results(limit_totals)


class SiteSection(Section):
    """A table of the queue if any lot has a number of plugs, and one of the limits if any node has one."""

    key, on_explore_page = "site", True

    @property
    def _has_plugs(self) -> bool:
        return self.results.has_column("days", "cars_waited")

    @property
    def _has_limits(self) -> bool:
        return self.results.has_column("days", "at_limit_hours")

    def is_shown(self) -> bool:
        return self._has_plugs or self._has_limits

    def heading(self) -> str:
        if not self._has_plugs:
            return "The connection’s limit"
        return "The plugs and the connection’s limit" if self._has_limits else "The plugs"

    def text(self) -> list[str]:
        return [" ".join([_QUEUE] * self._has_plugs + [_LIMIT] * self._has_limits)]

    def tables(self) -> list[ResultTable]:
        queue = [self._queue_table()] if self._has_plugs else []
        return [*queue, self._limit_table()] if self._has_limits else queue

    def cautions(self) -> Iterator[Caution]:
        if self._has_limits:
            yield from self._broken_limit()
        if self._has_plugs:
            yield from self._turned_away()

    def _over(self, table: pd.DataFrame) -> str:
        """The days that a table adds up, as the end of a title or a clause."""
        if self.results.manifest["kind"] == "run":
            return ""
        return f" over {'up to ' * (table['days'].nunique() > 1)}{count(table['days'].max(), 'day')}"

    def _queue_table(self) -> ResultTable:
        table = _queues(self.results)
        if table["node"].nunique() == 2:
            table = table[table["node"] != ALL_NODES]
        elif self.varied or (self.brief and too_many_for_brief(table)):
            table = all_nodes(table)
        unit, per_mwh = energy_unit(self.results, large=table["turned_away_kwh"].max() >= 1e5)
        share = table["cars_turned_away"] / table["cars"].where(table["cars"] > 0)
        waited = table["cars_waited"].where(table["cars_waited"] > 0)
        figures = [
            column("Cars that came", table["cars"], number, "cars"),
            column("Turned away", table["cars_turned_away"], number, "turned\naway"),
            column("Turned away, %", 100 * share, lambda percent: number(percent, 1), "turned\naway, %"),
            column(f"Their energy, {unit}", per_mwh * table["turned_away_kwh"] / 1000, amount, f"their\n{unit}"),
            column("Cars that waited", table["cars_waited"], number, "waited"),
        ]
        if waited.notna().any():
            mean, longest = table["wait_hours"] / waited, table["longest_wait_hours"].where(waited.notna())
            figures.append(column("Mean wait, minutes", 60 * mean, number, "mean\nwait, min"))
            figures.append(column("Longest wait, minutes", 60 * longest, number, "longest,\nmin"))
        labels = [*key_columns(table, self.varied), column("Node", table["node"], detail=bool(self.varied))]
        return ResultTable(f"The queue for plugs{self._over(table)}", labels, figures)

    def _limit_table(self) -> ResultTable:
        table = _limits(self.results)
        limited = table["node"].map(lambda node: has_limit(self.results, node))
        table = table[limited] if limited.any() else table
        figures = [column("Hours at the limit", table["at_limit_hours"], _hours, "hours at\nthe limit")]
        if table["over_limit_hours"].any():
            figures.append(column("Hours beyond it", table["over_limit_hours"], _hours, "hours\nbeyond it"))
            figures.append(column("Greatest excess, kW", table["over_limit_kw"], amount, "greatest\nexcess, kW"))
        labels = [*key_columns(table, self.varied), column("Node", table["node"]), column("Policy", table["policy"])]
        return ResultTable(f"The connection’s limit{self._over(table)}", labels, [*figures, delivered_column(table)])

    def _broken_limit(self) -> Iterator[Caution]:
        table = _limits(self.results).query("over_limit_hours > 0")
        if table.empty:
            return
        worst = table.loc[[table["over_limit_hours"].idxmax()]]
        node, hours = worst["node"].iloc[0], float(worst["over_limit_hours"].iloc[0])
        excess_kw, others = table.loc[table["node"] == node, "over_limit_kw"].max(), table["node"].nunique() - 1
        text = (
            f"At node {node}, the load other than cars breaks the connection’s limit by itself: for {_hours(hours)} "
            f"hour{'s' * (hours != 1)}{self._over(worst)}{worst_setting(self.results)}, by up to {amount(excess_kw)} "
            "kW. The simulation serves that load all the same, so the site needs a higher limit or less load."
        )
        text += f" The same holds at {count(others, 'more node')}." * bool(others)
        yield Caution(CautionTopic.BROKEN_LIMIT, text, serious=True)

    def _turned_away(self) -> Iterator[Caution]:
        table = all_nodes(_queues(self.results)).query("cars_turned_away > 0")
        if table.empty:
            return
        worst = table.loc[[(table["cars_turned_away"] / table["cars"]).idxmax()]]
        row = worst.iloc[0]
        share = row["turned_away_kwh"] / row["asked_kwh"] if row["asked_kwh"] else 0.0
        text = (
            f"{row['cars_turned_away']:,.0f} of {count(row['cars'], 'car')} found no plug and left{self._over(worst)}"
            f"{worst_setting(self.results)}. They asked for {energy(row['turned_away_kwh'] / 1000)}, or "
            f"{number(100 * share, 1)} % of all energy, which counts as not delivered, but not as short. No policy "
            "changes that; raising fleet.plugs does."
        )
        yield Caution(CautionTopic.UNDELIVERED_ENERGY, text, serious=bool(share > MUCH_ENERGY))


def _hours(hours: float) -> str:
    """Hours with as many decimals as quarter-hours need."""
    return number(hours, 2).rstrip("0").rstrip(".")
