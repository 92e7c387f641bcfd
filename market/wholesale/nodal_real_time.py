"""The nodal real-time market: a dispatch of the network in each step, at the loads that were drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.steps import resampled
from ..grid.dispatch import Dispatcher
from ..grid.economic_dispatch import DispatchResults, EconomicDispatch
from .nodal_day_ahead import NodalClearing


class SystemObservation(NamedTuple):
    """What the operator knows of the system, from this step to the end of the horizon."""

    supply: EconomicDispatch
    buses: Ints
    conditions: Conditions
    """Actual values in the steps whose price the policy may see, and forecasts in the others."""
    shock: Floats
    """The shocks of as many steps as it has seen, step × node."""
    cleared: NodalClearing


@dataclass(frozen=True, eq=False)
class SystemDay:
    """One day's draws for the whole grid. Arrays run over the steps of the horizon."""

    supply: EconomicDispatch
    buses: Ints
    """Where each node's bus stands in the case."""
    cleared: NodalClearing
    forecast: Conditions
    """As the day begins."""
    actual: Conditions
    shock: Floats
    """s, by node."""
    seen_price: Floats
    """λ(actual fixed load + the day-ahead charging) + s, by node."""
    later_forecast: Conditions
    """The forecast from the step `later_from` on, when tomorrow's market has cleared."""
    later_from: int = 0

    def followed_by(self, tomorrow: "SystemDay | None", later_from: int) -> "SystemDay":
        """This day with a horizon of two. Where there is no tomorrow, today's forecast stands in for it."""
        shock, price = np.zeros_like(self.shock), resampled(self.cleared.price[:, self.buses], len(self.shock))
        return SystemDay(
            supply=self.supply,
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
        return SystemObservation(self.supply, self.buses, conditions, self.shock[now:seen_until].copy(), self.cleared)


class NodalExchange:
    """The exchange of one day under one policy. A step settles at λ(actual loads) + s."""

    def __init__(self, day: SystemDay) -> None:
        self.day, self._seen = day, day.seen_price.tolist()
        self._conditions = Conditions(day.actual.load_mw.copy(), day.actual.available_mw)
        self._served: list[DispatchResults] = []

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_dispatcher"}

    @cached_property
    def _dispatcher(self) -> Dispatcher | None:
        """A solver cannot be pickled, so a copy makes its own, and repeats the settled steps to reach its state."""
        if self.day.supply.regions is not None:
            return None
        dispatcher = self.day.supply.dispatcher()
        for step in range(len(self._served)):
            self.day.supply.serve(self._conditions.at(slice(step, step + 1)), dispatcher)
        return dispatcher

    def seen(self, now: int) -> Sequence[float]:
        prices: list[float] = self._seen[now]
        return prices

    def settled(self, now: int, loads_mw: Sequence[float]) -> Sequence[float]:
        day = self.day
        self._conditions.load_mw[now, day.buses] = loads_mw
        self._served.append(day.supply.serve(self._conditions.at(slice(now, now + 1)), self._dispatcher))
        prices: list[float] = (self._served[-1].price[0, day.buses] + day.shock[now]).tolist()
        return prices

    def foreseen(self) -> Sequence[Floats]:
        return list(self.day.seen_price.T)

    def so_far(self) -> tuple[Conditions, DispatchResults]:
        """The settled steps, with the cars in their loads."""
        served = DispatchResults(*map(np.concatenate, zip(*self._served, strict=True)))
        return self._conditions.at(slice(len(self._served))), served


def _joined(first: Conditions, second: Conditions) -> Conditions:
    return Conditions(*map(np.concatenate, zip(first, second, strict=True)))
