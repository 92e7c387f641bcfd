"""The day-ahead market: the paper's two-stage program [3]–[15], in its decomposed form.

In terms of a generator's final output Q = P + Δ⁺ − Δ⁻, the stages share no variable. So each hour is one program
for the schedule P and one for each scenario's Q, and the day-ahead price is the sum of their expected prices.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.progress import stage
from ..grid.dispatch import Dispatch, Dispatcher
from ..grid.network import Network
from ..grid.opf import OptimalPowerFlow
from ..optimization.program import Bounds

_TIED_PRICE = 1e-6
"""Prices that differ by less than this, in $/MWh, are equal."""


@dataclass(frozen=True, eq=False)
class TwoStageClearing:
    """The market's result. Prices are in $/MWh."""

    quantity_mw: Floats
    """E_DA, hour × bus."""
    price: Floats
    """λ_DA, hour × bus: the energy price plus the congestion price."""
    energy_price: Floats
    """Each hour's price at the reference bus."""
    congestion_price: Floats
    """Hour × bus."""
    flow_mw: Floats
    """The scheduled flows, hour × branch."""
    objective: Floats
    """Each hour's expected cost in both markets, $."""


class TwoStageMarket:
    """The market of one case for demand scenarios (scenario × hour × bus) with these probabilities."""

    def __init__(self, case: Case, demand_mw: Floats, probability: Floats) -> None:
        self.case = case
        self.demand_mw = demand_mw
        self.probability = probability
        self.clearing_price = _clearing_prices(case, demand_mw)
        """The DC OPF's prices, scenario × hour × bus, around which real-time prices are drawn."""

    def clear(self, rt_price: Floats) -> TwoStageClearing:
        """Clear against equally likely draws of real-time prices, draw × scenario × hour × bus."""
        if rt_price.shape[1:] != self.demand_mw.shape or not (rt_price.size and np.isfinite(rt_price).all()):
            raise ValueError(f"rt_price must be finite draws of shape {self.demand_mw.shape}; it is {rt_price.shape}")
        network = Network(self.case)
        first, second = _FirstStage(network, self.probability), _SecondStage(network, self.probability)
        hours = []
        with stage("Clearing the day-ahead hours", rt_price.shape[2]) as advance:
            for demand_mw, prices in zip(self.demand_mw.swapaxes(0, 1), np.moveaxis(rt_price, 2, 0), strict=True):
                hours.append((first.solve(demand_mw, prices), second.solve(demand_mw, prices)))
                advance(1)
        price = np.array([schedule.price + recourse.price for schedule, recourse in hours])
        return TwoStageClearing(
            quantity_mw=np.array([schedule.quantity_mw for schedule, _ in hours]),
            price=price,
            energy_price=price[:, network.reference],
            congestion_price=price - price[:, [network.reference]],
            flow_mw=np.array([schedule.flow_mw for schedule, _ in hours]),
            objective=np.array([schedule.cost + recourse.cost for schedule, recourse in hours]),
        )


def _clearing_prices(case: Case, demand_mw: Floats) -> Floats:
    opf = OptimalPowerFlow(case)
    price = np.empty(demand_mw.shape)
    scenarios, hours, _ = demand_mw.shape
    with stage("Solving power flows", hours * scenarios) as advance:
        for hour, scenario in np.ndindex(hours, scenarios):
            what = f"the demand of hour {hour + 1} in scenario {scenario + 1}"
            price[scenario, hour] = opf.solve(demand_mw[scenario, hour], what).price
            advance(1)
    return price


@dataclass(frozen=True, eq=False)
class _StageResult:
    """One stage's part of an hour's objective and of each bus's price."""

    cost: float
    price: Floats


@dataclass(frozen=True, eq=False)
class _FirstStageResult(_StageResult):
    quantity_mw: Floats
    flow_mw: Floats


