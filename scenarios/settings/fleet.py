"""The settings that describe parking lots, their cars and batteries."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from .limits import Limit
from .plugins import PluginName
from .renamed_keys import renamed
from .sizes import SizedTable
from .table import SettingsTable

Share = Annotated[float, Field(ge=0, le=1)]
WearCost = Annotated[float, Field(ge=0, le=1e12)]

MAX_CARS = 5_000_000
"""The limit on individually simulated cars in one day. Identical lots count once."""


class CarModel(SettingsTable):
    """One make of car."""

    share: float = Field(ge=0)
    """Its weight among the models; the weights need not add up to 1."""
    battery_kwh: float = Field(gt=0, le=10_000)
    """Battery capacity, kWh."""
    max_kw: float | None = Field(None, gt=0)
    """The car's maximum charging power, kW. Unset, only the charger limits it."""


class Storage(SizedTable):
    """A stationary battery."""

    KILO_KEYS: ClassVar[dict[str, str]] = {"mw": "kw", "mwh": "kwh"}

    mw: float = Field(ge=0, le=1e6)
    """Maximum charging power, MW. It empties as fast as it fills, so it discharges at most mw × efficiency²."""
    mwh: float = Field(ge=0, le=1e8)
    """Usable energy capacity, MWh."""
    kw: float | None = Field(None, ge=0, le=1e9)
    """The power in kW, in place of `mw`."""
    kwh: float | None = Field(None, ge=0, le=1e11)
    """The capacity in kWh, in place of `mwh`."""
    charge: Share = 0.5
    """Its state of charge as the first day begins, and at the end of every plan."""
    efficiency: float = Field(0.95, gt=0, le=1)
    """One-way efficiency, of charging and of discharging. The round-trip efficiency is its square."""
    wear_cost: WearCost | None = None
    """Degradation cost per MWh discharged, $/MWh. Unset, it is that of the node's fleet."""


