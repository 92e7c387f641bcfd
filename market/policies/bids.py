"""Aggregators that bid: each hands in its response curve before the step, and the market clears the curves."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats
from ..errors import PlanError
from ..flexibility.offer import Offer, in_periods
from ..forecasts.option_value import option_values
from ..wholesale.demand_bids import ClearedBids
from .base import Decision, JointPolicy, Observation
from .checks import prices_told
from .pre_dispatch import PreDispatch


class Bids(JointPolicy):
    """Each block of charging is bid at what it is expected to cost later. The cleared price is announced.

    Nobody sees a step's price before bidding, so `operator.sees` makes no difference.
    """

    name = "bids"
    knows = "past"
    dry_run = False

    valuation: Literal["forecast", "day-ahead"] = "forecast"
    """What a later step is taken to cost: its expected real-time price, less the option value of waiting; or its
    day-ahead price."""
    bias: float = 0.0
    """Added to the price of every later step, $/MWh. Above 0, aggregators bid too high."""

    _pre_dispatch: PreDispatch | None = None

    def later_prices(self, hours: Sequence[Observation]) -> Sequence[ArrayLike]:
        """For each node, what its aggregator takes the later steps to cost, as in `Decision.later_prices`."""
        first = hours[0]
        if self.valuation == "day-ahead":
            return [hour.da_price for hour in hours]
        if first.system is None:
            return [_later_cost(hour, hour.outlook.expect(hour.past_rt_prices), 0.0, 0.0) for hour in hours]
        if self._pre_dispatch is None or not self._pre_dispatch.holds(first):
            self._pre_dispatch = PreDispatch(hours)
        plan = self._pre_dispatch
        if plan.under_commitment:  # a shortage lasts, so waiting does not skip it
            return list(plan.prices(first.now).T)
        return list(map(_later_cost, hours, plan.prices(first.now).T, plan.ev_mw(first.now).T, plan.slope))

    def offers(self, hours: Sequence[Observation]) -> list[Offer]:
        """Each node's offer at its later prices. Its curve is the bid."""
        later = list(self.later_prices(hours))
        if len(later) != len(hours):
            raise PlanError(f"later_prices() returned prices for {len(later)} nodes, and there are {len(hours)}.")
        return [
            hour.offer.expecting(prices_told(0.0, prices, hour.offer.steps) + self.bias)
            for hour, prices in zip(hours, later, strict=True)
        ]

    def accept(self, hours: Sequence[Observation], offers: Sequence[Offer], cleared: ClearedBids) -> list[Decision]:
        """What follows at each node from the price and the load at which its offer has cleared."""
        decisions, total_mw = [], 0.0
        for hour, offer, price, load_mw in zip(hours, offers, cleared.price, cleared.load_mw, strict=True):
            loads_mw = offer.curve.loads_mw
            ev_mw = min(max(load_mw - hour.fixed_mw, loads_mw.item(-1)), loads_mw.item(0))
            decisions.append(Decision(price, offer.drawing(ev_mw)._replace(offer=hour.offer)))
            total_mw += ev_mw
        if self._pre_dispatch:
            self._pre_dispatch.record(hours[0].now, total_mw)
        return decisions

    def decide_all(self, hours: Sequence[Observation]) -> Sequence[Decision]:
        raise PlanError("a policy that bids decides nothing by itself: the market clears its curves.")


def _later_cost(hour: Observation, expected: Floats, planned_mw: Floats | float, slope: float) -> Floats:
    """The `expected` prices, less the option value of waiting. They hold at `planned_mw`, and rise by `slope` a MW.

    Each later step takes over a block of this step's load, and is given the option value at the middle of that block.
    """
    held, prices = hour.outlook.held, expected.copy()
    outcomes = hour.outlook.price_forecast.prices[hour.now // held :]
    offer = hour.offer.without_discharge().expecting(expected)
    if outcomes.shape[2] > 1 and offer.curve.loads_mw[0] > offer.curve.loads_mw[-1]:
        outcomes, curve = outcomes.reshape(len(outcomes), -1), offer.curve
        idle = (expected - slope * planned_mw)[np.maximum(np.arange(len(outcomes)) * held - hour.now % held, 0)]
        outcomes = outcomes + (idle - outcomes.mean(axis=1))[:, None]
        middle_mw = hour.held * (curve.loads_mw[1:] + curve.loads_mw[:-1]) / 2
        values = option_values(in_periods(*offer.envelope_mw(), hour.held, held), middle_mw, outcomes, slope / held)
        prices[curve.steps] = np.maximum.accumulate(expected[curve.steps] - values)
    if hour.now % held:  # the price that cleared last stands for the rest of the steps in which it holds
        prices[: hour.held] = hour.past_rt_prices[-1]
    return prices
