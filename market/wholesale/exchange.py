"""The real-time market: what a policy sees of a step's price, and the price at which the step settles."""

from collections.abc import Sequence
from typing import Protocol

from ...scenarios.basics.arrays import Floats
from ..forecasts.outlook import MarketDay


class Exchange(Protocol):
    """One day's real-time prices, $/MWh. Every sequence has one entry for each node."""

    def seen(self, now: int) -> Sequence[float]:
        """What can be known of a step's prices as it begins."""

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        """A step's prices once all nodes have drawn these loads."""

    def foreseen(self) -> Sequence[Floats]:
        """The prices of the whole horizon, for a policy that may know the future."""


class ExogenousPrices:
    """Prices that no load moves. Each node's are drawn, or replayed from a file."""

    def __init__(self, markets: Sequence[MarketDay]) -> None:
        self._prices = [market.rt_price for market in markets]
        self._by_step = list(zip(*(prices.tolist() for prices in self._prices), strict=True))

    def seen(self, now: int) -> Sequence[float]:
        return self._by_step[now]

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        return self._by_step[now]

    def foreseen(self) -> Sequence[Floats]:
        return self._prices


class DelayedPrices:
    """Another exchange's prices, each known only once its step has passed. Until then an estimate stands in."""

    def __init__(self, exchange: Exchange, markets: Sequence[MarketDay]) -> None:
        self._exchange, self._outlooks = exchange, [market.outlook for market in markets]
        self._past: list[list[float]] = [[] for _ in markets]

    def seen(self, now: int) -> Sequence[float]:
        return [outlook.expect(past).item(0) for outlook, past in zip(self._outlooks, self._past, strict=True)]

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        prices = self._exchange.settled(now, loads_mw)
        for past, price in zip(self._past, prices, strict=True):
            past.append(price)
        return prices

    def foreseen(self) -> Sequence[Floats]:
        return self._exchange.foreseen()
