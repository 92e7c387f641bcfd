"""Keep to one plan through many short steps, where nothing can be learnt that would change it."""

from collections.abc import Callable

from ...scenarios.basics.arrays import Floats
from ..flexibility.offer import Schedule
from ..flexibility.one_way.lots import PerVehicleLot
from .base import Observation


class FixedSchedule:
    """A schedule with every car's part of every step."""

    def __init__(self, schedule: Schedule, now: int) -> None:
        offer, self._lot_kwh, self._since = schedule.offer, schedule.lot_kwh, now
        given_kwh = 0.0 if schedule.given_kwh is None else schedule.given_kwh
        self._ev_mw = offer.to_mw.dot(schedule.lot_kwh - given_kwh).tolist()
        self._splits: list[Callable[[int], Floats]] = [
            offer.splits(schedule, row, schedule.order) or lot.splits(schedule.lot_kwh[row], schedule.order)
            for row, lot in enumerate(offer.lots)
            if isinstance(lot, PerVehicleLot)
        ]

    @staticmethod
    def suits(hour: Observation) -> bool:
        """Whether steps are short, and the node's lots plan car by car and know all their cars."""
        return hour.cars_known and hour.step_minutes < 60

    def at(self, hour: Observation) -> Schedule:
        """What is left of it."""
        step = hour.now - self._since
        return Schedule(hour.offer, self._ev_mw[step], self._lot_kwh[:, step:], [one(step) for one in self._splits])
