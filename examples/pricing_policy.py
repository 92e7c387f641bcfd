"""A pricing policy of your own. From this folder:

gridlot batch --days 200 --policy pricing_policy:Threshold,dynamic,flat
gridlot sweep --days 200 --policy pricing_policy:Threshold,flat --vary policies.threshold.quantile=0.3,0.6,0.9
"""

import numpy as np
from pydantic import Field

from gridlot.market.policies import Decision, Observation, Policy


class Threshold(Policy):
    """Charge all that the cars can take while the real-time price is low for the rest of the day."""

    name = "threshold"
    quantile: float = Field(0.6, ge=0, le=1)
    """A price is low up to this quantile of the remaining day-ahead prices."""

    def decide(self, hour: Observation) -> Decision:
        cheap = hour.rt_price <= np.quantile(hour.da_price, self.quantile)
        # With no price given, consumers pay the hour's average cost.
        return Decision(ev_mw=hour.most_mw if cheap else hour.least_mw)
