"""A lot that corrects what its drivers state by what earlier drivers did."""

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ..forecasts.drivers import Stays
from ..site.counts import ROUNDING_KWH
from ..site.history import LotHistory
from .foresight import StatedForesight, TrueCars
from .interface import Sessions
from .one_way.charging_rules import least_laxity_first


class LearningForesight(StatedForesight):
    """It plans for each car's median energy, by an early quantile of its departure. A car starts as it plugs in.

    It expects the cars of the latest day of the same kind, once its history has one. They too are planned by their
    early departures, so a battery is filled in time for them.
    """

    def __init__(
        self, cars: Cars, expected: Cars, margin_hours: float, steps: Steps, least_kw: float, history: LotHistory
    ) -> None:
        super().__init__(cars, expected, margin_hours, steps, True, least_kw)
        self._history = history
        self._uncut: Sessions
        """The latest parked cars, with all that they are believed to lack, even if they cannot get it in time."""
        self._parked_stays: tuple[Stays, Floats]
        """The same cars as the model takes them, and the hour at which each was seen."""

    def sessions(self, true: TrueCars, now: int) -> Sessions:
        if now == 0:
            self._expect_recent_days()
        return super().sessions(true, now)

    def by_car(self, setpoints_kwh: Floats) -> Floats:
        """A plan cannot rank the cars that will not be full in time. With any such, least median laxity goes first."""
        (arrival, departure, owed_kwh, rate_kwh, now), (stays, hours) = self._uncut, self._parked_stays
        if (owed_kwh > rate_kwh * (departure - arrival) + ROUNDING_KWH).any() and setpoints_kwh.min() >= 0:
            likely = np.maximum(self._steps.time(self._history.model.departure(stays, hours, 0.5)), now + 1)
            total_kwh = float(setpoints_kwh[: len(arrival)].sum())
            setpoints_kwh = least_laxity_first(arrival, likely, owed_kwh, rate_kwh, now, total_kwh)
        return super().by_car(setpoints_kwh)

    def _expect_recent_days(self) -> None:
        steps, given = self._steps, self._expected
        days, spare_kwh = [], []
        for ahead in range(1 + (steps.horizon > steps.today)):
            rows = (given.arrival >= steps.today) == ahead
            if (cars := self._history.expected(ahead)) is None or (ahead and not self._history.has_tomorrow):
                days.append([column[rows] for column in given[:4]])
                spare_kwh.append(self._expected_spare_kwh[rows])
            else:
                times = (steps.time(hours + ahead * steps.day_hours) for hours in (cars.arrival, cars.early_departure))
                days.append([*times, cars.kwh, steps.total(cars.rate_kw)])
                spare_kwh.append(np.full(len(cars.kwh), np.nan))  # no plan counts on their discharge
        arrival, departure, kwh, rate_kwh = np.hstack(days)
        self._expected = Sessions(arrival, departure, kwh, rate_kwh, 0)
        self._expected_spare_kwh = np.concatenate(spare_kwh)

    def _believed(self, true: TrueCars, now: int) -> tuple[Floats, Floats]:
        (departure, owed_kwh), cars, rows = super()._believed(true, now), self._cars, self._parked
        hours, drawn_kwh = np.maximum(cars.arrival, self._steps.total(now)), true.received_kwh
        stays = Stays(
            cars.arrival, hours + np.nan, drawn_kwh, true.seen_full.astype(float), *cars.stated_by(hours), cars.rate_kw
        )
        stays, model = stays.take(rows), self._history.model
        left_kwh = model.energy_kwh(stays) - stays.kwh
        departure[rows] = self._steps.time(self._history.early_departure(stays, hours[rows]))
        if self._history.learns_energy:
            owed_kwh[rows] = np.where(left_kwh > 0, np.maximum(left_kwh, self._least_kwh), owed_kwh[rows])
        arrival = np.maximum(true.arrival[rows], now)
        self._uncut = Sessions(arrival, np.maximum(departure[rows], now + 1), owed_kwh[rows], true.rate_kwh[rows], now)
        self._parked_stays = stays, hours[rows]
        return departure, owed_kwh
