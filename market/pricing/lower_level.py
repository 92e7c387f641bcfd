"""Two exact ways to tell a MILP that the aggregator responds optimally to the price π."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..flexibility.connected.shared import SharedOffer
from ..flexibility.offer import Offer
from ..flexibility.one_way.lots import PooledLot
from ..flexibility.response_curve import ResponseCurve
from ..optimization.expressions import Linear
from ..optimization.gurobi import LICENCE_SIZE
from ..optimization.program import Program

KKT_STEPS = 50
"""The longest horizon for the KKT form, whose search grows steeply with it: two days in hours."""


class Response(NamedTuple):
    """The aggregator's response, in the variables of a program."""

    price: Linear
    plan_mw: Linear
    bill: Linear
    """π × this step's charging load."""
    wear: Linear | float = 0.0
    """What the plan costs in wear, less a constant."""


def pooled_lots(offer: Offer) -> list[tuple[PooledLot, float]]:
    """The lots with their scale to MW, if all are pooled and independent, and fit pip's Gurobi licence in KKT form."""
    lots = [(lot, scale) for lot, scale in zip(offer.lots, offer.to_mw, strict=True) if isinstance(lot, PooledLot)]
    fits = offer.steps <= KKT_STEPS and (14 * len(lots) + 2) * offer.steps + 4 <= LICENCE_SIZE
    return lots if fits and len(lots) == len(offer.lots) and not isinstance(offer, SharedOffer) else []


def pooled_limits(lot: PooledLot, to_mw: float) -> tuple[Floats, Floats, Floats]:
    """[19]–[23] in MW: each step's room, and the least and the most drawn by its end."""
    least, most = lot.bounds()
    return lot.charge_room() * to_mw, least * to_mw, most * to_mw


def kkt_response(program: Program, offer: Offer, lowest: float, highest: float) -> Response:
    """The paper's Appendix A: the KKT conditions of each pooled lot, for a price from `lowest` to `highest`."""
    curve, steps = offer.curve, offer.steps
    price = program.variables(1, lowest, highest)
    estimates = np.zeros(steps)
    estimates[curve.steps] = curve.prices
    prices = price * np.eye(steps)[0] + estimates
    # Every multiplier is a difference between two prices that the aggregator sees, which bounds them all.
    cheapest, dearest = curve.prices.min(initial=lowest), curve.prices.max(initial=highest)
    spread = dearest - cheapest

    plan_mw, spending = Linear.of(np.zeros(steps)), Linear.of(np.zeros(1))
    for lot, to_mw in pooled_lots(offer):
        room, least, most = pooled_limits(lot, to_mw)
        plan = program.variables(steps, 0, room)
        rows, limits, greatest_slack = _inequalities(room, least, most)
        slack = limits - rows @ plan
        program.at_most("primal feasibility", -slack, 0.0)
        program.equal("energy served", plan.sum(), most[-1])

        multipliers, binding = program.variables(len(limits), 0, spread), program.binaries(len(limits))
        value = program.variables(1, cheapest, dearest)  # ρ, which is free because prices can be negative
        program.equal("stationarity", prices + rows.T @ multipliers, value)
        program.at_most("complementary slackness", multipliers, binding * spread)
        program.at_most("complementary slackness", slack, (1.0 - binding) * greatest_slack)
        program.at_most("not both idle and full", binding[:steps] + binding[steps : 2 * steps], 1.0)
        # Strong duality, [24] and [25]: what the aggregator spends equals its dual objective.
        spending += value * most[-1] - limits @ multipliers
        plan_mw += plan
    return Response(price, plan_mw, spending - estimates @ plan_mw)


def _inequalities(room: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats, Floats]:
    """A pooled lot's limits as rows @ plan ≤ limits, with the most slack that each row can have.

    First each step's lower and upper bound. Then those bounds on cumulative energy that the rest do not imply:
    most of them are implied, and each would cost a binary variable.
    """
    reach = np.cumsum(room)
    ahead = (most - reach < np.minimum.accumulate(np.append(0, most - reach))[:-1]) & (most < most[-1])
    behind = (least - reach > np.maximum.accumulate(np.append(least - reach, -np.inf)[::-1])[-2::-1]) & (least > 0)
    behind[-1] = False
    each, total, width = np.eye(len(room)), np.tri(len(room)), most - least
    return (
        np.vstack([-each, each, total[ahead], -total[behind]]),
        np.concatenate([0 * room, room, most[ahead], -least[behind]]),
        np.concatenate([room, room, width[ahead], width[behind]]),
    )


def segment_response(program: Program, curve: ResponseCurve, lowest: float, highest: float) -> Response:
    """The response curve as a path whose segments are walked in order. Its size does not depend on the fleet.

    On a stair the load is constant and on an edge the price is, so their product is linear in the distance walked.
    """
    drops = -np.diff(curve.loads_mw)
    shift = np.zeros((len(curve.eager_mw), len(drops)))
    shift[0], shift[curve.steps, np.arange(len(drops))] = -drops, drops * curve.gains
    # Wear can put an edge any way out of reach, and its price would then swamp the solver's tolerances.
    first, end = curve.prices.searchsorted([lowest - 1, highest + 1])
    edges = first + np.flatnonzero(drops[first:end])
    drops, prices, loads = drops[edges], curve.prices[edges], curve.loads_mw[np.append(edges, end)]
    start = prices.min(initial=lowest)
    rises = np.diff([start, *prices, prices.max(initial=highest)])

    walked = program.variables(2 * len(edges) + 1, 0, 1)
    finished = program.binaries(2 * len(edges))
    program.at_most("segments in order", walked[1:], finished)
    program.at_most("segments in order", finished, walked[:-1])
    on_stairs, on_edges = walked[::2], walked[1::2]

    price = program.variables(1, lowest, highest)
    program.equal("price on the curve", price, rises @ on_stairs + start)
    bill = (rises * loads) @ on_stairs - (drops * prices) @ on_edges + start * loads[0]
    plan_mw = shift[:, edges] @ on_edges + (curve.eager_mw + shift[:, :first].sum(axis=1))
    return Response(price, plan_mw, bill, (drops * curve.wear[edges]) @ on_edges)
