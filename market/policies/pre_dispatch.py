"""Advisory prices for the later steps, from which aggregators value the charging that they put off."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..grid.economic_dispatch import NEGLIGIBLE_MW
from .base import Observation
from .system_plan import plan_system


class PreDispatch:
    """One plan of least system cost at the expected prices, whose LMPs then follow the charging that falls behind it.

    The operator sees only the nodes' totals, as in the day-ahead market.
    """

    def __init__(self, hours: Sequence[Observation]) -> None:
        assert hours[0].system
        known, lengths = hours[0].system(), hours[0].periods()
        shock = np.column_stack([hour.outlook.expect(hour.past_rt_prices) - hour.da_price for hour in hours])
        self.under_commitment = not known.exact
        """Whether prices come from outages and the weather, and no shock is drawn."""
        found = plan_system(known, 0 * shock if self.under_commitment else shock, hours, lengths)
        self._price, self._ev_mw = (
            one if lengths is None else one.repeat(lengths, axis=0) for one in (found.price, found.ev_mw)
        )
        self.slope = known.cleared.slope
        """By node, how far its LMP rises for each MW more in the system."""
        self._since, self._behind_mw, self._da_price = hours[0].now, 0.0, hours[0].outlook.da_price
        self._charging_steps = (np.abs(self._ev_mw).sum(axis=1) > NEGLIGIBLE_MW)[::-1].cumsum()[::-1]

    def holds(self, hour: Observation) -> bool:
        """False once tomorrow's market has cleared. Under unit commitment, also as each hour brings new outages."""
        new_hour = hour.now * hour.step_minutes % 60 == 0
        return hour.outlook.da_price is self._da_price and not (self.under_commitment and new_hour)

    def prices(self, now: int) -> Floats:
        """From this step on, step × node. What is behind the plan is spread over its steps of charging."""
        step = now - self._since
        return np.asarray(self._price[step:] + self.slope * (self._behind_mw / max(self._charging_steps[step], 1)))

    def ev_mw(self, now: int) -> Floats:
        """The plan's charging from this step on, step × node."""
        return self._ev_mw[now - self._since :]

    def record(self, now: int, cleared_mw: float) -> None:
        """Take in how much charging has cleared in a step, at all nodes."""
        self._behind_mw += float(self._ev_mw[now - self._since].sum()) - cleared_mw
