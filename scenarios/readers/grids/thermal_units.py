"""The rules and checks of a thermal unit that all readers of plants share."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.plants import OutputPoint, StartCost, ThermalUnit

MW_TOLERANCE = 1e-6
_ROUNDING_COST, _ROUNDING_SHARE = 0.02, 1e-4
"""How far rounding may lift a point above a convex curve: in $/h, or as a share of the point's cost."""


class UnitError(ValueError):
    """A fault in one unit's data. The reader adds the file and the unit's name to the message."""


class FieldNames(NamedTuple):
    """What a file calls each part of a unit's data, for error messages."""

    min_mw: str
    max_mw: str
    cost_curve: str
    start_cost: str
    min_up_hours: str
    min_down_hours: str
    ramp_up: str
    ramp_down: str
    start_limit: str = "the start-up limit"
    stop_limit: str = "the shutdown limit"
    mttf_hours: str = "the mean time to failure"
    mttr_hours: str = "the mean time to repair"
    must_run: str = "must_run"
    initial_mw: str = "the initial output"
    initial_hours_off: str = "the initial time off"


def whole_hours(hours: float, field: str) -> int:
    """A duration rounded up to whole hours, and at least 1: the commitment cannot change within an hour."""
    if hours < 0:
        raise UnitError(f"{field} is {hours:g}. Write 0 hours or more.")
    return max(1, math.ceil(hours - 1e-9))


def start_stop_limit_mw(min_mw: float, max_mw: float, hourly_ramp_mw: float) -> float:
    """The greatest output next to a start or a stop, where the data gives none: an hour's ramp from 0 MW."""
    return min(max_mw, max(min_mw, hourly_ramp_mw))


def reachable_starts(starts: Iterable[StartCost], min_down_hours: int) -> tuple[StartCost, ...]:
    """The start categories that can occur, given from hot to cold. Of two with the same time, the colder holds."""
    by_hours = {max(start.hours_off, min_down_hours): start for start in starts}
    hottest, *colder = (start._replace(hours_off=hours) for hours, start in by_hours.items())
    return hottest._replace(hours_off=min_down_hours), *colder


def lower_hull(x: Floats, y: Floats) -> list[int]:
    """The corners of the lower convex hull of points that are in order of x."""
    corners = [0]
    while (last := corners[-1]) < len(x) - 1:
        slopes = (y[last + 1 :] - y[last]) / (x[last + 1 :] - x[last])
        corners.append(len(x) - 1 - int(slopes[::-1].argmin()))
    return corners


def height_above_hull(x: Floats, y: Floats) -> Floats:
    """How far each point lies above the lower convex hull. It is 0 throughout for a convex curve."""
    corners = lower_hull(x, y)
    return np.asarray(y - np.interp(x, x[corners], y[corners]))


def first_repeat(names: Iterable[str]) -> int | None:
    """The index of the first name that an earlier plant has too, in any letter case."""
    first: dict[str, int] = {}
    return next((index for index, name in enumerate(names) if first.setdefault(name.casefold(), index) != index), None)


def check_output_range(min_mw: float, max_mw: float, fields: FieldNames) -> None:
    """Refuse limits between which no cost curve can be laid."""
    for field, mw in ((fields.max_mw, max_mw), (fields.min_mw, min_mw)):
        if mw < 0:
            raise UnitError(f"{field} is {mw:g}, but a unit draws no power. Write 0 MW or more.")
    if min_mw > max_mw + MW_TOLERANCE:
        raise UnitError(f"{fields.min_mw} is {min_mw:g}, above its {fields.max_mw} of {max_mw:g}. Correct one of them.")


def checked_unit(unit: ThermalUnit, fields: FieldNames) -> ThermalUnit:
    """The unit, without any point that rounding has lifted above its convex cost curve. Raises `UnitError`."""
    check_output_range(unit.min_mw, unit.max_mw, fields)
    points = _convex_points(unit.points, fields)
    for faults in (_start_faults, _ramp_faults, _outage_faults):
        for fault in faults(unit, fields):
            raise UnitError(fault)
    return replace(unit, points=points)


