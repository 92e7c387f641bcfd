"""Two exact ways to tell a MILP that the aggregator responds optimally to the price π."""

from typing import NamedTuple

import numpy as np

from ...scenarios.arrays import Floats
from ..charging.curve import ResponseCurve
from ..charging.lots import PooledLot
from ..charging.offer import Offer
from .program import Linear, Program
from .solvers import LICENCE_SIZE


class Response(NamedTuple):
    """The aggregator's response, in the variables of a program."""

    price: Linear
    plan_mw: Linear
    bill: Linear
    """π × this hour's charging load."""


def pooled_lots(offer: Offer) -> list[tuple[PooledLot, float]]:
    """The lots with their scale to MW, if all are pooled and their KKT conditions fit pip's Gurobi licence."""
    lots = [(lot, scale) for lot, scale in zip(offer.lots, offer.to_mw, strict=True) if isinstance(lot, PooledLot)]
    fits = (14 * len(lots) + 2) * offer.hours + 4 <= LICENCE_SIZE
    return lots if fits and len(lots) == len(offer.lots) else []


def pooled_limits(lot: PooledLot, to_mw: float) -> tuple[Floats, Floats, Floats]:
    """[19]–[23] in MWh: each hour's room, and the least and the most drawn by its end."""
    least, most = lot.bounds()
    return lot.room() * to_mw, least * to_mw, most * to_mw


def kkt_response(program: Program, offer: Offer, lowest: float, highest: float) -> Response:
    """The paper's Appendix A: the KKT conditions of each pooled lot, for a price from `lowest` to `highest`."""
    curve, hours = offer.curve, offer.hours
    price = program.variables(1, lowest, highest)
    estimates = np.zeros(hours)
    estimates[curve.hours] = curve.prices
    prices = price * np.eye(hours)[0] + estimates
    # Every multiplier is a difference between two prices that the aggregator sees, which bounds them all.
    cheapest, dearest = curve.prices.min(initial=lowest), curve.prices.max(initial=highest)
    running_total = np.tri(hours)

    plan_mw, spending = price * np.zeros(hours), price * 0.0
    for lot, to_mw in pooled_lots(offer):
        room, least, most = pooled_limits(lot, to_mw)
        plan = program.variables(hours, 0, room)
        drawn = running_total @ plan
        idle, full = _multipliers(program, plan, np.zeros(hours), room, dearest - cheapest)
        behind, ahead = _multipliers(program, drawn[:-1], least[:-1], most[:-1], dearest - cheapest)
        program.equal(drawn[-1:], most[-1])
        value = program.variables(1, cheapest, dearest)  # ρ, which is free because prices can be negative
        program.equal(prices, idle - full + running_total[:-1].T @ (behind - ahead) + value)  # stationarity
        # Strong duality, [24] and [25]: what the aggregator spends equals its dual objective.
        spending += least[:-1] @ behind - most[:-1] @ ahead - room @ full + value * most[-1]
        plan_mw += plan
    return Response(price, plan_mw, spending - estimates @ plan_mw)


def _multipliers(program: Program, level: Linear, low: Floats, high: Floats, most: float) -> tuple[Linear, Linear]:
    """Require low ≤ level ≤ high, with a multiplier for each bound that is zero unless the bound is met."""
    count, width = len(level), high - low
    on_low, on_high = program.binaries(count), program.binaries(count)
    lower, upper = program.variables(count, 0, most), program.variables(count, 0, most)
    program.at_most(lower, on_low * most)
    program.at_most(upper, on_high * most)
    program.at_most(level, high - on_low * width)
    program.at_most(on_high * width + low, level)
    program.at_most(on_low + on_high, 1.0)
    return lower, upper


def segment_response(program: Program, curve: ResponseCurve, lowest: float, highest: float) -> Response:
    """The response curve as a path whose segments are walked in order. Its size does not depend on the fleet.

    On a stair the load is constant and on an edge the price is, so their product is linear in the distance walked.
    """
    drops = -np.diff(curve.loads_mw)
    edges = np.flatnonzero(drops)
    drops, prices, hours = drops[edges], curve.prices[edges], curve.hours[edges]
    loads = np.append(curve.loads_mw[edges], curve.loads_mw[-1])
    start = prices.min(initial=lowest)
    rises = np.diff([start, *prices, prices.max(initial=highest)])

    walked = program.variables(2 * len(edges) + 1, 0, 1)
    finished = program.binaries(2 * len(edges))
    program.at_most(walked[1:], finished)
    program.at_most(finished, walked[:-1])
    on_stairs, on_edges = walked[::2], walked[1::2]

    price = program.variables(1, lowest, highest)
    program.equal(price, rises @ on_stairs + start)
    shift = np.zeros((len(curve.eager_mw), len(edges)))
    shift[0], shift[hours, np.arange(len(edges))] = -drops, drops
    bill = (rises * loads) @ on_stairs - (drops * prices) @ on_edges + start * loads[0]
    return Response(price, shift @ on_edges + curve.eager_mw, bill)
