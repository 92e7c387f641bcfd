"""Thermal units as arrays, and the state from which a commitment starts."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ...scenarios.basics.plants import OutputPoint, StartCost, ThermalUnit

_SAME_MW = 1e-6


class CurvePoints(NamedTuple):
    """The points of all units' cost curves above their minimum output, as differences from that minimum."""

    unit: Ints
    mw: Floats
    cost: Floats


class Units:
    """Each attribute is an array by unit. Powers whose names end in `above_mw` count from the minimum output."""

    def __init__(self, units: Sequence[ThermalUnit], extra_points_mw: Sequence[Sequence[float]] | None = None) -> None:
        """`extra_points_mw` holds outputs above each unit's minimum at which its curve gets further points."""

        def each(name: str) -> Floats:
            return np.array([getattr(unit, name) for unit in units], float)

        self.units = tuple(units)
        self.min_mw, self.max_mw = each("min_mw"), each("max_mw")
        self.range_mw: Floats = self.max_mw - self.min_mw
        self.min_cost = np.array([unit.points[0].cost for unit in units], float)
        self.cold_start_cost = np.array([unit.starts[-1].cost for unit in units], float)
        self.cold_after = np.array([unit.starts[-1].hours_off for unit in units], float)
        self.min_up: Ints = each("min_up_hours").astype(np.int64)
        self.min_down: Ints = each("min_down_hours").astype(np.int64)
        self.ramp_up_mw, self.ramp_down_mw = each("ramp_up_mw"), each("ramp_down_mw")
        self.start_above_mw = np.minimum(each("start_limit_mw") - self.min_mw, self.ramp_up_mw).clip(max=self.range_mw)
        self.stop_above_mw = np.minimum(each("stop_limit_mw") - self.min_mw, self.range_mw)
        self.must_run: Bools = each("must_run") > 0
        self.fast: Bools = (each("fast") > 0) & ~self.must_run
        self._curves = _padded([unit.points for unit in units], OutputPoint._fields)
        self._starts = _padded([unit.starts for unit in units], StartCost._fields)
        self.segment_mw: Floats = np.diff(self._curves["mw"])
        self.segment_cost: Floats = np.diff(self._curves["cost"]) / np.maximum(self.segment_mw, _SAME_MW)
        """Both unit × segment. A curve with fewer segments than others ends in empty ones."""
        self.points = _curve_points(units, extra_points_mw or [()] * len(units))

    def __len__(self) -> int:
        return len(self.units)

    def start_costs(self, field: str, hours_off: Floats) -> Floats:
        """The `cost` or the `co2_t` of a start after these times off, … × unit."""
        category = (hours_off[..., None] + 1e-9 >= self._starts["hours_off"][:, 1:]).sum(axis=-1)
        return np.asarray(self._starts[field][np.arange(len(self)), category])

    def running(self, field: str, on: Floats, above_mw: Floats) -> Floats:
        """The `cost` or the `co2_t` of an hour, … × unit. A unit that is partly on is so much smaller."""
        values, widths_mw = self._curves[field], self.segment_mw
        slopes = np.divide(np.diff(values), widths_mw, out=np.zeros(widths_mw.shape), where=widths_mw > 0)
        return np.asarray(on * values[:, 0] + (self.filled_mw(on, above_mw) * slopes).sum(axis=-1))

    def filled_mw(self, on: Floats, above_mw: Floats) -> Floats:
        """How an output above the minimum fills the segments of each cost curve, … × unit × segment."""
        before_mw = self.segment_mw.cumsum(axis=1) - self.segment_mw
        return np.asarray(np.clip(above_mw[..., None] - on[..., None] * before_mw, 0, on[..., None] * self.segment_mw))


class InitialState(NamedTuple):
    """The units as a commitment's first hour begins. In a relaxed commitment `on` is a share from 0 to 1."""

    on: Floats
    above_mw: Floats
    hours_off: Floats
    """The time since each unit last stopped."""
    least_on: Floats
    most_on: Floats
    """What earlier starts and stops leave open of each hour's `on`, hour × unit."""


def _padded(lists: Sequence[Sequence[Sequence[float]]], fields: Sequence[str]) -> dict[str, Floats]:
    """Each unit's records as a table of unit × record for each field. A shorter list repeats its last record."""
    longest = max(map(len, lists))
    table = np.array([[*records, *[records[-1]] * (longest - len(records))] for records in lists], float)
    return {field: table[:, :, place] for place, field in enumerate(fields)}


def _curve_points(units: Sequence[ThermalUnit], extra_points_mw: Sequence[Sequence[float]]) -> CurvePoints:
    rows: list[tuple[int, float, float]] = []
    for number, (unit, extra_mw) in enumerate(zip(units, extra_points_mw, strict=True)):
        own_mw, cost = np.array([point[:2] for point in unit.points], float).T - np.array(unit.points[0][:2])[:, None]
        added_mw = [mw for mw in extra_mw if 0 < mw < own_mw[-1] and np.abs(own_mw - mw).min() > _SAME_MW]
        all_mw = [high for low, high in pairwise(sorted([*own_mw, *added_mw])) if high > low]
        rows += [(number, mw, float(np.interp(mw, own_mw, cost))) for mw in all_mw]
    owner, above_mw, above_cost = np.array(rows, float).reshape(-1, 3).T
    return CurvePoints(owner.astype(np.int64), above_mw, above_cost)
