"""A utility's tariff, in kW, kWh and its currency. Its schedules run over the slots of a year."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError

SLOTS = (12, 2, 24)
"""Month, weekday or weekend, and clock hour. A slot is an index into an array of this shape that has been flattened."""


def slots_of(day: np.datetime64, clock: Ints) -> Ints:
    """The slots of a date's hours or steps, which lie in these clock hours."""
    month, weekend = int(day.astype("datetime64[M]").astype(int)) % 12, not np.is_busday(day)
    return (2 * month + weekend) * 24 + clock


class Tiers(NamedTuple):
    """Rates that each hold up to a top. The last top is infinite."""

    tops: Floats
    rates: Floats

    @staticmethod
    def flat(rate: float) -> "Tiers":
        """One rate for any amount."""
        return Tiers(np.array([np.inf]), np.array([float(rate)]))

    def cost(self, amount: float) -> float:
        """What an amount comes to."""
        return float(np.diff(np.minimum(self.tops, amount), prepend=0) @ self.rates)


class EnergyRate(NamedTuple):
    """The price of a kWh in one period. Its tiers count the month's energy in all periods."""

    tiers: Tiers
    per_day: bool = False
    """Whether the tops are for each day of the month."""
    per_kw: bool = False
    """Whether they are for each kW of the month's demand."""
    sell: float = 0.0
    """What an exported kWh earns, unless it is netted."""


class DemandRate(NamedTuple):
    """The price of a kW of the month's highest demand in some slots."""

    slots: Bools
    tiers: Tiers
    flat: bool = False
    """Whether it is the charge on the whole month's peak, to which a ratchet applies."""
    per_day: bool = False


class Ratchet(NamedTuple):
    """A month's demand counts as no less than a share of the highest in earlier months."""

    share: Floats
    """By the month that is billed."""
    months: Bools
    """The months whose peaks count."""
    reach: int
    """How many months back."""


@dataclass(frozen=True, eq=False)
class Tariff:
    """All that makes a monthly bill."""

    name: str
    period: Ints
    """By slot, its place in `energy`."""
    energy: tuple[EnergyRate, ...]
    demand: tuple[DemandRate, ...] = ()
    window_minutes: int = 15
    """Demand is the mean load in so many minutes."""
    ratchets: tuple[Ratchet, ...] = ()
    adjustment: Floats = field(default_factory=lambda: np.zeros(12))
    """Added to every kWh, by month."""
    fixed_a_month: float = 0.0
    fixed_a_day: float = 0.0
    least_a_month: float = 0.0
    least_a_day: float = 0.0
    least_a_year: float = 0.0
    exports: str = "instant"
    """`instant` sells each interval's surplus, `hourly` each hour's, and `netted` takes it off the energy drawn.
    Anything else is the name of a rule that gridlot cannot bill."""
    currency: str | None = None
    notes: tuple[str, ...] = ()

    def check_exports(self, why: str) -> None:
        """Refuse to go on if exports cannot be billed. `why` says where they come from."""
        if self.exports not in ("instant", "hourly", "netted"):
            raise InputError(
                f"{why}, and gridlot cannot bill that under the dgrules {self.exports!r} of {self.name}. "
                'Change it to "Net Metering", "Net Billing Instantaneous" or "Net Billing Hourly".'
            )

    def sell_rates(self, slots: Ints) -> Floats:
        """What an exported kWh earns in each of these slots, unless it is netted."""
        return np.array([rate.sell for rate in self.energy])[self.period[slots]]

    def first_rates(self, slots: Ints) -> Floats:
        """The price of a kWh in the first tier, in each of these slots."""
        rates = np.array([rate.tiers.rates[0] for rate in self.energy])
        return np.asarray(rates[self.period[slots]] + self.adjustment[slots // 48])
