"""How a scenario gives a tariff: as a file, or as a short table of rates."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_serializer, model_validator

from ..basics.arrays import Bools
from ..basics.tariff import SLOTS, DemandRate, EnergyRate, Tariff, Tiers
from .section import Section

MOST_A_KWH = 1000.0


class Rate(Section):
    """Prices that hold at some times."""

    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(tuple(range(1, 13)), min_length=1)
    """Its season, as months from 1 to 12."""
    days: Literal["all", "weekdays", "weekends"] = "all"
    """`all`, `weekdays` or `weekends`."""
    first: int = Field(0, ge=0, le=23, alias="from")
    """The clock hour at which it begins."""
    last: int = Field(24, ge=0, le=24, alias="to")
    """The clock hour at which it ends. One below `from` gives the day's late and early hours."""
    energy: float | None = Field(None, ge=-MOST_A_KWH, le=MOST_A_KWH)
    """Price of a kWh then. Where rates overlap, the later in the list holds."""
    demand: float | None = Field(None, ge=0, le=1e6)
    """Price of a kW of the month's highest demand at those times, on top of other demand charges."""
    sell: float | None = Field(None, ge=-MOST_A_KWH, le=MOST_A_KWH)
    """What an exported kWh earns then."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.energy is None and self.demand is None and self.sell is None:
            raise ValueError("a rate has no price; give it `energy`, `demand` or `sell`")
        if self.first == self.last:
            raise ValueError(f"a rate runs from {self.first} to {self.last}; for the whole day leave both out")
        return self

    def slots(self) -> Bools:
        """When it holds."""
        month, weekend, hour = np.indices(SLOTS).reshape(3, -1)
        begun, running = hour >= self.first, hour < self.last
        on_day = {"all": True, "weekdays": weekend == 0, "weekends": weekend == 1}[self.days]
        hours = begun & running if self.first < self.last else begun | running
        return np.asarray(np.isin(month + 1, self.months) & on_day & hours)


class TariffSettings(Section):
    """A node's tariff. A bare path stands for a table with `file` alone."""

    file: Path | None = None
    """A tariff from the Utility Rate Database as JSON, or a TOML file with the keys below."""
    select: str | None = None
    """The label or name of the tariff, where the file holds several."""
    energy: float | None = Field(None, ge=-MOST_A_KWH, le=MOST_A_KWH)
    """Price of a kWh wherever `rates` give none."""
    demand: float = Field(0, ge=0, le=1e6)
    """Price of a kW of the month's highest demand."""
    fixed: float = Field(0, ge=0, le=1e9)
    """Charge for each month."""
    sell: float = Field(0, ge=-MOST_A_KWH, le=MOST_A_KWH)
    """What an exported kWh earns wherever `rates` give nothing."""
    net_metering: bool = False
    """Whether an exported kWh earns the price of one that is drawn, in place of `sell`."""
    window_minutes: Literal[5, 10, 15, 20, 30, 60] = 15
    """Demand is the mean load in so many minutes."""
    rates: tuple[Rate, ...] = ()
    """Prices by season, weekday and hour: a list of tables."""

    @model_validator(mode="after")
    def _file_or_rates(self) -> Self:
        if self.file is not None:
            if others := sorted(self.model_fields_set - {"file", "select"}):
                raise ValueError(f"the file gives the whole tariff, so `{others[0]}` would be ignored; keep one")
        elif self.select is not None:
            raise ValueError("`select` chooses within a file; name one, or drop it")
        elif self.net_metering and (self.sell or any(rate.sell is not None for rate in self.rates)):
            raise ValueError(
                "under net_metering an export earns the price of energy, so `sell` would be ignored; keep one"
            )
        elif self.energy is None:
            priced = sum((rate.slots() for rate in self.rates if rate.energy is not None), np.zeros(np.prod(SLOTS)))
            if not priced.all():
                month, weekend, hour = np.unravel_index(priced.argmin(), SLOTS)
                when = f"{'weekends' if weekend else 'weekdays'} of month {month + 1} at {hour}:00"
                raise ValueError(f"a kWh has no price on {when}; set `energy`, or name a `file`")
        return self

    @model_serializer(mode="wrap")
    def _file_alone(self, dump: Any) -> Any:
        keys = dump(self)
        return {key: keys[key] for key in ("file", "select") if key in keys} if getattr(self, "file", None) else keys

    def tariff(self, name: str) -> Tariff:
        """The tariff that the table describes."""
        prices = np.tile([self.energy or 0.0, self.sell], (int(np.prod(SLOTS)), 1))
        demand = [DemandRate(np.ones(len(prices), bool), Tiers.flat(self.demand), flat=True)] if self.demand else []
        for rate in self.rates:
            for column, price in enumerate((rate.energy, rate.sell)):
                if price is not None:
                    prices[rate.slots(), column] = price
            if rate.demand:
                demand.append(DemandRate(rate.slots(), Tiers.flat(rate.demand)))
        distinct, period = np.unique(prices, return_inverse=True, axis=0)
        return Tariff(
            name=name,
            period=period.ravel(),
            energy=tuple(EnergyRate(Tiers.flat(price), sell=sell) for price, sell in distinct.tolist()),
            demand=tuple(demand),
            window_minutes=self.window_minutes,
            fixed_a_month=self.fixed,
            exports="netted" if self.net_metering else "instant",
        )
