"""What could undo a saving, in sentences that the terminal and the report share."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .phrases import count, currency, energy, money, number
from .statistics import ALL_NODES, BILL, daily_series, given_back, gives_back, is_billed, is_nodal, leading, savings
from .statistics.comparing import completed
from .store import Results

FEW_DAYS = 300
"""With fewer days than this, a sample often lacks the rarest spikes, and its plain interval is then too narrow."""
FEW_SHARP_DAYS = 100
"""The same, once the known luck of the prices is taken out."""

BY_MONTH = (
    "The bills are exact for these days. The interval of their saving is about other months like these, so it counts "
    "months: a few give a wide one, and one gives none."
)

_MOST_NAMED = 4


def without_luck(table: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows of a savings table have had luck taken out."""
    return table["expected_saving"] != table["saving"]


def settings_of(results: Results, section: str, key: str, default: Any) -> list[Any]:
    """The values that a key takes in a study. A key of `fleet` may differ by node."""
    scenario, varied = results.manifest["scenario"], results.manifest["varied"]
    shared = scenario.get(section, {}).get(key, default)
    found: list[Any] = []
    for name, node in (scenario.get("nodes") or {"": {}}).items():
        own = varied.get(f"nodes.{name}.{section}.{key}") or node.get(section, {}).get(key)
        found += own if isinstance(own, list) else [own] if own else varied.get(f"{section}.{key}", [shared])
    return list(dict.fromkeys(found))


def headline_savings(results: Results) -> pd.DataFrame:
    """The rows of a reproduction's savings behind the paper's two percentages."""
    return completed(results.table("savings")).query("policy == 'dynamic' and node == '3'")


def terms(results: Results, table: pd.DataFrame) -> str:
    """What the policies of a savings table were allowed to know, and that they delivered all, if they did."""
    prices = {"current": "as it began", "previous": "only after it had passed"}
    cars = {"full": "every car in advance", "parked": "only the cars that were plugged in"}
    seen = " or ".join(prices.get(value, "") for value in settings_of(results, "operator", "sees", "current"))
    known = " or ".join(cars.get(value, "") for value in settings_of(results, "fleet", "foresight", "full"))
    policies = results.manifest["policies"]
    seers = [name for name in results.manifest.get("foreseeing", ["hindsight"]) if name in policies]
    held = settings_of(results, "calendar", "step_minutes", 60) == [60]
    text = f"Policies could see each {'hour’s ' * held}real-time price {seen}, and knew {known}."
    if results.manifest.get("sites_only"):
        text = f"Policies knew the tariff’s rates and {known}."
    if "tariff" in policies:
        text += " tariff knew the month’s peaks so far, and took the usual for any other load to come."
    if is_nodal(results):
        text += " The price that they saw was that of the day-ahead charging; what they then drew moved it."
        text += " coordinated also knew the grid, and every node’s cars." * ("coordinated" in policies)
    if seers:
        text += f" All prices and cars were known to {', '.join(seers)}."
    if is_nodal(results) and "hindsight" in policies:
        text += " hindsight minimises system cost, and can be beaten in any other measure."
    if len(table) and table["short_kwh"].notna().all() and not lacks_energy(table):
        text += " No energy is short, cut or carried."
    return text


