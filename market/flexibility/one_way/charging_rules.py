"""Car-by-car rules for one step: even charging, least slack first, and drawing the energy."""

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


@summing_kernel
def least_slack_first(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, load_kwh: float
) -> Floats:
    """Share `load_kwh`, or as much as the cars can take, so that the least slack left after this step is greatest."""
    cars = len(arrival)
    room, slack = np.empty(cars), np.empty(cars)
    low = high = most = 0.0
    for car in range(cars):
        plugged = max(min(departure[car], now + 1.0) - max(arrival[car], now), 0.0)
        room[car] = min(owed_kwh[car], rate_kwh[car] * plugged)
        slack[car] = departure[car] - (now + 1.0) - owed_kwh[car] / rate_kwh[car]
        most += room[car]
    if load_kwh >= most:
        return room
    for car in range(cars if load_kwh > 0 else 0):
        low, high = min(low, slack[car]), max(high, slack[car] + 1)

    # Every car is lifted towards one level of slack. Narrow that level down, then mix its two ends to meet the load.
    taken_low, taken_high = 0.0, most
    while high - low > 0.01:
        level, taken = (low + high) / 2, 0.0
        for car in range(cars):
            taken += min(max((level - slack[car]) * rate_kwh[car], 0.0), room[car])
        if taken < load_kwh:
            low, taken_low = level, taken
        else:
            high, taken_high = level, taken
    mix = (load_kwh - taken_low) / (taken_high - taken_low)
    for car in range(cars):
        lower = min(max((low - slack[car]) * rate_kwh[car], 0.0), room[car])
        upper = min(max((high - slack[car]) * rate_kwh[car], 0.0), room[car])
        room[car] = lower + mix * (upper - lower) if load_kwh > 0 else 0.0
    return room


@summing_kernel
def draw_energy(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, car_kwh: Floats
) -> tuple[float, int, int]:
    """Let each car draw what it is offered in `car_kwh`, for as long as it really stays. Updates that and `owed_kwh`.

    Returns the energy drawn, the cars plugged in at some time in the step, and the cars that charged.
    """
    drawn, parked, charging = 0.0, 0, 0
    for car in range(len(arrival)):
        plugged = max(min(departure[car], now + 1.0) - max(arrival[car], now), 0.0)
        car_kwh[car] = min(car_kwh[car], rate_kwh[car] * plugged, owed_kwh[car])
        owed_kwh[car] -= car_kwh[car]
        drawn += car_kwh[car]
        parked += plugged > 0
        charging += car_kwh[car] > 1e-6
    return drawn, parked, charging
