"""The data of the paper's Figures 3 to 6. Figure 7 draws Table 1."""

import numpy as np
import pandas as pd

from ....results import Results
from ....scenarios import Scenario
from ....scenarios.draws.spikes import real_time_prices
from ....scenarios.draws.streams import EVERY_DAY, stream
from .tables import published

_CLEARING_PRICE = 100.0
_SAMPLES = 30
_LOCATIONS = (0.25, 2.5, 5.0)


def figure3(day: Results) -> pd.DataFrame:
    """The demand patterns of both nodes."""
    columns = ["node", "pattern", "hour", "probability", "mw"]
    return day.table("demand", columns).sort_values(columns[:3], ignore_index=True)


def figure4(day: Results) -> pd.DataFrame:
    """Arrivals and departures at one lot of node 2 at each clock hour."""
    cars = day.vehicles[day.vehicles["node"] == "2"]
    counts = {f"{event}s": np.bincount(cars[event].astype(int), minlength=25) for event in ("arrival", "departure")}
    return pd.DataFrame({"hour": np.arange(25), **counts})


def figure5(day: Results) -> pd.DataFrame:
    """The day-ahead quantities and prices. Those of node 2 are published in Table 1."""
    columns = ["da_mw", "da_price", "fixed_mw"]
    paper = published(1).set_index("hour")[columns].add_prefix("published_").reset_index().assign(node="2")
    ours = day.table("hours", ["node", "hour", *columns])
    return ours.merge(paper, on=["node", "hour"], how="left").sort_values(["node", "hour"], ignore_index=True)


def figure6(scenario: Scenario) -> pd.DataFrame:
    """Real-time prices over the clearing price, for p_s from 0.1 to 0.9 at three values of μ2."""
    boxes = []
    rng = stream(scenario.seed, EVERY_DAY, "figure 6")
    for location in _LOCATIONS:
        for probability in np.arange(1, 10) / 10:
            keys = {"spike_location": location, "spike_probability": float(probability)}
            prices = real_time_prices(scenario.prices.model_copy(update=keys))
            drawn = prices.draw(np.full((_SAMPLES, 24, 1), _CLEARING_PRICE), rng, rng)[:, 0, 0]
            boxes.append(pd.DataFrame({**keys, "sample": np.arange(_SAMPLES) + 1, "ratio": drawn / _CLEARING_PRICE}))
    return pd.concat(boxes, ignore_index=True)
