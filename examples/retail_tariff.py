"""A retail tariff of your own. From this folder:

gridlot batch --days 200 --policy retail_tariff:Midday,dynamic,flat
"""

import numpy as np

from gridlot.market.policies import Decision, KnownRates, Observation, Policy


class Midday(Policy):
    """A published tariff that is cheap from 6:00 to 13:00."""

    name = "midday"
    knows = "past"  # it ignores the hour's real-time price, and saying so sharpens its expected saving

    def decide(self, hour: Observation) -> Decision:
        rates = self._rates(hour.clock)
        # Without later_prices, the aggregator would weigh this retail rate against later wholesale prices.
        return Decision(price=rates[0], later_prices=rates, neutral=False)

    def posted_prices(self, rates: KnownRates) -> np.ndarray:
        """What drivers weigh as they plug in, if they are reluctant to enrol."""
        return self._rates(rates.clock)

    @staticmethod
    def _rates(clock: np.ndarray) -> np.ndarray:
        return np.where((clock >= 6) & (clock < 13), 140.0, 220.0)
