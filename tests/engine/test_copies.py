"""A model or an environment that is pickled or copied in the middle of a day goes on as the original does."""

import copy
import pickle

import numpy as np
import pytest
from simulate import NIGHTS, world
from small_rts import small_rts_scenario

from gridlot.market.policies import POLICIES
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel
from gridlot.simulator.environments import ChargingEnv, PricingEnv

TINY = {"fleet.arrivals_per_day": 8, "fleet.chargers": 3, "fleet.lots": 8000, "day_ahead.patterns": 1, "mu2": 2.5}
FEATURES = {
    "nodal": {"market.design": "nodal"},
    "two-way": {"fleet.v2g_share": 0.5},
    "battery": {"nodes.2.storage": {"mw": 50, "mwh": 100}},
    "tariff": {"nodes.2.tariff": {"energy": 0.1, "demand": 10, "rates": [{"from": 16, "to": 21, "energy": 0.3}]}},
    "half-hours": {"calendar.step_minutes": 30},
    "parked": {"fleet.foresight": "parked"},
    "late prices": {"operator.sees": "previous"},
    "nights": {"calendar.consecutive": True, **NIGHTS},
}


def cases(seed):
    """Every policy once with random features, and those that keep a plan through short steps with such steps."""
    rng = np.random.default_rng(seed)
    for policy in POLICIES:
        mix = {name for name in FEATURES if rng.random() < (0.15 if name in ("nights", "half-hours") else 0.4)}
        if policy in ("on-arrival", "hindsight", "tariff"):
            mix = mix - {"parked"} | {"half-hours", "two-way"} | ({"tariff"} if policy == "tariff" else set())
        solver = {"dynamic": "gurobi", "dynamic-strict": "highs"}.get(policy, "curve")
        yield pytest.param(seed, policy, solver, sorted(mix), id=f"{seed}: {policy}, {', '.join(sorted(mix))}")


def copies_of(original):
    return pickle.loads(pickle.dumps(original)), copy.deepcopy(original)


def assert_copies_go_on_alike(model, hour, hours_more):
    def outcome(one):
        while one.running and one.hour < hour + hours_more:
            one.step()
        agents = sorted((agent.unique_id, type(agent).__name__) for agent in one.agents)
        return [node.statements for node in one.aggregators], agents, one.datacollector.model_vars

    while model.hour < hour:
        model.step()
    model.open_step()
    copies, expected = copies_of(model), outcome(model)
    assert [outcome(one) == expected for one in copies] == [True, True]


@pytest.mark.default_seeds(seed=[0])
@pytest.mark.parametrize(("seed", "policy", "solver", "mix"), [case for seed in range(8) for case in cases(seed)])
def test_a_copy_of_a_running_model_goes_on_to_the_same_results(seed, policy, solver, mix):
    keys = {key: value for name in mix for key, value in FEATURES[name].items()}
    day = world({"nodes": {"2": {}}}, TINY | keys).day(1)
    assert_copies_go_on_alike(MarketModel(day, policy=policy, solver=solver), 20 if "nights" in mix else 5, 3)


def test_so_does_one_whose_dispatch_starts_from_the_last_steps_solution(tmp_path):
    scenario = small_rts_scenario(tmp_path, days=1, **{"network.ev_buses": [103], "fleet.arrivals_per_day": 8})
    assert_copies_go_on_alike(MarketModel(scenario, policy="real-time", solver="curve"), 7, 17)


@pytest.mark.parametrize("kind", [PricingEnv, ChargingEnv])
def test_a_copy_of_a_running_environment_goes_on_to_the_same_rewards(kind):
    def rewards(env, steps):
        return [env.step([90.0] if kind is PricingEnv else {"2": 0.3})[1] for _ in range(steps)]

    keys = TINY | FEATURES["two-way"] | FEATURES["battery"] | FEATURES["nodal"]
    env = kind(load_scenario({"nodes": {"2": {}}}, keys))
    env.reset(seed=1)
    rewards(env, 10)
    found = []
    for one in (*copies_of(env), env):
        found.append((rewards(one, 14), one.reset()[1], rewards(one, 1)))
    assert found[0] == found[1] == found[2]
