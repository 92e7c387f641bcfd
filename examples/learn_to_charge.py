"""Learn when to charge, by the cross-entropy method in NumPy, and judge the rule on days that it has not seen.

python examples/learn_to_charge.py
"""

import numpy as np

from gridlot.scenarios import load_scenario
from gridlot.simulator import batch
from gridlot.simulator.environments import FEATURES, ChargingEnv

SCENARIO = load_scenario({"nodes": {"2": {}}})
PRICE, LATER, LEFT = map(FEATURES.index, ("rt_price", "later_da_price", "hours_left"))


def rule(weights):
    """Charge harder the cheaper this hour is against the later ones, with a threshold that moves through the day."""

    def act(seen):
        dearer = (seen[PRICE] - seen[LATER]) / 10
        return np.clip(0.5 + weights @ [1, -dearer, seen[LEFT] / 12 - 1], 0, 1)

    return act


def reward(env, act, seed):
    seen, _ = env.reset(seed=seed)
    total = 0.0
    while env.agents:
        seen, rewards, *_ = env.step({node: act(seen[node]) for node in env.agents})
        total += sum(rewards.values())
    return total


def learn(rounds=8, rules=20, days=12):
    env, rng = ChargingEnv(SCENARIO), np.random.default_rng(0)
    mean, spread = np.zeros(3), np.full(3, 2.0)
    for _ in range(rounds):
        tried = rng.normal(mean, spread, (rules, 3))
        seeds = rng.integers(2**31, size=days).tolist()  # all rules meet the same days, so luck cancels
        scores = [sum(reward(env, rule(weights), seed) for seed in seeds) for weights in tried]
        best = tried[np.argsort(scores)[-rules // 4 :]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.2
    return mean


def judge(weights, days=300):
    learnt = ChargingEnv.policy(rule(weights), "learnt")
    return batch(SCENARIO, days, policies=[learnt, "forecast", "hindsight", "on-arrival"], workers=1)


if __name__ == "__main__":
    results = judge(learn())
    columns = ["policy", "expected_saving", "expected_saving_low", "expected_saving_high", "short_kwh"]
    for baseline in ("on-arrival", "forecast"):
        print(f"\nSaved against {baseline}, $ a day. Only hindsight knows later prices; all know the day's cars.")
        print(results.savings(baseline).query("node == 'all'")[columns].round().to_string(index=False))
