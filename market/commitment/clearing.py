"""The day-ahead market under unit commitment, and the reliability commitment that follows it.

The market is the relaxed commitment with the expected fleets inside, by column generation. Its LMPs carry no-load and
start costs, and no reserve is priced at its penalty merely because a rounded schedule only just meets it.
"""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ..grid.economic_dispatch import DispatchResults
from ..optimization.expressions import Linear
from ..wholesale.column_generation.master import MasterSolution, SystemProblem
from ..wholesale.column_generation.search import Subproblem, generate_columns
from ..wholesale.nodal_day_ahead import NodalClearing
from .day_ahead import Commitment, DayAheadCommitment, Midnight
from .system import PowerSystem, Requirements

GAP = 1e-6
"""The gap that ends column generation, as a share of the value of all load at the prices."""


class CommittedMarket:
    """One day's market, which is the same for all policies."""

    def __init__(
        self, system: PowerSystem, needs: Requirements, fleets: Sequence[Subproblem], start: Midnight | None, out: Bools
    ) -> None:
        """`needs` holds the forecast without cars, for the day and its look-ahead."""
        self._needs, self._problem, buses = needs, DayAheadCommitment(system, len(needs.load_mw)), system.node_buses
        self._problem.begin_from(start, out)
        master = _CommitmentMaster(self._problem, needs, fleets)
        today = SystemProblem(system.planning.grid, needs.conditions.at(slice(24)), buses, np.zeros((24, len(buses))))
        net_load_mw = today.conditions.load_mw.sum(axis=1) - today.conditions.available_mw.sum(axis=1)
        found = generate_columns(master, today, fleets, today.shock + net_load_mw[:, None], GAP)
        self.schedule, self.on_gurobi = master.schedule, self._problem.program.on_gurobi
        self.cleared = NodalClearing.of(today, found, float(self.schedule.cost[:24].sum()))
        self.start, self.next_start = start, self.schedule.followed(system, start)

    def commit_for(self, flexible_mw: Floats, start: Midnight | None, out: Bools) -> Commitment:
        """The reliability commitment, for what each node's cars and battery are expected to draw in each hour."""
        problem, buses = self._problem.copy(), self._problem.system.node_buses
        problem.program.set_limits("convexity", 0.0, 0.0)
        problem.begin_from(start, out)
        problem.require(self._needs.with_load(buses, flexible_mw[np.arange(problem.hours) % 24]))
        return problem.solve()


class _CommitmentMaster:
    """The relaxed commitment as the master problem. In the look-ahead the fleets draw the mean of two extreme plans."""

    schedule: Commitment

    def __init__(self, problem: DayAheadCommitment, needs: Requirements, fleets: Sequence[Subproblem]) -> None:
        self._problem, self._buses, hours = problem, problem.system.node_buses, np.arange(24)
        later_mw = np.zeros((problem.hours, len(fleets)))
        for node, fleet in enumerate(fleets):
            plans = (
                fleet.cheapest_plan(1 + order.astype(float) * 1e-6, order) for order in (hours, hours[::-1].copy())
            )
            later_mw[24:, node] = np.mean([fleet.load_mw(plan) for plan in plans], axis=0)[: problem.hours - 24]
        self._needs = needs.with_load(self._buses, later_mw)
        self._nodes, self._plans_mw, self._wear = np.empty(0, np.int64), np.empty((0, 24)), np.empty(0)
        self._reach_mw = np.zeros((2, len(fleets)))
        problem.program.between("convexity", 1.0, Linear.of(np.zeros(len(fleets))), 1.0)

    def add(self, nodes: Ints, plans_mw: Floats, wear: Floats) -> MasterSolution:
        problem, count, (plan, hour) = self._problem, len(self._buses), plans_mw.nonzero()
        weight = problem.program.variables(len(nodes), cost=wear)
        charging_mw = (weight[plan] * plans_mw[plan, hour]).sum_by(hour * count + nodes[plan], problem.hours * count)
        problem.program.add_terms("convexity", weight.sum_by(nodes, count))
        problem.balance.network.add_injection(-problem.balance.at_buses(charging_mw, self._buses))
        self._nodes, self._wear = np.append(self._nodes, nodes), np.append(self._wear, wear)
        self._plans_mw = np.vstack([self._plans_mw, plans_mw])
        extremes_mw = plans_mw.max(axis=1), -plans_mw.min(axis=1)
        self._reach_mw[:, nodes] = np.maximum(self._reach_mw[:, nodes], extremes_mw)
        problem.require(self._needs, *problem.system.by_bus(self._reach_mw, self._buses))

        self._solution = solution = problem.search.relaxation()
        member = np.eye(count)[:, self._nodes]
        weights = np.maximum(solution.x[-len(self._nodes) :], 0)
        weights /= (member @ weights)[self._nodes]
        price = problem.balance.network.lmps(solution)[:24, self._buses]
        return MasterSolution(weights, ((member * weights) @ self._plans_mw).T, price, (member * weights) @ self._wear)

    def dispatch(self) -> DispatchResults:
        self.schedule = schedule = self._problem.read(self._solution)
        output_mw, balance = schedule.above_mw + schedule.on * self._problem.system.units.min_mw, schedule.balance
        by_hour = balance.price, output_mw, balance.flow_mw, balance.shed_mw, balance.spilt_mw
        return DispatchResults(*(values[:24] for values in by_hour))
