"""Least-cost dispatch over a network: the one problem that the OPF and both stages of the market all are."""

from dataclasses import dataclass

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..errors import SolverError
from ..optimization.convex import Bounds, convex_program
from .network import Network

_OVERLOAD_MW = 1e-6
"""The excess at which a branch's limit joins the program."""
_LEAK_MW = 1e-3
"""The excess, or imbalance, at which a solver's answer is rejected."""
_FIRST_LIMITS = 20
_ROUNDING_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class Dispatch:
    """An optimal dispatch."""

    output_mw: Floats
    """What each source injects."""
    flow_mw: Floats
    """The flow on each branch, from its first bus to its second."""
    price: Floats
    """The cost of one more MW of demand at each bus, $/MWh."""
    shadow_price: Floats
    """The cost of moving each branch's flow limits up by 1 MW, $/MWh."""


class Dispatcher:
    """Dispatches one set of sources again and again, for changing costs, bounds and demand.

        minimise    Σ quadratic × P² + linear × P
        subject to  Σ P = Σ demand,   P within its bounds,   flows(P − demand) within theirs

    Few branches ever reach a limit. So a limit joins the program only once a dispatch has broken it, and a dispatch
    that breaks none is optimal for the whole network.
    """

    def __init__(self, network: Network, buses: Ints, quadratic: Floats) -> None:
        """`buses` holds the bus number of each source."""
        self._network = network
        self._at = network.case.index(buses)
        self._watched: Ints = np.empty(0, dtype=np.int64)
        self._program = convex_program(quadratic)
        self._program.add_rows(np.ones((1, len(buses))))

    def solve(self, linear: Floats, output_mw: Bounds, demand_mw: Floats, flow_mw: Bounds | None = None) -> Dispatch:
        """The dispatch for each bus's demand, within the network's limits on flow unless others are given."""
        network = self._network
        low_mw, high_mw = flow_mw or (network.min_flow_mw, network.max_flow_mw)
        drawn_mw = demand_mw + network.case.shunt_mw
        total_mw, load_flow_mw = drawn_mw.sum(keepdims=True), network.flow_mw(-drawn_mw)
        while True:
            room_mw = (np.concatenate([total_mw, (mw - load_flow_mw)[self._watched]]) for mw in (low_mw, high_mw))
            output, duals = self._program.solve(linear, output_mw, Bounds(*room_mw))
            flow = network.flow_mw(np.bincount(self._at, output, len(drawn_mw)) - drawn_mw)
            excess_mw = np.maximum(flow - high_mw, low_mw - flow)
            if not self._watch(excess_mw):
                break
        if not (leak_mw := excess_mw.max(initial=abs(output.sum() - total_mw[0]))) <= _LEAK_MW:
            raise SolverError(f"A solver's dispatch of {network.case.name} misses a constraint by {leak_mw:.3g} MW.")
        shadow_price = np.zeros(len(flow))
        shadow_price[self._watched] = duals[1:]
        return Dispatch(output, flow, duals[0] + network.congestion_price(shadow_price), shadow_price)

    def _watch(self, excess_mw: Floats) -> bool:
        """Add the limits of the most overloaded branches to the program, and say whether there were any to add."""
        overloaded = excess_mw > _OVERLOAD_MW
        overloaded[self._watched] = False
        if not overloaded.any():
            return False
        branches = np.flatnonzero(overloaded)
        most = max(_FIRST_LIMITS, len(self._watched))  # doubling keeps the rounds few where many branches bind
        worst = branches[np.argsort(-excess_mw[branches], kind="stable")[:most]]
        factors = self._network.shift_factors(worst)[:, self._at]
        self._program.add_rows(np.where(np.abs(factors) > _ROUNDING_NOISE, factors, 0.0))
        self._watched = np.concatenate([self._watched, worst])
        return True
