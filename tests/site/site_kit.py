"""Small sites, and their logs."""

import itertools

import numpy as np
import pandas as pd
from simulate import write_market

from gridlot.simulator.days import simulate_day
from gridlot.simulator.recording.tables import to_tables

MONDAY = pd.Timestamp("2024-06-03")
_NUMBERS = itertools.count()
TARIFF = {"energy": 0.1, "demand": 12.0, "rates": [{"from": 15, "to": 20, "energy": 0.2}]}


def write_log(path, cars, columns=("arrival", "departure", "energy_kwh", "stated_departure", "stated_energy_kwh")):
    """Times are hours from a Monday's midnight."""
    table = pd.DataFrame(cars, columns=columns[: len(cars[0])], dtype=float)
    for name in table.columns.intersection(["arrival", "departure", "stated_departure", "stated_at"]):
        table[name] = (MONDAY + pd.to_timedelta(table[name], "h")).dt.round("s")
    path = path.with_stem(f"{path.stem}-{next(_NUMBERS)}")  # files are read once for each name
    table.to_csv(path, index=False)
    return str(path)


def write_series(path, name, kw, minutes=60):
    start = pd.date_range(MONDAY, periods=len(kw), freq=f"{minutes}min")
    pd.DataFrame({"interval_start": start, name: kw}).to_csv(path, index=False)
    return str(path)


def commuters(rng, days, each=10, nights=False):
    """Rows of a log, whose drivers state too much."""
    arrival = (24 * np.arange(days)[:, None] + rng.uniform(6, 21 if nights else 12, (days, each))).ravel().round(2)
    stay, kwh = rng.uniform(1, 10, len(arrival)).round(2), rng.uniform(4, 25, len(arrival)).round(2)
    stated = arrival + stay * rng.uniform(0.7, 2, len(stay)), kwh * rng.uniform(0.8, 2.5, len(kwh))
    return np.column_stack([arrival, arrival + stay, kwh, *stated])[arrival.argsort()]


def site(log, fleet=(), minutes=60, consecutive=False, **node):
    return {
        "calendar": {"step_minutes": minutes, "consecutive": consecutive},
        "fleet": {"charger_kw": 7, **dict(fleet)},
        "nodes": {"site": {"sessions": log, "tariff": TARIFF, **node}},
    }


def tables(world, policies, days=None):
    """`steps` with `net_kw` and `ev_kw`, and `days`."""
    records = []
    for day in range(1, (days or world.days_available) + 1):
        carried = records[-1].carried if records else None
        records.append(simulate_day(world, day, policies, solver="curve", carried=carried))
    found = to_tables(records, by_step=True)
    steps = found["steps"].eval("net_kw = 1000 * (fixed_mw + ev_mw + storage_mw - solar_mw)")
    return steps.eval("ev_kw = 1000 * ev_mw"), found["days"]


def random_site(rng, folder, *, discharge):
    """A node on one replayed day, with two kinds of lot behind limits that change by the hour."""

    def limit(low, high):
        return rng.uniform(low, high, 24).round(1).tolist()

    fixed_kw, prices = rng.uniform(5, 25, 24).round(1), rng.uniform(10, 200, 24).round(2)
    market = write_market(folder / "market.csv", fixed_mw=fixed_kw / 1000, da_mw=0.0, rt_price=prices)
    kinds = {
        name: {"lots": int(rng.integers(1, 3)), "arrivals_per_day": int(rng.integers(2, 6)), "limit_kw": limit(3, 30)}
        for name in ("a", "b")[: rng.integers(1, 3)]
    }
    fleet = {"kinds": kinds, "whole_hours": False, "target_charge": 0.7, "shortest_stay": 2, "arrival_sd": 4}
    node = {"market": market, "limit_kw": (fixed_kw + limit(0, rng.choice([12, 40]))).tolist()}
    if rng.random() < 0.5:
        fleet |= {"plugs": 3, "patience_hours": 6}
    if rng.random() < 0.5:
        sun = 60 * np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0)
        node |= {"solar": write_series(folder / "sun.csv", "solar_kw", sun.round(2)), "export_limit_kw": limit(0, 15)}
    if discharge:
        kinds["a"] |= {
            "v2g_share": rng.choice([0.5, 1]),
            "wear_cost": rng.uniform(1, 40),
            "export_limit_kw": limit(0, 20),
        }
        node |= {"export_limit_kw": limit(0, 15), "storage": {"kw": rng.choice([0, 8, 20]), "kwh": 30}}
    return {"calendar": {"step_minutes": int(rng.choice([60, 60, 30]))}, "fleet": fleet, "nodes": {"2": node}}
