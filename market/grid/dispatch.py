"""Least-cost dispatch over a network: the problem behind the OPF and both stages of the day-ahead market."""

from dataclasses import dataclass

from ...scenarios.basics.arrays import Floats, Ints
from ..optimization.program import Bounds, Program
from .network import Network
from .network_constraints import NetworkConstraints, worst_first


@dataclass(frozen=True, eq=False)
class Dispatch:
    """An optimal dispatch."""

    output_mw: Floats
    """What each resource injects."""
    flow_mw: Floats
    """The flow on each branch, from its first bus to its second."""
    price: Floats
    """The LMP: the cost of one more MW of demand at each bus, $/MWh."""
    shadow_price: Floats
    """The cost of moving each branch's flow limits up by 1 MW, $/MWh."""


class Dispatcher:
    """Dispatches one set of resources again and again, for changing costs, bounds and demand.

    Minimise Σ quadratic × P² + linear × P, with P within its bounds and subject to the network's constraints.
    """

    def __init__(self, network: Network, buses: Ints, quadratic: Floats) -> None:
        """`buses` holds the bus number of each resource."""
        self._network, self._program = network, Program()
        self._output_mw = self._program.variables(len(buses), quadratic=quadratic)
        injection_mw = self._output_mw.sum_by(network.case.index(buses), len(network.case.buses))
        self._constraints = NetworkConstraints(self._program, network, injection_mw, worst_first)

    def solve(self, linear: Floats, output_mw: Bounds, demand_mw: Floats, flow_mw: Bounds | None = None) -> Dispatch:
        """The dispatch for each bus's demand, within the network's limits on flow unless others are given."""
        constraints = self._constraints
        self._program.update(self._output_mw, *output_mw, linear)
        constraints.set_demand(demand_mw[None], flow_mw)
        solution = self._program.solve(constraints.add_violated_limits)
        shadow_price = constraints.shadow_prices(solution)[0]
        price = constraints.energy_prices(solution) + self._network.congestion_price(shadow_price)
        return Dispatch(solution.x, constraints.flow_mw[0], price, shadow_price)
