"""The aggregators as PettingZoo agents."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from ...market.policies import Decision, Observation, Policy
from ...scenarios.settings.loading import ScenarioLike
from ..model import MarketModel
from .episodes import Episodes, check_render_mode, numbers, policy_class
from .observing import FeatureArray, observation_box, observe

Act = Callable[[FeatureArray], ArrayLike]
Infos = dict[str, dict[str, Any]]


class ChargingEnv(ParallelEnv[str, FeatureArray, ArrayLike]):  # type: ignore[misc]
    """Each node picks its load, from 0, the least that its cars allow, to 1, the most. Agents have the nodes' names.

    Its reward is minus the step's effective cost at that node. The arguments are those of `PricingEnv`.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "gridlot_charging_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self, scenario: ScenarioLike = "paper", days: Sequence[int] | None = None, render_mode: str | None = None
    ) -> None:
        check_render_mode(render_mode)
        self._episodes, self._rng = Episodes(scenario, days), np.random.default_rng()
        self.possible_agents = self._episodes.nodes
        self.agents: list[str] = []
        self.observation_spaces = {node: observation_box() for node in self.possible_agents}
        self.action_spaces = {node: Box(0.0, 1.0, (1,), np.float64) for node in self.possible_agents}

    @property
    def model(self) -> MarketModel | None:
        """The Mesa model of the latest episode. It holds the day's future too."""
        return self._episodes.model

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, FeatureArray], Infos]:
        """Begin a day. `options={"day": n}` takes day n of a batch."""
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        observations = self._episodes.begin(self._rng, options, seeded=seed is not None)
        self.agents = list(self.possible_agents)
        infos = {hour.node: {"day": hour.day} for hour in self._episodes.hours}
        return dict(zip(self.agents, observations, strict=True)), infos

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, FeatureArray], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Settle one step. A node's `info` has the columns of `hours`."""
        hours, nodes = self._episodes.running(), self.possible_agents
        if set(actions) != set(nodes):
            raise ValueError(f"There are actions for {list(actions)}. Give one for each of the nodes {nodes}.")
        seen, rewards, infos = self._episodes.advance([_drawing(hour, actions[hour.node]) for hour in hours])
        ended, cut = self._episodes.ending()
        self.agents = [] if ended or cut else self.agents
        return (
            dict(zip(nodes, seen, strict=True)),
            dict(zip(nodes, rewards, strict=True)),
            dict.fromkeys(nodes, ended),
            dict.fromkeys(nodes, cut),
            dict(zip(nodes, infos, strict=True)),
        )

    @staticmethod
    def policy(act: Act | Mapping[str, Act], name: str = "agent") -> type[Policy]:
        """Trained agents as a policy for `run`, `batch` and `sweep`: one for all nodes, or one for each by its name."""

        def decide(hours: Sequence[Observation]) -> list[Decision]:
            return [_drawing(one, (act[one.node] if isinstance(act, Mapping) else act)(observe(one))) for one in hours]

        return policy_class(name, act, decide)


def _drawing(hour: Observation, action: ArrayLike) -> Decision:
    share = min(max(numbers(action, 1, "one number from 0 to 1").item(), 0.0), 1.0)
    return Decision(ev_mw=(1 - share) * hour.least_mw + share * hour.most_mw)
