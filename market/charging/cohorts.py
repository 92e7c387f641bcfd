"""Merge cars into cohorts of whole-hour jobs, so that planning costs the same for any number of cars.

Think of a charger as a bundle of thin strands, numbered from 0 to 1. A car that needs 3.4 hours at full rate is
0.4 of its strands working for four hours and 0.6 for three. If it is plugged in for 0.7 of its first hour, 0.7 of
the strands can use that hour, and so for its last. Laid out as `_strands` does, the strands can take from any set
of hours exactly what the car can. Strands with the same window and the same whole hours form a cohort.
"""

import math

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel

START, END, HOURS = range(3)
"""The columns of a table of jobs: the window is START ≤ hour < END, and HOURS of it are needed."""

_THIN = 1e-12


@kernel
def _strands(begin: float, end: float, hours_needed: float, jobs: Ints, widths: Floats) -> int:
    """Write a car's strands, in at most four kinds, to `jobs` and `widths`, and return how many kinds there are."""
    first, last = math.floor(begin), math.ceil(end)
    head = min(end, first + 1) - begin
    tail = end - (last - 1) if last - first > 1 else 1.0
    hours_needed = min(hours_needed, end - begin)
    whole = math.floor(hours_needed)
    extra = hours_needed - whole
    # Strands below `head` have the first hour, and those below `extra` work an hour more. The last hour goes to an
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
            jobs[kinds, START], jobs[kinds, END], jobs[kinds, HOURS] = start, stop, needed
            widths[kinds] = high - low
            kinds += 1
        low = high
    return kinds


@kernel
def merge_cars(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kw: Floats, now: int, hours: int
) -> tuple[Ints, Floats, Ints, Floats]:
    """Cohorts for the `hours` from `now`, those with least slack first.

    Returns their jobs and their power (kW), and then the strands that can charge now: the car and the cohort of
    each, and its power.
    """
    power = np.zeros((hours, hours + 1, hours))  # by slack, end and start
    members, member_kw = np.empty((4 * len(arrival), 2), np.int64), np.empty(4 * len(arrival))
    own, widths = np.empty((4, 3), np.int64), np.empty(4)
    count = strands = 0
    for car in range(len(arrival)):
        begin, end = max(arrival[car] - now, 0.0), min(departure[car] - now, hours)
        if end <= begin or owed_kwh[car] <= 0:
            continue
        for kind in range(_strands(begin, end, owed_kwh[car] / rate_kw[car], own, widths)):
            start, stop = own[kind, START], own[kind, END]
            slack = stop - start - own[kind, HOURS]
            count += power[slack, stop, start] == 0
            power[slack, stop, start] += widths[kind] * rate_kw[car]
            if start == 0:
                members[strands, 0], members[strands, 1] = car, slack * (hours + 1) + stop
                member_kw[strands] = widths[kind] * rate_kw[car]
                strands += 1

    jobs, power_kw = np.empty((count, 3), np.int64), np.empty(count)
    number = np.empty(hours * (hours + 1), np.int64)
    cohort = 0
    for slack in range(hours):
        for stop in range(slack + 1, hours + 1):
            number[slack * (hours + 1) + stop] = cohort
            for start in range(stop - slack):
                if power[slack, stop, start] > 0:
                    jobs[cohort, START], jobs[cohort, END], jobs[cohort, HOURS] = start, stop, stop - start - slack
                    power_kw[cohort] = power[slack, stop, start]
                    cohort += 1
    for strand in range(strands):
        members[strand, 1] = number[members[strand, 1]]
    return jobs, power_kw, members[:strands], member_kw[:strands]
