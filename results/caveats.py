"""What could undo a saving, in sentences that the terminal and the report share."""

from typing import Any

import numpy as np
import pandas as pd

from .compared import foreseeing, with_generation_cost
from .phrases import count, energy, is_site, money, number
from .statistics import BILL, SYSTEM, given_back, gives_back, is_billed, is_nodal, is_whole_month, leading, savings
from .statistics.comparing import completed
from .store import Results
from .undelivered import lacks_energy

FEW_DAYS = 300
"""With fewer days than this, a sample often lacks the rarest spikes, and its plain interval is then too narrow."""
FEW_SHARP_DAYS = 100
"""The same, once the known luck of the prices is taken out."""

BY_MONTH = (
    "The bills are exact for these days. The interval of their saving is about other months like these, so it counts "
    "months: a few give a wide one, and one gives none."
)

_ONE_CLEARING = (
    "All days share one day-ahead clearing. Another could move the savings by far more than their intervals show. "
    "Set day_ahead.clearings = 30 to take that in."
)
_ONE_DRAW_OF_CARS = (
    "All days share one day-ahead clearing, so the market expects the same draw of cars on all days. The intervals "
    "leave out how much other draws differ. Set day_ahead.clearings = 30 to take that in."
)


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
    policies, seers = results.manifest["policies"], foreseeing(results)
    held = settings_of(results, "calendar", "step_minutes", 60) == [60]
    text = f"Policies could see each {'hour’s ' * held}real-time price {seen}, and knew {known}."
    if is_site(results):
        text = f"Policies knew the tariff’s rates and {known}."
    if "tariff" in policies:
        text += " tariff knew the month’s peaks so far, and expected any other load to follow its recent mean."
    if is_nodal(results):
        text += " The price that they saw was that of the day-ahead charging; what they then drew moved it."
        text += " coordinated also knew the grid, and every node’s cars." * ("coordinated" in policies)
    if seers:
        text += f" All prices and cars were known to {', '.join(seers)}."
    if is_nodal(results) and "hindsight" in policies:
        text += " hindsight minimises system cost, and can be beaten in any other measure."
    if len(table) and table["short_kwh"].notna().all() and not lacks_energy(table):
        text += " Every car got all the energy that it asked for."
    return text


def interval_heading(table: pd.DataFrame) -> str:
    """The heading of a table's intervals. It may break at its new line."""
    return "95 % interval for\none clearing" if one_clearing(table) else "95 %\ninterval"


def one_clearing(table: pd.DataFrame) -> bool:
    """Whether any interval of a savings table leaves out how much day-ahead clearings differ."""
    return bool((table["clearings"] == 1).any())


def cautions(results: Results, table: pd.DataFrame) -> list[str]:
    """Why the savings in this table deserve less trust than their intervals suggest."""
    if table.empty or table["days"].max() < 2:
        return []
    if leading(results) == BILL:
        return [BY_MONTH]
    found = [_ONE_DRAW_OF_CARS if is_nodal(results) else _ONE_CLEARING] * one_clearing(table)
    return [*found, *few_days(table), *dominant_days(table), *_blurred(table)]


def few_days(table: pd.DataFrame) -> list[str]:
    """That the days are too few to have met the rare spikes, if they are."""
    few = FEW_SHARP_DAYS if without_luck(table).any() else FEW_DAYS
    text = f"With fewer than {few} days the intervals are rough: rare spikes may not have come up yet."
    return [text] * bool(table["days"].max() < few)


def dominant_days(table: pd.DataFrame) -> list[str]:
    """That a few days carry much of a mean saving, if they do."""
    found = []
    if len(dominated := table[table["expected_dominated"]]):
        worst = dominated.sort_values("expected_top_share").iloc[-1]
        few = max(1, worst["days"] // 100)
        found.append(
            f"A few days dominate the mean saving of {', '.join(dominated['policy'].unique())}: {few:,} of "
            f"{worst['days']:,} days {'carries' if few == 1 else 'carry'} up to {worst['expected_top_share']:.0%} of "
            "it. Compare the median, or run more days."
        )
    return found


def _blurred(table: pd.DataFrame) -> list[str]:
    found = []
    plain, expected = (table[f"{of}saving_high"] - table[f"{of}saving_low"] for of in ("", "expected_"))
    if len(blurred := table[(expected > 2 * plain) & (table["days"] >= 30)]):
        found.append(
            f"For {', '.join(blurred['policy'].unique())} the plain mean is the sharper estimate. Both are valid. "
            'A plug-in that ignores the hour’s price should declare knows = "past".'
        )
    return found


def part_months(table: pd.DataFrame) -> list[str]:
    """That a table of bills has months of which only some days were simulated, if it has."""
    part = table[~is_whole_month(table)].drop_duplicates("month")
    named = ", ".join(
        f"{month} ({count(days, 'day')})" for month, days in zip(part["month"][:4], part["days"], strict=False)
    )
    text = f"A part of a month pays its demand and monthly charges in full: {named}. That raises any figure per day."
    return [text] * bool(named)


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


def drawn_shocks(results: Results, table: pd.DataFrame) -> list[str]:
    """That much of a saving in system cost is none in generation cost. `table` is of one policy, for all nodes."""
    if leading(results) != SYSTEM or not next(results.parts("hours", ["price_shock"])).any(axis=None):
        return []
    saved, generation = with_generation_cost(results, table)[["expected_saving", "generation_saving"]].mean()
    if not (saved > 0 and generation < 0.75 * saved):
        return []
    where, policy = " over all settings" * bool(results.manifest["varied"]), table["policy"].iloc[0]
    part = f"{1 - generation / saved:.0%}".replace("%", " %") if generation > 0 else "All"
    return [
        f"{part} of what {policy} saves{where} comes from price shocks that gridlot draws at random, and that no "
        f"generator pays for. Generation cost {'falls' if generation > 0 else 'rises'} by "
        f"{money(results, abs(generation))} a day, where system cost falls by {money(results, saved)}."
    ]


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
