"""Economic dispatch: the least cost of serving the buses' loads in a step, and the LMPs that go with it."""

from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.case import Case
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.errors import InputError
from ..optimization.program import Bounds
from .critical_regions import CriticalRegions
from .dispatch import Dispatch, Dispatcher
from .network import Network
from .resources import Resources

NEGLIGIBLE_MW = 1e-5


class DispatchResults(NamedTuple):
    """The dispatches of some steps, which run along the first axis."""

    price: Floats
    """The LMP by bus: the cost of one more MW, which shedding keeps from passing the cap."""
    output_mw: Floats
    """By block of the case's offers."""
    flow_mw: Floats
    shed_mw: Floats
    spilt_mw: Floats


class EconomicDispatch:
    """A grid that serves any loads. It sheds at `cap` what it cannot serve, and spills at `floor` what must run."""

    def __init__(self, case: Case, floor: float, cap: float) -> None:
        self.case, self.network, self.resources = case, Network(case), Resources.of(case, floor, cap)
        _refuse_idle_overload(self.network)
        self.regions = CriticalRegions(self.network, self.resources) if CriticalRegions.suit(self.resources) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return EconomicDispatch, (self.case, self.resources.floor, self.resources.cap)

    def dispatcher(self) -> Dispatcher:
        """A solver that starts each dispatch from the last. Where optima tie, its answers depend on that order."""
        return Dispatcher(self.network, self.case.buses[self.resources.at], self.resources.quadratic)

    def solve(self, conditions: Conditions, dispatcher: Dispatcher | None = None) -> DispatchResults:
        """The dispatch of each step."""
        if found := self._in_regions(conditions):
            return self._read(found[1])
        if self.regions is not None and len(conditions.load_mw) > 1:
            steps = (self.solve(conditions.at(slice(step, step + 1))) for step in range(len(conditions.load_mw)))
            return DispatchResults(*map(np.concatenate, zip(*steps, strict=True)))
        solved = self._solve(conditions, dispatcher or self.dispatcher())
        price, output_mw, flow_mw = (
            np.array([getattr(one, name) for one in solved]) for name in DispatchResults._fields[:3]
        )
        return self.results(price, output_mw, flow_mw)

    def results(self, price: Floats, output_mw: Floats, flow_mw: Floats) -> DispatchResults:
        """The dispatches in which the `resources` give these outputs."""
        blocks = self.resources.blocks
        last_resort_mw = np.abs(output_mw[:, blocks:]).reshape(len(price), 2, -1).sum(axis=2)
        shed_mw, spilt_mw = np.where(last_resort_mw > NEGLIGIBLE_MW, last_resort_mw, 0.0).T
        return DispatchResults(np.minimum(price, self.resources.cap), output_mw[:, :blocks], flow_mw, shed_mw, spilt_mw)

    def local_prices(self, conditions: Conditions, buses: Ints) -> tuple[Floats, Floats] | None:
        """The LMPs at these buses and their slopes in the loads there, by step; None where the cost is not smooth."""
        if self.regions is None or not (found := self._in_regions(conditions)):
            return None
        return found[1][:, buses], self.regions.price_slopes(found[0], buses)

    def generation_cost(self, dispatch: DispatchResults) -> Floats:
        """What the generators cost in each step, $/h."""
        offers, output_mw = self.case.offers, dispatch.output_mw
        return np.asarray(output_mw**2 @ offers.quadratic + output_mw @ offers.linear + offers.constant.sum())

    def cost(self, dispatch: DispatchResults) -> Floats:
        """The cost of generation, and of what is shed and spilt, in each step, $/h."""
        return (
            self.generation_cost(dispatch)
            + self.resources.cap * dispatch.shed_mw
            - self.resources.floor * dispatch.spilt_mw
        )

    def _in_regions(self, conditions: Conditions) -> tuple[Ints, Floats] | None:
        """Each step's region and values, unless a step has none. A solver finds the regions that are not yet known."""
        if self.regions is None:
            return None
        tried = -1
        while (found := self.regions.locate(conditions.load_mw))[0].min() < 0:
            if (step := int(found[0].argmin())) <= tried:
                return None
            (dispatch,), tried = self._solve(conditions.at(slice(step, step + 1)), self.dispatcher()), step
            self.regions.learn(dispatch, conditions.load_mw[step])
        return found

    def _read(self, values: Floats) -> DispatchResults:
        offers, buses, none = self.case.offers, len(self.case.buses), np.zeros(len(values))
        flows = buses + len(offers.bus)
        output_mw = np.minimum(np.maximum(values[:, buses:flows], offers.min_mw), offers.max_mw)
        return DispatchResults(
            values[:, :buses], output_mw, values[:, flows : flows + len(self.case.from_bus)], none, none
        )

    def _solve(self, conditions: Conditions, dispatcher: Dispatcher) -> list[Dispatch]:
        steps = zip(*self.resources.bounds(conditions), conditions.load_mw, strict=True)
        return [dispatcher.solve(self.resources.linear, Bounds(low, high), load_mw) for low, high, load_mw in steps]


def _refuse_idle_overload(network: Network) -> None:
    """Shedding is a last resort only if the limits hold once all load is shed."""
    case, flow_mw = network.case, network.flow_mw(np.zeros(len(network.case.buses)))
    excess_mw = np.maximum(flow_mw - network.max_flow_mw, network.min_flow_mw - flow_mw)
    if excess_mw.max(initial=0) > NEGLIGIBLE_MW:
        worst = excess_mw.argmax()
        raise InputError(
            f"With no load at all, branch {case.from_bus[worst]}–{case.to_bus[worst]} of {case.name} is "
            f"{excess_mw[worst]:,.4g} MW outside its limits, so the nodal market could not always shed its way to a "
            "dispatch. Check the phase shifts, and that branch's rating and angle limits."
        )
