"""The master problem for any grid: one LP or QP in all steps' outputs and the plans' weights."""

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...grid.economic_dispatch import DispatchResults
from ...grid.network_constraints import VIOLATION_MW, NetworkConstraints, worst_of_each_step
from ...optimization.expressions import Linear
from ...optimization.program import Program, Solution
from .master import MasterSolution, SystemProblem


class SolverMaster:
    """Minimise the resources' cost + Σ weight × (shock · plan + wear), subject to

    the network, with charging = Σ weight × plan      power balance, line limits
    Σ weight = 1 at each node                         convexity
    shed load ≤ fixed load + charging at each node    shedding limits, which join the program once they are violated
    """

    def __init__(self, problem: SystemProblem, discharge_mw: Floats) -> None:
        """No node's fleet gives back more than its `discharge_mw`, which may have to be spilt, and cannot be shed."""
        self._problem, grid, (steps, nodes) = problem, problem.grid, problem.shock.shape
        resources, buses, each_step = grid.resources, len(grid.case.buses), np.arange(steps)[:, None]
        (low, high), shedding = resources.bounds(problem.conditions), resources.blocks + problem.buses
        sheddable_mw = high[:, shedding] + discharge_mw
        high[:, shedding] = np.inf
        low[:, shedding + buses] -= discharge_mw

        self._program = program = Program()
        step, resource = movable = np.nonzero((low != 0) | (high != 0))
        cost, quadratic = (problem.weights[step] * terms[resource] for terms in (resources.linear, resources.quadratic))
        output_mw = program.variables(len(step), low[movable], high[movable], cost=cost, quadratic=quadratic)
        injection_mw = output_mw.sum_by(step * buses + resources.at[resource], steps * buses)
        program.equal("convexity", Linear.of(np.zeros(nodes)), 1.0)
        self._network = NetworkConstraints(program, grid.network, injection_mw, worst_of_each_step)
        self._network.set_demand(problem.conditions.load_mw)

        self._output_mw = output_mw.sum_by(step * len(resources.at) + resource, low.size)
        # These run over step × node.
        self._overshed_mw = self._output_mw[(each_step * len(resources.at) + shedding).ravel()] - sheddable_mw.ravel()
        self._node_bus, self._limited = (each_step * buses + problem.buses).ravel(), np.empty(0, np.int64)
        self._nodes, self._plans_mw, self._wear = np.empty(0, np.int64), np.empty((0, steps)), np.empty(0)

    def add(self, nodes: Ints, plans_mw: Floats, wear: Floats) -> MasterSolution:
        problem = self._problem
        self._add_plans(nodes, plans_mw, wear)
        self._solution = solution = self._program.solve(self._network.add_violated_limits, self._limit_shedding)

        member = np.eye(len(problem.buses))[:, self._nodes]
        weights = np.maximum(solution.x[-len(self._nodes) :], 0)
        weights /= (member @ weights)[self._nodes]
        self._price = self._network.lmps(solution)
        if len(self._limited):
            self._price.flat[self._node_bus[self._limited]] += solution.duals("shedding limits")
        self._price /= problem.weights[:, None]
        ev_mw, price = ((member * weights) @ self._plans_mw).T, self._price[:, problem.buses] + problem.shock
        return MasterSolution(weights, ev_mw, price, (member * weights) @ self._wear)

    def dispatch(self) -> DispatchResults:
        output_mw = self._solution(self._output_mw).reshape(len(self._price), -1)
        return self._problem.grid.results(self._price, output_mw, self._network.flow_mw)

    def _add_plans(self, nodes: Ints, plans_mw: Floats, wear: Floats) -> None:
        problem, program, (plan, step) = self._problem, self._program, plans_mw.nonzero()
        cost = (plans_mw * problem.shock.T[nodes] * problem.weights).sum(axis=1) + wear
        weight, count = program.variables(len(nodes), cost=cost), len(problem.buses)
        charging_mw = (weight[plan] * plans_mw[plan, step]).sum_by(step * count + nodes[plan], problem.shock.size)
        program.add_terms("convexity", weight.sum_by(nodes, count))
        self._network.add_injection(-charging_mw.sum_by(self._node_bus, problem.conditions.load_mw.size))
        if len(self._limited):
            program.add_terms("shedding limits", -charging_mw[self._limited])
        self._overshed_mw -= charging_mw
        self._nodes, self._wear = np.append(self._nodes, nodes), np.append(self._wear, wear)
        self._plans_mw = np.vstack([self._plans_mw, plans_mw])

    def _limit_shedding(self, solution: Solution) -> bool:
        violated = solution(self._overshed_mw) > VIOLATION_MW
        violated[self._limited] = False
        if violated.any():
            self._program.at_most("shedding limits", self._overshed_mw[violated], 0.0)
            self._limited = np.append(self._limited, np.flatnonzero(violated))
        return bool(violated.any())
