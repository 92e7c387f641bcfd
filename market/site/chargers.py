"""Two things that real charging does and plans ignore: it tapers as a battery fills, and it has a minimum current."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from .counts import ROUNDING_KWH

_TRICKLE = 0.02
"""A car that takes less than this share of its power looks full."""


class Taper(NamedTuple):
    """The two-stage battery: a car takes at most `decay` × the energy that its battery lacks, in each step.

    That falls in a straight line from the car's full power, at the state of charge `taper_from`, to 0 when it is full.
    """

    decay: Floats
    beyond_kwh: Floats
    """What each battery still lacks when the car has all that was asked for."""

    @staticmethod
    def of(cars: Cars, target_kwh: Floats, taper_from: float, efficiency: float, steps: Steps) -> "Taper":
        """A battery that is unknown, as in a log, is taken to be empty on arrival and to hold the energy asked."""
        unknown = np.isnan(cars.battery_kwh)
        capacity_kwh = np.where(unknown, cars.asked_kwh, cars.battery_kwh / efficiency)
        lacks_kwh = np.where(unknown, 1, 1 - cars.arrival_charge) * capacity_kwh
        decay = steps.total(cars.rate_kw) / np.maximum((1 - taper_from) * capacity_kwh, ROUNDING_KWH)
        return Taper(decay, np.maximum(lacks_kwh - target_kwh, 0))

    def drawn(self, offered_kwh: Floats, plugged: Floats, owed_kwh: Floats) -> Floats:
        """What each car takes of an energy that is offered evenly through the share of the step that it is `plugged`.

        It takes the charger's power until the line falls below that, and from there its power decays exponentially.
        """
        lacks_kwh, time = owed_kwh + self.beyond_kwh, np.maximum(plugged, 1e-12)
        power = np.maximum(offered_kwh, 1e-100) / time
        steady_kwh = np.clip(lacks_kwh - power / self.decay, 0, offered_kwh)
        tapering = np.maximum(time - steady_kwh / power, 0)
        return np.minimum(steady_kwh - (lacks_kwh - steady_kwh) * np.expm1(-self.decay * tapering), offered_kwh)

    def trickle_kwh(self, rate_kwh: Floats) -> Floats:
        """The energy owed below which each car looks full."""
        return np.maximum(_TRICKLE * rate_kwh / self.decay - self.beyond_kwh, ROUNDING_KWH)


def pool_small_setpoints(kwh: Floats, least_kwh: Floats) -> None:
    """Give no car less than its least, other than nothing, and never more in all.

    What the cars below their least were given goes to as many of them as it can serve, the nearest first.
    """
    below = np.flatnonzero((kwh > 0) & (kwh < least_kwh * (1 - 1e-9)))
    below = below[(least_kwh[below] - kwh[below]).argsort(kind="stable")]
    kwh[below] = least_kwh[below] * (least_kwh[below].cumsum() <= kwh[below].sum() * (1 + 1e-12))
