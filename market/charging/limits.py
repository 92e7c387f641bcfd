"""What one lot can do from this hour on, under either planning model. Plans are kWh by hour, starting now."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from .chain import ROOM, cumulative_bounds, fill_chain
from .cohorts import END, START, merge_cars
from .flow import fill_hours, first_hour_shares
from .sharing import least_slack_first, spread_evenly


class Stays(NamedTuple):
    """The cars as planning sees them at the start of hour `now`, which counts from 0 as the times do."""

    arrival: Floats
    departure: Floats
    owed_kwh: Floats
    rate_kw: Floats
    now: int


class PerVehicleLot:
    """Plans that keep to each car's window, rate and need, and to the lot's cap."""

    def __init__(self, stays: Stays, cap_kw: float, hours: int) -> None:
        self.stays, self.cap_kw, self.hours = stays, cap_kw, hours
        self._merged: tuple[Ints, Floats, Ints, Floats] | None = None

    def cheapest(self, order: Ints) -> Floats:
        """The cheapest plan when the hours, from cheapest to dearest, are `order`."""
        return self._fill(order, np.full(self.hours, self.cap_kw))

    def split(self, plan: Floats) -> Floats:
        """What each car gets in this hour, such that the rest of the plan can still be delivered."""
        if plan[0] <= 0:
            return np.zeros(len(self.stays.arrival))
        jobs, power_kw, members, member_kw = self._cohorts()
        shares = first_hour_shares(jobs, power_kw, plan)
        return np.bincount(members[:, 0], shares[members[:, 1]] * member_kw, len(self.stays.arrival)).astype(float)

    def room(self) -> Floats:
        """The most that each hour can take."""
        jobs, power_kw, _, _ = self._cohorts()
        opening, closing = (np.bincount(jobs[:, edge], power_kw, self.hours + 1) for edge in (START, END))
        return np.clip(np.cumsum(opening - closing)[:-1], 0, self.cap_kw)

    def evenly(self) -> tuple[Floats, Floats]:
        """The plan, and each car's part of this hour, when cars charge as evenly over their stays as the cap allows."""
        even, car_kwh = spread_evenly(*self.stays, self.hours)
        if even.max() <= self.cap_kw:
            return even, car_kwh
        # What the cap cuts off goes to the other hours, whose ceilings rise together in growing steps.
        rise = np.maximum(even - self.cap_kw, 0).sum() / self.hours * np.array([0, 1, 1.5, 2, 3, 4, 8, 16, 64, np.inf])
        plan = self._fill(np.arange(self.hours), *np.minimum(even + rise[:, None], self.cap_kw))
        if plan[0] < even[0]:
            car_kwh *= plan[0] / even[0]
        elif (spare_kwh := least_slack_first(*self.stays, np.inf) - car_kwh).sum() > 0:
            car_kwh += spare_kwh * min((plan[0] - even[0]) / spare_kwh.sum(), 1)
        return plan, car_kwh if self._servable_after(car_kwh) >= plan[1:].sum() * (1 - 1e-12) else self.split(plan)

    def _servable_after(self, car_kwh: Floats) -> float:
        """The most that the later hours can deliver once the cars have had `car_kwh` in this one."""
        stays = self.stays._replace(owed_kwh=self.stays.owed_kwh - car_kwh, now=self.stays.now + 1)
        return float(PerVehicleLot(stays, self.cap_kw, self.hours - 1).cheapest(np.arange(self.hours - 1)).sum())

    def _fill(self, order: Ints, *ceilings: Floats) -> Floats:
        jobs, power_kw, _, _ = self._cohorts()
        return fill_hours(jobs, power_kw, order, *ceilings)

    def _cohorts(self) -> tuple[Ints, Floats, Ints, Floats]:
        if self._merged is None:
            self._merged = merge_cars(*self.stays, self.hours)
        return self._merged


class PooledLot(NamedTuple):
    """Plans for the lot as one battery, as in the paper. The cars may be unable to take all of such a plan."""

    stays: Stays
    cap_kw: float
    chain: Floats
    pool_kwh: float
    """Energy that the plan still owes to cars that came before this hour."""

    def cheapest(self, order: Ints) -> Floats:
        """The cheapest plan when the hours, from cheapest to dearest, are `order`."""
        return fill_chain(self.chain, self.pool_kwh, order)

    def split(self, plan: Floats) -> Floats:
        """What each car gets of this hour's energy, least slack first."""
        return least_slack_first(*self.stays, plan[0])

    def room(self) -> Floats:
        """The most that each hour can take."""
        return self.chain[:, ROOM]

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most energy drawn by the end of each hour."""
        return cumulative_bounds(self.chain, self.pool_kwh)

    def evenly(self) -> tuple[Floats, Floats]:
        """Even charging is a rule for single cars, so pooling does not change it."""
        return PerVehicleLot(self.stays, self.cap_kw, len(self.chain)).evenly()


LotLimits = PerVehicleLot | PooledLot
