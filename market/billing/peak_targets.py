"""The peaks that a month is worth: those at which its recent days would have cost least, with undelivered energy.

    min  Σ demand charge(E[peak]) + Σ over the days that are left of E[energy cost + shortfall cost]

A peak can be raised later, and never lowered. So while there are few days to go by, few of those left are counted.
At most one more is counted as busier than any that was seen, which matters where undelivered energy is dear.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from .account import DemandCharge
from .replay import ENERGY, RATE, replay_day

CAUTION_DAYS = 1.0
"""With n days of a kind to go by, n / (n + this) of those that are left are counted."""
_GOLDEN = (5**0.5 - 1) / 2
_TOLERANCE = 0.004
"""As a share of the greatest load."""


class SampleDay(NamedTuple):
    """A day that those to come may be like."""

    weekday: bool
    cars: Floats
    """As `replay_day` takes them."""
    inflexible_mw: Floats


class SiteTerms(NamedTuple):
    """What holds on every sample day. Arrays run over the horizon, and money is for a MW in a step."""

    limit_mw: Floats
    lots_cap_mw: Floats
    prices: Floats
    value: float
    battery: Floats


def peak_targets(peaks: Sequence[DemandCharge], days: Sequence[SampleDay], site: SiteTerms, today: int) -> Floats:
    """A target for each demand charge, MW. The first of the `days` is of today's kind, and a day has `today` steps.

    The hours of a time-of-use charge are known only for that kind of day. The targets are searched one after another.
    """
    levels_mw = np.array([peak.paid_mw for peak in peaks])
    open_ones = [place for place, peak in enumerate(peaks) if peak.steps[:today].any() and any(peak.later_days)]
    if not open_ones:
        return levels_mw
    charges, later = [peaks[place] for place in open_ones], np.array(peaks[open_ones[0]].later_days)
    kinds = np.array([day.weekday for day in days], int)
    seen = np.bincount(kinds, minlength=2)
    if not seen[1]:  # weekdays are most of a month, so weekend days stand in until there is one
        later = np.array([later.sum(), 0])
    weights = (later / (seen + CAUTION_DAYS))[kinds]
    busiest = int(np.argmax([day.cars[ENERGY].sum() * (weight > 0) for day, weight in zip(days, weights, strict=True)]))
    days, kinds = [*days, _busier(days[busiest])], np.append(kinds, kinds[busiest])
    weights = np.append(weights, min(weights[busiest], 1.0))
    always = np.array([charge.steps[:today].all() for charge in charges])
    alike = np.array([charge.steps | whole for charge, whole in zip(charges, always, strict=True)])
    applies = np.where((kinds == kinds[0])[:, None, None], alike, always[:, None])
    inflexible_mw, excess_mw = np.array([day.inflexible_mw for day in days]), np.empty((len(days), len(site.prices)))

    def month_cost(levels_mw: Floats) -> float:
        ceilings_mw = np.minimum(np.where(applies, levels_mw[:, None], np.inf).min(axis=1), site.limit_mw)
        cost, headroom_mw = 0.0, ceilings_mw - inflexible_mw
        for day, weight, headroom, excess in zip(days, weights, headroom_mw, excess_mw, strict=True):
            cost += weight * replay_day(day.cars, headroom, *site[1:], excess)
        above_mw = np.where(excess_mw > 0, ceilings_mw + excess_mw, 0.0)
        for charge, level_mw, steps in zip(charges, levels_mw, applies.swapaxes(0, 1), strict=True):
            peak_mw = _expected_highest(np.maximum((above_mw * steps).max(axis=1), level_mw), weights)
            cost += charge.tiers.cost(peak_mw) / charge.share
        return cost

    most_mw = max(float(day.inflexible_mw.max() + min(day.cars[RATE].sum(), site.lots_cap_mw.max())) for day in days)
    paid_mw = levels_mw[open_ones]
    found_mw = np.maximum(paid_mw, most_mw)

    def cost_with(place: int, level_mw: float) -> float:
        return month_cost(np.where(np.arange(len(charges)) == place, level_mw, found_mw))

    for place in np.argsort(~always, kind="stable").tolist() * min(len(charges), 2):
        found_mw[place] = _least(partial(cost_with, place), paid_mw[place], max(most_mw, paid_mw[place]))
    levels_mw[open_ones] = found_mw
    return levels_mw


def _busier(day: SampleDay) -> SampleDay:
    """The day with more cars, by two standard deviations of a Poisson count."""
    cars = day.cars.copy()
    cars[[ENERGY, RATE]] *= 1 + 2 / np.sqrt(max(cars.shape[1], 4))
    return day._replace(cars=cars)


def _expected_highest(values: Floats, weights: Floats) -> float:
    """Of as many draws as the weights add up to."""
    order, draws = values.argsort(), max(weights.sum(), 1e-9)
    return (
        float(values[order] @ np.diff((weights[order].cumsum() / draws) ** draws, prepend=0))
        if weights.any()
        else float(values.min())
    )


def _least(cost: Callable[[float], float], low: float, high: float) -> float:
    """Where a convex function is least, by golden section. Among equals it is the lowest."""
    close = _TOLERANCE * abs(high)
    if high - low <= close or cost(low) < cost(low + close):
        return low
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = cost(left), cost(right)
    while high - low > close:
        if at_left <= at_right + 1e-9:
            high, right, at_right = right, left, at_left
            at_left = cost(left := high - _GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = cost(right := low + _GOLDEN * (high - low))
    return left if at_left <= at_right else right
