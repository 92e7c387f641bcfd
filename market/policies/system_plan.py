"""The charging of least system cost over the rest of the horizon, as far as a policy knows the grid and the cars."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.steps import period_means
from ..wholesale.column_generation.master import SystemProblem
from ..wholesale.column_generation.search import SystemOptimum, least_system_cost
from ..wholesale.exchange import SystemObservation
from .base import Observation


def plan_system(
    known: SystemObservation, shock: Floats, hours: Sequence[Observation], lengths: Ints | None = None
) -> SystemOptimum:
    """`shock` is added to the LMPs, step × node. With `lengths`, each run of so many steps is planned as one."""
    conditions, guess = known.conditions, np.array([hour.da_price for hour in hours]).T + shock
    if lengths is not None:
        load_mw, available_mw, shock, guess = (period_means(one, lengths) for one in (*conditions, shock, guess))
        conditions = Conditions(load_mw, available_mw)
    problem = SystemProblem(known.grid, conditions, known.buses, shock, lengths)
    return least_system_cost(problem, [hour.offer for hour in hours], guess, known.gap)
