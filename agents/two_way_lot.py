"""A parking lot some of whose cars may discharge, as a Mesa agent."""

from functools import cached_property

import numpy as np

from ..market.flexibility.one_way.lots import Flexibility
from ..market.flexibility.v2g.lots import V2GLot
from ..market.site.counts import ROUNDING_KWH
from ..market.site.cycling import DischargeCounts
from ..scenarios.basics.arrays import Floats
from .lot import ParkingLot


class TwoWayParkingLot(ParkingLot):
    """What is taken out of a car is owed to it again."""

    @cached_property
    def discharged_kwh(self) -> Floats:
        """What each car has given at the plug today."""
        return np.zeros(len(self.cars))

    @property
    def wear_cost(self) -> float:
        """What the latest step's discharge cost all copies."""
        return self.given_kwh * self.copies * self.settings.wear_cost / 1000

    def offer(self, now: int) -> Flexibility:
        stays = super().offer(now).stays
        self._spare_kwh = np.maximum(self.cars.spare_kwh + (self.target_kwh - self.owed_kwh), 0)
        spare_kwh = self.foresight.beside(
            self._spare_kwh, (self.cars if self.expected is None else self.expected).spare_kwh
        )
        return V2GLot.of_cars(stays, self.steps.total(self.cap_kw), self.steps.horizon - now, spare_kwh, self.settings)

    def charge(self, now: int, planned_kwh: float, parts_kwh: Floats) -> float:
        drawn_kwh, self.given_kwh = super().charge(now, planned_kwh, np.maximum(parts_kwh, 0)), 0.0
        if (parts_kwh < 0).any():
            arrival, departure, _, rate_kwh, _ = self._stays
            plugged = np.maximum(np.minimum(departure, now + 1) - np.maximum(arrival, now), 0)
            taken_kwh = np.clip(-self.foresight.offered(parts_kwh), 0, np.fmin(rate_kwh * plugged, self._spare_kwh))
            given_kwh = taken_kwh * self.settings.efficiency**2
            self.owed_kwh += taken_kwh
            self.latest_kwh -= given_kwh
            self.discharged_kwh += given_kwh
            self.drawn_kwh -= taken_kwh.sum()
            self.given_kwh = float(given_kwh.sum())
        return drawn_kwh - self.given_kwh

    def cycles(self) -> Floats:
        """By car, the share of its battery that was taken out today. Where that is unknown, its need stands in."""
        cars, efficiency = self.cars, self.settings.efficiency
        battery_kwh = np.where(np.isnan(cars.battery_kwh), cars.asked_kwh * efficiency, cars.battery_kwh)
        return self.discharged_kwh / efficiency / np.maximum(battery_kwh, ROUNDING_KWH)

    def cycled(self) -> DischargeCounts:
        """The day so far, for all copies."""
        came = (self.cars.arrival >= 0) & (self.cars.arrival < self.steps.day_hours)
        given_mwh = self.copies * self.discharged_kwh.sum() / 1000
        return DischargeCounts(
            two_way_cars=self.copies * int(np.isfinite(self.cars.spare_kwh[came]).sum()),
            discharge_mwh=given_mwh,
            loss_mwh=given_mwh * (self.settings.efficiency**-2 - 1),
            cycles=self.copies * self.cycles().sum(),
        )
