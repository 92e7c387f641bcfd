"""Count up how a lot's cars fared in a day."""

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..compiled import kernel

ROUNDING_KWH = 1e-6
"""A car that lacks less than this is full."""

TALLY_COLUMNS = ("cars", "need_kwh", "cars_lowered", "lowered_kwh", "cars_short", "short_kwh", "carried_kwh")


@kernel
def tally_cars(
    arrival: Floats, departure: Floats, asked_kwh: Floats, need_kwh: Floats, delivered_kwh: Floats, midnight: int
) -> Floats:
    """The `TALLY_COLUMNS`. Needs count on the day of arrival, and shortfalls on the day of departure."""
    tally = np.zeros(7)
    for car in range(len(arrival)):
        lowered, lacking = asked_kwh[car] - need_kwh[car], need_kwh[car] - delivered_kwh[car]
        if 0 <= arrival[car] < midnight:
            tally[0] += 1
            tally[1] += need_kwh[car]
            tally[2] += lowered > ROUNDING_KWH
            tally[3] += lowered
        if arrival[car] < midnight and lacking > ROUNDING_KWH:
            tally[4] += departure[car] <= midnight
            tally[5 if departure[car] <= midnight else 6] += lacking
    return tally
