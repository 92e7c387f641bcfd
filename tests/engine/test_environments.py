"""The Gymnasium and PettingZoo environments."""

import subprocess
import sys
import warnings

import gymnasium
import learn_to_charge
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from simulate import NIGHTS, covering_mixes

from gridlot.market.policies import POLICIES
from gridlot.scenarios import InputError, PriceProcess, load_scenario
from gridlot.simulator import batch
from gridlot.simulator.environments import FEATURES, ChargingEnv, PricingEnv

pytestmark = pytest.mark.usefixtures("shared_clearings")

FEW = {"fleet.arrivals_per_day": 8, "fleet.chargers": 4, "fleet.lots": 9000}
MIXED = {
    "nodal": {"market.design": "nodal"},
    "two-way": {"fleet.v2g_share": 0.5, "mu2": 2.5, "nodes.2.storage": {"mw": 30, "mwh": 60}},
    "short steps": {"calendar.step_minutes": 30, "prices.hold_minutes": 30},
    "nights": {"calendar.consecutive": True, **NIGHTS},
    "parked": {"fleet.foresight": "parked"},
    "late prices": {"operator.sees": "previous"},
    "tariff": {"nodes.3.tariff": {"energy": 0.1, "demand": 5}},
}
SMALL = load_scenario({}, FEW)


