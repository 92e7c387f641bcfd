"""Cautions on the energy that cars asked for and did not get."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...comparison import all_nodes, deliveries, lead_policy, lead_savings, lead_summary, settings_of
from ...formatting import (
    amount,
    count,
    delivered_text,
    delivery_text,
    energy,
    number,
    setting_text,
    shortfall_price,
    worst_setting,
)
from ...site_settings import has_lot_setting
from ...statistics import lead_measure
from ...statistics.shortfall import counts_shortfall, has_shortfall_cost
from ...storage.manifest import policies_using
from ...storage.store import Results
from . import Caution, CautionTopic, cautions_on

POOLED_PLANNING = (
    "Pooled planning treats a lot as one battery, as the paper does, so part of a plan may fit no car; the market "
    "still settles on the plan. With fleet.planning = per-vehicle, every plan can be delivered."
)
_MOST_NAMED = 4
MUCH_ENERGY = 0.01
"""A share of the energy asked that is large enough to matter, if it is not delivered."""
_VALUE_OF_LOST_LOAD = 10_000
"""Per MWh. A saving is at risk if energy that is worth less than this would cancel it."""
_on_energy = partial(cautions_on, CautionTopic.UNDELIVERED_ENERGY)


def study_energy_cautions(results: Results) -> Iterator[Caution]:
    """Those on a batch or a sweep. The cause of a shortfall is given once, where it first comes up."""
    totals, table = all_nodes(lead_summary(results)), all_nodes(lead_savings(results))
    best, best_totals = (all_nodes(rows, lead_policy(results)) for rows in (table, totals))
    pooled = _is_pooled(results)
    weight = "Energy that is not bought costs nothing, so weigh savings against this."
    if counts_shortfall(results, lead_measure(results)):
        weight = f"That is counted at {shortfall_price(results)}."
    cause = POOLED_PLANNING if pooled else weight
    much_short = bool((best_totals["short_kwh"] > MUCH_ENERGY * 1000 * best_totals["ev_mwh"]).any())
    saving = best[best["expected_saving"] > 0]  # shortfall cost may have turned a saving into a loss already
    risky = any(much_short or row["break_even_price"] < _VALUE_OF_LOST_LOAD for row in _at_risk(saving))
    explained = risky and pooled
    yield from _on_energy([text + f" {cause}" * explained for text in shortfalls(results, best)], serious=risky)
    share, texts = _beyond_dwell_time(results)
    yield from _on_energy(texts, serious=share > MUCH_ENERGY)
    short = [text + f" {cause}" * (not explained) + _likely_causes(results) for text in _short_cars(results, totals)]
    yield from _on_energy(short, serious=much_short and not risky)
    yield from _on_energy([*shortfalls(results, table.drop(best.index)), *_owed_at_the_end(results)])
    yield from _on_energy(_swapped_cables(results), serious=True)


def day_energy_cautions(results: Results) -> Iterator[Caution]:
    """Those on a single day. Pooled planning is named as the cause once, where it first comes up."""
    totals, found = results.days.sum(numeric_only=True), []
    lost = totals["ev_mwh"] - totals.get("delivered_mwh", np.nan) - totals.get("loss_mwh", 0.0)
    if lost > 1e-5:
        found.append(
            f"Of the {energy(totals['ev_mwh'])} bought for cars, {energy(lost)} "
            f"({100 * lost / totals['ev_mwh']:.1f} %) never reached one."
        )
    if short := totals["cars_short"]:
        size = f"{amount(totals['short_kwh'] / short)} kWh"
        found.append(f"{count(short, 'car')} left short, by {size} on average.{_likely_causes(results)}")
    if found and _is_pooled(results):
        found[0] += f" {POOLED_PLANNING}"
    yield from _on_energy([*_swapped_cables(results), *found], serious=True)
    for text in _beyond_dwell_time(results)[1]:
        lowered = max(totals["cars_lowered"] - totals.get("cars_turned_away", 0), 1)
        yield from _on_energy([f"{text} {count(lowered, 'car')} asked for more than the stay allows."])
    yield from _on_energy(_owed_at_the_end(results))


def _is_pooled(results: Results) -> bool:
    """Whether any lot plans as one battery, at any point of a sweep."""
    return "pooled" in settings_of(results, "fleet", "planning", None)


def _likely_causes(results: Results) -> str:
    """What about the site can leave cars short, as sentences to append."""
    at_limit = results.has_column("days", "at_limit_hours") and any(
        part.any(axis=None) for part in results.parts("days", ["at_limit_hours", "over_limit_hours"])
    )
    limits = ["the connection’s"] * at_limit + ["the lot’s"] * has_lot_setting(results, "limit_kw")
    found = [f"{' or '.join(limits)} limit leaves the cars too little power"] * bool(limits)
    if results.has_column("days", "shortfall_cost") and (weighing := policies_using(results.manifest, "tariff")):
        found.insert(0, f"{weighing[0]} leaves out energy that would cost more than its shortfall")
    if "stated" in settings_of(results, "fleet", "foresight", "full"):
        found.append("drivers leave sooner, or need more, than they stated")
    text = f" {'Likely causes' if len(found) > 1 else 'A likely cause'}: {'; '.join(found)}." * bool(found)
    tapers = " A car whose charging tapers approaches full only gradually, so many can count as short by very little."
    return text + tapers * has_lot_setting(results, "taper_from")


def lacks_energy(table: pd.DataFrame) -> bool:
    """Whether any policy of a savings table, or their baseline, left energy undelivered."""
    kwh = table[["short_kwh", "cut_kwh", "carried_kwh", "extra_undelivered_kwh"]].to_numpy(float)
    return bool((np.abs(kwh) >= 0.01).any())


def differs_in_energy(table: pd.DataFrame) -> bool:
    """Whether more is undelivered than what no policy can deliver."""
    return lacks_energy(table.assign(cut_kwh=0.0))


def _at_risk(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Of each policy that saves while it delivers less than the baseline, the row in which that weighs most."""
    risky = table[(table["extra_undelivered_kwh"] > 0) & (table["break_even_price"] > 0)]
    saves = risky["expected_saving"] > 0  # with shortfall cost, a policy may save at only some settings, or at none
    risky = risky[saves | ~risky["policy"].isin(risky.loc[saves, "policy"])]
    return risky.loc[risky.groupby("policy", sort=False)["break_even_price"].idxmin()].to_dict("records")


