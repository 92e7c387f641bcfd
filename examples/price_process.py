"""Real-time prices of your own. From this folder:

gridlot batch --days 200 --set prices.process=price_process:Storms
"""

import numpy as np
from numpy.typing import NDArray

from gridlot.scenarios import PriceProcess


class Storms(PriceProcess):
    """Mild noise, and on one day in five a run of three hours at several times the day-ahead price."""

    def real_time(self, da_price: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
        factor = rng.normal(1, 0.05, (24, len(da_price) // 24))  # prices.hold_minutes can ask for several an hour
        if rng.random() < 0.2:
            start = rng.integers(8, 20)
            factor[start : start + 3] *= 1 + rng.exponential(3)
        return da_price * factor.ravel()
