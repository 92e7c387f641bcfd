"""One lot on one day: its limits and its cars."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..basics.cars import Cars
from ..basics.limits import PowerLimit
from ..basics.timeline import Timeline
from ..settings.fleet import Lot
from .arrival_processes import ArrivalProcess
from .drivers import DriverBehaviour, with_choice, with_discharge
from .statements import with_statements
from .streams import EVERY_DAY, stream


class LotLimits(NamedTuple):
    """The limits of one copy of a lot in kW: one for each step of the horizon, or one for all."""

    charge_kw: Floats | float
    discharge_kw: Floats | float
    """On what leaves the batteries, measured by the power that it took to store it."""


@dataclass(frozen=True)
class LotInputs:
    """A simulated lot, which stands for `copies` identical ones."""

    node: str
    name: str
    copies: int
    settings: Lot
    pooled: bool
    """Whether it is planned as one battery."""
    arrival_process: ArrivalProcess
    acceptance: type[DriverBehaviour] | None = None
    """A plug-in that decides which drivers accept."""
    limit: PowerLimit | None = None
    export_limit: PowerLimit | None = None
    stated: bool = False
    """Whether it knows only what its drivers state."""
    statement_error: float | None = None
    """The size of the errors to draw for drivers who have stated nothing, if any are drawn."""

    @property
    def weighs_reward(self) -> bool:
        """Whether it depends on prices which of its drivers accept."""
        return self.settings.enrolment > 0 and bool(self.settings.reluctance or self.acceptance)

    @property
    def all_enrol(self) -> bool:
        """Whether every driver is offered the policy, and accepts it whatever the reward."""
        return self.settings.enrolment == 1 and not self.weighs_reward

    @property
    def cap_kw(self) -> float:
        """The most that one copy ever draws."""
        return self.limit.highest_kw if self.limit else self.settings.chargers * self.settings.charger_kw

    def limits(self, values: Callable[[PowerLimit], Floats] | None = None) -> LotLimits:
        """Its limits, given the `values` that each takes in the steps in question. Without them, the highest."""

        def kw(limit: PowerLimit) -> Floats | float:
            return values(limit) if values else limit.highest_kw

        charge_kw = kw(self.limit) if self.limit else self.cap_kw
        return LotLimits(
            charge_kw, kw(self.export_limit) / self.settings.efficiency**2 if self.export_limit else charge_kw
        )

    def arrivals(self, seed: int, timeline: Timeline, day: int) -> Cars:
        """The cars that arrive on a day, with times in hours since that day began."""
        rng = self._stream(seed, day, "cars")
        cars = self._equipped(self.arrival_process.cars(day, timeline.date(day), rng), seed, day, "cars")
        return self._timed(cars, rng, timeline, day)

    def forecast(self, seed: int, timeline: Timeline, day: int, lead: int = 0) -> Cars:
        """The cars that are expected on a day, as seen at the start of the day `lead` days before it."""
        rng = self._stream(seed, day, "forecast")
        cars = self.arrival_process.typical(day, timeline.date(day), lead, rng)
        return self._timed(self._equipped(cars, seed, day, "forecast"), rng, timeline, day)

    def bid(self, seed: int, timeline: Timeline, day: int, clearing: int) -> Cars:
        """The cars that the day-ahead market expects, a day before. Each clearing has a draw of its own."""
        rng, when = self._stream(seed, EVERY_DAY + clearing - 1, "day-ahead"), timeline.date(day)
        process = self.arrival_process
        cars = process.cars(day, when, rng) if process.steady else process.typical(day, when, 1, rng)
        cars = self._equipped(cars, seed, EVERY_DAY + clearing - 1, "day-ahead")
        return replace(cars, departure=np.minimum(cars.departure, 48 if timeline.consecutive else 24))

    def _stream(self, seed: int, day: int, purpose: str) -> np.random.Generator:
        return stream(seed, day, self.node, self.name, purpose)

    def _equipped(self, cars: Cars, seed: int, day: int, purpose: str) -> Cars:
        if self.statement_error is not None:
            rng = self._stream(seed, day, f"statements {purpose}")
            cars = with_statements(cars, self.statement_error, self.settings.efficiency, rng)
        if self.settings.v2g_share:
            cars = with_discharge(cars, self.settings, self._stream(seed, day, f"two-way {purpose}"))
        return cars if self.all_enrol else with_choice(cars, self._stream(seed, day, f"enrolment {purpose}"))

    def _timed(self, cars: Cars, rng: np.random.Generator, timeline: Timeline, day: int) -> Cars:
        if error := self.settings.departure_error_hours:
            declared = cars.declared_departure + error * rng.standard_normal(len(cars))
            cars = replace(cars, declared_departure=np.maximum(declared, cars.arrival))
        return cars.retimed(partial(timeline.elapsed, day))


@dataclass(frozen=True)
class LotDay:
    """What a lot's agent is given for a day."""

    inputs: LotInputs
    cars: Cars
    """Those that come within the horizon. They have not been through the queue, which depends on the night before."""
    expected: Cars | None
    """Unless the lot has full foresight, the forecast of them."""
    limits: LotLimits
