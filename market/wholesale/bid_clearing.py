"""Economic dispatch with demand bids: minimise the cost of generation, less the value of the blocks that are served.

At the optimum a block is served in full if its price is above its node's LMP, and not at all if it is below.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ..compiled import kernel
from ..grid.dispatch import Dispatcher
from ..grid.economic_dispatch import DispatchResults, EconomicDispatch
from ..optimization.program import Bounds
from .demand_bids import BidTable

_NEWTON_ROUNDS = 6
_SAME_PRICE = 1e-7
_RIDGE = 1e-10
"""Where nodes share an LMP, moving load between them costs nothing. This share of the slope settles it."""


class BidDispatch(NamedTuple):
    """A cleared step. Arrays run over the nodes."""

    served_mw: Floats
    """The sum of the blocks that cleared."""
    price: Floats
    """The LMP."""
    dispatch: DispatchResults | None
    """Given where a block may have set an LMP that a dispatch of the cleared loads alone would leave open."""


def clear_bids(grid: EconomicDispatch, least: Conditions, buses: Ints, bids: BidTable) -> BidDispatch:
    """Clear one step, whose `least` loads are served at any price. `buses` holds the index of each node's bus."""
    bids = bids.below_cap(grid.resources.cap)
    return _by_newton(grid, least, buses, bids) or _by_solver(grid, least, buses, bids)


def _by_newton(grid: EconomicDispatch, least: Conditions, buses: Ints, bids: BidTable) -> BidDispatch | None:
    """Where cost is smooth, LMPs are affine in the loads nearby. Clear against that until it proves true."""
    served_mw, predicted = bids.blocks_mw.sum(axis=1) / 2, None
    for _ in range(_NEWTON_ROUNDS):
        load_mw = least.load_mw.copy()
        load_mw[0, buses] += served_mw
        if (local := grid.local_prices(Conditions(load_mw, least.available_mw), buses)) is None:
            break
        price, slope = local[0][0], np.ascontiguousarray(local[1][0])
        if predicted is not None and np.abs(price - predicted).max() <= _SAME_PRICE:
            return BidDispatch(served_mw, price, None)
        predicted, served_mw = price - slope.dot(served_mw), np.zeros(len(buses))
        if not _clear_affine(bids.prices, bids.blocks_mw, slope, predicted, served_mw):
            break
    return None


def _by_solver(grid: EconomicDispatch, least: Conditions, buses: Ints, bids: BidTable) -> BidDispatch:
    """Each block is a resource with a negative output."""
    resources, (node, block) = grid.resources, bids.blocks_mw.nonzero()
    (low_mw, high_mw), none = resources.bounds(least), np.zeros(len(node))
    at, quadratic = np.append(resources.at, buses[node]), np.append(resources.quadratic, none)
    found = Dispatcher(grid.network, grid.case.buses[at], quadratic).solve(
        np.append(resources.linear, bids.prices[node, block]),
        Bounds(np.append(low_mw, -bids.blocks_mw[node, block]), np.append(high_mw, none)),
        least.load_mw[0],
    )
    output_mw, served_mw = np.split(found.output_mw, [len(resources.at)])
    dispatch = grid.results(found.price[None], output_mw[None], found.flow_mw[None])
    return BidDispatch(np.bincount(node, -served_mw, len(buses)).astype(float), dispatch.price[0, buses], dispatch)


@kernel
def _clear_affine(prices: Floats, blocks_mw: Floats, slope: Floats, lmp: Floats, served_mw: Floats) -> bool:
    """Raise `served_mw` from 0 to the optimum, while `lmp` follows it by `slope`. False if that does not end.

    An active-set method: a node either stands between two blocks, or is marginal, so that its LMP is its block's price.
    """
    nodes, width = prices.shape
    block, marginal = np.zeros(nodes, np.int64), np.zeros(nodes, np.bool_)
    within_mw, move_mw, gap = np.zeros(nodes), np.empty(nodes), np.empty(nodes)
    for _ in range(20 * nodes * (width + 1)):
        for node in range(nodes):
            gap[node] = prices[node, block[node]] - lmp[node] if marginal[node] else 0.0
        _solve_among(slope, gap, marginal, move_mw)
        length, stopped = 1.0, -1
        for node in range(nodes):
            if move_mw[node] != 0:
                reach = ((blocks_mw[node, block[node]] if move_mw[node] > 0 else 0.0) - within_mw[node]) / move_mw[node]
                if reach < length:
                    length, stopped = max(reach, 0.0), node
        for node in range(nodes):
            within_mw[node] += length * move_mw[node]
            served_mw[node] += length * move_mw[node]
            for other in range(nodes):
                lmp[other] += slope[other, node] * length * move_mw[node]
        if stopped >= 0:
            marginal[stopped], within_mw[stopped] = False, 0.0
            block[stopped] += move_mw[stopped] > 0
            continue

        best, freed, backwards = _SAME_PRICE, -1, False
        for node in range(nodes):
            if marginal[node]:
                continue
            above = block[node]
            if above < width and blocks_mw[node, above] > 0 and prices[node, above] - lmp[node] > best:
                best, freed, backwards = prices[node, above] - lmp[node], node, False
            if above > 0 and lmp[node] - prices[node, above - 1] > best:
                best, freed, backwards = lmp[node] - prices[node, above - 1], node, True
        if freed < 0:
            return True
        marginal[freed] = True
        if backwards:
            block[freed] -= 1
            within_mw[freed] = blocks_mw[freed, block[freed]]
    return False


@kernel
def _solve_among(slope: Floats, gap: Floats, among: Bools, move_mw: Floats) -> None:
    """Write the moves of the nodes `among` that close their `gap` in price, by Gauss–Jordan elimination."""
    rows, count = np.empty(len(gap), np.int64), 0
    for node in range(len(gap)):
        move_mw[node], rows[count] = 0.0, node
        count += among[node]
    system = np.empty((count, count + 1))
    for row in range(count):
        for column in range(count):
            system[row, column] = slope[rows[row], rows[column]] * (1 + _RIDGE * (row == column))
        system[row, count] = gap[rows[row]]
    for pivot in range(count):
        for row in range(count):
            factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
            for column in range(pivot, count + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(count):
        move_mw[rows[row]] = system[row, count] / system[row, row]
