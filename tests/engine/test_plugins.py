"""Users' own policies, prices and drivers, and the examples of each."""

import numpy as np
import pytest
from driver_behaviour import Shoppers
from pricing_policy import Threshold
from simulate import SMALL, simulate, world

from gridlot.market import PlanError
from gridlot.market.policies import Decision, Policy, find_policy
from gridlot.scenarios import DriverBehaviour, InputError, PriceProcess, Visits, load_scenario
from gridlot.simulator import batch, run

pytestmark = pytest.mark.usefixtures("shared_clearings")

PER_VEHICLE = {**SMALL, "fleet.planning": "per-vehicle", "fleet.chargers": 30}


def test_the_example_policy_serves_every_car_and_beats_even_charging():
    _, days = simulate(world("paper", PER_VEHICLE), ["pricing_policy:Threshold", "adhoc"], days=range(1, 21))
    cost = days.groupby("policy")["effective_cost"].sum()
    assert cost["threshold"] < cost["adhoc"]
    assert days["cars_short"].sum() == 0


def test_the_example_prices_come_in_runs_and_set_the_band():
    hours, _ = simulate(
        world("paper", {**SMALL, "prices.process": "price_process:Storms"}), ["forecast"], range(1, 101)
    )
    ratio = hours["rt_price"] / hours["da_price"]
    stormy = (ratio > 1.5).groupby([hours["day"], hours["node"]]).sum()
    assert 0.1 < (stormy == 3).mean() < 0.25
    assert (hours["rt_price"] < hours["rt_low"]).mean() == pytest.approx(0.1, abs=0.02)


def test_the_example_drivers_come_more_at_weekends():
    _, days = simulate(world("paper", {**PER_VEHICLE, "fleet.behaviour": Shoppers}), ["dynamic"], days=range(1, 15))
    weekend = (days["day"] % 7).isin([6, 0])
    assert days.loc[weekend, "cars"].mean() > 1.3 * days.loc[~weekend, "cars"].mean()
    assert days["cars_short"].sum() == 0


def test_classes_that_cannot_be_imported_work_in_parallel():
    class Doubled(PriceProcess):
        def real_time(self, da_price, rng):
            return 2 * da_price

    class Pair(DriverBehaviour):
        def visits(self, day, count, rng):
            return Visits(arrival=[1, 2], departure=9, energy_kwh=day, model=["van", "bus"])

    class Mine(Threshold):
        pass

    scenario = load_scenario("paper", {"prices.process": Doubled, "fleet.behaviour": Pair})
    results = batch(scenario, days=40, policies=[Mine], workers=2)
    assert results.hours["rt_price"].tolist() == (2 * results.hours["da_price"]).tolist()
    assert results.days["ev_mwh"].tolist() == pytest.approx((0.2 * results.days["day"]).tolist())
    assert set(results.days["policy"]) == {"Mine"}


def test_a_price_alone_leaves_the_load_to_the_aggregator():
    class PassOn(Policy):
        def decide(self, hour):
            assert len(hour.past_rt_prices) == hour.hour - 1
            assert len(hour.da_price) == len(hour.rt_low) == len(hour.rt_high) == len(hour.da_mw) == 25 - hour.hour
            hour.da_price[:] = 0  # a copy, so nobody else sees this
            return Decision(hour.rt_price, neutral=False)

    hours, _ = simulate(world("paper", SMALL), [PassOn, "real-time"])
    mine, built_in = (
        hours[hours["policy"] == name].drop(columns="policy").to_numpy() for name in ("PassOn", "real-time")
    )
    assert np.array_equal(mine, built_in)


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (
            lambda hour: Decision(ev_mw=hour.most_mw + (hour.hour == 7)),
            r"hour 7, node 2: it asks for .* must draw from",
        ),
        (lambda hour: Decision(ev_mw=0), r"hour \d+, node \d: it asks for 0 MW"),
        (lambda hour: Decision(ev_mw=float("nan")), "hour 1, node 2: it asks for nan"),
        (lambda hour: Decision(float("inf")), "finite"),
        (lambda hour: 100.0, "must return a Decision"),
        (lambda hour: 1 / (hour.hour - 3) and Decision(50), r"hour 3.*ZeroDivisionError.*test_plugins\.py, line"),
    ],
)
def test_a_bad_decision_is_an_error_that_names_the_policy_and_the_hour(decide, message):
    rogue = type("Rogue", (Policy,), {"decide": staticmethod(decide)})
    with pytest.raises(PlanError, match=f"Policy 'Rogue', day 1, .*{message}"):
        simulate(world("paper", PER_VEHICLE), [rogue])


class Idle(Policy):
    pass


class Impostor(Threshold):
    name = "flat"


class Needy(Threshold):
    def __init__(self, level):
        self.level = level


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("no_such_module:Mine", "Cannot import 'no_such_module'"),
        ("pricing_policy:Thresh", "has no class 'Thresh'"),
        ("price_process:Storms", "not a subclass of Policy"),
        (Idle, r"lacks the method decide\(\)"),
        (Impostor, "another name"),
        (Needy, "without arguments"),
        (Threshold(), "not an instance"),
    ],
)
def test_a_policy_that_cannot_be_used_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        find_policy(policy)


@pytest.mark.parametrize(
    ("visits", "message"),
    [
        (Visits([1, 5], [3, 4], 10), "car 2: departure must not be before arrival"),
        (Visits([1, 2], [3, 4, 5], 10), "departure has 3 values for 2 arrivals"),
        (Visits([1], [3], [np.nan]), "energy_kwh must be 0 or more"),
        (None, "raised AttributeError"),
    ],
)
def test_impossible_drivers_are_refused(visits, message):
    drivers = type("Drivers", (DriverBehaviour,), {"visits": lambda *_: visits})
    with pytest.raises(InputError, match=f"Drivers on day 1.*{message}"):
        run(load_scenario("paper", {"fleet.behaviour": drivers}))


def test_a_price_process_must_give_24_numbers():
    short = type("Short", (PriceProcess,), {"real_time": lambda _, da_price, rng: da_price[1:]})
    with pytest.raises(InputError, match=r"Short: real_time\(\) must return 24 numbers"):
        run(load_scenario("paper", {"prices.process": short}))