class _FirstStage:
    """Minimise C(P) − E[λ_RT]·P over the network [3]–[5], with E_DA between the least and greatest demand [12], [13].

    Its resources are the offers, and then every bus, which injects −E_DA at no cost.
    """

    def __init__(self, network: Network, probability: Floats) -> None:
        case = network.case
        self._network, self._probability = network, probability
        self._offers = slice(len(case.offers.bus))
        self._loads = slice(len(case.offers.bus), None)
        self._none = np.zeros(len(case.buses))
        buses = np.concatenate([case.offers.bus, case.buses])
        self._at = case.index(buses)
        self._quadratic = np.concatenate([case.offers.quadratic, self._none])
        self._cheapest = Dispatcher(network, buses, self._quadratic)
        # Shunts and phase shifts are in the schedule already, and play no part in a change to it.
        changes = Network(replace(case, shunt_mw=self._none, shift_rad=0 * case.shift_rad))
        self._nearest = Dispatcher(changes, buses, np.concatenate([0 * case.offers.quadratic, self._none + 1]))

    def solve(self, demand_mw: Floats, rt_price: Floats) -> _FirstStageResult:
        offers = self._network.case.offers
        expected_price = (self._probability @ rt_price.mean(axis=0))[self._at[self._offers]]
        linear = np.concatenate([offers.linear - expected_price, self._none])
        bounds = Bounds(np.r_[offers.min_mw, -demand_mw.max(axis=0)], np.r_[offers.max_mw, -demand_mw.min(axis=0)])
        optimum = self._cheapest.solve(linear, bounds, self._none)
        injected_mw, flow_mw = self._break_tie(optimum, linear, bounds, self._probability @ demand_mw)
        output_mw = injected_mw[self._offers]
        cost = offers.cost(output_mw) - float(expected_price @ output_mw)
        return _FirstStageResult(cost, optimum.price, 0.0 - injected_mw[self._loads], flow_mw)

    def _break_tie(
        self, optimum: Dispatch, linear: Floats, bounds: Bounds, expected_mw: Floats
    ) -> tuple[Floats, Floats]:
        """The injections and flows of the optimal schedule with the least Σ (E_DA − expected demand)².

        A schedule is optimal if it differs from `optimum` only in resources whose cost is linear and equal to their
        bus's price, and in flows with no shadow price. The prices of `optimum` hold for every such schedule.
        The program is written in changes to `optimum`, so that staying there is feasible in spite of rounding.
        """
        injected_mw, flow_mw, network = optimum.output_mw, optimum.flow_mw, self._network
        tied = (self._quadratic == 0) & (np.abs(linear - optimum.price[self._at]) < _TIED_PRICE)
        if not (tied & (bounds.low < bounds.high))[self._loads].any():
            return injected_mw, flow_mw
        slack = np.abs(optimum.shadow_price) < _TIED_PRICE
        change = self._nearest.solve(
            np.concatenate([0 * linear[self._offers], 2 * (expected_mw + injected_mw[self._loads])]),
            _room(injected_mw, bounds, tied),
            self._none,
            _room(flow_mw, Bounds(network.min_flow_mw, network.max_flow_mw), slack),
        )
        return np.clip(injected_mw + change.output_mw, *bounds), flow_mw + change.flow_mw


def _room(values: Floats, bounds: Bounds, movable: Bools) -> Bounds:
    """How far each value may fall and rise."""
    return Bounds(
        np.where(movable, np.minimum(bounds.low - values, 0), 0.0),
        np.where(movable, np.maximum(bounds.high - values, 0), 0.0),
    )


class _SecondStage:
    """For each scenario and draw, minimise λ_RT·Q over the network at that scenario's demand [8]–[11].

    All offers at a bus face one price, so they act as one resource.
    """

    def __init__(self, network: Network, probability: Floats) -> None:
        offers = network.case.offers
        buses, source = np.unique(offers.bus, return_inverse=True)
        self._probability = probability
        self._at = network.case.index(buses)
        self._bounds = Bounds(*(np.bincount(source, mw).astype(np.float64) for mw in (offers.min_mw, offers.max_mw)))
        self._dispatcher = Dispatcher(network, buses, np.zeros(len(buses)))

    def solve(self, demand_mw: Floats, rt_price: Floats) -> _StageResult:
        cost, price = 0.0, np.zeros(demand_mw.shape[1])
        for scenario, weight in enumerate(self._probability / len(rt_price)):
            for offered in rt_price[:, scenario, self._at]:
                dispatch = self._dispatcher.solve(offered, self._bounds, demand_mw[scenario])
                cost += weight * (offered @ dispatch.output_mw)
                price += weight * dispatch.price
        return _StageResult(cost, price)
