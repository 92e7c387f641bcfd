"""The system's constraints, which the day-ahead commitment and the real-time dispatch share."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..grid.economic_dispatch import NEGLIGIBLE_MW
from ..grid.network_constraints import NetworkConstraints, worst_of_each_step
from ..optimization.expressions import Linear
from ..optimization.program import Program, Solution
from .reserves import ReserveConstraints
from .system import PowerSystem, Requirements
from .thermal import Output


class Balance(NamedTuple):
    """How the system was balanced, by hour or step."""

    price: Floats
    """The LMP by bus, between the floor and the cap."""
    flow_mw: Floats
    curtailed_mw: Floats
    """By renewable."""
    shed_mw: Floats
    spilt_mw: Floats
    """Thermal output and exports that found no load. Curtailed must-take output is valued alike, but is not in it."""
    reserve_mw: Floats
    reserve_short_mw: Floats
    reserve_cost: Floats
    scarcity_cost: Floats
    """The value of short reserve, shed load, spilt power and curtailed must-take output, $/h."""


class SystemBalance:
    """The network and the reserves, with renewables, DC lines and two last resorts: shedding load and spilling power.

    Pass both of `lazy` to `Program.solve`.
    """

    def __init__(self, program: Program, system: PowerSystem, output: Output, storage_mw: Linear | None = None) -> None:
        """`storage_mw` is what the storage units inject, hour × unit, if the program schedules them."""
        self._program, self._system, self._hours = program, system, (hours := output.hours)
        dc_limit_mw = np.tile([line.limit_mw for line in system.plants.dc_lines], hours)
        must_take_cost = np.tile(-system.floor * system.must_take, hours)
        self._curtailed_mw = program.variables(len(must_take_cost), cost=must_take_cost)
        self._shed_mw = program.variables(hours * len(system.load_buses), cost=system.cap)
        self._spilt_mw = program.variables(hours * len(system.spill_buses), cost=-system.floor)
        self.dc_mw = program.variables(len(dc_limit_mw), -dc_limit_mw, dc_limit_mw)

        injection_mw = self.at_buses(output.mw, system.unit_bus) - self.at_buses(self._curtailed_mw, system.group_bus)
        injection_mw += self.at_buses(self._shed_mw, system.load_buses)
        injection_mw -= self.at_buses(self._spilt_mw, system.spill_buses)
        injection_mw += self.at_buses(self.dc_mw, system.dc_to) - self.at_buses(self.dc_mw, system.dc_from)
        if storage_mw is not None:
            injection_mw += self.at_buses(storage_mw, system.storage_bus)
        self.network = NetworkConstraints(program, system.network, injection_mw, worst_of_each_step)
        self._reserves = ReserveConstraints(program, system.reserves, output, self._curtailed_mw)
        self.lazy = self.network.add_violated_limits, self._reserves.add_violated

    def at_buses(self, values: Linear, buses: Ints) -> Linear:
        """Add up hour × plant to hour × bus."""
        count = len(self._system.case.buses)
        return values.sum_by((np.arange(self._hours)[:, None] * count + buses).ravel(), self._hours * count)

    def require(self, needs: Requirements, forced_mw: Floats, flexible_mw: Floats | float = 0.0) -> None:
        """Set what is to be met.

        So that there is always a solution, each bus may spill the `forced_mw` that its plants might have to give, and
        shed the `flexible_mw` that variables might add to its load.
        """
        program, system = self._program, self._system
        self._available_mw, self._group_mw = needs.available_mw, needs.available_mw @ system.in_group
        drawn_mw = needs.load_mw + system.case.shunt_mw
        program.set_bounds(self._curtailed_mw, 0, self._group_mw.ravel())
        program.set_bounds(self._shed_mw, 0, (np.maximum(drawn_mw, 0) + flexible_mw)[:, system.load_buses].ravel())
        program.set_bounds(self._spilt_mw, 0, (np.maximum(-drawn_mw, 0) + forced_mw)[:, system.spill_buses].ravel())
        self.network.set_demand(needs.load_mw - system.by_bus(self._group_mw, system.group_bus))
        self._reserves.require(needs.reserve_mw, self._group_mw)

    def read(self, solution: Solution) -> Balance:
        """The balance of the latest solution."""
        system = self._system
        group_mw, shed_mw, spilt_mw = (
            np.where((mw := solution(one)) > NEGLIGIBLE_MW, mw, 0.0).reshape(self._hours, len(one) // self._hours)
            for one in (self._curtailed_mw, self._shed_mw, self._spilt_mw)
        )
        share = np.divide(group_mw, self._group_mw, out=np.zeros(group_mw.shape), where=self._group_mw > 0)
        (short_mw, reserve_cost), unwanted_mw = self._reserves.shortage(solution), spilt_mw.sum(axis=1)
        last_resort_cost = system.cap * shed_mw.sum(axis=1) - system.floor * (unwanted_mw + group_mw @ system.must_take)
        return Balance(
            price=self.network.lmps(solution).clip(system.floor, system.cap) + 0.0,
            flow_mw=self.network.flow_mw,
            curtailed_mw=self._available_mw * (share @ system.in_group.T),
            shed_mw=shed_mw.sum(axis=1),
            spilt_mw=unwanted_mw,
            reserve_mw=self._reserves.held_mw(solution),
            reserve_short_mw=short_mw,
            reserve_cost=reserve_cost,
            scarcity_cost=reserve_cost + last_resort_cost,
        )
