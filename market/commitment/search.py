"""From the LP relaxation of a unit commitment to a schedule in which every unit is on or off."""

from collections.abc import Callable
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
STEEP_RISE = 1.5e-3
"""A rounding that raises the cost by more than this share is set beside more cautious ones."""
ROUND_ALL_UP = 5e-5
"""Each round adds this share of the cost to what the dive will pay for an end, by rounding all the rest up. Among many
similar units, a fraction could otherwise pass from one to the next for hundreds of rounds."""
_MOST_DEAD_ENDS = 100

Lazy = Callable[[Solution], bool]
_Step = tuple[Bounds, Solution]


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

    def dive(self, relaxed: Solution, steep_rise: float = STEEP_RISE) -> IntegerSchedule | None:
        """Round the largest fractional units, solve again from the last basis, and repeat. None if that leads nowhere.

        Violated lazy constraints join in the same rounds. So a dead end can show late, and undo earlier rounds.
        """
        thermal, scale = self._thermal, abs(relaxed.cost)
        path, dead_ends = [(Bounds(thermal.least_on, thermal.most_on), relaxed)], 0
        while dead_ends < _MOST_DEAD_ENDS:
            bounds, solution = path[-1]
            violated, on = sum(add_violated(solution) for add_violated in self._lazy), solution(thermal.on)
            roundings = self._roundings(on, bounds, scale * ROUND_ALL_UP * len(path))
            if not (roundings or violated):
                return IntegerSchedule(solution, relaxed.cost)
            step = self._best_of(roundings or [[bounds]], solution.cost + scale * steep_rise)
            while not step and path:
                step, dead_ends = self._try(path.pop()[0]), dead_ends + 1
            if not step or (step[0] is bounds and not violated):  # the same roundings would be tried again
                break
            path.append(step)
        return None

    def branch_and_bound(self, limits: SearchLimits, start: IntegerSchedule | None = None) -> IntegerSchedule:
        """The best schedule that the MILP solver finds within some limits. Raises `Infeasible` if there is none."""
        program, thermal = self._program, self._thermal
        thermal.lazy.add_all()
        while True:
            program.set_bounds(thermal.on, thermal.least_on, thermal.most_on)
            found, bound = program.branch_and_bound(thermal.on, limits, start.solution if start else None)
            if not sum(add_violated(found) for add_violated in self._lazy):
                break
        solution = self.redispatched(found)  # without the MILP's looser tolerances
        return IntegerSchedule(solution, min(max(bound, start.bound if start else -np.inf), solution.cost))

    def redispatched(self, solution: Solution) -> Solution:
        """The best dispatch of the units that are on in a solution. It becomes the program's latest."""
        on = solution(self._thermal.on).round()
        return self._solve(on, on)

    def _solve(self, least_on: Floats, most_on: Floats) -> Solution:
        self._program.set_bounds(self._thermal.on, least_on, most_on)
        return self._program.solve(*self._lazy)

    def _try(self, bounds: Bounds) -> _Step | None:
        self._program.set_bounds(self._thermal.on, *bounds)
        with suppress(Infeasible):
            return bounds, self._program.solve()
        return None

    def _best_of(self, roundings: list[list[Bounds]], acceptable: float) -> _Step | None:
        """The first rounding whose cost is acceptable; or else the cheaper of the first pair that has a solution."""
        for choices in roundings:
            tried: list[_Step | None] = []
            for bounds in choices:
                tried.append(step := self._try(bounds))
                if step and step[1].cost <= acceptable:
                    return step
            if (len(choices) > 1 or choices is roundings[-1]) and any(tried):
                best = min(filter(None, tried), key=lambda step: step[1].cost)
                return best if best is tried[-1] else self._try(best[0])
        return None

    def _roundings(self, on: Floats, bounds: Bounds, affordable: float) -> list[list[Bounds]]:
        """New bounds on `on`, from the boldest to the most cautious; none if it is whole. A pair rounds both ways."""

        def fixing(*choice: tuple[Ints, float]) -> Bounds:
            low, high = bounds.low.copy(), bounds.high.copy()
            for block, value in choice:
                low[block] = high[block] = value
            return Bounds(low, high)

        if not (blocks := self._next_blocks(on)):
            return []
        rounded = [(block, float(on[block[0]] >= ROUND_UP_FROM)) for block in blocks]
        (first, value), all_up = rounded[0], Bounds(np.maximum(bounds.low, on > WHOLE), bounds.high)
        return [
            *[[all_up]] * (self._cost_of_rounding_up(on) <= affordable),
            *[[fixing(*rounded)]] * (len(blocks) > 1),
            [fixing((first, value)), fixing((first, 1 - value))],
            [fixing((first[:1], 1.0)), fixing((first[:1], 0.0))],
        ]

    def _cost_of_rounding_up(self, on: Floats) -> float:
        """A cautious estimate: the missing shares run at their minimum output, and each unit's largest starts cold."""
        units = self._thermal.units
        missing = (np.ceil(on - WHOLE) - on).reshape(-1, len(units))
        return float((missing.sum(axis=0) * units.min_cost + missing.max(axis=0) * units.cold_start_cost).sum())

    def _next_blocks(self, on: Floats) -> list[Ints]:
        """For some of the largest fractional units, the hours in which each is closest to on or off."""
        fractional, count = np.flatnonzero(np.abs(on - on.round()) > WHOLE), len(self._thermal.units)
        size_mw = self._size_mw[fractional]
        large = fractional[size_mw >= size_mw.max(initial=0.0) / 2]
        ranked = large[np.argsort(-np.abs(on[large] - 0.5).round(6), kind="stable")]
        firsts = ranked[np.sort(np.unique(ranked % count, return_index=True)[1])]
        chosen = firsts[: 1 + len(firsts) // UNITS_A_ROUND]
        return [large[(large % count == one % count) & (np.abs(on[large] - on[one]) <= WHOLE)] for one in chosen]
