"""Per-vehicle planning: a maximum flow from cohorts to steps, grown one step at a time.

A step is filled first from cohorts that are still owed energy. After that it can gain only along a path of steps:
an owed cohort feeds the first, which passes as much of other cohorts' charging on to the next, and so on. The loads
of the steps along the path do not change. Sets of steps are bit masks, so a search costs a few operations a cohort.
"""

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel
from .cohorts import END, START, STEPS

MAX_STEPS = 62
"""The longest horizon that a mask holds."""

Flow = tuple[Floats, Floats, Floats, Ints, Ints]
"""Energy by step and cohort; and by cohort its rate, what it is still owed, the steps it uses and those with room."""

_SLIVER = 1e-11
"""Amounts below this share of a cohort's rate are rounding error."""


@kernel
def _empty_flow(jobs: Ints, cohort_kwh: Floats, steps: int) -> Flow:
    owed, free = np.empty(len(jobs)), np.empty(len(jobs), np.int64)
    for cohort in range(len(jobs)):
        owed[cohort] = cohort_kwh[cohort] * jobs[cohort, STEPS]
        free[cohort] = (1 << jobs[cohort, END]) - (1 << jobs[cohort, START])
    return np.zeros((steps, len(jobs))), cohort_kwh, owed, np.zeros(len(jobs), np.int64), free


@kernel
def _pass_on(flow: Flow, source: int, target: int, most: float, commit: bool) -> float:
    """Move up to `most` to the step `target` from the step `source`, or if that is -1 from what is owed.

    Returns the amount, and without `commit` only measures it.
    """
    energy, rate, owed, used, free = flow
    giving = owed if source < 0 else energy[source]
    moved = 0.0
    for cohort in range(len(rate)):
        if giving[cohort] > 0 and free[cohort] >> target & 1:
            amount = min(giving[cohort], rate[cohort] - energy[target, cohort], most - moved)
            moved += amount
            if commit:
                giving[cohort] -= amount
                energy[target, cohort] += amount
                used[cohort] |= 1 << target
                if energy[target, cohort] >= rate[cohort] * (1 - _SLIVER):
                    free[cohort] &= ~(1 << target)
                if giving[cohort] <= rate[cohort] * _SLIVER:
                    giving[cohort] = 0.0
                if source >= 0 and giving[cohort] < rate[cohort] * (1 - _SLIVER):
                    free[cohort] |= 1 << source
                    if giving[cohort] == 0:
                        used[cohort] &= ~(1 << source)
            if moved >= most * (1 - 1e-15):
                break
    return moved


@kernel
def _shortest_path(flow: Flow, target: int, barred: int, path: Ints) -> int:
    """Write to `path` the steps from one that an owed cohort can feed up to `target`. Returns how many, or 0."""
    _, _, owed, used, free = flow
    frontier = 0
    for cohort in range(len(owed)):
        frontier |= free[cohort] if owed[cohort] > 0 else 0
    seen, length = barred, 0
    while not frontier >> target & 1:
        frontier &= ~seen
        if frontier == 0:
            return 0
        path[length] = frontier
        seen |= frontier
        length += 1
        reached = 0
        for cohort in range(len(owed)):
            reached |= free[cohort] if used[cohort] & frontier else 0
        frontier = reached
    path[length] = target
    for link in range(length - 1, -1, -1):
        sources, wanted = 0, 1 << path[link + 1]
        for cohort in range(len(owed)):
            sources |= used[cohort] if free[cohort] & wanted else 0
        sources &= path[link]
        path[link] = 0
        while not sources >> path[link] & 1:
            path[link] += 1
    return length + 1


@kernel
def _raise_steps(flow: Flow, order: Ints, ceiling: Floats, barred: int, plan: Floats) -> None:
    """Raise each step of `plan` in `order` as near to its `ceiling` as it goes. No path crosses a `barred` step."""
    path = np.empty(MAX_STEPS + 2, np.int64)
    path[0] = -1
    for step in order:
        while ceiling[step] - plan[step] > _SLIVER * ceiling[step]:
            length = _shortest_path(flow, step, barred, path[1:])
            if length == 0:
                break
            amount = ceiling[step] - plan[step]
            for commit in (False, True):
                for link in range(length if commit or length > 1 else 0):
                    amount = _pass_on(flow, path[link], path[link + 1], amount, commit)
            plan[step] += amount


def fill_steps(jobs: Ints, cohort_kwh: Floats, order: Ints, *ceilings: Floats) -> Floats:
    """What each step takes (kWh) when the steps are opened in `order`, up to one set of ceilings after another."""
    flow, plan = _empty_flow(jobs, cohort_kwh, len(order)), np.zeros(len(order))
    for ceiling in ceilings:
        _raise_steps(flow, order, ceiling, 0, plan)
    return plan


def first_step_shares(jobs: Ints, cohort_kwh: Floats, plan: Floats) -> Floats:
    """The share of its rate at which each cohort charges now, such that the rest of `plan` stays deliverable.

    Cohorts are served in their order, least slack first. That split is changed only where later steps need it.
    """
    flow, reached = _empty_flow(jobs, cohort_kwh, len(plan)), np.zeros(len(plan))
    in_time = np.arange(len(plan))
    _raise_steps(flow, in_time, plan, 1 << 0, reached)
    _raise_steps(flow, in_time, plan, 0, reached)
    return np.asarray(flow[0][0] / cohort_kwh)
