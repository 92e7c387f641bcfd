"""From the LP relaxation of a unit commitment to a schedule in which every unit is on or off."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..errors import Infeasible
from ..optimization.matrix_form import SearchLimits
from ..optimization.program import Bounds, MixedIntegerProgram, Solution
from .thermal import ThermalCommitment

WHOLE = 1e-6
"""How far from 0 or 1 a unit's `on` may be, and still count as off or on."""
ROUND_UP_FROM = 0.3
"""Below one half, since a unit that is switched off hands its share to another, and the dive then has to round that."""
UNITS_A_ROUND = 2
"""A round of the dive fixes one unit, and one more for each so many that are still fractional."""
_MOST_DEAD_ENDS = 100

Lazy = Callable[[Solution], bool]


class IntegerSchedule(NamedTuple):
    """A solution with every unit on or off, and a lower bound on the cost of any such."""

    solution: Solution
    bound: float

    @property
    def gap(self) -> float:
        """The share of its cost by which it may exceed the least."""
        return max(self.solution.cost - self.bound, 0.0) / max(abs(self.solution.cost), 1e-9)


class IntegerSearch:
    """Searches a program that holds a `ThermalCommitment`. The `lazy` functions add its other constraints."""

    def __init__(self, program: MixedIntegerProgram, thermal: ThermalCommitment, *lazy: Lazy) -> None:
        self._program, self._thermal, self._lazy = program, thermal, (thermal.lazy.add_violated, *lazy)
        self._size_mw = thermal.output.each(thermal.units.max_mw)

    def relaxation(self) -> Solution:
        """The optimum where units may be partly on."""
        return self._solve(self._thermal.least_on, self._thermal.most_on)

    def dive(self, relaxed: Solution) -> IntegerSchedule | None:
        """Round the largest fractional units, solve again from the last basis, and repeat. None after many dead ends.

        Violated lazy constraints join in the same rounds. After a dead end, it rounds again more cautiously.
        """
        program, thermal, solution, dead_ends = self._program, self._thermal, relaxed, 0
        bounds, untried = Bounds(thermal.least_on, thermal.most_on), list[Bounds]()
        while True:
            violated = sum(add_violated(solution) for add_violated in self._lazy)
            roundings = list(self._roundings(solution(thermal.on), bounds))
            if not (roundings or violated):
                return IntegerSchedule(solution, relaxed.cost)
            untried += roundings[::-1] or [bounds]
            while True:
                if not untried or dead_ends == _MOST_DEAD_ENDS:
                    return None
                program.set_bounds(thermal.on, *(bounds := untried.pop()))
                with suppress(Infeasible):
                    solution = program.solve()
                    break
                dead_ends += 1

    def branch_and_bound(self, limits: SearchLimits, start: IntegerSchedule | None = None) -> IntegerSchedule:
        """The best schedule that the MILP solver finds within some limits. Raises `Infeasible` if there is none."""
        program, thermal = self._program, self._thermal
        thermal.lazy.add_all()
        while True:
            program.set_bounds(thermal.on, thermal.least_on, thermal.most_on)
            found, bound = program.branch_and_bound(thermal.on, limits, start.solution if start else None)
            if not sum(add_violated(found) for add_violated in self._lazy):
                break
        on = found(thermal.on).round()
        solution = self._solve(on, on)  # without the MILP's looser tolerances, and with the best dispatch
        return IntegerSchedule(solution, min(max(bound, start.bound if start else -np.inf), solution.cost))

    def _solve(self, least_on: Floats, most_on: Floats) -> Solution:
        self._program.set_bounds(self._thermal.on, least_on, most_on)
        return self._program.solve(*self._lazy)

    def _roundings(self, on: Floats, bounds: Bounds) -> Iterator[Bounds]:
        """New bounds on `on`, from the boldest to the most cautious. There are none if it is whole."""
        if not (blocks := self._next_blocks(on)):
            return
        rounded = [(block, float(on[block[0]] >= ROUND_UP_FROM)) for block in blocks]
        first, value = rounded[0]
        choices = [rounded] * (len(blocks) > 1) + [[(first, value)], [(first, 1 - value)]]
        for choice in choices + [[(first[:1], 1.0)], [(first[:1], 0.0)]] * (len(first) > 1):
            low, high = bounds.low.copy(), bounds.high.copy()
            for block, fixed in choice:
                low[block] = high[block] = fixed
            yield Bounds(low, high)

    def _next_blocks(self, on: Floats) -> list[Ints]:
        """For some of the largest fractional units, the hours in which each is closest to on or off."""
        fractional, count = np.flatnonzero(np.abs(on - on.round()) > WHOLE), len(self._thermal.units)
        size_mw = self._size_mw[fractional]
        large = fractional[size_mw >= size_mw.max(initial=0.0) / 2]
        ranked = large[np.argsort(-np.abs(on[large] - 0.5).round(6), kind="stable")]
        firsts = ranked[np.sort(np.unique(ranked % count, return_index=True)[1])]
        chosen = firsts[: 1 + len(firsts) // UNITS_A_ROUND]
        return [large[(large % count == one % count) & (np.abs(on[large] - on[one]) <= WHOLE)] for one in chosen]
