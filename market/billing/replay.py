"""What a day of cars would cost under ceilings on the net load, by a quick rule that needs no plan.

Cars charge on arrival, least laxity first. A battery makes up for the ceiling if that pays, and refills when it can.
Afterwards energy moves to cheaper steps that have room, as far as a car could be trusted to stay for them.
"""

import math

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..compiled import kernel

ARRIVAL, DEPARTURE, EARLY_DEPARTURE, ENERGY, RATE = range(5)
"""The rows of a table of cars. Times count steps, and energy is in MW × steps."""


@kernel
def _share(wanted: Floats, laxity: Floats, rate: Floats, available: float) -> None:
    """Cut what the cars want to what is available, by lifting them towards one level of laxity."""
    low, high = laxity.min(), laxity.max() + 1
    for _ in range(12):
        level, taken = (low + high) / 2, 0.0
        for car in range(len(wanted)):
            taken += min(max((level - laxity[car]) * rate[car], 0.0), wanted[car])
        low, high = (level, high) if taken < available else (low, level)
    taken = 0.0
    for car in range(len(wanted)):
        wanted[car] = min(max((high - laxity[car]) * rate[car], 0.0), wanted[car])
        taken += wanted[car]
    for car in range(len(wanted)):
        wanted[car] *= available / max(taken, available, 1e-300)


@kernel
def _shift(cars: Floats, drawn: Floats, room: Floats, prices: Floats) -> float:
    """Move each car's dearest energy to the cheapest steps with `room`. Returns what that saves."""
    saved = 0.0
    for car in range(cars.shape[1]):
        first = math.floor(cars[ARRIVAL, car])
        last = min(math.floor(min(cars[DEPARTURE, car], cars[EARLY_DEPARTURE, car])), len(room))
        while True:
            dear = cheap = -1
            for step in range(first, last):
                if drawn[car, step] > 0 and (dear < 0 or prices[step] > prices[dear]):
                    dear = step
                if step > first and min(room[step], cars[RATE, car] - drawn[car, step]) > 1e-9 * cars[RATE, car]:
                    cheap = step if cheap < 0 or prices[step] < prices[cheap] else cheap
            if dear < 0 or cheap < 0 or prices[cheap] >= prices[dear]:
                break
            moved = min(drawn[car, dear], room[cheap], cars[RATE, car] - drawn[car, cheap])
            drawn[car, dear], drawn[car, cheap] = drawn[car, dear] - moved, drawn[car, cheap] + moved
            room[dear], room[cheap] = room[dear] + moved, room[cheap] - moved
            saved += moved * (prices[dear] - prices[cheap])
    return saved


@kernel
def replay_day(
    cars: Floats, headroom: Floats, cap: Floats, prices: Floats, value: float, battery: Floats, excess: Floats
) -> float:
    """The cost of the energy, less its `value` to the cars. The cars are in the order of their arrival.

    `headroom` is each step's ceiling less its fixed load, and `cap` the most that the lots can draw. The `battery` has
    a rate, a capacity, a round-trip efficiency and a cost of wear. `excess` gets what stays above the ceilings.
    """
    count, steps = cars.shape[1], len(headroom)
    rate, capacity, efficiency, wear = battery
    owed, drawn, room = cars[ENERGY].copy(), np.zeros((count, steps)), np.empty(steps)
    there, wanted, laxity, rates = np.empty(count, np.int64), np.empty(count), np.empty(count), np.empty(count)
    cost, stored = 0.0, capacity
    for step in range(steps):
        present, load = 0, 0.0
        for car in range(count if prices[step] <= value else 0):
            if cars[ARRIVAL, car] >= step + 1:
                break
            plugged = min(cars[DEPARTURE, car], step + 1) - max(cars[ARRIVAL, car], step)
            if plugged > 0 and owed[car] > 0:
                there[present], rates[present] = car, cars[RATE, car]
                wanted[present] = min(owed[car], cars[RATE, car] * plugged)
                laxity[present] = cars[EARLY_DEPARTURE, car] - owed[car] / cars[RATE, car]
                load, present = load + wanted[present], present + 1
        spare = min(rate, stored) * efficiency
        for_cars = spare if wear + prices[step] / efficiency < value else 0.0
        available = max(min(headroom[step] + for_cars, cap[step]), 0.0)
        if load > available:
            _share(wanted[:present], laxity[:present], rates[:present], available)
            load = available
        for place in range(present):
            drawn[there[place], step] = wanted[place]
            owed[there[place]] -= wanted[place]
        given = min(max(load - headroom[step], 0.0), spare)
        refill = min(max(headroom[step] - load, 0.0), rate, capacity - stored)
        stored += refill - given / efficiency
        excess[step] = max(load - given - headroom[step], 0.0)
        room[step] = max(min(headroom[step] - refill, cap[step]) - load, 0.0)
        cost += (prices[step] - value) * load + (wear + prices[step] * (1 / efficiency - 1)) * given
    return cost - _shift(cars, drawn, room, prices)
