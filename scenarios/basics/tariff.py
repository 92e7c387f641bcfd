"""A utility's tariff, in kW, kWh and its currency, and the holidays that it observes.

Its schedules are flat arrays over month × day type × time of day, and a *slot* is an index into them.
"""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError

DAY_TYPES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday")
_MAX_PER_KWH, _MAX_PER_KW = 3.0, 300.0
"""In dollars, euros or pounds, a rate above these is probably in the wrong unit."""


class Tiers(NamedTuple):
    """Block rates: each applies up to its tier's upper limit in `tops`. The last limit is infinite."""

    tops: Floats
    rates: Floats

    @staticmethod
    def flat(rate: float) -> "Tiers":
        """One rate for any amount."""
        return Tiers(np.array([np.inf]), np.array([float(rate)]))

    def cost(self, amount: float) -> float:
        """The charge for an amount of energy or demand."""
        return float(np.diff(np.minimum(self.tops, amount), prepend=0) @ self.rates)


class EnergyRate(NamedTuple):
    """The energy charge per kWh in one time-of-use period. Its tiers count the month's energy in all periods."""

    tiers: Tiers
    per_day: bool = False
    """Whether the tier limits are per day, and so are multiplied by the days in the month."""
    per_kw: bool = False
    """Whether the tier limits are per kW of the month's peak demand."""
    sell: float = 0.0
    """The export rate per kWh. Under net metering, the rate that the true-up pays for a surplus."""


class DemandRate(NamedTuple):
    """A demand charge: the price per kW of the month's peak demand within some slots."""

    slots: Bools
    tiers: Tiers
    flat: bool = False
    """Whether it is the charge on the whole month's peak, to which a ratchet applies."""
    per_day: bool = False


class Ratchet(NamedTuple):
    """A demand ratchet: a month's billed demand is at least a share of the peak demand of earlier months."""

    share: Floats
    """The share for each billed month."""
    months: Bools
    """The months whose peaks count."""
    reach: int
    """The look-back period, in months."""


