"""The places where the engine takes a variant: the source of prices, and what a policy knows and decides."""

import numpy as np
import pytest
from simulate import SMALL, simulate, world

from gridlot.market import PlanError
from gridlot.market.policies import Decision, JointPolicy, Policy
from gridlot.market.wholesale.exchange import ExogenousPrices
from gridlot.simulator import MarketModel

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
