"""The exact distribution of a day's drawn real-time prices at one bus."""

import math
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.settings.schema import Prices
from ..compiled import kernel


class PriceLaw(NamedTuple):
    """Each hour's price is Cauchy with some chance and normal otherwise, and is then clipped. Hours are independent."""

    chance: Floats
    spike_centre: Floats
    spike_scale: Floats
    noise_centre: Floats
    noise_sd: Floats
    floor: float
    cap: float
    mean: Floats


def price_law(prices: Prices, da_price: Floats) -> PriceLaw | None:
    """The law of the prices that are drawn around 24 day-ahead prices; None if a plug-in draws them."""
    if prices.process:
        return None
    law = PriceLaw(
        chance=np.zeros(24) + prices.spike_probability,
        spike_centre=da_price * (1 + prices.spike_location),
        spike_scale=np.abs(da_price) * prices.spike_scale,
        noise_centre=da_price * (1 + prices.noise_mean),
        noise_sd=np.abs(da_price) * prices.noise_sd,
        floor=float(prices.floor),
        cap=float(prices.cap),
        mean=np.zeros(24),
    )
    return law._replace(mean=np.array([up_to(law, hour, law.cap)[1] for hour in range(24)]))


@kernel
def _unclipped(law: PriceLaw, hour: int, price: float) -> tuple[float, float]:
    """The distribution function before clipping, and an antiderivative of it. A part with no spread is a point."""
    gap, scale = price - law.spike_centre[hour], law.spike_scale[hour]
    spike = 0.5 + math.atan2(gap, scale) / math.pi if scale > 0 else 1.0 * (gap >= 0)
    spike_area = gap * spike - (scale * math.log(math.hypot(gap, scale)) / math.pi if scale > 0 else 0.0)
    gap, sd = price - law.noise_centre[hour], law.noise_sd[hour]
    noise = math.erfc(-gap / sd / math.sqrt(2)) / 2 if sd > 0 else 1.0 * (gap >= 0)
    noise_area = gap * noise + (sd * math.exp(-((gap / sd) ** 2) / 2) / math.sqrt(2 * math.pi) if sd > 0 else 0.0)
    chance = law.chance[hour]
    return chance * spike + (1 - chance) * noise, chance * spike_area + (1 - chance) * noise_area


@kernel
def up_to(law: PriceLaw, hour: int, price: float) -> tuple[float, float]:
    """P(r ≤ price) and E[r if r ≤ price, else 0], for a price from the floor to the cap."""
    chance, area = _unclipped(law, hour, price)
    chance = 1.0 if price >= law.cap else chance
    return chance, price * chance - (area - _unclipped(law, hour, law.floor)[1])
