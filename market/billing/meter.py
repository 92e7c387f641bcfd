"""A meter that adds up a month, and the charges that follow from it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.steps import resampled
from ...scenarios.basics.tariff import Tariff, slots_of

_LONGEST_RATCHET_MONTHS = 120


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

    @staticmethod
    def new(tariff: Tariff, day: np.datetime64) -> "Meter":
        """One that has counted nothing yet, in this day's month."""
        return Meter(tariff, month_of(day), 0, np.zeros(len(tariff.energy)), np.zeros(len(tariff.demand) + 1))

    def on(self, day: np.datetime64) -> "Meter":
        """The meter as a day begins: this one, or that of a new month."""
        if month_of(day) == self.month:
            return self
        earlier = [*self.earlier[-_LONGEST_RATCHET_MONTHS:], (self.month, self.peaks_kw.item(-1), sum(self.charges()))]
        return replace(Meter.new(self.tariff, day), earlier=earlier)

    def after(self, day: np.datetime64, clock: Ints, load_kw: Floats) -> "Meter":
        """The meter once a day has passed. Its hours begin at `clock`, and its loads are of equal intervals."""
        meter, tariff, slots = self.on(day), self.tariff, slots_of(day, clock)
        net_kw, earned = resampled(load_kw, len(clock)), meter.earned
        if tariff.exports != "netted" and load_kw.min() < 0:
            sold_kw = resampled(np.maximum(-(net_kw if tariff.exports == "hourly" else load_kw), 0), len(clock))
            earned += float(sold_kw @ tariff.sell_rates(slots))
            net_kw = np.maximum(net_kw + sold_kw, 0)
        kwh = meter.kwh + np.bincount(tariff.period[slots], net_kw, len(tariff.energy))
        per_hour, windows = len(load_kw) // len(clock), 60 // tariff.window_minutes
        demand_kw = resampled(resampled(load_kw, len(clock) * math.lcm(per_hour, windows)), len(clock) * windows)
        hourly_kw = demand_kw.reshape(len(clock), -1).max(axis=1)
        peaks_kw = [*(hourly_kw.max(where=rate.slots[slots], initial=0) for rate in tariff.demand), hourly_kw.max()]
        return replace(
            meter, days=meter.days + 1, kwh=kwh, peaks_kw=np.maximum(meter.peaks_kw, peaks_kw), earned=earned
        )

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

    def energy_charge(self) -> float:
        """The month's energy passes through each period's tiers, and the period pays its share of that.

        A period with a net export is credited at its first tier.
        """
        total_kwh, peak_kw = float(np.maximum(self.kwh, 0).sum()), self.billed_kw()[-1]
        charge = float(self.kwh.sum()) * self.tariff.adjustment.item(self.month % 12) - self.earned
        for kwh, (tiers, per_day, per_kw, _) in zip(self.kwh.tolist(), self.tariff.energy, strict=True):
            if kwh < 0:
                charge += kwh * tiers.rates.item(0)
            elif kwh:
                tops = tiers.tops * (self.days if per_day else 1) * (max(peak_kw, 1e-300) if per_kw else 1)
                charge += kwh / total_kwh * tiers._replace(tops=tops).cost(total_kwh)
        return charge

    def charges(self) -> Charges:
        """The bill if the month ended now. Monthly charges count in full from its first day."""
        tariff, energy = self.tariff, self.energy_charge()
        if not self.days:
            return Charges(0.0, 0.0, 0.0)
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
        return Charges(energy, float(demand), max(fixed, least - energy - demand) if least else fixed)

    def to_plain(self) -> dict[str, Any]:
        """The meter without its tariff, as plain data."""
        arrays = {"kwh": self.kwh.tolist(), "peaks_kw": self.peaks_kw.tolist()}
        return {"month": self.month, "days": self.days, "earlier": self.earlier, "earned": self.earned, **arrays}

    @staticmethod
    def from_plain(tariff: Tariff, plain: dict[str, Any]) -> "Meter":
        """The reverse of `to_plain`."""
        kwh, peaks_kw = np.array(plain["kwh"]), np.array(plain["peaks_kw"])
        return Meter(tariff, plain["month"], plain["days"], kwh, peaks_kw, plain["earlier"], plain["earned"])


def month_of(day: np.datetime64) -> int:
    """A date's month, counted from January 1970."""
    return int(day.astype("datetime64[M]").astype(int))


def month_name(month: int) -> str:
    """Such as "2025-06"."""
    return str(np.datetime64(month, "M"))
