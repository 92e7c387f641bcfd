"""The places where the engine takes a variant: the market design, the delivery, and what a policy knows and decides."""

import numpy as np
import pytest
from simulate import SMALL, assert_balanced, simulate, world, write_cars

from gridlot.market import PlanError
from gridlot.market.flexibility import factory
from gridlot.market.policies import POLICIES, Decision, JointPolicy, Policy
from gridlot.market.site.delivery import Delivery
from gridlot.market.wholesale.exchange import ExogenousPrices
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.days import simulate_day
from gridlot.simulator.designs.paper import PaperDesign
from gridlot.simulator.recording.tables import to_tables

SUMS = ["effective_cost", "consumer_cost", "ev_mwh", "delivered_mwh", "total_mwh", "short_kwh"]


def test_a_step_settles_at_a_price_that_follows_what_all_nodes_drew():
    class Sloped(ExogenousPrices):
        def settled(self, now, loads_mw):
            return [price + sum(loads_mw) / 100 for price in self.seen(now)]

    given, moved = (MarketModel(world("paper", SMALL).day(1), solver="curve", vehicles=False) for _ in range(2))
    moved.exchange = Sloped([node.market for node in moved.day.nodes])
    for model in (given, moved):
        model.run_model()
    loads = np.array([[step.fixed_mw + step.ev_mw for step in node.statements] for node in given.aggregators])
    for before, after in zip(given.aggregators, moved.aggregators, strict=True):
        assert [step.price for step in after.statements] == [step.price for step in before.statements]
        rises = [new.rt_price - old.rt_price for old, new in zip(before.statements, after.statements, strict=True)]
        assert rises == pytest.approx(loads.sum(axis=0) / 100)
    assert moved.operator.revenue == pytest.approx(0, abs=1e-4)


class FuelExchange(ExogenousPrices):
    """Each MWh burns fuel, and prices rise with all that has been burnt since the first day."""

    def __init__(self, markets, burnt_mwh):
        super().__init__(markets)
        self.burnt_mwh = [burnt_mwh]

    def settled(self, now, loads_mw):
        self.burnt_mwh.append(self.burnt_mwh[-1] + sum(loads_mw))
        return [price + self.burnt_mwh[-1] / 1e4 for price in self.seen(now)]

    def carry_over(self):
        return {"burnt_mwh": self.burnt_mwh[-1]}


class FuelDesign(PaperDesign):
    tables = ("fuel",)
    links_days = True

    def open_exchange(self, day, carried, dry_run):
        return FuelExchange([node.market for node in day.nodes], carried.get("burnt_mwh", 0.0))

    def step_columns(self, day, exchange, place):
        return {"fuel_premium": np.array(exchange.burnt_mwh[1:]) / 1e4}

    def study_rows(self, day, exchange, wear_cost):
        return {"fuel": {"hour": np.arange(24) + 1, "burnt_mwh": np.array(exchange.burnt_mwh[1:])}}


def test_a_market_design_that_is_passed_in_owns_its_prices_its_state_across_midnight_and_its_tables():
    fuelled = prepare(load_scenario("paper", SMALL | {"day_ahead.patterns": 1}), design=FuelDesign)
    policies = [POLICIES["on-arrival"], POLICIES["dynamic"]]
    first = simulate_day(fuelled, 1, policies, solver="curve")
    tables = to_tables([first, simulate_day(fuelled, 2, policies, solver="curve", carried=first.carried)])
    assert fuelled.dependent_days and set(tables) == set(fuelled.tables) == {"hours", "days", "fuel"}

    hours, keys = tables["hours"], ["policy", "day", "hour"]
    load_mw = hours.assign(mw=hours["fixed_mw"] + hours["ev_mw"]).groupby(keys)["mw"].sum()
    burnt_mwh = tables["fuel"].set_index(keys)["burnt_mwh"].sort_index()
    assert burnt_mwh.to_numpy() == pytest.approx(load_mw.groupby("policy").cumsum().to_numpy())
    assert (hours["rt_price"] - hours["seen_price"]).to_numpy() == pytest.approx(hours["fuel_premium"].to_numpy())
    assert_balanced(hours, tables["days"])

    tomorrow = MarketModel(fuelled.day(1), policy="dynamic", solver="curve").next_day()
    assert tomorrow.exchange.burnt_mwh == [pytest.approx(burnt_mwh["dynamic", 1, 24])]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("policy", ["on-arrival", "adhoc", "dynamic", "forecast", "hindsight", "tariff"])
def test_what_cars_fail_to_draw_is_not_paid_for_and_is_planned_again(policy, minutes, tmp_path, monkeypatch):
    class DeadUntilNoon(Delivery):
        follows_plan = False

        def deliver(self, now, setpoints_kwh):
            return super().deliver(now, setpoints_kwh * (now >= 12 * 60 / minutes))

    node = {"sessions": write_cars(tmp_path / "cars.csv", [(6, 18, 40), (4, 13, 30)]), "tariff": {"energy": 0.1}}
    keys = {"fleet.lots": 1000, "calendar.step_minutes": minutes, "calendar.consecutive": False}
    site = world({"nodes": {"2": node}}, keys)
    assert simulate(site, [policy])[0].query("hour <= 12")["ev_mw"].sum() > 18

    monkeypatch.setattr(factory, "Delivery", DeadUntilNoon)
    hours, days = simulate(site, [policy, "directed"])
    assert not hours.query("hour <= 12")["ev_mw"].any()
    assert days[["ev_mwh", "short_kwh"]].to_numpy() == pytest.approx(np.array([[40 + 11.5, 1000 * (30 - 11.5)]] * 2))
    assert_balanced(hours, days)


def test_a_joint_policy_decides_for_all_nodes_at_once():
    class CheapestNodeFirst(JointPolicy):
        def decide_all(self, hours):
            cheapest = min(hours, key=lambda hour: hour.rt_price)
            return [Decision(cheapest.rt_price, hour.most_mw if hour is cheapest else hour.least_mw) for hour in hours]

    class Forgetful(CheapestNodeFirst):
        def decide_all(self, hours):
            return super().decide_all(hours[1:])

    hours, _ = simulate(world("paper", SMALL), [CheapestNodeFirst])
    assert hours["price"].tolist() == hours.groupby("hour")["rt_price"].transform("min").tolist()
    with pytest.raises(PlanError, match="returned 1 decisions for 2 nodes"):
        simulate(world("paper", SMALL), [Forgetful])


def test_only_a_policy_that_declares_it_is_told_the_future():
    class Peeking(Policy):
        def decide(self, hour):
            return Decision(ev_mw=hour.offer.cheapest(hour.rt_prices))

    class Oracle(Peeking):
        knows = "future"

    unsure = world("paper", SMALL | {"fleet.foresight": "parked", "fleet.departure_error_hours": 2})
    _, days = simulate(unsure, [Oracle, "hindsight"])
    assert days[SUMS].iloc[:2].to_numpy().tolist() == days[SUMS].iloc[2:].to_numpy().tolist()
    with pytest.raises(PlanError, match='declares knows = "future"'):
        simulate(unsure, [Peeking])
