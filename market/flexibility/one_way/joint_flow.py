"""The greedy rule for all of a node's lots together, where the cost of a step rises with the node's load in it.

Each step's cost is convex, in linear pieces. Opening the pieces from the cheapest to the dearest is still exact. A
piece ends at a load of the whole node, so the lots share one flow. It grows along shortest paths, by labels that
never exceed a node's distance from the source. Distances only grow, so one set of labels serves all the pieces.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...compiled import kernel
from ..interface import Flexibility, Plan


class JointPlan(NamedTuple):
    """The cheapest charging of all lots."""

    plan: Plan
    ev_mw: Floats
    marginal: Floats
    """The cost of each step's last or next MW that proves the plan cheapest. It lies between the two."""
    order: Ints
    """The steps by that cost."""


class JointFlow:
    """The lots as one network, in MW. Its nodes are the steps, the source, any connection's, and then each lot's."""

    def __init__(self, lots: Sequence[Flexibility], to_mw: Floats, steps: int, room_mw: Floats | None = None) -> None:
        """`room_mw` limits what the lots draw together: they feed a node for each step, which leads on to that step."""
        limited = np.arange(0 if room_mw is None else steps)
        self._to_mw, self._steps, nodes = to_mw, steps, steps + 1 + len(limited)
        tails, heads, most_mw = [limited + steps + 1], [limited], [np.empty(0) if room_mw is None else room_mw]
        first_fed = 0 if room_mw is None else steps + 1
        for lot, scale in zip(lots, to_mw, strict=True):
            tail, head, _, kwh = lot.charging_network()
            tails.append(np.where(tail < 0, steps, tail + nodes))
            heads.append(np.where(np.arange(len(head)) < steps, head + first_fed, head + nodes))
            most_mw.append(kwh * scale)
            nodes += head.max() + 1
        arcs = np.concatenate(tails), np.concatenate(heads), np.concatenate(most_mw)
        self._first, self._origin, self._twin, self._most_mw, place = _by_head(*arcs, nodes)
        self._delivered = self._twin[place[np.cumsum([*map(len, tails)])[:-1, None] + np.arange(steps)]]

    def cheapest(self, slopes: Floats, tops_mw: Floats, value: float = np.inf) -> JointPlan:
        """Piece × step: the cost of a MW in each piece, and the load at which it ends. Both rise, the load to ∞.

        A piece that costs more than the `value` of a MW is not used, and cars then go short.
        """
        items = slopes.T.ravel().argsort(kind="stable")[: np.count_nonzero(slopes <= value)]
        left_mw, (step, piece) = self._most_mw.copy(), np.divmod(items, len(slopes))
        closed_by = _open_pieces(
            self._first, self._origin, self._twin, left_mw, self._steps, step, tops_mw[piece, step]
        )
        lot_mw = left_mw[self._delivered]
        first_slope = slopes[(tops_mw > 0).argmax(axis=0), np.arange(self._steps)]
        by_turn = slopes[piece, step]
        marginal = np.maximum(np.append(by_turn, by_turn[-1] if value == np.inf else value)[closed_by], first_slope)
        plan = Plan.charging(lot_mw / self._to_mw[:, None])
        return JointPlan(plan, lot_mw.sum(axis=0), marginal, marginal.argsort(kind="stable"))


@kernel
def _by_head(tail: Ints, head: Ints, most: Floats, nodes: int) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """The arcs and their reverses, grouped by the node that they enter.

    Returns where each node's arcs begin; each arc's tail, reverse and capacity; and where the given arcs now are.
    """
    first = np.zeros(nodes + 1, np.int64)
    for arc in range(len(tail)):
        first[head[arc] + 1] += 1
        first[tail[arc] + 1] += 1
    for node in range(nodes):
        first[node + 1] += first[node]
    free, place = first.copy(), np.empty(len(tail), np.int64)
    origin, twin, left = np.empty(first[-1], np.int64), np.empty(first[-1], np.int64), np.zeros(first[-1])
    for arc in range(len(tail)):
        onward, back = free[head[arc]], free[tail[arc]]
        free[head[arc]], free[tail[arc]] = onward + 1, back + 1
        origin[onward], origin[back], twin[onward], twin[back] = tail[arc], head[arc], back, onward
        left[onward], place[arc] = most[arc], onward
    return first, origin, twin, left, place


@kernel
def _open_pieces(first: Ints, origin: Ints, twin: Ints, left: Floats, source: int, steps: Ints, tops: Floats) -> Ints:
    """Raise each of `steps` in turn to its top. Returns, by step, the turn after which no more could reach it."""
    nodes = len(first) - 1
    label, count = np.ones(nodes, np.int64), np.zeros(nodes + 1, np.int64)
    label[source], count[0], count[1] = 0, 1, nodes - 1
    current, path = first.copy(), np.empty(nodes, np.int64)
    load, closed_by = np.zeros(source), np.full(source, len(steps))
    for turn, step in enumerate(steps):
        node, length = step, 0
        while load[step] < tops[turn] and label[step] < nodes:
            if node == source:
                amount = wanted = tops[turn] - load[step]
                for arc in path[:length]:
                    amount = min(amount, left[arc])
                for arc in path[:length]:
                    left[arc] -= amount
                    left[twin[arc]] += amount
                load[step] = tops[turn] if amount == wanted else load[step] + amount
                node, length = step, 0
                continue
            arc = current[node]
            while arc < first[node + 1] and not (left[arc] > 0 and label[origin[arc]] == label[node] - 1):
                arc += 1
            if arc < first[node + 1]:
                current[node] = path[length] = arc
                node, length = origin[arc], length + 1
                continue
            old, new = label[node], nodes
            for arc in range(first[node], first[node + 1]):
                new = min(new, label[origin[arc]] + 1 if left[arc] > 0 else nodes)
            label[node], current[node] = new, first[node]
            count[old] -= 1
            count[new] += 1
            if new == nodes and node < source:
                closed_by[node] = turn
            for other in range(nodes if count[old] == 0 else 0):  # no path gets past a distance that no node has
                if old < label[other] < nodes:
                    count[label[other]], label[other] = 0, nodes
                    if other < source:
                        closed_by[other] = turn
            length = max(length - 1, 0)
            node = origin[path[length - 1]] if length else step
    return closed_by
