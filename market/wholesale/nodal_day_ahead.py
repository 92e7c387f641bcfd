"""The nodal day-ahead market: the least cost of the expected load, over all deliverable plans of the expected cars."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.conditions import Conditions
from ..flexibility.interface import Plan
from ..flexibility.offer import Offer
from ..grid.economic_dispatch import NEGLIGIBLE_MW, EconomicDispatch
from .column_generation.master import SystemProblem
from .column_generation.search import Subproblem, SystemOptimum, least_system_cost

SAME_PRICE = 1e-5
"""Prices this close, $/MWh, count as equal. Charging levels many hours' LMPs, and rounding must not rank those."""


class NodalClearing(NamedTuple):
    """The market's result, hour by hour."""

    quantity_mw: Floats
    """The load that is bought, by bus."""
    ev_mw: Floats
    """The part of it that is charging, by node."""
    price: Floats
    """The day-ahead LMP, by bus."""
    flow_mw: Floats
    slope: Floats
    """By node, the slope of its LMP in the load net of zero-cost generation, fitted over the hours, $/MWh a MW."""
    cost: float
    """Of the whole day's dispatch, $."""
    gap: float

    @staticmethod
    def of(problem: SystemProblem, found: SystemOptimum, cost: float) -> "NodalClearing":
        """The result of a market that has found the best charging."""
        expected, price = problem.conditions, found.dispatch.price
        net_load_mw = expected.load_mw.sum(axis=1) - expected.available_mw.sum(axis=1) + found.ev_mw.sum(axis=1)
        swing_mw = net_load_mw - net_load_mw.mean()
        return NodalClearing(
            quantity_mw=problem.loaded(found.ev_mw).load_mw,
            ev_mw=found.ev_mw,
            price=_levelled(price),
            flow_mw=found.dispatch.flow_mw,
            slope=np.maximum(swing_mw @ price[:, problem.buses], 0) / max(swing_mw @ swing_mw, NEGLIGIBLE_MW),
            cost=cost,
            gap=found.gap,
        )


class ExpectedFleet:
    """A node's offer, on top of the charging of the cars that stay out, which no plan moves."""

    def __init__(self, enrolled: Subproblem, unenrolled_mw: Floats) -> None:
        self._enrolled, self._unenrolled_mw = enrolled, unenrolled_mw

    def cheapest_plan(self, prices: Floats, order: Ints) -> Plan:
        return self._enrolled.cheapest_plan(prices, order)

    def load_mw(self, plan: Plan) -> Floats:
        return self._enrolled.load_mw(plan) + self._unenrolled_mw

    def wear(self, plan: Plan) -> float:
        return self._enrolled.wear(plan)

    def discharge_room_mw(self) -> Floats:
        return self._enrolled.discharge_room_mw()


class CyclicDay:
    """A day's cars that may stay overnight, as if every day were the same: tomorrow's hours count as today's."""

    def __init__(self, two_days: Offer) -> None:
        self._offer = two_days

    def cheapest_plan(self, prices: Floats, order: Ints) -> Plan:
        plan = self._offer.cheapest_plan(np.tile(prices, 2), np.column_stack([order, order + len(order)]).ravel())
        return Plan(*(kwh[:, : len(order)] + kwh[:, len(order) :] for kwh in plan))

    def load_mw(self, plan: Plan) -> Floats:
        return self._offer.load_mw(plan)

    def wear(self, plan: Plan) -> float:
        return self._offer.wear(plan)

    def discharge_room_mw(self) -> Floats:
        return np.asarray(self._offer.discharge_room_mw().reshape(2, -1).sum(axis=0))


def clear_nodal(
    grid: EconomicDispatch, expected: Conditions, buses: Ints, fleets: Sequence[Subproblem]
) -> NodalClearing:
    """Clear the market. `buses` holds the index of each fleet's bus."""
    problem = SystemProblem(grid, expected, buses, np.zeros((len(expected.load_mw), len(buses))))
    net_load_mw = expected.load_mw.sum(axis=1) - expected.available_mw.sum(axis=1)
    found = least_system_cost(problem, fleets, problem.shock + net_load_mw[:, None])
    return NodalClearing.of(problem, found, float(grid.cost(found.dispatch).sum()))


def _levelled(price: Floats) -> Floats:
    """Make a bus's prices exactly equal in the hours in which they differ only by rounding."""
    order = price.argsort(axis=0)
    rising, levelled = np.take_along_axis(price, order, axis=0), np.empty_like(price)
    starts = np.diff(rising, axis=0, prepend=-np.inf) > SAME_PRICE
    np.put_along_axis(levelled, order, np.maximum.accumulate(np.where(starts, rising, -np.inf), axis=0), axis=0)
    return levelled + 0.0
