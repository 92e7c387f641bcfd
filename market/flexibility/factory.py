"""How a lot plans: car by car, or as one battery."""

from abc import ABC, abstractmethod

from .one_way.lots import Flexibility, PerVehicleLot, PooledLot, Sessions
from .one_way.pool import CARRY, INFLOW, build_chain


class Planning(ABC):
    """Turns the stays that a lot plans for into its limits, step after step."""

    pool_kwh = 0.0
    """What the plan owes to the cars that are there, where it keeps an account apart from theirs."""

    def __init__(self, cap_kwh: float, horizon: int) -> None:
        self._cap_kwh, self._horizon = cap_kwh, horizon

    @abstractmethod
    def limits(self, stays: Sessions) -> Flexibility:
        """What the lot can do from the stays' step to the end of the horizon."""

    def close_step(self, now: int, planned_kwh: float, drawn_kwh: float) -> float:
        """The energy that the market settles for a step."""
        return drawn_kwh


class PerVehicle(Planning):
    """Each car's window, rate and need count."""

    def limits(self, stays: Sessions) -> Flexibility:
        return PerVehicleLot(stays, self._cap_kwh, self._horizon - stays.now)


class MeasuredPool(Planning):
    """One battery, measured anew from the cars in every step."""

    def limits(self, stays: Sessions) -> Flexibility:
        chain = build_chain(*stays[:4], self._cap_kwh, stays.now, self._horizon - stays.now)
        return PooledLot(stays, self._cap_kwh, chain, 0.0)


class PaperPool(Planning):
    """One battery, laid out once from all the cars' needs. The market settles on its plan, whatever the cars take."""

    def __init__(self, cap_kwh: float, horizon: int, needs: Sessions, pool_kwh: float) -> None:
        super().__init__(cap_kwh, horizon)
        self._chain, self.pool_kwh = build_chain(*needs[:4], cap_kwh, 0, horizon), pool_kwh

    def limits(self, stays: Sessions) -> Flexibility:
        return PooledLot(stays, self._cap_kwh, self._chain[stays.now :], self.pool_kwh)

    def close_step(self, now: int, planned_kwh: float, drawn_kwh: float) -> float:
        left = self.pool_kwh + self._chain.item(now, INFLOW) - planned_kwh
        self.pool_kwh = max(min(left, self._chain.item(now, CARRY)), 0.0)
        return planned_kwh