class Lot(SettingsTable):
    """One kind of parking lot."""

    lots: int = Field(100, ge=0, le=1_000_000)
    """Number of lots at a node."""
    identical_lots: bool = True
    """Whether the lots are exact copies of one, which is then simulated once."""
    arrivals_per_day: int = Field(1000, ge=0, le=MAX_CARS)
    """Cars that come to each lot in a day. `spaces` is another name for it."""
    chargers: int = Field(300, ge=0, le=MAX_CARS)
    """Chargers in each lot. Without `limit_kw`, a lot draws at most chargers × charger_kw, and cars take turns."""
    charger_kw: float = Field(11.5, gt=0, le=10_000)
    """Power of one charger, kW."""
    plugs: int | None = Field(None, ge=0, le=MAX_CARS)
    """Plugs in each lot. A car holds one until it leaves. Unset, every car finds one."""
    patience_hours: float = Field(0.0, ge=0, le=10_000)
    """How long a car waits for a plug, first come first served, before it is turned away."""
    limit_kw: Limit | None = None
    """The most that a lot draws, in place of chargers × charger_kw: one number, 24 by the hour, or a file, kW."""
    export_limit_kw: Limit | None = None
    """The most that a lot's cars discharge, given as `limit_kw` is. Unset, they empty no faster than they may fill."""
    least_kw: float = Field(0.0, ge=0, le=10_000)
    """A charger's minimum current, as power: it gives nothing, or at least this, kW. 6 A at 230 V is 1.38 kW."""
    taper_from: float | None = Field(None, ge=0, lt=1)
    """The state of charge from which a car's power falls in a straight line, to nothing when full. Unset, no taper."""
    efficiency: float = Field(0.95, gt=0, le=1)
    """One-way efficiency between the plug and the battery, of charging and of discharging."""
    v2g_share: Share = 0.0
    """Share of the cars that may discharge (vehicle-to-grid). It needs `planning = "per-vehicle"`."""
    least_charge: Share = 0.2
    """Minimum state of charge for discharging. A car that arrives with less, or from a log, keeps what it came with."""
    wear_cost: WearCost = 30.0
    """Battery degradation cost per MWh discharged at the plug, $/MWh."""
    arrival_mean: float = Field(5.9, ge=0, le=24)
    """Mean arrival, clock hours."""
    arrival_sd: float = Field(2.24, ge=0)
    """Standard deviation of arrivals, hours."""
    latest_arrival: float = Field(18, ge=0, lt=24)
    """Latest arrival, clock hours."""
    departure_mean: float = Field(19, ge=0, le=48)
    """Mean departure, clock hours; 31 is 7:00 on the next day."""
    departure_sd: float = Field(2.2, ge=0)
    """Standard deviation of departures, hours."""
    latest_departure: float = Field(23, gt=0, le=48)
    """Latest departure, clock hours. Above 24 it needs `calendar.consecutive`."""
    shortest_stay: float = Field(5, gt=0)
    """Shortest stay, hours."""
    whole_hours: bool = True
    """Whether drawn times are rounded to whole hours."""
    arrival_charge: tuple[Share, Share] = (0.2, 0.4)
    """Range of the state of charge on arrival, drawn uniformly."""
    target_charge: Share = 1.0
    """State of charge that drivers ask for."""
    models: dict[str, CarModel] = Field(
        default={
            "Tesla Model S": CarModel(share=0.6, battery_kwh=70),
            "Nissan Leaf": CarModel(share=0.3, battery_kwh=40),
            "Chevrolet Volt": CarModel(share=0.1, battery_kwh=18.4),
        }
    )
    """The makes of car, by name."""
    enrolment: Share = 1.0
    """Share of the drivers who are offered the policy. The others charge on arrival, and pay the flat price."""
    reluctance: float = Field(0.0, ge=0, le=1e6)
    """Mean of the least reward for one stay at which a driver accepts, $. It is drawn from an exponential."""
    behaviour: PluginName | None = None
    """A driver plug-in, `module:Class`, that draws the cars, or decides who accepts, in place of the keys above."""
    departure_error_hours: float = Field(0, ge=0, le=24)
    """Standard deviation of declared minus true departure, hours. It acts under `foresight = "parked"`."""
    safety_margin_hours: float = Field(0, ge=0, le=48)
    """How long before its declared or stated departure a car should be full, hours. Full foresight needs none."""
    statement_error: float | None = Field(None, ge=0, le=10)
    """Errors to draw for `foresight = "stated"`: 1 is those of real drivers, 0 none. Unset: 1, but none for a log."""
    shortfall_cost: float | None = Field(None, ge=0, le=1e6)
    """The cost of a kWh that is asked for and not delivered, $/kWh. `tariff` weighs it, and comparisons count it."""

    @property
    def spaces(self) -> int:
        """`arrivals_per_day`, by its name in release 0.1.0."""
        return self.arrivals_per_day

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Accept the old key `spaces` in `update`. Pydantic does not validate an update, and would ignore it."""
        return super().model_copy(update=renamed(update, ("fleet",)), deep=deep)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.arrival_charge[0] > self.arrival_charge[1]:
            raise ValueError("arrival_charge runs from high to low; write the lower share first")
        if self.latest_arrival + self.shortest_stay > self.latest_departure:
            raise ValueError(
                f"a car that arrives at latest_arrival ({self.latest_arrival:g}) and stays for shortest_stay "
                f"({self.shortest_stay:g}) leaves after latest_departure ({self.latest_departure:g}); change one"
            )
        if self.least_kw > self.charger_kw:
            raise ValueError(f"least_kw ({self.least_kw:g}) is above charger_kw ({self.charger_kw:g}); lower it")
        if not any(model.share for model in self.models.values()):
            raise ValueError("models holds no make with a share above 0; add one")
        return self


class Fleet(Lot):
    """The lots at a node, and how their charging is planned."""

    planning: Literal["per-vehicle", "pooled"] = "per-vehicle"
    """`per-vehicle` respects each car's window, rate and need; `pooled` treats a lot as one battery, as the paper."""
    foresight: Literal["full", "parked", "stated"] = "full"
    """`full` knows every car; `parked` those plugged in, and forecasts the rest; `stated` only what drivers state."""
    kinds: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Several kinds of lot, by name. Each overrides keys of this table, except `planning` and `foresight`."""

    def overridden(self, changes: Mapping[str, Any]) -> "Fleet":
        """This fleet, overridden by a node's own keys."""
        return Fleet.model_validate({**dict(self), **changes}) if changes else self

    def lot_kinds(self) -> dict[str, Lot]:
        """The kinds of lot by name. A fleet that names none has one, with an empty name."""
        shared = {key: getattr(self, key) for key in Lot.model_fields}
        return {name: Lot.model_validate({**shared, **own}) for name, own in self.kinds.items()} or {"": self}
