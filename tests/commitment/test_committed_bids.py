"""Bids in the real-time dispatch of committed units."""

import pickle

import numpy as np
import pytest
from commitment_kit import few_units, models

from gridlot.market.commitment.real_time import RealTimeOperator
from gridlot.market.flexibility.response_curve import TIE_GAP
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel
from gridlot.simulator.assembly.world import prepare


def world_of(folder, **keys):
    return prepare(load_scenario("scarcity", few_units(folder) | keys))


def cost(step):
    return step.running_cost + step.balance.scarcity_cost.item()


@pytest.mark.default_seeds(seed=[1, 2])
@pytest.mark.parametrize("seed", range(1, 13))
def test_the_cleared_loads_are_optimal_for_the_bidders_and_for_the_dispatch(seed, tmp_path):
    """Each load is on its curve at the price, and that price is a marginal cost of the dispatch at fixed loads."""
    keys = {"seed": seed, "market.start_notice_minutes": 0, "fleet.v2g_share": seed % 2, "fleet.wear_cost": 5}
    keys |= {"market.commitment": "integer" if seed % 3 == 2 else "relaxed", "fleet.enrolment": 0.8}
    model, rng, marginal = MarketModel(world_of(tmp_path, **keys).day(1), policy="bids"), np.random.default_rng(0), 0
    exchange = model.exchange
    plain = RealTimeOperator(exchange.day.system, exchange.schedule, 60)
    for now in range(24):
        model.step()
        steps = [node.statements[now] for node in model.aggregators]
        for node, step in zip(model.aggregators, steps, strict=True):
            low, high = node.bid.prices_for(step.ev_mw - step.unenrolled_mw, 1e-5)
            assert min(low, 2000 - TIE_GAP) - 1e-5 <= step.price == step.rt_price <= high + 1e-5 or step.price == 2000
            marginal += low == high
        drawn_mw, price = np.array([(step.net_mw, step.price) for step in steps]).T
        for change_mw in [np.zeros(2), *rng.normal(0, 1, (4, 2)) * [[0.1], [1], [10], [100]]]:
            extra = cost(plain.dispatch(*exchange._as_cleared(now, drawn_mw + change_mw))) - cost(
                exchange.dispatches[now]
            )
            assert extra >= price @ change_mw - 0.01
            assert change_mw.any() or extra <= 0.01
    assert marginal or seed > 2, "in the default seeds some bid must set the price"


@pytest.mark.parametrize("minutes", [60, 30])
def test_generation_meets_what_the_cars_drew_when_they_leave_early_and_units_start_within_a_step(minutes, tmp_path):
    keys = {"calendar.step_minutes": minutes, "fleet.foresight": "parked", "fleet.departure_error_hours": 2}
    parts = undelivered = 0
    for model in models(world_of(tmp_path, **keys, **{"fleet.whole_hours": False, "fleet.v2g_share": 0.5}), "bids", 2):
        for now, step in enumerate(model.exchange.dispatches):
            balance, parts = step.balance, parts + (len(step.served_mw) == 2)
            wind_mw = model.exchange.day.actual.available_mw[now].sum() - balance.curtailed_mw.sum()
            made_mw = step.mw.sum() + wind_mw + balance.shed_mw - balance.spilt_mw
            assert made_mw == pytest.approx(model.exchange.load_mw[now].sum(), abs=1e-3)
        undelivered += sum(call[0] == "dispatch" and len(call[1]) == 2 for call in model.exchange._calls)
    assert parts
    assert undelivered


def test_a_pickled_model_goes_on_as_the_original_does(tmp_path):
    model = MarketModel(world_of(tmp_path).day(1), policy="bids", vehicles=False)
    for _ in range(11):
        model.step()
    model.exchange.prices_at(10, [0.0, 0.0])
    copy = pickle.loads(pickle.dumps(model))
    for one in (model, copy):
        one.run_model()
    assert [node.statements for node in copy.aggregators] == [node.statements for node in model.aggregators]
