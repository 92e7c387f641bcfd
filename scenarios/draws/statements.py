"""What drawn drivers state as they plug in, with the errors of real ones.

The errors are those of the first statement in each of the 1,099 sessions at Caltech from January to May 2021, in
ACN-Data (Lee, Li and Low, 2019).
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..basics.cars import Cars, stated_once

QUANTILES = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
LATER_HOURS = (-8.1, -5.8, -3.8, -0.2, 1.4, 3.4, 5.2, 6.9, 7.4, 7.9, 9.2, 10.9, 13.8)
"""The stated departure less the true one."""
ENERGY_RATIO = (0.54, 0.93, 1.1, 1.33, 1.57, 1.86, 2.3, 2.72, 3.93, 5.55, 11.8, 16.6, 33.4)
"""The stated energy over the energy that the car took."""
CORRELATION = 0.3
"""Between the two, in a Gaussian copula."""
SILENT_SHARE = 0.05
"""The share of drivers who state nothing."""


def with_statements(cars: Cars, size: float, efficiency: float, rng: np.random.Generator) -> Cars:
    """Draw a statement for each driver who has made none. At `size` 0 all tell the truth; at 1 they err as real ones.

    Nobody states a departure before the arrival, or more energy than the battery holds.
    """
    shared, own = rng.standard_normal((2, len(cars)))
    silent = rng.random(len(cars)) < SILENT_SHARE * min(size, 1)
    later_hours = np.interp(ndtr(shared), QUANTILES, LATER_HOURS)
    ratio = np.interp(ndtr(CORRELATION * shared + np.sqrt(1 - CORRELATION**2) * own), QUANTILES, ENERGY_RATIO)
    departure = np.maximum(cars.departure + size * later_hours, cars.arrival)
    energy_kwh = np.fmin(cars.asked_kwh * ratio**size, np.maximum(cars.battery_kwh / efficiency, cars.asked_kwh))
    lacking = np.isnan(cars.stated).all(axis=(1, 2))
    drawn = np.where((lacking & ~silent)[:, None, None], stated_once(cars.arrival, departure, energy_kwh), np.nan)
    return replace(cars, stated=np.concatenate([drawn, cars.stated], axis=1))


def as_known_at(cars: Cars, hours: float) -> Cars:
    """The cars as a site knows them at a time: one that has not left by then is taken at its driver's word."""
    there, (departure, energy_kwh) = cars.departure > hours, cars.stated_by(hours)
    departure = np.where(there, np.fmax(departure, hours), cars.departure)
    asked_kwh = np.where(there, np.where(np.isnan(energy_kwh), cars.rate_kw, energy_kwh), cars.asked_kwh)
    return replace(cars, departure=departure, declared_departure=departure, asked_kwh=asked_kwh)
