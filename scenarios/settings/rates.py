"""How a scenario gives a tariff: as a file, or as a short table of rates."""

import re
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_serializer, model_validator

from ..basics.arrays import Bools
from ..basics.tariff import DAY_TYPES, DemandRate, EnergyRate, Tariff, Tiers, check_holiday
from .table import SettingsTable

_MAX_PRICE_KWH = 1000.0
_DAYS = {
    "all": range(8),
    "weekdays": range(5),
    "weekends": (5, 6, 7),
    **{f"{name}s": (place,) for place, name in enumerate(DAY_TYPES)},
    "sundays": (6, 7),
}
"""The indices in `DAY_TYPES` that each name stands for. A holiday is billed as a Sunday, unless it has its own rate."""
_DAY_NAMES = {spelling: name for name in _DAYS for spelling in (name, name.removesuffix("s"))}
_DAY_NAMES |= {name[:3]: f"{name}s" for name in DAY_TYPES[:7]}


class Rate(SettingsTable):
    """A time-of-use rate: prices for some months, days and hours."""

    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(tuple(range(1, 13)), min_length=1)
    """Its season, as months from 1 to 12."""
    days: str | tuple[str, ...] = "all"
    """`all`, `weekdays`, `weekends`, `mondays` to `sundays`, `holidays`, or a list of these."""
    first: int | float = Field(0, alias="from")
    """The time of day at which it begins, on a quarter-hour: `16`, `16.5` or `"16:30"`."""
    last: int | float = Field(24, alias="to")
    """The time of day at which it ends. If that is before `from`, the rate covers the day's late and early hours."""
    energy: float | None = Field(None, ge=-_MAX_PRICE_KWH, le=_MAX_PRICE_KWH)
    """Energy charge per kWh at those times. Where rates overlap, the later in the list applies."""
    demand: float | None = Field(None, ge=0, le=1e6)
    """Demand charge per kW of the month's peak at those times, on top of other demand charges."""
    sell: float | None = Field(None, ge=-_MAX_PRICE_KWH, le=_MAX_PRICE_KWH)
    """Export rate per kWh at those times."""

    @field_validator("days", mode="before")
    @classmethod
    def _known_days(cls, value: Any) -> Any:
        names = value if isinstance(value, list | tuple) and value else [value]
        known = [_DAY_NAMES.get(str(name).strip().lower()) for name in names]
        if None in known:
            raise ValueError(f"{names[known.index(None)]!r} names no days; write one of {', '.join(_DAYS)}")
        return known if names is value else known[0]

    @field_validator("first", "last", mode="before")
    @classmethod
    def _on_a_quarter_hour(cls, value: Any) -> Any:
        hours = value.isoformat() if isinstance(value, time) else value
        if isinstance(hours, str) and (clock := re.fullmatch(r"(\d\d?)(?::([0-5]\d)(?::00)?)?", hours.strip())):
            hours = int(clock[1]) + int(clock[2] or 0) / 60
        if isinstance(hours, bool) or not isinstance(hours, int | float) or not 0 <= hours <= 24 or 4 * hours % 1:
            raise ValueError(f'{value} is no quarter-hour from 0 to 24; half past four is 16.5 or "16:30"')
        return hours if hours % 1 else int(hours)

    @model_validator(mode="after")
    def _has_price_and_duration(self) -> Self:
        if self.energy is None and self.demand is None and self.sell is None:
            raise ValueError("a rate has no price; give it `energy`, `demand` or `sell`")
        if self.first == 24:
            raise ValueError("a rate cannot begin at 24; write 0")
        if self.first == self.last:
            raise ValueError(f"a rate runs from {self.first} to {self.last}; for the whole day leave both out")
        return self

    @property
    def day_names(self) -> tuple[str, ...]:
        """`days` as a list."""
        return (self.days,) if isinstance(self.days, str) else self.days

    def slots(self, per_hour: int) -> Bools:
        """A mask of the slots in which it applies, in a schedule with `per_hour` slots an hour."""
        month, day_type, part = np.indices((12, len(DAY_TYPES), 24 * per_hour)).reshape(3, -1)
        begun, running = part >= self.first * per_hour, part < self.last * per_hour
        on_day = np.isin(day_type, [place for name in self.day_names for place in _DAYS[name]])
        hours = begun & running if self.first < self.last else begun | running
        return np.asarray(np.isin(month + 1, self.months) & on_day & hours)


