"""Arrival times, departure times and energy requests: drawn from a lot's settings, or given as `Visits`."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..basics.arrays import Floats
from ..basics.cars import Cars, nothing_stated, stated_once
from ..basics.errors import InputError
from ..settings.fleet import Lot
from ..settings.plugins import load_plugin


@dataclass(frozen=True)
class Visits:
    """One day's visits to a lot, as a `DriverBehaviour` returns them. Each field has one value a car, or one
    for all.
    """

    arrival: ArrayLike
    """Clock hours, from 0 to below 24."""
    departure: ArrayLike
    """Clock hours; 31 is 7:00 on the next day. Without `calendar.consecutive`, cars leave by midnight."""
    energy_kwh: ArrayLike
    """Energy asked for, at the plug."""
    max_kw: ArrayLike | None = None
    """Most power that the car takes; by default, all that the charger gives."""
    declared_departure: ArrayLike | None = None
    """The departure that the driver states. By default it is the true one under `foresight = "parked"`, and has a drawn
    error under `"stated"`."""
    model: ArrayLike | None = None
    """The name of the make."""
    stated_energy_kwh: ArrayLike | None = None
    """The energy that the driver states, under `foresight = "stated"`; NaN for a driver who states none. If only one of
    this and `declared_departure` is given, the other is stated truly."""


@dataclass(frozen=True)
class Rewards:
    """What a policy is worth to each of a lot's drivers, as a `DriverBehaviour` is shown it. One value a car."""

    reward: Floats
    """The incentive, plus what the car alone would save against charging on arrival at the posted prices, $."""
    bill_saving: Floats
    """The same against paying the flat price, which is what staying out costs. It can be negative."""
    arrival: Floats
    """Hours from the start of the day; from 24 on, the car is tomorrow's."""
    departure: Floats
    """Hours from the start of the day."""
    energy_kwh: Floats
    """Energy asked for, at the plug."""
    model: NDArray[np.object_]
    """The name of the make."""
    draw: Floats
    """A uniform random number from 0 to below 1. A car has the same one under every policy and at every setting."""


class DriverBehaviour:
    """Subclass this, and name the class in `fleet.behaviour`. Define either method, or both.

    The keys of `[fleet]` do the work of a method that is left out.
    """

    def visits(self, day: int, count: int, rng: np.random.Generator) -> Visits:
        """The cars that come to one lot on a day. Draw only from `rng`.

        `count` is `fleet.arrivals_per_day`, but any number of cars may be returned.
        """
        raise NotImplementedError

    def accepts(self, rewards: Rewards) -> ArrayLike:
        """Whether each driver would accept the policy, as booleans. Only those who are offered it get to do so.

        It replaces the rule of `fleet.reluctance`. Take any chance from `rewards.draw`.
        """
        raise NotImplementedError


def plugin_with(method: Literal["visits", "accepts"], lot: Lot) -> type[DriverBehaviour] | None:
    """The lot's driver plug-in, if it has one that defines this method."""
    if not lot.behaviour:
        return None
    plugin = load_plugin(lot.behaviour, DriverBehaviour)
    defined = [name for name in ("visits", "accepts") if getattr(plugin, name) is not getattr(DriverBehaviour, name)]
    if not defined:
        raise InputError(f"{lot.behaviour} lacks the method visits(). Add it, or accepts(), or both.")
    return plugin if method in defined else None


