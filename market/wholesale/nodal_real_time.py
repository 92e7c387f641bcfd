"""The nodal real-time market: a dispatch of the network in each step, at the loads that were drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.steps import resampled
from ..grid.dispatch import Dispatcher
from ..grid.economic_dispatch import NEGLIGIBLE_MW, DispatchResults, EconomicDispatch
from .bid_clearing import clear_bids
from .demand_bids import BidTable, ClearedBids, DemandBid
from .exchange import Exchange, SystemObservation
from .nodal_day_ahead import NodalClearing


@dataclass(frozen=True, eq=False)
class SystemDay:
    """One day's draws for the whole grid. Arrays run over the steps of the horizon."""

    grid: EconomicDispatch
    buses: Ints
    """The index of each node's bus."""
    cleared: NodalClearing
    forecast: Conditions
    """As the day begins."""
    actual: Conditions
    shock: Floats
    """What is drawn at random and added to each node's LMP."""
    seen_price: Floats
    """By node, the LMP of the actual fixed load and the day-ahead charging, plus the shock."""
    later_forecast: Conditions
    """The forecast from the step `later_from` on, when tomorrow's market has cleared."""
    later_from: int = 0

    def followed_by(self, tomorrow: "SystemDay | None", later_from: int) -> "SystemDay":
        """This day with a horizon of two. Where there is no tomorrow, today's forecast stands in for it."""
        shock, price = np.zeros_like(self.shock), resampled(self.cleared.price[:, self.buses], len(self.shock))
        return SystemDay(
            grid=self.grid,
            buses=self.buses,
            cleared=self.cleared,
            forecast=_joined(self.forecast, self.forecast),
            actual=_joined(self.actual, tomorrow.actual if tomorrow else self.forecast),
            shock=np.vstack([self.shock, tomorrow.shock if tomorrow else shock]),
            seen_price=np.vstack([self.seen_price, tomorrow.seen_price if tomorrow else price]),
            later_forecast=_joined(self.forecast, (tomorrow or self).forecast),
            later_from=later_from,
        )

    def known(self, now: int, *, future: bool, price_seen: bool) -> SystemObservation:
        """What a policy may know as a step begins.

        A step's load, wind, sun and shock make its price, so a policy that may not see the price sees none of them.
        """
        seen_until = len(self.shock) if future else now + price_seen
        forecast = self.later_forecast if now >= self.later_from else self.forecast
        conditions = _joined(self.actual.at(slice(now, seen_until)), forecast.at(slice(seen_until, None)))
        return SystemObservation(self.grid, self.buses, conditions, self.shock[now:seen_until].copy(), self.cleared)


class NodalExchange(Exchange):
    """A step settles at the LMPs of the actual loads, plus each node's shock."""

    def __init__(self, day: SystemDay) -> None:
        self.day, self._seen = day, day.seen_price.tolist()
        self._conditions = Conditions(day.actual.load_mw.copy(), day.actual.available_mw)
        self._dispatches: list[DispatchResults] = []
        self._solved: list[int] = []
        """The steps that were dispatched as they settled."""
        self._cleared: dict[int, tuple[Floats, DispatchResults]] = {}
        """By step, the loads and the dispatch that came of clearing bids."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_dispatcher"}

    @cached_property
    def _dispatcher(self) -> Dispatcher | None:
        """A solver cannot be pickled, so a copy makes its own, and repeats the settled steps to reach its state."""
        if self.day.grid.regions is not None:
            return None
        dispatcher = self.day.grid.dispatcher()
        for step in self._solved:
            self.day.grid.solve(self._conditions.at(slice(step, step + 1)), dispatcher)
        return dispatcher

    def seen(self, now: int) -> Sequence[float]:
        prices: list[float] = self._seen[now]
        return prices

    def clear(self, now: int, bids: Sequence[DemandBid]) -> ClearedBids:
        """A node pays its shock on top of its LMP, so its blocks are worth that much less to the dispatch."""
        day, table, least_mw = self.day, BidTable.of(bids), np.array([bid.least_mw for bid in bids])
        table = BidTable(table.prices - day.shock[now, :, None], table.blocks_mw)
        served_mw, lmp, dispatch = clear_bids(day.grid, self._loaded(now, least_mw), day.buses, table)
        self._cleared = {now: (least_mw + served_mw, dispatch)} if dispatch else {}
        return ClearedBids((lmp + day.shock[now]).tolist(), (least_mw + served_mw).tolist())

    def prices_at(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        return self._at_nodes(now, self.day.grid.solve(self._loaded(now, np.array(loads_mw))))

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        self._conditions.load_mw[now, self.day.buses] = loads_mw
        if now in self._cleared and np.abs(self._cleared[now][0] - loads_mw).max() <= NEGLIGIBLE_MW:
            self._dispatches.append(self._cleared[now][1])
        else:
            self._dispatches.append(self.day.grid.solve(self._conditions.at(slice(now, now + 1)), self._dispatcher))
            self._solved.append(now)
        return self._at_nodes(now, self._dispatches[-1])

    def foreseen(self) -> Sequence[Floats]:
        return list(self.day.seen_price.T)

    def observer(self, *, future: bool, price_seen: bool) -> Callable[[int], SystemObservation]:
        return partial(self.day.known, future=future, price_seen=price_seen)

    def so_far(self) -> tuple[Conditions, DispatchResults]:
        """The settled steps, with the cars in their loads."""
        dispatch = DispatchResults(*map(np.concatenate, zip(*self._dispatches, strict=True)))
        return self._conditions.at(slice(len(self._dispatches))), dispatch

    def _loaded(self, now: int, loads_mw: Floats) -> Conditions:
        load_mw, available_mw = self.day.actual.at(slice(now, now + 1))
        load_mw = load_mw.copy()
        load_mw[0, self.day.buses] = loads_mw
        return Conditions(load_mw, available_mw)

    def _at_nodes(self, now: int, dispatch: DispatchResults) -> list[float]:
        prices: list[float] = (dispatch.price[0, self.day.buses] + self.day.shock[now]).tolist()
        return prices


def _joined(first: Conditions, second: Conditions) -> Conditions:
    return Conditions(*map(np.concatenate, zip(first, second, strict=True)))
