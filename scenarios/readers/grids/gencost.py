"""How MATPOWER's cost rows become blocks of output."""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats

_PIECEWISE, _POLYNOMIAL = 1, 2
_ROUNDED_SLOPE = 1e-3
"""How far, in $/MWh, a slope may fall from one segment to the next because its points were rounded."""


class Block(NamedTuple):
    """One row of `Offers`, without its bus."""

    min_mw: float
    max_mw: float
    quadratic: float
    linear: float
    constant: float


def cost_blocks(row: Floats, min_mw: float, max_mw: float) -> list[Block]:
    """The blocks of a generator with this row of `mpc.gencost`. A `ValueError` says what is wrong with the row."""
    model, count, numbers = row[0], row[3], row[4:]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"the cost model is {model:g}. Write 1 for piecewise linear or 2 for polynomial")
    needed = 2 * count if model == _PIECEWISE else count
    if not (0 <= needed <= len(numbers) and count.is_integer() and np.isfinite(numbers[: int(needed)]).all()):
        raise ValueError(f"NCOST is {count:g}, but {needed:g} finite numbers do not follow. Correct it or add them")
    if np.nan_to_num(numbers[int(needed) :]).any():
        raise ValueError(f"NCOST is {count:g}, but more than {needed:g} numbers follow. Correct it or set them to 0")
    to_blocks = _segments if model == _PIECEWISE else _polynomial
    return to_blocks(numbers[: int(needed)], min_mw, max_mw)


def _polynomial(coefficients: Floats, min_mw: float, max_mw: float) -> list[Block]:
    if coefficients[:-3].any():
        raise ValueError("the cost is of a degree above 2. Give a quadratic or a piecewise linear cost")
    quadratic, linear, constant = [0.0, 0.0, 0.0, *coefficients][-3:]
    if quadratic < 0:
        raise ValueError("the cost is not convex, so no prices support a dispatch. Make its P² term 0 or more")
    return [Block(min_mw, max_mw, quadratic, linear, constant)]


def _segments(points: Floats, min_mw: float, max_mw: float) -> list[Block]:
    """The first block runs from `min_mw`, and the others add to it. The end segments extend as far as needed."""
    mw, cost = points[::2], points[1::2]
    if len(mw) < 2 or (np.diff(mw) <= 0).any():
        raise ValueError("a piecewise linear cost needs two or more points. List them by rising MW")
    slope = np.diff(cost) / np.diff(mw)
    if (np.diff(slope) < -_ROUNDED_SLOPE).any():
        raise ValueError("the cost is not convex, so no prices support a dispatch. Make its slopes rise")
    edges = np.array([min_mw, *mw[1:-1][(mw[1:-1] > min_mw) & (mw[1:-1] < max_mw)], max_mw])
    first, *others = np.searchsorted(mw[1:-1], edges[:-1], side="right")
    return [
        Block(min_mw, edges[1], 0.0, slope[first], cost[first] - slope[first] * mw[first]),
        *(Block(0.0, width, 0.0, slope[one], 0.0) for one, width in zip(others, np.diff(edges)[1:], strict=True)),
    ]
