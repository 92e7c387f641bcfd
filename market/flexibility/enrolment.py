"""Which drivers accept a policy: those who are offered it, and whose reward is at least the least that they ask."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.steps import Steps
from ...scenarios.draws.drivers import Rewards
from ...scenarios.draws.lots import LotInputs
from ...scenarios.settings.plugins import plugin_errors
from .round_trip import RoundTrip
from .single_car import costs_alone


class PostedPrices(NamedTuple):
    """The prices of each step of the horizon, as they are told to drivers who plug in from the step `since` on."""

    since: int
    prices: Floats


class EnrolmentTerms(NamedTuple):
    """What a node's drivers are offered."""

    flat_price: float
    """What the drivers who stay out pay, $/MWh."""
    incentive: float
    """For each stay that accepts, $."""
    posted: Callable[[], Sequence[PostedPrices]]
    """Gives the prices in the order in which they are posted. It is called only where drivers weigh their reward."""

    def as_the_day_begins(self) -> "EnrolmentTerms":
        """Without the prices that are posted later, which a forecast of the day's drivers cannot know."""
        return self._replace(posted=lambda: self.posted()[:1])


def offered(lot: LotInputs, cars: Cars) -> Bools:
    """Whether each driver is offered the policy."""
    return ~(cars.offer_draw >= lot.settings.enrolment)


def who_accepts(lot: LotInputs, cars: Cars, steps: Steps, terms: EnrolmentTerms) -> Bools:
    """Whether each driver is offered the policy, and accepts it."""
    if not lot.weighs_reward or not len(cars):
        return offered(lot, cars)
    settings, (reward, bill_saving) = lot.settings, np.full((2, len(cars)), float(terms.incentive))
    round_trip, posted = RoundTrip(settings.efficiency**2, settings.wear_cost), terms.posted()
    latest = np.searchsorted([one.since for one in posted[1:]], steps.time(cars.arrival), side="right")
    for place, (_, prices) in enumerate(posted):
        costs = costs_alone(cars.take(latest == place), steps, prices, round_trip)
        reward[latest == place] += costs.on_arrival - costs.least
        bill_saving[latest == place] += terms.flat_price * costs.energy_kwh / 1000 - costs.least
    if lot.acceptance:
        return offered(lot, cars) & _by_plugin(lot, cars, reward, bill_saving)
    return np.asarray(offered(lot, cars) & (reward >= -settings.reluctance * np.log1p(-cars.reward_draw)))


def _by_plugin(lot: LotInputs, cars: Cars, reward: Floats, bill_saving: Floats) -> Bools:
    assert lot.acceptance
    origin = f"{lot.settings.behaviour}.accepts()"
    shown = Rewards(
        reward=reward,
        bill_saving=bill_saving,
        arrival=cars.arrival.copy(),
        departure=cars.departure.copy(),
        energy_kwh=cars.asked_kwh.copy(),
        model=cars.model.copy(),
        draw=cars.reward_draw.copy(),
    )
    with plugin_errors(origin):
        answers = np.asarray(lot.acceptance().accepts(shown))
    if answers.dtype != bool:
        raise InputError(
            f"{origin} must return True or False for each driver, and returned values of type {answers.dtype}. "
            "To accept with some chance, return `rewards.draw < chance`."
        )
    if answers.shape not in ((), reward.shape):
        raise InputError(f"{origin} returned {answers.size} values for {reward.size} cars. Give one a car.")
    return np.broadcast_to(answers, reward.shape)
