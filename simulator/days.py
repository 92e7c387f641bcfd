"""Simulate a day under several policies."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..market.optimization.solvers import choose_solver
from ..market.policies.choosing import choose_policy
from ..market.policies.configured import ConfiguredPolicy, PolicyLike
from ..market.policies.dynamic import Dynamic
from ..scenarios.basics.errors import InputError
from ..scenarios.draws.streams import stream
from .assembly.world import Day, World
from .model import Carried, MarketModel
from .recording.records import DayRecord, record_design, record_nodes


def check_study(world: World, policies: Sequence[ConfiguredPolicy], solver: str, audit: float = 0.0) -> None:
    """Refuse what would otherwise fail on the first day."""
    choose_solver(solver, many_steps=True)
    for policy in policies:
        world.check_policy(policy.kind)
    if audit and not any(issubclass(policy.kind, Dynamic) for policy in policies):
        raise InputError("--audit checks the policies dynamic and dynamic-strict. Add one of them, or drop --audit.")


def simulate_day(
    world: World,
    day: int,
    policies: Sequence[PolicyLike],
    *,
    solver: str,
    audit: float = 0.0,
    carried: Mapping[str, Carried] | None = None,
) -> DayRecord:
    """Step the model through one day under each policy, on the same draws and without vehicle agents.

    `audit` is the share of hours that a second solver checks. With consecutive days, `carried` is the day before's.
    """
    draws = world.day(day)
    audits = _pick_audits(draws, audit) if audit else ()
    nodes, design_rows, staying = [], {}, {}
    for policy in (choose_policy(one, world.scenario) for one in policies):
        name = policy.name
        start = (carried or {}).get(name)
        model = MarketModel(draws, policy=policy, solver=solver, vehicles=False, _carried=start, _audits=audits)
        model.run_model()
        nodes += record_nodes(model)
        design_rows[name] = record_design(model)
        staying[name] = model.carry_over()
        _take_apart(model.operator, *model.aggregators, *model.lots, model)
    return DayRecord(day, draws.date, nodes, design_rows, staying)


def _take_apart(*parts: object) -> None:
    """Agents and their model point at each other, so their arrays would otherwise wait for the cycle collector."""
    for part in parts:
        vars(part).clear()


def _pick_audits(day: Day, share: float) -> set[tuple[str, int]]:
    seed, names = day.world.scenario.seed, [node.inputs.name for node in day.nodes]
    picked = {name: stream(seed, day.number, name, "audit").random(day.hours) < share for name in names}
    return {(name, int(hour) + 1) for name in names for hour in np.flatnonzero(picked[name])}
