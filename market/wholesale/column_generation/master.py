"""What column generation asks of its master problem: the best mix of the charging plans that are known so far."""

from typing import NamedTuple, Protocol

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ....scenarios.basics.conditions import Conditions
from ...grid.economic_dispatch import DispatchResults, EconomicDispatch


class SystemProblem(NamedTuple):
    """Minimise the cost of dispatching load + charging, plus shock × charging and wear, summed over the steps."""

    grid: EconomicDispatch
    conditions: Conditions
    buses: Ints
    """The index of each node's bus."""
    shock: Floats
    """Step × node, $/MWh."""
    lengths: Ints | None = None
    """Where a step stands for several, how many. Its load is their mean, and its cost counts that often."""

    @property
    def weights(self) -> Floats:
        """What each step counts for in the sum."""
        return np.ones(len(self.shock)) if self.lengths is None else self.lengths.astype(float)

    def loaded(self, ev_mw: Floats) -> Conditions:
        """The conditions with this charging, step × node, on top."""
        load_mw = self.conditions.load_mw.copy()
        load_mw[:, self.buses] += ev_mw
        return Conditions(load_mw, self.conditions.available_mw)


class MasterSolution(NamedTuple):
    """The best weights for the plans so far. Those of a node's plans add up to 1."""

    weights: Floats
    ev_mw: Floats
    """Step × node."""
    price: Floats
    """The LMP + shock at those loads, step × node."""
    wear: Floats
    """By node."""


class Master(Protocol):
    """Mixes the plans that it has been given, in their order."""

    def add(self, nodes: Ints, plans_mw: Floats, wear: Floats) -> MasterSolution | None:
        """Take a plan and its wear for each of these nodes, and mix anew. None if this master cannot go on."""

    def dispatch(self) -> DispatchResults:
        """The dispatch of the latest mix."""
