"""What one lot can do from this step on, under either planning model. Plans are kWh by step, starting now."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ....scenarios.basics.cars import Cars
from ....scenarios.basics.steps import Steps
from .charging_rules import least_slack_first, spread_evenly
from .cohorts import END, START, STEPS, merge_cars
from .max_flow import fill_first_and_last, fill_steps, fill_until_idle, split_by_cohort
from .pool import ROOM, cumulative_bounds, fill_chain


class Sessions(NamedTuple):
    """The cars as planning sees them at the start of step `now`, which counts from 0 as the times do."""

    arrival: Floats
    departure: Floats
    owed_kwh: Floats
    rate_kwh: Floats
    now: int

    @staticmethod
    def of(cars: Cars, owed_kwh: Floats, steps: Steps) -> "Sessions":
        """The true stays of some cars at the start of the day, in steps."""
        return Sessions(steps.time(cars.arrival), steps.time(cars.departure), owed_kwh, steps.total(cars.rate_kw), 0)

    def open_ended(self, steps: Steps) -> "Sessions":
        """Tomorrow's cars, owed only what they could not draw after the horizon.

        Plans end with the horizon, and would otherwise crowd a whole night's charging into its evening.
        """
        beyond_kwh = self.rate_kwh * np.maximum(self.departure - steps.horizon, 0) * (self.arrival >= steps.today)
        return self._replace(owed_kwh=np.maximum(self.owed_kwh - beyond_kwh, 0))


class FlowNetwork(NamedTuple):
    """A lot as arcs between nodes of its own, which count from 0. A tail of −1 is the source.

    The first arcs lead out of the lot, one into each step, and have that step as their head.
    """

    tail: Ints
    head: Ints
    most_kwh: Floats
    nodes: int


class PerVehicleLot:
    """Plans that keep to each car's window, rate and need, and to the lot's cap."""

    def __init__(self, stays: Sessions, cap_kwh: float, steps: int) -> None:
        self.stays, self.cap_kwh, self.steps = stays, cap_kwh, steps
        self._merged: tuple[Ints, Floats, Ints, Floats] | None = None

    def cheapest(self, order: Ints) -> Floats:
        """The cheapest plan when the steps, from cheapest to dearest, are `order`."""
        return self._fill(order, np.full(self.steps, self.cap_kwh))

    def extremes(self, now_first: Ints, now_last: Ints) -> Floats:
        """The cheapest plans for two orders that differ only in the place of this step."""
        jobs, cohort_kwh, _, _ = self._cohorts()
        return fill_first_and_last(jobs, cohort_kwh, now_first, now_last, np.full(self.steps, self.cap_kwh))

    def split(self, plan: Floats, order: Ints | None = None) -> Floats:
        """What each car gets in this step, such that the rest of the plan can still be delivered.

        The `order` that made the plan saves time, and may pick another of the splits that are equally safe.
        """
        if plan[0] <= 0:
            return np.zeros(len(self.stays.arrival))
        jobs, cohort_kwh, members, member_kwh = self._cohorts()
        return self._by_car(
            split_by_cohort(jobs, cohort_kwh, plan, self._now_first(order))[0] / cohort_kwh, members, member_kwh
        )

    def splits(self, plan: Floats, order: Ints | None) -> Callable[[int], Floats]:
        """What each car gets in any step of a plan that will be kept to."""
        jobs, cohort_kwh, members, member_kwh = merge_cars(*self.stays, self.steps, self.steps)
        energy = split_by_cohort(jobs, cohort_kwh, plan, self._now_first(order))
        return partial(self._in_step, energy, cohort_kwh, members, member_kwh)

    def _in_step(self, energy: Floats, cohort_kwh: Floats, members: Ints, member_kwh: Floats, step: int) -> Floats:
        return self._by_car(energy[step] / cohort_kwh, members, member_kwh)

    def room(self) -> Floats:
        """The most that each step can take."""
        jobs, cohort_kwh, _, _ = self._cohorts()
        opening, closing = (np.bincount(jobs[:, edge], cohort_kwh, self.steps + 1) for edge in (START, END))
        return np.clip(np.cumsum(opening - closing)[:-1], 0, self.cap_kwh)

    def network(self) -> FlowNetwork:
        """A node for each step, which the cap follows, and one for each cohort."""
        (jobs, cohort_kwh, _, _), step = self._cohorts(), np.arange(self.steps)
        lengths, cohort = jobs[:, END] - jobs[:, START], np.arange(len(jobs)) + self.steps
        fed = np.arange(lengths.sum()) + (jobs[:, END] - lengths.cumsum()).repeat(lengths)
        return FlowNetwork(
            tail=np.concatenate([step, np.full(len(jobs), -1), cohort.repeat(lengths)]),
            head=np.concatenate([step, cohort, fed]),
            most_kwh=np.concatenate(
                [np.full(self.steps, self.cap_kwh), cohort_kwh * jobs[:, STEPS], cohort_kwh.repeat(lengths)]
            ),
            nodes=self.steps + len(jobs),
        )

    def at_once(self) -> tuple[Floats, Floats | None]:
        """The earliest plan, as far as it bears on this step, and each car's part if all can take all they want."""
        car_kwh = least_slack_first(*self.stays, np.inf)
        if (total_kwh := car_kwh.sum()) > self.cap_kwh:
            jobs, cohort_kwh, _, _ = self._cohorts()
            return fill_until_idle(jobs, cohort_kwh, np.full(self.steps, self.cap_kwh)), None
        plan = np.zeros(self.steps)
        plan[0] = total_kwh
        return plan, car_kwh

    def evenly(self) -> tuple[Floats, Floats]:
        """The plan, and each car's part of this step, when cars charge as evenly over their stays as the cap allows."""
        even, car_kwh = spread_evenly(*self.stays, self.steps)
        if even.max() <= self.cap_kwh:
            return even, car_kwh
        # What the cap cuts off goes to the other steps, whose ceilings rise together by growing amounts.
        rise = np.maximum(even - self.cap_kwh, 0).sum() / self.steps * np.array([0, 1, 1.5, 2, 3, 4, 8, 16, 64, np.inf])
        plan = self._fill(np.arange(self.steps), *np.minimum(even + rise[:, None], self.cap_kwh))
        if plan[0] < even[0]:
            car_kwh *= plan[0] / even[0]
        elif (spare_kwh := least_slack_first(*self.stays, np.inf) - car_kwh).sum() > 0:
            car_kwh += spare_kwh * min((plan[0] - even[0]) / spare_kwh.sum(), 1)
        return plan, car_kwh if self._servable_after(car_kwh) >= plan[1:].sum() * (1 - 1e-12) else self.split(plan)

    def _servable_after(self, car_kwh: Floats) -> float:
        """The most that the later steps can deliver once the cars have had `car_kwh` in this one."""
        stays = self.stays._replace(owed_kwh=self.stays.owed_kwh - car_kwh, now=self.stays.now + 1)
        return float(PerVehicleLot(stays, self.cap_kwh, self.steps - 1).cheapest(np.arange(self.steps - 1)).sum())

    def _now_first(self, order: Ints | None) -> Ints:
        return np.arange(self.steps) if order is None else np.append(0, order[order > 0])

    def _by_car(self, shares: Floats, members: Ints, member_kwh: Floats) -> Floats:
        return np.bincount(members[:, 0], shares[members[:, 1]] * member_kwh, len(self.stays.arrival)).astype(float)

    def _fill(self, order: Ints, *ceilings: Floats) -> Floats:
        jobs, cohort_kwh, _, _ = self._cohorts()
        return fill_steps(jobs, cohort_kwh, order, *ceilings)

    def _cohorts(self) -> tuple[Ints, Floats, Ints, Floats]:
        if self._merged is None:
            self._merged = merge_cars(*self.stays, self.steps, 1)
        return self._merged


