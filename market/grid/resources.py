"""The resources that balance a grid: generators and, as a last resort, load shedding and the spilling of power."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.case import Case
from ...scenarios.basics.conditions import Conditions
from ..optimization.program import Bounds


class Resources(NamedTuple):
    """The case's blocks, then shedding at each bus, then spilling at each bus, which is a negative output.

    Every load has a feasible dispatch: if all load is shed and all must-run output is spilt, no bus injects anything.
    """

    case: Case
    at: Ints
    """The index of each resource's bus."""
    quadratic: Floats
    linear: Floats
    cap: float
    """The cost of shed load, $/MWh."""
    floor: float
    """The price at which power is spilt, $/MWh."""

    @staticmethod
    def of(case: Case, floor: float, cap: float) -> "Resources":
        """The resources of a grid whose prices have this floor and cap. Spilling never earns anything."""
        offers, every, floor = case.offers, np.arange(len(case.buses)), min(floor, 0.0)
        return Resources(
            case=case,
            at=np.concatenate([case.index(offers.bus), every, every]),
            quadratic=np.pad(offers.quadratic, (0, 2 * len(every))),
            linear=np.concatenate([offers.linear, np.repeat([cap, floor], len(every))]),
            cap=cap,
            floor=floor,
        )

    @property
    def blocks(self) -> int:
        """How many of the resources are generators."""
        return len(self.case.offers.bus)

    def most_mw(self, conditions: Conditions) -> Floats:
        """What each generator can give, step × block."""
        most_mw = np.tile(self.case.offers.max_mw, (len(conditions.load_mw), 1))
        if self.case.series is not None:
            most_mw[:, self.case.series.varying] = conditions.available_mw
        return most_mw

    def bounds(self, conditions: Conditions) -> Bounds:
        """Each resource's least and greatest output, step × resource."""
        case, offers, drawn_mw = self.case, self.case.offers, conditions.load_mw + self.case.shunt_mw
        must_run_mw, must_take_mw = (
            np.bincount(self.at[: self.blocks], np.maximum(mw, 0), len(case.buses))
            for mw in (offers.min_mw, -offers.max_mw)
        )
        most_mw, none = self.most_mw(conditions), np.zeros_like(drawn_mw)
        return Bounds(
            np.hstack([np.minimum(offers.min_mw, most_mw), none, np.minimum(drawn_mw, 0) - must_run_mw]),
            np.hstack([most_mw, np.maximum(drawn_mw, 0) + must_take_mw, none]),
        )
