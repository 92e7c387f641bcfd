"""Read a unit commitment instance in the JSON format of PGLib-UC, whose MODEL.pdf defines the fields."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError, nearest
from ...basics.plants import CommitmentInstance, OutputPoint, StartCost, ThermalUnit
from .thermal_units import (
    MW_TOLERANCE,
    FieldNames,
    UnitError,
    check_initial_state,
    check_output_range,
    checked_unit,
    first_repeat,
    reachable_starts,
    whole_hours,
)

MAX_BYTES = 200_000_000

_SECTIONS = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")
_FIELDS = FieldNames(
    min_mw="power_output_minimum",
    max_mw="power_output_maximum",
    cost_curve="piecewise_production",
    start_cost="startup",
    min_up_hours="time_up_minimum",
    min_down_hours="time_down_minimum",
    ramp_up="ramp_up_limit",
    ramp_down="ramp_down_limit",
    start_limit="ramp_startup_limit",
    stop_limit="ramp_shutdown_limit",
    must_run="must_run",
    initial_mw="power_output_t0",
    initial_hours_off="time_down_t0",
)
_END_TOLERANCE_MW = 0.011
"""How far rounding may put the end of a cost curve from the unit's limit."""


def read_pglib_uc(path: Path) -> CommitmentInstance:
    """The instance in a file. All units stand at bus 1, and have no fuel."""
    with _located(path):
        data = _JsonObject.of(_parse(path), "its content")
        if "thermal_generators" not in data.fields and not data.fields.keys() & set(_SECTIONS):
            raise UnitError(f"it is no PGLib-UC instance, which has the fields {', '.join(_SECTIONS)}. Name one.")
        if (hours := data.count("time_periods")) < 1:
            raise UnitError("time_periods is 0. Write the number of hours.")
        demand_mw, reserve_mw = data.series("demand", hours), data.series("reserves", hours)
        thermal = data.generators("thermal_generators")
        # A grid without renewables may leave them out, but a misspelt section must not pass for that.
        has_renewables = "renewable_generators" in data.fields or data.fields.keys() - set(_SECTIONS)
        renewables = data.generators("renewable_generators") if has_renewables else {}
        if not thermal:
            raise UnitError("thermal_generators is empty, so there is nothing to commit. Add a unit.")
        if (repeat := first_repeat(thermal)) is not None:
            raise UnitError(f"unit {list(thermal)[repeat]} is listed twice. Give each unit its own name.")
    units, states, renewable_mw = [], [], np.zeros((2, hours))
    for name, fields in thermal.items():
        with _located(path, name):
            generator = _JsonObject.of(fields, "its entry")
            units.append(_thermal_unit(name, generator))
            states.append(_initial_state(units[-1], generator))
    for name, fields in renewables.items():
        with _located(path, name):
            renewable_mw += _renewable_range(_JsonObject.of(fields, "its entry"), hours)
    instance = CommitmentInstance(
        name=path.stem,
        thermal=tuple(units),
        initial_hours=tuple(hours for hours, _ in states),
        initial_mw=tuple(mw for _, mw in states),
        demand_mw=demand_mw,
        reserve_mw=reserve_mw,
        renewable_min_mw=renewable_mw[0],
        renewable_max_mw=renewable_mw[1],
    )
    with _located(path):
        _check_demand(instance)
    return instance


@contextmanager
def _located(path: Path, unit: str | None = None) -> Iterator[None]:
    """Put the file, and any unit's name, before the message of a fault."""
    try:
        yield
    except UnitError as error:
        raise InputError(f"{path}{'' if unit is None else f', unit {unit}'}: {error}") from None


