"""Solve the bilevel problem exactly by walking along the aggregator's response curve.

On a stair the plan is fixed and [16] gives the lowest price. On the edge between two stairs the price is fixed, [16]
leaves an interval of loads, and the cost is convex with at most five kinks, so one of seven loads is the best.
"""

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel
from ..flexibility.response_curve import ResponseCurve
from .problem import COST_TOLERANCE, LOAD_PREFERENCE, NO_LOAD_MW, PriceAndLoad, PricingProblem

_PRICE_NOISE = 1e-9


def scan_curve(problem: PricingProblem, curve: ResponseCurve) -> PriceAndLoad | None:
    """The operator's best price and the load that it brings, or None if no price within the limit meets [16]."""
    prices, steps, loads_mw, eager_mw, _, gains, wear = curve
    found, price, ev_mw = _scan(prices, steps, loads_mw, eager_mw, gains, wear, *problem)
    return PriceAndLoad(price, ev_mw) if found else None


@kernel
def _replace_risk(risks: Floats, old: float, new: float) -> None:
    """Swap one value for another in an array that is sorted from the greatest down."""
    place = 0
    while risks[place] != old:
        place += 1
    while place > 0 and risks[place - 1] < new:
        risks[place] = risks[place - 1]
        place -= 1
    while place + 1 < len(risks) and risks[place + 1] > new:
        risks[place] = risks[place + 1]
        place += 1
    risks[place] = new


@kernel
def _worst_case(risks: Floats, budget: float) -> float:
    """Γ·Z + Σ η at its least: the sum of the Γ greatest risks, the last in part."""
    whole = int(budget)
    total = (budget - whole) * risks[whole]
    for place in range(whole):
        total += risks[place]
    return float(total)


@kernel
def _neutral_loads(surplus: float, margin: float, low: float, high: float, strict: bool) -> tuple[float, float]:
    """The loads from `low` to `high` at which surplus + margin × load is at least 0, or if `strict`, is 0."""
    noise = _PRICE_NOISE * (1 + max(high, -low))
    at_low, at_high = surplus + margin * low, surplus + margin * high
    if max(at_low, at_high) < -noise or (strict and min(at_low, at_high) > noise):
        return 1.0, 0.0
    if min(at_low, at_high) >= -noise and (not strict or max(at_low, at_high) <= noise):
        return low, high
    root = min(max(-surplus / margin, low), high)
    return (root if strict or margin > 0 else low), (root if strict or margin < 0 else high)


@kernel
def _scan(
    prices: Floats,
    steps: Ints,
    loads: Floats,
    eager: Floats,
    gains: Floats,
    wear: Floats,
    rt_price: float,
    fixed: float,
    base_cost: float,
    expected: Floats,
    risk_price: Floats,
    exposure: Floats,
    budget: float,
    limit: float,
    strict: bool,
) -> tuple[bool, float, float]:
    edges = len(prices)
    risks, exposed = np.zeros(len(eager)), np.empty(len(eager))
    for step in range(1, len(eager)):
        exposed[step] = exposure[step] + eager[step]
        _replace_risk(risks, 0.0, risk_price[step] * abs(exposed[step]))
    whole = int(budget)
    part = budget - whole

    # Cost, price and load of the best point on each stair and edge, by rising price. Costs leave out a constant.
    best = np.full((2 * edges + 1, 3), np.inf)
    spent = 0.0
    for stair in range(edges + 1):
        load = loads[stair]
        lowest = max(prices[stair - 1], -limit) if stair > 0 else -limit
        cost = base_cost + rt_price * load
        if abs(fixed + load) > NO_LOAD_MW:
            price = cost / (fixed + load)
            allowed = (fixed + load > 0 and not strict) or price >= lowest - _PRICE_NOISE
            if fixed + load < 0 and not strict:  # a node that exports is paid, so [16] bounds its price from above
                price = lowest
        else:
            price, allowed = lowest, cost <= _PRICE_NOISE and (not strict or cost >= -_PRICE_NOISE)
        price = max(price, lowest)
        if allowed and price <= limit and (stair == edges or price < prices[stair] - _PRICE_NOISE):
            best[2 * stair, 0], best[2 * stair, 1], best[2 * stair, 2] = spent + _worst_case(risks, budget), price, load
        if stair == edges:
            break

        # Along this edge, load moves from now to `step`. Its risk adds to the others' worst case once it passes the
        # least of them that counts in part (`minor`) or in full (`major`).
        price, step = prices[stair], steps[stair]
        gain, worn = gains[stair], wear[stair]
        held, unit_risk, slope = exposed[step] / gain, risk_price[step] * gain, expected[step] * gain - rt_price + worn
        _replace_risk(risks, risk_price[step] * abs(exposed[step]), 0.0)
        low, high = _neutral_loads(price * fixed - base_cost, price - rt_price, loads[stair + 1], load, strict)
        if low <= high and abs(price) <= limit:
            others, preferred = _worst_case(risks, budget), np.inf
            major, minor = (risks[whole - 1] if whole else np.inf), risks[whole]
            level = load + held
            reach = 1 / max(unit_risk, 1e-100)
            kinks = (
                high,
                low,
                level,
                level - major * reach,
                level + major * reach,
                level - minor * reach,
                level + minor * reach,
            )
            for kink in kinks:
                point = min(max(kink, low), high)
                risk = unit_risk * abs(level - point)
                cost = spent + slope * (load - point) + others
                cost += (1 - part) * max(risk - major, 0.0) + part * max(risk - minor, 0.0)
                best[2 * stair + 1, 0] = min(best[2 * stair + 1, 0], cost)
                if cost - LOAD_PREFERENCE * point < preferred:
                    preferred = cost - LOAD_PREFERENCE * point
                    best[2 * stair + 1, 1], best[2 * stair + 1, 2] = price, point
        exposed[step] = exposed[step] + gain * load - gain * loads[stair + 1]
        _replace_risk(risks, 0.0, risk_price[step] * abs(exposed[step]))
        if price >= -limit:
            spent += slope * (load - loads[stair + 1])

    least = np.inf
    for place in range(len(best)):
        least = min(least, best[place, 0])
    place = 0
    while best[place, 0] > least + COST_TOLERANCE:
        place += 1
    return least < np.inf, best[place, 1], best[place, 2]
