"""Hold a policy's decision to the limits, and one solver's answer to another's."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.errors import InputError
from ..errors import AuditError, PlanError
from ..flexibility.offer import Schedule
from ..optimization.solvers import choose_solver
from ..wholesale.settlement import average_cost
from .base import Decision, KnownRates, Observation, Policy
from .dynamic import Dynamic

_AGREEMENT = 1e-3
"""Solvers agree when their prices, in $/MWh, and their loads, in MW, differ by no more than this."""


def resolve_decision(decision: Decision, hour: Observation) -> tuple[float, Schedule, bool]:
    """The price and the schedule that a decision comes to, and whether the real-time price had to stand in."""
    if not isinstance(decision, Decision):
        raise PlanError(f"decide() returned {decision!r}; it must return a Decision.")
    price, load, _, later_prices = decision
    if price is not None and not math.isfinite(price):
        raise PlanError(f"the price is {price}; it must be a finite number.")
    offer = hour.offer
    if load is None:
        answered = hour.rt_price if price is None else price
        if later_prices is None:
            schedule = offer.responding(answered)
        else:
            schedule = offer.cheapest(prices_told(answered, later_prices, offer.steps))
    elif isinstance(load, Schedule):
        if load.offer is not offer:
            raise PlanError("the schedule was made for another hour; take one from this hour's offer.")
        schedule = load
    else:
        least, most = offer.load_range_mw()
        noise = 1e-9 * (1 + max(most, -least))
        if not (least - noise <= load <= most + noise or (hour.limited and math.isfinite(load))):
            raise PlanError(f"it asks for {load:.6g} MW, but the cars must draw from {least:.6g} to {most:.6g} MW.")
        if later_prices is not None:
            offer = offer.expecting(prices_told(0.0, later_prices, offer.steps))
        schedule = offer.drawing(min(max(float(load), least), most))
    if price is None and load is not None:
        cost = hour.base_cost + hour.seen_price * schedule.ev_mw
        price = average_cost(cost, hour.fixed_mw + schedule.ev_mw, hour.rules.price_limit)
    return (hour.seen_price, schedule, True) if price is None else (float(price), schedule, False)


def prices_told(price: float, later_prices: ArrayLike, steps: int) -> Floats:
    """The prices from this step to the end of the horizon."""
    try:
        later = np.asarray(later_prices, dtype=float)
    except (TypeError, ValueError):
        raise PlanError("later_prices must be numbers.") from None
    if later.shape not in ((), (steps - 1,), (steps,)):
        raise PlanError(
            f"later_prices has {later.size} values. Give {steps}, one a step from this one on as hour.clock runs, "
            f"or the {steps - 1} after it, or one number for all."
        )
    prices = np.full(steps, float(price))
    prices[1:] = later[1:] if later.shape == (steps,) else later
    if not np.isfinite(prices).all():
        raise PlanError("later_prices must be finite.")
    return prices


def posted_prices(policy: Policy, rates: KnownRates) -> Floats:
    """What a policy tells drivers as they plug in, with one price for each step."""
    told = policy.posted_prices(rates)
    try:
        prices = np.asarray(told, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{type(policy).__name__}.posted_prices() must return numbers.") from None
    if prices.shape not in ((), rates.clock.shape) or not np.isfinite(prices).all():
        raise InputError(
            f"{type(policy).__name__}.posted_prices() returned {prices.size} values. Give {rates.clock.size} finite "
            "prices, one a step as rates.clock runs, or one for all."
        )
    return np.full(rates.clock.shape, prices)


def audit_step(policy: Policy, hour: Observation) -> bool:
    """Solve an hour by the curve and by the MILP, and raise if they differ. False if the policy has no such problem."""
    if not isinstance(policy, Dynamic):
        return False
    milp = choose_solver("auto")[0] if hour.rules.solver == "curve" else hour.rules.solver
    scanned, solved = policy.solve(hour, "curve"), policy.solve(hour, milp)
    if scanned != solved and not (scanned and solved and math.dist(scanned, solved) <= _AGREEMENT):
        raise AuditError(f"the audit failed: the curve gives {scanned}, but {milp} gives {solved}.")
    return True
