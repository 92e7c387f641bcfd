"""Drivers of your own. From this folder:

gridlot run --set fleet.planning=per-vehicle --set fleet.behaviour=driver_behaviour:Shoppers
gridlot run nodal --set fleet.behaviour=driver_behaviour:Cautious --set tariffs.incentive=0.25
"""

import numpy as np

from gridlot.scenarios import DriverBehaviour, Rewards, Visits


class Shoppers(DriverBehaviour):
    """Short stays all through the opening hours, and half as many again on every sixth and seventh day."""

    def visits(self, day: int, count: int, rng: np.random.Generator) -> Visits:
        cars = rng.poisson(count * (1.5 if day % 7 in (6, 0) else 1))
        arrival = rng.uniform(8, 20, cars)
        return Visits(arrival=arrival, departure=arrival + rng.uniform(1, 4, cars), energy_kwh=rng.uniform(4, 12, cars))


class Cautious(DriverBehaviour):
    """The cars are drawn as usual. A driver accepts only with hours to spare, and more readily for a larger reward."""

    def accepts(self, rewards: Rewards) -> np.ndarray:
        spare_hours = rewards.departure - rewards.arrival - rewards.energy_kwh / 11.5
        return (spare_hours > 4) & (rewards.draw < rewards.reward / (rewards.reward + 0.25))


class BillMinded(DriverBehaviour):
    """A driver compares the policy with the flat price that staying out costs, and asks $1 a stay on average."""

    def accepts(self, rewards: Rewards) -> np.ndarray:
        return rewards.bill_saving >= -np.log1p(-rewards.draw)
