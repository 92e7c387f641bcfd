"""A stationary battery, as a Mesa agent."""

from typing import Any

import numpy as np
from mesa import Agent, Model

from ..market.flexibility.factory import battery_flexibility
from ..market.flexibility.interface import Flexibility
from ..market.site.counts import DischargeCounts
from ..market.site.curtailing import StepEnergy
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.steps import Steps
from ..scenarios.settings.fleet import Storage


class Battery(Agent):  # type: ignore[misc]
    """A stationary battery. Its aggregator treats it as a lot with one car, which never leaves."""

    name = "battery"
    """No lot has it, since their names end in a number."""
    copies = 1

    def __init__(
        self, model: Model, storage: Storage, steps: Steps, carried: dict[str, Any] | None, *, last_day: bool
    ) -> None:
        """On the `last_day` of the data it is refilled by midnight, since no later day would pay for that."""
        super().__init__(model)
        self.storage, self.steps = storage, steps
        self._until = steps.today if last_day else steps.horizon
        self.state_of_charge: float = carried["charge"] if carried else storage.charge
        """From 0 to 1."""
        self.wear_cost = 0.0
        """The cost of wear in the latest step, $."""
        self._given_mwh = 0.0

    def offer(self, now: int) -> Flexibility:
        """What it can do from this step on, if each plan returns it to its initial charge."""
        return battery_flexibility(self.storage, self.state_of_charge, self.steps, now, self._until)

    def regulate(self, now: int, planned_kwh: float, setpoints_kwh: Floats, spare_kwh: float | None) -> StepEnergy:
        """What it would draw of its setpoint."""
        return StepEnergy(setpoints_kwh.copy(), np.ones(1, bool), self.storage.efficiency**2)

    def draw(self, now: int, energy: StepEnergy) -> float:
        """`charge`, for what `regulate` gave."""
        return self.charge(now, 0.0, energy.kwh)

    def charge(self, now: int, planned_kwh: float, setpoints_kwh: Floats) -> float:
        """Follow its setpoint through the step. Returns the net energy that it draws."""
        storage, kwh = self.storage, setpoints_kwh.item()
        charge = min(max(self.state_of_charge + kwh * storage.efficiency / (1000 * storage.mwh), 0.0), 1.0)
        self.state_of_charge = storage.charge if abs(charge - storage.charge) < 1e-12 else charge
        given_mwh = max(-kwh, 0.0) * storage.efficiency**2 / 1000
        self._given_mwh += given_mwh
        self.wear_cost = given_mwh * (storage.wear_cost or 0.0)
        return max(kwh, 0.0) - 1000 * given_mwh

    def discharge_counts(self) -> DischargeCounts:
        """What it has given back today."""
        return DischargeCounts(
            storage_discharge_mwh=self._given_mwh,
            storage_loss_mwh=self._given_mwh * (self.storage.efficiency**-2 - 1),
            storage_wear_cost=self._given_mwh * (self.storage.wear_cost or 0.0),
            stored_mwh=self.state_of_charge * self.storage.mwh,
        )

    def carry_over(self, *, cars: bool = True) -> dict[str, Any]:
        """Its charge as plain data, if it carries over, as it does where `cars` do."""
        return {"charge": self.state_of_charge} if cars else {}
