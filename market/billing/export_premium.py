"""The least bill where an export earns more than an import costs.

The energy charge of such an interval is the lesser of price × load and sell × load. That is concave, so no single LP
finds the least bill. But once each interval is given one of the two slopes, the usual methods apply, and their plan
costs no more than they report. Branch and bound makes that choice; an undecided interval counts with the chord of its
charge, which lies below it.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..flexibility.offer import Schedule

MOST_SOLVES = 30
"""The search then stops with the best plan that it has found."""
_IMPORT, _EXPORT, _UNDECIDED = range(3)


class CostedSchedule(NamedTuple):
    """A schedule, with what is needed to price it."""

    schedule: Schedule
    net_mw: Floats
    other_cost: float
    """Wear and demand charges, in the unit of price × MW."""


def choose_export_steps(
    solve: Callable[[Floats, Floats], CostedSchedule],
    prices: Floats,
    sells: Floats,
    reach_mw: tuple[Floats, Floats],
    interval: Ints,
    earlier_mw: float,
    planned_mw: Floats | None = None,
    *,
    search_anew: bool = True,
) -> CostedSchedule:
    """The cheapest schedule. `solve` finds it for prices and for sell rates that are no higher.

    `reach_mw` is the least and the greatest net load of each step. The meter nets the steps of one `interval`, and the
    first interval has had loads of `earlier_mw` already. The directions of an earlier plan's loads, `planned_mw`, are
    tried first, and without `search_anew` no others are.
    """
    search = _Search(solve, prices, sells, reach_mw, interval, earlier_mw)
    if planned_mw is not None:
        search.follow(search.directions(planned_mw))
        if not search_anew:
            return search.best
    root = search.visit(np.full(interval[-1] + 1, _UNDECIDED))
    in_turn = np.arange(len(root.choice)) % 2  # where the premium lasts, a battery gains most by turning often
    for choice in (root.directions, np.full_like(in_turn, _EXPORT), in_turn, 1 - in_turn):
        if not search.is_beaten(root.bound):
            search.follow(choice)
    heap = [(root.bound, 0, root)]
    while heap and search.solves < MOST_SOLVES:
        bound, _, node = heapq.heappop(heap)
        if search.is_beaten(bound):
            break
        for direction in (_IMPORT, _EXPORT) if node.gaps.max() > 0 else ():
            child = search.visit(np.where(np.arange(len(node.gaps)) == node.gaps.argmax(), direction, node.choice))
            heapq.heappush(heap, (child.bound, 2 * search.solves + direction, child))
    return search.best


class _Relaxation(NamedTuple):
    choice: Ints
    bound: float
    gaps: Floats
    """By interval: how far the true charge of the node's plan lies above its chord, if it is undecided."""
    directions: Ints
    """Those that its plan takes."""


class _Search:
    """Solves for one choice of slopes after another, and keeps the plan with the least true bill."""

    best: CostedSchedule

    def __init__(
        self,
        solve: Callable[[Floats, Floats], CostedSchedule],
        prices: Floats,
        sells: Floats,
        reach_mw: tuple[Floats, Floats],
        interval: Ints,
        earlier_mw: float,
    ) -> None:
        self._solve, self._prices, self._sells, self._interval = solve, prices, sells, interval
        self._earlier_mw, first = earlier_mw, np.unique(interval, return_index=True)[1]
        self._lines = np.array([prices[first], sells[first]])
        self._premium = sells[first] > prices[first]
        low, high = map(self._netted, reach_mw)
        chord = np.divide(self._charge(high) - self._charge(low), high - low, out=prices[first], where=high > low)
        self._slopes = np.vstack(
            [self._lines, np.where(low >= 0, prices[first], np.where(high <= 0, sells[first], chord))]
        )
        self._intercept = self._charge(low) - self._slopes[_UNDECIDED] * low
        self._seen: set[bytes] = set()
        self.least, self.solves = np.inf, 0

    def is_beaten(self, bound: float) -> bool:
        """Whether no plan above this bound can improve on the best."""
        return bool(bound >= self.least - 1e-7 * (1 + abs(self.least)))

    def directions(self, net_mw: Floats) -> Ints:
        """Whether each interval imports or exports under these loads."""
        return np.where(self._netted(net_mw) < 0, _EXPORT, _IMPORT)

    def follow(self, choice: Ints) -> None:
        """Visit a choice, then the directions that its plan takes, and so on. No such step raises the bill."""
        while choice[self._premium].tobytes() not in self._seen and self.solves < MOST_SOLVES:
            choice = self.visit(choice).directions

    def visit(self, choice: Ints) -> _Relaxation:
        self._seen.add(choice[self._premium].tobytes())
        self.solves += 1
        slope, premium = np.choose(choice, self._slopes), self._premium[self._interval]
        prices, sells = (np.where(premium, slope[self._interval], own) for own in (self._prices, self._sells))
        _, net_mw, cost = found = self._solve(prices, sells)
        cost += np.maximum(prices * net_mw, sells * net_mw)[~premium].sum()
        netted_mw, undecided = self._netted(net_mw), self._premium & (choice == _UNDECIDED)
        charge, counted = self._charge(netted_mw), slope * netted_mw + undecided * self._intercept
        if (bill := cost + charge[self._premium].sum()) < self.least - 1e-9 * (1 + abs(bill)):
            self.best, self.least = found, bill
        return _Relaxation(
            choice, cost + counted[self._premium].sum(), undecided * (charge - counted), self.directions(net_mw)
        )

    def _netted(self, mw: Floats) -> Floats:
        return np.asarray(np.bincount(self._interval, np.append(mw[0] + self._earlier_mw, mw[1:])), float)

    def _charge(self, netted_mw: Floats) -> Floats:
        return np.asarray((self._lines * netted_mw).min(axis=0))
