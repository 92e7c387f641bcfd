"""What each car's charging would cost by itself: with no cap, no other car, and known prices."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ..compiled import kernel
from .round_trip import RoundTrip
from .v2g.max_flow import fill_ports


class CostsAlone(NamedTuple):
    """By car."""

    energy_kwh: Floats
    on_arrival: Floats
    """In $."""
    least: Floats
    """The same for its cheapest plan. With V2G that has the earnings and the wear in it."""


def costs_alone(cars: Cars, steps: Steps, prices: Floats, round_trip: RoundTrip) -> CostsAlone:
    """The costs at these prices for each step of the horizon."""
    begin, end = np.maximum(steps.time(cars.arrival), 0), np.minimum(steps.time(cars.departure), steps.horizon)
    rate_kwh, order = steps.total(cars.rate_kw), prices.argsort(kind="stable")
    need_kwh = np.clip(rate_kwh * (end - begin), 0, cars.asked_kwh)
    on_arrival, cheapest = (
        _costs(begin, end, need_kwh, rate_kwh, prices, one) for one in (np.arange(len(prices)), order)
    )
    earned = round_trip.earned(prices)
    if earned.max() > prices.min():
        ports, port_prices = round_trip.ports(prices[order], order, len(prices))[0], np.append(-earned, prices)
        stores = np.array([begin, begin, end, rate_kwh, -cars.spare_kwh, need_kwh, need_kwh])
        for car in np.flatnonzero((cars.spare_kwh >= 0) & (end > begin)).tolist():
            port_kwh = fill_ports(stores[:, car : car + 1].copy(), ports, np.full(len(ports), rate_kwh[car]))
            cheapest[car] = port_prices[port_kwh > 0] @ port_kwh[port_kwh > 0]
    return CostsAlone(need_kwh, on_arrival / 1000, np.minimum(cheapest, on_arrival) / 1000)


@kernel
def _costs(begin: Floats, end: Floats, need_kwh: Floats, rate_kwh: Floats, prices: Floats, order: Ints) -> Floats:
    """Each car's Σ price × kWh if it fills the steps of its stay in `order`."""
    costs = np.zeros(len(begin))
    for car in range(len(begin)):
        owed = need_kwh[car]
        for step in order:
            drawn = min(owed, rate_kwh[car] * max(min(end[car], step + 1.0) - max(begin[car], step), 0.0))
            costs[car] += prices[step] * drawn
            owed -= drawn
            if owed <= 0:
                break
    return costs
