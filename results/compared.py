"""A study's policies compared: which one leads, against which baseline, and the tables of that, worked out once."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from . import statistics
from .statistics import ALL_NODES, GENERATION, is_nodal, leading
from .statistics.daily import Delivery
from .store import Results

_P = ParamSpec("_P")
_T = TypeVar("_T")
_FAR_LESS = 0.05
"""A policy that delivers this much less of the energy asked than the baseline saves by not charging."""


def once(work: Callable[Concatenate[Results, _P], _T]) -> Callable[Concatenate[Results, _P], _T]:
    """Keep a function's answers for as long as the results that they are about."""
    kept: WeakKeyDictionary[Results, dict[Any, _T]] = WeakKeyDictionary()

    @functools.wraps(work)
    def remembered(results: Results, /, *args: _P.args, **keywords: _P.kwargs) -> _T:
        answers, key = kept.setdefault(results, {}), (*args, *keywords.items())
        if key not in answers:
            answers[key] = work(results, *args, **keywords)
        return answers[key]

    return remembered


def baseline_of(results: Results) -> str:
    """The policy that savings are measured against."""
    return str(results.manifest.get("baseline") or statistics.default_baseline(results.manifest["policies"]))


def baselines(results: Results) -> list[str]:
    """The baseline, and `on-arrival` beside it: much of a saving can come from merely charging early."""
    policies = results.manifest["policies"]
    if len(policies) == 1:
        return []
    early = ["on-arrival"] if "on-arrival" in policies and len(policies) > 2 else []
    return list(dict.fromkeys([baseline_of(results), *early]))


def foreseeing(results: Results) -> list[str]:
    """The policies that knew the future."""
    return [name for name in results.manifest.get("foreseeing", ["hindsight"]) if name in results.manifest["policies"]]


def contenders(results: Results) -> list[str]:
    """The policies other than the baseline, or the only policy. The first is the one that a report follows.

    That is the one that saves most, of those that do not know the future and deliver about as much as the baseline.
    """
    policies: list[str] = results.manifest["policies"]
    others = [policy for policy in policies if policy != baseline_of(results)] or policies
    if len(others) == 1 or not results.has("days"):
        return others
    best = _best(results, baseline_of(results))
    return [best, *(policy for policy in others if policy != best)]


@once
def _best(results: Results, baseline: str) -> str:
    """In a sweep, over the mean of its points. Of equals, the one that was named first."""
    saved = savings(results, baseline).query("node == @ALL_NODES").groupby("policy", sort=False)["expected_saving"]
    share = deliveries(results).groupby("policy")["delivered_share"].mean()

    def merit(policy: str) -> tuple[bool, bool, float]:
        undercharges = share[policy] < share[baseline] - _FAR_LESS
        return policy not in foreseeing(results), not undercharges, round(saved.get_group(policy).mean(), 6)

    return max((str(policy) for policy in results.manifest["policies"] if policy != baseline), key=merit)


def savings(results: Results, baseline: str) -> pd.DataFrame:
    """`Results.savings` in the measure that leads."""
    return _savings(results, baseline, leading(results).name)


@once
def _savings(results: Results, baseline: str, measure: str) -> pd.DataFrame:
    return results.savings(baseline, measure)


@once
def total_savings(results: Results, baseline: str, measure: str) -> pd.DataFrame:
    """The savings of all nodes together in any measure."""
    return statistics.savings(results, baseline, measure, by_node=False)


def with_generation_cost(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """A savings table of the nodal design with the saving in generation cost, in its rows for all nodes.

    The new columns are `generation_saving`, and `generation_percent` with `_low` and `_high`. Any other table, and
    one that is in generation cost itself, is returned as it is.
    """
    if table.empty or not is_nodal(results) or leading(results) == GENERATION:
        return table
    keys, figures = (
        [*results.manifest["varied"], "node", "policy"],
        ["saving", "percent", "percent_low", "percent_high"],
    )
    generation = total_savings(results, table["baseline"].iloc[0], GENERATION.name).set_index(keys)[figures]
    return table.join(generation.add_prefix("generation_"), on=keys)


def summary(results: Results) -> pd.DataFrame:
    """`Results.summary` of the measure that leads."""
    return _summary(results, leading(results).name)


@once
def _summary(results: Results, measure: str) -> pd.DataFrame:
    return results.summary(measure)


@once
def deliveries(results: Results) -> pd.DataFrame:
    """By sweep point and policy, for all nodes: the `days`, the fields of `Delivery`, and the `delivered_share`."""
    rows = [
        (*place[:-1], policy, len(daily.clearing), *delivery, delivery.share)
        for place, daily in statistics.daily_series(results)
        if place[-1] == ALL_NODES
        for policy, delivery in daily.delivery.items()
    ]
    columns = [*results.manifest["varied"], "policy", "days", *Delivery._fields, "delivered_share"]
    return pd.DataFrame(rows, columns=columns)


@once
def bills(results: Results) -> pd.DataFrame:
    """`Results.bills`."""
    return results.bills()
