"""Per-vehicle planning: a maximum flow from cohorts to hours, grown one hour at a time.

An hour is filled first from cohorts that are still owed energy. After that it can gain only along a path of hours:
an owed cohort feeds the first, which passes as much of other cohorts' charging on to the next, and so on. The loads
of the hours along the path do not change. Sets of hours are bit masks, so a search costs a few operations a cohort.
"""

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel
from .cohorts import END, HOURS, START

MAX_HOURS = 62
"""The longest horizon that a mask holds."""

Flow = tuple[Floats, Floats, Floats, Ints, Ints]
"""Energy by hour and cohort; and by cohort its power, what it is still owed, the hours it uses and those with room."""

_SLIVER = 1e-11
"""Amounts below this share of a cohort's power are rounding error."""


@kernel
def _empty_flow(jobs: Ints, power_kw: Floats, hours: int) -> Flow:
    owed, free = np.empty(len(jobs)), np.empty(len(jobs), np.int64)
    for cohort in range(len(jobs)):
        owed[cohort] = power_kw[cohort] * jobs[cohort, HOURS]
        free[cohort] = (1 << jobs[cohort, END]) - (1 << jobs[cohort, START])
    return np.zeros((hours, len(jobs))), power_kw, owed, np.zeros(len(jobs), np.int64), free


@kernel
def _pass_on(flow: Flow, source: int, target: int, most: float, commit: bool) -> float:
    """Move up to `most` to the hour `target` from the hour `source`, or if that is -1 from what is owed.

    Returns the amount, and without `commit` only measures it.
    """
    energy, power, owed, used, free = flow
    giving = owed if source < 0 else energy[source]
    moved = 0.0
    for cohort in range(len(power)):
        if giving[cohort] > 0 and free[cohort] >> target & 1:
            amount = min(giving[cohort], power[cohort] - energy[target, cohort], most - moved)
            moved += amount
            if commit:
                giving[cohort] -= amount
                energy[target, cohort] += amount
                used[cohort] |= 1 << target
                if energy[target, cohort] >= power[cohort] * (1 - _SLIVER):
                    free[cohort] &= ~(1 << target)
                if giving[cohort] <= power[cohort] * _SLIVER:
                    giving[cohort] = 0.0
                if source >= 0 and giving[cohort] < power[cohort] * (1 - _SLIVER):
                    free[cohort] |= 1 << source
                    if giving[cohort] == 0:
                        used[cohort] &= ~(1 << source)
            if moved >= most * (1 - 1e-15):
                break
    return moved


@kernel
def _shortest_path(flow: Flow, target: int, barred: int, path: Ints) -> int:
    """Write to `path` the hours from one that an owed cohort can feed up to `target`. Returns how many, or 0."""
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
    for step in range(length - 1, -1, -1):
        sources, wanted = 0, 1 << path[step + 1]
        for cohort in range(len(owed)):
            sources |= used[cohort] if free[cohort] & wanted else 0
        sources &= path[step]
        path[step] = 0
        while not sources >> path[step] & 1:
            path[step] += 1
    return length + 1


@kernel
def _raise_hours(flow: Flow, order: Ints, ceiling: Floats, barred: int, plan: Floats) -> None:
    """Raise each hour of `plan` in `order` as near to its `ceiling` as it goes. No path crosses a `barred` hour."""
    path = np.empty(MAX_HOURS + 2, np.int64)
    path[0] = -1
    for hour in order:
        while ceiling[hour] - plan[hour] > _SLIVER * ceiling[hour]:
            length = _shortest_path(flow, hour, barred, path[1:])
            if length == 0:
                break
            amount = ceiling[hour] - plan[hour]
            for commit in (False, True):
                for step in range(length if commit or length > 1 else 0):
                    amount = _pass_on(flow, path[step], path[step + 1], amount, commit)
            plan[hour] += amount


def fill_hours(jobs: Ints, power_kw: Floats, order: Ints, *ceilings: Floats) -> Floats:
    """What each hour takes (kWh) when the hours are opened in `order`, up to one set of ceilings after another."""
    flow, plan = _empty_flow(jobs, power_kw, len(order)), np.zeros(len(order))
    for ceiling in ceilings:
        _raise_hours(flow, order, ceiling, 0, plan)
    return plan


def first_hour_shares(jobs: Ints, power_kw: Floats, plan: Floats) -> Floats:
    """The share of its power at which each cohort charges now, such that the rest of `plan` stays deliverable.

    Cohorts are served in their order, least slack first. That split is changed only where later hours need it.
    """
    flow, reached = _empty_flow(jobs, power_kw, len(plan)), np.zeros(len(plan))
    in_time = np.arange(len(plan))
    _raise_hours(flow, in_time, plan, 1 << 0, reached)
    _raise_hours(flow, in_time, plan, 0, reached)
    return np.asarray(flow[0][0] / power_kw)
