"""Small scenarios, and a quick way to step them through some days."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridlot.market.policies import POLICIES, find_policy
from gridlot.scenarios import load_scenario
from gridlot.simulator.days import simulate_day
from gridlot.simulator.tables import to_tables
from gridlot.simulator.world import prepare

PAPER = Path(__file__).parent / "paper"
SMALL = {"fleet.spaces": 60, "fleet.chargers": 20, "fleet.lots": 1500}
NIGHTS = {
    "fleet.arrival_mean": 18,
    "fleet.latest_arrival": 23,
    "fleet.departure_mean": 31,
    "fleet.latest_departure": 36,
}
WHOLESALE = [name for name, policy in POLICIES.items() if not policy.bills]
"""The policies that need no tariff."""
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
    paid = hours["price"] * (hours["fixed_mw"] + hours["ev_mw"]) - hours["credit"]
    by_day = hours.assign(paid=paid).groupby(["day", "policy", "node"], sort=False)[["paid", "wholesale_cost"]].sum()
    assert days[["consumer_cost", "effective_cost"]].to_numpy() == pytest.approx(by_day.to_numpy())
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


def write_market(path, **changes):
    """Table 1 with some columns changed."""
    pd.read_csv(PAPER / "table1.csv").assign(**changes).to_csv(path, index=False)
    return str(path)
