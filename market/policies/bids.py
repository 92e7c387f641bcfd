"""Aggregators that bid: each hands in its response curve before the step, and the market clears the curves."""

from numpy.typing import ArrayLike

from ..errors import PlanError
from ..flexibility.offer import Offer
from .base import Decision, Observation, Policy
from .checks import prices_told


class Bids(Policy):
    """A block of charging is bid at what it is expected to cost later. The cleared price is announced."""

    name = "bids"
    knows = "past"
    dry_run = False

    bias: float = 0.0

    def later_prices(self, hour: Observation) -> ArrayLike:
        return hour.da_price

    def offer(self, hour: Observation) -> Offer:
        return hour.offer.expecting(prices_told(0.0, self.later_prices(hour), hour.offer.steps) + self.bias)

    @staticmethod
    def decision(hour: Observation, offer: Offer, price: float, load_mw: float) -> Decision:
        """What follows from the price and the node's load at which its offer cleared."""
        loads_mw = offer.curve.loads_mw
        ev_mw = min(max(load_mw - hour.fixed_mw, loads_mw.item(-1)), loads_mw.item(0))
        return Decision(price, offer.drawing(ev_mw)._replace(offer=hour.offer))

    def decide(self, hour: Observation) -> Decision:
        raise PlanError("a policy that bids decides nothing by itself: the market clears its curve.")
