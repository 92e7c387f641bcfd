"""A car, as a Mesa agent."""

from typing import TYPE_CHECKING

from mesa import Agent

if TYPE_CHECKING:
    from .lot import ParkingLot


class ElectricVehicle(Agent):  # type: ignore[misc]
    """A live view of one row of its lot's arrays. It joins the model when it arrives, and leaves when it departs."""

    def __init__(self, lot: "ParkingLot", row: int) -> None:
        super().__init__(lot.model)
        self.lot, self._row = lot, row

    @property
    def make(self) -> str:
        """The name of its make and model."""
        return str(self.lot.cars.model[self._row])

    @property
    def arrival(self) -> float:
        """When it plugged in, hours from the start of the day."""
        return float(self.lot.cars.arrival[self._row])

    @property
    def departure(self) -> float:
        """Hours from the start of the day."""
        return float(self.lot.cars.departure[self._row])

    @property
    def enrolled(self) -> bool:
        """Whether its driver was offered the policy, and accepted. If not, it charges on arrival."""
        return bool(self.lot.enrolled[self._row])

    @property
    def two_way(self) -> bool:
        """Whether it may discharge. A car that is not enrolled may not."""
        return self.enrolled and bool(self.lot.cars.spare_kwh[self._row] >= 0)

    @property
    def need_kwh(self) -> float:
        """What its driver asked for, lowered to what the stay allows."""
        return float(self.lot.need_kwh[self._row])

    @property
    def delivered_kwh(self) -> float:
        """What it has received so far, less what it would take to put back any discharge."""
        return float(self.lot.target_kwh[self._row] - self.lot.owed_kwh[self._row])

    @property
    def charging_kw(self) -> float:
        """Its mean power in the latest step; below 0 if it discharged."""
        return self.lot.steps.rate(float(self.lot.latest_kwh[self._row]))

    @property
    def state_of_charge(self) -> float:
        """From 0 to 1; NaN where its battery is unknown."""
        cars, row = self.lot.cars, self._row
        gained_kwh = self.delivered_kwh * self.lot.settings.efficiency
        return float(cars.arrival_charge[row] + gained_kwh / cars.battery_kwh[row])
