"""What it costs to give energy back, and what a discharged MWh earns after that."""

import math
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints


class RoundTrip(NamedTuple):
    """The terms that all of a lot's batteries share."""

    efficiency: float
    """The round-trip efficiency η²: the share of a kWh drawn that comes back."""
    wear: float
    """The cost of battery wear, $/MWh given at the plug."""

    @property
    def closes_below(self) -> float:
        """Below this price it would pay to charge and discharge at once, so discharging is closed."""
        return -self.wear * self.efficiency / (1 - self.efficiency) if self.efficiency < 1 else -math.inf

    def earned(self, prices: Floats) -> Floats:
        """What a MWh that is taken out earns at these prices; −∞ where discharging is closed."""
        return np.where(prices < self.closes_below, -np.inf, np.minimum((prices - self.wear) * self.efficiency, prices))

    def price_to_earn(self, earned: Floats) -> Floats:
        """The least prices at which a MWh that is taken out earns so much."""
        return np.maximum(np.maximum(earned / self.efficiency + self.wear, earned), self.closes_below)

    def ports(self, prices: Floats, order: Ints, steps: int) -> tuple[Ints, Floats]:
        """The ports of the steps in `order`, whose `prices` rise, from the cheapest to the dearest; and their prices.

        Among equals those that lead out come first, so nothing is discharged for no gain.
        """
        both = np.concatenate([self.earned(prices), prices])
        rising = both.argsort(kind="stable")
        return np.concatenate([order, order + steps])[rising], both[rising]


NO_DISCHARGE = RoundTrip(0.0, 0.0)
"""That of a lot that only charges: nothing comes back."""