def check_initial_state(unit: ThermalUnit, hours: int, mw: float, fields: FieldNames) -> None:
    """Refuse a state that the unit cannot be in. It has been on for `hours`, or if they are negative, off."""
    if hours > 0 and not unit.min_mw - MW_TOLERANCE <= mw <= unit.max_mw + MW_TOLERANCE:
        raise UnitError(
            f"{fields.initial_mw} is {mw:g}, but the unit is on, and runs from {unit.min_mw:g} to {unit.max_mw:g} MW. "
            "Write an output in that range."
        )
    if hours < 0 and abs(mw) > MW_TOLERANCE:
        raise UnitError(f"{fields.initial_mw} is {mw:g}, but the unit is off. Write 0, or turn it on.")
    if unit.must_run and 0 < -hours < unit.min_down_hours:
        raise UnitError(
            f"{fields.must_run} is set, but its {fields.initial_hours_off} of {-hours} is short of its "
            f"{fields.min_down_hours} of {unit.min_down_hours}, which holds it off. Correct one of them."
        )


def _convex_points(points: Sequence[OutputPoint], fields: FieldNames) -> tuple[OutputPoint, ...]:
    for low, high in pairwise(points):
        if high.mw <= low.mw:
            raise UnitError(f"{fields.cost_curve} has {high.mw:g} MW after {low.mw:g} MW. List points by rising MW.")
    if len(points) < 3:
        return tuple(points)
    mw, cost, _ = np.array(points).T
    height = height_above_hull(mw, cost)
    if (height > np.maximum(_ROUNDING_COST, _ROUNDING_SHARE * np.abs(cost))).any():
        slopes = np.diff(cost) / np.diff(mw)
        at = int(np.diff(slopes).argmin())
        raise UnitError(
            f"{fields.cost_curve} makes a cost that is not convex: its slope falls from {slopes[at]:g} to "
            f"{slopes[at + 1]:g} $/MWh at {mw[at + 1]:g} MW. Make the slopes rise."
        )
    return tuple(point for point, lifted in zip(points, height > 1e-12 * np.abs(cost), strict=True) if not lifted)


def _start_faults(unit: ThermalUnit, fields: FieldNames) -> Iterator[str]:
    for start in unit.starts:
        if start.cost < 0:
            yield f"{fields.start_cost} makes a start cost {start.cost:g}. Write 0 or more."
    for hotter, colder in pairwise(unit.starts):
        if colder.cost < hotter.cost - 1e-9 or colder.co2_t < hotter.co2_t - 1e-9:
            yield (
                f"{fields.start_cost} makes a start cost {hotter.cost:g} after {hotter.hours_off} hours off, and "
                f"{colder.cost:g} after {colder.hours_off}. A colder start cannot take less; correct one of them."
            )


def _ramp_faults(unit: ThermalUnit, fields: FieldNames) -> Iterator[str]:
    for field, mw in ((fields.ramp_up, unit.ramp_up_mw), (fields.ramp_down, unit.ramp_down_mw)):
        if mw < 0 or (mw == 0 and len(unit.points) > 1):
            yield f"{field} is {'negative' if mw else 0}, so its output could never change. Write a rate above 0."
    limits = (fields.start_limit, unit.start_limit_mw, "start"), (fields.stop_limit, unit.stop_limit_mw, "stop")
    for field, mw, action in limits:
        if mw < unit.min_mw - MW_TOLERANCE:
            yield (
                f"{field} is {mw:g}, below its {fields.min_mw} of {unit.min_mw:g}, so it could never {action}. "
                "Correct one of them."
            )


def _outage_faults(unit: ThermalUnit, fields: FieldNames) -> Iterator[str]:
    for field, hours in ((fields.mttf_hours, unit.mttf_hours), (fields.mttr_hours, unit.mttr_hours)):
        if hours < 0:
            yield f"{field} is {hours:g}. Write a number of hours above 0."
    if 0 < unit.mttf_hours < 1:
        yield f"{fields.mttf_hours} is {unit.mttf_hours:g}, under an hour. Write a time, and not a rate."
    if math.isfinite(unit.mttf_hours) and unit.mttr_hours == 0:
        yield f"it has a {fields.mttf_hours} but no {fields.mttr_hours}. Give both, or neither if it never fails."
    if math.isinf(unit.mttf_hours) and unit.mttr_hours > 0:
        yield f"it has a {fields.mttr_hours} but no {fields.mttf_hours}. Give both, or neither if it never fails."
