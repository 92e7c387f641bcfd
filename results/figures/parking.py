"""Which cars of each node's first lot are drawn, and on which spaces. The tables are read in pieces."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..compared import once
from ..store import Results
from .lookup import nodes, steps_an_hour

_MOST_SPACES, _SPACES_IN_ALL = 1200, 55_000
"""Of a larger lot, of the lots of very many nodes, or at short steps, an even sample of the spaces is drawn."""


@dataclass(frozen=True)
class DrawnLot:
    """The cars on every `stride`-th space, with their rows of `charging`, and their places among `spaces`."""

    cars: pd.DataFrame
    charging: pd.DataFrame
    space: NDArray[np.int64]
    spaces: int
    stride: int


@once
def drawn_lots(results: Results) -> dict[str, DrawnLot]:
    """By node, the one lot whose charging is stored. A lot with no car, or whose energy is not on record, is absent."""
    most = np.clip(_SPACES_IN_ALL / len(nodes(results)) / steps_an_hour(results) ** 2, 250, _MOST_SPACES)
    stays: dict[str, list[pd.DataFrame]] = {}
    delivered = set()
    for node, cars in _first_lots(results, "vehicles", ["vehicle", "arrival", "departure", "delivered_kwh"]):
        stays.setdefault(node, []).append(cars[["vehicle", "arrival", "departure"]])
        if ((cars["arrival"] >= 0) & (cars["delivered_kwh"] > 0.001)).any():
            delivered.add(node)
    places, chosen = {}, {}
    for node in list(stays):
        cars = pd.concat(stays.pop(node))
        space = _park(cars)
        stride = math.ceil((needed := int(space.max()) + 1) / most)
        places[node] = space[space % stride == 0] // stride, math.ceil(needed / stride), stride
        chosen[node] = cars["vehicle"][space % stride == 0]
    drawn, charging = (_rows_of(results, name, chosen) for name in ("vehicles", "charging"))
    none = next(results.parts("charging")).iloc[:0]
    return {
        node: DrawnLot(drawn[node], charging.get(node, none), *places[node])
        for node in places
        if node in charging or node not in delivered
    }


@once
def _first_lot_names(results: Results) -> dict[object, object]:
    first: dict[object, object] = {}
    for part in results.parts("vehicles", ["node", "lot"]):
        first = dict(part.drop_duplicates("node").to_numpy().tolist()) | first
    return first


def _first_lots(results: Results, name: str, columns: list[str] | None = None) -> Iterator[tuple[str, pd.DataFrame]]:
    first = _first_lot_names(results)
    for part in results.parts(name, columns and ["node", "lot", *columns]):
        for node, rows in part.groupby("node", sort=False):
            yield str(node), rows[rows["lot"] == first[node]]


def _rows_of(results: Results, name: str, chosen: "dict[str, pd.Series[int]]") -> dict[str, pd.DataFrame]:
    found: dict[str, list[pd.DataFrame]] = {}
    for node, rows in _first_lots(results, name):
        found.setdefault(node, []).append(rows[rows["vehicle"].isin(chosen.get(node, ()))])
    return {node: pd.concat(pieces) for node, pieces in found.items()}


def _park(cars: pd.DataFrame) -> NDArray[np.int64]:
    """A space for each car: the free one nearest the gate. No two cars share a space within an hour."""
    first, last = np.floor(cars["arrival"]).tolist(), np.ceil(cars["departure"]).tolist()
    space = np.zeros(len(cars), dtype=np.int64)
    free: list[int] = []
    taken: list[tuple[float, int]] = []
    for car in np.argsort(cars["arrival"].to_numpy(), kind="stable").tolist():
        while taken and taken[0][0] <= first[car]:
            heapq.heappush(free, heapq.heappop(taken)[1])
        space[car] = nearest = heapq.heappop(free) if free else len(taken)
        heapq.heappush(taken, (last[car], nearest))
    return space
