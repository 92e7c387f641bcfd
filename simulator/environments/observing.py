"""An `Observation` as the numbers that a learning agent gets. So they hold nothing that a policy may not see."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from ...market.policies import Observation

FeatureArray = NDArray[np.float32]

_AHEAD = 24
FEATURES = (
    "clock", "hours_left", "rt_price", "last_rt_price", "da_price", "rt_low", "rt_high", "later_da_price",
    "fixed_mw", "da_mw", "least_mw", "most_mw", "response_mw", "planned_mwh",
    *(f"da_price_{hours}" for hours in range(1, _AHEAD + 1)),
)  # fmt: skip
"""The names of an observation's entries, in their order. Values are in their own units, and are not scaled.

- `clock`, `hours_left`: the time of day, and the hours to the end of the planning horizon.
- `rt_price`, `last_rt_price`: this step's real-time price or its estimate, and the last step's price.
- `da_price`, `rt_low`, `rt_high`, `fixed_mw`, `da_mw`, `least_mw`, `most_mw`: this step's values, as in `Observation`.
- `later_da_price`: the mean day-ahead price of the later steps.
- `response_mw`: what the aggregator would draw at `rt_price`.
- `planned_mwh`: the energy that the aggregator still plans to draw within the horizon.
- `da_price_1` to `da_price_24`: the day-ahead price that many hours ahead. Beyond the horizon, its last price.
"""

_LARGEST = 1e30


def observation_box(*shape: int) -> Any:
    """The space of so many observations."""
    return Box(-_LARGEST, _LARGEST, (*shape, len(FEATURES)), np.float32)


def observe(hour: Observation) -> FeatureArray:
    """The `FEATURES` of a node as a step begins."""
    outlook, now, per_hour, curve = hour.outlook, hour.now, 60 // hour.step_minutes, hour.offer.curve
    da_price, later = outlook.da_price.item(now), outlook.da_price[now + 1 :]
    ahead = outlook.da_price[now + per_hour :: per_hour][:_AHEAD]
    seen = np.empty(len(FEATURES), np.float32)
    seen[:-_AHEAD] = (
        outlook.clock.item(now) + now % per_hour / per_hour,
        hour.offer.steps / per_hour,
        hour.rt_price,
        hour.past_rt_prices[-1] if now else da_price,
        da_price,
        outlook.rt_low.item(now),
        outlook.rt_high.item(now),
        later.sum() / len(later) if len(later) else da_price,
        hour.fixed_mw,
        outlook.da_mw.item(now),
        hour.least_mw,
        hour.most_mw,
        hour.response_mw(hour.rt_price),
        curve.eager_mw.sum() / per_hour,
    )
    seen[-_AHEAD:] = outlook.da_price.item(-1)
    seen[-_AHEAD:][: len(ahead)] = ahead
    return seen