def cars_from(visits: Visits, charger_kw: float, origin: str) -> Cars:
    """Validate visits and fill in their defaults. Error messages begin with `origin`."""
    arrival = np.array(visits.arrival, dtype=float).ravel()

    def column(name: str, default: Any, kind: type = float) -> Any:
        given = getattr(visits, name)
        values: NDArray[Any] = np.asarray(default if given is None else given, dtype=kind)
        if values.shape not in ((), arrival.shape):
            raise InputError(f"{origin}: {name} has {values.size} values for {arrival.size} arrivals. Give one a car.")
        return np.broadcast_to(values, arrival.shape).copy()

    departure, unknown = column("departure", np.nan), np.full(len(arrival), np.nan)
    cars = Cars(
        arrival=arrival,
        departure=departure,
        declared_departure=column("declared_departure", departure),
        asked_kwh=column("energy_kwh", np.nan),
        rate_kw=np.fmin(column("max_kw", charger_kw), charger_kw),
        model=column("model", "", object),
        arrival_charge=unknown,
        target_charge=unknown,
        battery_kwh=unknown,
        spare_kwh=unknown,
        offer_draw=unknown,
        reward_draw=unknown,
        waiting_since=unknown,
        stated=nothing_stated(len(arrival)),
    )
    stated_kwh = column("stated_energy_kwh", cars.asked_kwh)
    if visits.declared_departure is not None or visits.stated_energy_kwh is not None:
        cars = replace(cars, stated=stated_once(arrival, cars.declared_departure, stated_kwh))
    for rule, valid in {
        "arrival must be from 0 to below 24": (arrival >= 0) & (arrival < 24),
        "departure must not be before arrival": (departure >= arrival) & np.isfinite(departure),
        "declared_departure must be a number": np.isfinite(cars.declared_departure),
        "energy_kwh must be 0 or more": (cars.asked_kwh >= 0) & np.isfinite(cars.asked_kwh),
        "stated_energy_kwh must be 0 or more": ~(stated_kwh < 0) & ~np.isinf(stated_kwh),
        "max_kw must be above 0": cars.rate_kw > 0,
    }.items():
        if not valid.all():
            raise InputError(f"{origin}, car {np.argmin(valid) + 1}: {rule}.")
    return cars


def draw_cars(lot: Lot, rng: np.random.Generator) -> Cars:
    """One day's cars at a lot, from the distributions in its settings."""
    arrival_z, departure_z = rng.standard_normal((2, lot.arrivals_per_day))
    make, charge = rng.random((2, lot.arrivals_per_day))
    arrival = lot.arrival_mean + lot.arrival_sd * arrival_z
    departure = lot.departure_mean + lot.departure_sd * departure_z
    if lot.whole_hours:
        arrival, departure = np.rint(arrival), np.rint(departure)
    arrival = np.minimum(np.maximum(arrival, 0), lot.latest_arrival)
    departure = np.minimum(np.maximum(departure, arrival + lot.shortest_stay), lot.latest_departure)

    models = list(lot.models.values())
    shares = np.cumsum([model.share for model in models])
    chosen = np.searchsorted(shares[:-1], make * shares[-1], side="right")
    battery_kwh = np.array([model.battery_kwh for model in models])[chosen]
    lowest, highest = lot.arrival_charge
    arrival_charge = lowest + (highest - lowest) * charge
    target_charge, unset = np.maximum(arrival_charge, lot.target_charge), np.full(lot.arrivals_per_day, np.nan)
    return Cars(
        arrival=arrival,
        departure=departure,
        declared_departure=departure,
        asked_kwh=battery_kwh * (target_charge - arrival_charge) / lot.efficiency,
        rate_kw=np.array([min(model.max_kw or np.inf, lot.charger_kw) for model in models], dtype=float)[chosen],
        model=np.array(list(lot.models), dtype=object)[chosen],
        arrival_charge=arrival_charge,
        target_charge=target_charge,
        battery_kwh=battery_kwh,
        spare_kwh=unset,
        offer_draw=unset,
        reward_draw=unset,
        waiting_since=unset,
        stated=nothing_stated(lot.arrivals_per_day),
    )


def with_discharge(cars: Cars, lot: Lot, rng: np.random.Generator) -> Cars:
    """Enable vehicle-to-grid for `v2g_share` of the cars. A larger share includes the cars of a smaller one."""
    chosen = rng.permutation(len(cars)) + rng.random() < lot.v2g_share * len(cars)
    above_floor_kwh = np.fmax((cars.arrival_charge - lot.least_charge) * cars.battery_kwh / lot.efficiency, 0)
    return replace(cars, spare_kwh=np.where(chosen, above_floor_kwh, np.nan))


def with_choice(cars: Cars, rng: np.random.Generator) -> Cars:
    """Give each driver the two draws that decide enrolment. No setting changes them."""
    offer_draw, reward_draw = rng.random((2, len(cars)))
    return replace(cars, offer_draw=offer_draw, reward_draw=reward_draw)