def shortfalls(results: Results, table: pd.DataFrame) -> Iterator[str]:
    """The savings that rest on delivering less. `table` is of one node, or of their total."""
    worst = _at_risk(table)
    for row in worst[:_MOST_NAMED]:
        where = "At its worst setting, " if table["policy"].duplicated().any() else ""
        if where and row.get("shortfall_saving"):
            keys = list(results.manifest["varied"])
            where = f"At {setting_text(keys, [row[key] for key in keys])}, "
        share = delivered_text(row["delivered_share"])
        gets = f" Its cars get {share} % of what they ask for." * bool(share)
        yield f"{where}{row['policy']} {delivery_text(results, row)}.{gets}"
    if len(worst) > _MOST_NAMED:
        yield f"{len(worst) - _MOST_NAMED} more policies deliver less than the baseline, as the table shows."


def _short_cars(results: Results, totals: pd.DataFrame) -> list[str]:
    """What the cars lacked as they left under each policy, from the rows of `Results.summary` for all nodes."""
    worst = totals.groupby("policy", sort=False)["short_kwh"].max()
    short = worst[worst >= 0.01]
    if short.empty:
        return []
    sizes = [f"{energy(kwh / 1000)} under {policy}" for policy, kwh in short.items()]
    if spared := [policy for policy in worst.index if policy not in short.index]:
        sizes.append(f"none under {', '.join(spared)}")
    when = f"On an average day{worst_setting(results)}"
    return [f"Some cars leave short. {when}, cars lack {'; '.join(sizes)}."]


def _beyond_dwell_time(results: Results) -> tuple[float, list[str]]:
    """The share of the energy asked that no policy can deliver in the cars' dwell time, and a sentence on any.

    Cars that were turned away have a caution of their own.
    """
    table = deliveries(results)
    table = table.assign(cut_kwh=table["cut_kwh"] - table["turned_away_kwh"]).query("cut_kwh >= 0.01 * days")
    if table.empty:
        return 0.0, []
    shares = (table["cut_kwh"] / table["asked_kwh"]).to_numpy()
    share, kwh_a_day = float(shares.max()), (table["cut_kwh"] / table["days"]).iloc[shares.argmax()]
    size = f"{number(100 * share, 1)} % of the energy that drivers ask for" if share >= 0.001 else "A little energy"
    where = " at the worst setting" * bool(np.ptp(shares) > 1e-6)
    plugged = "at a plug, " * results.has_column("days", "cars_waited")
    return share, [
        f"{size} ({energy(kwh_a_day / 1000)} a day{where}) cannot be delivered under any policy: some cars do not stay "
        f"long enough {plugged}at their charging power. It counts as not delivered, but not as short."
    ]


def _owed_at_the_end(results: Results) -> list[str]:
    """That cars were still waiting for energy when the last day ended, if any were."""
    kwh = deliveries(results)["carried_kwh"].tolist()
    owed = "up to " * (max(kwh) - min(kwh) >= 0.01) + energy(max(kwh) / 1000)
    text = f"Cars that are still parked at the end are owed {owed}. It counts as not delivered, but not as short."
    text += " It has a shortfall cost only if the data end on that day." * has_shortfall_cost(results)
    return [text] * (max(kwh) >= 0.01)


def _swapped_cables(results: Results) -> list[str]:
    """That a site had more cars than chargers, if one had. Folders of earlier releases do not record it."""
    if not results.has_column("days", "cars_over_chargers"):
        return []
    parts = results.parts("days", ["day", "node", "cars_over_chargers"])
    crowded = pd.concat(part[part["cars_over_chargers"] > 0] for part in parts)
    if crowded.empty:
        return []
    names, most = list(crowded["node"].unique()), crowded["cars_over_chargers"].max()
    where = f"node {names[0]}" if len(names) == 1 else count(len(names), "node")
    when = f" on {count(crowded['day'].nunique(), 'day')}" * (results.manifest["kind"] != "run")
    return [
        f"At {where}{when}, more cars are parked than there are chargers: up to {most:,} more at once"
        f"{worst_setting(results)}. The result assumes that cables are swapped "
        "between cars, so that any parked car can charge. If a car keeps its plug until it leaves, others may get "
        "none: set fleet.plugs to simulate that."
    ]
