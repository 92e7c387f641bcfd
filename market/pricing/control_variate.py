"""A zero-mean control variate for a day's cost. It follows the cost closely, and is stored as the column `luck`.

Before a step's price r is drawn, we approximate what each r would cost: the exposure to r at the load that the policy
would pick, plus the later cost of the energy that it would put off. The step's variate is that approximation at the
drawn r, less its exact mean. Since the approximation is fixed before the draw, the variate has mean zero however poor
it is. A poor one only removes less variance.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import resampled
from ..compiled import kernel
from ..forecasts.outlook import MarketDay
from ..forecasts.price_distribution import CAP, FLOOR, MEAN, partial_moments
from .daily_curves import DailyCurves

_CROWDING = 1 / 3
"""Spikes push charging into the steps that a plan leaves free. Energy that is put off is taken to pay, beyond its
step's day-ahead price, this share of the later steps' expected premium, spread over those free steps."""
_ANY_PRICE = 1e7


class ApproximateResponse(NamedTuple):
    """Roughly how a policy's load follows the price. By default, as the aggregator's would."""

    weighs_band: bool = False
    """It takes a later step to cost the middle of its band, not its day-ahead price."""
    covers_cost: bool = False
    """It reaches only those loads whose announced price covers the wholesale cost."""
    bills_cost: bool = False
    """It never announces more than that cost, so it takes the greatest such load."""


def control_variate_of_loads(distribution: Floats, market: MarketDay, ev_mw: Floats) -> float:
    """The variate of a day on which each load was settled before its step's price was known, $."""
    today = len(ev_mw)
    exposure_mw = market.fixed_mw + ev_mw - market.outlook.da_mw[:today]
    return float(exposure_mw @ (market.rt_price[:today] - distribution[market.outlook.clock[:today], MEAN])) * (
        24 / today
    )


def control_variate_of_curves(
    distribution: Floats, market: MarketDay, curves: DailyCurves, response: ApproximateResponse
) -> float:
    """The variate of a day on which loads followed the prices, $.

    There is a curve for each price, known before it was drawn. Its `steps` count prices too.
    """
    outlook, count = market.outlook, len(curves.sizes)
    series = outlook.expected_price, market.rt_price, outlook.da_price, outlook.da_mw
    expected_price, rt_price, da_price, da_mw = (values[:: outlook.held].copy() for values in series)
    clock = outlook.clock[:: outlook.held]
    lean = (expected_price - da_price) * response.weighs_band + _ANY_PRICE * response.bills_cost
    premium = (distribution[:, MEAN] - da_price[: count : count // 24])[clock] * _CROWDING
    position = rt_price, resampled(market.fixed_mw, count), da_price, da_mw
    later_premium, edges = premium.sum() - premium.cumsum(), np.empty((curves.sizes.max() + 1, 6))
    return _day_control_variate(
        distribution[clock], *position, *curves, lean, later_premium, response.covers_cost, edges
    ) * (24 / count)


_EXPOSURE, _RISE, _VALUE, _LATER, _INCOME, _COVERED = range(6)
"""The columns of a step's edges, by rising load: the exposure at the edge's top and how far it rises; what the policy
takes that energy to cost later, and what it is likely to; what consumers pay there beyond the day-ahead bill, and the
price at which that just covers the exposure."""


@kernel
def _day_control_variate(
    distribution: Floats,
    rt_price: Floats,
    fixed_mw: Floats,
    da_price: Floats,
    da_mw: Floats,
    sizes: Ints,
    prices: Floats,
    steps: Ints,
    loads_mw: Floats,
    lean: Floats,
    later_premium: Floats,
    covers_cost: bool,
    edges: Floats,
) -> float:
    """`edges` is room to work in. These kernels keep to scalars, which compile several times faster than arrays."""
    variate, first = 0.0, 0
    for now in range(len(sizes)):
        size, count, idle = sizes[now], 0, fixed_mw[now] - da_mw[now]
        low = idle + loads_mw[first + now + size]
        variate += low * (rt_price[now] - distribution[now, MEAN])
        balanced = -0.01 * da_mw[now]  # a slight surplus covers the cost in any large spike, so a load may stop there
        for stair in range(size - 1, -1, -1):
            price, high = prices[first + stair], idle + loads_mw[first + now + stair]
            while low < high:
                top = balanced if covers_cost and low < balanced < high else high
                income = price * (top + da_mw[now]) - da_price[now] * da_mw[now] if covers_cost else np.inf
                edges[count, _EXPOSURE], edges[count, _RISE] = top, top - low
                edges[count, _VALUE] = price + lean[now + steps[first + stair]]
                edges[count, _LATER] = price + later_premium[now] / (size - stair)
                edges[count, _INCOME], edges[count, _COVERED] = income, income / top
                count, low = count + 1, top
        variate += _step_control_variate(distribution[now], rt_price[now], edges[:count])
        first += size
    return float(variate)


@kernel
def _step_control_variate(hour: Floats, rt_price: float, edges: Floats) -> float:
    """The variate of the load above the least. The cost is linear between the prices at which the choice changes."""
    variate, low, chance_below, mean_below = 0.0, -np.inf, 0.0, 0.0
    while low < hour[CAP]:
        start, high = low if low > hour[FLOOR] else hour[FLOOR], hour[CAP]
        for edge in range(len(edges)):
            high = edges[edge, _VALUE] if start < edges[edge, _VALUE] < high else high
            high = edges[edge, _COVERED] if start < edges[edge, _COVERED] < high else high
        rise, later_cost = _chosen(edges, (start + high) / 2)
        chance, mean = (1.0, hour[MEAN]) if high == hour[CAP] else partial_moments(hour, high)
        variate -= rise * (mean - mean_below) - later_cost * (chance - chance_below)
        if low < rt_price <= high:
            variate += rise * rt_price - later_cost
        low, chance_below, mean_below = high, chance, mean
    return variate


@kernel
def _chosen(edges: Floats, rt_price: float) -> tuple[float, float]:
    """The load above the least that the policy is taken to pick at a price, and what it would have cost later."""
    best = gain = rise = later_cost = chosen_rise = chosen_cost = 0.0
    for edge in range(len(edges)):
        gain += edges[edge, _RISE] * (edges[edge, _VALUE] - rt_price)
        rise, later_cost = rise + edges[edge, _RISE], later_cost + edges[edge, _RISE] * edges[edge, _LATER]
        if gain > best and rt_price * edges[edge, _EXPOSURE] <= edges[edge, _INCOME]:
            best, chosen_rise, chosen_cost = gain, rise, later_cost
    return chosen_rise, chosen_cost
