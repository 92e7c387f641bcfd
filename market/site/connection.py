"""A node's connection to the grid, which its building, lots, battery and solar power share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.steps import Steps

ROUNDING_MW = 1e-9


class ConnectionRoom(NamedTuple):
    """What a connection leaves to the enrolled cars and the battery, MW in each step from this one on."""

    import_mw: Floats
    """The most that they may draw, net. It is below 0 where the other load alone breaks the limit."""
    export_mw: Floats
    """The most that they may give, net."""
    surplus_mw: Floats
    """The solar power that is curtailed unless they take it."""
    curtails: bool = True
    """False if there is no such surplus at all."""

    def from_step(self, step: int) -> "ConnectionRoom":
        """What is left of it after so many steps."""
        return ConnectionRoom(self.import_mw[step:], self.export_mw[step:], self.surplus_mw[step:], self.curtails)


class LimitCounts(NamedTuple):
    """Each field is a column of the `days` table. A limit is that on imports or that on exports."""

    at_limit_hours: float
    over_limit_hours: float
    over_limit_kw: float
    """The greatest excess."""


class Connection(NamedTuple):
    """The limits on a node's net load, MW in each step of the horizon. They are infinite where there is none."""

    import_mw: Floats
    export_mw: Floats
    curtails: bool
    """Whether the node has solar power."""

    def room(self, now: int, inflexible_mw: Floats) -> ConnectionRoom:
        """What is left beside a load that no policy moves. That is net of solar power, and runs from this step on."""
        export_mw = self.export_mw[now:] + inflexible_mw
        surplus_mw = np.maximum(-export_mw, 0) * self.curtails
        return ConnectionRoom(
            self.import_mw[now:] - inflexible_mw,
            np.maximum(export_mw, 0),
            surplus_mw,
            self.curtails and bool(surplus_mw.any()),
        )

    def counts(self, net_mw: Sequence[float], steps: Steps) -> LimitCounts:
        """How a day's net loads stood to the limits."""
        load_mw = np.array(net_mw)
        excess_mw = np.maximum(load_mw - self.import_mw[: steps.today], -load_mw - self.export_mw[: steps.today])
        noise_mw = 100 * ROUNDING_MW * (1 + np.abs(load_mw))
        return LimitCounts(
            at_limit_hours=steps.total(float(np.count_nonzero(np.abs(excess_mw) <= noise_mw))),
            over_limit_hours=steps.total(float(np.count_nonzero(excess_mw > noise_mw))),
            over_limit_kw=1000 * float(excess_mw.max(where=excess_mw > noise_mw, initial=0)),
        )
