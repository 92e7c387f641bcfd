"""Each policy's own rule."""

import numpy as np
import pandas as pd
import pytest
from retail_tariff import Midday
from simulate import PAPER, simulate, world, write_cars

from gridlot.market import PlanError
from gridlot.market.forecasts.storage_value import optimal_charge, value_by_level
from gridlot.market.policies import Decision, Policy
from gridlot.simulator import MarketModel

TABLE = pd.read_csv(PAPER / "table1.csv")
FLAT = TABLE["da_price"].mean()


@pytest.fixture
def one_car(tmp_path):
    """Load and price on Table 1's day for 1,000 copies of a car that needs two hours between 12:00 and 21:00."""
    node = {"market": str(PAPER / "table1.csv"), "sessions": write_cars(tmp_path / "car.csv", [(12, 21, 20)])}

    def under(policy, **tariffs):
        hours, _ = simulate(
            world({"fleet": {"lots": 1000, "charger_kw": 10}, "tariffs": tariffs, "nodes": {"2": node}}), [policy]
        )
        hours = hours.set_index("hour")
        return hours.loc[hours["ev_mw"] > 0, "ev_mw"].to_dict(), hours["price"].to_numpy()

    return under


def test_when_each_policy_charges(one_car):
    assert one_car("adhoc")[0] == one_car("flat")[0] == pytest.approx(dict.fromkeys(range(13, 22), 20 / 9))
    assert one_car("on-arrival")[0] == one_car("cpp")[0] == {13: 10, 14: 10}
    assert one_car("tou")[0] == {19: 10, 20: 10}
    assert one_car("tou", peak_hours=[13, 15])[0] == {14: 10, 16: 10}
    assert one_car("cpp", critical_threshold=0.1)[0] == {13: 10, 21: 10}
    assert one_car("hindsight")[0] == one_car("real-time")[0] == {13: 10, 21: 10}


def test_what_each_tariff_charges(one_car):
    assert one_car("flat")[1] == pytest.approx(FLAT)
    assert one_car("flat", flat_markup=-0.01)[1] == pytest.approx(0.99 * FLAT)
    assert one_car("tou")[1] == pytest.approx(np.where(TABLE["hour"].between(13, 18), 1.01, 1) * FLAT)
    assert one_car("cpp", critical_markup=0.5)[1] == pytest.approx(
        np.where(TABLE["rt_price"] > 1.2 * FLAT, 1.5, 1) * FLAT
    )
    assert one_car("real-time")[1] == pytest.approx(TABLE["rt_price"].to_numpy())


def brute_force_values(least, most, room, prices, transition):
    """The expected later cost by regime and by whole units drawn in the first hour, from the plain recursion."""
    units = np.arange(most[-1] + 1)
    value = np.tile(np.where(units == most[-1], 0, 1e9), (len(transition), 1))
    for hour in range(len(room) - 1, 0, -1):
        drawn = units - units[:, None]
        allowed = (drawn >= 0) & (drawn <= room[hour])
        totals = np.where(allowed, prices[hour][..., None, None] * drawn + value[:, None, None, :], 1e9)
        value = transition @ totals.min(axis=3).mean(axis=1)
        value[:, (units < least[hour - 1]) | (units > most[hour - 1])] = 1e9
    return value


def test_the_dynamic_program_matches_the_plain_recursion():
    partial = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        room = rng.integers(6, 14, 5)
        most = np.minimum(np.cumsum(room), [*np.sort(rng.integers(6, 17, 2)), 16, 16, 16])
        least = np.maximum(16 - (room.sum() - np.cumsum(room)), [0, 0, rng.integers(0, 7), 7, 16])
        prices, transition = rng.normal(50, 30, (5, 3, 4)), rng.dirichlet(np.ones(3), 3)
        regime, now = rng.integers(3), rng.normal(35, 15)
        costs = brute_force_values(least, most, room, prices, transition)[regime] + now * np.arange(17)
        drawn = optimal_charge(1.0 * least, 1.0 * most, 1.0 * room, prices, transition, regime, now)
        assert drawn == costs.argmin(), seed
        partial += least[0] < drawn < most[0]
    assert partial > 10


