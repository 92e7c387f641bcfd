"""The operator as a Gymnasium agent."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from ...market.policies import Decision, Observation, Policy
from ...scenarios.settings.loading import ScenarioLike
from ..model import MarketModel
from .episodes import Episodes, check_render_mode, numbers, policy_class
from .observing import FeatureArray, observation_box, observe


class PricingEnv(Env[FeatureArray, ArrayLike]):
    """Announce a price for each node, in $/MWh. The reward is minus the step's effective cost at all nodes.

    Aggregators answer with their cheapest plans, and a credit leaves the operator at zero.

    Args:
        scenario: A bundled name, a TOML file, a dictionary laid out like one, or a `Scenario`.
        days: The days from which episodes are picked. By default all replayed days, or drawn days that no batch has.
        render_mode: It must be `None`, since the environment renders nothing.
    """

    def __init__(
        self, scenario: ScenarioLike = "paper", days: Sequence[int] | None = None, render_mode: str | None = None
    ) -> None:
        check_render_mode(render_mode)
        self._episodes = episodes = Episodes(scenario, days)
        self.nodes, prices = episodes.nodes, episodes.world.scenario.prices
        self.observation_space = observation_box(len(self.nodes))
        self.action_space = Box(prices.floor, prices.cap, (len(self.nodes),), np.float64)

    @property
    def model(self) -> MarketModel | None:
        """The Mesa model of the latest episode. It holds the day's future too."""
        return self._episodes.model

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FeatureArray, dict[str, Any]]:
        """Begin a day. `options={"day": n}` takes day n of a batch."""
        super().reset(seed=seed)
        observation = self._episodes.begin(self.np_random, options, seeded=seed is not None)
        return observation, {"day": self._episodes.hours[0].day}

    def step(self, action: ArrayLike) -> tuple[FeatureArray, float, bool, bool, dict[str, Any]]:
        """Settle one step. `info` has an array over the nodes for each column of `hours`."""
        observation, rewards, infos = self._episodes.advance(_priced(self._episodes.running(), action))
        names = dict.fromkeys(name for info in infos for name in info)
        info = {name: np.array([one.get(name, 0.0) for one in infos]) for name in names}
        return observation, sum(rewards), *self._episodes.ending(), info

    @staticmethod
    def policy(act: Callable[[FeatureArray], ArrayLike], name: str = "agent") -> type[Policy]:
        """A trained agent, which turns an observation into an action, as a policy for `run`, `batch` and `sweep`."""
        return policy_class(name, act, lambda hours: _priced(hours, act(np.array([*map(observe, hours)]))))


def _priced(hours: Sequence[Observation], action: ArrayLike) -> list[Decision]:
    prices = numbers(action, len(hours), f"a finite price for each of the {len(hours)} nodes")
    return [Decision(price) for price in prices.clip(-hours[0].rules.price_limit, hours[0].rules.price_limit).tolist()]
