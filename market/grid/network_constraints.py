"""The DC network as the constraints of a program, in one step or in many.

    Σ injection = Σ demand                                          power balance
    least flow ≤ PTDF × (injection − demand) ≤ greatest flow        line limits

Few branches ever reach a limit. So a line limit joins the program only once a solution has violated it, and a solution
that violates none is optimal for the whole network.
"""

from collections.abc import Callable

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ..errors import SolverError
from ..optimization.expressions import Linear
from ..optimization.program import Bounds, Program, Solution
from .network import Network

VIOLATION_MW = 1e-6
"""The excess at which a lazy constraint joins the program."""
_LEAK_MW = 1e-3
"""The excess, or imbalance, at which a solver's answer is rejected."""
_ROUNDING_NOISE = 1e-11

Selection = Callable[[Floats, Bools], tuple[Ints, ...]]
"""Gives the steps and the branches of the limits to add, from the violations and the limits that are there already.

Where several dispatches cost the same, the order of the limits decides which one a solver finds.
"""


def worst_first(violation_mw: Floats, monitored: Bools) -> tuple[Ints, ...]:
    """The worst 20, or as many as there are already. Doubling keeps the rounds few where many branches bind."""
    violated = np.flatnonzero(violation_mw)
    worst = np.argsort(-violation_mw.flat[violated], kind="stable")[: max(20, np.count_nonzero(monitored))]
    return np.unravel_index(violated[worst], violation_mw.shape)


def worst_of_each_step(violation_mw: Floats, monitored: Bools) -> tuple[Ints, ...]:
    """The worst 10 of each step."""
    return np.nonzero((violation_mw > 0) & (violation_mw >= np.sort(violation_mw)[:, -10:][:, :1]))


class NetworkConstraints:
    """Pass `add_violated_limits` to `Program.solve`. Arrays are step × bus, or step × branch."""

    flow_mw: Floats
    """The flows of the latest solution."""

    def __init__(self, program: Program, network: Network, injection_mw: Linear, select: Selection) -> None:
        """`injection_mw` has an expression for each bus in the first step, then for each in the second, and so on."""
        self._program, self._network, self._injection_mw, self._select = program, network, injection_mw, select
        self._buses = buses = len(network.case.buses)
        self._monitored = np.zeros((len(injection_mw) // buses, len(network.max_flow_mw)), bool)
        self._step, self._branch, self._ptdf = np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, buses))
        program.between("power balance", 0.0, self._by_step(injection_mw), 0.0)

    def add_injection(self, injection_mw: Linear) -> None:
        """Add injections in new variables."""
        self._injection_mw += injection_mw
        self._program.add_terms("power balance", self._by_step(injection_mw))
        if len(self._step):
            self._program.add_terms("line limits", self._flows(injection_mw, self._step, self._ptdf))

    def set_demand(self, demand_mw: Floats, flow_mw: Bounds | None = None) -> None:
        """Set each bus's demand, and any limits on the branches' flows that replace the network's own."""
        network = self._network
        self._drawn_mw = demand_mw + network.case.shunt_mw
        self._limits_mw = flow_mw or Bounds(network.min_flow_mw, network.max_flow_mw)
        total_mw = self._drawn_mw.sum(axis=1)
        self._program.set_limits("power balance", total_mw, total_mw)
        if len(self._step):
            self._program.set_limits("line limits", *self._room_mw(self._step, self._branch))

    def add_violated_limits(self, solution: Solution) -> bool:
        """Add limits that a solution violates, and say whether there were any."""
        network, (low_mw, high_mw) = self._network, self._limits_mw
        net_mw = solution(self._injection_mw).reshape(-1, self._buses) - self._drawn_mw
        self.flow_mw = network.flow_mw(net_mw)
        excess_mw = np.maximum(self.flow_mw - high_mw, low_mw - self.flow_mw)
        worst_mw = excess_mw.max(initial=0.0)
        if worst_mw > VIOLATION_MW and (violated := (excess_mw > VIOLATION_MW) & ~self._monitored).any():
            self._monitor(*self._select(np.where(violated, excess_mw, 0.0), self._monitored))
            return True
        if not (leak_mw := max(np.abs(net_mw.sum(axis=1)).max(), worst_mw)) <= _LEAK_MW:
            raise SolverError(f"A solver's dispatch of {network.case.name} misses a constraint by {leak_mw:.3g} MW.")
        return False

    def energy_prices(self, solution: Solution) -> Floats:
        """The price at the reference bus in each step."""
        return solution.duals("power balance")

    def shadow_prices(self, solution: Solution) -> Floats:
        """The cost of moving each branch's limits up by 1 MW."""
        shadow_price = np.zeros(self._monitored.shape)
        if len(self._step):
            shadow_price[self._step, self._branch] = solution.duals("line limits")
        return shadow_price

    def lmps(self, solution: Solution) -> Floats:
        """The cost of one more MW of demand at each bus: the energy price + Σ PTDF × shadow price."""
        price = self.energy_prices(solution)[:, None] * np.ones(self._buses)
        np.add.at(price, self._step, self.shadow_prices(solution)[self._step, self._branch, None] * self._ptdf)
        return price

    def _monitor(self, step: Ints, branch: Ints) -> None:
        ptdf = self._network.ptdf(branch)
        ptdf[np.abs(ptdf) < _ROUNDING_NOISE] = 0
        low_mw, high_mw = self._room_mw(step, branch)
        self._program.between("line limits", low_mw, self._flows(self._injection_mw, step, ptdf), high_mw)
        self._step, self._branch = np.append(self._step, step), np.append(self._branch, branch)
        self._ptdf, self._monitored[step, branch] = np.vstack([self._ptdf, ptdf]), True

    def _room_mw(self, step: Ints, branch: Ints) -> Bounds:
        """Some line limits, less the flows that the demand alone causes."""
        demand_flow_mw, (low_mw, high_mw) = self._network.flow_mw(-self._drawn_mw)[step, branch], self._limits_mw
        return Bounds(low_mw[branch] - demand_flow_mw, high_mw[branch] - demand_flow_mw)

    def _by_step(self, injection_mw: Linear) -> Linear:
        return injection_mw.sum_by(np.arange(len(injection_mw)) // self._buses, len(self._monitored))

    def _flows(self, injection_mw: Linear, step: Ints, ptdf: Floats) -> Linear:
        limit, bus = ptdf.nonzero()
        return (injection_mw[step[limit] * self._buses + bus] * ptdf[limit, bus]).sum_by(limit, len(step))
