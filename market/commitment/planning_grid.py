"""A convex approximation of the dispatch of committed units, for policies that plan all nodes together.

It is an economic dispatch whose blocks vary from step to step. Minimum output, must-take output, storage and DC lines
are negative load. The dearest units hold the reserve, and offer that capacity at the reserve's shortage prices. A fast
unit that is off offers its whole capacity at its average cost. Ramps and minimum up times are left out.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.case import CostBlocks
from ...scenarios.basics.conditions import Conditions, GridSeries
from ..grid.economic_dispatch import EconomicDispatch

if TYPE_CHECKING:
    from .system import PowerSystem, Requirements

PLANNING_GAP = 1e-4
"""The gap of column generation on it, as a share of the value of all load. The approximation errs by more."""


class PlanningGrid:
    """Its blocks are each unit's segments, each unit's reserve at each price, each fast unit, and the renewables."""

    def __init__(self, system: "PowerSystem") -> None:
        self._system, units, reserves = system, system.units, system.reserves
        top_cost, every = units.segment_cost.max(axis=1, initial=0.0), np.ones(len(units))
        self._dearest_first = np.argsort(-top_cost, kind="stable")
        self._reserve_limit_mw = reserves.at_minimum_mw[reserves.set_of(reserves.upward & reserves.real_time)].sum(
            axis=0
        )
        full_cost = units.running("cost", every, units.range_mw) + units.cold_start_cost / units.min_up
        blocks = (
            (system.unit_bus.repeat(units.segment_mw.shape[1]), units.segment_cost.ravel()),
            (system.unit_bus.repeat(len(reserves.prices)), (top_cost[:, None] + reserves.prices).ravel()),
            (system.unit_bus, full_cost / np.maximum(units.max_mw, 1e-9)),
            (system.group_bus, np.zeros(len(system.group_bus))),
        )
        at, linear = np.concatenate([bus for bus, _ in blocks]), np.concatenate([cost for _, cost in blocks])
        none, no_days = np.zeros(len(at)), Conditions(np.empty(0), np.empty(0))
        offers = CostBlocks(system.case.buses[at], none, none + np.inf, none, linear, none)
        series = GridSeries((), np.arange(len(at)), no_days, no_days)
        self.grid = EconomicDispatch(replace(system.case, offers=offers, series=series), system.floor, system.cap)

    def conditions(
        self, needs: "Requirements", on: Floats, startable: Floats, storage_mw: Floats, dc_mw: Floats
    ) -> Conditions:
        """The grid's conditions in some steps, given the units that are on and those that could be started."""
        system, units, reserves, order = self._system, self._system.units, self._system.reserves, self._dearest_first
        group_mw, steps = needs.available_mw @ system.in_group, len(on)
        injections = (
            (on * units.min_mw, system.unit_bus),
            (group_mw * system.must_take, system.group_bus),
            (storage_mw, system.storage_bus),
            (dc_mw, system.dc_to),
            (-dc_mw, system.dc_from),
        )
        required_mw, limit_mw = needs.reserve_mw @ (reserves.upward & reserves.real_time), on * self._reserve_limit_mw
        held_mw = np.empty(on.shape)
        held_mw[:, order] = np.diff(np.minimum(limit_mw[:, order].cumsum(axis=1), required_mw[:, None]), prepend=0.0)
        blocks_mw = (
            units.filled_mw(on, on * units.range_mw - held_mw).reshape(steps, -1),
            (held_mw / len(reserves.prices)).repeat(len(reserves.prices), axis=1),
            startable * units.max_mw,
            group_mw * ~system.must_take,
        )
        return Conditions(needs.load_mw - sum(system.by_bus(*one) for one in injections), np.hstack(blocks_mw))
