"""The nodal market together with the other features, and what it does at its edges."""

from types import SimpleNamespace

import numpy as np
import pytest
from driver_behaviour import Shoppers
from price_process import Storms
from pricing_policy import Threshold
from simulate import NIGHTS, PAPER, SMALL, WHOLESALE, assert_balanced, covering_mixes, simulate, world
from small_rts import small_rts_scenario

from gridlot.market.forecasts.option_value import option_value
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch

FEATURES = {
    "parked": {"fleet.foresight": "parked", "fleet.departure_error_hours": 1},
    "consecutive": {"calendar.consecutive": True, **NIGHTS},
    "pooled": {"fleet.planning": "pooled"},
    "late prices": {"operator.sees": "previous"},
    "clearings": {"day_ahead.clearings": 2},
    "own prices": {"prices.process": Storms},
    "own drivers": {"fleet.behaviour": Shoppers},
    "series": {},
}
MIXES = covering_mixes(FEATURES)


@pytest.mark.default_seeds(mix=MIXES[::2])
@pytest.mark.parametrize("mix", MIXES, ids=", ".join)
def test_energy_and_money_balance_in_any_mix_of_features(mix, tmp_path):
    keys = {key: value for name in mix for key, value in FEATURES[name].items()}
    scenario = small_rts_scenario(tmp_path, **keys) if "series" in mix else load_scenario("nodal", SMALL | keys)
    policies = [*(name for name in WHOLESALE if name != "directed"), Threshold]
    results = batch(scenario, 2, policies=policies, workers=1)
    hours, system = results.hours, results.system.set_index(["day", "policy", "hour"])
    assert_balanced(hours, results.days)

    for shared in ("da_mw", "da_price", "price_shock", "fixed_mw"):
        assert (hours.groupby(["day", "node", "hour"])[shared].nunique() == 1).all()
    beyond = hours.assign(cost=hours.price_shock * (hours.fixed_mw + hours.ev_mw - hours.da_mw))
    sums = beyond.groupby(system.index.names)[["cost", "ev_mw"]].sum().reindex(system.index)
    shed = system["unserved_mw"] * scenario.prices.cap
    assert system["system_cost"].to_numpy() == pytest.approx(
        (system["generation_cost"] + shed + sums["cost"]).to_numpy()
    )
    assert (system["load_mw"] - sums["ev_mw"]).groupby(["day", "hour"]).agg(np.ptp).max() < 1e-6
    assert (hours.groupby(["day", "node", "hour"])["rt_price"].nunique() > 1).any()
    if not {"consecutive", "parked"} & set(mix):
        cost = system["system_cost"].groupby(["day", "policy"]).sum().unstack()
        assert (cost.min(axis=1) >= cost["hindsight"] - 0.1).all()


def test_the_day_ahead_price_rises_with_the_fleet():
    prices = [world("nodal", SMALL | {"fleet.lots": lots}).day(1).system.cleared.price for lots in (1, 1500, 4500)]
    assert np.diff([price.mean() for price in prices]).min() > 1


def test_a_node_that_draws_what_it_bought_pays_the_papers_price(tmp_path):
    (tmp_path / "cars.csv").write_text("arrival,departure,energy_kwh\n8,10,20\n")
    keys = {"nodes": {"2": {"sessions": str(tmp_path / "cars.csv")}}, "market": {"design": "nodal"}}
    nodal = world(keys, {"demand.fixed_load": "mean", "fleet.lots": 5000})
    hours, _ = simulate(nodal, ["hindsight"])
    exact = hours[np.isclose(hours.fixed_mw + hours.ev_mw, hours.da_mw, rtol=0, atol=1e-6)]
    assert len(exact) >= 22
    assert exact["rt_price"].to_numpy() == pytest.approx(nodal.day(1).nodes[0].market.rt_price[exact.index], abs=1e-4)
    assert exact["price_shock"].abs().min() > 0


def test_load_that_cannot_be_served_is_shed_at_the_cap_and_counted(tmp_path):
    scenario = small_rts_scenario(tmp_path, **{"network.ev_share": 0.5, "network.load_scale": 1.5})
    results = batch(scenario, 1, policies=["on-arrival", "coordinated"], workers=1)
    system, hours = (table.set_index(["policy", "hour"]) for table in (results.system, results.hours))
    made = results.table("generation").groupby(["policy", "hour"])["mw"].sum().reindex(system.index)
    assert (made + system["unserved_mw"]).to_numpy() == pytest.approx(system["load_mw"].to_numpy())
    short = system.index[system["unserved_mw"] > 0]
    highest = (hours["rt_price"] - hours["price_shock"]).groupby(["policy", "hour"]).max()
    assert (highest[short] >= scenario.prices.cap - 1e-6).all()
    unserved = system["unserved_mw"].groupby("policy").sum()
    assert unserved["on-arrival"] > unserved["coordinated"]


def test_the_control_variate_has_mean_zero_and_is_most_of_the_noise_in_system_cost(seeds):
    tame = {"p_s": 0.3, "mu2": 1.0, "prices.spike_scale": 0.02, "prices.cap": 400, "prices.floor": 0}
    policies = ["flat", "real-time", "dynamic", "coordinated", "hindsight"]
    results = batch(load_scenario("nodal", SMALL | tame), seeds(30, of=80), policies=policies, workers=1)
    luck = results.days.pivot_table("luck", "day", "policy", "sum")
    cost = results.system.pivot_table("system_cost", "day", "policy", "sum")
    plain, known = (table.rsub(table["flat"], axis=0).drop(columns="flat") for table in (cost, luck))
    assert (luck.mean() / luck.sem()).abs().max() < 3.2
    assert (known.mean() / known.sem()).abs().max() < 3.2
    assert (plain.var() / (plain - known).var()).min() > 2


@pytest.mark.parametrize("seed", range(5))
def test_the_option_value_is_that_of_optimal_stopping(seed):
    """A fleet that needs one step's energy in six, and moves no price, waits for a good one."""
    outcomes = np.random.default_rng(seed).lognormal(4, 0.6, (6, 32))
    fleet = SimpleNamespace(envelope_mw=lambda: (50.0 * (np.arange(6) == 5), np.full(6, 50.0), np.full(6, 50.0)))
    later = outcomes[-1].mean()
    for prices in outcomes[-2:0:-1]:
        later = np.minimum(prices, later).mean()
    assert option_value(fleet.envelope_mw(), 50.0, outcomes, 0.0) == pytest.approx(
        outcomes[1:].mean(axis=1).min() - later
    )


def test_replayed_prices_are_refused():
    with pytest.raises(InputError, match="replays given prices, which no car can move"):
        world("nodal", {"nodes.2.market": str(PAPER / "table1.csv")})