class PooledLot(NamedTuple):
    """Plans for the lot as one battery, as in the paper. The cars may be unable to take all of such a plan."""

    stays: Sessions
    cap_kwh: float
    chain: Floats
    pool_kwh: float
    """Energy that the plan still owes to cars that came before this step."""

    def cheapest(self, order: Ints) -> Floats:
        """The cheapest plan when the steps, from cheapest to dearest, are `order`."""
        return fill_chain(self.chain, self.pool_kwh, order)

    def extremes(self, now_first: Ints, now_last: Ints) -> tuple[Floats, Floats]:
        """The cheapest plans for two orders that differ only in the place of this step."""
        return fill_chain(self.chain, self.pool_kwh, now_first), fill_chain(self.chain, self.pool_kwh, now_last)

    def split(self, plan: Floats, order: Ints | None = None) -> Floats:
        """What each car gets of this step's energy, least slack first."""
        return least_slack_first(*self.stays, plan[0])

    def room(self) -> Floats:
        """The most that each step can take."""
        return self.chain[:, ROOM]

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most energy drawn by the end of each step."""
        return cumulative_bounds(self.chain, self.pool_kwh)

    def network(self) -> FlowNetwork:
        """A node for the pool in each step."""
        step, (inflow, room, carry) = np.arange(len(self.chain)), self.chain.T
        return FlowNetwork(
            tail=np.concatenate([step, np.full(len(step), -1), step[:-1]]),
            head=np.concatenate([step, step, step[1:]]),
            most_kwh=np.concatenate([room, inflow + self.pool_kwh * (step == 0), carry[:-1]]),
            nodes=len(step),
        )

    def at_once(self) -> tuple[Floats, None]:
        """The earliest plan."""
        return self.cheapest(np.arange(len(self.chain))), None

    def evenly(self) -> tuple[Floats, Floats]:
        """Even charging is a rule for single cars, so pooling does not change it."""
        return PerVehicleLot(self.stays, self.cap_kwh, len(self.chain)).evenly()


Flexibility = PerVehicleLot | PooledLot