class TariffSettings(SettingsTable):
    """A node's tariff. A bare path stands for a table with `file` alone."""

    file: Path | None = None
    """A tariff from the Utility Rate Database as JSON, or a TOML file with the keys below."""
    select: str | None = None
    """The label or name of the tariff, where the file holds several."""
    energy: float | None = Field(None, ge=-_MAX_PRICE_KWH, le=_MAX_PRICE_KWH)
    """Energy charge per kWh wherever `rates` give none."""
    demand: float = Field(0, ge=0, le=1e6)
    """Demand charge per kW of the month's peak."""
    fixed: float = Field(0, ge=0, le=1e9)
    """Fixed charge per month."""
    sell: float = Field(0, ge=-_MAX_PRICE_KWH, le=_MAX_PRICE_KWH)
    """Export rate per kWh wherever `rates` give none. With `roll_over`, the rate that the true-up pays."""
    net_metering: bool = False
    """Whether exports are credited at the energy charge, in place of `sell`."""
    roll_over: bool = False
    """Under net metering: whether a month's surplus is carried forward in kWh to the yearly true-up, not paid out."""
    true_up_month: int = Field(12, ge=1, le=12)
    """With `roll_over`: the month whose bill pays for the year's net surplus."""
    window_minutes: Literal[5, 10, 15, 20, 30, 60] = 15
    """The demand interval: demand is the mean load over this many minutes."""
    holidays: tuple[str, ...] = ()
    """Days billed as Sundays, or by rates of their own: `2025-04-18`, `"12-25"`, or a country as `"US"`."""
    rates: tuple[Rate, ...] = ()
    """Prices by season, day and time of day: a list of tables."""

    @field_validator("holidays", mode="before")
    @classmethod
    def _known_holidays(cls, value: Any) -> Any:
        entries = value if isinstance(value, list | tuple) else [value]
        return [check_holiday(one.isoformat() if isinstance(one, date) else str(one)) for one in entries]

    @model_validator(mode="after")
    def _file_or_rates(self) -> Self:
        if self.file is not None:
            if others := sorted(self.model_fields_set - {"file", "select"}):
                raise ValueError(f"the file gives the whole tariff, so `{others[0]}` would be ignored; keep one")
        elif self.select is not None:
            raise ValueError("`select` chooses within a file; name one, or drop it")
        else:
            self._check_exports()
            self._check_times()
        return self

    def _check_exports(self) -> None:
        if self.roll_over and not self.net_metering:
            raise ValueError("roll_over carries on the surplus of net metering; add net_metering = true")
        if self.true_up_month != 12 and not self.roll_over:
            raise ValueError("without roll_over each month settles its own surplus, so true_up_month would be ignored")
        if self.net_metering and not self.roll_over and (self.sell or any(one.sell is not None for one in self.rates)):
            raise ValueError(
                "under net_metering an export earns the price of energy, so `sell` would be ignored; keep one, "
                "or add roll_over = true for a yearly true-up at `sell`"
            )

    def _check_times(self) -> None:
        for rate in self.rates:
            if "holidays" in rate.day_names and not self.holidays:
                raise ValueError("a rate holds on holidays, and there are none; list them in `holidays`")
            if rate.demand and any(60 * edge % self.window_minutes for edge in (rate.first, rate.last)):
                raise ValueError(
                    f"the demand charge from {rate.first} to {rate.last} begins or ends within a window of "
                    f"{self.window_minutes} minutes; change its times or window_minutes"
                )
        priced = np.full((12, len(DAY_TYPES), 96), self.energy is not None)
        for rate in self.rates if self.energy is None else ():
            priced |= rate.slots(4).reshape(priced.shape) & (rate.energy is not None)
        if not priced.all():
            month, day_type, quarter = np.unravel_index(priced.argmin(), priced.shape)
            unpriced = set(np.flatnonzero(~priced[month, :, quarter]))
            days = next((name for name in ("weekdays", "weekends") if unpriced >= set(_DAYS[name])), None)
            when = f"{days or DAY_TYPES[day_type] + 's'} of month {month + 1} at {quarter // 4}:{15 * (quarter % 4):02}"
            raise ValueError(f"a kWh has no price on {when}; set `energy`, or name a `file`")

    @model_serializer(mode="wrap")
    def _omit_defaults_beside_file(self, dump: Any) -> Any:
        keys = dump(self)
        return {key: keys[key] for key in ("file", "select") if key in keys} if getattr(self, "file", None) else keys

    def tariff(self, name: str) -> Tariff:
        """The tariff that the table describes."""
        edges = np.array([(rate.first, rate.last) for rate in self.rates])
        per_hour = next(count for count in (1, 2, 4) if not (count * edges % 1).any())
        prices = np.tile([self.energy or 0.0, self.sell], (12 * len(DAY_TYPES) * 24 * per_hour, 1))
        demand = [DemandRate(np.ones(len(prices), bool), Tiers.flat(self.demand), flat=True)] if self.demand else []
        for rate in self.rates:
            for column, price in enumerate((rate.energy, rate.sell)):
                if price is not None:
                    prices[rate.slots(per_hour), column] = price
            if rate.demand:
                demand.append(DemandRate(rate.slots(per_hour), Tiers.flat(rate.demand)))
        distinct, period = np.unique(prices, return_inverse=True, axis=0)
        return Tariff(
            name=name,
            period=period.ravel(),
            energy=tuple(EnergyRate(Tiers.flat(price), sell=sell) for price, sell in distinct.tolist()),
            demand=tuple(demand),
            window_minutes=self.window_minutes,
            fixed_a_month=self.fixed,
            exports="netted" if self.net_metering else "instant",
            true_up_month=self.true_up_month if self.roll_over else None,
            slots_per_hour=per_hour,
            holidays=self.holidays,
        )
