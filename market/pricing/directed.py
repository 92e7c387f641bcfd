"""The operator picks the charging itself, under its robust objective: an LP over all that the lots can do."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import period_means
from ..errors import SolverError
from ..flexibility.interface import Plan
from ..flexibility.offer import Offer, Schedule
from ..flexibility.one_way.joint_flow import JointPlan
from ..optimization.expressions import Linear
from ..optimization.gurobi import LICENCE_SIZE
from ..optimization.program import Program
from .lower_level import pooled_limits, pooled_lots
from .objective import robust_cost
from .problem import LOAD_PREFERENCE, SOLVER_ADVICE, PricingProblem


def direct_charging(problem: PricingProblem, offer: Offer, solver: str) -> Schedule:
    """The schedule of least robust cost; among equals, the earliest."""
    return (_by_limits if len(pooled_lots(offer)) == 1 else direct_by_columns)(problem, offer, solver)


def direct_by_flow(problem: PricingProblem, offer: Offer) -> Schedule:
    """The same with no solver, for horizons of many steps.

    For a given Z each step's cost is convex in three pieces, which the greedy rule minimises. That least cost is convex
    in Z, so Z is narrowed down by intersecting the tangents on either side of it.
    """
    lots, risk, exposure = offer.joint_flow(), problem.risk_price.copy(), problem.exposure_mw
    price = np.append(problem.rt_price, problem.expected_price[1:]) + LOAD_PREFERENCE * np.arange(offer.steps)
    risk[0] = 0.0
    slopes, reach = np.array([price - risk, price, price + risk]), 1 / np.maximum(risk, 1e-100)

    def at(level: float) -> _Tangent:
        ends = np.where(risk > 0, level * reach, np.inf)
        found = lots.cheapest(slopes, np.array([-exposure - ends, -exposure + ends, np.full(len(risk), np.inf)]))
        excess = np.maximum(risk * np.abs(found.ev_mw + exposure) - level, 0)
        slope = problem.budget - np.minimum(np.abs(found.marginal - price) * reach, 1).sum()
        return _Tangent(level, float(price @ found.ev_mw + problem.budget * level + excess.sum()), float(slope), found)

    best = low = at(0.0)
    if low.slope < 0:
        best = high = at(float((risk * (np.abs(exposure) + offer.charge_room_mw())).max()) + 1)
        while high.slope > 0 > low.slope:
            width = (low.cost - high.cost + high.slope * (high.level - low.level)) / (high.slope - low.slope)
            best = at(min(max(low.level + width, low.level), high.level))
            if best.cost - (low.cost + low.slope * width) <= 1e-13 * abs(best.cost) + 1e-9:
                break
            if best.level in (low.level, high.level) or best.slope == 0:
                break
            low, high = (best, high) if best.slope < 0 else (low, best)
    return offer.schedule(best.found.plan, best.found.order)


class _Tangent(NamedTuple):
    level: float
    cost: float
    slope: float
    found: JointPlan


def _cost(program: Program, problem: PricingProblem, plan_mw: Linear, lengths: Floats) -> Linear:
    lateness: Floats = LOAD_PREFERENCE * (lengths.cumsum() - lengths) * lengths
    return robust_cost(program, problem, plan_mw, lengths) + lateness @ plan_mw


def _by_limits(problem: PricingProblem, offer: Offer, solver: str) -> Schedule:
    """One pooled lot has few limits, so they are written out."""
    [(lot, to_mw)] = pooled_lots(offer)
    room, least, most = pooled_limits(lot, to_mw)
    program = Program(solver, SOLVER_ADVICE)
    load_mw = program.variables(offer.steps, 0, room)
    program.equal("cumulative energy", np.tri(offer.steps) @ load_mw, program.variables(offer.steps, least, most))
    program.minimise(_cost(program, problem, load_mw, np.ones(offer.steps)))
    return offer.schedule(Plan.charging(np.maximum(program.solve()(load_mw), 0)[None] / to_mw))


def direct_by_columns(problem: PricingProblem, offer: Offer, solver: str, lengths: Ints | None = None) -> Schedule:
    """For any fleet: every plan is a mix of greedy plans, and the LP's duals name the next one worth adding.

    With `lengths`, each run of so many steps is planned as one.
    """
    runs = np.ones(offer.steps, np.int64) if lengths is None else lengths
    prices = np.concatenate([[problem.rt_price], problem.expected_price[1:]])
    leaning = np.sign(problem.exposure_mw) * problem.risk_price * (np.arange(offer.steps) > 0)
    by_step = problem.expected_price, problem.risk_price, problem.exposure_mw
    expected, risk, exposure = period_means(np.column_stack(by_step), runs).T
    problem = problem._replace(expected_price=expected, risk_price=risk, exposure_mw=exposure)

    def column(prices: Floats) -> tuple[Plan, Floats, float]:
        plan = offer.cheapest_plan(prices, prices.argsort(kind="stable"))
        return plan, period_means(offer.load_mw(plan)[:, None], runs)[:, 0], offer.wear(plan)

    columns = [column(prices + share * leaning) for share in (0, 0.5, 1)]
    while len(columns) < LICENCE_SIZE // 2:
        (plans, loads_mw, wear), program = zip(*columns, strict=True), Program(solver, SOLVER_ADVICE)
        weight, load_mw = program.variables(len(columns)), program.variables(len(runs), -np.inf)
        program.equal("convexity", weight.sum(), 1.0)
        program.equal("load", load_mw, np.transpose(loads_mw) @ weight)
        program.minimise(_cost(program, problem, load_mw, runs.astype(float)) + np.array(wear) @ weight)
        solution = program.solve()
        marginal_cost, weights = solution.duals("load"), solution(weight)
        newest, newest_mw, newest_wear = column((marginal_cost / runs).repeat(runs))
        gain = marginal_cost @ (solution(load_mw) - newest_mw) + weights @ wear - newest_wear
        if gain <= 1e-7 or (np.array(plans) == newest).all(axis=(1, 2, 3)).any():
            weights = np.maximum(weights, 0)
            return offer.schedule(Plan(*np.tensordot(weights / weights.sum(), np.array(plans), 1)))
        columns.append((newest, newest_mw, newest_wear))
    raise SolverError(f"{solver} found no optimum for `directed` among {len(columns)} plans.")
