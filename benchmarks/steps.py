"""Short steps on one core, after warm-up, beside ACN-Sim's least-laxity-first at the same step.

    GRIDLOT_TEST_DATA=FOLDER benchmarks/run steps

The folder holds checks/acn_caltech_2019-03.csv. gridlot's times include its tables, and neither side's its files.
"""

import os
from pathlib import Path

import pandas as pd
from acn import least_laxity_first, on_lot
from engine import ONE_LOT, day_seconds
from measuring import seconds
from printing import duration, race, race_table, row, table, times

from gridlot.market.policies import POLICIES
from gridlot.scenarios import load_scenario
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.days import simulate_day
from gridlot.simulator.recording.tables import to_tables

CHARGER_KW = 6.6


def month_of_days(world, policy):
    records = []
    for day in range(1, world.days_available + 1):
        carried = records[-1].carried if records else None
        records.append(simulate_day(world, day, [POLICIES[policy]], solver="curve", carried=carried))
    return to_tables(records)["days"]


def month(log, chargers):
    site = {"sessions": str(log), "tariff": {"energy": 0.1, "demand": 15}}
    fleet = {"chargers": chargers, "charger_kw": CHARGER_KW}
    world = prepare(load_scenario({"calendar": {"step_minutes": 5}, "fleet": fleet, "nodes": {"caltech": site}}))

    stays = pd.read_csv(log)
    start = pd.Timestamp(stays["arrival"][0]).normalize()
    arrival, departure = (
        (pd.to_datetime(stays[name], utc=True) - start) / pd.Timedelta(hours=1) for name in ("arrival", "departure")
    )
    cars = arrival, departure, stays["energy_kwh"], [CHARGER_KW] * len(stays)
    theirs, share = min(least_laxity_first(*cars, chargers * CHARGER_KW, 5) for _ in range(2))
    for policy, target in (("on-arrival", "20"), ("hindsight", ""), ("tariff", "")):
        ours, days = (
            seconds(lambda policy=policy: month_of_days(world, policy), 3 if target else 1),
            month_of_days(world, policy),
        )
        served = (days["need_kwh"].sum() - days["short_kwh"].sum()) / stays["energy_kwh"].sum()
        work = f"Caltech's month under {chargers * CHARGER_KW:g} kW and `{policy}`"
        race(f"{work}; gridlot meets {served:.2%} of the need, and ACN-Sim {share:.2%}", ours, theirs, target)


def lot_day(whole_hours):
    worlds = {
        minutes: prepare(load_scenario(ONE_LOT, {"calendar.step_minutes": minutes, "fleet.whole_hours": whole_hours}))
        for minutes in (60, 15, 5)
    }
    cars = f"1,000 cars that come {'on whole hours' if whole_hours else 'at any time'}"
    taken = {
        minutes: day_seconds(world, days=3, repeats=2 if minutes == 5 else 10) for minutes, world in worlds.items()
    }
    race(f"A day of {cars}", taken[5], on_lot(worlds[5], 5)[0], "100")
    return cars, duration(taken[15]), times(taken[15] / taken[60]), "At most 12"


if __name__ == "__main__":
    if not (data := os.environ.get("GRIDLOT_TEST_DATA")):
        print("Set GRIDLOT_TEST_DATA for Caltech's month.")
    race_table("ACN-Sim")
    for chargers in (5, 3) if data else ():
        month(Path(data, "checks", "acn_caltech_2019-03.csv"), chargers)
    quarter_hours = [lot_day(whole_hours) for whole_hours in (True, False)]
    table("A day in 15-minute steps", "Time", "Times as long as in hours", "Target")
    for cells in quarter_hours:
        row(*cells)
