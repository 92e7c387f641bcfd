"""Demand bids in the real-time dispatch: each block is a variable that draws power, and whose value lowers the cost."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..optimization.expressions import Variables
from ..optimization.program import Program, Solution
from ..wholesale.demand_bids import BidTable, DemandBid
from .balance import SystemBalance
from .system import PowerSystem


class BidBlocks:
    """The variables join the program when bids first need them, and are held at 0 between clearings."""

    def __init__(self, program: Program, system: PowerSystem, balance: SystemBalance) -> None:
        self._program, self._system, self._balance, self._nodes = program, system, balance, len(system.node_buses)
        self._block_mw: Variables | None = None

    @contextmanager
    def bidding(self, bids: Sequence[DemandBid]) -> Iterator[None]:
        """While this lasts, the program may serve the blocks of these bids."""
        if not (width := max((len(bid.prices) for bid in bids), default=0)):
            yield
            return
        block_mw = self._at_least(width)
        prices, blocks_mw = BidTable.of(bids, len(block_mw) // self._nodes).below_cap(self._system.cap)
        self._program.update(block_mw, 0, blocks_mw.ravel(), -prices.ravel())
        yield
        self._program.set_bounds(block_mw, 0, 0)

    def served_mw(self, solution: Solution) -> Floats:
        """The sum of each node's blocks that are served."""
        if self._block_mw is None:
            return np.zeros(self._nodes)
        return np.asarray(solution(self._block_mw).reshape(self._nodes, -1).sum(axis=1))

    def _at_least(self, width: int) -> Variables:
        """Variables for so many blocks a node. A set that is too narrow stays behind at 0."""
        if self._block_mw is None or len(self._block_mw) < width * self._nodes:
            self._block_mw = self._program.variables(2 * width * self._nodes, 0, 0)
            buses = self._system.node_buses.repeat(2 * width)
            self._balance.network.add_injection(-self._balance.at_buses(self._block_mw, buses))
        return self._block_mw
