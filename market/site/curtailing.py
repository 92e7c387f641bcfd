"""Hold what cars and batteries really draw in a step to a limit, whatever was planned."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...scenarios.basics.arrays import Bools, Floats

NOISE = 1e-11
"""An excess below this share of the load is rounding error."""


@dataclass
class StepEnergy:
    """What the cars of one lot, or a battery, are about to draw in a step."""

    kwh: Floats
    """By car. A negative value is taken out of the car, and only `efficiency` of it reaches the plug."""
    enrolled: Bools
    efficiency: float
    unplaced_kwh: float = 0.0
    """What the market settles beyond that: the part of a pooled plan that fits no car."""
    held_kwh: float = 0.0
    """The same for the cars that stay out, whose plan comes first and is never cut."""

    @property
    def given_kwh(self) -> float:
        """What is discharged, at the plug."""
        return -self.efficiency * float(self.kwh.sum(where=self.kwh < 0))

    @property
    def drawn_kwh(self) -> float:
        """What is charged."""
        return float(self.kwh.sum(where=self.kwh > 0)) + self.unplaced_kwh + self.held_kwh


def cut_charging(parts: Sequence[StepEnergy], scales: Floats, excess: float) -> float:
    """Lower the charging by `excess`, in the unit that `scales` turns each part's kWh into. Returns what is left of it.

    The enrolled cars give way first, all in proportion, and then the others.
    """
    if excess <= NOISE * (scales @ [part.drawn_kwh for part in parts]):
        return 0.0
    if unplaced := float(scales @ [part.unplaced_kwh for part in parts]):
        for part in parts:
            part.unplaced_kwh *= max(1 - excess / unplaced, 0.0)
        excess -= unplaced
    for enrolled in (True, False):
        charging = [(part.kwh > 0) & (part.enrolled == enrolled) for part in parts]
        drawn = float(scales @ [part.kwh.sum(where=cars) for part, cars in zip(parts, charging, strict=True)])
        for part, cars in zip(parts, charging, strict=True) if excess > 0 and drawn > 0 else ():
            part.kwh[cars] *= max(1 - excess / drawn, 0.0)
        excess -= drawn
    return max(excess, 0.0)


def cut_discharge(parts: Sequence[StepEnergy], scales: Floats, excess: float) -> None:
    """Lower the discharge at the plug by `excess`, all in proportion."""
    given = float(scales @ [part.given_kwh for part in parts])
    for part in parts if excess > NOISE * given and given > 0 else ():
        part.kwh[part.kwh < 0] *= max(1 - excess / given, 0.0)
