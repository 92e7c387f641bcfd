"""Three readings of the paper's hourly model."""

from typing import Annotated

from ...scenarios.settings.fleet import Share
from ..pricing.bilevel import solve_bilevel
from ..pricing.control_variate import ApproximateResponse
from ..pricing.curve_scan import scan_curve
from ..pricing.directed import direct_by_columns, direct_by_flow, direct_charging
from ..pricing.problem import NO_LOAD_MW, PriceAndLoad
from .base import Decision, Observation, Policy
from .parameters import DefaultsTo

Robustness = Annotated[Share | None, DefaultsTo("operator.robustness")]


class Dynamic(Policy):
    """The model as printed: the aggregator responds optimally, [16] is an inequality, and the surplus is credited."""

    name = "dynamic"
    sketch = ApproximateResponse(weighs_band=True, covers_cost=True)
    strict = False
    robustness: Robustness = None
    """Uncertainty budget Γ, as a share of the remaining steps."""

    def decide(self, hour: Observation) -> Decision:
        found = self.solve(hour, hour.rules.solver)
        if found is None:
            return Decision()
        return Decision(*found)

    def solve(self, hour: Observation, solver: str) -> PriceAndLoad | None:
        """The optimum, or None if no price within the limit meets [16] or the node would consume nothing."""
        problem = hour.problem(strict=self.strict, robustness=self.robustness)
        found = (
            scan_curve(problem, hour.offer.curve) if solver == "curve" else solve_bilevel(problem, hour.offer, solver)
        )
        if found is None or abs(total_mw := hour.fixed_mw + found.ev_mw) <= NO_LOAD_MW:
            return None
        if total_mw > 0:
            return found
        # A node that exports is paid, so here it is the highest price for its load that leaves the least to credit.
        average = (hour.base_cost + hour.rt_price * found.ev_mw) / total_mw
        highest = min(hour.offer.curve.prices_for(found.ev_mw)[1], problem.price_limit)
        return found._replace(price=max(found.price, min(average, highest)))


class DynamicStrict(Dynamic):
    """The same with [16] as an equality, so that the price is the average cost and there is no credit."""

    name = "dynamic-strict"
    sketch = ApproximateResponse(covers_cost=True, bills_cost=True)
    strict = True


class Directed(Policy):
    """The operator picks the charging under its robust objective, and bills the average cost."""

    name = "directed"
    sketch = ApproximateResponse(weighs_band=True)
    robustness: Robustness = None
    """Uncertainty budget Γ, as a share of the remaining steps."""

    def decide(self, hour: Observation) -> Decision:
        problem, offer = hour.problem(robustness=self.robustness), hour.offer
        solver = "highs" if hour.rules.solver == "curve" else hour.rules.solver
        if offer.may_discharge(*problem.price_span()):
            return Decision(ev_mw=direct_by_columns(problem, offer, solver, hour.periods()))
        if hour.step_minutes < 60:
            found = direct_by_flow(problem, offer.without_discharge())
        else:
            found = direct_charging(problem, offer.without_discharge(), solver)
        return Decision(ev_mw=found._replace(offer=offer))
