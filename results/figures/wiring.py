"""Where to draw the buses of a network, which a case file does not say."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from ..statistics.intervals import Floats

_RELAXED_BUSES = 400


def positions(count: int, ends: NDArray[np.intp]) -> Floats:
    """Points within ±1 whose distances follow the number of lines between buses.

    Pivot scaling (Brandes and Pich) places any number of buses; stress majorisation then untangles a smaller network.
    """
    if count < 3:
        return np.column_stack([np.linspace(1 - count, count - 1, count), np.zeros(count)])
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(count, count)).tocsr()
    pivots = np.arange(count) if count <= _RELAXED_BUSES else np.linspace(0, count - 1, 50).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2 - (hops**2).mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    points = vectors[:, :2] * np.sqrt(sizes[:2] / 2)
    if count <= _RELAXED_BUSES:
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)
        weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
        inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight)
        for _ in range(100):
            pull = weight * hops / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
            points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    spread = np.ptp(points, axis=0)
    return np.asarray((2 * (points - points.min(axis=0)) - spread) / np.maximum(spread, 0.2 * spread.max()))
