"""Demand bids for one step of the real-time market, and what clears of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..flexibility.response_curve import TIE_GAP, ResponseCurve


class DemandBid(NamedTuple):
    """All that the market learns of a node: a load that it draws at any price, and blocks of further load."""

    least_mw: float
    prices: Floats
    """The most that it pays for each block, falling, $/MWh."""
    blocks_mw: Floats

    @staticmethod
    def of(curve: ResponseCurve, fixed_mw: float) -> "DemandBid":
        """The bid of a node with this response curve and this fixed load."""
        loads_mw = curve.loads_mw[::-1]
        blocks_mw = loads_mw[1:] - loads_mw[:-1]
        return DemandBid(fixed_mw + loads_mw.item(0), curve.prices[::-1][blocks_mw > 0], blocks_mw[blocks_mw > 0])

    def load_at(self, price: float) -> float:
        """The node's load at a given price; where it is indifferent, the greatest."""
        return self.least_mw + float(self.blocks_mw[self.prices >= price].sum())


class ClearedBids(NamedTuple):
    """By node."""

    price: Sequence[float]
    load_mw: Sequence[float]


class BidTable(NamedTuple):
    """Every node's blocks, node × block. A node with fewer has empty ones at the end."""

    prices: Floats
    blocks_mw: Floats

    @staticmethod
    def of(bids: Sequence[DemandBid], width: int = 0) -> "BidTable":
        """The table of these bids, with at least `width` columns."""
        prices, blocks_mw = np.zeros((2, len(bids), max(width, *(len(bid.prices) for bid in bids))))
        for node, bid in enumerate(bids):
            prices[node, : len(bid.prices)], blocks_mw[node, : len(bid.prices)] = bid.prices, bid.blocks_mw
        return BidTable(prices, blocks_mw)

    def below_cap(self, cap: float) -> "BidTable":
        """No block may outbid the value of lost load, or other load would be shed to serve it."""
        return BidTable(np.minimum(self.prices, cap - TIE_GAP), self.blocks_mw)
