"""The daily series of a measure that the statistics rest on, read part by part."""

import itertools
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import ResultsError
from .bills import bills, compared_bill
from .designs import design_of
from .intervals import Estimate, Floats, Ints, mean_interval, ratio_interval
from .measures import BILL, Measure, find_measure
from .totals import ALL_NODES

if TYPE_CHECKING:
    from ..storage.store import Results

_ENERGIES = ["need_kwh", "delivered_mwh", "short_kwh", "lowered_kwh", "carried_kwh", "turned_away_kwh"]
"""The columns of `days` behind an `EnergyDelivery`. Older folders lack asked_kwh, so it is added up anew."""


class EnergyDelivery(NamedTuple):
    """What became of the energy that drivers asked for in a whole study."""

    asked_kwh: float
    delivered_kwh: float
    short_kwh: float
    """Missing when the cars left."""
    cut_kwh: float
    """More than the cars could draw in their time at a plug."""
    carried_kwh: float
    """Still owed when the last day ends."""
    turned_away_kwh: float
    """The part of `cut_kwh` that was asked for by cars that got no plug."""

    @property
    def unmet_kwh(self) -> float:
        """What a policy could have delivered and did not."""
        return self.short_kwh + self.carried_kwh

    @property
    def share(self) -> float:
        """Delivered over asked; NaN if nothing was asked."""
        return self.delivered_kwh / self.asked_kwh if self.asked_kwh > 0 else np.nan


@dataclass(frozen=True)
class DailySeries:
    """The daily values of a measure at one node and sweep point, in order. The dictionaries are by policy."""

    cost: dict[str, Floats]
    """The measure, whether or not it is money."""
    expected_cost: dict[str, Floats]
    """The measure less its control variate: it has the same expectation, and a smaller variance."""
    shortfall_cost: dict[str, Floats]
    """The cost of undelivered energy, or 0. Both series above include it if the measure `takes_shortfall`."""
    delivery: dict[str, EnergyDelivery]
    clearing: Ints
    """The day-ahead clearing that each day took; 0 where prices are replayed."""
    dependent: bool
    """Whether the days are serially correlated, as replayed and consecutive days are."""
    month: Ints | None = None
    """For a bill, each day's month, from 0. Months are then the units of an interval, and one alone gives none."""
    run: Ints | None = None
    """Where dependent days come in independent runs, each day's run, from 0."""

    @property
    def clearings(self) -> int:
        """How many day-ahead clearings the days took."""
        return int(np.count_nonzero(np.unique(self.clearing)))

    def mean(self, values: Floats) -> Estimate:
        """The mean of a series over these days, or over the first of them."""
        return self._estimate(mean_interval, values)

    def percent(self, saved: Floats, cost: Floats) -> Estimate:
        """The mean of `saved` in percent of the mean of `cost`."""
        return self.ratio(100 * saved, cost)

    def ratio(self, top: Floats, bottom: Floats) -> Estimate:
        """The mean of `top` over the size of the mean of `bottom`; NaN if that is 0."""
        return self._estimate(ratio_interval, top, bottom)

    def _estimate(self, interval: Callable[..., Estimate], *series: Floats) -> Estimate:
        days = len(series[0])
        if self.month is None:
            run = None if self.run is None else self.run[:days]
            return interval(*series, dependent=self.dependent, clearing=self.clearing[:days], run=run)
        month = self.month[:days]
        found = interval(*series, clearing=month)
        return found if month.any() else Estimate(found.value, np.nan, np.nan)

    def __add__(self, other: "DailySeries") -> "DailySeries":
        return DailySeries(
            cost={name: cost + other.cost[name] for name, cost in self.cost.items()},
            expected_cost={name: cost + other.expected_cost[name] for name, cost in self.expected_cost.items()},
            shortfall_cost={name: cost + other.shortfall_cost[name] for name, cost in self.shortfall_cost.items()},
            delivery={name: EnergyDelivery(*np.add(kwh, other.delivery[name])) for name, kwh in self.delivery.items()},
            clearing=np.maximum(self.clearing, other.clearing),
            dependent=self.dependent,
            month=self.month,
            run=self.run,
        )


def daily_series(results: "Results", measure: str = "effective_cost") -> Iterator[tuple[tuple[Any, ...], DailySeries]]:
    """The series of each (*varied values, node), with all nodes last. A measure of the grid has only all nodes."""
    design = design_of(results)
    chosen = design.measure(measure)
    if not results.has("days"):
        return
    if chosen == BILL:
        yield from _bill_series(results)
        return
    if not chosen.system_column and measure != "peak_mw":
        yield from _node_series(results, chosen)
        return
    days = design.daily_totals(results).sort_values("day", kind="stable")
    find_measure(measure, co2=bool(days[measure].notna().all()))
    keys, values = [*results.manifest["varied"], "policy"], days[measure].to_numpy(float)
    together = {key: values[rows.index] for key, rows in days.reset_index(drop=True).groupby(keys)}
    for (*point, node), daily in _node_series(results, chosen):
        if node == ALL_NODES:
            cost = {policy: together[*point, policy] for policy in daily.cost}
            if chosen.takes_shortfall:
                cost = {policy: own + daily.shortfall_cost[policy] for policy, own in cost.items()}
            expected = {
                policy: cost[policy] - (own - daily.expected_cost[policy]) for policy, own in daily.cost.items()
            }
            yield (*point, node), replace(daily, cost=cost, expected_cost=expected)
        elif not chosen.system_column:
            yield (*point, node), daily


