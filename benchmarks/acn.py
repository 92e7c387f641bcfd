"""The same cars in ACN-Sim, under its least-laxity-first."""

import time
import warnings
from datetime import datetime

VOLTS = 240


def least_laxity_first(arrival, departure, need_kwh, rate_kw, cap_kw, minutes):
    """Seconds that the run takes, and the share of the need that it meets. Times are hours, and cars come in order.

    A car takes over a station of its power that has come free, so that ACN-Sim has no more stations than it needs.
    """
    warnings.simplefilter("ignore")
    from acnportal import acnsim, algorithms

    network, stations, events = acnsim.ChargingNetwork(), {}, []
    for number, (came, left, kwh, kw) in enumerate(zip(arrival, departure, need_kwh, rate_kw, strict=True)):
        start, end = round(came * 60 / minutes), round(left * 60 / minutes)
        station = next((name for name, (power, free) in stations.items() if power == kw and free <= start), str(number))
        if station not in stations:
            network.register_evse(acnsim.EVSE(station, max_rate=1000 * kw / VOLTS), VOLTS, 0)
        stations[station] = kw, end
        events.append(
            acnsim.PluginEvent(start, acnsim.EV(start, end, kwh, station, str(number), acnsim.Battery(kwh, 0, kw)))
        )
    network.add_constraint(acnsim.Current(list(stations)), 1000 * cap_kw / VOLTS, "lot")
    scheduler = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
    simulator = acnsim.Simulator(
        network, scheduler, acnsim.EventQueue(events), datetime(2019, 1, 1), minutes, verbose=False
    )
    started = time.perf_counter()
    simulator.run()
    return time.perf_counter() - started, acnsim.proportion_of_energy_delivered(simulator)


def on_lot(world, minutes):
    """That for the first day of a world's one lot."""
    [lot] = world.day(1).nodes[0].lots
    cars = lot.cars.take(lot.cars.arrival.argsort())
    return least_laxity_first(cars.arrival, cars.departure, cars.need_kwh, cars.rate_kw, lot.inputs.cap_kw, minutes)
