"""Drivers who may stay out: who does, how their cars charge, what the market expects, and who pays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from driver_behaviour import Cautious, Shoppers
from oracles import per_car_lp, plugged, sessions_of
from pricing_policy import Threshold
from retail_tariff import Midday
from simulate import (
    NIGHTS,
    SMALL,
    WHOLESALE,
    assert_balanced,
    covering_mixes,
    simulate,
    world,
    write_cars,
    write_market,
    write_pvwatts,
)
from two_way_oracles import Fleet, program, random_prices, solved

from gridlot.agents import ElectricVehicle
from gridlot.market.flexibility.interface import Sessions
from gridlot.market.flexibility.round_trip import RoundTrip
from gridlot.market.flexibility.single_car import costs_alone
from gridlot.market.policies import Decision, Policy, TimeOfUse
from gridlot.scenarios import DriverBehaviour, InputError, load_scenario
from gridlot.simulator import MarketModel, batch, run

pytestmark = pytest.mark.usefixtures("shared_clearings")

EACH_CAR = SMALL | {"fleet.planning": "per-vehicle"}
FEATURES = {
    "nodal": {"market.design": "nodal"},
    "parked": {"fleet.foresight": "parked", "fleet.departure_error_hours": 1, "fleet.safety_margin_hours": 0.5},
    "nights": NIGHTS | {"calendar.consecutive": True},
    "pooled": {"fleet.planning": "pooled"},
    "two-way": {"fleet.v2g_share": 0.6, "fleet.wear_cost": 3},
    "half-hours": {"calendar.step_minutes": 30, "fleet.whole_hours": False},
    "late prices": {"operator.sees": "previous"},
    "battery": {"nodes.2.storage": {"mw": 50, "mwh": 100}},
    "tariff": {"nodes.3.tariff": {"energy": 0.1, "demand": 9, "rates": [{"from": 7, "to": 20, "energy": 0.2}]}},
    "solar": {},
    "commitment": {"market.design": "nodal", "market.commitment": "relaxed", "network.units": "scarcity"},
}
MIXES = covering_mixes(FEATURES, chance=0.5)


def mixed(number, folder):
    """The keys of a mix, and a third of the policies that can run in it."""
    mix = MIXES[number]
    keys = EACH_CAR | {"fleet.arrivals_per_day": 24, "fleet.chargers": 7}
    keys |= {key: value for name in mix for key, value in FEATURES[name].items()}
    if "two-way" in mix and "pooled" in mix:  # no node can have both
        keys |= {"fleet.planning": "per-vehicle", "nodes.3.fleet": {"planning": "pooled", "v2g_share": 0}}
    if "solar" in mix:
        keys |= {"nodes.2.solar": write_pvwatts(folder / "sun.csv")[0], "nodes.2.solar_mw": 50}
    return keys, [*WHOLESALE[number % 3 :: 3], *["tariff"] * ("tariff" in mix)]


@pytest.mark.default_seeds(number=[0, 2])
@pytest.mark.parametrize("number", range(len(MIXES)))
def test_with_nobody_enrolled_every_policy_has_the_loads_of_on_arrival(number, tmp_path):
    keys, policies = mixed(number, tmp_path)
    expected, fared = simulate(world("paper", keys), ["on-arrival"], days=(1, 2))
    hours, days = simulate(world("paper", keys | {"fleet.enrolment": 0}), policies, days=(1, 2))
    assert not days["cars_enrolled"].any()
    assert hours["unenrolled_mw"].to_numpy() == pytest.approx(hours["ev_mw"].to_numpy(), abs=1e-9)
    for policy in policies:
        loads, counts = hours[hours["policy"] == policy], days[days["policy"] == policy]
        assert loads["ev_mw"].to_numpy() == pytest.approx(expected["ev_mw"].to_numpy(), abs=1e-6), policy
        assert counts["asked_kwh"].tolist() == fared["asked_kwh"].tolist()


@pytest.mark.default_seeds(number=range(4, 7))
@pytest.mark.parametrize("number", range(len(MIXES)))
def test_energy_and_money_balance_and_limits_hold_in_any_mix_of_features(number, tmp_path):
    keys, policies = mixed(number, tmp_path)
    keys |= {"fleet.enrolment": 0.7, "fleet.reluctance": 0.3 * (number % 2), "tariffs.incentive": 0.2}
    results = batch(load_scenario("paper", keys | {"tariffs.peak_markup": 1}), 2, policies=policies)
    hours, days = results.hours, results.days
    assert_balanced(hours, days)
    steps = results.steps if "calendar.step_minutes" in keys else hours
    assert steps.eval("ev_mw + discharge_mw").max() <= 1500 * 7 * 11.5 / 1000 + 1e-6
    assert 0 < days["cars_enrolled"].sum() < days["cars"].sum()
    assert days["incentive_cost"].to_numpy() == pytest.approx(0.2 * days["cars_enrolled"].to_numpy())
    paid = days.eval("enrolled_cost + unenrolled_cost + others_cost - operator_revenue")
    assert paid.to_numpy() == pytest.approx(days["effective_cost"].to_numpy())
    flat_price = hours.groupby(["day", "policy", "node"], sort=False)["da_price"].mean().to_numpy()
    assert days["unenrolled_cost"].to_numpy() == pytest.approx(flat_price * days["unenrolled_mwh"].to_numpy())
    if not number % 2:  # the same drivers stay out under every policy, and no policy moves their cars
        assert steps.groupby(["day", "node", steps.get("step", "hour")])["unenrolled_mw"].agg(np.ptp).max() < 1e-6


def first_lot(keys, policy="dynamic", scenario="paper"):
    return MarketModel(world(scenario, keys).day(1), policy=policy, solver="curve", vehicles=False).lots[0]


def test_raising_enrolment_or_the_reward_only_adds_drivers_and_the_cars_stay_the_same():
    def enrolled(**keys):
        lot = first_lot({"fleet.arrivals_per_day": 4000} | keys, "flat")
        assert np.array_equal(lot.cars.asked_kwh, first_lot({"fleet.arrivals_per_day": 4000}).cars.asked_kwh)
        return lot.enrolled

    few, more = (enrolled(**{"fleet.enrolment": share}) for share in (0.3, 0.6))
    poor, rich = (enrolled(**{"fleet.enrolment": 0.6, "fleet.reluctance": 2, "tariffs.incentive": x}) for x in (1, 3))
    assert not (few & ~more).any()
    assert not (poor & ~rich).any()
    assert not (rich & ~more).any()
    shares = [0.3, 0.6, 0.6 * (1 - np.exp(-1 / 2)), 0.6 * (1 - np.exp(-3 / 2))]
    assert [one.mean() for one in (few, more, poor, rich)] == pytest.approx(shares, abs=0.025)


@pytest.mark.parametrize("minutes", [60, 30])
def test_a_cars_reward_is_what_a_plain_lp_saves_it(minutes, seeds):
    keys = {"calendar.step_minutes": minutes, "fleet.whole_hours": False, "fleet.arrivals_per_day": 4}
    prepared, discharged = world("nodal", keys | {"fleet.v2g_share": 0.5}), 0
    for number in range(1, seeds(4, of=60)):
        day = prepared.day(number)
        cars, steps = day.nodes[0].lots[0].cars, day.steps
        prices, every = random_prices(np.random.default_rng(number), steps.horizon), sessions_of(cars, steps)
        found = costs_alone(cars, steps, prices, RoundTrip(0.9**2, 10.0))
        one_way = costs_alone(replace(cars, spare_kwh=np.nan * cars.arrival), steps, prices, RoundTrip(0.9**2, 10.0))
        discharged += (found.least < one_way.least - 0.01).sum()
        for car in range(len(cars)):
            own = Sessions(*(values[car : car + 1] for values in every[:4]), 0)
            at_once = np.diff(np.minimum((own.rate_kwh * plugged(own, len(prices))).cumsum(), own.owed_kwh), prepend=0)
            lp = program(Fleet(own, cars.spare_kwh[car : car + 1], 1e6, len(prices), 0.9, 10.0), prices)
            least = solved(lp, prices @ lp.load + lp.wear, 0.9 * own.owed_kwh[0]).fun
            assert (found.on_arrival[car], found.least[car]) == pytest.approx(
                (prices @ at_once / 1000, least / 1000), abs=1e-6
            )
    assert discharged


def test_a_larger_peak_markup_enrols_more_drivers_and_moves_more_load():
    keys = EACH_CAR | {"fleet.reluctance": 1, "fleet.chargers": 60, "tariffs.peak_hours": [6, 7, 8, 9, 10]}
    found = [simulate(world("paper", keys | {"tariffs.peak_markup": x}), ["tou"]) for x in (0.01, 0.5, 2)]
    enrolled = [days["cars_enrolled"].sum() / days["cars"].sum() for _, days in found]
    in_peak = [hours.loc[hours["hour"].between(6, 10), "ev_mw"].sum() for hours, _ in found]
    assert enrolled[0] < 0.1 < 0.5 < enrolled[1] < enrolled[2]
    assert in_peak[0] > 2 * in_peak[1] > 4 * in_peak[2]


@pytest.mark.parametrize("seed", range(4))
def test_the_enrolled_cars_get_the_least_cost_of_a_plain_lp_in_the_room_that_the_others_leave(seed):
    keys = EACH_CAR | {"seed": seed, "fleet.enrolment": 0.5, "fleet.chargers": 14 + 2 * seed}
    model = MarketModel(world("paper", keys | {"fleet.whole_hours": bool(seed % 2)}).day(1), policy="hindsight")
    model.run_model()
    node = model.aggregators[0]
    lot, prices = node.lots[0], node.market.rt_price
    others_kw, enrolled_kw = np.array([(s.unenrolled_mw, s.ev_mw - s.unenrolled_mw) for s in node.statements]).T / 1.5
    others, enrolled = (sessions_of(lot.cars.take(lot.enrolled == side), model.day.steps) for side in (False, True))
    earliest = per_car_lp(others, lot.cap_kw, np.arange(24.0))
    assert (others_kw.sum(), np.arange(24) @ others_kw) == pytest.approx(earliest)
    assert others_kw.max() == pytest.approx(lot.cap_kw) or seed > 1
    assert (enrolled_kw.sum(), prices @ enrolled_kw) == pytest.approx(
        per_car_lp(enrolled, lot.cap_kw - others_kw, prices)
    )


class ByName(DriverBehaviour):
    def accepts(self, rewards):
        return rewards.energy_kwh > 15


def two_cars(tmp_path, **keys):
    """Both could charge at 10 kW from 8:00 to 12:00, and only the one that asks for 20 kWh accepts."""
    price = np.where(np.arange(24) == 8, 330.0, 90.0)  # its mean is 100
    changes = {"da_price": price, "rt_price": price, "rt_low": price, "rt_high": price, "da_mw": 0, "fixed_mw": 90}
    node = {
        "market": write_market(tmp_path / "day.csv", **changes),
        "sessions": write_cars(tmp_path / "cars.csv", [(8, 12, 10), (8, 12, 20)]),
    }
    fleet = {"lots": 1000, "chargers": 2, "charger_kw": 10, "behaviour": ByName}
    return load_scenario({"nodes": {"2": node}, "fleet": fleet, "tariffs": {"incentive": 0.5}}, keys)


def test_who_pays_is_what_a_pencil_gives(tmp_path):
    days = batch(two_cars(tmp_path), 1, policies=["day-ahead", "hindsight"]).days.set_index("policy")
    fixed, uncovered, incentive = 90 * 24 * 100, 10 * (330 - 100), 1000 * 0.5
    shared = {"cars_enrolled": 1000, "unenrolled_cost": 10 * 100, "enrolled_cost": 20 * 90 - incentive}
    shared |= {"enrolled_saving": 20 * 10 + incentive, "effective_cost": fixed + 10 * 330 + 20 * 90}
    shared |= {"unenrolled_mwh": 10, "enrolled_asked_kwh": 20_000, "enrolled_lacking_kwh": 0}
    for policy, expected in {
        "day-ahead": shared | {"others_cost": fixed, "operator_revenue": -uncovered - incentive},
        "hindsight": shared | {"others_cost": fixed + uncovered + incentive, "operator_revenue": 0},
    }.items():
        assert days.loc[policy, list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)


def test_a_plug_in_is_shown_the_rewards_that_a_pencil_gives(tmp_path):
    shown = []

    class Curious(DriverBehaviour):
        def accepts(self, rewards):
            shown.append(rewards)
            return True

    MarketModel(two_cars(tmp_path, **{"fleet.behaviour": Curious}), policy="day-ahead")
    assert shown[-1].reward == pytest.approx([0.5 + 10 * (0.33 - 0.09)] * 2)
    assert shown[-1].bill_saving == pytest.approx([0.5 + 10 * (0.1 - 0.09), 0.5 + 20 * (0.1 - 0.09)])


def test_drivers_who_plug_in_after_tomorrows_market_has_cleared_weigh_its_prices(tmp_path):
    start = pd.date_range("2024-01-01", periods=24 * 31, freq="h")
    price = np.where((start.day == 30) & (start.hour == 2), 20.0, 50.0)  # only tomorrow has a cheap hour
    pd.DataFrame({"interval_start": start, "price": price}).to_csv(tmp_path / "prices.csv", index=False)
    node = dict.fromkeys(("day_ahead_prices", "real_time_prices"), tmp_path / "prices.csv")
    node["sessions"] = write_cars(tmp_path / "cars.csv", [(12, 30, 10), (14, 30, 10)])
    keys = {"calendar.consecutive": True, "fleet.reluctance": 1e-3}
    assert first_lot(keys, "day-ahead", {"nodes": {"2": node}}).enrolled[:2].tolist() == [False, True]
    # A lot that forecasts its cars must not learn tomorrow's prices from the answers that it expects.
    lot = first_lot(
        keys | {"fleet.foresight": "parked"},
        "day-ahead",
        {"nodes": {"2": node | {"sessions": {"file": node["sessions"], "mode": "resample"}}}},
    )
    assert lot.enrolled.any()
    assert not len(lot.offer(0).sessions.arrival)


def test_a_plug_in_that_posts_no_prices_of_its_own_gets_a_note():
    class Steeper(TimeOfUse):
        peak_markup = 3.0

    policies = [Threshold, Midday, Steeper, *WHOLESALE[3:]]
    notes = batch(load_scenario("paper", SMALL | {"fleet.reluctance": 1}), 1, policies=policies).manifest["notes"]
    assert [note.split(".")[0] for note in notes] == ["Drivers weigh threshold by the day-ahead prices"]


def test_a_car_that_stays_out_comes_first_and_an_enrolled_one_goes_short(tmp_path):
    scenario = two_cars(tmp_path, **{"fleet.chargers": 1, "fleet.charger_kw": 6})
    results = run(scenario, policy="on-arrival")
    cars = results.table("vehicles")
    assert cars["enrolled"].tolist() == [False, True]
    assert cars["short_kwh"].tolist() == pytest.approx([0, 6])
    assert results.hours["unenrolled_mw"][8:12].tolist() == pytest.approx([6, 4, 0, 0])
    assert results.days["enrolled_lacking_kwh"].item() == pytest.approx(6000)
    assert not any("no effect" in note for note in results.manifest["notes"])


def test_at_a_site_the_owner_bears_what_the_flat_price_leaves_of_the_bill():
    days = batch(load_scenario("depot", {"fleet.enrolment": 0}), 3, policies=["tariff"]).days
    assert not days["enrolled_cost"].any()
    assert days.eval("unenrolled_cost + others_cost").to_numpy() == pytest.approx(days["bill"].to_numpy())


def test_a_vehicle_shows_its_drivers_answer_which_holds_overnight():
    keys = SMALL | {"fleet.reluctance": 0.5, "fleet.v2g_share": 1, "fleet.wear_cost": 0, "mu2": 2.5}
    model = MarketModel("overnight", policy="real-time", solver="curve", **keys)
    model.run_model()
    tonight = [(car.enrolled, car.make, round(car.need_kwh, 6)) for car in model.agents_by_type[ElectricVehicle]]
    tomorrow = model.next_day()
    tomorrow.open_step()
    cars = list(tomorrow.agents_by_type[ElectricVehicle])
    assert sorted((car.enrolled, car.make, round(car.need_kwh, 6)) for car in cars) == sorted(tonight)
    assert {(car.enrolled, car.two_way) for car in cars} == {(True, True), (False, False)}
    tomorrow.run_model()
    given_kwh = [tomorrow.lots[0].delivery.discharged_kwh[tomorrow.lots[0].enrolled == side] for side in (False, True)]
    assert given_kwh[0].sum() == 0 < given_kwh[1].sum()


def test_enrolment_differs_by_node_and_by_kind_of_lot():
    kinds = {"home": {"enrolment": 0}, "work": {}}
    keys = SMALL | {"fleet.enrolment": 0.5, "fleet.kinds": kinds, "nodes.3.fleet": {"enrolment": 1}}
    cars = run(load_scenario("paper", keys), policy="flat").table("vehicles")
    share = cars.groupby(["node", "lot"])["enrolled"].mean()
    assert share.to_dict() == pytest.approx(
        {("2", "home-1"): 0, ("2", "work-1"): 0.5, ("3", "home-1"): 0, ("3", "work-1"): 1}, abs=0.15
    )


@pytest.mark.parametrize("keys", [{"fleet.enrolment": 0}, {"fleet.reluctance": 1e6}], ids=str)
@pytest.mark.parametrize("scenario", ["nodal", "scarcity"])
def test_the_day_ahead_market_expects_cars_that_stay_out_to_charge_on_arrival(scenario, keys, tmp_path):
    cars = write_cars(tmp_path / "cars.csv", [(17, 24, 23), (17.5, 24, 11.5)])
    keys = keys | {"nodes.2.sessions": cars, "nodes.3.fleet.lots": 0, "fleet.lots": 10_000}
    outlook = world(scenario, keys).day(1).nodes[0].market.outlook
    expected_mw = np.bincount([17, 18], [172.5, 172.5], 24)
    assert outlook.da_mw - outlook.fixed_mw == pytest.approx(expected_mw, abs=1e-4)


def test_a_backtest_buys_for_cars_that_stay_out_as_they_charge(tmp_path):
    start = pd.date_range("2024-01-01", periods=24 * 31, freq="h")
    pd.DataFrame({"interval_start": start, "price": 50 + start.hour}).to_csv(tmp_path / "prices.csv", index=False)
    node = dict.fromkeys(("day_ahead_prices", "real_time_prices"), tmp_path / "prices.csv")
    node["sessions"] = write_cars(tmp_path / "cars.csv", [(0, 4, 23)])
    for share, expected_mw in ((1, [5.75] * 4), (0, [11.5, 11.5, 0, 0])):
        outlook = (
            world({"nodes": {"2": node}, "fleet": {"lots": 1000, "enrolment": share}}).day(1).nodes[0].market.outlook
        )
        assert (outlook.da_mw - outlook.fixed_mw)[:4] == pytest.approx(expected_mw)


def test_with_no_shocks_the_joint_policies_reach_the_same_least_cost_beside_cars_that_stay_out():
    keys = SMALL | {"p_s": 0, "prices.noise_sd": 0, "fleet.enrolment": 0.5, "fleet.chargers": 40}
    results = batch(load_scenario("nodal", keys), 1, policies=WHOLESALE)
    cost = results.system.groupby("policy")["system_cost"].sum()
    assert cost[["coordinated", "bids"]].tolist() == pytest.approx([cost["hindsight"]] * 2, abs=1)
    assert cost.drop(["coordinated", "bids", "hindsight"]).min() > cost["hindsight"] + 100
    # Charging levels the system's load, and could not if the plan had left out half of the cars.
    hours = results.hours.query("policy == 'hindsight'").groupby("hour").sum(numeric_only=True)
    assert np.ptp(hours.query("8 <= hour <= 11 and ev_mw > unenrolled_mw + 1")["rt_price"]) < 1


def test_a_plug_in_may_replace_the_rule_the_cars_or_both():
    class Both(Shoppers, Cautious):
        pass

    keys = EACH_CAR | {"tariffs.incentive": 1, "fleet.enrolment": 0.8}
    plain, cautious, both = (first_lot(keys | {"fleet.behaviour": one}) for one in (None, Cautious, Both))
    assert np.array_equal(cautious.cars.asked_kwh, plain.cars.asked_kwh)
    assert 0 < cautious.enrolled.sum() < plain.enrolled.sum()
    assert not (cautious.enrolled & ~plain.enrolled).any()
    assert both.cars.asked_kwh.max() < 12
    assert not both.enrolled.any(), "no shopper has four hours to spare"
    notes = world("paper", keys | {"fleet.behaviour": Cautious, "fleet.reluctance": 1, "fleet.arrival_sd": 1}).notes
    assert notes == ("fleet.reluctance has no effect where fleet.behaviour decides who accepts.",)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda rewards: rewards.draw, "must return True or False"),
        (lambda rewards: None, "must return True or False"),
        (lambda rewards: [True, False], "returned 2 values for 60 cars"),
        (lambda rewards: 1 / 0, r"accepts\(\) raised ZeroDivisionError"),
    ],
)
def test_a_bad_answer_is_refused_before_the_first_step(answer, message):
    class Mine(DriverBehaviour):
        def accepts(self, rewards):
            return answer(rewards)

    with pytest.raises(InputError, match=message):
        first_lot(SMALL | {"fleet.behaviour": Mine})


@pytest.mark.parametrize(
    ("posted", "message"),
    [([1, 2], "returned 2 values. Give 24"), (np.nan, "finite"), ("cheap", "must return numbers")],
)
def test_so_are_bad_posted_prices(posted, message):
    class Mine(Policy):
        def decide(self, hour):
            return Decision()

        def posted_prices(self, rates):
            return posted

    with pytest.raises(InputError, match=message):
        first_lot(SMALL | {"fleet.reluctance": 1}, Mine)