def _bill_series(results: "Results") -> Iterator[tuple[tuple[Any, ...], DailySeries]]:
    """The nodes that have a tariff, and their sum. A peak belongs to its month, so its days share a bill evenly."""
    keys, total = [*results.manifest["varied"], "node"], None
    table = bills(results)
    table = table.assign(cost=compared_bill(table), shortfall_cost=table.get("shortfall_cost", 0.0))
    by_place = dict(iter(table.groupby(keys, sort=False)))
    for place, daily in _node_series(results, BILL):
        if (rows := by_place.get(place)) is not None:
            by_policy = {str(policy): own for policy, own in rows.groupby("policy")}
            days = next(iter(by_policy.values()))["days"].to_numpy()
            cost, shortfall = (
                {policy: (by_policy[policy][name].to_numpy() / days).repeat(days) for policy in daily.cost}
                for name in ("cost", "shortfall_cost")
            )
            month = np.arange(len(days)).repeat(days)
            daily = replace(
                daily, cost=cost, expected_cost=cost, shortfall_cost=shortfall, clearing=0 * month, month=month
            )
            total = daily if total is None else total + daily
            yield place, daily
        elif place[-1] == ALL_NODES and total is not None:
            yield place, total
            total = None


def _node_series(results: "Results", measure: Measure) -> Iterator[tuple[tuple[Any, ...], DailySeries]]:
    """Each node's days and their sum. A measure that only the grid has counts as 0 at each node."""
    manifest, stored = results.manifest, results.common_columns("days")
    varied, policies = manifest["varied"], manifest["policies"]
    if not measure.system_column and measure.name not in stored:
        raise ResultsError(f"The table `days` has no {measure.name} for some or all days. Choose another measure.")
    optional = dict.fromkeys([measure.name, *_ENERGIES, "luck", "clearing", "shortfall_cost"])
    lacking = [name for name in optional if name not in stored or (name == "luck" and not measure.has_control_variate)]
    wanted = ["day", "node", "policy", *optional]
    series: dict[tuple[Any, ...], array[float]] = {}
    delivery: dict[tuple[Any, ...], EnergyDelivery] = {}
    nodes: dict[str, None] = {}
    for part in results.parts("days", [*varied, *(name for name in wanted if name not in lacking)]):
        nodes.update(dict.fromkeys(part["node"].unique()))
        part = part.assign(**dict.fromkeys(lacking, 0.0)).sort_values("day", kind="stable")
        if "clearing" in lacking:
            part["clearing"] = _inferred_clearings(manifest["scenario"], part["day"].to_numpy())
        kept = part[[measure.name, "luck", "clearing", "day", "shortfall_cost"]].to_numpy(float, copy=True)
        if measure.takes_shortfall:
            kept[:, 0] += kept[:, 4]
        need, delivered_mwh, short, cut, carried, turned_away = part[_ENERGIES].to_numpy(float).T
        if manifest["kind"] == "run":  # its day may begin with cars that are still owed energy
            need = 1000 * delivered_mwh + short + carried
        kwh = np.column_stack([need + cut, 1000 * delivered_mwh, short, cut, carried, turned_away])
        groups: dict[Any, Any] = part.groupby([*varied, "node", "policy"]).indices
        for key, rows in groups.items():
            series.setdefault(key, array("d")).frombytes(kept[rows].tobytes())
            sums = EnergyDelivery(*(kwh[rows].sum(axis=0) + delivery.get(key, 0)))
            delivery[key] = sums._replace(carried_kwh=carried[rows[-1]])

    for point in itertools.product(*varied.values()):
        total = None
        for node in (node for node in nodes if (*point, node, policies[0]) in series):
            columns = {policy: np.reshape(series.pop((*point, node, policy)), (-1, 5)).T for policy in policies}
            daily = DailySeries(
                cost={policy: cost.copy() for policy, (cost, *_) in columns.items()},
                expected_cost={policy: cost - variate for policy, (cost, variate, *_) in columns.items()},
                shortfall_cost={policy: shortfall.copy() for policy, (*_, shortfall) in columns.items()},
                delivery={policy: delivery[*point, node, policy] for policy in policies},
                clearing=columns[policies[0]][2].astype(np.int64),
                dependent=manifest.get("dependent_days", False),
                run=_runs(results, point, columns[policies[0]][3].astype(np.int64)),
            )
            total = daily if total is None else total + daily
            yield (*point, node), daily
        if total is not None:
            yield (*point, ALL_NODES), total


def _runs(results: "Results", point: tuple[Any, ...], day: Ints) -> Ints | None:
    """Under unit commitment, each day's run. Cars that stay overnight and monthly bills link the runs, so then none."""
    manifest = results.manifest
    if not design_of(results).commits_units:
        return None
    labels, scenario = dict(zip(manifest["varied"], point, strict=True)), manifest["scenario"]
    if manifest.get("billed") or labels.get("calendar.consecutive", scenario["calendar"]["consecutive"]):
        return None
    return (day - 1) // int(labels.get("market.run_days", scenario["market"]["run_days"]))


def _inferred_clearings(scenario: Mapping[str, Any], day: Ints) -> Ints:
    """The column `clearing` for an older folder, which had no clearing, one for all days, or one on each."""
    nodes = scenario.get("nodes", {}).values()
    replayed = all("market" in node or "day_ahead_prices" in node for node in nodes)
    if replayed and not scenario.get("network", {}).get("ev_buses"):
        return 0 * day
    return day if scenario.get("day_ahead", {}).get("clear_daily") else 0 * day + 1
