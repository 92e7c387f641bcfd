"""The response curve of a node whose lots only charge. Two plans for each lot give all of it."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...compiled import kernel
from ..interface import Flexibility, Plan
from ..response_curve import Ranking, ResponseCurve


def one_way_response_curve(lots: Sequence[Flexibility], to_mw: Floats, ranking: Ranking) -> ResponseCurve:
    """The node's curve. `to_mw` turns each lot's kWh into the node's MW."""
    extremes = np.empty((2, len(lots), len(ranking.now_first)))
    for row, lot in enumerate(lots):
        extremes[:, row] = lot.extremes(ranking.now_first, ranking.now_last)
    return curve_between(extremes[0], extremes[1], to_mw, ranking)


def curve_between(eager: Floats, waiting: Floats, to_mw: Floats, ranking: Ranking) -> ResponseCurve:
    """The curve of the plans, lot × step, in which this step is the cheapest and in which it is the dearest."""
    prices, steps, _, _ = ranking
    eager_mw = to_mw.dot(eager)
    loads_mw = _vertex_loads(steps, eager_mw, to_mw.dot(waiting))
    plan_at = partial(_plan_at, steps, loads_mw, eager, waiting)
    return ResponseCurve(prices, steps, loads_mw, eager_mw, plan_at, *_lossless(len(steps)))


@cache
def _lossless(edges: int) -> tuple[Floats, Floats]:
    return np.ones(edges), np.zeros(edges)


def _plan_at(steps: Ints, loads_mw: Floats, eager_kwh: Floats, waiting_kwh: Floats, load_mw: float) -> Plan:
    return Plan.charging(_charging_at(steps, loads_mw, eager_kwh, waiting_kwh, load_mw))


@kernel
def _vertex_loads(steps: Ints, eager_mw: Floats, waiting_mw: Floats) -> Floats:
    loads = np.empty(len(steps) + 1)
    loads[0] = eager_mw[0]
    noise = 1e-11 * eager_mw[0]
    for stair, step in enumerate(steps):
        moved = waiting_mw[step] - eager_mw[step]
        loads[stair + 1] = loads[stair] - moved if moved > noise else loads[stair]
        if loads[stair + 1] < waiting_mw[0] + 100 * noise:
            loads[stair + 1] = min(waiting_mw[0], loads[stair])
    return loads


@kernel
def _charging_at(steps: Ints, loads_mw: Floats, eager_kwh: Floats, waiting_kwh: Floats, load_mw: float) -> Floats:
    plans = eager_kwh.copy()
    for stair, step in enumerate(steps):
        if load_mw >= loads_mw[stair]:
            break
        share = 1.0
        if load_mw > loads_mw[stair + 1]:
            share = (loads_mw[stair] - load_mw) / (loads_mw[stair] - loads_mw[stair + 1])
        for lot in range(len(plans)):
            moved = share * (waiting_kwh[lot, step] - eager_kwh[lot, step])
            plans[lot, step] += moved
            plans[lot, 0] = max(plans[lot, 0] - moved, 0.0)
    if load_mw <= loads_mw[-1]:
        for lot in range(len(plans)):
            plans[lot, 0] = waiting_kwh[lot, 0]
    return plans
