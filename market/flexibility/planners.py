"""How a lot models the sessions that it believes in: car by car, with or without V2G, or as one battery."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.steps import Steps
from ..site.delivery import Delivery
from .foresight import Foresight
from .interface import Flexibility, Sessions
from .one_way.lots import PerVehicleLot, PooledLot
from .one_way.pool import CARRY, INFLOW, build_chain
from .round_trip import RoundTrip
from .v2g.lots import V2GLot
from .v2g.stores import Levels


@dataclass
class Planner(ABC):
    """Gives a lot's flexibility, step after step."""

    foresight: Foresight
    cap_kwh: Floats
    """The lot's limit in each step of the horizon."""
    steps: Steps
    open_ended: bool
    """Whether tomorrow's cars may leave part of their charging until after the horizon."""

    pool_kwh = 0.0
    """What the plan owes to the cars that are there, where it keeps an account apart from theirs."""

    def __post_init__(self) -> None:
        self.room_kwh = self.cap_kwh
        """What its sessions may draw in each step of the horizon: the cap, less the charging that comes first."""

    @abstractmethod
    def flexibility(self, true: Delivery, now: int) -> Flexibility:
        """What the lot believes that it can do from this step to the end of the horizon."""

    def close_step(self, now: int, planned_kwh: float, metered_kwh: float) -> float:
        """The energy that the market settles for a step."""
        return metered_kwh

    def unplaced_kwh(self, planned_kwh: float, metered_kwh: float) -> float:
        """What the market would settle beyond what the cars draw."""
        return 0.0

    def _sessions(self, true: Delivery, now: int) -> Sessions:
        sessions = self.foresight.sessions(true, now)
        return sessions.open_ended(self.steps) if self.open_ended else sessions


class PerVehiclePlanner(Planner):
    """Each car's window, rate and need count."""

    def flexibility(self, true: Delivery, now: int) -> Flexibility:
        return PerVehicleLot(self._sessions(true, now), self.room_kwh[now:], self.steps.horizon - now)


@dataclass
class V2GPlanner(Planner):
    """The same, and a car may be discharged to its floor. None ever holds more than it is to leave with."""

    round_trip: RoundTrip
    discharge_cap_kwh: Floats

    def flexibility(self, true: Delivery, now: int) -> Flexibility:
        sessions = self._sessions(true, now)
        spare_kwh, received_kwh = self.foresight.spare_kwh(true), self.foresight.received_kwh(true)
        levels = Levels(-spare_kwh, sessions.owed_kwh, sessions.owed_kwh, -received_kwh)
        room_kwh, out_kwh = self.room_kwh[now:], self.discharge_cap_kwh[now:]
        return V2GLot(sessions, room_kwh, self.steps.horizon - now, levels, self.round_trip, out_kwh)


class RollingPoolPlanner(Planner):
    """One battery, laid out anew from the sessions in every step."""

    def flexibility(self, true: Delivery, now: int) -> Flexibility:
        sessions = self._sessions(true, now)
        chain = build_chain(*sessions, self.steps.horizon - now, self.cap_kwh.max())
        return PooledLot(sessions, self.room_kwh[now:], chain, 0.0)


@dataclass
class PaperPoolPlanner(Planner):
    """One battery, laid out once from all the cars' needs. The market settles on its plan, whatever the cars take."""

    chain: Floats
    pool_kwh: float = 0.0

    def flexibility(self, true: Delivery, now: int) -> Flexibility:
        return PooledLot(self._sessions(true, now), self.room_kwh[now:], self.chain[now:], self.pool_kwh)

    def close_step(self, now: int, planned_kwh: float, metered_kwh: float) -> float:
        left = self.pool_kwh + self.chain.item(now, INFLOW) - planned_kwh
        self.pool_kwh = max(min(left, self.chain.item(now, CARRY)), 0.0)
        return planned_kwh

    def unplaced_kwh(self, planned_kwh: float, metered_kwh: float) -> float:
        return max(planned_kwh - metered_kwh, 0.0)
