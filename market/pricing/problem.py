"""The data of the operator's problem at one node and step, and the rules that every solver keeps."""

from typing import NamedTuple

from ...scenarios.basics.arrays import Floats

COST_TOLERANCE = 0.001
"""Costs within this many $/h are equal, and the lower price wins."""
LOAD_PREFERENCE = 1e-5
"""At one price, a MW drawn now counts this many $/h less, so that the greater of two equal loads wins."""
NO_LOAD_MW = 1e-7
"""A node that draws or gives less than this consumes nothing."""
SOLVER_ADVICE = "Try --solver curve."


class PricingProblem(NamedTuple):
    """Arrays run from this step to the end of the horizon; their first entries are not used."""

    rt_price: float
    """This step's real-time price, λ_RT."""
    fixed_mw: float
    base_cost: float
    """This step's wholesale cost if no car charges, $/h."""
    expected_price: Floats
    """The middle of each step's band of real-time prices."""
    risk_price: Floats
    """Half the width of that band."""
    exposure_mw: Floats
    """Fixed load less the day-ahead quantity: what is bought in real time if no car charges."""
    budget: float
    """Γ: how many later steps may turn out at their worst."""
    price_limit: float
    """Announced prices stay within this, either way."""
    strict: bool = False
    """Whether [16] holds with equality."""

    def price_span(self) -> tuple[float, float]:
        """The least and the most that a MWh can count for in any step."""
        middle, risk = self.expected_price[1:], self.risk_price[1:]
        return (middle - risk).min(initial=self.rt_price), (middle + risk).max(initial=self.rt_price)


class PriceAndLoad(NamedTuple):
    """The operator's choice."""

    price: float
    ev_mw: float
