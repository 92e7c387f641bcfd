"""How `tariff` weighs a higher peak against undelivered energy."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..billing.account import Account, DemandCharge
from ..billing.peak_targets import SampleDay, SiteTerms, peak_targets
from ..flexibility.v2g.lots import BatteryFlexibility
from ..site.history import DayOfCars
from .base import Observation

SETTLED_DAYS = 5
"""Until a site has seen this many days of today's kind, today counts too, and the targets are renewed as it goes."""
_RENEWAL_MINUTES = 30
_FIRST_CONFIRMATIONS, _CONFIRMATIONS = 2, 4
"""A target is the least of so many estimates in a row. The highest of many noisy ones would otherwise set the peak."""


class PeakTargets:
    """One day's targets for the month's peaks. Up to its target a peak counts as paid, and beyond it in full."""

    def __init__(self, hour: Observation) -> None:
        assert hour.history and hour.shortfall_cost is not None
        self._history, self._value, self._per_hour = hour.history, hour.shortfall_cost, 60 // hour.step_minutes
        self._fixed_mw = hour.outlook.fixed_mw.copy()
        self._to_mw, lots = hour.offer.to_mw, hour.history.lots
        self._weekday = lots[0].is_weekday(0)
        self._earlier = [
            self._sample(lots[0].is_weekday(ago), [lot.day(ago) for lot in lots], hour.history.inflexible_mw[ago - 1])
            for ago in range(1, hour.history.days + 1)
        ]
        self._earlier.sort(key=lambda day: day.weekday != self._weekday)
        alike = sum(day.weekday == self._weekday for day in self._earlier)
        self._settled = alike >= SETTLED_DAYS
        self._estimates_mw: deque[Floats] = deque(maxlen=_CONFIRMATIONS if alike else _FIRST_CONFIRMATIONS)
        self._site = self._terms(hour)

    def observe(self, hour: Observation, account: Account) -> None:
        """Renew the targets if that is due."""
        self._fixed_mw[hour.now] = hour.fixed_mw
        if hour.now and (self._settled or hour.now * hour.step_minutes % _RENEWAL_MINUTES or hour.cars_known):
            return
        days, (prices, peaks) = self._earlier, account.whole_day()
        if not self._settled:
            days = [self._sample(self._weekday, [lot.today() for lot in self._history.lots], self._fixed_mw), *days]
        site = self._site._replace(prices=prices / self._per_hour)
        self._estimates_mw.append(peak_targets(peaks, days, site, account.midnight(0)))

    def applied(self, now: int, account: Account, peaks: Sequence[DemandCharge]) -> list[DemandCharge]:
        """The demand charges from this step on, with the targets in them."""
        targets_mw = np.min(self._estimates_mw, axis=0)[
            [bool(peak.steps[now:].any()) for peak in account.whole_day()[1]]
        ]
        return [
            peak._replace(
                paid_mw=max(peak.paid_mw, target_mw), tiers=peak.tiers._replace(rates=peak.tiers.rates / peak.share)
            )
            for peak, target_mw in zip(peaks, targets_mw.tolist(), strict=True)
        ]

    def _sample(self, weekday: bool, lots: Sequence[DayOfCars], inflexible_mw: Floats) -> SampleDay:
        per_hour = self._per_hour
        tables = [
            np.array(cars) * np.array([per_hour, per_hour, per_hour, to_mw, to_mw / per_hour])[:, None]
            for cars, to_mw in zip(lots, self._to_mw, strict=False)
        ]
        cars = np.hstack(tables)
        cars = np.ascontiguousarray(cars[:, cars[0].argsort(kind="stable")])
        return SampleDay(weekday, cars, np.resize(inflexible_mw, len(self._fixed_mw)))

    def _terms(self, hour: Observation) -> SiteTerms:
        offer, battery, cap_mw = hour.offer, np.array([0.0, 0.0, 1.0, 0.0]), np.zeros(hour.offer.steps)
        for lot, to_mw in zip(offer.lots, offer.to_mw, strict=True):
            if isinstance(lot, BatteryFlexibility):
                rate, capacity = lot.cap_kwh.item(0) * to_mw, (lot.levels.high - lot.levels.low).item() * to_mw
                battery = np.array([rate, capacity, lot.round_trip.efficiency, lot.round_trip.wear / self._per_hour])
            else:
                cap_mw += to_mw * lot.cap_kwh
        limit_mw = np.full(offer.steps, self._history.limit_mw)
        return SiteTerms(limit_mw, cap_mw, cap_mw, 1000 * self._value / self._per_hour, battery)
