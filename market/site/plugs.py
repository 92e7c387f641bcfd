"""Which cars get a plug, and when. No policy changes that, since a car holds its plug until it leaves."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.cars import Cars
from ...scenarios.settings.fleet import Lot
from .counts import ROUNDING_HOURS


class QueueCounts(NamedTuple):
    """Each field is a column of the `days` table. A car counts on the day on which it came."""

    cars_turned_away: int = 0
    turned_away_kwh: float = 0.0
    cars_waited: int = 0
    """Of those that got a plug."""
    wait_hours: float = 0.0
    longest_wait_hours: float = 0.0


def through_queue(cars: Cars, lot: Lot) -> Cars:
    """The cars as the lot's plugs serve them: first come, first served, and among equals in the order of their rows.

    A car waits until its patience ends or it has to leave, and is then turned away. A plug that is freed at the instant
    of an arrival is free. Cars that have been through the queue before keep what they got, and must have come first.
    """
    if lot.plugs is None:
        return cars
    new = np.isnan(cars.waiting_since)
    arrival, departure = cars.arrival.tolist(), cars.departure.tolist()
    held_until = sorted(cars.departure[~new & ~cars.turned_away].tolist(), reverse=True)
    free_from = sorted([*held_until, *[-np.inf] * min(lot.plugs, len(cars))][: lot.plugs])
    rows = np.flatnonzero(new)
    for car in rows[cars.arrival[rows].argsort(kind="stable")].tolist():
        came, leaves, free = arrival[car], departure[car], free_from[0] if free_from else np.inf
        at_once, gives_up = free <= came + ROUNDING_HOURS, min(came + lot.patience_hours, leaves)
        if at_once or (free <= gives_up + ROUNDING_HOURS and free < leaves - ROUNDING_HOURS):
            arrival[car] = came if at_once else free
            heapq.heapreplace(free_from, leaves)
        else:
            arrival[car] = departure[car] = gives_up
    return replace(cars, arrival=np.array(arrival), departure=np.array(departure), waiting_since=cars.came)


def count_queue(cars: Cars, copies: int, midnight: int) -> QueueCounts:
    """The counts of all copies of one lot, for a day of `midnight` hours."""
    today = (cars.came >= 0) & (cars.came < midnight)
    away, waits = today & cars.turned_away, (cars.arrival - cars.came)[today & ~cars.turned_away]
    return QueueCounts(
        cars_turned_away=copies * int(away.sum()),
        turned_away_kwh=copies * float(cars.asked_kwh[away].sum()),
        cars_waited=copies * int(np.count_nonzero(waits)),
        wait_hours=copies * float(waits.sum()),
        longest_wait_hours=float(waits.max(initial=0)),
    )


def total_queue(parts: list[QueueCounts]) -> dict[str, float]:
    """A node's columns, from the counts of its lots that have a number of plugs. There are none without any."""
    by_name = zip(QueueCounts._fields, zip(*parts, strict=True), strict=False)
    return {name: (max if name == "longest_wait_hours" else sum)(values) for name, values in by_name}
