"""Hold a policy's decision to the limits, and one solver's answer to another's."""

import math

from ..charging.offer import Schedule
from ..errors import AuditError, PlanError
from ..pricing.solvers import choose_solver
from .base import Decision, Hour, Policy
from .dynamic import Dynamic

_AGREEMENT = 1e-3
"""Solvers agree when their prices, in $/MWh, and their loads, in MW, differ by no more than this."""


def resolve_decision(decision: Decision, hour: Hour) -> tuple[float, Schedule, bool]:
    """The price and the schedule that a decision comes to, and whether the real-time price had to stand in."""
    if not isinstance(decision, Decision):
        raise PlanError(f"decide() returned {decision!r}; it must return a Decision.")
    price, load, _ = decision
    if price is not None and not math.isfinite(price):
        raise PlanError(f"the price is {price}; it must be a finite number.")
    if load is None:
        schedule = hour.offer.drawing(hour.response_mw(hour.rt_price if price is None else price))
    elif isinstance(load, Schedule):
        if load.offer is not hour.offer:
            raise PlanError("the schedule was made for another hour; take one from this hour's offer.")
        schedule = load
    else:
        least, most = hour.least_mw, hour.most_mw
        if not least - 1e-9 * (1 + most) <= load <= most + 1e-9 * (1 + most):
            raise PlanError(f"it asks for {load:.6g} MW, but the cars must draw from {least:.6g} to {most:.6g} MW.")
        schedule = hour.offer.drawing(min(max(float(load), least), most))
    if price is None and load is not None:
        price = hour.average_cost(schedule.ev_mw)
    return (hour.rt_price, schedule, True) if price is None else (float(price), schedule, False)


def audit_hour(policy: Policy, hour: Hour) -> bool:
    """Solve an hour by the curve and by the MILP, and raise if they differ. False if the policy has no such problem."""
    if not isinstance(policy, Dynamic):
        return False
    milp = choose_solver("auto")[0] if hour.rules.solver == "curve" else hour.rules.solver
    scanned, solved = policy.solve(hour, "curve"), policy.solve(hour, milp)
    if scanned != solved and not (scanned and solved and math.dist(scanned, solved) <= _AGREEMENT):
        raise AuditError(f"the audit failed: the curve gives {scanned}, but {milp} gives {solved}.")
    return True
