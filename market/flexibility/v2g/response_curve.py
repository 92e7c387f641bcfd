"""The response curve of a node whose lots may discharge.

This step's price moves two gates along the order of the later ones, first the way in and then the way out. A later
gate's load depends only on which of the two have passed it. So three plans give the whole curve: `eager` with neither
past any, `waiting` with the way in past all, and `giving` with both. Each crossing is an edge of the curve.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ..one_way.lots import Flexibility
from ..response_curve import Ranking, ResponseCurve
from ..round_trip import RoundTrip
from .lots import V2GLot

_NOISE = 1e-10
_ONE_WAY = RoundTrip(1.0, np.inf)


class _Crossings:
    """Those of the lots that share a round trip. Arrays run over the later gates that are open, by rising price."""

    def __init__(self, lots: Sequence[Flexibility], rows: list[int], trip: RoundTrip, ranking: Ranking) -> None:
        self.rows, self.trip, self.steps = rows, trip, len(ranking.now_first)
        gates, prices = trip.gates(ranking.prices, ranking.steps, self.steps)
        closed, self.gates, self.prices = gates[prices == -np.inf], gates[prices > -np.inf], prices[prices > -np.inf]
        self.inward, way_out, way_in = self.gates >= self.steps, [0], [self.steps]
        orders = (way_out, way_in, self.gates), (way_out, self.gates, way_in), (self.gates, way_out, way_in)
        self.plans = np.zeros((3, len(rows), 2 * self.steps))
        """Eager, waiting and giving × lot × gate."""
        for place, lot in enumerate(lots[row] for row in rows):
            if isinstance(lot, V2GLot):
                self.plans[:, place] = [lot.through(np.concatenate([closed, *order])) for order in orders]
            else:
                self.plans[:2, place, self.steps :] = lot.extremes(ranking.now_first, ranking.now_last)
                self.plans[2, place] = self.plans[1, place]
        moved = np.diff(self.plans[:, :, self.gates], axis=0) * np.where(self.inward, 1, -1)
        self.moved = np.where(moved > _NOISE * self.plans.max(axis=(0, 2))[:, None], moved, 0.0)
        """Way in and way out × lot × later gate: the kWh that the gate takes over from it."""

    def edges(self, to_mw: Floats) -> Floats:
        """Price, step, drop, gain and wear × the crossings of the way in, and then those of the way out."""
        (kept, wear), (by_in, by_out) = self.trip, to_mw[self.rows] @ self.moved
        step, rise, unworn = self.gates % self.steps, *np.where(self.inward, [[1], [0]], [[kept], [wear * kept]])
        edges = np.array([self.prices, step, by_in, rise, -unworn])
        if self.trip is _ONE_WAY:
            return edges
        prices = self.trip.price_to_earn(self.prices)
        return np.hstack([edges, [prices, step, by_out * kept, rise / kept, (wear * kept - unworn) / kept]])

    def at_plug(self, walked: Floats) -> tuple[Floats, Floats]:
        """What the lots draw and give, lot × step, once so much of each edge has been walked."""
        past_in, past_out = np.resize(np.append(walked, 0 * walked), (2, len(self.gates)))
        kwh, shares = self.plans[0].copy(), np.array([1 - past_in, past_in - past_out, past_out])
        kwh[:, self.gates] = (self.plans[:, :, self.gates] * shares[:, None]).sum(axis=0)
        kwh[:, self.steps] = np.maximum(kwh[:, self.steps] - self.moved[0] @ past_in, self.plans[1, :, self.steps])
        kwh[:, 0] += self.moved[1] @ past_out
        return kwh[:, self.steps :], kwh[:, : self.steps] * self.trip.kept


def v2g_response_curve(lots: Sequence[Flexibility], to_mw: Floats, ranking: Ranking) -> ResponseCurve:
    """The node's curve. Its plans have what each lot draws, and under those what each gives."""
    rows: dict[RoundTrip, list[int]] = {}
    for row, lot in enumerate(lots):
        rows.setdefault(lot.trip if isinstance(lot, V2GLot) else _ONE_WAY, []).append(row)
    groups = [_Crossings(lots, own, trip, ranking) for trip, own in rows.items()]
    parts = [group.edges(to_mw) for group in groups]
    edges, ends = np.hstack(parts), np.cumsum([0, *(part.shape[1] for part in parts)])
    rank = _ranks(groups, edges, ends)
    prices, steps, _, gains, wear = edges[:, np.unique(rank, return_index=True)[1]]
    eager_mw = np.append(to_mw, -to_mw) @ _plans(groups, ends, np.zeros(len(rank)))
    loads_mw = eager_mw[0] - np.append(0, np.bincount(rank, edges[2]).cumsum())
    loads_mw[np.abs(loads_mw) < 10 * _NOISE * np.abs(loads_mw).max()] = 0.0
    plans_at = partial(_plans_at, groups, ends, rank, loads_mw)
    return ResponseCurve(prices, steps.astype(np.int64), loads_mw, eager_mw, plans_at, gains.copy(), wear.copy())


def _plans(groups: Sequence[_Crossings], ends: Ints, walked: Floats) -> Floats:
    """What each lot draws, and under that what each gives, once so much of each crossing has been walked."""
    kwh = np.empty((2, sum(len(group.rows) for group in groups), groups[0].steps))
    for group, (start, end) in zip(groups, pairwise(ends), strict=True):
        kwh[:, group.rows] = group.at_plug(walked[start:end])
    return kwh.reshape(-1, groups[0].steps)


def _plans_at(groups: Sequence[_Crossings], ends: Ints, rank: Ints, loads_mw: Floats, load_mw: float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        walked = np.where(load_mw < loads_mw[:-1], np.minimum((load_mw - loads_mw[:-1]) / np.diff(loads_mw), 1), 0)
    return _plans(groups, ends, np.abs(np.maximum(walked, load_mw < loads_mw[1:]))[rank])


def _ranks(groups: Sequence[_Crossings], edges: Floats, ends: Ints) -> Ints:
    """Each crossing's place on the curve. Where charging now gives way to charging later, all lots share one edge.

    At one price the way in moves before the way out, and each passes the gates in their order.
    """
    kind, own = np.full(edges.shape[1], 2), np.arange(edges.shape[1])
    for group, start in zip(groups, ends.tolist(), strict=False):
        kind[start : start + len(group.gates)] = group.inward
    own[kind == 1] = 0
    order = np.lexsort((own, kind, edges[0]))
    new = np.diff(np.array([edges[0], kind, own])[:, order], prepend=np.nan).any(axis=0)
    return np.asarray((new.cumsum() - 1)[order.argsort()])
