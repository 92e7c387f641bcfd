"""A site behind its limits as a plain LP, with a variable for each car and step; and a queue in plain loops."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import lil_matrix


class Store(NamedTuple):
    """A car or a battery. Energy is in kWh at the plug when charging, and times are in steps."""

    lot: int
    copies: int
    arrival: float
    departure: float
    rate: float
    need: float
    floor: float
    """How far below its first level it may go; NaN if it never discharges."""
    ceiling: float
    round_trip: float
    wear: float


def stores_of(node, steps):
    """Those of an aggregator before its first step."""
    stores = []
    for number, lot in enumerate(node.lots):
        cars, trip = lot.cars, (lot.settings.efficiency**2, lot.settings.wear_cost)
        for came, left, kw, need, spare in zip(
            cars.arrival, cars.departure, cars.rate_kw, cars.need_kwh, cars.spare_kwh, strict=True
        ):
            times = came * steps.per_hour, left * steps.per_hour
            stores.append(Store(number, lot.copies, *times, kw / steps.per_hour, need, spare, need, *trip))
    if node.battery:
        own = node.battery.storage
        full, trip = 1000 * own.mwh / own.efficiency, (own.efficiency**2, own.wear_cost)
        levels = own.charge * full, (1 - own.charge) * full
        stores.append(Store(-1, 1, 0, steps.today, 1000 * own.mw / steps.per_hour, 0, *levels, *trip))
    return stores


def site_lp(stores, lot_caps, fixed, solar, limit, export_limit, prices, peak_rate=0.0, value=None):
    """The most kWh that can be served and then the least cost; or with a `value` a kWh, the least cost less that.

    All series are in kWh a step, and prices in $ a kWh. `lot_caps` is lot × (in, out) × step.
    """
    steps, count = len(prices), len(stores)
    charge, discharge = np.arange(2 * count * steps).reshape(2, count, steps)
    curtailed, peak = 2 * count * steps + np.arange(steps), 2 * count * steps + steps
    rows, limits, high = lil_matrix((2 * count * steps + 9 * steps + 2 * count + 9, peak + 1)), [], np.zeros(peak + 1)
    served, cost, high[curtailed], high[peak] = np.zeros(peak + 1), np.zeros(peak + 1), solar, np.inf

    def at_most(columns, weights, most):
        if np.isfinite(most):
            rows[len(limits), np.concatenate(columns)] = np.concatenate(weights)
            limits.append(most)

    for car, store in enumerate(stores):
        plugged = np.clip(
            np.minimum(store.departure, np.arange(steps) + 1) - np.maximum(store.arrival, np.arange(steps)), 0, 1
        )
        high[charge[car]], high[discharge[car]] = store.rate * plugged, store.rate * plugged * (store.floor >= 0)
        served[charge[car]], served[discharge[car]] = store.copies, -store.copies
        cost[charge[car]] = store.copies * prices
        cost[discharge[car]] = store.copies * store.round_trip * (store.wear / 1000 - prices)
        for step in range(steps):
            so_far, ones, last = (
                [charge[car, : step + 1], discharge[car, : step + 1]],
                np.ones(step + 1),
                step == steps - 1,
            )
            at_most(so_far, [ones, -ones], store.need if last else store.ceiling)
            at_most(so_far, [-ones, ones], 0 if last else np.nan_to_num(store.floor))
    copies, trips, lots = (
        np.array([getattr(one, name) for one in stores], float) for name in ("copies", "round_trip", "lot")
    )
    for step in range(steps):
        for lot, caps in enumerate(lot_caps):
            for flow, cap in zip((charge, discharge), caps, strict=True):
                at_most([flow[lots == lot, step]], [np.ones(np.count_nonzero(lots == lot))], cap[step])
        net, weights = [charge[:, step], discharge[:, step], curtailed[step : step + 1]], [copies, -copies * trips, [1]]
        at_most(net, weights, limit[step] - fixed[step] + solar[step])
        at_most(net, [-np.array(one) for one in weights], export_limit[step] + fixed[step] - solar[step])
        at_most([*net, [peak]], [*weights, [-1]], solar[step] - fixed[step])
    cost[curtailed], cost[peak] = prices, peak_rate

    def solve(objective):
        found = linprog(
            objective, rows[: len(limits)].tocsr(), limits, bounds=np.column_stack([0 * high.clip(0, 1), high])
        )
        assert found.status == 0, found.message
        return found.x

    if value is None:
        at_most([np.arange(peak + 1)], [-served], 1e-7 - served @ solve(-served))
    best = solve(cost - (value or 0) * served)
    return served @ best, cost @ best + prices @ (fixed - solar)


def queue_by_the_minute(cars, plugs, patience):
    """When each of some (arrival, departure) in whole minutes plugs in, or None."""
    plugged_in, waiting = [None] * len(cars), []
    for minute in range(max(left for _, left in cars) + 1):
        waiting += [car for car, (came, _) in enumerate(cars) if came == minute]
        waiting = [car for car in waiting if minute < cars[car][1] and minute <= cars[car][0] + patience]
        taken = sum(since is not None and minute < left for since, (_, left) in zip(plugged_in, cars, strict=True))
        for car in waiting[: max(plugs - taken, 0)]:
            plugged_in[car] = minute
            waiting.remove(car)
    return plugged_in
