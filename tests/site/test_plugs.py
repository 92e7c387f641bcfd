"""Plugs that cars hold until they leave, and the queue for them."""

import numpy as np
import pytest
from simulate import SMALL, world
from site_kit import site, tables, write_log
from site_oracles import queue_by_the_minute

from gridlot.agents import ElectricVehicle
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel, run


@pytest.mark.default_seeds(seed=range(6))
@pytest.mark.parametrize("seed", range(40))
def test_the_queue_is_that_of_a_loop_over_the_minutes_across_midnight_too(seed, tmp_path):
    rng = np.random.default_rng(seed)
    came = np.sort(np.append(rng.integers(0, 4 * 48, 40), [0, 4 * 48 - 1])) * 30
    cars = list(zip(came.tolist(), (came + 30 * rng.integers(1, 70, len(came))).tolist(), strict=True))
    plugs, patience = int(rng.integers(0, 7)), int(rng.choice([0, 90, 600, 3000]))
    log = write_log(tmp_path / "log.csv", [(one / 60, other / 60, 5) for one, other in cars])
    days = tables(world(site(log, {"plugs": plugs, "patience_hours": patience / 60}, consecutive=True)), ["adhoc"])[1]

    waits = (np.array(queue_by_the_minute(cars, plugs, patience), float) - came) / 60
    for column, by_car in {
        "cars": np.ones(len(cars)),
        "asked_kwh": np.full(len(cars), 5),
        "cars_turned_away": np.isnan(waits),
        "turned_away_kwh": 5 * np.isnan(waits),
        "cars_waited": waits > 0,
        "wait_hours": np.nan_to_num(waits),
    }.items():
        assert days[column].to_numpy() == pytest.approx(np.bincount(came // 1440, by_car)), column
    assert days["longest_wait_hours"].max() == pytest.approx(np.nan_to_num(waits).max())
    accounted_kwh = 1000 * days["delivered_mwh"].sum() + days["short_kwh"].sum() + days["carried_kwh"].iloc[-1]
    assert accounted_kwh + days["lowered_kwh"].sum() == pytest.approx(5 * len(cars))


def test_a_car_that_waits_charges_from_the_time_it_gets_the_plug(tmp_path):
    log = write_log(tmp_path / "log.csv", [(8, 10.5, 7), (9, 12, 14), (9.5, 18, 7), (12, 13, 7)])
    scenario = load_scenario(site(log, {"plugs": 1, "patience_hours": 2}))
    results = run(scenario, policy="on-arrival")
    cars = results.table("vehicles")
    assert cars[["arrival", "wait_hours", "departure", "delivered_kwh"]].to_numpy() == pytest.approx(
        np.array([[8, 0, 10.5, 7], [9, 1.5, 12, 10.5], [9.5, 2, 11.5, 0], [12, 0, 13, 7]])
    )
    assert cars["turned_away"].tolist() == [False, False, True, False]
    assert 1000 * results.hours["ev_mw"][8:13].to_numpy() == pytest.approx([7, 0, 3.5, 7, 7])
    model, agents = MarketModel(scenario, policy="on-arrival"), set()
    while model.running:
        model.open_step()
        agents |= {car.arrival for car in model.agents if isinstance(car, ElectricVehicle)}
        model.step()
    assert agents == {8, 10.5, 12}


@pytest.mark.usefixtures("shared_clearings")
def test_drawn_cars_are_turned_away_alike_under_every_policy_and_the_market_expects_it():
    keys = SMALL | {"fleet.plugs": 25}
    days = tables(world("nodal", keys), ["flat", "dynamic", "hindsight"], 1)[1]
    assert (days.groupby("node")["cars_turned_away"].nunique() == 1).all()
    assert days["cars_turned_away"].between(1500 * 30, 1500 * 35).all()
    free, queued = (world("nodal", own).day(1).nodes[0].market.outlook for own in (SMALL, keys))
    assert (queued.da_mw - queued.fixed_mw).sum() / (free.da_mw - free.fixed_mw).sum() == pytest.approx(
        25 / 60, abs=0.08
    )


def test_plugs_beyond_the_chargers_get_a_note_and_idle_keys_too(tmp_path):
    log = write_log(tmp_path / "log.csv", [(8, 10, 7)])
    assert any(
        "8 plugs share the power of 2 chargers, 14 kW" in note
        for note in world(site(log, {"plugs": 8, "chargers": 2})).notes
    )
    notes = " ".join(world(site(log, {"patience_hours": 1, "statement_error": 1, "export_limit_kw": 5})).notes)
    for key in "patience_hours", "statement_error", "export_limit_kw":
        assert f"fleet.{key} has no effect" in notes


def test_six_plugs_turn_away_546_of_caltechs_cars(data):
    log = str(data / "checks/acn_caltech_2019-03.csv")
    days = tables(world(site(log, {"plugs": 6, "charger_kw": 6.6}, consecutive=True)), ["on-arrival"])[1]
    assert (days["cars"].sum(), days["cars_turned_away"].sum()) == (954, 546)
    assert days["short_kwh"].sum() == 0
    assert 100 * days["need_kwh"].sum() / days["asked_kwh"].sum() == pytest.approx(45.6, abs=0.06)
