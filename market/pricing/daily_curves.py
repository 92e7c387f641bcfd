"""A day's response curves, one for each step, laid end to end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel
from ..flexibility.one_way.pool import fill_chain
from ..flexibility.response_curve import ResponseCurve


class DailyCurves(NamedTuple):
    """The fields of `ResponseCurve`. Step t's curve has `sizes[t]` prices and steps, and one more load."""

    sizes: Ints
    prices: Floats
    steps: Ints
    loads_mw: Floats

    @staticmethod
    def of(curves: Sequence[ResponseCurve], held: int = 1) -> "DailyCurves":
        """The curves that were offered, one in every `held` steps, as if those steps were one."""
        prices, steps, loads_mw, *_ = zip(*(_merged(one, held) if held > 1 else one for one in curves), strict=True)
        return DailyCurves(np.array([*map(len, prices)]), *map(np.concatenate, (prices, steps, loads_mw)))

    @staticmethod
    def foreseen(chains: Sequence[Floats], to_mw: Floats, estimates: Floats, today: int) -> "DailyCurves":
        """How each of today's steps would follow its price, if that alone were known as the day begins."""
        order, step = estimates.argsort(kind="stable"), np.arange(today)[:, None]
        others = np.tile(order, (today, 1))[order != step].reshape(today, -1)
        loads_mw = np.zeros((today, len(order)))
        for chain, scale in zip(chains, to_mw, strict=True):
            loads_mw += scale * _yielding(chain, others)
        sizes = np.full(today, len(order) - 1)
        return DailyCurves(sizes, estimates[others].ravel(), (others - step).ravel(), loads_mw.ravel())


def _merged(curve: ResponseCurve, held: int) -> tuple[Floats, Ints, Floats]:
    """A stair for each later period. What would move within this period moves with the next dearer one."""
    stairs = np.flatnonzero((curve.steps >= held) & (curve.steps % held == held - 1))
    loads_mw = curve.loads_mw[np.append(0, stairs + 1)]
    return curve.prices[stairs], curve.steps[stairs] // held, loads_mw


@kernel
def _yielding(chain: Floats, others: Ints) -> Floats:
    """Each step's energy as it gives way to one after another of the other steps."""
    kwh, order = np.empty((len(others), len(chain))), np.empty(len(chain) + 1, np.int64)
    for step in range(len(others)):
        order[0] = order[-1] = step
        for place in range(len(chain) - 1):
            order[place + 1] = others[step, place]
        eager, waiting = fill_chain(chain, 0.0, order[:-1]), fill_chain(chain, 0.0, order[1:])
        kwh[step, 0] = eager[step]
        for place, other in enumerate(others[step]):
            moved = waiting[other] - eager[other]
            kwh[step, place + 1] = kwh[step, place] - (moved if moved > 1e-9 * eager[step] else 0.0)
    return kwh
