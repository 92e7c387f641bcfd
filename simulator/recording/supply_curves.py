"""The supply curve that each node's bid met, for the table `supply` of a single run."""

from collections.abc import Iterator

import numpy as np

from ...market.grid.economic_dispatch import NEGLIGIBLE_MW
from ..model import MarketModel

_MOST_NODES = 8
"""Every point takes a dispatch of the whole grid."""
_POINTS = 9
_BESIDE = 1e-3
"""Two more points lie this share of the range either side of the cleared one, where the curve may jump."""


def supply_points(model: MarketModel) -> Iterator[tuple[str, float, float]]:
    """Node, charging load and price, for the step that has just settled. The other nodes keep their loads."""
    nodes, now = model.aggregators, model.now - 1
    drawn_mw = np.array([node.statements[now].net_mw for node in nodes])
    cars = np.array([sum(lot.copies * len(lot.cars) for lot in node.lots) for node in nodes])
    for place in np.sort(np.argsort(-cars, kind="stable")[:_MOST_NODES]).tolist():
        node, step = nodes[place], nodes[place].statements[now]
        assert node.bid
        cleared_mw, (most_mw, least_mw) = step.ev_mw + step.storage_mw, node.bid.loads_mw[[0, -1]] + step.unenrolled_mw
        low_mw, high_mw = min(least_mw, cleared_mw, 0.0), max(most_mw, cleared_mw)
        beside_mw = cleared_mw + _BESIDE * (high_mw - low_mw) * np.array([-1, 1])
        points = {cleared_mw: step.rt_price}
        for ev_mw in np.append(np.linspace(low_mw, high_mw, _POINTS), beside_mw).clip(low_mw, high_mw).tolist():
            if abs(ev_mw - cleared_mw) > NEGLIGIBLE_MW:
                loads_mw = drawn_mw + (ev_mw - cleared_mw) * (np.arange(len(nodes)) == place)
                points[ev_mw] = model.exchange.prices_at(now, loads_mw.tolist())[place]
        yield from ((node.node, *point) for point in sorted(points.items()))
