"""The exact distribution of a day's drawn real-time prices at one bus.

Each hour's price is Cauchy with some chance and normal otherwise, and is then clipped. Hours are independent.
"""

import math

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.settings.schema import Prices
from ..compiled import kernel

CHANCE, SPIKE_CENTRE, SPIKE_SCALE, NOISE_CENTRE, NOISE_SD, FLOOR, CAP, MEAN = range(8)
"""The columns of a price distribution, which has one row an hour."""


def price_distribution(prices: Prices, da_price: Floats) -> Floats | None:
    """The distribution of the prices that are drawn around 24 day-ahead prices; None if a plug-in draws them."""
    if prices.process:
        return None
    distribution, size = np.zeros((24, 8)), np.abs(da_price)
    distribution[:, CHANCE], distribution[:, FLOOR], distribution[:, CAP] = (
        prices.spike_probability,
        prices.floor,
        prices.cap,
    )
    distribution[:, SPIKE_CENTRE], distribution[:, SPIKE_SCALE] = (
        da_price * (1 + prices.spike_location),
        size * prices.spike_scale,
    )
    distribution[:, NOISE_CENTRE], distribution[:, NOISE_SD] = (
        da_price * (1 + prices.noise_mean),
        size * prices.noise_sd,
    )
    distribution[:, MEAN] = [partial_moments(hour, float(prices.cap))[1] for hour in distribution]
    return distribution


@kernel
def _unclipped(hour: Floats, price: float) -> tuple[float, float]:
    """The distribution function before clipping, and an antiderivative of it. A part with no spread is a point."""
    gap, scale = price - hour[SPIKE_CENTRE], hour[SPIKE_SCALE]
    spike = 0.5 + math.atan2(gap, scale) / math.pi if scale > 0 else 1.0 * (gap >= 0)
    spike_area = gap * spike - (scale * math.log(math.hypot(gap, scale)) / math.pi if scale > 0 else 0.0)
    gap, sd = price - hour[NOISE_CENTRE], hour[NOISE_SD]
    noise = math.erfc(-gap / sd / math.sqrt(2)) / 2 if sd > 0 else 1.0 * (gap >= 0)
    noise_area = gap * noise + (sd * math.exp(-((gap / sd) ** 2) / 2) / math.sqrt(2 * math.pi) if sd > 0 else 0.0)
    chance = hour[CHANCE]
    return chance * spike + (1 - chance) * noise, chance * spike_area + (1 - chance) * noise_area


@kernel
def partial_moments(hour: Floats, price: float) -> tuple[float, float]:
    """P(r ≤ price) and E[r if r ≤ price, else 0] under one hour's distribution, for a price from floor to cap."""
    chance, area = _unclipped(hour, price)
    chance = 1.0 if price >= hour[CAP] else chance
    return chance, price * chance - (area - _unclipped(hour, hour[FLOOR])[1])
