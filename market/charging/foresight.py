"""What planning knows when it sees only the cars that are plugged in."""

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.cars import Cars
from .limits import Stays


def parked_stays(cars: Cars, owed_kwh: Floats, expected: Cars, margin_hours: float, now: int) -> tuple[Ints, Stays]:
    """The rows of the cars that are plugged in at the start of an hour, and their stays followed by expected ones.

    A car should be full `margin_hours` before its declared departure. One that cannot be, or that has overstayed,
    charges as fast as it can.
    """
    rows = np.flatnonzero((cars.arrival <= now) & (cars.departure > now))
    coming = np.flatnonzero(expected.arrival > now)

    def both(parked: Floats, forecast: Floats) -> Floats:
        return np.concatenate([parked[rows], forecast[coming]])

    # A car is first seen at the start of the hour after it comes.
    arrival = np.maximum(np.ceil(both(cars.arrival, expected.arrival)), now)
    declared = both(cars.declared_departure, expected.declared_departure)
    owed_kwh, rate_kw = both(owed_kwh, expected.asked_kwh), both(cars.rate_kw, expected.rate_kw)
    latest = np.maximum(declared, arrival + 1)
    deadline = np.minimum(np.maximum(declared - margin_hours, arrival + owed_kwh / rate_kw), latest)
    return rows, Stays(arrival, deadline, np.minimum(owed_kwh, rate_kw * (deadline - arrival)), rate_kw, now)
