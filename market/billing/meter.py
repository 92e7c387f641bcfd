"""A meter that adds up a month, and the charges that follow from it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import resampled
from ...scenarios.basics.tariff import Tariff

_LONGEST_RATCHET_MONTHS = 120
_ARRAYS = ("kwh", "peaks_kw", "rolled_in_kwh")
_MATCHING_HOURS = (0, 5, 11, 17)
"""The weekday hours by which PySAM matches one month's time-of-use periods with the next month's."""


class Charges(NamedTuple):
    """The parts of a bill. `fixed` includes what it takes to reach a minimum charge."""

    energy: float
    demand: float
    fixed: float


@dataclass(frozen=True, eq=False)
class Meter:
    """A calendar month so far, with what a tariff needs to know of the months before."""

    tariff: Tariff
    month: int
    """Counted from January 1970."""
    days: int
    kwh: Floats
    """By period of the tariff's energy rates. Under net metering it is less what was exported, and may be negative."""
    peaks_kw: Floats
    """For each of its demand rates, and last for all times."""
    earlier: list[tuple[int, float, float]] = field(default_factory=list)
    """The month, highest demand and bill of the earlier months."""
    earned: float = 0.0
    """By exports that are not netted."""
    rolled_in_kwh: Floats | float = 0.0
    """By period: the surplus that earlier months rolled over into this one."""
    year_surplus_kwh: float = 0.0
    """The earlier months' exports less their imports, in all periods together, as far as the true-up will pay."""

    @staticmethod
    def new(tariff: Tariff, day: np.datetime64) -> "Meter":
        """One that has counted nothing yet, in this day's month."""
        return Meter(tariff, month_of(day), 0, np.zeros(len(tariff.energy)), np.zeros(len(tariff.demand) + 1))

    def on(self, day: np.datetime64) -> "Meter":
        """The meter as a day begins: this one, or that of a new month."""
        if month_of(day) == self.month:
            return self
        earlier = [*self.earlier[-_LONGEST_RATCHET_MONTHS:], (self.month, self.peaks_kw.item(-1), sum(self.charges()))]
        meter, month = replace(Meter.new(self.tariff, day), earlier=earlier), self.tariff.true_up_month
        if month is None or self._is_true_up:
            return meter
        if (month - 1 - self.month) % 12 < meter.month - self.month:  # the load has no day in the true-up's month
            return replace(meter, earned=self._true_up())
        rolled_kwh = np.bincount(_successors(self.tariff, self.month, meter.month), self._surplus_kwh(), len(self.kwh))
        return replace(meter, rolled_in_kwh=np.asarray(rolled_kwh, float), year_surplus_kwh=self._year_surplus_kwh())

    def after(self, day: np.datetime64, clock: Ints, load_kw: Floats) -> "Meter":
        """The meter once a day has passed. Its hours begin at `clock`, and its loads are of equal intervals."""
        meter, tariff, slots = self.on(day), self.tariff, self.tariff.slots(day, clock)

        def by_slot(kw: Floats) -> Floats:
            return resampled(kw, len(slots)) / tariff.slots_per_hour

        net_kwh, earned = by_slot(load_kw), meter.earned
        if tariff.exports != "netted" and load_kw.min() < 0:
            sold_kwh = by_slot(
                np.maximum(-(resampled(load_kw, len(clock)) if tariff.exports == "hourly" else load_kw), 0)
            )
            earned += float(sold_kwh @ tariff.sell_rates(slots))
            net_kwh = np.maximum(net_kwh + sold_kwh, 0)
        kwh = meter.kwh + np.bincount(tariff.period[slots], net_kwh, len(tariff.energy))
        per_hour, windows = len(load_kw) // len(clock), 60 // tariff.window_minutes
        demand_kw = resampled(resampled(load_kw, len(clock) * math.lcm(per_hour, windows)), len(clock) * windows)
        window_slots = slots[np.arange(len(demand_kw)) * tariff.slots_per_hour // windows]
        peaks_kw = [
            *(demand_kw.max(where=rate.slots[window_slots], initial=0) for rate in tariff.demand),
            demand_kw.max(),
        ]
        return replace(
            meter, days=meter.days + 1, kwh=kwh, peaks_kw=np.maximum(meter.peaks_kw, peaks_kw), earned=earned
        )

    @property
    def balance_kwh(self) -> Floats:
        """By period: the month's net energy, less what was rolled over into it."""
        return self.kwh - self.rolled_in_kwh

    @property
    def banked_kwh(self) -> float:
        """The surplus that would roll over if the month ended now."""
        return 0.0 if self.tariff.true_up_month is None or self._is_true_up else float(self._surplus_kwh().sum())

    @property
    def _is_true_up(self) -> bool:
        return self.month % 12 + 1 == self.tariff.true_up_month

    def _surplus_kwh(self) -> Floats:
        return np.maximum(-self.balance_kwh, 0)

    def _year_surplus_kwh(self) -> float:
        return max(self.year_surplus_kwh - float(self.kwh.sum()), 0.0)

    def _true_up(self) -> float:
        """What the year's net surplus earns, at the sell rates of the periods that hold a surplus."""
        if not (surplus_kwh := self._surplus_kwh()).any():
            return 0.0
        sell = np.average([rate.sell for rate in self.tariff.energy], weights=surplus_kwh)
        return self._year_surplus_kwh() * float(sell)

    @property
    def ratchet_kw(self) -> float:
        """The least that the month's demand counts as."""
        return max(
            (
                ratchet.share.item(self.month % 12) * peak_kw
                for ratchet in self.tariff.ratchets
                for month, peak_kw, _ in self.earlier
                if self.month - month <= ratchet.reach and ratchet.months[month % 12]
            ),
            default=0.0,
        )

    def billed_kw(self) -> Floats:
        """`peaks_kw` with the ratchet."""
        ratcheted = [*(rate.flat for rate in self.tariff.demand), True]
        return np.asarray(np.maximum(self.peaks_kw, self.ratchet_kw * np.array(ratcheted)))

    def energy_cost(self, by_period_kwh: Floats) -> float:
        """What so much energy costs in this month. Its total passes through each period's tiers, and the period pays
        its share of that. A period with a net export is credited at its first tier.
        """
        total_kwh, peak_kw = float(np.maximum(by_period_kwh, 0).sum()), self.billed_kw()[-1]
        charge = float(by_period_kwh.sum()) * self.tariff.adjustment.item(self.month % 12) - self.earned
        for kwh, (tiers, per_day, per_kw, _) in zip(by_period_kwh.tolist(), self.tariff.energy, strict=True):
            if kwh < 0:
                charge += kwh * tiers.rates.item(0)
            elif kwh:
                tops = tiers.tops * (self.days if per_day else 1) * (max(peak_kw, 1e-300) if per_kw else 1)
                charge += kwh / total_kwh * tiers._replace(tops=tops).cost(total_kwh)
        return charge

    def charges(self) -> Charges:
        """The bill if the month ended now. Monthly charges count in full from its first day."""
        if not self.days:
            return Charges(0.0, 0.0, 0.0)
        tariff = self.tariff
        energy = self.energy_cost(self.kwh if tariff.true_up_month is None else np.maximum(self.balance_kwh, 0))
        demand = sum(
            rate.tiers.cost(kw) * (self.days if rate.per_day else 1)
            for rate, kw in zip(tariff.demand, self.billed_kw().tolist(), strict=False)
            if rate.slots.reshape(12, -1)[self.month % 12].any()
        )
        fixed = tariff.fixed_a_month + tariff.fixed_a_day * self.days
        least = max(tariff.least_a_month, tariff.least_a_day * self.days)
        this_year = [bill for month, _, bill in self.earlier if month // 12 == self.month // 12]
        if len(this_year) == 11 and tariff.least_a_year:
            least = max(least, tariff.least_a_year - sum(this_year))
        fixed = max(fixed, least - energy - demand) if least else fixed
        return Charges(energy - (self._true_up() if self._is_true_up else 0.0), float(demand), fixed)

    def to_plain(self) -> dict[str, Any]:
        """The meter without its tariff, as plain data."""
        arrays = {name: np.asarray(getattr(self, name)).tolist() for name in _ARRAYS}
        return {name: value for name, value in vars(self).items() if name != "tariff"} | arrays

    @staticmethod
    def from_plain(tariff: Tariff, plain: dict[str, Any]) -> "Meter":
        """The reverse of `to_plain`."""
        arrays: dict[str, Any] = {name: np.array(plain[name]) for name in _ARRAYS if name in plain}
        return Meter(tariff, **plain | arrays)


def _successors(tariff: Tariff, month: int, later: int) -> Ints:
    """For each energy period of a month, the period that holds at the same time of day in a later month."""
    before, after = tariff.periods_in(month).ravel(), tariff.periods_in(later).ravel()
    slots = np.append(tariff.slots_per_hour * np.array(_MATCHING_HOURS), np.arange(len(before)))
    periods, first = np.unique(before[slots], return_index=True)
    successors = np.arange(len(tariff.energy))
    successors[periods] = after[slots[first]]
    return successors


def month_of(day: np.datetime64) -> int:
    """A date's month, counted from January 1970."""
    return int(day.astype("datetime64[M]").astype(int))


def month_name(month: int) -> str:
    """Such as "2025-06"."""
    return str(np.datetime64(month, "M"))