def _parse(path: Path) -> Any:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise UnitError(f"it is larger than {MAX_BYTES // 10**6} MB. Use a smaller instance.")
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except UnitError:
        raise
    except OSError as error:
        raise UnitError(f"it cannot be read ({error.strerror}). Name a PGLib-UC file in JSON.") from None
    except (ValueError, RecursionError) as error:
        raise UnitError(f"it is not valid JSON ({error}). Correct it, or download the raw file again.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Python's parser would silently keep the last of two units with one name."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        keys = [key for key, _ in pairs]
        owner = f" in unit {fields['name']}" if isinstance(fields.get("name"), str) else ""
        raise UnitError(f"{next(key for key in keys if keys.count(key) > 1)} is listed twice{owner}. Keep one.")
    return fields


@dataclass(frozen=True)
class _JsonObject:
    """An object whose fields are read by type. Each fault names its field."""

    fields: dict[str, Any]
    within: str = ""
    """Its place in a list, as messages put it after a field's name."""

    @staticmethod
    def of(value: Any, what: str, within: str = "") -> "_JsonObject":
        if not isinstance(value, dict):
            raise UnitError(f"{what} is {_shown(value)}. Write an object with named fields, in braces.")
        return _JsonObject(value, within)

    def value(self, field: str) -> Any:
        if field not in self.fields:
            known = {*_FIELDS, *_SECTIONS, "unit_on_t0", "time_up_t0"}
            hint = nearest(field, (key for key in self.fields if key not in known))
            misspelt = f" It has {hint.removeprefix('Did you mean ')[:-1]}." if hint.startswith("Did") else ""
            raise UnitError(f"{field}{self.within} is missing.{misspelt} Add it.")
        return self.fields[field]

    def number(self, field: str) -> float:
        return _number(self.value(field), field + self.within)

    def count(self, field: str) -> int:
        if (value := self.number(field)) < 0 or not value.is_integer():
            raise UnitError(f"{field}{self.within} is {value:g}. Write a whole number of hours from 0 up.")
        return int(value)

    def flag(self, field: str) -> bool:
        if (value := self.value(field)) not in (0, 1):
            raise UnitError(f"{field} is {_shown(value)}. Write 0 or 1.")
        return bool(value)

    def series(self, field: str, hours: int) -> Floats:
        values = self.value(field)
        if not isinstance(values, list) or len(values) != hours:
            found = f"has {len(values)} values" if isinstance(values, list) else f"is {_shown(values)}"
            raise UnitError(f"{field} {found}, but time_periods is {hours}. List one value for each period.")
        mw = np.array([_number(value, f"{field} in period {period}") for period, value in enumerate(values, 1)])
        if mw.min() < -MW_TOLERANCE:
            raise UnitError(f"{field} in period {mw.argmin() + 1} is {mw.min():g}. Write 0 MW or more.")
        return mw.clip(min=0)

    def entries(self, field: str) -> list["_JsonObject"]:
        values = self.value(field)
        if not isinstance(values, list) or not values:
            raise UnitError(f"{field} is {_shown(values)}. Write a list with at least one entry.")
        places = (f"entry {place} of {field}" for place in range(1, len(values) + 1))
        return [self.of(value, place, f" in {place}") for value, place in zip(values, places, strict=True)]

    def generators(self, field: str) -> dict[str, Any]:
        return {} if (value := self.value(field)) == [] else self.of(value, field).fields


def _shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:39] + "…"


def _number(value: Any, field: str) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e15:
        raise UnitError(f"{field} is {_shown(value)}. Write a finite number, without quotes.")
    return float(value)


def _thermal_unit(name: str, generator: _JsonObject) -> ThermalUnit:
    min_mw, max_mw = generator.number(_FIELDS.min_mw), generator.number(_FIELDS.max_mw)
    check_output_range(min_mw, max_mw, _FIELDS)
    min_down_hours = whole_hours(generator.count(_FIELDS.min_down_hours), _FIELDS.min_down_hours)
    unit = ThermalUnit(
        name=name,
        bus=1,
        fuel="",
        points=_points(generator, min_mw, max_mw),
        starts=_starts(generator, min_down_hours),
        min_up_hours=whole_hours(generator.count(_FIELDS.min_up_hours), _FIELDS.min_up_hours),
        min_down_hours=min_down_hours,
        ramp_up_mw=generator.number(_FIELDS.ramp_up),
        ramp_down_mw=generator.number(_FIELDS.ramp_down),
        start_limit_mw=min(generator.number(_FIELDS.start_limit), max_mw),
        stop_limit_mw=min(generator.number(_FIELDS.stop_limit), max_mw),
        must_run=generator.flag(_FIELDS.must_run),
    )
    return checked_unit(unit, _FIELDS)


