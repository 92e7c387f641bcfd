"""Small scenarios, and a quick way to step them through some days."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridlot.market.policies import POLICIES, find_policy
from gridlot.scenarios import load_scenario
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.days import simulate_day
from gridlot.simulator.recording.tables import to_tables

PAPER = Path(__file__).parent / "paper"
SMALL = {"fleet.arrivals_per_day": 60, "fleet.chargers": 20, "fleet.lots": 1500}
NIGHTS = {
    "fleet.arrival_mean": 18,
    "fleet.latest_arrival": 23,
    "fleet.departure_mean": 31,
    "fleet.latest_departure": 36,
}
WHOLESALE = [name for name, policy in POLICIES.items() if not policy.bills]
"""The policies that need no tariff."""
ANNOUNCING = [name for name in WHOLESALE if name not in ("hindsight", "bids")]
"""Those of them that set a step's load by what they can know before it. `test_bids.py` holds the curves to that."""
NET_MW = "fixed_mw + ev_mw + storage_mw - solar_mw"
_cache = {}


def world(scenario="paper", overrides=None):
    return prepare(load_scenario(scenario, overrides), _cache)


def simulate(world, policies, days=(1,), solver="curve"):
    """The hours and days tables."""
    records, carried = [], None
    for day in days:
        records.append(simulate_day(world, day, [*map(find_policy, policies)], solver=solver, carried=carried))
        carried = records[-1].carried
    tables = to_tables(records)
    return tables["hours"], tables["days"]


def assert_balanced(hours, days):
    """What cars came needing, and were owed from yesterday, is delivered, short, or owed tomorrow."""
    owed_before = days.groupby(["node", "policy"])["carried_kwh"].shift(fill_value=0)
    accounted = 1000 * days["delivered_mwh"] + days["short_kwh"] + days["carried_kwh"]
    assert (days["need_kwh"] + owed_before).to_numpy() == pytest.approx(accounted.to_numpy(), abs=0.5)
    paid = hours["price"] * hours.eval(NET_MW) - hours["credit"]
    by_day = hours.assign(paid=paid).groupby(["day", "policy", "node"], sort=False)[["paid", "wholesale_cost"]].sum()
    without_wear = days[["consumer_cost", "effective_cost"]].sub(days["wear_cost"], axis=0)
    assert without_wear.to_numpy() == pytest.approx(by_day.to_numpy(), abs=1e-5, rel=1e-6)
    neutral = days[~days["policy"].isin(["flat", "tou", "cpp", "day-ahead", "real-time", "tariff", "midday"])]
    assert neutral["operator_revenue"].abs().max() < 1e-4


def covering_mixes(features, seed=0, chance=0.6):
    """Random sets of features, until every two have met."""
    rng, unmet, mixes = np.random.default_rng(seed), set(combinations(features, 2)), []
    while unmet:
        mix = [name for name in features if rng.random() < chance]
        if unmet & set(combinations(mix, 2)):
            unmet -= set(combinations(mix, 2))
            mixes.append(mix)
    return mixes


def write_cars(path, cars):
    pd.DataFrame(cars, columns=["arrival", "departure", "energy_kwh"]).to_csv(path, index=False)
    return str(path)


def write_pvwatts(path, size_kw=4):
    """A year in the layout of a PVWatts export, and its output in W by day and hour. Clouds differ by day."""
    days, hour = pd.date_range("2017-01-01", "2017-12-31"), np.arange(24)
    clear = 800 * size_kw * np.maximum(np.sin((hour - 6) * np.pi / 12), 0)
    watts = (np.random.default_rng(0).uniform(0.2, 1, (365, 1)) * clear).round(3)
    table = pd.DataFrame({"Month": days.month.repeat(24), "Day": days.day.repeat(24), "Hour": np.tile(hour, 365)})
    table["Beam Irradiance (W/m^2)"], table["DC Array Output (W)"] = watts.ravel() / 4, watts.ravel() * 1.04
    table["AC System Output (W)"] = watts.ravel()
    title = f"PVWatts: Hourly PV Performance Data,,,,,\nDC System Size (kW):,{size_kw},,,,\n,,,,,\n"
    path.write_text(title + table.to_csv(index=False, lineterminator="\n") + "Totals, , ,1,2,3\n")
    return str(path), watts


def write_market(path, **changes):
    """Table 1 with some columns changed."""
    pd.read_csv(PAPER / "table1.csv").assign(**changes).to_csv(path, index=False)
    return str(path)
