"""Drivers of your own. From this folder:

gridlot run --set fleet.planning=per-vehicle --set fleet.behaviour=driver_behaviour:Shoppers
"""

import numpy as np

from gridlot.scenarios import DriverBehaviour, Visits


class Shoppers(DriverBehaviour):
    """Short stays all through the opening hours, and half as many again on every sixth and seventh day."""

    def visits(self, day: int, count: int, rng: np.random.Generator) -> Visits:
        cars = rng.poisson(count * (1.5 if day % 7 in (6, 0) else 1))
        arrival = rng.uniform(8, 20, cars)
        return Visits(arrival=arrival, departure=arrival + rng.uniform(1, 4, cars), energy_kwh=rng.uniform(4, 12, cars))
