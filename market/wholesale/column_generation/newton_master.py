"""The master problem for a smooth cost: Newton's method on the weights, with Wolfe's rule for dropping plans."""

import math

import numpy as np

from ....scenarios.basics.arrays import Bools, Floats, Ints
from ...grid.economic_dispatch import DispatchResults
from .master import MasterSolution, SystemProblem

_MOST_ROUNDS = 200
"""For up to 50 steps. The limit grows with their square."""
_RIDGE = 1e-12
"""Where nodes share a price, shifting load between them costs nothing. This share of the curvature settles it."""


class NewtonMaster:
    """Each round minimises a quadratic model of the cost at the last mix, which is exact until a limit is reached."""

    def __init__(self, problem: SystemProblem) -> None:
        self._problem, self._rounds, self._given = problem, 0, 0
        # Of the plans that have a weight: their numbers, nodes, loads, wear and weights.
        self._numbers, self._nodes = np.empty(0, np.int64), np.empty(0, np.int64)
        self._plans_mw, self._wear, self._weights = np.empty((0, len(problem.shock))), np.empty(0), np.empty(0)

    def add(self, nodes: Ints, plans_mw: Floats, wear: Floats) -> MasterSolution | None:
        first, self._rounds = self._given == 0, self._rounds + 1
        self._numbers = np.concatenate([self._numbers, np.arange(self._given, self._given + len(nodes))])
        self._nodes, self._plans_mw = np.concatenate([self._nodes, nodes]), np.concatenate([self._plans_mw, plans_mw])
        self._wear = np.concatenate([self._wear, wear])
        self._weights = np.concatenate([self._weights, np.full(len(nodes), 1.0 * first)])
        self._given += len(nodes)
        member = self._nodes == np.arange(len(self._problem.buses))[:, None]
        if not first:
            self._descend(member)
        shares = member * self._weights
        self._ev_mw: Floats = (shares @ self._plans_mw).T
        self._mixed_wear: Floats = shares @ self._wear
        kept = self._weights > 0
        self._numbers, self._nodes = self._numbers[kept], self._nodes[kept]
        self._plans_mw, self._wear, self._weights = self._plans_mw[kept], self._wear[kept], self._weights[kept]
        local = self._problem.grid.local_prices(self._problem.loaded(self._ev_mw), self._problem.buses)
        if local is None or self._rounds > _MOST_ROUNDS * math.ceil(len(self._ev_mw) / 50) ** 2:
            return None
        self._price: Floats = local[0] + self._problem.shock
        self._slopes: Floats = local[1]
        weights = np.bincount(self._numbers, self._weights, self._given).astype(float)
        return MasterSolution(weights, self._ev_mw, self._price, self._mixed_wear)

    def dispatch(self) -> DispatchResults:
        return self._problem.grid.solve(self._problem.loaded(self._ev_mw))

    def _descend(self, member: Bools) -> None:
        """Head for the model's least point among all sums of the plans, and drop a plan whose weight runs out."""
        nodes, weights, count = self._nodes, self._weights, len(self._nodes)
        shift_mw = self._plans_mw.T - self._ev_mw[:, nodes]
        weighted_mw = shift_mw * self._problem.weights[:, None]
        gradient, curvature = np.einsum("tk,tk->k", weighted_mw, self._price[:, nodes]), np.empty((count, count))
        gradient += self._wear - self._mixed_wear[nodes]
        for node, own in enumerate(member):
            curvature[own] = weighted_mw[:, own].T @ (self._slopes[:, node, nodes] * shift_mw)
        scale = curvature.trace() / count + np.abs(gradient).max() + 1e-300
        system, wanted = np.zeros((count + len(member),) * 2), np.zeros(count + len(member))
        system[:count, :count] = curvature / scale + _RIDGE * np.eye(count)
        system[count:, :count], system[:count, count:], wanted[:count] = member, member.T, -gradient / scale
        while True:
            move = np.linalg.solve(system, wanted)[:count]
            reach = np.divide(weights, -move, out=np.full(count, np.inf), where=move < 0)
            dropped = reach.argmin()
            length = min(reach[dropped], 1.0)
            weights += length * move
            if length == 1:
                break
            wanted[:count] -= length * (system[:count, :count] @ move)
            system[dropped], system[:, dropped], wanted[dropped], weights[dropped] = 0, 0, 0, 0
            system[dropped, dropped] = 1
        np.maximum(weights, 0, out=weights)
        weights /= (member @ weights)[nodes]