def cautions(results: Results, table: pd.DataFrame) -> list[str]:
    """Why the savings in this table deserve less trust than their intervals suggest."""
    if table.empty or table["days"].max() < 2:
        return []
    if leading(results) == BILL:
        return [BY_MONTH]
    found, sharp, nodal = [], without_luck(table), is_nodal(results)
    if (table["clearings"] == 1).any() and nodal:
        found.append(
            "The day-ahead market expects the same draw of cars on all days, and the intervals leave out the luck of "
            "that draw. Set day_ahead.clearings = 30 to take it in."
        )
    elif (table["clearings"] == 1).any():
        found.append(
            "All days share one day-ahead clearing, and the intervals leave out its luck, which can be far larger "
            "than they are. Set day_ahead.clearings = 30 to take it in."
        )
    few = FEW_SHARP_DAYS if sharp.any() else FEW_DAYS
    if table["days"].max() < few:
        found.append(f"With fewer than {few} days the intervals are rough: rare spikes may not have come up yet.")
    if len(dominated := table[table["expected_dominated"]]):
        worst = dominated.sort_values("expected_top_share").iloc[-1]
        few = max(1, worst["days"] // 100)
        found.append(
            f"A few days dominate the mean saving of {', '.join(dominated['policy'].unique())}: {few:,} of "
            f"{worst['days']:,} days {'carries' if few == 1 else 'carry'} up to {worst['expected_top_share']:.0%} of "
            "it. Compare the median, or run more days."
        )
    plain, expected = (table[f"{of}saving_high"] - table[f"{of}saving_low"] for of in ("", "expected_"))
    if len(blurred := table[(expected > 2 * plain) & (table["days"] >= 30)]):
        found.append(
            f"For {', '.join(blurred['policy'].unique())} the plain mean is the sharper estimate. Both are valid. "
            'A plug-in that ignores the hour’s price should declare knows = "past".'
        )
    return found


def part_months(table: pd.DataFrame) -> list[str]:
    """That a table of bills has months of which only some days were simulated, if it has."""
    lengths = (np.array(table["month"], "datetime64[M]")[:, None] + np.arange(2).astype("timedelta64[M]")).astype(
        "datetime64[D]"
    )
    part = table[table["days"] < np.diff(lengths).ravel().astype(int)].drop_duplicates("month")
    named = ", ".join(
        f"{month} ({count(days, 'day')})" for month, days in zip(part["month"][:4], part["days"], strict=False)
    )
    return [f"A part of a month pays its demand and monthly charges in full: {named}."] * bool(named)


def dearer_bills(results: Results, table: pd.DataFrame) -> list[str]:
    """That policies which save in another measure raise the bill under a node's tariff, if any do."""
    if table.empty or leading(results) == BILL or not is_billed(results):
        return []
    keys, baseline = [*results.manifest["varied"], "policy"], table["baseline"].iloc[0]
    savers = table[(table["node"] == table["node"].iloc[-1]) & (table["expected_saving"] > 0)]
    bills = savings(results, baseline, BILL.name, by_node=False).merge(savers[keys])
    worst = bills[bills["percent"] <= -0.01].groupby("policy", sort=False)["percent"].min()
    sizes = ", ".join(f"{policy} by {number(-percent, 2)} %" for policy, percent in worst.items())
    where = " at the worst setting" if results.manifest["varied"] else ""
    return [f"What saves here raises the bill under the tariff. Against {baseline}{where}: {sizes}."] * bool(sizes)


def unbilled_wear(results: Results) -> list[str]:
    """That bills leave out the wear of batteries, if there was any."""
    if not (is_billed(results) and gives_back(results)):
        return []
    table = given_back(results)
    wear = (table["wear_cost"] + table["storage_wear_cost"]).groupby(table["policy"], sort=False).max()
    sizes = ", ".join(f"{money(results, cost)} under {policy}" for policy, cost in wear[wear >= 0.005].items())
    when = " at the worst setting" if results.manifest["varied"] else ""
    return [f"A bill leaves out the wear of batteries. On an average day{when} that costs {sizes}."] * bool(sizes)


def left_at_the_end(results: Results) -> list[str]:
    """What the costs leave out because the days ended: a battery's charge, and kWh that net metering rolled over."""
    found, when = [], " at the worst setting" if results.manifest["varied"] else ""
    if gives_back(results):
        stored = given_back(results).groupby("policy", sort=False)["stored_mwh"].min()
        if np.ptp(stored.to_numpy()) >= 1e-5:
            sizes = ", ".join(f"{energy(mwh)} under {policy}" for policy, mwh in stored.items())
            found.append(f"The batteries end with different charges{when}, which no cost counts: {sizes}.")
    if is_billed(results) and "banked_kwh" in (table := results.bills()):
        last = table[table["month"] == table["month"].max()].groupby("policy", sort=False)["banked_kwh"].max()
        if sizes := ", ".join(f"{energy(kwh / 1000)} under {policy}" for policy, kwh in last[last >= 0.01].items()):
            found.append(f"The days end before the yearly true-up. No bill has paid for what is rolled over: {sizes}.")
    return found


def unserved(summary: pd.DataFrame) -> list[str]:
    """That the grid shed load, if it did under any policy of this summary."""
    if "unserved_mwh" not in summary or not (shed := summary.groupby("policy", sort=False)["unserved_mwh"].max()).any():
        return []
    sizes = ", ".join(f"{energy(mwh)} under {policy}" for policy, mwh in shed[shed > 0].items())
    when = " at the worst setting" if summary["unserved_mwh"].count() > len(shed) else ""
    return [
        f"The grid cannot serve all load. A day’s unserved energy{when} is {sizes}. System cost counts it at "
        "prices.cap; generation cost and CO2 leave it out, so shedding lowers them."
    ]


def lacks_energy(table: pd.DataFrame) -> bool:
    """Whether any of these policies, or their baseline, left energy undelivered."""
    kwh = table[["short_kwh", "cut_kwh", "carried_kwh", "extra_undelivered_kwh"]].to_numpy(float)
    return bool((np.abs(kwh) >= 0.01).any())


def _needs_cut(kwh_a_day: float, *, varies: bool) -> str:
    """That drivers asked for more than their stays allow."""
    return (
        f"{'Up to ' * varies}{energy(kwh_a_day / 1000)} a day of what drivers ask for is cut, whatever the policy: "
        "their stays are too short at their charging power. It is not counted as short."
    )


def shortfalls(results: Results, table: pd.DataFrame) -> Iterator[str]:
    """The savings that rest on delivering less, and the needs that were cut. Of many nodes, their total."""
    if table.empty:
        yield from _cut_and_carried(results) if results.has("days") else ()
        return
    table = table[table["node"] == table["node"].iloc[-1]]
    at_risk = table[(table["extra_undelivered_kwh"] > 0) & (table["break_even_price"] > 0)]
    worst = at_risk.loc[at_risk.groupby("policy", sort=False)["break_even_price"].idxmin()].to_dict("records")
    for row in worst[:_MOST_NAMED]:
        where = "At its worst setting, " if table["policy"].duplicated().any() else ""
        yield f"{where}{row['policy']} {trade(results, row)}."
    if len(worst) > _MOST_NAMED:
        yield f"{len(worst) - _MOST_NAMED} more policies deliver less than the baseline, as the table shows."
    if (cut_kwh := table["cut_kwh"].max()) >= 0.01:
        yield _needs_cut(cut_kwh, varies=table["cut_kwh"].nunique() > 1)


def trade(results: Results, row: Mapping[Any, Any]) -> str:
    """What a policy delivers beside its baseline, as the rest of a sentence."""
    extra, price = row["extra_undelivered_kwh"], row["break_even_price"]
    if not abs(extra) > 0:
        return f"delivers as much as {row['baseline']}"
    text = f"delivers {energy(abs(extra) / 1000)} a day {'less' if extra > 0 else 'more'} than {row['baseline']}"
    if math.isnan(price):
        return text
    worth = f"{number(price)} {currency(results)}/MWh"
    return f"{text}; its {'saving' if extra > 0 else 'loss'} is gone if that energy is worth {worth}"


def _cut_and_carried(results: Results) -> Iterator[str]:
    """The needs that were cut and the energy still owed, for results that have no saving to show them beside."""
    totals = [daily for (*_, node), daily in daily_series(results) if node == ALL_NODES]
    cut_kwh = max(kwh.cut / len(daily.clearing) for daily in totals for kwh in daily.undelivered.values())
    carried_kwh = max(kwh.carried for daily in totals for kwh in daily.undelivered.values())
    if cut_kwh >= 0.01:
        yield _needs_cut(cut_kwh, varies=len(totals) > 1)
    if carried_kwh >= 0.01:
        owed = "up to " * (len(totals) > 1) + energy(carried_kwh / 1000)
        yield f"Cars that are still parked at the end are owed {owed}."
