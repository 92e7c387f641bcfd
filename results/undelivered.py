"""The energy that cars asked for and did not get, in sentences that the terminal and the report share."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .compared import deliveries
from .phrases import cents, count, delivered, energy, number, price_unit
from .store import Results

DELIVERED = "delivered,\n%"
"""The heading of `delivered_share` in a table. It may break at its new line."""
POOLED = (
    "Pooled planning treats a lot as one battery, as the paper does, so part of a plan may fit no car; the market "
    "still settles on the plan. With fleet.planning = per-vehicle, every plan can be delivered."
)
_MOST_NAMED = 4


def with_delivered_share(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """A table with a row for each sweep point and policy, with the `delivered_share` of all nodes."""
    keys = [*results.manifest["varied"], "policy"]
    return table.join(deliveries(results).set_index(keys)["delivered_share"], on=keys)


def lacks_energy(table: pd.DataFrame) -> bool:
    """Whether any policy of a savings table, or their baseline, left energy undelivered."""
    kwh = table[["short_kwh", "cut_kwh", "carried_kwh", "extra_undelivered_kwh"]].to_numpy(float)
    return bool((np.abs(kwh) >= 0.01).any())


def differs_in_energy(table: pd.DataFrame) -> bool:
    """Whether more is undelivered than what no policy can deliver."""
    return lacks_energy(table.assign(cut_kwh=0.0))


def at_risk(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Of each policy that saves while it delivers less than the baseline, the row in which that weighs most."""
    risky = table[(table["extra_undelivered_kwh"] > 0) & (table["break_even_price"] > 0)]
    return risky.loc[risky.groupby("policy", sort=False)["break_even_price"].idxmin()].to_dict("records")


def shortfalls(results: Results, table: pd.DataFrame) -> Iterator[str]:
    """The savings that rest on delivering less. `table` is of one node, or of their total."""
    worst = at_risk(table)
    for row in worst[:_MOST_NAMED]:
        where = "At its worst setting, " if table["policy"].duplicated().any() else ""
        share = delivered(row["delivered_share"])
        gets = f" Its cars get {share} % of what they ask for." * bool(share)
        yield f"{where}{row['policy']} {trade(results, row)}.{gets}"
    if len(worst) > _MOST_NAMED:
        yield f"{len(worst) - _MOST_NAMED} more policies deliver less than the baseline, as the table shows."


def trade(results: Results, row: Mapping[Any, Any]) -> str:
    """What a policy delivers beside its baseline, as the rest of a sentence."""
    extra, price = row["extra_undelivered_kwh"], row["break_even_price"]
    if not abs(extra) > 0:
        return f"delivers as much as {row['baseline']}"
    text = f"delivers {energy(abs(extra) / 1000)} a day {'less' if extra > 0 else 'more'} than {row['baseline']}"
    if math.isnan(price):
        return text
    unit, per_mwh = price_unit(results)
    worth = f"{cents(per_mwh * price)} {unit}"
    return f"{text}; its {'saving' if extra > 0 else 'loss'} is gone if that energy is worth {worth}"


def short_cars(results: Results, totals: pd.DataFrame) -> list[str]:
    """What the cars lacked as they left under each policy, from the rows of `Results.summary` for all nodes."""
    worst = totals.groupby("policy", sort=False)["short_kwh"].max()
    short = worst[worst >= 0.01]
    if short.empty:
        return []
    sizes = [f"{energy(kwh / 1000)} under {policy}" for policy, kwh in short.items()]
    if spared := [policy for policy in worst.index if policy not in short.index]:
        sizes.append(f"none under {', '.join(spared)}")
    when = "On an average day" + (" at the worst setting" if results.manifest["varied"] else "")
    return [f"Some cars leave short. {when}, cars lack {'; '.join(sizes)}."]


def beyond_stays(results: Results) -> tuple[float, list[str]]:
    """The share of the energy asked that no policy can deliver because stays are too short, and a sentence on any."""
    table = deliveries(results).query("cut >= 0.01 * days")
    if table.empty:
        return 0.0, []
    shares = (table["cut"] / table["asked"]).to_numpy()
    share, kwh_a_day = float(shares.max()), (table["cut"] / table["days"]).iloc[shares.argmax()]
    size = f"{number(100 * share, 1)} % of the energy that drivers ask for" if share >= 0.001 else "A little energy"
    where = " at the worst setting" * bool(np.ptp(shares) > 1e-6)
    return share, [
        f"{size} ({energy(kwh_a_day / 1000)} a day{where}) cannot be delivered under any policy: some cars do not stay "
        "long enough at their charging power. It counts as not delivered, but not as short."
    ]


def owed_at_the_end(results: Results) -> list[str]:
    """That cars were still waiting for energy when the last day ended, if any were."""
    kwh = deliveries(results)["carried"].tolist()
    owed = "up to " * (max(kwh) - min(kwh) >= 0.01) + energy(max(kwh) / 1000)
    text = f"Cars that are still parked at the end are owed {owed}. It counts as not delivered, but not as short."
    return [text] * (max(kwh) >= 0.01)


def swapped_cables(results: Results) -> list[str]:
    """That a site had more cars than chargers, if one had. Folders of earlier releases do not record it."""
    if "cars_over_chargers" not in results.common_columns("days"):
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
        f"{' at the worst setting' * bool(results.manifest['varied'])}. The result assumes that cables are swapped "
        "between cars, so that any parked car can charge. If a car keeps its plug until it leaves, others may get none."
    ]


def stored_rows(results: Results, name: str) -> list[dict[Any, Any]]:
    """The rows of a reproduction's table. Where an earlier release stored no `delivered_share`, it is NaN."""
    return [{"delivered_share": math.nan} | row for row in results.table(name).to_dict("records")]
