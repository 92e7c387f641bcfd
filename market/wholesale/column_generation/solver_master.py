"""The master problem for any grid: one linear or quadratic program in all steps' outputs and the plans' weights.

Each row but the weights' sums belongs to one step, and reads  low ≤ a · outputs − b · loads ≤ high:  the balance, a
branch's flow, or that a node sheds no more than it draws. So a bus's price is Σ dual × b. The last two kinds join the
program once a solution has broken them.
"""

import numpy as np
from scipy import sparse

from ....scenarios.basics.arrays import Floats, Ints
from ...errors import SolverError
from ...grid.economic_dispatch import DispatchResults
from ...optimization.convex import Bounds, convex_program
from .master import MasterSolution, SystemProblem

_BROKEN_MW = 1e-6
_LEAK_MW = 1e-3
_ROUNDING_NOISE = 1e-11
_NEW_LIMITS = 10
"""The most branches that join in one step at a time."""


class SolverMaster:
    """The columns are the sources that can move, step by step, and then the weights."""

    def __init__(self, problem: SystemProblem, giving_mw: Floats) -> None:
        """No node's fleet gives back more than its `giving_mw`, which may have to be spilt, and cannot be shed."""
        self._problem, self._network, self._sources = problem, problem.supply.network, problem.supply.sources
        sources, (steps, nodes), buses = self._sources, problem.shock.shape, len(problem.supply.case.buses)
        self._drawn_mw = problem.conditions.load_mw + problem.supply.case.shunt_mw
        low, high = sources.bounds(problem.conditions)
        self._shedding = sources.blocks + problem.buses
        self._sheddable_mw = high[:, self._shedding] - self._drawn_mw[:, problem.buses] + giving_mw
        high[:, self._shedding] = np.inf
        low[:, self._shedding + buses] -= giving_mw
        self._moving = np.flatnonzero((low != 0) | (high != 0))
        self._bounds = Bounds(low.ravel()[self._moving], high.ravel()[self._moving])
        self._linear = np.outer(problem.weights, sources.linear).ravel()[self._moving]
        self._program = convex_program(np.outer(problem.weights, sources.quadratic).ravel()[self._moving])
        self._program.add_rows(sparse.csr_array((nodes, len(self._moving))))

        self._nodes, self._plans_mw, self._wear = np.empty(0, np.int64), np.empty((0, steps)), np.empty(0)
        self._step, self._b = np.empty(0, np.int64), np.empty((0, buses))
        self._row_bounds = Bounds(np.ones(nodes), np.ones(nodes))
        self._joined = np.zeros((steps, len(self._network.max_flow_mw) + nodes), bool)
        self._add_rows(np.arange(steps), np.ones(low.shape), np.ones((steps, buses)), Bounds(*np.zeros((2, steps))))

    def add(self, nodes: Ints, plans_mw: Floats, wear: Floats) -> MasterSolution:
        problem, member = self._problem, np.eye(len(self._problem.buses))
        self._program.add_columns(np.vstack([member[:, nodes], self._in_rows(self._step, self._b, nodes, plans_mw)]))
        self._nodes, self._plans_mw = np.append(self._nodes, nodes), np.vstack([self._plans_mw, plans_mw])
        costs = (plans_mw * problem.shock.T[nodes] * problem.weights).sum(axis=1) + wear
        self._linear, self._wear = np.append(self._linear, costs), np.append(self._wear, wear)
        self._bounds = Bounds(*np.hstack([self._bounds, np.tile([[0], [np.inf]], len(nodes))]))
        member = member[:, self._nodes]
        while True:
            values, duals = self._program.solve(self._linear, self._bounds, self._row_bounds)
            weights = np.maximum(values[len(self._moving) :], 0)
            weights /= (member @ weights)[self._nodes]
            ev_mw = ((member * weights) @ self._plans_mw).T
            self._output_mw = np.zeros((len(ev_mw), len(self._sources.at)))
            self._output_mw.flat[self._moving] = values[: len(self._moving)]
            if not self._add_broken_limits(ev_mw):
                break
        self._price = np.zeros_like(self._drawn_mw)
        np.add.at(self._price, self._step, duals[len(member) :, None] * self._b)
        self._price /= problem.weights[:, None]
        return MasterSolution(
            weights, ev_mw, self._price[:, problem.buses] + problem.shock, (member * weights) @ self._wear
        )

    def served(self) -> DispatchResults:
        return self._problem.supply.served(self._price, self._output_mw, self._flow_mw)

    def _in_rows(self, step: Ints, b: Floats, nodes: Ints, plans_mw: Floats) -> Floats:
        """The entries of some plans in some rows, row × plan."""
        return -b[:, self._problem.buses[nodes]] * plans_mw.T[step]

    def _add_rows(self, step: Ints, a: Floats, b: Floats, bounds: Bounds) -> None:
        (row, source), width = np.nonzero(a), a.shape[1]
        shape = len(step), len(self._drawn_mw) * width
        outputs = sparse.csc_array((a[row, source], (row, step[row] * width + source)), shape)[:, self._moving]
        weights = sparse.csc_array(self._in_rows(step, b, self._nodes, self._plans_mw))
        self._program.add_rows(sparse.csr_array(sparse.hstack([outputs, weights])))
        self._step, self._b = np.append(self._step, step), np.vstack([self._b, b])
        fixed_mw = (b * self._drawn_mw[step]).sum(axis=1)
        self._row_bounds = Bounds(*np.hstack([self._row_bounds, np.array(bounds) + fixed_mw]))

    def _add_broken_limits(self, ev_mw: Floats) -> bool:
        """Whether there were any."""
        network, at, buses = self._network, self._sources.at, self._problem.buses
        net_mw = np.array([np.bincount(at, output_mw) for output_mw in self._output_mw]) - self._drawn_mw
        net_mw[:, buses] -= ev_mw
        self._flow_mw: Floats = np.array([network.flow_mw(injection_mw) for injection_mw in net_mw])
        overload_mw = np.maximum(self._flow_mw - network.max_flow_mw, network.min_flow_mw - self._flow_mw)
        overshed_mw = self._output_mw[:, self._shedding] - self._drawn_mw[:, buses] - ev_mw - self._sheddable_mw
        excess_mw = np.hstack([overload_mw, overshed_mw])
        waiting_mw = np.where(self._joined, 0, excess_mw)
        new = (waiting_mw > _BROKEN_MW) & (waiting_mw >= np.sort(waiting_mw)[:, -_NEW_LIMITS:][:, :1])
        if not new.any() and not (leak_mw := max(excess_mw.max(), np.abs(net_mw.sum(axis=1)).max())) <= _LEAK_MW:
            raise SolverError(f"A solver's dispatch of {network.case.name} misses a constraint by {leak_mw:.3g} MW.")
        self._joined |= new

        step, branch = np.nonzero(new[:, : overload_mw.shape[1]])
        if len(step):
            factors, idle_mw = network.shift_factors(branch), network.flow_mw(0 * net_mw[0])
            factors[np.abs(factors) < _ROUNDING_NOISE] = 0
            room_mw = Bounds((network.min_flow_mw - idle_mw)[branch], (network.max_flow_mw - idle_mw)[branch])
            self._add_rows(step, factors[:, at], factors, room_mw)
        step, node = np.nonzero(new[:, overload_mw.shape[1] :])
        if len(step):
            a, b = self._shedding[node, None] == np.arange(len(at)), buses[node, None] == np.arange(net_mw.shape[1])
            self._add_rows(step, 1.0 * a, 1.0 * b, Bounds(np.full(len(step), -np.inf), self._sheddable_mw[step, node]))
        return bool(new.any())