@pytest.mark.parametrize("scenario", ["paper", "depot"])
def test_gymnasium_accepts_the_registered_environment(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*symmetric and normalized")  # an action is a price, in its own unit
        check_env(gymnasium.make("gridlot/Pricing-v0", scenario=scenario).unwrapped)


@pytest.mark.parametrize("keys", [{}, MIXED["nodal"] | MIXED["nights"] | MIXED["two-way"]], ids=["plain", "mixed"])
def test_pettingzoo_accepts_the_parallel_environment(keys):
    scenario = load_scenario(SMALL, keys)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(ChargingEnv(scenario), num_cycles=30)
        parallel_seed_test(lambda: ChargingEnv(scenario), num_cycles=30)


def recorded(scenario, name):
    """Two days of a built-in policy, with each of its prices and its loads as shares, by step and node."""
    actions = []

    class Recorder(POLICIES[name]):
        def decide(self, hour):
            price, ev_mw, *_ = decision = super().decide(hour)
            price = hour.rt_price if price is None else price
            ev_mw = hour.response_mw(price) if ev_mw is None else ev_mw
            actions.append((price, (ev_mw - hour.least_mw) / (hour.most_mw - hour.least_mw or 1)))
            return decision

    return batch(scenario, 2, policies=[Recorder], workers=1).days, np.reshape(actions, (2, -1, 2, 2))


@pytest.mark.parametrize("mix", [[], *covering_mixes(MIXED, seed=2, chance=0.75)], ids=", ".join)
def test_replaying_a_policys_actions_gives_its_costs(mix):
    scenario = load_scenario(SMALL, {key: value for name in mix for key, value in MIXED[name].items()})
    (days, actions), env = recorded(scenario, "real-time"), PricingEnv(scenario)
    for day, steps in enumerate(actions, 1):
        env.reset(options={"day": day})
        rewards, ended, cut, infos = zip(*(env.step(prices)[1:] for prices in steps[:, :, 0]), strict=True)
        own = days[days["day"] == day]
        assert -sum(rewards) == pytest.approx(own["effective_cost"].sum(), rel=1e-9)
        assert infos[-1]["short_kwh"] == pytest.approx(own["short_kwh"].to_numpy(), abs=1e-3)
        assert not any(ended[:-1] + cut[:-1]) and cut[-1] == ("nights" in mix or "tariff" in mix) != ended[-1]

    (days, actions), env = recorded(scenario, "dynamic"), ChargingEnv(scenario)
    for day, steps in enumerate(actions, 1):
        env.reset(options={"day": day})
        rewards = [list(env.step(dict(zip("23", shares, strict=True)))[1].values()) for shares in steps[:, :, 1]]
        assert -np.sum(rewards, axis=0) == pytest.approx(
            days["effective_cost"][days["day"] == day].to_numpy(), rel=1e-8
        )
        assert not env.agents


def play(env, act, **reset):
    seen, total = env.reset(**reset)[0], dict.fromkeys(env.possible_agents, 0.0)
    while env.agents:
        seen, rewards, *_, infos = env.step({node: act(node, seen[node]) for node in env.agents})
        total = {node: total[node] + rewards[node] for node in total}
    return total, infos


def test_no_action_strands_a_car_and_in_the_nodal_design_agents_meet_through_prices():
    rng, two_way = np.random.default_rng(0), load_scenario(SMALL, MIXED["two-way"] | {"fleet.chargers": 8})
    paper, nodal = ChargingEnv(two_way), ChargingEnv(load_scenario(two_way, MIXED["nodal"]))
    for act in (lambda *_: 0, lambda *_: 1, lambda *_: rng.normal(0.5, 1)):
        assert [info["short_kwh"] for info in play(nodal, act, seed=3)[1].values()] == [0, 0]
    for env, meet in ((paper, False), (nodal, True)):
        costs = [
            play(env, lambda node, _, other=other: 1 if node == "2" else other, seed=1)[0]["2"] for other in (0, 1)
        ]
        assert (abs(costs[0] - costs[1]) > 1) == meet


class Steady(PriceProcess):
    last = 1.0

    def real_time(self, da_price, rng):
        return np.where(np.arange(24) >= 12, self.last, 1.0) * da_price


def test_an_observation_holds_no_price_that_a_policy_may_not_see(monkeypatch):
    for sees, first_told in (("current", 12), ("previous", 13)):
        env, days = PricingEnv(load_scenario(SMALL, {"prices.process": Steady, "operator.sees": sees})), []
        for last in (1.0, 3.0):
            monkeypatch.setattr(Steady, "last", last)
            days.append([env.reset(seed=0)[0], *(env.step([100, 100])[0] for _ in range(23))])
        monkeypatch.undo()
        assert np.flatnonzero(np.not_equal(*days).any(axis=(1, 2)))[0] == first_told


def test_seeds_repeat_and_training_days_are_none_of_a_batch():
    env = PricingEnv(SMALL)
    days = [env.reset(seed=seed)[1]["day"] for seed in (4, None, 4, None, 5)]
    assert days[:2] == days[2:4] and len(set(days)) == 3 and min(days) > 10_000_000
    depot = ChargingEnv("depot", days=range(3, 5))
    play(depot, lambda *_: 1, options={"day": 3})
    assert depot.reset()[1]["depot"]["day"] == 4 and depot.model.lots[0].cars.arrival.min() < 0


def test_an_agent_earns_in_a_batch_what_it_does_in_its_environment():
    def act(seen):
        return 1.0 * (seen[..., FEATURES.index("rt_price")] < seen[..., FEATURES.index("later_da_price")])

    policies = [
        ChargingEnv.policy({"2": act, "3": act}, "loads"),
        PricingEnv.policy(lambda seen: 200 * act(seen), "prices"),
    ]
    costs = (
        batch(SMALL, 2, policies=policies, workers=1).days.query("day == 2").groupby("policy")["effective_cost"].sum()
    )
    assert -sum(play(ChargingEnv(SMALL), lambda _, seen: act(seen), options={"day": 2})[0].values()) == pytest.approx(
        costs["loads"]
    )
    env = PricingEnv(SMALL)
    seen, total = env.reset(options={"day": 2})[0], 0.0
    for _ in range(24):
        seen, reward, *_ = env.step(200 * act(seen))
        total += reward
    assert -total == pytest.approx(costs["prices"])


def test_misuse_is_refused_with_its_cause():
    env = PricingEnv(SMALL)
    with pytest.raises(RuntimeError, match="reset"):
        env.step([1, 2])
    env.reset()
    for action in ([1], [1, np.nan], "dear"):
        with pytest.raises(ValueError, match="a finite price for each of the 2 nodes"):
            env.step(action)
    charging = ChargingEnv(SMALL)
    charging.reset()
    with pytest.raises(ValueError, match="one for each of the nodes"):
        charging.step({"2": 0.5})
    with pytest.raises(InputError, match="days from 1 to 91"):
        ChargingEnv("depot", days=range(80, 100))
    program = "import sys; sys.modules['pettingzoo'] = None; import gridlot.simulator.environments"
    assert (
        'pip install ".[rl]"' in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    )


def test_the_example_learns_to_beat_on_arrival_on_days_that_it_has_not_seen():
    results = learn_to_charge.judge(learn_to_charge.learn(rounds=4, rules=12, days=4), days=40)
    saved = results.savings("on-arrival").query("node == 'all'").set_index("policy")
    assert 0 < saved["expected_saving_low"]["learnt"] < saved["expected_saving"]["hindsight"]
    assert saved["short_kwh"]["learnt"] == 0


def test_the_render_mode_that_training_libraries_pass_is_taken():
    assert gymnasium.make("gridlot/Pricing-v0", scenario=SMALL, render_mode=None).render_mode is None
    assert ChargingEnv(SMALL, render_mode=None).render_mode is None
    for kind in (PricingEnv, ChargingEnv):
        with pytest.raises(ValueError, match="draw nothing"):
            kind(SMALL, render_mode="human")
