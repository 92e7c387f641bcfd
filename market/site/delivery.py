"""What a lot's cars really draw of their setpoints, whatever the plan believed about them."""

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ..compiled import summing_kernel
from .chargers import Taper, pool_small_setpoints
from .counts import ROUNDING_KWH


class Delivery:
    """The true state of one lot's cars. Times are in steps, and energy is in kWh at the plug."""

    follows_plan = True
    """Whether the cars draw all of a plan that was made for them. If not, a policy plans anew in every step."""
    round_trip_efficiency = 0.0
    needs_hidden = False
    """Whether its lot must not learn the cars' true needs."""

    def __init__(
        self, cars: Cars, target_kwh: Floats, steps: Steps, taper: Taper | None = None, least_kw: float = 0.0
    ) -> None:
        """`least_kw` is the chargers' minimum."""
        self._taper, self.least_kwh = taper, steps.total(least_kw)
        if taper or least_kw:
            self.follows_plan = False
        self.cars, self.arrival, self.departure = cars, steps.time(cars.arrival), steps.time(cars.departure)
        self.rate_kwh = steps.total(cars.rate_kw)
        self.target_kwh, self.owed_kwh = target_kwh, target_kwh.copy()
        self.latest_kwh = np.zeros(len(cars))
        """What each car drew in the latest step; below 0 if it discharged."""
        self.received_kwh = np.zeros(len(cars))
        """`delivered_kwh` as each car's meter has counted it, so that not even its rounding tells the car's need."""
        self.was_full = np.zeros(len(cars), bool)
        """`seen_full`, as of the last time that it was asked for."""
        self.discharged_kwh = np.zeros(len(cars))
        """What each car has given back today."""
        self.step_delivered_kwh = self.step_discharged_kwh = 0.0
        """In the latest step: by how much the cars' needs fell, and what they gave back."""
        self.cars_parked = self.cars_charging = 0

    @property
    def delivered_kwh(self) -> Floats:
        """What each car has received so far, less what it would take to put back any discharge."""
        return self.target_kwh - self.owed_kwh

    def spare_kwh(self) -> Floats:
        """How much can be taken out of each car before it reaches its floor; NaN for one that never discharges."""
        return np.maximum(self.cars.spare_kwh + (self.received_kwh if self.needs_hidden else self.delivered_kwh), 0)

    @property
    def seen_full(self) -> Bools:
        """Whether each car has, at some time, taken next to nothing more. Its charger sees that."""
        self.was_full |= self.owed_kwh <= (self._taper.trickle_kwh(self.rate_kwh) if self._taper else ROUNDING_KWH)
        return self.was_full

    def plugged(self, now: int) -> Floats:
        """The share of a step for which each car is plugged in."""
        return np.asarray(np.maximum(np.minimum(self.departure, now + 1) - np.maximum(self.arrival, now), 0))

    def would_draw(self, now: int, setpoints_kwh: Floats | float) -> Floats:
        """What each car would take of its setpoint in this step."""
        plugged = self.plugged(now)
        kwh = np.clip(setpoints_kwh, 0, self.rate_kwh * plugged)
        if self._taper:  # a setpoint that covers all that a car lacks leaves its charger at full power
            offered_kwh = np.where(kwh >= self.owed_kwh * (1 - 1e-9), self.rate_kwh * plugged, kwh)
            kwh = self._taper.drawn(offered_kwh, plugged, self.owed_kwh)
        return np.asarray(np.minimum(kwh, self.owed_kwh))

    def pass_on(self, now: int, kwh: Floats, among: Bools, allowed_kwh: float) -> None:
        """Raise what some cars draw to `allowed_kwh` in all, as far as they can take more."""
        if (left_kwh := allowed_kwh - kwh.sum(where=among & (kwh > 0))) > ROUNDING_KWH:
            more_kwh = (self.would_draw(now, np.inf) - kwh) * (among & (kwh >= 0))
            kwh += more_kwh * min(left_kwh / max(more_kwh.sum(), ROUNDING_KWH), 1)

    def keep_least_current(self, now: int, kwh: Floats) -> None:
        """Change what the cars are about to draw, so that no charger runs below its minimum."""
        if self.least_kwh:
            pool_small_setpoints(kwh, self.would_draw(now, self.least_kwh * self.plugged(now)))

    def deliver(self, now: int, setpoints_kwh: Floats) -> float:
        """Let each car draw so much in a step, as far as its stay and its need allow. Returns the net energy.

        The setpoints are cut in place, and become `latest_kwh`.
        """
        self.latest_kwh = setpoints_kwh
        self.step_delivered_kwh, self.cars_parked, self.cars_charging = _charge(
            self.arrival, self.departure, self.owed_kwh, self.rate_kwh, now, setpoints_kwh
        )
        self.received_kwh += setpoints_kwh
        return self.step_delivered_kwh


class V2GDelivery(Delivery):
    """A negative setpoint takes energy out of a car, which is owed to it again. Part of it reaches the plug."""

    def __init__(
        self,
        cars: Cars,
        target_kwh: Floats,
        steps: Steps,
        round_trip_efficiency: float,
        taper: Taper | None = None,
        least_kw: float = 0.0,
    ) -> None:
        super().__init__(cars, target_kwh, steps, taper, least_kw)
        self.round_trip_efficiency = round_trip_efficiency

    def would_draw(self, now: int, setpoints_kwh: Floats | float) -> Floats:
        return super().would_draw(now, setpoints_kwh) - self._taken_out(now, setpoints_kwh)

    def _taken_out(self, now: int, setpoints_kwh: Floats | float) -> Floats:
        return np.clip(-setpoints_kwh, 0, np.fmin(self.rate_kwh * self.plugged(now), self.spare_kwh()))

    def deliver(self, now: int, setpoints_kwh: Floats) -> float:
        drawn_kwh, self.step_discharged_kwh = super().deliver(now, np.maximum(setpoints_kwh, 0)), 0.0
        if (setpoints_kwh < 0).any():
            taken_kwh = self._taken_out(now, setpoints_kwh)
            given_kwh = taken_kwh * self.round_trip_efficiency
            self.owed_kwh += taken_kwh
            self.received_kwh -= taken_kwh
            self.latest_kwh -= given_kwh
            self.discharged_kwh += given_kwh
            self.step_delivered_kwh -= taken_kwh.sum()
            self.step_discharged_kwh = float(given_kwh.sum())
        return drawn_kwh - self.step_discharged_kwh


@summing_kernel
def _charge(
    arrival: Floats, departure: Floats, owed_kwh: Floats, rate_kwh: Floats, now: int, car_kwh: Floats
) -> tuple[float, int, int]:
    """Cut each setpoint in `car_kwh` to the car's true stay, rate and need, and take what is left off `owed_kwh`.

    Returns the energy drawn, the cars plugged in at some time in the step, and the cars that charged.
    """
    drawn, parked, charging = 0.0, 0, 0
    for car in range(len(arrival)):
        plugged = max(min(departure[car], now + 1.0) - max(arrival[car], now), 0.0)
        car_kwh[car] = min(car_kwh[car], rate_kwh[car] * plugged, owed_kwh[car])
        owed_kwh[car] -= car_kwh[car]
        drawn += car_kwh[car]
        parked += plugged > 0
        charging += car_kwh[car] > ROUNDING_KWH
    return drawn, parked, charging
