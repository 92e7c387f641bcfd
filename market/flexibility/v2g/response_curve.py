"""The response curve of a node whose lots may discharge.

This step's price moves two ports along the order of the later ones, first the way in and then the way out. A later
port's load depends only on which of the two have passed it. So three plans give the whole curve: `eager` with neither
past any, `waiting` with the way in past all, and `discharging` with both. Each crossing is an edge of the curve.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ..interface import Flexibility, Plan
from ..response_curve import Ranking, ResponseCurve
from ..round_trip import NO_DISCHARGE, RoundTrip

_NOISE = 1e-10
_ONE_WAY = RoundTrip(1.0, np.inf)
"""Stands in for the round trip of lots that only charge. Its wear closes every way out."""


class _Crossings:
    """The crossings of lots that share a round trip. Arrays run over the open later ports, by rising price."""

    def __init__(self, lots: Sequence[Flexibility], rows: list[int], trip: RoundTrip, ranking: Ranking) -> None:
        self.rows, self.trip, self.steps = rows, trip, len(ranking.now_first)
        ports, prices = trip.ports(ranking.prices, ranking.steps, self.steps)
        closed, self.ports, self.prices = ports[prices == -np.inf], ports[prices > -np.inf], prices[prices > -np.inf]
        self.inward, way_out, way_in = self.ports >= self.steps, [0], [self.steps]
        orders = (way_out, way_in, self.ports), (way_out, self.ports, way_in), (self.ports, way_out, way_in)
        self.plans = np.zeros((3, len(rows), 2 * self.steps))
        """Eager, waiting and discharging × lot × port."""
        for place, lot in enumerate(lots[row] for row in rows):
            if trip is _ONE_WAY:
                self.plans[:2, place, self.steps :] = lot.extremes(ranking.now_first, ranking.now_last)
                self.plans[2, place] = self.plans[1, place]
            else:
                self.plans[:, place] = [lot.port_flows(np.concatenate([closed, *order])) for order in orders]
        moved = np.diff(self.plans[:, :, self.ports], axis=0) * np.where(self.inward, 1, -1)
        self.moved = np.where(moved > _NOISE * self.plans.max(axis=(0, 2))[:, None], moved, 0.0)
        """Way in and way out × lot × later port: the kWh that the port takes over from it."""

    def edges(self, to_mw: Floats) -> Floats:
        """Price, step, drop, gain and wear × the crossings of the way in, and then those of the way out."""
        (kept, wear), (by_in, by_out) = self.trip, to_mw[self.rows] @ self.moved
        step, rise, unworn = self.ports % self.steps, *np.where(self.inward, [[1], [0]], [[kept], [wear * kept]])
        edges = np.array([self.prices, step, by_in, rise, -unworn])
        if self.trip is _ONE_WAY:
            return edges
        prices = self.trip.price_to_earn(self.prices)
        return np.hstack([edges, [prices, step, by_out * kept, rise / kept, (wear * kept - unworn) / kept]])

    def at_plug(self, walked: Floats) -> tuple[Floats, Floats]:
        """What the lots draw and give, lot × step, once so much of each edge has been walked."""
        past_in, past_out = np.resize(np.append(walked, 0 * walked), (2, len(self.ports)))
        kwh, shares = self.plans[0].copy(), np.array([1 - past_in, past_in - past_out, past_out])
        kwh[:, self.ports] = (self.plans[:, :, self.ports] * shares[:, None]).sum(axis=0)
        kwh[:, self.steps] = np.maximum(kwh[:, self.steps] - self.moved[0] @ past_in, self.plans[1, :, self.steps])
        kwh[:, 0] += self.moved[1] @ past_out
        return kwh[:, self.steps :], kwh[:, : self.steps] * self.trip.efficiency


def v2g_response_curve(lots: Sequence[Flexibility], to_mw: Floats, ranking: Ranking) -> ResponseCurve:
    """The node's curve. `to_mw` turns each lot's kWh into the node's MW."""
    rows: dict[RoundTrip, list[int]] = {}
    for row, lot in enumerate(lots):
        rows.setdefault(_ONE_WAY if lot.round_trip is NO_DISCHARGE else lot.round_trip, []).append(row)
    groups = [_Crossings(lots, own, trip, ranking) for trip, own in rows.items()]
    parts = [group.edges(to_mw) for group in groups]
    edges, ends = np.hstack(parts), np.cumsum([0, *(part.shape[1] for part in parts)])
    rank = _ranks(groups, edges, ends)
    prices, steps, _, gains, wear = edges[:, np.unique(rank, return_index=True)[1]]
    eager_mw = np.append(to_mw, -to_mw) @ np.vstack(_plan(groups, ends, np.zeros(len(rank))))
    loads_mw = eager_mw[0] - np.append(0, np.bincount(rank, edges[2]).cumsum())
    loads_mw[np.abs(loads_mw) < 10 * _NOISE * np.abs(loads_mw).max()] = 0.0
    plan_at = partial(_plan_at, groups, ends, rank, loads_mw)
    return ResponseCurve(prices, steps.astype(np.int64), loads_mw, eager_mw, plan_at, gains.copy(), wear.copy())


def _plan(groups: Sequence[_Crossings], ends: Ints, walked: Floats) -> Plan:
    """The lots' plan once so much of each crossing has been walked."""
    kwh = np.empty((2, sum(len(group.rows) for group in groups), groups[0].steps))
    for group, (start, end) in zip(groups, pairwise(ends), strict=True):
        kwh[:, group.rows] = group.at_plug(walked[start:end])
    return Plan(*kwh)


def _plan_at(groups: Sequence[_Crossings], ends: Ints, rank: Ints, loads_mw: Floats, load_mw: float) -> Plan:
    with np.errstate(divide="ignore", invalid="ignore"):
        walked = np.where(load_mw < loads_mw[:-1], np.minimum((load_mw - loads_mw[:-1]) / np.diff(loads_mw), 1), 0)
    return _plan(groups, ends, np.abs(np.maximum(walked, load_mw < loads_mw[1:]))[rank])


def _ranks(groups: Sequence[_Crossings], edges: Floats, ends: Ints) -> Ints:
    """Each crossing's place on the curve. Where charging now gives way to charging later, all lots share one edge.

    At one price the way in moves before the way out, and each passes the ports in their order.
    """
    kind, own = np.full(edges.shape[1], 2), np.arange(edges.shape[1])
    for group, start in zip(groups, ends.tolist(), strict=False):
        kind[start : start + len(group.ports)] = group.inward
    own[kind == 1] = 0
    order = np.lexsort((own, kind, edges[0]))
    new = np.diff(np.array([edges[0], kind, own])[:, order], prepend=np.nan).any(axis=0)
    return np.asarray((new.cumsum() - 1)[order.argsort()])
