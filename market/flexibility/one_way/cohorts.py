"""Merge cars into cohorts of whole-step jobs, so that planning costs the same for any number of cars.

Think of a charger as a bundle of thin strands, numbered from 0 to 1. A car that needs 3.4 steps at full rate is
0.4 of its strands working for four steps and 0.6 for three. If it is plugged in for 0.7 of its first step, 0.7 of
the strands can use that step, and so for its last. Laid out as `_strands` does, the strands can take from any set
of steps exactly what the car can. Strands with the same window and the same whole steps form a cohort.
"""

import math

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...compiled import kernel

START, END, STEPS = range(3)
"""The columns of a table of jobs: the window is START ≤ step < END, and STEPS of it are needed."""

_THIN = 1e-12
_BITS = 10
"""A cohort's key holds its laxity, its end and its start in this many bits each. Two days have at most 588 steps."""
_FIELD = (1 << _BITS) - 1


@kernel
def _strands(begin: float, end: float, steps_needed: float, jobs: Ints, widths: Floats) -> int:
    """Write a car's strands, in at most four kinds, to `jobs` and `widths`, and return how many kinds there are."""
    first, last = math.floor(begin), math.ceil(end)
    head = min(end, first + 1) - begin
    tail = end - (last - 1) if last - first > 1 else 1.0
    steps_needed = min(steps_needed, end - begin)
    whole = math.floor(steps_needed)
    extra = steps_needed - whole
    # Strands below `head` have the first step, and those below `extra` work a step more. The last step goes to an
    # arc of length `tail` that ends at `extra`, and wraps around from 0 to 1 if it must.
    arc = extra - tail if tail <= extra else extra - tail + 1
    kinds, low = 0, 0.0
    while low < 1 - _THIN:
        high = 1.0
        for cut in (head, extra, arc):
            if low + _THIN < cut < high:
                high = cut
        strand = (low + high) / 2
        has_last = arc <= strand < extra if tail <= extra else strand < extra or strand >= arc
        start, stop = first + (strand >= head), last - (not has_last)
        needed = min(whole + (strand < extra), stop - start)
        if needed > 0:
            jobs[kinds, START], jobs[kinds, END], jobs[kinds, STEPS] = start, stop, needed
            widths[kinds] = high - low
            kinds += 1
        low = high
    return kinds


@kernel
def merge_cars(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, steps: int, soon: int
) -> tuple[Ints, Floats, Ints, Floats]:
    """Cohorts for the `steps` from `now`, those with least laxity first.

    Returns their jobs and their rate, and then the strands that can charge in the first `soon` steps: the car and the
    cohort of each, and its rate.
    """
    most, slots = min(4 * len(arrival), steps * (steps + 1) * (steps + 2) // 6), 1
    while slots <= 2 * most:
        slots *= 2
    table = np.full(slots, -1, np.int32)  # a hash table from a key to its place among those met
    keys, rate = np.empty(most, np.int64), np.empty(most)
    members, member_kwh = np.empty((4 * len(arrival), 2), np.int64), np.empty(4 * len(arrival))
    own, widths = np.empty((4, 3), np.int64), np.empty(4)
    count = strands = 0
    for car in range(len(arrival)):
        begin, end = max(arrival[car] - now, 0.0), min(departure[car] - now, steps)
        if end <= begin or owed_kwh[car] <= 0:
            continue
        for kind in range(_strands(begin, end, owed_kwh[car] / rate_kwh[car], own, widths)):
            start, stop = own[kind, START], own[kind, END]
            key = (stop - start - own[kind, STEPS]) << 2 * _BITS | stop << _BITS | start
            slot = key * 0x9E3779B1 >> 24 & slots - 1
            while table[slot] >= 0 and keys[table[slot]] != key:
                slot = slot + 1 & slots - 1
            if table[slot] < 0:
                table[slot], keys[count], rate[count] = count, key, 0.0
                count += 1
            rate[table[slot]] += widths[kind] * rate_kwh[car]
            if start < soon:
                members[strands, 0], members[strands, 1] = car, table[slot]
                member_kwh[strands] = widths[kind] * rate_kwh[car]
                strands += 1

    jobs, cohort_kwh, number = np.empty((count, 3), np.int64), np.empty(count), np.empty(count, np.int64)
    for cohort, met in enumerate(_rising(keys[:count], steps)):
        laxity, stop, start = keys[met] >> 2 * _BITS, keys[met] >> _BITS & _FIELD, keys[met] & _FIELD
        jobs[cohort, START], jobs[cohort, END], jobs[cohort, STEPS] = start, stop, stop - start - laxity
        cohort_kwh[cohort], number[met] = rate[met], cohort
    for strand in range(strands):
        members[strand, 1] = number[members[strand, 1]]
    return jobs, cohort_kwh, members[:strands], member_kwh[:strands]


@kernel
def share_among_cars(energy: Floats, cohort_kwh: Floats, members: Ints, member_kwh: Floats, cars: int) -> Floats:
    """Each car's part of what the cohorts take in one step, by the rates of its strands."""
    car_kwh = np.zeros(cars)
    for strand in range(len(members)):
        car, cohort = members[strand, 0], members[strand, 1]
        car_kwh[car] += energy[cohort] / cohort_kwh[cohort] * member_kwh[strand]
    return car_kwh


@kernel
def _rising(keys: Ints, steps: int) -> Ints:
    """The order that sorts the keys, by counting one field after another."""
    order, spare = np.arange(len(keys)), np.empty(len(keys), np.int64)
    for shift in range(0, 3 * _BITS, _BITS):
        first = np.zeros(steps + 2, np.int64)
        for key in keys:
            first[(key >> shift & _FIELD) + 1] += 1
        for value in range(steps):
            first[value + 1] += first[value]
        for place in order:
            value = keys[place] >> shift & _FIELD
            spare[first[value]] = place
            first[value] += 1
        order, spare = spare, order
    return order
