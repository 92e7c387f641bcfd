"""The flexibility of a lot whose cars only charge: modelled car by car, or pooled into one battery."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ..interface import Flexibility, FlowNetwork, Plan, Sessions
from .charging_rules import least_laxity_first, spread_evenly
from .cohorts import END, START, STEPS, merge_cars, share_among_cars
from .max_flow import fill_first_and_last, fill_steps, fill_until_idle, split_by_cohort
from .pool import ROOM, cumulative_bounds, fill_chain, fill_chain_twice


def rising_ceilings(even: Floats, cap: Floats) -> Floats:
    """What a cap cuts off an even plan goes to the other steps, whose ceilings rise together by growing amounts."""
    rise = np.maximum(even - cap, 0).sum() / len(cap) * np.array([0, 1, 1.5, 2, 3, 4, 8, 16, 64, np.inf])
    return np.asarray(np.minimum(even + rise[:, None], cap))


class PerVehicleLot(Flexibility):
    """Plans that keep to each car's window, rate and need, and to the lot's cap."""

    _merged: tuple[Ints, Floats, Ints, Floats] | None = None

    def cheapest_charging(self, order: Ints) -> Floats:
        return self._fill(order, self.cap_kwh)

    def extremes(self, now_first: Ints, now_last: Ints) -> Floats:
        jobs, cohort_kwh, _, _ = self._cohorts()
        return fill_first_and_last(jobs, cohort_kwh, now_first, now_last, self.cap_kwh)

    def setpoints(self, plan: Plan, order: Ints | None = None) -> Floats:
        if plan.charge_kwh.item(0) <= 0:
            return np.zeros(len(self.sessions.arrival))
        jobs, cohort_kwh, members, member_kwh = self._cohorts()
        energy = split_by_cohort(jobs, cohort_kwh, plan.charge_kwh, self._now_first(order))
        return self._by_car(energy, cohort_kwh, members, member_kwh, 0)

    def all_setpoints(self, plan: Plan, order: Ints | None) -> Callable[[int], Floats]:
        """Gives the setpoints of any step, for a plan that will be kept to."""
        jobs, cohort_kwh, members, member_kwh = merge_cars(*self.sessions, self.steps, self.steps)
        energy = split_by_cohort(jobs, cohort_kwh, plan.charge_kwh, self._now_first(order))
        return partial(self._by_car, energy, cohort_kwh, members, member_kwh)

    def charge_room(self) -> Floats:
        jobs, cohort_kwh, _, _ = self._cohorts()
        opening, closing = (np.bincount(jobs[:, edge], cohort_kwh, self.steps + 1) for edge in (START, END))
        return np.clip(np.cumsum(opening - closing)[:-1], 0, self.cap_kwh)

    def capped(self, cap_kwh: Floats) -> Flexibility:
        lot = PerVehicleLot(self.sessions, np.minimum(self.cap_kwh, cap_kwh), self.steps)
        lot._merged = self._merged
        return lot

    def charging_network(self) -> FlowNetwork:
        """A node for each step, which the cap follows, and one for each cohort."""
        (jobs, cohort_kwh, _, _), step = self._cohorts(), np.arange(self.steps)
        lengths, cohort = jobs[:, END] - jobs[:, START], np.arange(len(jobs)) + self.steps
        fed = np.arange(lengths.sum()) + (jobs[:, END] - lengths.cumsum()).repeat(lengths)
        return FlowNetwork(
            tail=np.concatenate([step, np.full(len(jobs), -1), cohort.repeat(lengths)]),
            head=np.concatenate([step, cohort, fed]),
            least_kwh=np.zeros(self.steps + len(jobs) + len(fed)),
            most_kwh=np.concatenate([self.cap_kwh, cohort_kwh * jobs[:, STEPS], cohort_kwh.repeat(lengths)]),
        )

    def at_once(self) -> tuple[Floats, Floats | None]:
        """The earliest plan, as far as it bears on this step, and each car's part if all can take all they want."""
        car_kwh = least_laxity_first(*self.sessions, np.inf)
        if (total_kwh := car_kwh.sum()) > self.cap_kwh.item(0):
            jobs, cohort_kwh, _, _ = self._cohorts()
            return fill_until_idle(jobs, cohort_kwh, self.cap_kwh), None
        plan = np.zeros(self.steps)
        plan[0] = total_kwh
        return plan, car_kwh

    def evenly(self) -> tuple[Floats, Floats]:
        if not self.cap_kwh.item(0):
            return np.zeros(self.steps), np.zeros(len(self.sessions.arrival))
        even, car_kwh = spread_evenly(*self.sessions, self.steps)
        if (plan := self._within_cap(even)) is even:
            return even, car_kwh
        if plan[0] < even[0]:
            car_kwh *= plan[0] / even[0]
        elif (spare_kwh := least_laxity_first(*self.sessions, np.inf) - car_kwh).sum() > 0:
            car_kwh += spare_kwh * min((plan[0] - even[0]) / spare_kwh.sum(), 1)
        deliverable = self._servable_after(car_kwh) >= plan[1:].sum() * (1 - 1e-12)
        return plan, car_kwh if deliverable else self.setpoints(Plan.charging(plan))

    def even_plan(self) -> Floats:
        """What `evenly` plans for each step, even if this one has no room."""
        return self._within_cap(spread_evenly(*self.sessions, self.steps)[0])

    def _within_cap(self, even: Floats) -> Floats:
        if (even <= self.cap_kwh).all():
            return even
        return self._fill(np.arange(self.steps), *rising_ceilings(even, self.cap_kwh))

    def _servable_after(self, car_kwh: Floats) -> float:
        """The most that the later steps can deliver once the cars have had `car_kwh` in this one."""
        sessions = self.sessions._replace(owed_kwh=self.sessions.owed_kwh - car_kwh, now=self.sessions.now + 1)
        later = PerVehicleLot(sessions, self.cap_kwh[1:], self.steps - 1)
        return float(later.cheapest_charging(np.arange(later.steps)).sum())

    def _now_first(self, order: Ints | None) -> Ints:
        return np.arange(self.steps) if order is None else np.append(0, order[order > 0])

    def _by_car(self, energy: Floats, cohort_kwh: Floats, members: Ints, member_kwh: Floats, step: int) -> Floats:
        return share_among_cars(energy[step], cohort_kwh, members, member_kwh, len(self.sessions.arrival))

    def _fill(self, order: Ints, *ceilings: Floats) -> Floats:
        jobs, cohort_kwh, _, _ = self._cohorts()
        return fill_steps(jobs, cohort_kwh, order, *ceilings)

    def _cohorts(self) -> tuple[Ints, Floats, Ints, Floats]:
        if self._merged is None:
            self._merged = merge_cars(*self.sessions, self.steps, 1)
        return self._merged


