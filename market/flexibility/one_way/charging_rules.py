"""Car-by-car charging rules that need no price: even charging, charging on arrival, and least laxity first."""

import math

import numpy as np

from ....scenarios.basics.arrays import Floats
from ...compiled import kernel, summing_kernel


@kernel
def spread_evenly(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, steps: int
) -> tuple[Floats, Floats]:
    """Spread each car's energy evenly over what is left of its stay. Returns kWh by step, and by car in this step."""
    plan, car_kwh = np.zeros(steps), np.zeros(len(arrival))
    for car in range(len(arrival)):
        begin, end = max(arrival[car] - now, 0.0), departure[car] - now
        if end > begin:
            rate = min(owed_kwh[car] / (end - begin), rate_kwh[car])
            car_kwh[car] = rate * max(min(end, 1.0) - begin, 0.0)
            for step in range(math.floor(begin), min(math.ceil(end), steps)):
                plan[step] += rate * (min(end, step + 1) - max(begin, step))
    return plan, car_kwh


@kernel
def charge_on_arrival(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, steps: int
) -> tuple[Floats, Floats]:
    """Charge each car at its full rate until it is full, with no cap. Returns kWh by step, and by car in this step."""
    plan, car_kwh = np.zeros(steps), np.zeros(len(arrival))
    for car in range(len(arrival)):
        begin, end, owed = max(arrival[car] - now, 0.0), departure[car] - now, owed_kwh[car]
        for step in range(math.floor(begin), min(math.ceil(end), steps)):
            if owed <= 0:
                break
            drawn = min(owed, rate_kwh[car] * (min(end, step + 1) - max(begin, step)))
            plan[step] += drawn
            owed -= drawn
            car_kwh[car] = drawn if step == 0 else car_kwh[car]
    return plan, car_kwh


@summing_kernel
def least_laxity_first(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, load_kwh: float
) -> Floats:
    """Share `load_kwh`, or as much as the cars can take, so that the least laxity after this step is greatest.

    A car's laxity is the time that it could still wait, and yet leave full.
    """
    cars = len(arrival)
    room, laxity = np.empty(cars), np.empty(cars)
    low = high = most = 0.0
    for car in range(cars):
        plugged = max(min(departure[car], now + 1.0) - max(arrival[car], now), 0.0)
        room[car] = min(owed_kwh[car], rate_kwh[car] * plugged)
        laxity[car] = departure[car] - (now + 1.0) - owed_kwh[car] / rate_kwh[car]
        most += room[car]
    if load_kwh >= most:
        return room
    for car in range(cars if load_kwh > 0 else 0):
        low, high = min(low, laxity[car]), max(high, laxity[car] + 1)

    # Every car is lifted towards one level of laxity. Narrow that level down, then mix its two ends to meet the load.
    taken_low, taken_high = 0.0, most
    while high - low > 0.01:
        level, taken = (low + high) / 2, 0.0
        for car in range(cars):
            taken += min(max((level - laxity[car]) * rate_kwh[car], 0.0), room[car])
        if taken < load_kwh:
            low, taken_low = level, taken
        else:
            high, taken_high = level, taken
    mix = (load_kwh - taken_low) / (taken_high - taken_low)
    for car in range(cars):
        lower = min(max((low - laxity[car]) * rate_kwh[car], 0.0), room[car])
        upper = min(max((high - laxity[car]) * rate_kwh[car], 0.0), room[car])
        room[car] = lower + mix * (upper - lower) if load_kwh > 0 else 0.0
    return room
