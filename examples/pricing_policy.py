"""A pricing policy of your own. From this folder:

gridlot batch --days 200 --policy pricing_policy:Threshold,dynamic,flat
"""

import numpy as np

from gridlot.market.policies import Decision, Observation, Policy


class Threshold(Policy):
    """Charge all that the cars can take while the real-time price is low for the rest of the day."""

    name = "threshold"

    def decide(self, hour: Observation) -> Decision:
        cheap = hour.rt_price <= np.quantile(hour.da_price, 0.6)
        # With no price given, consumers pay the hour's average cost.
        return Decision(ev_mw=hour.most_mw if cheap else hour.least_mw)
