"""Price a step with the paper's bilevel model, as a MILP."""

from contextlib import suppress

import numpy as np

from ..errors import Infeasible, SolverError
from ..flexibility.offer import Offer
from ..flexibility.response_curve import TIE_GAP, ResponseCurve
from ..optimization.expressions import Linear
from ..optimization.program import Program
from .lower_level import kkt_response, pooled_lots, segment_response
from .objective import require_neutrality, robust_cost
from .problem import COST_TOLERANCE, LOAD_PREFERENCE, NO_LOAD_MW, SOLVER_ADVICE, PriceAndLoad, PricingProblem

_SAME_PRICE = 1e-6


def solve_bilevel(problem: PricingProblem, offer: Offer, solver: str) -> PriceAndLoad | None:
    """The least cost, then the lowest price, then the greatest load. None if no price within the limit meets [16]."""
    curve = offer.curve
    program, price, ev_mw, cost = _formulate(problem, offer, solver, *_price_range(problem, curve))
    program.minimise(cost)
    try:
        cheapest = program.solve()
    except Infeasible:
        return None
    program.at_most("least cost", cost, cheapest(cost) + COST_TOLERANCE)
    program.minimise(price)
    lowest = program.solve()
    found = PriceAndLoad(lowest(price).item(), lowest(ev_mw).item())
    # Where the net load can be zero the price may range widely, and a solver's tolerances move it further.
    low, high = curve.prices_for(found.ev_mw, 1e-6)
    if low - TIE_GAP / 10 < found.price < high + TIE_GAP / 10:
        found = found._replace(price=min(max(found.price, low), high))

    for edge in np.flatnonzero((np.abs(curve.prices - found.price) < _SAME_PRICE) & (np.diff(curve.loads_mw) < 0)):
        # The price equals an estimate, so the aggregator is indifferent between loads and the operator chooses.
        estimate = curve.prices.item(edge)
        program, _, ev_mw, cost = _formulate(problem, offer, solver, estimate, estimate)
        program.minimise(cost - ev_mw * LOAD_PREFERENCE)
        with suppress(Infeasible):
            found = PriceAndLoad(estimate, program.solve()(ev_mw).item())
    return _checked(found, curve, solver)


def _formulate(
    problem: PricingProblem, offer: Offer, solver: str, lowest: float, highest: float
) -> tuple[Program, Linear, Linear, Linear]:
    """The program for a price from `lowest` to `highest`, with its price, this step's load, and the operator's cost."""
    program = Program(solver, SOLVER_ADVICE)
    if pooled_lots(offer):
        price, plan_mw, bill, wear = kkt_response(program, offer, lowest, highest)
    else:
        price, plan_mw, bill, wear = segment_response(program, offer.curve, lowest, highest)
    require_neutrality(program, problem, price, plan_mw[:1], bill)
    return program, price, plan_mw[:1], robust_cost(program, problem, plan_mw) + wear


def _price_range(problem: PricingProblem, curve: ResponseCurve) -> tuple[float, float]:
    """Bounds on π from the data, which keep every big-M small.

    [16] keeps π at or above the average cost, and nothing is gained above both that and every estimate.
    """
    loads, limit = curve.loads_mw[[0, -1]], problem.price_limit
    if problem.fixed_mw + loads[-1] <= NO_LOAD_MW:
        return -limit, limit
    average = (problem.base_cost + problem.rt_price * loads) / (problem.fixed_mw + loads)
    highest = average.max() if problem.strict else curve.prices.max(initial=average.max())
    low, high = np.clip([average.min() - 1, highest + 1], -limit, limit)
    return float(low), float(high)


def _checked(found: PriceAndLoad, curve: ResponseCurve, solver: str) -> PriceAndLoad:
    """Check the answer against the aggregator's own optimum, and clear it of the solver's rounding."""
    least, most = curve.load_at(found.price + 10 * _SAME_PRICE), curve.load_at(found.price - 10 * _SAME_PRICE)
    noise = 1e-7 * (1 + np.abs(curve.loads_mw).max())
    if not least - noise <= found.ev_mw <= most + noise:
        raise SolverError(
            f"{solver} chose {found.ev_mw:.6f} MW at {found.price:.6f} $/MWh, where the aggregator would draw "
            f"{least:.6f} to {most:.6f} MW. Try --solver curve."
        )
    ev_mw = next((end for end in (most, least) if abs(found.ev_mw - end) <= noise / 100), found.ev_mw)
    ev_mw = min(max(ev_mw, least), most)
    low, high = curve.prices_for(ev_mw)
    return PriceAndLoad(min(max(found.price, low), high), ev_mw)
