"""What a MWh in a node's batteries is worth, by a stochastic dynamic program on their cumulative energy."""

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..compiled import summing_kernel

_CELLS = 128
FORCED = 1e12
"""The value of energy that must be drawn by now; its negative is that of energy that cannot be yet."""


def optimal_charge(
    least: Floats, most: Floats, room: Floats, prices: Floats, transition: Floats, regime: int, rt_price: float
) -> float:
    """Without discharge: the energy to draw now that minimises the expected cost, to within a cell of the grid."""
    cell = most.item(-1) / _CELLS
    cells = _cells_above(
        _marginal_values(least, most, room, 0 * room, prices, prices, transition, cell)[regime], rt_price
    )
    return min(max(cells * cell, least.item(0)), most.item(0))


def value_by_level(
    least: Floats, most: Floats, room: Floats, back: Floats, prices: Floats, earned: Floats, transition: Floats
) -> tuple[Floats, Floats]:
    """The levels that bound the cells of a grid, and by regime the value of each cell after this step.

    A step can discharge at most `back`, and `earned` is the net revenue of a discharged MWh in each outcome.
    """
    lowest = min(least.min(), 0.0)
    cell, earned = (max(most.max(), 0.0) - lowest) / _CELLS, np.maximum(earned, -FORCED / 2)
    value = _marginal_values(least - lowest, most - lowest, room, back, prices, earned, transition, cell)
    return lowest + cell * np.arange(_CELLS + 1), value


@summing_kernel
def _cells_above(value: Floats, price: float) -> int:
    cells = 0
    while cells < _CELLS and value[cells] > price:
        cells += 1
    return cells


@summing_kernel
def _marginal_values(
    least: Floats,
    most: Floats,
    room: Floats,
    back: Floats,
    prices: Floats,
    earned: Floats,
    transition: Floats,
    cell: float,
) -> Floats:
    """The value of one more MWh after the first step, regime × cell.

    `least` and `most` bound the cumulative energy at the end of each step, and `room` each step's own. The value
    function is convex, so its slope is all that is needed: with w(x) the value after a step, the value before it is the
    mean over that step's prices p of clip(p, w(x + room), w(x)), or of min(earned, w(x − back)) where that is more.
    """
    steps, regimes, outcomes = prices.shape
    weight = 1 / outcomes
    # The grid is the middle third. The cells beside it stand for less energy than the cars can have, and for more.
    value, before = np.full((regimes, 3 * _CELLS), -FORCED), np.empty((regimes, _CELLS))
    for state in range(regimes):
        for x in range(_CELLS + round(most[-1] / cell)):
            value[state, x] = FORCED
    later_room = later_back = 0.0
    for step in range(steps - 1, 0, -1):
        # Rounding the running total, not each step's room, keeps the errors of the grid from adding up.
        reach = min(round((later_room + room[step]) / cell) - round(later_room / cell), _CELLS)
        fall = min(round((later_back + back[step]) / cell) - round(later_back / cell), _CELLS)
        later_room, later_back = later_room + room[step], later_back + back[step]
        first, last = round(least[step - 1] / cell), min(round(most[step - 1] / cell), _CELLS)
        if step == 1:  # the first step's own bounds are met exactly, so every cell that they touch needs a value
            first, last = int(least[0] / cell), min(int(most[0] / cell) + 1, _CELLS)
        for state in range(regimes):
            here, mean = _CELLS + first, before[state, first:last]
            ceiling, floor, refilled = value[state, here:], value[state, here + reach :], value[state, here - fall :]
            for x in range(len(mean)):
                mean[x] = 0.0
            for outcome, price in enumerate(prices[step, state]):
                gain = earned[step, state, outcome]
                if fall:
                    for x in range(len(mean)):
                        mean[x] += max(min(max(price, floor[x]), ceiling[x]), min(gain, refilled[x])) * weight
                else:
                    for x in range(len(mean)):
                        mean[x] += min(max(price, floor[x]), ceiling[x]) * weight
        for state in range(regimes):
            grid = value[state, _CELLS:]
            for x in range(_CELLS):
                grid[x] = FORCED if x < first else -FORCED if x >= last else 0.0
            for following in range(regimes):
                for x in range(first, last):
                    grid[x] += transition[state, following] * before[following, x]
    return value[:, _CELLS : 2 * _CELLS]
