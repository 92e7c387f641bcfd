"""All that a node's lots can do, as the rows of a linear program, for costs that the greedy rule cannot take."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...scenarios.basics.arrays import Floats, Ints
from ..optimization.convex import Bounds
from .one_way.lots import Flexibility
from .v2g.lots import V2GLot
from .v2g.offering import TwoWayOffer


class Flows(NamedTuple):
    """The variables are kWh on the arcs of each lot's network."""

    rows: sparse.csr_array
    row_bounds: Bounds
    bounds: Bounds
    plans: sparse.csr_array
    """Turns them into the offer's plans, with their rows laid end to end."""


def flows_of(offer: TwoWayOffer) -> Flows:
    """The plans that serve as much as can be served."""
    steps, blocks, limits, bounds, drawn, given = offer.steps, [], [], [], [], []
    for lot in offer.lots:
        tail, head, least, most = _two_way_arcs(lot) if isinstance(lot, V2GLot) else _one_way_arcs(lot, steps)
        each, arc = sparse.eye_array(2 * steps, len(tail), format="csr"), np.arange(len(tail))
        ends = np.append(head, tail) + 1, np.append(arc, arc)
        balance = sparse.csr_array((np.repeat([1.0, -1.0], len(arc)), ends))[1:]
        if isinstance(lot, V2GLot):
            kept, gate_kwh = lot.trip.kept, lot.through(np.arange(2 * steps))
        else:
            kept, gate_kwh = 0.0, np.append(np.zeros(steps), lot.cheapest(np.arange(steps)))
        inward = np.repeat([-1.0, 1.0], steps)
        served_kwh = inward @ gate_kwh - 1e-12 * gate_kwh.sum()
        blocks.append(sparse.vstack([balance, sparse.csr_array(inward[None]) @ each]))
        limits += [np.zeros((2, balance.shape[0])), np.array([[served_kwh], [np.inf]])]
        bounds.append([least, most])
        drawn.append(each[steps:])
        given.append(kept * each[:steps])
    plans = sparse.csr_array(sparse.vstack([sparse.block_diag(drawn), sparse.block_diag(given)]))
    return Flows(
        sparse.csr_array(sparse.block_diag(blocks)), Bounds(*np.hstack(limits)), Bounds(*np.hstack(bounds)), plans
    )


Arcs = tuple[Ints, Ints, Floats, Floats]
"""Tails, heads, and the least and the most kWh. The gates come first, and a node of −1 is outside the lot."""


def _one_way_arcs(lot: Flexibility, steps: int) -> Arcs:
    tail, head, most, _ = lot.network()
    outside = np.full(steps, -1)
    tail, head = np.concatenate([outside, tail]), np.concatenate([outside, outside, head[steps:]])
    return tail, head, np.zeros(len(tail)), np.append(np.zeros(steps), most)


def _two_way_arcs(lot: V2GLot) -> Arcs:
    """A node for each gate, and one for each step of each store. The arc that leaves the latter is its level."""
    (out_from, in_from, until, rate, low, high, goal), steps = lot.stores.table, lot.steps
    first, end = np.floor(np.minimum(out_from, in_from)).astype(int), np.ceil(until).astype(int)
    store = np.arange(len(first)).repeat(end - first)
    step, node = np.arange(len(store)) + (end - (end - first).cumsum())[store], np.arange(len(store)) + 2 * steps
    last, gate, outside = step == end[store] - 1, np.arange(steps), np.full(steps, -1)
    room_out, room_in = (
        rate[store] * np.maximum(np.minimum(until[store], step + 1) - np.maximum(since[store], step), 0)
        for since in (out_from, in_from)
    )
    return (
        np.concatenate([gate, outside, node, step + steps, node]),
        np.concatenate([outside, gate + steps, step, node, np.where(last, -1, node + 1)]),
        np.append(np.zeros(2 * steps + 2 * len(node)), low[store]),
        np.concatenate([np.full(2 * steps, lot.cap_kwh), room_out, room_in, np.where(last, goal[store], high[store])]),
    )