@dataclass(frozen=True, eq=False)
class Tariff:
    """The energy, demand, fixed and minimum charges of a monthly bill, and its rule for exports."""

    name: str
    period: Ints
    """Each slot's time-of-use period, as an index into `energy`."""
    energy: tuple[EnergyRate, ...]
    demand: tuple[DemandRate, ...] = ()
    window_minutes: int = 15
    """The demand interval: demand is the mean load over this many minutes."""
    ratchets: tuple[Ratchet, ...] = ()
    adjustment: Floats = field(default_factory=lambda: np.zeros(12))
    """The fuel adjustment in each month, added to the price of every kWh."""
    fixed_a_month: float = 0.0
    fixed_a_day: float = 0.0
    least_a_month: float = 0.0
    least_a_day: float = 0.0
    least_a_year: float = 0.0
    exports: str = "instant"
    """Net billing of each interval (`instant`) or of each hour (`hourly`), or net metering (`netted`).
    Anything else is the name of a rule that gridlot cannot bill."""
    true_up_month: int | None = None
    """The month, from 1, that settles a net metering surplus carried forward in kWh. If None, every month settles."""
    slots_per_hour: int = 1
    """1, 2 or 4: rates may change on the hour, the half-hour or the quarter-hour."""
    holidays: tuple[str, ...] = ()
    currency: str | None = None
    notes: tuple[str, ...] = ()
    export_advice: str = "Set `sell`, or `net_metering = true`."
    """Advice for the user on how to give this tariff an export rate."""

    def slots(self, day: np.datetime64, clock: Ints) -> Ints:
        """The slots of a date. `clock` has the clock hour at which each of its hours begins."""
        month, day_type = int(day.astype("datetime64[M]").astype(int)) % 12, (int(day.astype(int)) + 3) % 7
        if self.holidays and isinstance(when := day.item(), date) and _is_holiday(when, self.holidays):
            day_type = DAY_TYPES.index("holiday")
        hours = (len(DAY_TYPES) * month + day_type) * 24 + clock
        return (self.slots_per_hour * hours[:, None] + np.arange(self.slots_per_hour)).ravel()

    def slots_by_step(self, day: np.datetime64, clock: Ints, steps_per_hour: int) -> Ints:
        """The slots that each step covers, as step × slot. A step has several only if rates can change within it."""
        slots = self.slots(day, clock).repeat(max(steps_per_hour // self.slots_per_hour, 1))
        return slots.reshape(len(clock) * steps_per_hour, -1)

    def periods_in(self, month: int) -> Ints:
        """A month's time-of-use periods, as day type × time of day. Months 0, 12, 24 and so on are January."""
        return np.asarray(self.period.reshape(12, len(DAY_TYPES), -1)[month % 12])

    def check_exports(self, why: str) -> None:
        """Raise an error if the export rule is not supported. `why` names the cause of the exports, for the message."""
        if self.exports not in ("instant", "hourly", "netted"):
            raise InputError(
                f"{why}, and gridlot cannot bill that under the dgrules {self.exports!r} of {self.name}. "
                'Change it to "Net Metering", "Net Billing Instantaneous" or "Net Billing Hourly".'
            )

    def sell_rates(self, slots: Ints) -> Floats:
        """The export rate per kWh in each of these slots, under net billing."""
        return np.array([rate.sell for rate in self.energy])[self.period[slots]]

    def first_rates(self, slots: Ints) -> Floats:
        """The price of a kWh in the first tier, in each of these slots."""
        rates = np.array([rate.tiers.rates[0] for rate in self.energy])
        return np.asarray(rates[self.period[slots]] + self.adjustment[slots // (len(self.period) // 12)])

    def unpaid_exports(self) -> Iterator[str]:
        """A note with advice if exports earn nothing; otherwise no note."""
        if self.exports != "netted" and not any(rate.sell for rate in self.energy):
            yield f"{self.name} pays nothing for exports. {self.export_advice}"

    def implausible_rates(self) -> Iterator[str]:
        """Warnings about rates that look like cents, or like prices of a MWh or a MW."""
        rates = {
            "kWh": (max(abs(price) for rate in self.energy for price in (*rate.tiers.rates, rate.sell)), _MAX_PER_KWH),
            "kW": (max((abs(price) for rate in self.demand for price in rate.tiers.rates), default=0), _MAX_PER_KW),
        }
        for unit, (price, limit) in rates.items():
            if price > limit:
                yield (
                    f"Warning: {self.name} has a rate of {price:g} a {unit}, which no tariff in dollars, euros or "
                    f"pounds has. Rates are in whole units of money for a {unit}, not in cents or for a M{unit[1:]}."
                )


def _is_holiday(day: date, holidays: Iterable[str]) -> bool:
    """Whether a date is among holidays that have passed `check_holiday`."""
    text = day.isoformat()
    return any(day in _public_holidays(one) if one[0].isalpha() else one in (text, text[5:]) for one in holidays)


def check_holiday(text: str) -> str:
    """The standard spelling of "2025-04-18", "12-25", "US" or "DE-BY". Anything else raises a ValueError."""
    text = text.strip().upper()
    try:
        if text[:1].isalpha():
            _public_holidays(text)
            return text
        if re.fullmatch(r"(\d{4}-)?\d\d-\d\d", text):
            date.fromisoformat(text if len(text) > 5 else f"2024-{text}")
            return text
    except (NotImplementedError, ValueError):
        pass
    raise ValueError(
        f'{text!r} is no holiday; write a date like 2025-04-18, a month and day like "12-25", '
        'or the ISO code of a country or region like "US" or "DE-BY"'
    )


@cache
def _public_holidays(code: str) -> Container[date]:
    from holidays import country_holidays

    country, _, region = code.partition("-")
    return country_holidays(country, subdiv=region or None)
