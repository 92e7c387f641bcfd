"""The real-time market: what a policy sees of a step's prices, and the prices at which the step settles."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ..forecasts.outlook import MarketDay
from ..grid.economic_dispatch import EconomicDispatch
from .column_generation.search import GAP
from .demand_bids import ClearedBids, DemandBid
from .nodal_day_ahead import NodalClearing


class SystemObservation(NamedTuple):
    """What the operator knows of the whole grid, from this step to the end of the horizon."""

    grid: EconomicDispatch
    buses: Ints
    conditions: Conditions
    """Actual values in the steps whose price the policy may see, and forecasts in the others."""
    shock: Floats
    """The price shocks of as many steps as it has seen, step × node."""
    cleared: NodalClearing
    gap: float = GAP
    """The gap to which it is worth planning on this grid."""
    exact: bool = True
    """False where `grid` only approximates the dispatch that settles, as under unit commitment."""


class Exchange(ABC):
    """The real-time market of one day under one policy. Every sequence has one entry for each node, in $/MWh."""

    @abstractmethod
    def seen(self, now: int) -> Sequence[float]:
        """What can be known of a step's prices as it begins."""

    @abstractmethod
    def clear(self, now: int, bids: Sequence[DemandBid]) -> ClearedBids:
        """Clear the nodes' bids for a step. If they then draw what has cleared, the step settles at these prices."""

    @abstractmethod
    def prices_at(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        """What the prices of the step that has just been cleared would be at other loads. It changes nothing."""

    @abstractmethod
    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        """A step's prices once all nodes have drawn these loads."""

    @abstractmethod
    def foreseen(self) -> Sequence[Floats]:
        """The prices of the whole horizon, for a policy that may know the future."""

    def observer(self, *, future: bool, price_seen: bool) -> Callable[[int], SystemObservation] | None:
        """Gives what a policy may know of the grid as a step begins. None where loads move no price."""
        return None

    def carry_over(self) -> dict[str, Any]:
        """The state from which the next day's exchange starts, as plain data."""
        return {}


class ExogenousPrices(Exchange):
    """Prices that no load moves. Each node's are drawn, or replayed from a file."""

    def __init__(self, markets: Sequence[MarketDay]) -> None:
        self._prices = [market.rt_price for market in markets]
        self._by_step = list(zip(*(prices.tolist() for prices in self._prices), strict=True))

    def seen(self, now: int) -> Sequence[float]:
        return self._by_step[now]

    def clear(self, now: int, bids: Sequence[DemandBid]) -> ClearedBids:
        prices = self._by_step[now]
        return ClearedBids(prices, [bid.load_at(price) for bid, price in zip(bids, prices, strict=True)])

    def prices_at(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        return self._by_step[now]

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        return self._by_step[now]

    def foreseen(self) -> Sequence[Floats]:
        return self._prices