def _points(generator: _JsonObject, min_mw: float, max_mw: float) -> tuple[OutputPoint, ...]:
    """The cost curve, with its ends exactly at the unit's limits."""
    given = [OutputPoint(entry.number("mw"), entry.number("cost")) for entry in generator.entries(_FIELDS.cost_curve)]
    points = given[:1] + [high for low, high in pairwise(given) if not all(map(math.isclose, low, high))]
    for end, verb, field, mw in ((0, "begins", _FIELDS.min_mw, min_mw), (-1, "ends", _FIELDS.max_mw, max_mw)):
        if abs(points[end].mw - mw) > _END_TOLERANCE_MW:
            raise UnitError(
                f"{_FIELDS.cost_curve} {verb} at {points[end].mw:g} MW, but {field} is {mw:g}. Make them equal."
            )
        points[end] = points[end]._replace(mw=mw)
    return tuple(points)


def _starts(generator: _JsonObject, min_down_hours: int) -> tuple[StartCost, ...]:
    starts = [StartCost(entry.count("lag"), entry.number("cost")) for entry in generator.entries(_FIELDS.start_cost)]
    for hotter, colder in pairwise(starts):
        if colder.hours_off < hotter.hours_off:
            raise UnitError(f"startup has a lag of {colder.hours_off} after {hotter.hours_off}. List by rising lag.")
    if starts[0].hours_off > min_down_hours and starts[0].cost < starts[-1].cost:
        # The model would charge the coldest start's cost for any shorter time off.
        raise UnitError(
            f"the first lag of startup is {starts[0].hours_off}, above its {_FIELDS.min_down_hours} of "
            f"{min_down_hours}, so an earlier start has no cost. Make them equal."
        )
    return reachable_starts(starts, min_down_hours)


def _initial_state(unit: ThermalUnit, generator: _JsonObject) -> tuple[int, float]:
    """The hours for which the unit has been on, or if negative, off; and its output."""
    on = generator.flag("unit_on_t0")
    running, other = ("time_up_t0", "time_down_t0") if on else ("time_down_t0", "time_up_t0")
    if (hours := generator.count(running)) == 0:
        raise UnitError(f"unit_on_t0 is {on:d}, but {running} is 0. Write 1 hour or more, or correct unit_on_t0.")
    if generator.count(other):
        raise UnitError(f"unit_on_t0 is {on:d}, but {other} is not 0. Correct one of them.")
    mw = generator.number(_FIELDS.initial_mw)
    check_initial_state(unit, hours if on else -hours, mw, _FIELDS)
    return (hours, min(max(mw, unit.min_mw), unit.max_mw)) if on else (-hours, 0.0)


def _renewable_range(generator: _JsonObject, hours: int) -> Floats:
    low, high = generator.series(_FIELDS.min_mw, hours), generator.series(_FIELDS.max_mw, hours)
    for at in np.flatnonzero(low > high + MW_TOLERANCE)[:1]:
        raise UnitError(
            f"{_FIELDS.min_mw} in period {at + 1} is {low[at]:g}, above its {_FIELDS.max_mw} of {high[at]:g}. "
            "Correct one of them."
        )
    return np.array([np.minimum(low, high), high])


def _check_demand(instance: CommitmentInstance) -> None:
    """Refuse a period that no commitment could serve."""
    demand_mw, reserve_mw = instance.demand_mw, instance.reserve_mw
    most_mw = sum(unit.max_mw for unit in instance.thermal) + instance.renewable_max_mw
    least_mw = sum(unit.min_mw for unit in instance.thermal if unit.must_run) + instance.renewable_min_mw
    for at in np.flatnonzero(demand_mw + reserve_mw > most_mw + MW_TOLERANCE)[:1]:
        raise UnitError(
            f"demand and reserves in period {at + 1} come to {demand_mw[at] + reserve_mw[at]:g} MW, but all units "
            f"together give at most {most_mw[at]:g}. Lower them, or add a unit."
        )
    for at in np.flatnonzero(demand_mw < least_mw - MW_TOLERANCE)[:1]:
        raise UnitError(
            f"demand in period {at + 1} is {demand_mw[at]:g} MW, but the must_run units and the renewables give at "
            f"least {least_mw[at]:g}. Raise it, or lower their {_FIELDS.min_mw}."
        )
