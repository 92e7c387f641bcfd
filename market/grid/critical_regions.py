"""Dispatch by the critical regions of a parametric QP, for a grid whose every generator has a rising marginal cost.

While the same generators and branches stay at their limits, prices, outputs and flows are affine in the loads. A region
is that map, with the bounds within which it meets all conditions of optimality. A few regions cover a whole study.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel
from .dispatch import Dispatch
from .network import Network
from .resources import Resources

_MOST_ENTRIES = 200_000
"""The size of a map beyond which a solver does as well."""
_MOST_REGIONS = 128
_BINDING_PRICE = 1e-6
_ROUNDING = 1e-7


class CriticalRegion(NamedTuple):
    """slope @ loads + level holds prices, the outputs that they call for, flows and shadow prices, in that order."""

    slope: Floats
    level: Floats
    low: Floats
    high: Floats


class CriticalRegions:
    """The regions that have been met so far. What they give does not depend on the order in which they were met."""

    def __init__(self, network: Network, resources: Resources) -> None:
        self._network, self._resources = network, resources
        self._factors = network.ptdf(np.arange(len(network.case.from_bus)))
        self._met: list[CriticalRegion] = []
        self._stacked = CriticalRegion(np.empty((0, _rows(resources), len(network.case.buses))), *np.empty((3, 0, 0)))

    @staticmethod
    def suit(resources: Resources) -> bool:
        """Whether this method applies to a grid."""
        case, offers = resources.case, resources.case.offers
        smooth = bool(((offers.quadratic > 0) | (offers.min_mw == offers.max_mw)).all())
        return smooth and case.series is None and _rows(resources) * len(case.buses) <= _MOST_ENTRIES

    def locate(self, load_mw: Floats) -> tuple[Ints, Floats]:
        """For loads of step × bus: each step's region, or −1 if none holds it, and the values of its map."""
        which, values = np.empty(len(load_mw), np.int64), np.empty((len(load_mw), self._stacked.slope.shape[1]))
        _locate(*self._stacked, load_mw, which, values)
        return which, values

    def price_slopes(self, which: Ints, buses: Ints) -> Floats:
        """The rise of the price at each of these buses for a MW more at each, step × bus × bus."""
        return self._stacked.slope[which[:, None, None], buses[:, None], buses]

    def learn(self, dispatch: Dispatch, load_mw: Floats) -> None:
        """Keep the region of a solver's dispatch, if it has one: not where load is shed, or prices are undetermined."""
        try:
            region = self._region(dispatch)
        except np.linalg.LinAlgError:
            return
        values = region.slope @ load_mw + region.level
        if ((region.low <= values) & (values <= region.high)).all():
            self._met = [*self._met[-_MOST_REGIONS:], region]
            self._stacked = CriticalRegion(*map(np.array, zip(*self._met, strict=True)))

    def _region(self, dispatch: Dispatch) -> CriticalRegion:
        """Solve balance and the binding flows for their multipliers μ, with λ = rowsᵀ μ and P = (λ − c) / 2q."""
        network, resources, factors = self._network, self._resources, self._factors
        case, offers, at = network.case, network.case.offers, resources.at[: resources.blocks]
        movable, buses = offers.min_mw < offers.max_mw, len(case.buses)
        mw_per_price = np.divide(0.5, offers.quadratic, out=np.zeros(len(at)), where=movable)
        called_mw = (dispatch.price[at] - offers.linear) * mw_per_price
        full, idle = movable & (called_mw >= offers.max_mw), movable & (called_mw <= offers.min_mw)
        free = movable & ~full & ~idle
        side = np.sign(dispatch.shadow_price) * (np.abs(dispatch.shadow_price) > _BINDING_PRICE)
        binding = np.flatnonzero(side)

        # Each map is a matrix that acts on the loads followed by a 1.
        def constant(values: Floats) -> Floats:
            return np.column_stack([np.zeros((len(values), buses)), values])

        drawn, gathered = np.column_stack([np.eye(buses), case.shunt_mw]), np.eye(buses)[:, at]
        idle_flow_mw = network.flow_mw(np.zeros(buses))
        limit_mw = np.where(side > 0, network.min_flow_mw, network.max_flow_mw)[binding] - idle_flow_mw[binding]
        rows = np.vstack([np.ones(buses), factors[binding]])
        unpriced = constant(np.where(free, -offers.linear * mw_per_price, np.where(full, offers.max_mw, offers.min_mw)))
        response = (free * mw_per_price)[:, None] * rows.T[at]
        stiffness = rows[:, at] @ response
        if not np.linalg.cond(stiffness) < 1e10:
            raise np.linalg.LinAlgError("the prices are undetermined")
        multipliers = np.linalg.solve(stiffness, rows @ (drawn - gathered @ unpriced) + constant(np.r_[0.0, limit_mw]))
        price = rows.T @ multipliers
        called = mw_per_price[:, None] * (price[at] - constant(offers.linear))
        flow = factors @ (gathered @ (unpriced + response @ multipliers) - drawn) + constant(idle_flow_mw)
        shadow = np.zeros_like(flow)
        shadow[binding] = side[binding, None] * multipliers[1:]

        low = np.where(full, offers.max_mw, np.where(free, offers.min_mw, -np.inf))
        high = np.where(idle, offers.min_mw, np.where(free, offers.max_mw, np.inf))
        maps, each = np.vstack([price, called, flow, shadow]), np.ones(len(flow))
        return CriticalRegion(
            slope=maps[:, :-1].copy(),
            level=maps[:, -1].copy(),
            low=np.r_[np.full(buses, resources.floor), low, network.min_flow_mw, 0 * each] - _ROUNDING,
            high=np.r_[np.full(buses, resources.cap), high, network.max_flow_mw, np.inf * each] + _ROUNDING,
        )


def _rows(resources: Resources) -> int:
    return len(resources.case.buses) + resources.blocks + 2 * len(resources.case.from_bus)


@kernel
def _locate(
    slope: Floats, level: Floats, low: Floats, high: Floats, load_mw: Floats, which: Ints, values: Floats
) -> None:
    for step in range(len(load_mw)):
        which[step] = -1
        for region in range(len(slope)):
            for row in range(slope.shape[1]):
                value = level[region, row]
                for bus in range(slope.shape[2]):
                    value += slope[region, row, bus] * load_mw[step, bus]
                if not low[region, row] <= value <= high[region, row]:
                    break
                values[step, row] = value
            else:
                which[step] = region
                break
