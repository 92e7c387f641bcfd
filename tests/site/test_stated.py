"""A site that knows only what its drivers have stated, and what it has seen."""

import json

import numpy as np
import pandas as pd
import pytest
from simulate import NIGHTS, SMALL, WHOLESALE, world
from site_kit import commuters, site, tables, write_log

from gridlot.scenarios import DriverBehaviour, Visits, load_scenario
from gridlot.scenarios.draws import statements
from gridlot.simulator import MarketModel, run

pytestmark = pytest.mark.usefixtures("shared_clearings")

STATED = {"foresight": "stated"}
SETTINGS = {
    "plain": ({}, {}),
    "learning": ({"shortfall_cost": 0.5}, {}),
    "crowded": ({"shortfall_cost": 0.5, "plugs": 6, "patience_hours": 1, "enrolment": 0.7}, {"limit_kw": 16}),
    "two-way": ({"shortfall_cost": 0.5, "v2g_share": 1, "wear_cost": 5}, {"storage": {"kw": 5, "kwh": 10}}),
    "nodal": ({"lots": 500}, {"bus": 2}),
}


def decisions(scenario, policy):
    """Each step's price and plan, with all its later steps, as the step began."""
    model, made = MarketModel(world(scenario).day(1), policy=policy, solver="curve", vehicles=False), []
    while True:
        while model.running:
            model.step()
            price, schedule, *_ = model.aggregators[0].announcement
            made.append((price, model.aggregators[0].outlook.da_mw.sum(), *np.ravel(schedule.plan)))
        if model.day.number == model.day.world.days_available:
            return made
        model = model.next_day()


def changed_alone(setting, policy, change, folder):
    """The decisions on a log, and on the same with a change to one car that comes late on the first day."""
    (fleet, node), cars, made = SETTINGS[setting], commuters(np.random.default_rng(1), 3, 8, nights=True), []
    cars = cars[(cars[:, 0] < 15) | (cars[:, 0] > 24)]
    for number, own in enumerate(change):
        log = write_log(folder / f"{number}.csv", sorted([*cars.tolist(), [23.1, *own, 50, 70]]))
        scenario = site(log, STATED | fleet, consecutive=True, **node)
        made.append(decisions(scenario | ({"market": {"design": "nodal"}} if "bus" in node else {}), policy))
    return [one == other for one, other in zip(*made, strict=True)]


CASES = [
    *((setting, "tariff") for setting in SETTINGS if setting != "nodal"),
    *(("crowded", policy) for policy in ("on-arrival", "adhoc", "forecast")),
    ("nodal", "coordinated"),
]


@pytest.mark.parametrize(("setting", "policy"), CASES)
def test_no_decision_follows_a_true_departure_until_the_car_has_left(setting, policy, tmp_path):
    same = changed_alone(setting, policy, [(33.5, 90), (45, 90)], tmp_path)
    assert all(same[:34])  # the step from 33:00 is planned while the car is still there
    assert not all(same)


@pytest.mark.parametrize(("setting", "policy"), CASES)
def test_no_decision_follows_a_true_energy_until_the_car_is_full(setting, policy, tmp_path):
    same = changed_alone(setting, policy, [(52, 14), (52, 60)], tmp_path)
    assert all(same[:26])  # at 7 kW it cannot be full before 25:06
    assert not all(same)
    assert all(changed_alone(setting, policy, [(26, 30), (26, 60)], tmp_path))  # it leaves before it could be full


def test_those_checks_fail_for_a_lot_that_is_told_the_truth(tmp_path, monkeypatch):
    monkeypatch.setitem(STATED, "foresight", "parked")
    assert not all(changed_alone("plain", "tariff", [(33.5, 90), (45, 90)], tmp_path)[:34])
    assert not all(changed_alone("plain", "tariff", [(26, 3), (26, 60)], tmp_path))


@pytest.mark.parametrize(
    "keys", [{}, NIGHTS | {"calendar.consecutive": True, "fleet.v2g_share": 0.5}], ids=["days", "nights"]
)
def test_drivers_who_tell_the_truth_give_the_loads_of_parked_foresight(keys):
    keys = keys | SMALL | {"fleet.planning": "per-vehicle", "fleet.whole_hours": False, "fleet.chargers": 60}
    policies = [name for name in WHOLESALE if name != "directed"][::2]
    parked = tables(world("paper", keys | {"fleet.foresight": "parked"}), policies, 2)[0]
    stated = tables(world("paper", keys | {"fleet.foresight": "stated", "fleet.statement_error": 0}), policies, 2)[0]
    assert stated["ev_mw"].to_numpy() == pytest.approx(parked["ev_mw"].to_numpy(), abs=1e-4)


