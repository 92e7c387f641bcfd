"""Per-vehicle planning: a maximum flow from cohorts to steps, grown one step at a time.

A step is filled first from cohorts that are still owed energy. After that it can gain only along a path of steps:
an owed cohort feeds the first, which passes as much of other cohorts' charging on to the next, and so on. The loads
of the steps along the path do not change. Sets of steps are bit masks, so a search costs a few operations a cohort.
Step t is bit t & 63 of word t >> 6.
"""

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...compiled import kernel, summing_kernel
from .cohorts import END, START, STEPS

Flow = tuple[Floats, Floats, Floats, Ints, Ints]
"""Energy by step and cohort; by cohort its rate and what it is still owed; and by word and cohort, the steps that it
uses and those in which it has room."""

_SLIVER = 1e-11
"""Amounts below this share of a cohort's rate are rounding error."""


@kernel
def _empty_flow(jobs: Ints, cohort_kwh: Floats, steps: int) -> Flow:
    owed, free = np.empty(len(jobs)), np.empty((steps // 64 + 1, len(jobs)), np.int64)
    for cohort in range(len(jobs)):
        owed[cohort] = cohort_kwh[cohort] * jobs[cohort, STEPS]
        for word in range(len(free)):
            start, end = max(jobs[cohort, START] - 64 * word, 0), max(jobs[cohort, END] - 64 * word, 0)
            free[word, cohort] = (-1 << start if start < 64 else 0) & ~(-1 << end if end < 64 else 0)
    return np.zeros((steps, len(jobs))), cohort_kwh, owed, np.zeros(free.shape, np.int64), free


@summing_kernel
def _passable(flow: Flow, source: int, target: int) -> float:
    """How much can be passed on from one step to another."""
    energy, rate, _, _, free = flow
    giving, taking, room, bit, total = energy[source], energy[target], free[target >> 6], 1 << (target & 63), 0.0
    for cohort in range(len(rate)):
        amount = min(giving[cohort], rate[cohort] - taking[cohort])
        total += amount if room[cohort] & bit else 0.0
    return total


@kernel
def _pass_on(flow: Flow, source: int, target: int, most: float) -> float:
    """Move up to `most` to the step `target` from the step `source`, or if that is -1 from what is owed."""
    energy, rate, owed, used, free = flow
    giving, taking, room = owed if source < 0 else energy[source], energy[target], free[target >> 6]
    moved, bit, source_bit = 0.0, 1 << (target & 63), 1 << (source & 63)
    for cohort in range(len(rate)):
        if (giving[cohort] > 0) & (room[cohort] & bit != 0):
            amount = min(giving[cohort], rate[cohort] - taking[cohort], most - moved)
            moved += amount
            giving[cohort] -= amount
            taking[cohort] += amount
            used[target >> 6, cohort] |= bit
            if taking[cohort] >= rate[cohort] * (1 - _SLIVER):
                room[cohort] &= ~bit
            if giving[cohort] <= rate[cohort] * _SLIVER:
                giving[cohort] = 0.0
            if source >= 0 and giving[cohort] < rate[cohort] * (1 - _SLIVER):
                free[source >> 6, cohort] |= source_bit
                if giving[cohort] == 0:
                    used[source >> 6, cohort] &= ~source_bit
            if moved >= most * (1 - 1e-15):
                break
    return moved


@kernel
def _union(masks: Ints, others: Ints, wanted: int) -> int:
    """The union of the masks of those cohorts whose other mask has one of the `wanted` bits."""
    union = 0
    for cohort in range(len(masks)):
        union |= masks[cohort] & -np.int64(others[cohort] & wanted != 0)
    return union


@kernel
def _shortest_path(flow: Flow, target: int, seen: Ints, layers: Ints, able: Ints, path: Ints) -> int:
    """Write to `path` the steps from one that an owed cohort can feed up to `target`. Returns how many, or 0.

    No path crosses the steps in `seen`, which gains those that are reached. `layers` and `able` are room to work in.
    """
    _, _, owed, used, free = flow
    words, cohorts = free.shape
    for cohort in range(cohorts):
        able[cohort] = owed[cohort] > 0
    length = 0
    while True:
        anywhere = 0
        for word in range(words):
            layers[length, word] = _union(free[word], able, -1)
        if layers[length, target >> 6] >> (target & 63) & 1:
            break
        for word in range(words):
            frontier = layers[length, word] = layers[length, word] & ~seen[word]
            seen[word] |= frontier
            anywhere |= frontier
            using = used[word]
            for cohort in range(cohorts if frontier else 0):
                able[cohort] |= using[cohort] & frontier
        if anywhere == 0:
            return 0
        length += 1
    path[length] = target
    for link in range(length - 1, -1, -1):
        room, wanted, sources, word = free[path[link + 1] >> 6], 1 << (path[link + 1] & 63), 0, -1
        while sources == 0:
            word += 1
            sources = _union(used[word], room, wanted) & layers[link, word] if layers[link, word] else 0
        path[link] = 64 * word
        while not sources >> (path[link] & 63) & 1:
            path[link] += 1
    return length + 1


@kernel
def _raise_steps(flow: Flow, order: Ints, ceiling: Floats, spare_first: bool, plan: Floats) -> None:
    """Raise each step of `plan` in `order` as near to its `ceiling` as it goes. Paths may have to spare step 0."""
    words, cohorts = flow[4].shape
    layers, able = np.empty((len(plan) + 2, words), np.int64), np.empty(cohorts, np.int64)
    path, seen = np.full(len(plan) + 2, -1), np.empty(words, np.int64)
    alive = np.full(words, -1)  # a step that one search could not reach is out of reach for good
    for step in order:
        direct = True
        while ceiling[step] - plan[step] > _SLIVER * ceiling[step] and alive[step >> 6] >> (step & 63) & 1:
            amount, length = ceiling[step] - plan[step], 1
            if direct:
                path[1], direct = step, False
            else:
                for word in range(words):
                    seen[word] = spare_first and word == 0
                length = _shortest_path(flow, step, seen, layers, able, path[1:])
            if length == 0:
                alive, seen = seen, alive
                break
            for link in range(1, length):  # the first link measures itself as it goes
                amount = min(amount, _passable(flow, path[link], path[link + 1]))
            for link in range(length):
                amount = _pass_on(flow, path[link], path[link + 1], amount)
            plan[step] += amount


@kernel
def _release_first(flow: Flow) -> None:
    """Take step 0's energy back from the cohorts."""
    energy, _, owed, used, free = flow
    for cohort in range(len(owed)):
        if energy[0, cohort] > 0:
            owed[cohort] += energy[0, cohort]
            energy[0, cohort] = 0.0
            used[0, cohort] &= ~1
            free[0, cohort] |= 1


def fill_steps(jobs: Ints, cohort_kwh: Floats, order: Ints, *ceilings: Floats) -> Floats:
    """What each step takes (kWh) when the steps are opened in `order`, up to one set of ceilings after another."""
    flow, plan = _empty_flow(jobs, cohort_kwh, len(order)), np.zeros(len(order))
    for place, ceiling in enumerate(ceilings):
        if place and not flow[2].any():  # nothing is owed any more
            break
        _raise_steps(flow, order, ceiling, False, plan)
    return plan


def fill_until_idle(jobs: Ints, cohort_kwh: Floats, ceiling: Floats) -> Floats:
    """The earliest plan, at least up to a step that takes nothing. What follows such a step has no bearing on now."""
    flow, plan = _empty_flow(jobs, cohort_kwh, len(ceiling)), np.zeros(len(ceiling))
    for first in range(0, len(plan), 50):
        some = np.arange(first, min(first + 50, len(plan)))
        _raise_steps(flow, some, ceiling, False, plan)
        if not plan[some].all():
            break
    return plan


def fill_first_and_last(jobs: Ints, cohort_kwh: Floats, now_first: Ints, now_last: Ints, ceiling: Floats) -> Floats:
    """The plans for an order with step 0 at its head, and for the same with step 0 at its end.

    No later step has less in the second, so it grows out of the first once step 0 has been emptied.
    """
    flow, plans = _empty_flow(jobs, cohort_kwh, len(ceiling)), np.zeros((2, len(ceiling)))
    _raise_steps(flow, now_first, ceiling, False, plans[0])
    _release_first(flow)
    plans[1, 1:] = plans[0, 1:]
    _raise_steps(flow, now_last, ceiling, False, plans[1])
    return plans


def split_by_cohort(jobs: Ints, cohort_kwh: Floats, plan: Floats, order: Ints) -> Floats:
    """Energy by step and cohort that adds up to `plan`.

    Step 0 serves the cohorts in their order, least laxity first. That is changed only where later steps need it.
    `order` begins with step 0. The nearer it is to the order that made the plan, the fewer paths are needed.
    """
    flow, reached = _empty_flow(jobs, cohort_kwh, len(plan)), np.zeros(len(plan))
    _raise_steps(flow, order, plan, True, reached)
    _raise_steps(flow, order, plan, False, reached)
    return flow[0]
