"""The one interface of one-way lots, two-way (V2G) lots and batteries, and the plans that they make."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import Steps
from .round_trip import NO_DISCHARGE


class Sessions(NamedTuple):
    """The charging sessions that a lot plans for at the start of step `now`. Times count steps from midnight."""

    arrival: Floats
    departure: Floats
    owed_kwh: Floats
    rate_kwh: Floats
    now: int

    def open_ended(self, steps: Steps) -> "Sessions":
        """The same sessions, with tomorrow's cars owed only what they could not draw after the horizon.

        Plans end with the horizon, and would otherwise crowd a whole night's charging into its evening.
        """
        beyond_kwh = self.rate_kwh * np.maximum(self.departure - steps.horizon, 0) * (self.arrival >= steps.today)
        return self._replace(owed_kwh=np.maximum(self.owed_kwh - beyond_kwh, 0))


class Plan(NamedTuple):
    """Energy at the plug in each step from this one on: by step for one lot, and lot × step for a node."""

    charge_kwh: Floats
    discharge_kwh: Floats

    @staticmethod
    def charging(charge_kwh: Floats) -> "Plan":
        """The plan that draws so much, and discharges nothing."""
        return Plan(charge_kwh, np.zeros(charge_kwh.shape))

    @staticmethod
    def mix(weights: Floats, plans: Sequence["Plan"]) -> "Plan":
        """A weighted mean of plans. It can be delivered if each of them can."""
        return Plan(*np.sum([weight * np.array(plan) for weight, plan in zip(weights, plans, strict=True)], axis=0))

    def of_lot(self, row: int) -> "Plan":
        """One lot's part of a node's plan."""
        return Plan(self.charge_kwh[row], self.discharge_kwh[row])

    def from_step(self, step: int) -> "Plan":
        """What is left of a node's plan after so many steps."""
        return Plan(self.charge_kwh[:, step:], self.discharge_kwh[:, step:])


class FlowNetwork(NamedTuple):
    """Arcs between nodes that count from 0, with bounds on their flows. A tail or a head of −1 lies outside."""

    tail: Ints
    head: Ints
    least_kwh: Floats
    most_kwh: Floats


class Flexibility(ABC):
    """What one lot or battery can do in the `steps` from this one on. Every plan serves as much as can be served.

    An `order` holds the steps from the cheapest to the dearest. The methods that are not abstract are those of a lot
    that only charges.
    """

    round_trip = NO_DISCHARGE
    """The losses and the wear of discharging."""
    must_discharge = False
    """Whether it holds more than it is to end with, as a battery may."""

    def __init__(self, sessions: Sessions, cap_kwh: Floats | float, steps: int) -> None:
        """`cap_kwh` is the most that the lot may draw: in each step, or one value for all."""
        self.sessions, self.steps = sessions, steps
        self.cap_kwh = cap_kwh if isinstance(cap_kwh, np.ndarray) else np.full(steps, float(cap_kwh))

    @abstractmethod
    def cheapest_charging(self, order: Ints) -> Floats:
        """What the cheapest plan without discharge draws in each step."""

    @abstractmethod
    def extremes(self, now_first: Ints, now_last: Ints) -> Floats:
        """`cheapest_charging` for two orders that differ only in the place of this step, as two rows."""

    @abstractmethod
    def at_once(self) -> tuple[Floats, Floats | None]:
        """The earliest charging, and each car's setpoint for this step if the rule settles that too."""

    @abstractmethod
    def evenly(self) -> tuple[Floats, Floats]:
        """The same when each car charges as evenly over its stay as the cap allows. Both may leave later steps open."""

    @abstractmethod
    def setpoints(self, plan: Plan, order: Ints | None = None) -> Floats:
        """What goes into each session in this step, or if negative comes out, so that the rest of the plan still holds.

        The `order` that made the plan saves time, and may pick another of the setpoints that are equally safe.
        """

    @abstractmethod
    def capped(self, cap_kwh: Floats) -> "Flexibility":
        """The same lot without discharge, held to a further cap in each step."""

    @abstractmethod
    def charge_room(self) -> Floats:
        """The most that each step can draw."""

    @abstractmethod
    def charging_network(self) -> FlowNetwork:
        """Charging as a flow from outside. The first arcs lead out, one for each step, which is their head."""

    def write_cheapest(self, prices: Floats, order: Ints, plan: Plan, row: int) -> None:
        """Write the plan of least energy cost and wear to a row of a node's plan, which has no discharge yet."""
        plan.charge_kwh[row] = self.cheapest_charging(order)

    def discharge_room(self) -> Floats:
        """The most that each step can take out of the batteries, before the losses."""
        return np.zeros(self.steps)

    def without_discharge(self) -> "Flexibility":
        """The same lot, held to the plans in which nothing is discharged."""
        return self

    def port_flows(self, ports: Ints) -> Floats:
        """The kWh through each port under the cheapest plan, given the ports from the cheapest to the dearest.

        Of T steps, port t leads out of the batteries in step t, and port T + t leads in.
        """
        return np.append(np.zeros(self.steps), self.cheapest_charging(ports[ports >= self.steps] - self.steps))

    def network(self) -> FlowNetwork:
        """All plans as a flow that is conserved at every node. The first arcs are the ports, in their order."""
        (tail, head, least_kwh, most_kwh), outside = self.charging_network(), np.full(self.steps, -1)
        bounds = (np.append(np.zeros(self.steps), kwh) for kwh in (least_kwh, most_kwh))
        return FlowNetwork(np.append(outside, tail), np.concatenate([outside, outside, head[self.steps :]]), *bounds)
