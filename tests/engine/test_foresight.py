"""Nothing looks ahead, and drivers who are not known in advance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from simulate import ANNOUNCING, PAPER, SMALL, WHOLESALE, simulate, world, write_cars, write_market

from gridlot.simulator import MarketModel

pytestmark = pytest.mark.usefixtures("shared_clearings")

CARS = pd.read_csv(PAPER / "lot.csv").iloc[:80]
NOW = 9
CHEAP = 0.2
"""A factor on later prices at which waiting pays, so that a lot that knows them has chargers to spare early on."""
CROWD = pd.concat([CARS, pd.DataFrame({"arrival": NOW, "departure": [18] * 30, "energy_kwh": 55})])


def decisions(tmp_path, policy, fleet, later_prices=1.0, cars=CARS, sees="current"):
    folder = tmp_path / str(len(list(tmp_path.iterdir())))
    folder.mkdir()
    market = write_market(
        folder / "day.csv", rt_price=lambda day: day["rt_price"] * np.where(day["hour"] > NOW, later_prices, 1)
    )
    node = {"market": market, "sessions": write_cars(folder / "cars.csv", cars)}
    scenario = {"fleet": {"lots": 1200, "chargers": 24, **fleet}, "nodes": {"2": node}, "operator": {"sees": sees}}
    hours, _ = simulate(world(scenario), [policy])
    return hours[["ev_mw", "price", "credit"]].to_numpy()


def differ(one, other):
    """By more than rounding, which varies with the processor."""
    return not np.allclose(one, other, rtol=0, atol=0.01)


@pytest.mark.parametrize("planning", ["pooled", "per-vehicle"])
@pytest.mark.parametrize("policy", WHOLESALE)
def test_later_prices_change_no_earlier_decision(tmp_path, policy, planning):
    before, after = (decisions(tmp_path, policy, {"planning": planning}, factor) for factor in (1, CHEAP))
    assert (differ if policy == "hindsight" else np.array_equal)(before[:NOW], after[:NOW])
    assert policy in ("flat", "tou", "day-ahead") or differ(before, after)


@pytest.mark.parametrize("policy", ANNOUNCING)
def test_where_prices_are_seen_late_an_hours_own_price_changes_no_decision(tmp_path, policy):
    late, current = (
        [decisions(tmp_path, policy, {}, factor, sees=sees)[: NOW + 1, :2] for factor in (1, 5)]
        for sees in ("previous", "current")
    )
    assert np.array_equal(*late)
    assert policy in ("flat", "tou", "day-ahead") or differ(*current)


@pytest.mark.parametrize("planning", ["pooled", "per-vehicle"])
@pytest.mark.parametrize("policy", [name for name in WHOLESALE if name != "hindsight"])
def test_cars_not_yet_arrived_change_no_earlier_decision(tmp_path, policy, planning):
    fleet = {"planning": planning, "foresight": "parked"}
    before, after = (decisions(tmp_path, policy, fleet, CHEAP, cars) for cars in (CARS, CROWD))
    assert np.array_equal(before[:NOW], after[:NOW])
    assert differ(before, after)


@pytest.mark.parametrize(("policy", "foresight"), [("dynamic", "full"), ("hindsight", "parked")])
def test_where_they_are_known_those_cars_do_change_earlier_decisions(tmp_path, policy, foresight):
    before, after = (decisions(tmp_path, policy, {"foresight": foresight}, CHEAP, cars) for cars in (CARS, CROWD))
    assert after[:NOW, 0].sum() > before[:NOW, 0].sum() + 1, "the early cars should make room for the crowd"


def test_a_true_departure_that_was_not_declared_changes_no_earlier_decision():
    day = world("paper", {**SMALL, "fleet.planning": "per-vehicle", "fleet.foresight": "parked"}).day(1)
    [lot] = day.nodes[0].lots
    early = replace(lot.cars, departure=np.minimum(lot.cars.departure, np.maximum(lot.cars.arrival + 1, NOW + 1)))
    loads = []
    for cars in (lot.cars, early):
        day.nodes[0].lots[0] = replace(lot, cars=cars)
        model = MarketModel(day, solver="curve", vehicles=False)
        model.run_model()
        loads.append([hour.ev_mw for hour in model.aggregators[0].statements])
    assert loads[0][: NOW + 1] == loads[1][: NOW + 1]
    assert differ(*loads)


def totals(**fleet):
    settings = {"planning": "per-vehicle", "chargers": 60, **fleet}
    _, days = simulate(
        world("paper", SMALL | {f"fleet.{key}": value for key, value in settings.items()}), ["dynamic"], range(1, 21)
    )
    assert days["need_kwh"].to_numpy() == pytest.approx((1000 * days["ev_mwh"] + days["short_kwh"]).to_numpy())
    assert days["operator_revenue"].abs().max() < 1e-4
    return days.sum(numeric_only=True)


def test_honest_drivers_at_a_roomy_lot_all_leave_full():
    assert totals(foresight="parked")["cars_short"] == 0


def test_a_safety_margin_trades_cost_against_cars_left_short():
    frontier = [totals(foresight="parked", departure_error_hours=2, safety_margin_hours=hours) for hours in (0, 2, 6)]
    short, cost = ([point[key] for point in frontier] for key in ("cars_short", "effective_cost"))
    assert short[0] > short[1] > short[2]
    assert cost[0] < cost[1] < cost[2]
    assert frontier[0]["need_kwh"] == totals()["need_kwh"], "the same cars come whatever is known of them"