class PooledLot(Flexibility):
    """Plans for the lot as one battery, as in the paper. The cars may be unable to take all of such a plan."""

    def __init__(self, sessions: Sessions, cap_kwh: Floats | float, chain: Floats, pool_kwh: float) -> None:
        """`pool_kwh` is the energy that the plan still owes to cars that came before this step."""
        super().__init__(sessions, cap_kwh, len(chain))
        self.chain, self.pool_kwh = chain.copy(), pool_kwh
        np.minimum(chain[:, ROOM], self.cap_kwh, out=self.chain[:, ROOM])

    def cheapest_charging(self, order: Ints) -> Floats:
        return fill_chain(self.chain, self.pool_kwh, order)

    def extremes(self, now_first: Ints, now_last: Ints) -> Floats:
        return fill_chain_twice(self.chain, self.pool_kwh, now_first, now_last)

    def setpoints(self, plan: Plan, order: Ints | None = None) -> Floats:
        """This step's energy is shared by least laxity first."""
        load_kwh = plan.charge_kwh.item(0)
        return least_laxity_first(*self.sessions, load_kwh) if load_kwh else np.zeros(len(self.sessions.arrival))

    def charge_room(self) -> Floats:
        return self.chain[:, ROOM]

    def capped(self, cap_kwh: Floats) -> Flexibility:
        return PooledLot(self.sessions, np.minimum(self.cap_kwh, cap_kwh), self.chain, self.pool_kwh)

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most energy drawn by the end of each step."""
        return cumulative_bounds(self.chain, self.pool_kwh)

    def charging_network(self) -> FlowNetwork:
        """A node for the pool in each step."""
        step, (inflow, room, carry) = np.arange(self.steps), self.chain.T
        return FlowNetwork(
            tail=np.concatenate([step, np.full(len(step), -1), step[:-1]]),
            head=np.concatenate([step, step, step[1:]]),
            least_kwh=np.zeros(3 * len(step) - 1),
            most_kwh=np.concatenate([room, inflow + self.pool_kwh * (step == 0), carry[:-1]]),
        )

    def at_once(self) -> tuple[Floats, None]:
        return self.cheapest_charging(np.arange(self.steps)), None

    def evenly(self) -> tuple[Floats, Floats]:
        """Even charging is a rule for single cars, so pooling does not change it."""
        return PerVehicleLot(self.sessions, self.cap_kwh, self.steps).evenly()
