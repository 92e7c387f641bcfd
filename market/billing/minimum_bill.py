"""The charging that makes a bill least: the greedy rule under ceilings, and cutting planes for the ceilings.

With the peaks given, each step may draw up to the lowest of them, and the cheapest charging is greedy. Its cost is
convex in the peaks, and the greedy rule's marginal costs give a tangent. A small LP weighs the tangents against the
demand charges and proposes the next peaks, until its bound meets the best bill found.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..errors import SolverError
from ..flexibility.one_way.joint_flow import JointFlow, JointPlan
from ..optimization.program import Program
from .account import DemandCharge

_GAP = 1e-9
"""As a share of what the greatest load would cost in all charges."""
_MOST_ROUNDS = 500


def minimum_bill(
    lots: JointFlow,
    prices: Floats,
    fixed_mw: Floats,
    most_mw: Floats,
    peaks: Sequence[DemandCharge],
    sells: Floats | None = None,
    free_mw: Floats | float = 0.0,
    value: float = np.inf,
) -> JointPlan:
    """The plans of least cost that serve all they can; among equals, the earliest.

    `prices` are those of a MW for a step. `most_mw` bounds each step's charging. A fixed load below 0 is a
    surplus, which earns `sells` unless the cars take it. Of that, `free_mw` cannot be exported, and earns nothing.
    Charging that costs more than its `value`, with the demand charges that it causes, is left undone.
    """
    sells, no_end = prices if sells is None else sells, np.full(len(prices), np.inf)
    surplus = [(np.minimum(sells, 0), free_mw)] * bool(np.any(free_mw)) + [(sells, -fixed_mw)]

    def cheapest(*pieces: tuple[Floats, Floats]) -> JointPlan:
        slopes, tops_mw = zip(*surplus, *pieces, strict=True)
        return lots.cheapest(np.array(slopes), np.array(tops_mw), value)

    if not peaks:
        return cheapest((prices, no_end))
    member = np.array([peak.steps for peak in peaks])
    low_mw = np.array([max(peak.paid_mw, fixed_mw[peak.steps].max()) for peak in peaks])
    high_mw = np.maximum(low_mw, [(fixed_mw + most_mw)[peak.steps].max() for peak in peaks])
    # Load above a ceiling costs more than raising every peak would, so the optimum has none.
    penalty = 2 * (sum(peak.tiers.rates.max() for peak in peaks) + prices.max() - sells.min()) + 1
    master, best = None, None
    cheapest_rates = np.array([peak.tiers.rates.min() for peak in peaks])
    levels_mw, least, bound = low_mw, np.inf, -np.inf
    for _ in range(_MOST_ROUNDS):
        room_mw = np.where(member, levels_mw[:, None], np.inf).min(axis=0) - fixed_mw
        found = cheapest((prices, room_mw), (prices + penalty, no_end))
        cost = prices @ found.ev_mw + penalty * np.maximum(found.ev_mw - room_mw, 0).sum()
        cost += (sells - prices) @ np.clip(-fixed_mw, 0, found.ev_mw)
        cost -= np.maximum(sells, 0) @ np.minimum(free_mw, found.ev_mw) + (value < np.inf and value * found.ev_mw.sum())
        relief = np.clip(found.marginal - prices, 0, penalty)
        bill = cost + sum(peak.tiers.cost(mw) for peak, mw in zip(peaks, levels_mw, strict=True))
        if bill < least:
            best, least = found, bill
        if master is None and ((member @ relief <= cheapest_rates) | (high_mw == low_mw)).all():
            return found  # no peak is worth raising
        master = master or _PeakMaster(peaks, low_mw, high_mw, penalty)
        proposed_mw, bound = master.propose(levels_mw, cost, relief)
        if best and (least - bound <= _GAP * penalty * high_mw.max() or np.array_equal(proposed_mw, levels_mw)):
            return best
        levels_mw = proposed_mw
    raise SolverError(f"The least bill could not be proved: a gap of {least - bound:.3g} stays open.")


class _PeakMaster:
    """Minimise the demand charges + the cost of the charging, which lies above all its tangents.

    Steps share a ceiling if the same peaks hold for them. Loads count in shares of the greatest, and money in penalties
    on that, so a depot and a city get the same tolerances.
    """

    def __init__(self, peaks: Sequence[DemandCharge], low_mw: Floats, high_mw: Floats, penalty: float) -> None:
        self._kinds, self._kind = np.unique([peak.steps for peak in peaks], axis=1, return_inverse=True)
        self._mw, self._money = high_mw.max() / 1000, high_mw.max() * penalty / 1e6
        self._tiers = [*product(*map(tiers_within, peaks, low_mw, high_mw))]
        self._program, (peak, kind) = Program(), np.nonzero(self._kinds)
        self._peak = self._program.variables(len(peaks))
        self._ceiling = self._program.variables(self._kinds.shape[1], -np.inf)
        self._charging_cost = self._program.variables(1, -np.inf, cost=1.0)
        self._program.at_least("ceilings", self._peak[peak], self._ceiling[kind])

    def propose(self, levels_mw: Floats, cost: float, relief: Floats) -> tuple[Floats, float]:
        """Take the tangent at these peaks, and return the next peaks and a bound on the bill.

        Falling tiers are not convex, so every choice of tiers is tried.
        """
        program, mw, money = self._program, self._mw, self._money
        slope = np.bincount(self._kind.ravel(), relief, self._kinds.shape[1]) * self._kinds.any(axis=0)
        ceilings_mw = np.where(self._kinds, levels_mw[:, None], levels_mw.max()).min(axis=0)
        tangent = (cost + slope @ ceilings_mw) / money - (slope * mw / money) @ self._ceiling
        program.at_least("tangents", self._charging_cost, tangent)
        proposals = []
        for tiers in self._tiers:
            low, high, rate, base = np.transpose(tiers)
            program.update(self._peak, low / mw, high / mw, rate * mw / money)
            solution = program.solve()
            proposals.append((np.clip(solution(self._peak) * mw, low, high), solution.cost * money + base.sum()))
        return min(proposals, key=lambda proposal: proposal[1])


def tiers_within(peak: DemandCharge, low_mw: float, high_mw: float) -> list[tuple[float, float, float, float]]:
    """For each tier that a peak can reach: its least and greatest load, and its cost as rate × load + base."""
    tops, rates = peak.tiers
    starts = np.maximum(np.append(0, tops[:-1]), low_mw)
    return [
        (start, min(top, high_mw), rate, peak.tiers.cost(start) - rate * start)
        for start, top, rate in zip(starts, tops, rates, strict=True)
        if start < top and start <= high_mw
    ]
