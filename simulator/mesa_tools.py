"""What Mesa's `batch_run` and plots ask of a model: keywords to make it from, a data collector, and agent ids."""

import itertools
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from types import EllipsisType, SimpleNamespace
from typing import Any

import numpy as np
from mesa import Agent, DataCollector, Model

from ..agents import Aggregator
from ..scenarios import InputError, Scenario, load_scenario
from ..scenarios.settings.loading import ScenarioLike
from .assembly.world import Day, prepare

Seed = int | np.integer[Any] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None

_SUMS = ("fixed_mw", "ev_mw", "unenrolled_mw", "discharge_mw", "storage_mw", "solar_mw", "cars_parked", "cars_charging")
_MEANS = ("da_price", "rt_price", "price")


def first_day(scenario: ScenarioLike, rng: Seed | EllipsisType, changes: Mapping[str, Any]) -> Day:
    """Day 1 of a scenario, with some keys changed. Any `rng` but `...` gives the seed."""
    if not isinstance(scenario, str | Path | Mapping | Scenario):
        raise InputError(
            f"{scenario!r} is not a scenario. Give a name, a file, or one from load_scenario(); in the parameters of "
            "mesa.batch_run, put that in a list."
        )
    if rng is not ...:
        seed = rng if isinstance(rng, Integral) else np.random.default_rng(rng).integers(2**63)
        changes = {**changes, "seed": int(seed)}
    return prepare(load_scenario(scenario, changes)).day(1)


def next_agent_id(model: Model) -> int | None:
    """The next agent's `unique_id`, if Mesa keeps it outside the model, as 3.3 does, where a copy would lose it."""
    if (counter := getattr(Agent, "_ids", {}).get(model)) is None:
        return None
    number_agents_from(model, number := int(next(counter)))
    return number


def number_agents_from(model: Model, number: int | None) -> None:
    """Restore what `next_agent_id` gave."""
    if number is not None:
        getattr(Agent, "_ids", {})[model] = itertools.count(number)


class Collector(DataCollector):  # type: ignore[misc]
    """Sums and means over the nodes, from what the aggregators keep anyway. Costs and shortfalls add up."""

    def __init__(self) -> None:
        names = "seed", "hour", *_SUMS, *_MEANS, "effective_cost", "short_kwh"
        super().__init__(model_reporters={name: name for name in names})

    def collect(self, model: Model) -> None:
        """Add a row for each step that has passed and has none. The model calls this itself; more calls add nothing."""
        nodes: Sequence[Aggregator] = model.aggregators
        costs = self.model_vars["effective_cost"]
        for now in range(len(costs), len(nodes[0].statements)):
            stated = [node.statements[now] for node in nodes]
            row = {name: sum(getattr(one, name) for one in stated) for name in (*_SUMS, *_MEANS)}
            row |= {name: row[name] / len(nodes) for name in _MEANS}
            row["effective_cost"] = sum(node.effective_cost(now) for node in nodes) + (costs[-1] if costs else 0.0)
            hour, short_kwh = (now + 1) / nodes[0].steps.per_hour, 0.0
            for lot in (lot for node in nodes for lot in node.lots):
                short_kwh += lot.copies * float(lot.lacking_kwh()[lot.cars.departure <= hour + 1e-9].sum())
            row |= {"seed": model.settings.seed, "hour": hour, "short_kwh": short_kwh}
            super().collect(SimpleNamespace(steps=now + 1, time=now + 1, **row))
