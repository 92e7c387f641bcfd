"""Generating plants as unit commitment sees them: thermal units, renewables, storage, DC lines and reserves."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from .arrays import Floats


class OutputPoint(NamedTuple):
    """A point of a unit's production cost curve, which is linear between its points."""

    mw: float
    cost: float
    """$/h, the no-load cost included."""
    co2_t: float = 0.0
    """Tonnes an hour."""


class StartCost(NamedTuple):
    """What a start costs once a unit has been off for so long: a hot, warm or cold start."""

    hours_off: int
    cost: float
    co2_t: float = 0.0


@dataclass(frozen=True)
class ThermalUnit:
    """A unit that is either off, or on between its minimum and its maximum output."""

    name: str
    bus: int
    fuel: str
    points: tuple[OutputPoint, ...]
    """A convex curve from the minimum output to the maximum. One point, if the two are equal."""
    starts: tuple[StartCost, ...] = (StartCost(1, 0.0),)
    """From hot to cold, with rising hours and costs. The first also holds for any shorter time off."""
    min_up_hours: int = 1
    min_down_hours: int = 1
    """Whole hours, 1 or more."""
    ramp_up_mw: float = math.inf
    ramp_down_mw: float = math.inf
    """The greatest rise and fall in an hour of its output above the minimum."""
    start_limit_mw: float = math.inf
    stop_limit_mw: float = math.inf
    """The greatest output in the first hour after a start, and in the last hour before a stop."""
    must_run: bool = False
    fast: bool = False
    """Whether the operator can start it in real time."""
    mttf_hours: float = math.inf
    mttr_hours: float = 0.0
    """Mean time to failure and to repair. A unit that never fails has the defaults."""

    @property
    def min_mw(self) -> float:
        return self.points[0].mw

    @property
    def max_mw(self) -> float:
        return self.points[-1].mw

    def with_carbon_price(self, price: float) -> "ThermalUnit":
        """The unit with the price of its CO2 in all its costs."""
        return replace(
            self,
            points=tuple(point._replace(cost=point.cost + price * point.co2_t) for point in self.points),
            starts=tuple(start._replace(cost=start.cost + price * start.co2_t) for start in self.starts),
        )


class WindModel(NamedTuple):
    """How the wind of a farm without a time series is drawn."""

    capacity_factor: float = 0.35
    """Its mean output over its capacity, strictly between 0 and 1."""
    forecast_error: float = 0.35
    """The standard deviation of the day-ahead forecast's error over that of the wind itself, from 0 to 1."""


class Renewable(NamedTuple):
    """Wind, solar or hydro power, which costs nothing and gives at most what the weather allows."""

    name: str
    bus: int
    fuel: str
    max_mw: float
    must_take: bool = False
    """Whether its output must be taken. Then it is curtailed only as a last resort, at the price floor."""
    wind: WindModel | None = None
    """None where the case has a time series for it."""


class StorageUnit(NamedTuple):
    """Storage that the day-ahead market schedules."""

    name: str
    bus: int
    charge_mw: float
    discharge_mw: float
    capacity_mwh: float
    initial_mwh: float
    efficiency: float
    """Of the round trip. The loss is taken on charging."""


class DcLine(NamedTuple):
    """A lossless line whose flow the operator sets, in either direction."""

    from_bus: int
    to_bus: int
    limit_mw: float


@dataclass(frozen=True, eq=False)
class ReserveProduct:
    """Output that running plants must be able to add, or to drop, within some minutes."""

    name: str
    upward: bool
    minutes: float
    real_time: bool
    """Whether the real-time dispatch holds it too. Otherwise it is released there."""
    eligible: frozenset[str]
    """The names of the thermal units and the renewables that may provide it."""
    requirement_mw: Floats | float
    """By date × hour of the case's series; or one number, which is a share of the forecast load."""


@dataclass(frozen=True, eq=False)
class Plants:
    """All that a grid's unit commitment can schedule."""

    thermal: tuple[ThermalUnit, ...]
    renewables: tuple[Renewable, ...] = ()
    """In the order of the columns of `Conditions.available_mw`."""
    storage: tuple[StorageUnit, ...] = ()
    dc_lines: tuple[DcLine, ...] = ()
    reserves: tuple[ReserveProduct, ...] = ()
    """Empty if the data names none. The scenario's keys then set them."""
    has_co2: bool = False
    """Whether the data gives emission rates."""


@dataclass(frozen=True, eq=False)
class CommitmentInstance:
    """A unit commitment problem on one bus, as PGLib-UC states it. Series are hourly."""

    name: str
    thermal: tuple[ThermalUnit, ...]
    initial_hours: tuple[int, ...]
    """For how long each unit has been on as the first hour begins, or if negative, off. Never 0."""
    initial_mw: tuple[float, ...]
    demand_mw: Floats
    reserve_mw: Floats
    renewable_min_mw: Floats
    renewable_max_mw: Floats
    """The sums over all renewables."""
