"""A site's month with plugs and a limit beside ACN-Sim, on one core after warm-up; and the taper beside its battery.

    GRIDLOT_TEST_DATA=FOLDER benchmarks/run physical_site

The folder holds checks/acn_caltech_2019-03.csv. ACN-Sim is handed only the cars that get a plug, so it spends no time
on the queue. gridlot's times include the queue and its tables, and neither side's its files.
"""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from acn import VOLTS, least_laxity_first
from measuring import seconds
from printing import race, race_table, row, table
from steps import CHARGER_KW, month_of_days

from gridlot.market.site.chargers import Taper
from gridlot.market.site.plugs import through_queue
from gridlot.scenarios import Visits, load_scenario
from gridlot.scenarios.draws.drivers import cars_from
from gridlot.simulator.assembly.world import prepare

PLUGS, LIMIT_KW, MINUTES = 28, 30, 5
BATTERIES = 300
STATED = {"fleet.foresight": "stated", "fleet.statement_error": 1}
CASES = {
    "`on-arrival`, with the limit on the lot": ("on-arrival", {"fleet.limit_kw": LIMIT_KW}, "20"),
    "`on-arrival`, with the limit on the node": ("on-arrival", {"nodes.site.limit_kw": LIMIT_KW}, "20"),
    "`tariff`": ("tariff", {"nodes.site.limit_kw": LIMIT_KW}, ""),
    "`on-arrival` on stated values": ("on-arrival", STATED | {"nodes.site.limit_kw": LIMIT_KW}, ""),
    "`tariff` on stated values, with a shortfall cost": (
        "tariff",
        STATED | {"nodes.site.limit_kw": LIMIT_KW, "fleet.shortfall_cost": 0.5},
        "",
    ),
}


def month(log):
    site = {"sessions": str(log), "tariff": {"energy": 0.1, "demand": 15}}
    fleet = {"plugs": PLUGS, "charger_kw": CHARGER_KW}
    scenario = {"calendar": {"step_minutes": MINUTES, "consecutive": True}, "fleet": fleet, "nodes": {"site": site}}
    stays = pd.read_csv(log)
    start = pd.Timestamp(stays["arrival"][0]).normalize()
    arrival, departure = (
        ((pd.to_datetime(stays[name], utc=True) - start) / pd.Timedelta(hours=1)).to_numpy()
        for name in ("arrival", "departure")
    )
    cars = cars_from(Visits(0 * arrival, departure, stays["energy_kwh"]), CHARGER_KW, "log")
    cars = through_queue(replace(cars, arrival=arrival), load_scenario(scenario).fleet)
    cars = cars.take(~cars.turned_away)
    served = cars.arrival, cars.departure, cars.asked_kwh, cars.rate_kw
    theirs, share = min(least_laxity_first(*served, LIMIT_KW, MINUTES) for _ in range(2))
    share *= cars.asked_kwh.sum() / stays["energy_kwh"].sum()
    for name, (policy, keys, target) in CASES.items():
        world = prepare(load_scenario(scenario, keys))
        ours, days = (
            seconds(lambda world=world, policy=policy: month_of_days(world, policy), 5 if target else 1),
            month_of_days(world, policy),
        )
        met = (days["need_kwh"].sum() - days["short_kwh"].sum()) / days["asked_kwh"].sum()
        race(f"{name}; gridlot meets {met:.2%} of the need, and ACN-Sim {share:.2%}", ours, theirs, target)


def taper():
    """The widest gap in any step's energy, over batteries that are charged at random powers."""
    warnings.simplefilter("ignore")
    from acnportal.acnsim import Linear2StageBattery

    rng, gap, tapering = np.random.default_rng(0), 0.0, 0
    for _ in range(BATTERIES):
        (capacity, first, most_kw, knee), minutes = (
            rng.uniform([10, 0, 3, 0.5], [100, 0.9, 22, 0.95]),
            rng.choice([5, 15, 60]),
        )
        theirs, lacks = Linear2StageBattery(capacity, first * capacity, most_kw, 0, knee), (1 - first) * capacity
        ours = Taper(np.array([most_kw * minutes / 60 / ((1 - knee) * capacity)]), np.zeros(1))
        for kw in rng.uniform(0.1, 1, 600 // minutes) * most_kw:
            kwh = ours.drawn(np.array([kw * minutes / 60]), np.ones(1), np.array([lacks])).item()
            gap = max(gap, abs(kwh - theirs.charge(1000 * kw / VOLTS, VOLTS, minutes) * VOLTS / 1000 * minutes / 60))
            lacks, tapering = lacks - kwh, tapering + (kwh < 0.99 * kw * minutes / 60)
    table("Random batteries", "Steps in which they taper", "Widest gap from ACN-Sim's two-stage battery, kWh")
    row(str(BATTERIES), f"{tapering:,}", f"{gap:.0e}")


if __name__ == "__main__":
    if data := os.environ.get("GRIDLOT_TEST_DATA"):
        race_table("ACN-Sim")
        month(Path(data, "checks", "acn_caltech_2019-03.csv"))
    else:
        print("Set GRIDLOT_TEST_DATA for Caltech's month.")
    taper()
