"""The comparison of a study's policies: its baseline, its best policy, and their tables, each computed once."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from . import statistics
from .presentation import presentation_of
from .statistics import ALL_NODES, EFFECTIVE, baseline_of, lead_measure, payments
from .statistics.daily import EnergyDelivery
from .storage.manifest import policies_using
from .storage.store import Results

_P = ParamSpec("_P")
_T = TypeVar("_T")
_MOST_UNDERDELIVERY = 0.05
"""A policy that delivers this much less of the energy asked than the baseline saves by not charging."""


def cached_per_results(work: Callable[Concatenate[Results, _P], _T]) -> Callable[Concatenate[Results, _P], _T]:
    """Cache a function's values for as long as the results, its first argument, exist."""
    kept: WeakKeyDictionary[Results, dict[Any, _T]] = WeakKeyDictionary()

    @functools.wraps(work)
    def cached(results: Results, /, *args: _P.args, **keywords: _P.kwargs) -> _T:
        answers, key = kept.setdefault(results, {}), (*args, *keywords.items())
        if key not in answers:
            answers[key] = work(results, *args, **keywords)
        return answers[key]

    return cached


def baselines(results: Results) -> list[str]:
    """The baseline, and `on-arrival` beside it: much of a saving can come from merely charging early."""
    policies = results.manifest["policies"]
    if len(policies) == 1:
        return []
    early = policies_using(results.manifest, "on-arrival")[:1] if len(policies) > 2 else []
    return list(dict.fromkeys([baseline_of(results), *early]))


def policies_with_foresight(results: Results) -> list[str]:
    """The policies that had perfect foresight."""
    return [name for name in results.manifest.get("foreseeing", ["hindsight"]) if name in results.manifest["policies"]]


def compared_policies(results: Results) -> list[str]:
    """The policies other than the baseline, or the only policy. The best comes first.

    That is the one that saves most, of those that do not know the future and deliver about as much as the baseline.
    """
    policies: list[str] = results.manifest["policies"]
    others = [policy for policy in policies if policy != baseline_of(results)] or policies
    if len(others) == 1 or not results.has("days"):
        return others
    best = _best(results)
    return [best, *(policy for policy in others if policy != best)]


def policies_best_first(results: Results) -> list[str]:
    """All policies, with the best first and the baseline last."""
    return list(dict.fromkeys([*compared_policies(results), baseline_of(results)]))


def lead_policy(results: Results) -> str:
    """The policy that the headline is about."""
    return compared_policies(results)[0]


@cached_per_results
def _best(results: Results) -> str:
    """The best policy; in a sweep, by its mean saving over all points. A tie goes to the one named first."""
    baseline, with_foresight = baseline_of(results), policies_with_foresight(results)
    saved = all_nodes(lead_savings(results)).groupby("policy", sort=False)["expected_saving"]
    share = deliveries(results).groupby("policy")["delivered_share"].mean()

    def rank(policy: str) -> tuple[bool, bool, float]:
        undercharges = share[policy] < share[baseline] - _MOST_UNDERDELIVERY
        return policy not in with_foresight, not undercharges, round(saved.get_group(policy).mean(), 6)

    return max((str(policy) for policy in results.manifest["policies"] if policy != baseline), key=rank)


def lead_savings(results: Results, baseline: str | None = None) -> pd.DataFrame:
    """`Results.savings` in the lead measure, by default against the study's baseline."""
    return _savings(results, baseline or baseline_of(results), lead_measure(results).name)


_savings = cached_per_results(Results.savings)


@cached_per_results
def total_savings(results: Results, baseline: str, measure: str) -> pd.DataFrame:
    """The savings of all nodes together in any measure."""
    return statistics.savings(results, baseline, measure, by_node=False)


def with_companion_savings(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """A savings table with the savings in the market's `companion_measures`, in its rows for all nodes.

    The nodal design so gains `generation_saving`, and `generation_percent` with `_low` and `_high`, unless the table
    is in generation cost itself.
    """
    keys = [*results.manifest["varied"], "node", "policy"]
    figures = ["saving", "percent", "percent_low", "percent_high"]
    for prefix, measure in presentation_of(results).companion_measures.items():
        if len(table) and measure.name != table["measure"].iloc[0]:
            saved = total_savings(results, table["baseline"].iloc[0], measure.name).set_index(keys)[figures]
            table = table.join(saved.add_prefix(f"{prefix}_"), on=keys)
    return table


def all_nodes(table: pd.DataFrame, policy: str | None = None) -> pd.DataFrame:
    """The rows that add up all nodes, of one policy or of every policy."""
    table = table[table["node"] == ALL_NODES]
    return table if policy is None else table[table["policy"] == policy]


@cached_per_results
def lead_summary(results: Results) -> pd.DataFrame:
    """`Results.summary` in the lead measure. A single day's is in effective cost, so that each node has a row."""
    return results.summary((EFFECTIVE if results.manifest["kind"] == "run" else lead_measure(results)).name)


@cached_per_results
def deliveries(results: Results) -> pd.DataFrame:
    """By sweep point and policy, for all nodes: `days`, the fields of `EnergyDelivery`, and `delivered_share`.

    `shortfall_cost` is a daily mean, and 0 where undelivered energy has no price.
    """
    rows = [
        (*place[:-1], policy, len(daily.clearing), *delivery, delivery.share, daily.shortfall_cost[policy].mean())
        for place, daily in statistics.daily_series(results)
        if place[-1] == ALL_NODES
        for policy, delivery in daily.delivery.items()
    ]
    columns = [*results.manifest["varied"], "policy", "days", *EnergyDelivery._fields, "delivered_share"]
    return pd.DataFrame(rows, columns=[*columns, "shortfall_cost"])


@cached_per_results
def bill_table(results: Results) -> pd.DataFrame:
    """`Results.bills`."""
    return results.bills()


payment_means = cached_per_results(payments.who_pays)
payment_days = cached_per_results(payments.policy_days)


@cached_per_results
def driver_table(results: Results) -> pd.DataFrame:
    """`payment_means` with what an enrolled driver keeps. The results must have the columns of enrolment."""
    keys = [*results.manifest["varied"], "policy"]
    return payment_means(results).join(payments.kept_by_drivers(payment_days(results)).set_index(keys), on=keys)


def with_delivered_share(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """A table with a row for each sweep point and policy, with the `delivered_share` of all nodes."""
    keys = [*results.manifest["varied"], "policy"]
    return table.join(deliveries(results).set_index(keys)["delivered_share"], on=keys)


def with_shortfall_cost(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """A table with a row for each sweep point and policy, with the mean daily `shortfall_cost` of all nodes."""
    keys = [*results.manifest["varied"], "policy"]
    table = table.drop(columns="shortfall_cost", errors="ignore")
    return table.join(deliveries(results).set_index(keys)["shortfall_cost"], on=keys)


def settings_of(results: Results, section: str, key: str, default: Any) -> list[Any]:
    """The values that a scenario key takes in a study. A key of `fleet` may differ by node."""
    scenario, varied = results.manifest["scenario"], results.manifest["varied"]
    shared = scenario.get(section, {}).get(key, default)
    found: list[Any] = []
    for name, node in (scenario.get("nodes") or {"": {}}).items():
        own = varied.get(f"nodes.{name}.{section}.{key}") or node.get(section, {}).get(key)
        found += own if isinstance(own, list) else [own] if own else varied.get(f"{section}.{key}", [shared])
    return list(dict.fromkeys(found))
