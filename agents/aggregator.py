"""A load node's aggregator, as a Mesa agent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from mesa import Agent, Model

from ..market.beliefs.outlook import MarketDay
from ..market.charging.offer import Offer, Schedule
from ..market.pricing.settlement import neutral_credit, wholesale_cost
from .lot import ParkingLot


class Announcement(NamedTuple):
    """What the operator tells a node for one hour."""

    price: float
    schedule: Schedule
    neutral: bool
    fallback: bool
    """Whether the real-time price stands in because no price could cover the cost."""
    audited: bool


class Statement(NamedTuple):
    """One settled hour at one node: a row of the `hours` table."""

    da_mw: float
    da_price: float
    rt_price: float
    rt_low: float
    rt_high: float
    fixed_mw: float
    ev_mw: float
    price: float
    credit: float
    wholesale_cost: float
    cars_parked: int
    cars_charging: int
    delivered_mw: float
    fallback: bool
    audited: bool


class Aggregator(Agent):  # type: ignore[misc]
    """Offers its lots' flexibility, splits each hour among them, and reconciles its day-ahead position."""

    offer: Offer
    announcement: Announcement

    def __init__(self, model: Model, node: str, market: MarketDay, lots: Sequence[ParkingLot]) -> None:
        super().__init__(model)
        self.node, self.market, self.lots = node, market, lots
        self.outlook = market.outlook
        self.past_rt_prices: tuple[float, ...] = ()
        self.statements: list[Statement] = []
        self.rt_price = self.fixed_mw = self.ev_mw = 0.0
        self._to_mw = np.array([lot.copies / 1000 for lot in lots])

    def observe(self, now: int) -> None:
        """Learn this hour's real-time price and fixed load, and tomorrow's prices if its market has cleared."""
        self.outlook = self.market.known_at(now)
        self.rt_price, self.fixed_mw = self.market.rt_price.item(now), self.market.fixed_mw.item(now)

    def cost_at(self, now: int, ev_mw: float) -> float:
        """The hour's wholesale cost at a charging load."""
        outlook = self.outlook
        return wholesale_cost(outlook.da_price.item(now), outlook.da_mw.item(now), self.rt_price, self.fixed_mw + ev_mw)

    def make_offer(self, now: int) -> None:
        """Gather what the lots can do. Day-ahead prices are the estimates of the later hours."""
        self.offer = Offer([lot.offer(now) for lot in self.lots], self._to_mw, self.outlook.da_price[now:])

    def dispatch(self, now: int) -> None:
        """Give each lot its part of the announced schedule, to share among its cars."""
        _, _, lot_kwh, car_kwh = self.announcement.schedule
        self.ev_mw = 0.0
        for row, lot in enumerate(self.lots):
            parts = self.offer.lots[row].split(lot_kwh[row]) if car_kwh is None else car_kwh[row]
            self.ev_mw += lot.charge(now, lot_kwh.item(row, 0), parts) * lot.copies / 1000

    def settle(self, now: int) -> None:
        """Reconcile what was drawn against the day-ahead purchase, at the real-time price."""
        outlook, (price, _, neutral, fallback, audited) = self.outlook, self.announcement
        cost = self.cost_at(now, self.ev_mw)
        parked, charging, drawn_kwh = 0, 0, 0.0
        for lot in self.lots:
            parked += lot.cars_parked * lot.copies
            charging += lot.cars_charging * lot.copies
            drawn_kwh += lot.drawn_kwh * lot.copies
        self.past_rt_prices += (self.rt_price,)
        self.statements.append(
            Statement(
                outlook.da_mw.item(now),
                outlook.da_price.item(now),
                self.rt_price,
                outlook.rt_low.item(now),
                outlook.rt_high.item(now),
                self.fixed_mw,
                self.ev_mw,
                price,
                neutral_credit(price, self.fixed_mw + self.ev_mw, cost) if neutral else 0.0,
                cost,
                parked,
                charging,
                drawn_kwh / 1000,
                fallback,
                audited,
            )
        )