def test_with_discharge_the_dynamic_program_matches_the_plain_recursion():
    levels = np.arange(-8, 9)
    moved = levels - levels[:, None]
    for seed in range(20):
        rng = np.random.default_rng(seed)
        room, back, goal = rng.integers(8, 12, 5), rng.integers(3, 9, 5), rng.integers(0, 5)
        least, most = (
            np.array([-8, -8, -8, goal - room[4], goal]).clip(-8),
            np.array([8, 8, 8, goal + back[4], goal]).clip(max=8),
        )
        prices, transition = rng.uniform(0, 150, (5, 3, 4)), rng.dirichlet(np.ones(3), 3)
        earned, value = (prices - 10) * 0.9, np.tile(np.where(levels == goal, 0, 1e9), (3, 1))
        for hour in range(4, 0, -1):
            paid = np.where(moved > 0, prices[hour][..., None, None], earned[hour][..., None, None]) * moved
            totals = np.where((moved <= room[hour]) & (moved >= -back[hour]), paid + value[:, None, None, :], 1e9)
            value = transition @ totals.min(axis=3).mean(axis=1)
            value[:, (levels < least[hour - 1]) | (levels > most[hour - 1])] = 1e9
        _, worth = value_by_level(1.0 * least, 1.0 * most, 1.0 * room, 1.0 * back, prices, earned, transition)
        assert worth[:, ::8] == pytest.approx(-np.diff(value)), seed


def test_a_load_smaller_than_a_cell_of_the_grid_still_follows_the_price():
    least, most, room = np.array([0.0, 1000]), np.array([1.0, 1000]), np.array([1.0, 2000])
    later = np.full((2, 1, 1), 50.0), np.ones((1, 1)), 0
    assert [optimal_charge(least, most, room, *later, price) for price in (49.0, 51.0)] == [1, 0]


@pytest.mark.parametrize("mu2", [0.25, 2.5])
def test_forecast_beats_dynamic_and_comes_close_to_hindsight(mu2, seeds):
    policies = ["forecast", "dynamic", "flat", "hindsight"]
    _, days = simulate(world("paper", {"mu2": mu2}), policies, days=range(1, seeds(100, of=200) + 1))
    cost = days.pivot_table("effective_cost", "day", "policy", "sum")
    gain = cost["dynamic"] - cost["forecast"]
    assert gain.mean() > 2 * gain.sem()
    assert (cost["flat"] - cost["forecast"]).sum() > 0.93 * (cost["flat"] - cost["hindsight"]).sum()


def test_forecast_announces_a_price_at_which_the_aggregator_agrees():
    model = MarketModel(
        world("paper", {"mu2": 2.5, "fleet.planning": "per-vehicle"}).day(4), policy="forecast", vehicles=False
    )
    while model.running:
        model.step()
        for node in model.aggregators:
            price, curve = node.announcement.price, node.offer.curve
            assert curve.load_at(price + 1e-9) - 1e-6 <= node.ev_mw <= curve.load_at(price - 1e-9) + 1e-6


def test_day_ahead_announces_that_price_and_charges_in_its_cheapest_hours(one_car):
    loads, prices = one_car("day-ahead")
    assert prices == pytest.approx(TABLE["da_price"].to_numpy())
    assert loads == dict.fromkeys(TABLE[TABLE["hour"].between(13, 21)].nsmallest(2, "da_price")["hour"], 10)


def retail(answer):
    class Retail(Policy):
        def decide(self, hour):
            return answer(np.where(np.isin(hour.clock, [14, 17]), 200.0, 300.0), hour)

    return Retail


def test_later_prices_let_the_aggregator_weigh_a_tariff_against_itself(one_car):
    assert one_car(retail(lambda rates, _: Decision(rates[0])))[0] == {20: 10, 21: 10}, "it waits for wholesale prices"
    for later in (slice(None), slice(1, None)):
        tariff = retail(lambda rates, _, later=later: Decision(rates[0], later_prices=rates[later]))
        assert one_car(tariff)[0] == {15: 10, 18: 10}
    assert one_car(retail(lambda rates, _: Decision(rates[0], later_prices=250)))[0] == {15: 10, 18: 10}
    assert one_car(Midday)[0] == {13: 10, 14: 10}


def test_with_an_imposed_load_later_prices_shape_the_rest_of_the_plan():
    tariff = retail(lambda rates, hour: Decision(rates[0], hour.least_mw, later_prices=np.arange(len(rates))))
    model = MarketModel(world("paper", {"fleet.planning": "per-vehicle"}).day(1), policy=tariff, vehicles=False)
    model.step()
    [plan] = model.aggregators[0].announcement.schedule.plan.charge_kwh
    assert plan[20:].sum() == 0 < model.aggregators[0].offer.drawing(0).plan.charge_kwh[0, 20:].sum()


@pytest.mark.parametrize(
    ("later", "fault"), [([1.0] * 5, "has 5 values. Give 24"), (np.nan, "finite"), ("dear", "numbers")]
)
def test_later_prices_that_cannot_be_meant_are_refused(one_car, later, fault):
    with pytest.raises(PlanError, match=f"hour 1, node 2: later_prices.*{fault}"):
        one_car(retail(lambda rates, _: Decision(rates[0], later_prices=later)))
