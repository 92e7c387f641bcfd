"""The operator's side of the problem, shared by every program that prices a step."""

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..optimization.expressions import Linear
from ..optimization.program import Program
from .problem import PricingProblem


def robust_cost(program: Program, problem: PricingProblem, plan_mw: Linear, lengths: Floats | None = None) -> Linear:
    """The part of the operator's objective that depends on the charging plan, with [17] and [18].

    λ_RT·E_now + Σ ½(high + low)·E_t + Γ·Z + Σ η_t, where Z + η_t ≥ ½(high − low)·|E_t − E_DA,t| in each later step.
    With `lengths`, each entry of the problem stands for so many steps.
    """
    later = plan_mw[1:]
    threshold, excess = program.variables(1), program.variables(len(later))
    risk = (later + problem.exposure_mw[1:]) * problem.risk_price[1:]
    program.at_most("risk of buying more", risk, threshold + excess)
    program.at_most("risk of buying less", -risk, threshold + excess)
    prices = np.concatenate([[problem.rt_price], problem.expected_price[1:]])
    counts: Floats = np.ones(len(prices)) if lengths is None else lengths
    costs: Floats = prices * counts
    return (plan_mw * costs).sum() + threshold * problem.budget + (excess * counts[1:]).sum()


def require_neutrality(program: Program, problem: PricingProblem, price: Linear, ev_mw: Linear, bill: Linear) -> None:
    """[16]: consumers pay at least the wholesale cost. `bill` is π × the charging load, in linear form."""
    require = program.equal if problem.strict else program.at_most
    require("revenue neutrality", ev_mw * problem.rt_price + problem.base_cost, price * problem.fixed_mw + bill)
