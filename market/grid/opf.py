"""The DC optimal power flow, and the reason why a demand has none."""

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ..errors import Infeasible, SolverError
from ..optimization.program import Bounds
from .dispatch import Dispatch, Dispatcher
from .network import Network

_NEGLIGIBLE = 1e-6
_SLACK_MW = 1e-3


class OptimalPowerFlow:
    """The cheapest dispatch of a case's generators, for one demand after another."""

    def __init__(self, case: Case) -> None:
        self._network = Network(case)
        self._dispatcher = Dispatcher(self._network, case.offers.bus, case.offers.quadratic)

    def solve(self, demand_mw: Floats, what: str = "its load", *, available_mw: Floats | None = None) -> Dispatch:
        """The dispatch for each bus's demand: its `output_mw`, its `flow_mw` by branch, and the LMPs as `price`.

        `what` names the demand in the error if it cannot be served. `available_mw` is the most that each generator with
        a time series can give, in place of its capacity.
        """
        case = self._network.case
        output_mw = Bounds(case.offers.min_mw, case.offers.max_mw.copy())
        if available_mw is not None:
            if case.series is None:
                raise InputError(f"{case.name} has no generators that follow a series. Leave out available_mw.")
            output_mw.high[case.series.varying] = available_mw
        try:
            return self._dispatcher.solve(case.offers.linear, output_mw, demand_mw)
        except SolverError as error:
            # Solvers do not always recognise infeasibility, so the diagnosis decides whether the input is at fault.
            reason = _generation_fault(case, output_mw, demand_mw) or _branch_fault(self._network, output_mw, demand_mw)
            if reason:
                raise InputError(f"{case.name} cannot serve {what}: {reason}") from error
            raise


def _generation_fault(case: Case, output_mw: Bounds, demand_mw: Floats) -> str | None:
    total_mw = demand_mw.sum() + case.shunt_mw.sum()
    if total_mw > (most_mw := output_mw.high.sum()):
        return (
            f"it comes to {total_mw:,.1f} MW, and the generators give at most {most_mw:,.1f} MW. "
            "Lower the demand, or use a case with more generation."
        )
    if total_mw < (least_mw := output_mw.low.sum()):
        return (
            f"it comes to {total_mw:,.1f} MW, and the generators give at least {least_mw:,.1f} MW. "
            "Raise the demand, or lower the generators' PMIN."
        )
    return None


def _branch_fault(network: Network, output_mw: Bounds, demand_mw: Floats) -> str | None:
    """Let every bus shed its demand or spill power at a cost of 1, and see which branches force it to."""
    case, offers = network.case, network.case.offers
    free, each = np.zeros(len(offers.bus)), np.ones(len(case.buses))
    buses = np.concatenate([offers.bus, case.buses, case.buses])
    sheddable_mw = np.maximum(demand_mw + case.shunt_mw, 0)
    bounds = Bounds(np.r_[output_mw.low, 0 * each, -np.inf * each], np.r_[output_mw.high, sheddable_mw, 0 * each])
    try:
        relief = Dispatcher(network, buses, np.zeros(len(buses))).solve(np.r_[free, each, -each], bounds, demand_mw)
    except Infeasible:
        return "no flows at all meet the branches' limits. Check their ratings, angle limits and phase shifts."
    shed_mw, spilt_mw = np.abs(relief.output_mw[len(free) :]).reshape(2, -1)
    stranded_mw = shed_mw if shed_mw.sum() > _NEGLIGIBLE else spilt_mw
    if stranded_mw.sum() <= _NEGLIGIBLE:
        return None
    binding = np.flatnonzero(np.abs(relief.shadow_price) > _NEGLIGIBLE)
    tightest = binding[np.argsort(-np.abs(relief.shadow_price[binding]), kind="stable")[:5]]
    rated = np.abs(relief.flow_mw[tightest]) >= case.limit_mw[tightest] - _SLACK_MW
    rating = "Cont Rating" if case.series else "RATE_A"
    limits = {f"raise {rating}": tightest[rated], "widen ANGMIN and ANGMAX": tightest[~rated]}
    mends = " and ".join(f"{mend} of {_named(case, which)}" for mend, which in limits.items() if len(which))
    return (
        f"{'branch' if rated.any() else 'angle'} limits ({_named(case, tightest)}) leave {stranded_mw.sum():,.4g} MW "
        f"{'unserved' if stranded_mw is shed_mw else 'with nowhere to go'}, most of all at bus "
        f"{case.buses[stranded_mw.argmax()]}. Change the demand there, or {mends or 'the limits'}."
    )


def _named(case: Case, branches: Ints) -> str:
    return ", ".join(f"{case.from_bus[one]}–{case.to_bus[one]}" for one in branches)
