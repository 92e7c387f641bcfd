"""Count up how a lot's cars fared in a day, and what they and a battery gave back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..compiled import kernel

ROUNDING_KWH = 1e-6
"""A car that lacks less than this is full."""
ROUNDING_HOURS = 1e-9


class ChargingCounts(NamedTuple):
    """Each field is a column of the `days` table. Needs count on the day of arrival, and shortfalls on departure."""

    cars: int
    need_kwh: float
    cars_lowered: int
    lowered_kwh: float
    cars_short: int
    short_kwh: float
    carried_kwh: float


class DischargeCounts(NamedTuple):
    """Each field is a column of the `days` table. Energy is at the plug, and a loss is that of the round trip."""

    two_way_cars: int = 0
    discharge_mwh: float = 0.0
    loss_mwh: float = 0.0
    cycles: float = 0.0
    """The sum over the cars. The column has their mean."""
    storage_discharge_mwh: float = 0.0
    storage_loss_mwh: float = 0.0
    storage_wear_cost: float = 0.0
    stored_mwh: float = 0.0


def total_discharge(parts: Sequence[DischargeCounts]) -> dict[str, float]:
    """A node's columns, from the counts of its lots and batteries that can discharge. There are none without any."""
    total: dict[str, float] = dict(zip(DischargeCounts._fields, map(sum, zip(*parts, strict=True)), strict=False))
    return total and total | {"cycles": total["cycles"] / max(total["two_way_cars"], 1)}


@kernel
def count_charging(
    arrival: Floats, departure: Floats, asked_kwh: Floats, need_kwh: Floats, delivered_kwh: Floats, midnight: int
) -> ChargingCounts:
    """The counts of one lot at the end of a day of `midnight` hours."""
    cars = cars_lowered = cars_short = 0
    needed = lowered = short = carried = 0.0
    for car in range(len(arrival)):
        lacking = need_kwh[car] - delivered_kwh[car]
        if 0 <= arrival[car] < midnight:
            cars += 1
            needed += need_kwh[car]
            cars_lowered += asked_kwh[car] - need_kwh[car] > ROUNDING_KWH
            lowered += asked_kwh[car] - need_kwh[car]
        if arrival[car] < midnight and lacking > ROUNDING_KWH:
            if departure[car] <= midnight:
                cars_short += 1
                short += lacking
            else:
                carried += lacking
    return ChargingCounts(
        cars=cars,
        need_kwh=needed,
        cars_lowered=cars_lowered,
        lowered_kwh=lowered,
        cars_short=cars_short,
        short_kwh=short,
        carried_kwh=carried,
    )


def most_parked(arrival: Floats, departure: Floats, midnight: int) -> int:
    """The most cars that are parked at one instant of the day. A car that leaves as another arrives is not counted."""
    today = (arrival < midnight) & (departure > np.maximum(arrival, 0))
    arrivals, departures = np.sort(arrival[today]), np.sort(departure[today])
    parked = np.arange(1, len(arrivals) + 1) - np.searchsorted(departures, arrivals + ROUNDING_HOURS, side="right")
    return int(parked.max(initial=0))
