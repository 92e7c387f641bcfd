"""What a lot can do from this step on, if some of its cars may discharge."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ....scenarios.basics.steps import Steps
from ....scenarios.settings.fleet import Lot, Storage
from ..one_way.lots import PerVehicleLot, Sessions
from ..round_trip import RoundTrip
from .max_flow import fill_gates, share_gates
from .stores import IN_FROM, OUT_FROM, RATE, UNTIL, Levels, Stores


class V2GLot(PerVehicleLot):
    """What it inherits are its plans without discharge. The cap holds for what goes in, and for what comes out."""

    stationary = False
    """Whether it is a battery and no lot of cars."""

    def __init__(self, stays: Sessions, cap_kwh: float, steps: int, levels: Levels, trip: RoundTrip) -> None:
        super().__init__(stays, cap_kwh, steps)
        self.levels, self.trip = levels, trip
        self.must_discharge = bool((levels.goal < 0).any())

    @staticmethod
    def of_cars(stays: Sessions, cap_kwh: float, steps: int, spare_kwh: Floats, lot: Lot) -> "V2GLot":
        """Cars that have so much above their floors, and never hold more than they are to leave with."""
        levels = Levels(-spare_kwh, stays.owed_kwh, stays.owed_kwh)
        return V2GLot(stays, cap_kwh, steps, levels, RoundTrip(lot.efficiency**2, lot.wear_cost))

    @staticmethod
    def of_battery(storage: Storage, charge: float, steps: Steps, now: int, until: int) -> "V2GLot":
        """A battery at this state of charge, which is back at its first as the step `until` begins."""
        assert storage.wear_cost is not None
        full_kwh, rate_kwh = 1000 * storage.mwh / storage.efficiency, steps.total(1000 * storage.mw)
        levels = Levels(*full_kwh * (np.array([[0], [1], [storage.charge]]) - charge))
        stays = Sessions(np.zeros(1), np.full(1, float(until)), np.maximum(levels.goal, 0), np.full(1, rate_kwh), now)
        trip = RoundTrip(storage.efficiency**2, storage.wear_cost)
        battery = V2GLot(stays, rate_kwh, steps.horizon - now, levels, trip)
        battery.stationary = True
        return battery

    @cached_property
    def stores(self) -> Stores:
        return Stores.of(self.stays, self.levels, self.steps)

    def through(self, gates: Ints) -> Floats:
        """The cheapest plan, as kWh through each gate, when those run from the cheapest to the dearest."""
        steps = self.steps
        if gates[:steps].max() < steps and not self.must_discharge:
            return np.append(np.zeros(steps), self.cheapest(gates[steps:] - steps))
        return fill_gates(self.stores.table, gates, self.cap_kwh)

    def at_plug(self, gate_kwh: Floats) -> tuple[Floats, Floats]:
        """What a plan draws in each step, and what it gives."""
        return gate_kwh[self.steps :], gate_kwh[: self.steps] * self.trip.kept

    def splits_both(self, drawn_kwh: Floats, given_kwh: Floats, order: Ints | None) -> Callable[[int], Floats]:
        """What goes into each car in any step of a plan, or if negative what is taken out of it."""
        gate_kwh = np.append(given_kwh / self.trip.kept, drawn_kwh)
        moved = share_gates(self.stores.table, gate_kwh, self._now_first(order))
        return partial(self._moved_by_car, moved)

    def _moved_by_car(self, moved: Floats, step: int) -> Floats:
        return self.stores.by_car(moved[step], len(self.stays.arrival))

    def rooms(self) -> Floats:
        """No step can take more out, and none can put more in: 2 × step."""
        table, rooms = self.stores.table, []
        for since in table[[OUT_FROM, IN_FROM]]:
            edges, rate = (np.floor(since), np.ceil(table[UNTIL])), table[RATE] * (since < table[UNTIL])
            opening, closing = (np.bincount(edge.astype(int), rate, self.steps + 1) for edge in edges)
            rooms.append(np.cumsum(opening - closing)[:-1])
        return np.asarray(np.clip(rooms, 0, self.cap_kwh))
