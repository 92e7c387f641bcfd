"""Days of the Mesa model, stepped by decisions that come from outside."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...market.policies import Decision, JointPolicy, Observation, Policy
from ...market.site.counts import ChargingCounts
from ...scenarios import InputError, load_scenario
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.timeline import LAST_DAY
from ...scenarios.settings.loading import ScenarioLike
from ..assembly.world import prepare
from ..model import MarketModel
from ..recording.records import record_nodes
from ..studies.request import MAX_DAYS
from .observing import FEATURES, FeatureArray, observe


class Steered(JointPolicy):
    """Passes on the decisions that it was last given."""

    dry_run = False
    decisions: Sequence[Decision] = ()

    def decide_all(self, hours: Sequence[Observation]) -> Sequence[Decision]:
        return self.decisions


class Episodes:
    """An episode is a day. Where days hand on cars or meters, the one that follows a finished day goes on from it."""

    def __init__(self, scenario: ScenarioLike, days: Sequence[int] | None) -> None:
        self.world = world = prepare(load_scenario(scenario))
        self.nodes = [node.name for node in world.nodes]
        # No batch reaches these drawn days, so it judges an agent on days that the agent has not seen.
        every = range(1, world.days_available + 1) if world.days_available else range(MAX_DAYS + 1, LAST_DAY)
        self._days = every if days is None else days
        ends = (self._days[0], self._days[-1]) if isinstance(self._days, range) and self._days else self._days
        if not len(self._days) or not all(map(world.timeline.has, ends)):
            raise InputError(f"`days` must hold some of the days from 1 to {world.days_available or LAST_DAY:,}.")
        self.model: MarketModel | None = None
        self.hours: list[Observation] = []
        """What may be known of each node now; nothing once the day is over."""

    def begin(self, rng: np.random.Generator, options: Mapping[str, Any] | None, *, seeded: bool) -> FeatureArray:
        """Begin the day that `options` name; or else the next of a chain, unless `seeded`; or else one at random."""
        last = self.model if self.world.chained and self.model and not self.model.running and not seeded else None
        day = (options or {}).get("day")
        if day is None:
            follows = last is not None and last.day.number + 1 in self._days
            day = last.day.number + 1 if last and follows else self._days[int(rng.integers(len(self._days)))]
        if isinstance(day, bool) or not isinstance(day, int | np.integer):
            raise InputError(f"The option `day` is {day!r}. Give a whole number.")
        carried = last.carry_over() if last and day == last.day.number + 1 else None
        draws = self.world.day(int(day))
        self.model = MarketModel(draws, policy=Steered, solver="curve", vehicles=False, _carried=carried)
        return self._look(self.model)

    def advance(self, decisions: Sequence[Decision]) -> tuple[FeatureArray, list[float], list[dict[str, Any]]]:
        """Settle a step. Returns the next observations, and each node's reward and statement."""
        assert self.model
        model, now = self.model, self.model.now
        policy = model.operator.policies[model.aggregators[0]]
        assert isinstance(policy, Steered)
        policy.decisions = decisions
        model.step()
        infos = [node.statements[now]._asdict() for node in model.aggregators]
        for info, record in zip(infos, () if model.running else record_nodes(model), strict=False):
            info |= dict(
                zip(ChargingCounts._fields, record.charging_counts.tolist(), strict=True), luck=record.control_variate
            )
            info |= {"bill": record.optional["bill"]} if "bill" in record.optional else {}
        return self._look(model), [-node.effective_cost(now) for node in model.aggregators], infos

    def running(self) -> list[Observation]:
        """`hours`, unless there is no step to take."""
        if not self.hours:
            raise RuntimeError("No day is running. Call reset() first.")
        return self.hours

    def ending(self) -> tuple[bool, bool]:
        """Whether the day has ended for good, and whether it has been cut at a midnight that cars or meters outlast."""
        return not self.hours and not self._goes_on(), not self.hours and self._goes_on()

    def _goes_on(self) -> bool:
        return self.model is not None and self.world.chained and self.world.timeline.has(self.model.day.number + 1)

    def _look(self, model: MarketModel) -> FeatureArray:
        if model.running:
            model.open_step()
        elif self._goes_on():
            # A learner values what follows a cut by this observation, so it has to be that of tomorrow's first step.
            self.hours, tomorrow = [], model.next_day()
            tomorrow.open_step()
            return np.array([*map(observe, tomorrow.operator.observations(0))])
        self.hours = model.operator.observations(model.now) if model.running else []
        return np.array([*map(observe, self.hours)]) if self.hours else np.zeros((len(self.nodes), len(FEATURES)), "f")


def numbers(action: Any, count: int, what: str) -> Floats:
    """An action as so many finite numbers."""
    try:
        values = np.asarray(action, float).ravel()
    except (TypeError, ValueError):
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        raise ValueError(f"The action is {action!r}. Give {what}.")
    return values


def check_render_mode(render_mode: str | None) -> None:
    """Training libraries pass `render_mode=None` to every environment."""
    if render_mode is not None:
        raise ValueError(f"render_mode is {render_mode!r}, but gridlot's environments draw nothing. Give None.")


def policy_class(name: str, act: object, decide: Callable[[Sequence[Observation]], Sequence[Decision]]) -> type[Policy]:
    """A policy that decides as an environment does for the agent `act`."""
    members = {
        "name": name,
        "dry_run": Steered.dry_run,
        "decide_all": staticmethod(decide),
        "__module__": getattr(act, "__module__", None) or "__main__",
    }
    return type(name, (JointPolicy,), members)
