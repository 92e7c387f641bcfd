"""The known luck in a day's cost: a sum whose mean is exactly zero, and which follows the cost closely.

Before a step's price r is drawn, we sketch what each r would cost: the exposure to r at the load that the policy would
pick, plus the later cost of the energy that it would put off. The step's luck is the sketch at the drawn r less the
sketch's exact mean. Since the sketch is fixed before the draw, that has mean zero however poor the sketch is. A poor
one only removes less noise.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..beliefs.law import CAP, FLOOR, MEAN, up_to
from ..beliefs.outlook import MarketDay
from ..charging.staircases import Staircases
from ..compiled import kernel

_CROWDING = 1 / 3
"""Spikes push charging into the steps that a plan leaves free. Energy that is put off is taken to pay, beyond its
step's day-ahead price, this share of the later steps' expected premium, spread over those free steps."""
_ANY_PRICE = 1e7


class Sketch(NamedTuple):
    """Roughly how a policy's load follows the price. By default, as the aggregator's would."""

    weighs_band: bool = False
    """It takes a later step to cost the middle of its band, not its day-ahead price."""
    covers_cost: bool = False
    """It reaches only those loads whose announced price covers the wholesale cost."""
    bills_cost: bool = False
    """It never announces more than that cost, so it takes the greatest such load."""


def luck_of_loads(law: Floats, market: MarketDay, ev_mw: Floats) -> float:
    """The luck of a day on which each load was settled before its step's price was known, $."""
    exposure_mw = market.fixed_mw + ev_mw - market.outlook.da_mw[:24]
    return float(exposure_mw @ (market.rt_price[:24] - law[:, MEAN]))


def luck_of_curves(law: Floats, market: MarketDay, curves: Staircases, sketch: Sketch) -> float:
    """The luck of a day on which loads followed the prices, $. Each step's curve was known before its price."""
    outlook = market.outlook
    lean = (outlook.expected_price - outlook.da_price) * sketch.weighs_band + _ANY_PRICE * sketch.bills_cost
    premium = (law[:, MEAN] - outlook.da_price[:24])[outlook.clock] * _CROWDING
    position = market.rt_price, market.fixed_mw, outlook.da_price, outlook.da_mw
    return _day_luck(law, *position, *curves, lean, premium, sketch.covers_cost)


@kernel
def _day_luck(
    law: Floats,
    rt_price: Floats,
    fixed_mw: Floats,
    da_price: Floats,
    da_mw: Floats,
    sizes: Ints,
    prices: Floats,
    steps: Ints,
    loads_mw: Floats,
    lean: Floats,
    premium: Floats,
    covers_cost: bool,
) -> float:
    edges = np.empty((sizes.max() + 1, 5))
    luck, first = 0.0, 0
    for now, size in enumerate(sizes):
        exposures = loads_mw[first + now : first + now + size + 1] + (fixed_mw[now] - da_mw[now])
        balanced = -0.01 * da_mw[now]  # a slight surplus covers the cost in any large spike, so a load may stop there
        later_premium, count = premium[now + 1 :].sum(), 0
        for stair in range(size - 1, -1, -1):
            price, low, high = prices[first + stair], exposures[stair + 1], exposures[stair]
            for top in (balanced if covers_cost and low < balanced < high else low, high):
                if top > low:
                    edges[count, _EXPOSURE], edges[count, _RISE] = top, top - low
                    edges[count, _WORTH] = price + lean[now + steps[first + stair]]
                    edges[count, _LATER] = price + later_premium / (size - stair)
                    edges[count, _INCOME] = price * (top + da_mw[now]) - da_price[now] * da_mw[now]
                    count, low = count + 1, top
        luck += exposures[-1] * (rt_price[now] - law[now, MEAN])
        luck += _choice_luck(law[now], rt_price[now], edges[:count], covers_cost)
        first += size
    return float(luck)


_EXPOSURE, _RISE, _WORTH, _LATER, _INCOME = range(5)
"""The columns of a step's edges, by rising load: the exposure at the edge's top and how far it rises; what the policy
takes that energy to cost later, and what it is likely to; and what consumers pay there beyond the day-ahead bill."""


@kernel
def _choice_luck(hour: Floats, rt_price: float, edges: Floats, covers_cost: bool) -> float:
    """The luck in the load above the least. Between the prices at which the choice may change, the sketch is linear."""
    if len(edges) == 0:
        return 0.0
    bounds = np.full(2 * len(edges) + 1, hour[CAP])
    for edge in range(len(edges)):
        bounds[2 * edge] = edges[edge, _WORTH]
        if covers_cost and edges[edge, _EXPOSURE] != 0:
            bounds[2 * edge + 1] = edges[edge, _INCOME] / edges[edge, _EXPOSURE]
    luck, low, chance_below, mean_below = 0.0, -np.inf, 0.0, 0.0
    while low < hour[CAP]:
        high = hour[CAP]
        for bound in bounds:
            high = bound if low < bound < high and bound > hour[FLOOR] else high
        rise, later_cost = _chosen(edges, (max(low, hour[FLOOR]) + high) / 2, covers_cost)
        chance, mean = (1.0, hour[MEAN]) if high == hour[CAP] else up_to(hour, high)
        luck -= rise * (mean - mean_below) - later_cost * (chance - chance_below)
        if low < rt_price <= high:
            luck += rise * rt_price - later_cost
        low, chance_below, mean_below = high, chance, mean
    return luck


@kernel
def _chosen(edges: Floats, rt_price: float, covers_cost: bool) -> tuple[float, float]:
    """The load above the least that the sketched policy picks at a price, and what it would have cost later."""
    best = gain = rise = later_cost = 0.0
    chosen = 0.0, 0.0
    for edge in edges:
        gain += edge[_RISE] * (edge[_WORTH] - rt_price)
        rise, later_cost = rise + edge[_RISE], later_cost + edge[_RISE] * edge[_LATER]
        if gain > best and not (covers_cost and rt_price * edge[_EXPOSURE] > edge[_INCOME]):
            best, chosen = gain, (rise, later_cost)
    return chosen
