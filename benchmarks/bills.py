"""How far the policy `tariff` stays from the least bill, which one LP finds with all cars of all months known.

    GRIDLOT_TEST_DATA=FOLDER benchmarks/run bills

The folder holds checks/acn_caltech_2019-03.csv and tariffs/urdb_sce_gs2_tou_b.json. The LP is the tests' own. Energy
that is drawn after the last midnight counts at the tariff's lowest rate, on both sides.
"""

import os
import sys
from pathlib import Path

import numpy as np
from printing import row, table

from gridlot.scenarios import load_scenario
from gridlot.scenarios.basics.cars import Cars
from gridlot.simulator import batch
from gridlot.simulator.assembly.world import prepare

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from bill_oracles import least_bill


def optimum(scenario):
    """The least energy and demand charges, and the lowest rate."""
    world = prepare(scenario)
    timeline, (site,), ((lot,),) = world.timeline, world.nodes, world.lots.values()
    days, per_hour = range(1, timeline.days + 1), timeline.steps_per_hour
    midnights = np.cumsum([0, *(len(timeline.clock(day)) for day in days)])
    cars = Cars.joined([lot.arrivals(scenario.seed, timeline, day).later(midnights[day - 1]) for day in days])
    slots = np.concatenate([site.tariff.slots(timeline.billing_date(day), timeline.clock(day)) for day in days])
    slots = slots.repeat(per_hour // site.tariff.slots_per_hour)
    months = slots // (len(site.tariff.period) // 12)
    price, after = site.tariff.first_rates(slots), (0, int(cars.departure.max() + 1) * per_hour - len(slots))
    times = (np.round(hours * per_hour, 9) for hours in (cars.arrival, cars.departure))
    charges = [
        (np.pad(steps, after), 0, *rate.tiers)
        for month in np.unique(months)
        for rate in site.tariff.demand
        if (steps := rate.slots[slots] & (months == month)).any()
    ]
    lots = [(1, lot.cap_kw, *times, cars.need_kwh, cars.rate_kw)]
    price = np.pad(price, after, "minimum")
    return least_bill(lots, 0 * price, price, charges, 1 / per_hour)[1], price.min()


def compare(name, scenario):
    charges, lowest = optimum(load_scenario(scenario))
    for foresight in ("full", "parked"):
        own = load_scenario(scenario, {"fleet.foresight": foresight})
        for policy, months in batch(own, workers=1).bills().groupby("policy", sort=False):
            bill = months["bill"].sum() + lowest * months["carried_kwh"].iloc[-1]
            least = charges + months["fixed_charge"].sum()
            figures = f"{bill:,.2f}", f"{least:,.2f}", f"{100 * (bill / least - 1):.3f}"
            row(name, f"`{policy}`", f"`{foresight}`", *figures, f"{months['short_kwh'].sum():.0f}")


if __name__ == "__main__":
    table("Site", "Policy", "`fleet.foresight`", "Bills, $", "The LP's, $", "Above the LP, %", "Cars lack, kWh")
    compare("`depot`", "depot")
    if data := os.environ.get("GRIDLOT_TEST_DATA"):
        site = {
            "sessions": Path(data, "checks/acn_caltech_2019-03.csv"),
            "tariff": Path(data, "tariffs/urdb_sce_gs2_tou_b.json"),
        }
        compare("Caltech", {"calendar": {"step_minutes": 15}, "fleet": {"charger_kw": 6.6}, "nodes": {"site": site}})
