"""What a site has seen on its recent days: the stays at its plugs, and the load that no policy moves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.cars import Cars, stated_once
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.timeline import ONE_DAY
from ..billing.account import BillingCalendar
from ..forecasts.drivers import DriverModel, Stays
from .delivery import Delivery

KEPT_DAYS = 28
EARLY_QUANTILE = 0.1
"""A car that gains nothing by waiting is planned to be full by this quantile of its departure."""
_RECENT_LOAD_DAYS = 14
PERSISTENCE_HOURS = 1.5
"""With no earlier day to go by, the arrivals of so many hours are expected once more."""
_MOST_STAYS = 5000
"""A large lot keeps fewer days, but always one."""


class DayOfCars(NamedTuple):
    """One day's cars as the site takes them to have been. Times are hours from that day's midnight."""

    arrival: Floats
    departure: Floats
    early_departure: Floats
    """The time by which the car would be planned to be full."""
    kwh: Floats
    rate_kw: Floats


class LotHistory:
    """The stays of a lot's enrolled cars. It holds only what the lot's foresight lets it see."""

    def __init__(
        self,
        cars: Cars,
        enrolled: Bools,
        steps: Steps,
        calendar: BillingCalendar,
        shortfall_cost: float,
        foresight: Literal["full", "parked", "stated"],
        carried: dict[str, Any] | None,
    ) -> None:
        self._foresight, self._steps, self._members = foresight, steps, enrolled & ~cars.turned_away
        self.learns_energy = foresight == "stated"
        """Otherwise it knows what each car needs."""
        slots = np.concatenate([calendar.tariff.slots_by_step(*day, steps.per_hour) for day in calendar.days])
        self._rates, self._shortfall_cost = calendar.tariff.first_rates(slots).mean(axis=1), shortfall_cost
        self._date = calendar.days[0].date
        self.has_tomorrow = calendar.last is None or bool(self._date < calendar.last)
        self._cars = cars if foresight == "stated" else as_stated(cars, truly=foresight == "full")
        self._past = Stays(*np.array(carried["stays"] if carried else [[]] * len(Stays._fields), float))
        self.days: int = carried["days"] if carried else 0
        """How many whole days it has."""
        self._now, self._stays, self.model = 0.0, self._past, DriverModel(self._past.take(np.arange(0)), 0.0)
        self._fitted_at, self._prior = 0, self.model
        self._of_day: dict[int, DayOfCars] = {}

    def observe(self, true: Delivery, now: int) -> None:
        """Take in what has happened before a step. The model is fitted anew when its evidence has grown by a tenth."""
        self._now, self._true = self._steps.total(now), true
        if now == 0 or (self._foresight != "full" and self._events() - self._fitted_at > self.model.evidence / 10):
            self._stays, self._of_day, self._fitted_at = self._seen(), {}, self._events()
            self.model = DriverModel(self._stays, self._now)

    def early_departure(self, stays: Stays, since: Floats, days_ago: int = 0) -> Floats:
        """The time by which to fill cars that are there at the times `since`.

        Waiting for a cheaper rate is a newsvendor's choice: it may risk a share of saving / (shortfall cost − rate).
        """
        rates, median = self._rates, self.model.departure(stays, since, 0.5)
        first, last = (self._steps.count(hours + 24 * days_ago) for hours in (since, median))
        steps, first = np.arange(len(rates)), np.clip(first, 0, len(rates) - 1).astype(int)
        cheapest = np.where((steps >= first[:, None]) & (steps < last[:, None]), rates, rates[first, None]).min(axis=1)
        risk = (rates[first] - cheapest) / np.maximum(self._shortfall_cost - cheapest, 1e-9)
        return self.model.departure(stays, since, np.where(risk > 0, np.clip(risk, 0.001, 0.5), EARLY_QUANTILE))

    def day(self, days_ago: int) -> DayOfCars:
        """The cars of an earlier day, with estimates for what was not seen."""
        if days_ago not in self._of_day:
            self._of_day[days_ago] = self._completed(self._stays, days_ago)
        return self._of_day[days_ago]

    def today(self) -> DayOfCars:
        """The same for today's cars so far, followed by those that are expected."""
        so_far, coming = self._completed(self._seen(), 0), self.expected(0)
        if self._foresight == "full":
            return so_far
        if coming is None:
            coming = DayOfCars(*np.array(so_far) + PERSISTENCE_HOURS * np.array([[1], [1], [1], [0], [0]]))
        return DayOfCars(
            *(np.append(one, other[coming.arrival > self._now]) for one, other in zip(so_far, coming, strict=True))
        )

    def expected(self, days_ahead: int) -> DayOfCars | None:
        """The cars of the latest day of the same kind, weekday or weekend, if there has been one."""
        kind = np.is_busday(self._date + days_ahead * ONE_DAY)
        return next((self.day(ago) for ago in range(1, self.days + 1) if self.is_weekday(ago) == kind), None)

    def is_weekday(self, days_ago: int) -> bool:
        """Whether an earlier day was one."""
        return bool(np.is_busday(self._date - days_ago * ONE_DAY))

    def carry_over(self, true: Delivery) -> dict[str, Any]:
        """The stays that have ended, as plain data with tomorrow's times."""
        self._now, self._true, midnight = float(self._steps.day_hours), true, self._steps.day_hours
        stays = self._seen()
        stays = stays.take(stays.departure <= midnight)
        ago = np.maximum(np.ceil(-stays.arrival / 24), 0).astype(int)
        days = int(
            np.clip(np.count_nonzero(np.bincount(ago, minlength=KEPT_DAYS).cumsum() <= _MOST_STAYS), 1, KEPT_DAYS)
        )
        times = {name: getattr(stays, name) - midnight for name in ("arrival", "departure", "stated_departure")}
        return {"stays": np.array(stays._replace(**times).take(ago < days)).tolist(), "days": min(days, self.days + 1)}

    def _events(self) -> int:
        """How many of today's cars have left, and how many have filled up."""
        there = self._members & (self._cars.arrival <= self._now)
        return int(
            np.count_nonzero(there & (self._cars.departure <= self._now))
            + np.count_nonzero(there & self._true.seen_full)
        )

    def _seen(self) -> Stays:
        cars, true, now = self._cars, self._true, self._now
        known_until = np.inf if self._foresight == "full" else now
        kwh, complete = cars.asked_kwh, np.ones(len(cars))
        if self.learns_energy:
            kwh, complete = true.received_kwh, true.seen_full.astype(float)
        departure = np.where(cars.departure <= known_until, cars.departure, np.nan)
        stated = cars.stated_by(np.minimum(cars.departure, known_until))
        today = Stays(cars.arrival, departure, kwh, complete, *stated, cars.rate_kw)
        today = today.take(self._members & (cars.arrival <= known_until))
        return Stays(*map(np.append, self._past, today))

    def _completed(self, stays: Stays, days_ago: int) -> DayOfCars:
        stays, model = stays.take(np.floor(stays.arrival / 24) == -days_ago), self.model
        spread = (0.5 + np.arange(len(stays.arrival)) * (5**0.5 - 1) / 2) % 1  # quantiles that cover 0 to 1 evenly
        departure = np.where(np.isnan(stays.departure), model.departure(stays, self._now, spread), stays.departure)
        early = departure if self._foresight == "full" else self.early_departure(stays, stays.arrival, days_ago)
        kwh, shift = model.energy_kwh(stays), 24 * days_ago
        if not self.days:  # a fit to a few cars, none of them full, can run away upwards
            kwh = np.minimum(kwh, self._prior.energy_kwh(stays))
        return DayOfCars(stays.arrival + shift, departure + shift, early + shift, kwh, stays.rate_kw)


def as_stated(cars: Cars, *, truly: bool = False) -> Cars:
    """Cars whose drivers state their true energy, with their declared departure or `truly` with the real one."""
    departure = cars.departure if truly else cars.declared_departure
    return replace(cars, stated=stated_once(cars.arrival, departure, cars.asked_kwh))


class SiteHistory(NamedTuple):
    """All that a node remembers."""

    lots: Sequence[LotHistory]
    inflexible_mw: Sequence[Floats]
    """The load that no policy moved on each earlier day, the latest first."""
    limit_mw: Floats | float
    """Its connection's, in each step of today's horizon."""

    def highest_load_mw(self, steps: int) -> Floats | None:
        """The most of that load at each time of day, on the recent days of today's kind, or failing those on any."""
        recent, is_weekday = self.inflexible_mw[:_RECENT_LOAD_DAYS], self.lots[0].is_weekday
        alike = [mw for ago, mw in enumerate(recent, 1) if is_weekday(ago) == is_weekday(0)] or recent
        return np.max([np.resize(mw, steps) for mw in alike], axis=0) if alike else None

    @property
    def days(self) -> int:
        """How many whole days it has of everything."""
        return min([len(self.inflexible_mw), *(lot.days for lot in self.lots)])
