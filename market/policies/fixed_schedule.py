"""Keep to one plan through many short steps, where nothing can be learnt that would change it."""

from ..flexibility.offer import Schedule
from ..flexibility.one_way.lots import PerVehicleLot
from .base import Observation


class FixedSchedule:
    """A schedule with every car's setpoint in every step."""

    def __init__(self, schedule: Schedule, now: int) -> None:
        offer, self._plan, self._since = schedule.offer, schedule.plan, now
        self._ev_mw = offer.load_mw(self._plan).tolist()
        self._setpoints = [
            lot.all_setpoints(self._plan.of_lot(row), schedule.order)
            for row, lot in enumerate(offer.lots)
            if isinstance(lot, PerVehicleLot)
        ]

    @staticmethod
    def suits(hour: Observation) -> bool:
        """Whether steps are short, and the node's lots plan car by car, know all their cars, and deliver the plan.

        Behind a limit, the fixed load must also be the one that was planned with.
        """
        as_planned = not hour.offer.room or hour.knows == "future" or hour.fixed_mw == hour.outlook.fixed_mw[hour.now]
        return hour.cars_known and hour.step_minutes < 60 and as_planned

    def at(self, hour: Observation) -> Schedule:
        """What is left of it."""
        step = hour.now - self._since
        setpoints_kwh = [of_step(step) for of_step in self._setpoints]
        return Schedule(hour.offer, self._ev_mw[step], self._plan.from_step(step), setpoints_kwh)