def test_without_a_limit_charging_on_arrival_takes_no_notice_of_statements(tmp_path):
    log = write_log(tmp_path / "log.csv", commuters(np.random.default_rng(0), 2))
    full, stated = (tables(world(site(log, fleet, 15)), ["on-arrival"])[0] for fleet in ({}, STATED))
    assert stated["ev_kw"].to_numpy() == pytest.approx(full["ev_kw"].to_numpy(), abs=1e-6)


def loads_kw(folder, cars, **more):
    log = write_log(folder / "log.csv", cars, **more)
    rates = {"energy": 0.2, "rates": [{"from": 14, "to": 24, "energy": 0.1}]}
    return tables(world(site(log, STATED, tariff=rates)), ["tariff"])[0]["ev_kw"][8:18].tolist()


def test_a_car_is_planned_by_its_statement_and_stops_when_it_is_full_or_leaves(tmp_path):
    assert loads_kw(tmp_path, [(8, 13, 10, 18, 21)]) == [0] * 10
    assert loads_kw(tmp_path, [(8, 18, 10, 18, 21)]) == pytest.approx([0, 0, 0, 0, 0, 0, 7, 3, 0, 0])
    assert sum(loads_kw(tmp_path, [(8, 18, 10, 15, 21)])[:6]) == pytest.approx(10)  # it was thought to need 14 by then
    assert loads_kw(tmp_path, [(8, 18, 17, 18, 3)]) == pytest.approx([0, 0, 0, 0, 0, 0, 3, 7, 7, 0])


def test_a_car_is_in_a_hurry_until_its_driver_has_stated_a_departure(tmp_path):
    columns = "arrival", "departure", "energy_kwh", "stated_departure", "stated_energy_kwh", "stated_at"
    silent = loads_kw(tmp_path, [(8, 18, 24, np.nan, np.nan), (20, 21, 1, 21, 1)])
    assert silent == pytest.approx([7, 7, 7, 3, 0, 0, 0, 0, 0, 0])
    late = loads_kw(tmp_path, [(8, 18, 24, 18, 24, 9.5)], columns=columns)
    assert late == pytest.approx([7, 7, 0, 0, 0, 0, 7, 3, 0, 0])


def test_drawn_drivers_err_as_those_of_acn_data_do(data):
    items = json.loads((data / "sessions/acndata_sessions_caltech_2021.json").read_bytes())["_items"]
    real = pd.DataFrame([one | one["userInputs"][0] for one in items if one["userInputs"]])
    late = (pd.to_datetime(real["requestedDeparture"]) - pd.to_datetime(real["disconnectTime"])) / pd.Timedelta("1h")
    ratio = real["kWhRequested"] / real["kWhDelivered"]
    keys = NIGHTS | {"fleet.foresight": "stated", "fleet.arrivals_per_day": 20_000, "calendar.consecutive": True}
    keys |= {"fleet.arrival_charge": [0.97, 0.99], "fleet.chargers": 1}
    prepared = world("paper", keys)
    cars = prepared.lots["2"][0].arrivals(1, prepared.timeline, 1)
    departure, kwh = cars.stated_by(np.inf)
    assert np.isnan(kwh).mean() == pytest.approx(1 - len(real) / len(items), abs=0.01)
    drawn = pd.DataFrame({"late": departure - cars.departure, "ratio": kwh / cars.asked_kwh}).dropna()
    assert (drawn["late"] > 1).mean() == pytest.approx((late > 1).mean(), abs=0.02)
    quantiles = statements.QUANTILES[2:-2]
    assert drawn["late"].quantile(quantiles).to_numpy() == pytest.approx(late.quantile(quantiles).to_numpy(), abs=0.3)
    assert drawn["ratio"].quantile(quantiles).to_numpy() == pytest.approx(
        ratio.quantile(quantiles).to_numpy(), rel=0.06
    )
    assert drawn.corr("spearman").iloc[0, 1] == pytest.approx(late.corr(ratio, "spearman"), abs=0.03)


def test_statements_change_no_true_car():
    full, stated = (
        world("paper", SMALL | {"fleet.foresight": name}).day(2).nodes[0].lots[0].cars for name in ("full", "stated")
    )
    assert all(np.array_equal(vars(full)[name], vars(stated)[name]) for name in ("arrival", "departure", "asked_kwh"))


class Hopeful(DriverBehaviour):
    def visits(self, day, count, rng):
        return Visits([8, 9], [12, 13], 10, declared_departure=[17, 18], stated_energy_kwh=[30, np.nan])


def test_a_plug_in_gives_statements_of_its_own():
    keys = {"fleet.foresight": "stated", "fleet.behaviour": f"{__name__}:Hopeful"}
    cars = run(load_scenario("paper", keys), policy="flat").table("vehicles").query("node == '2'")
    assert cars["stated_departure"].tolist() == [17, 18]
    assert cars["stated_energy_kwh"].tolist() == pytest.approx([30, np.nan], nan_ok=True)
