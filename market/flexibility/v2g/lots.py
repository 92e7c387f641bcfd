"""The flexibility of a lot some of whose cars may discharge, and of a battery."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ..interface import Flexibility, FlowNetwork, Plan, Sessions
from ..one_way.lots import PerVehicleLot
from ..round_trip import RoundTrip
from .max_flow import fill_ports, share_ports
from .stores import IN_FROM, OUT_FROM, RATE, UNTIL, Levels, Stores


class CarNetwork(NamedTuple):
    """A network in which each car's level after each step is the flow on an arc."""

    network: FlowNetwork
    last_arc: Ints
    initial_kwh: Floats
    """For each car: the arc of its last level, and the level that it came with."""
    now_arc: Ints
    now_session: Ints
    """For each car that is plugged in now: the arc of its level after this step, and its place among the sessions."""


class V2GLot(PerVehicleLot):
    """A per-vehicle lot with V2G. Its cap limits charging and discharging separately."""

    def __init__(
        self,
        sessions: Sessions,
        cap_kwh: Floats | float,
        steps: int,
        levels: Levels,
        round_trip: RoundTrip,
        discharge_cap_kwh: Floats | None = None,
    ) -> None:
        """Without a `discharge_cap_kwh`, the one cap holds in both directions."""
        super().__init__(sessions, cap_kwh, steps)
        out_kwh = self.cap_kwh if discharge_cap_kwh is None else discharge_cap_kwh
        self._port_cap_kwh = np.concatenate([out_kwh, self.cap_kwh])
        self.levels, self.round_trip = levels, round_trip
        self.must_discharge = bool((levels.goal < 0).any())

    @cached_property
    def stores(self) -> Stores:
        return Stores.of(self.sessions, self.levels, self.steps)

    def write_cheapest(self, prices: Floats, order: Ints, plan: Plan, row: int) -> None:
        port_kwh = self.port_flows(self.round_trip.ports(prices[order], order, self.steps)[0])
        plan.charge_kwh[row] = port_kwh[self.steps :]
        plan.discharge_kwh[row] = port_kwh[: self.steps] * self.round_trip.efficiency

    def port_flows(self, ports: Ints) -> Floats:
        if ports[: self.steps].max() < self.steps and not self.must_discharge:  # no discharge pays for any recharge
            return super().port_flows(ports)
        return fill_ports(self.stores.table, ports, self._port_cap_kwh)

    def setpoints(self, plan: Plan, order: Ints | None = None) -> Floats:
        return self.all_setpoints(plan, order)(0) if plan.discharge_kwh.any() else super().setpoints(plan, order)

    def all_setpoints(self, plan: Plan, order: Ints | None) -> Callable[[int], Floats]:
        if not plan.discharge_kwh.any():
            return super().all_setpoints(plan, order)
        port_kwh = np.append(plan.discharge_kwh / self.round_trip.efficiency, plan.charge_kwh)
        return partial(self._moved_by_car, share_ports(self.stores.table, port_kwh, self._now_first(order)))

    def charge_room(self) -> Floats:
        return self._room(IN_FROM, self.cap_kwh)

    def discharge_room(self) -> Floats:
        return self._room(OUT_FROM, self._port_cap_kwh[: self.steps])

    def without_discharge(self) -> Flexibility:
        lot = PerVehicleLot(self.sessions, self.cap_kwh, self.steps)
        lot._merged = self._cohorts()
        return lot

    def network(self) -> FlowNetwork:
        return self._network(self.stores)

    def network_by_car(self) -> CarNetwork:
        """`network`, with no cars merged."""
        stores = Stores.of(self.sessions, self.levels, self.steps, merge=False)
        network, car = self._network(stores), stores.car[stores.store.argsort()]
        first, end = np.floor(stores.table[IN_FROM]).astype(int), np.ceil(stores.table[UNTIL]).astype(int)
        last_arc = len(network.tail) - (end - first).sum() + (end - first).cumsum() - 1
        initial_kwh = np.broadcast_to(self.levels.initial, len(self.sessions.arrival))[car]
        return CarNetwork(network, last_arc, initial_kwh, (last_arc - end + 1)[first == 0], car[first == 0])

    def _network(self, stores: Stores) -> FlowNetwork:
        """A node for each port, and one for each step of each store. The arc that leaves the latter is its level."""
        (out_from, in_from, until, rate, low, high, goal), steps = stores.table, self.steps
        first, end = np.floor(np.minimum(out_from, in_from)).astype(int), np.ceil(until).astype(int)
        store = np.arange(len(first)).repeat(end - first)
        step, node = np.arange(len(store)) + (end - (end - first).cumsum())[store], np.arange(len(store)) + 2 * steps
        last, port, outside = step == end[store] - 1, np.arange(steps), np.full(steps, -1)
        room_out, room_in = (
            rate[store] * np.maximum(np.minimum(until[store], step + 1) - np.maximum(since[store], step), 0)
            for since in (out_from, in_from)
        )
        highest = np.where(last, goal[store], high[store])
        return FlowNetwork(
            tail=np.concatenate([port, outside, node, step + steps, node]),
            head=np.concatenate([outside, port + steps, step, node, np.where(last, -1, node + 1)]),
            least_kwh=np.append(np.zeros(2 * steps + 2 * len(node)), low[store]),
            most_kwh=np.concatenate([self._port_cap_kwh, room_out, room_in, highest]),
        )

    def _moved_by_car(self, moved: Floats, step: int) -> Floats:
        return self.stores.by_car(moved[step], len(self.sessions.arrival))

    def _room(self, since_row: int, cap_kwh: Floats) -> Floats:
        since, until, rate = self.stores.table[[since_row, UNTIL, RATE]]
        edges = np.floor(since), np.ceil(until)
        opening, closing = (np.bincount(edge.astype(int), rate * (since < until), self.steps + 1) for edge in edges)
        return np.clip(np.cumsum(opening - closing)[:-1], 0, cap_kwh)


class BatteryFlexibility(V2GLot):
    """A stationary battery, which is a lot with one car that never leaves."""
