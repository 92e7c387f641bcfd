"""The least system cost with every fleet's exact flexibility inside, by column generation.

A master mixes the plans that are known. At its prices the greedy rule gives each node's cheapest plan, and what those
would save is the gap: no deliverable charging lowers the cost by more. While there is a gap, they join the master.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ....scenarios.basics.steps import period_means
from ...errors import SolverError
from ...flexibility.interface import Plan
from ...grid.economic_dispatch import DispatchResults
from .master import Master, SystemProblem
from .newton_master import NewtonMaster
from .solver_master import SolverMaster

GAP = 1e-10
"""The gap that ends the search, as a share of the value of all load at the prices."""
_WORST_GAP = 1e-7
"""The gap that is accepted once `_PATIENCE` rounds have not narrowed it. A solver's tolerances can leave that much."""
_PATIENCE = 3
_MOST_ROUNDS = 1000


class Subproblem(Protocol):
    """A node's lots, as an `Offer` holds them."""

    def cheapest_plan(self, prices: Floats, order: Ints) -> Plan: ...

    def load_mw(self, plan: Plan) -> Floats: ...

    def wear(self, plan: Plan) -> float: ...

    def discharge_room_mw(self) -> Floats: ...


class SystemOptimum(NamedTuple):
    """The best charging, and its dispatch."""

    plans: list[Plan]
    """By node."""
    ev_mw: Floats
    """Step × node."""
    price: Floats
    """The LMP + shock, step × node. At these prices each node's plan is its own cheapest."""
    dispatch: DispatchResults
    gap: float
    """The most by which the sum of the steps' costs can exceed the least, $/h."""


def least_system_cost(
    problem: SystemProblem, fleets: Sequence[Subproblem], guess: Floats, gap: float = GAP
) -> SystemOptimum:
    """Solve a problem for these nodes' fleets. `guess` holds prices, step × node, for the first plans."""
    if problem.grid.regions is not None and (found := _generate(NewtonMaster(problem), problem, fleets, guess, gap)):
        return found
    discharge_mw = np.array([fleet.discharge_room_mw().max() for fleet in fleets])
    return generate_columns(SolverMaster(problem, discharge_mw), problem, fleets, guess, gap)


def generate_columns(
    master: Master, problem: SystemProblem, fleets: Sequence[Subproblem], guess: Floats, wanted_gap: float
) -> SystemOptimum:
    """The same with any master, to a gap that is measured as `GAP` is."""
    if found := _generate(master, problem, fleets, guess, wanted_gap):
        return found
    raise SolverError(f"The least-cost charging on {problem.grid.case.name} could not be proved: its gap stays open.")


def _generate(
    master: Master, problem: SystemProblem, fleets: Sequence[Subproblem], guess: Floats, wanted_gap: float
) -> SystemOptimum | None:
    known: list[Plan] = []
    owners = np.empty(0, np.int64)
    nodes, (plans, plans_mw, wear) = np.arange(len(fleets)), _cheapest(fleets, guess, problem.lengths)
    weights = problem.weights[:, None]
    load_mw, least_gap, stalled = np.abs(problem.conditions.load_mw * weights).sum(), np.inf, 0
    for _ in range(max(_MOST_ROUNDS, 50 * len(weights))):
        known, owners = known + [plans[node] for node in nodes.tolist()], np.append(owners, nodes)
        if (mix := master.add(nodes, plans_mw[nodes], wear[nodes])) is None:
            return None
        plans, plans_mw, wear = _cheapest(fleets, mix.price, problem.lengths)
        gains = np.einsum("tn,tn->n", mix.price * weights, mix.ev_mw - plans_mw.T) + (mix.wear - wear)
        scale = (np.abs(mix.price).mean() + 1) * (load_mw + np.abs(mix.ev_mw * weights).sum())
        gap = float(gains.sum())
        least_gap, stalled = (gap, 0) if gap < least_gap else (least_gap, stalled + 1)
        if gap <= scale * max(wanted_gap, _WORST_GAP * (stalled >= _PATIENCE)):
            used = (np.flatnonzero(mix.weights * (owners == node)) for node in range(len(fleets)))
            mixed = [Plan.mix(mix.weights[numbers], [known[number] for number in numbers]) for numbers in used]
            return SystemOptimum(mixed, mix.ev_mw, mix.price, master.dispatch(), max(gap, 0.0))
        nodes = np.flatnonzero(gains > scale * wanted_gap / len(fleets))
    return None


def _cheapest(fleets: Sequence[Subproblem], price: Floats, lengths: Ints | None) -> tuple[list[Plan], Floats, Floats]:
    """Each node's cheapest plan; its load in the problem's steps, node × step; and its wear."""
    price = (price if lengths is None else price.repeat(lengths, axis=0)).T
    orders = price.argsort(kind="stable").copy()
    plans = [fleet.cheapest_plan(price[node], orders[node]) for node, fleet in enumerate(fleets)]
    plans_mw = np.array([fleet.load_mw(plan) for fleet, plan in zip(fleets, plans, strict=True)])
    wear = np.array([fleet.wear(plan) for fleet, plan in zip(fleets, plans, strict=True)])
    return plans, plans_mw if lengths is None else period_means(plans_mw.T, lengths).T, wear
