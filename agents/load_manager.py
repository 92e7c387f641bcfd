"""A node's load management: what its connection leaves to plans, and the cuts that keep every step within limits."""

from collections.abc import Sequence

import numpy as np

from ..market.flexibility.connected import offer_within
from ..market.flexibility.offer import Schedule
from ..market.forecasts.outlook import MarketDay, Outlook
from ..market.site.connection import Connection, ConnectionRoom
from ..market.site.curtailing import NOISE, cut_charging, cut_discharge
from ..market.site.history import SiteHistory
from ..scenarios.basics.arrays import Floats
from .battery import Battery
from .lot import ParkingLot

Order = tuple[float, Floats]
"""What a lot or a battery is planned to draw in a step, kWh, and each session's setpoint."""


class LoadManager:
    """Stands between a node's schedule and its lots and battery. Without limits it passes the setpoints on."""

    def __init__(
        self,
        lots: Sequence[ParkingLot],
        batteries: Sequence[Battery],
        to_mw: Floats,
        connection: Connection | None,
        market: MarketDay,
        history: SiteHistory | None,
        *,
        foreseeing: bool,
    ) -> None:
        """If it is `foreseeing`, it knows what all of today's fixed load will leave of the connection.

        With a `history`, stored energy is kept for the highest load of the recent days, in case that breaks the limit.
        """
        self._lots, self._to_mw, self._connection, self._market = lots, to_mw, connection, market
        self._members: list[ParkingLot | Battery] = [*lots, *batteries]
        self._foreseeing = foreseeing
        self._forecast: tuple[Outlook, ConnectionRoom] | None = None
        self.limited = bool(connection) or any(lot.limited for lot in lots)
        """Whether the scenario gives the node, or one of its lots, a limit in kW."""
        stores = bool(batteries) or any(lot.settings.v2g_share for lot in lots)
        simple = not stores and not any(lot.uncontrolled for lot in lots)
        self._highest_mw = (
            history.highest_load_mw(len(connection.import_mw)) if history and connection and stores else None
        )
        self._always = any(lot.always_regulated for lot in lots) or (self.limited and not simple)

    def room(self, now: int, outlook: Outlook, unenrolled_mw: Floats | None = None) -> ConnectionRoom | None:
        """This step's fixed load is metered, and the later ones' is forecast."""
        if self._connection is None:
            return None
        room = self._forecast_room(now, outlook, unenrolled_mw)
        if self._highest_mw is None:
            return room
        at_worst_mw = np.append(np.inf, (self._connection.import_mw - self._highest_mw)[now + 1 :])
        return room._replace(
            import_mw=np.where(at_worst_mw < 0, np.minimum(room.import_mw, at_worst_mw), room.import_mw)
        )

    def _forecast_room(self, now: int, outlook: Outlook, unenrolled_mw: Floats | None) -> ConnectionRoom:
        assert self._connection
        metered_mw = self._market.fixed_mw
        if unenrolled_mw is None and not self._foreseeing and metered_mw.item(now) == outlook.fixed_mw.item(now):
            if self._forecast is None or self._forecast[0] is not outlook:
                self._forecast = outlook, self._connection.room(0, outlook.fixed_mw)
            return self._forecast[1].from_step(now)
        load_mw, known_mw = outlook.fixed_mw[now:].copy(), metered_mw[now : None if self._foreseeing else now + 1]
        load_mw[: len(known_mw)] = known_mw
        return self._connection.room(now, load_mw if unenrolled_mw is None else load_mw + unenrolled_mw[now:])

    def charge(self, now: int, orders: Sequence[Order], schedule: Schedule) -> list[float]:
        """Let the lots and the battery follow their orders as far as all limits allow. Returns each one's MWh."""
        if self._always or (self.limited and not self._fits(now, orders)):
            return self._regulated(now, orders, schedule)
        return [member.charge(now, *orders[row]) * member.copies / 1000 for row, member in enumerate(self._members)]

    def _fits(self, now: int, orders: Sequence[Order]) -> bool:
        """Whether lots that only charge keep to the limits even if their cars take all that they are offered."""
        load_mw = self._market.fixed_mw.item(now)
        for row, (planned_kwh, setpoints_kwh) in enumerate(orders):
            if (kwh := max(planned_kwh, np.add.reduce(setpoints_kwh)) * (1 - NOISE)) > self._lots[
                row
            ].planner.cap_kwh.item(now):
                return False
            load_mw += kwh * self._to_mw.item(row)
        return self._connection is None or load_mw <= self._connection.import_mw.item(now)

    def _regulated(self, now: int, orders: Sequence[Order], schedule: Schedule) -> list[float]:
        """Cut what would really be drawn to the connection. The battery's charging gives way before the cars'."""
        lots, to_mw, spare_mw = len(self._lots), self._to_mw, schedule.spare_mw
        if spare_mw is not None and (room := schedule.offer.room):
            spare_mw = min(spare_mw, max(room.import_mw.item(0) - schedule.ev_mw, 0.0))
        spare_kwh = None if spare_mw is None or not lots else spare_mw / to_mw[:lots].sum()
        parts = [member.regulate(now, *order, spare_kwh) for member, order in zip(self._members, orders, strict=True)]

        def net_mw() -> float:
            return self._market.fixed_mw.item(now) + float(to_mw @ [part.drawn_kwh - part.given_kwh for part in parts])

        if self._connection:
            excess_mw = net_mw() - self._connection.import_mw.item(now)
            if excess_mw > 0 and (excess_mw := cut_charging(parts[lots:], to_mw[lots:], excess_mw)):
                cut_charging(parts[:lots], to_mw[:lots], excess_mw)
                for lot, part in zip(self._lots, parts, strict=False):
                    lot.keep_least_current(now, part)
            if any(part.efficiency for part in parts):
                cut_discharge(parts, to_mw, -net_mw() - self._connection.export_mw.item(now))
        return [
            member.draw(now, part) * member.copies / 1000 for member, part in zip(self._members, parts, strict=True)
        ]


def share_connection(now: int, lots: Sequence[ParkingLot], room: ConnectionRoom) -> None:
    """Give the cars that stay out of these lots the room in which they charge as early as the connection allows."""
    groups = [(lot.uncontrolled, lot.delivery) for lot in lots if lot.uncontrolled]
    to_mw, steps = np.array([lot.steps.rate(lot.copies / 1000) for lot in lots]), len(room.import_mw)
    for group, _ in groups:
        group.planner.room_kwh = group.planner.cap_kwh
    wanted = [group.planner.flexibility(delivery, now) for group, delivery in groups]
    earliest = offer_within(wanted, to_mw, np.zeros(steps), None, room).earliest()
    for (group, _), kwh in zip(groups, earliest.plan.charge_kwh, strict=True):
        group.planner.room_kwh = np.append(np.zeros(now), kwh)
        group.spare_kwh = max(room.import_mw.item(0) - earliest.ev_mw, 0.0) / to_mw.sum()
