"""Convert the thermal units of RTS-GMLC's gen.csv, with the limits and start costs that unit commitment needs."""

import math
from itertools import pairwise

import numpy as np

from ....basics.arrays import Bools, Floats
from ....basics.plants import OutputPoint, StartCost, ThermalUnit
from ...messages import listed
from ...tabular.cell_parsers import compact_name
from ..tables import NamedTable
from ..thermal_units import (
    MW_TOLERANCE,
    FieldNames,
    UnitError,
    check_output_range,
    checked_unit,
    height_above_hull,
    lower_hull,
    reachable_starts,
    start_stop_limit_mw,
    whole_hours,
)
from .generators import SHARE_TOLERANCE, TONNES_PER_POUND, heat_curves

_FIELDS = FieldNames(
    min_mw="PMin MW",
    max_mw="PMax MW",
    cost_curve="HR_incr",
    start_cost="Start Heat or Non Fuel Start Cost $",
    min_up_hours="Min Up Time Hr",
    min_down_hours="Min Down Time Hr",
    ramp_up="Ramp Rate MW/Min",
    ramp_down="Ramp Rate MW/Min",
    mttf_hours="MTTF Hr",
    mttr_hours="MTTR Hr",
)
_START_COST, _SHUTDOWN_COST = "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $"
_STATES = ("Hot", "Warm", "Cold")


def read_thermal_units(gen: NamedTable, notes: list[str]) -> tuple[ThermalUnit, ...]:
    """The units of gen.csv, given only its thermal rows. What is changed on the way is added to `notes`."""
    if not len(gen):
        raise gen.error("it has no thermal unit, so there is nothing to commit. Add one, or leave out commitment.")
    names, kinds, fuels = map(gen.texts, ("GEN UID", "Unit Type", "Fuel"))
    bus, max_mw, min_mw = gen.integers("Bus ID"), gen.numbers(_FIELDS.max_mw), gen.numbers(_FIELDS.min_mw)
    up_hours, down_hours = gen.numbers(_FIELDS.min_up_hours), gen.numbers(_FIELDS.min_down_hours)
    ramp_mw = 60 * gen.numbers(_FIELDS.ramp_up)
    price, vom = gen.numbers("Fuel Price $/MMBTU"), gen.numbers("VOM")
    co2_t = gen.numbers("Emissions CO2 Lbs/MMBTU") * TONNES_PER_POUND
    start_hours, start_mmbtu = _start_categories(gen)
    start_cost, shutdown_cost = _cost(gen, _START_COST), _cost(gen, _SHUTDOWN_COST)
    mttf_hours, mttr_hours = _outage_hours(gen)
    curves = heat_curves(gen)
    units, not_convex = [], np.zeros(len(gen), bool)
    for row, name in enumerate(names):
        with gen.reading_row(row):
            check_output_range(min_mw[row], max_mw[row], _FIELDS)
            mw, mmbtu = _from_minimum(*curves[row], min_mw[row])
            not_convex[row] = (height_above_hull(mw, mmbtu) > 1e-6 * mmbtu).any()
            points = np.column_stack([mw, mmbtu * price[row] + mw * vom[row], mmbtu * co2_t[row]])
            min_down_hours = whole_hours(down_hours[row], _FIELDS.min_down_hours)
            starts = [
                StartCost(
                    hours, float(heat * price[row] + start_cost[row] + shutdown_cost[row]), float(heat * co2_t[row])
                )
                for hours, heat in _start_heat(start_hours[row], start_mmbtu[row], min_down_hours)
            ]
            limit_mw = float(start_stop_limit_mw(min_mw[row], max_mw[row], ramp_mw[row]))
            unit = ThermalUnit(
                name=name,
                bus=int(bus[row]),
                fuel=fuels[row],
                points=tuple(OutputPoint(*point) for point in points[lower_hull(mw, mmbtu)].tolist()),
                starts=reachable_starts(starts, min_down_hours),
                min_up_hours=whole_hours(up_hours[row], _FIELDS.min_up_hours),
                min_down_hours=min_down_hours,
                ramp_up_mw=float(ramp_mw[row]),
                ramp_down_mw=float(ramp_mw[row]),
                start_limit_mw=limit_mw,
                stop_limit_mw=limit_mw,
                must_run="nuclear" in (compact_name(kinds[row]), compact_name(fuels[row])),
                fast=compact_name(kinds[row]) == "ct",
                mttf_hours=float(mttf_hours[row]),
                mttr_hours=float(mttr_hours[row]),
            )
            units.append(checked_unit(unit, _FIELDS))
    moved = np.abs(np.array([mw[1] for mw, _ in curves]) - min_mw) > SHARE_TOLERANCE * max_mw
    remarks = {
        "the heat rates of {} fall with output, so the lower convex hull of the curve is taken.": not_convex,
        "Output_pct_0 is not at the PMin MW of {}, so the curve is cut or extended to it.": moved,
        "the shutdown cost of {} is added to the cost of each start.": shutdown_cost > 0,
        "there is no MTTF Hr for {}, and so no forced outage.": np.isinf(mttf_hours) & _may_fail(gen),
    }
    notes += [text.format(listed(np.array(names)[which].tolist(), 5)) for text, which in remarks.items() if which.any()]
    return tuple(units)


def _from_minimum(mw: Floats, mmbtu: Floats, min_mw: float) -> tuple[Floats, Floats]:
    """A heat curve from the minimum output on. Below the first given point, a unit keeps any no-load fuel use."""
    if min_mw >= mw[-1] - MW_TOLERANCE:
        return mw[-1:], mmbtu[-1:]
    at_minimum = np.interp(min_mw, mw, mmbtu)
    if min_mw < mw[1] and len(mw) > 2:
        at_minimum = max(at_minimum, mmbtu[1] - (mw[1] - min_mw) * (mmbtu[2] - mmbtu[1]) / (mw[2] - mw[1]))
    above = (mw > min_mw + SHARE_TOLERANCE * mw[-1]) | (mw == mw[-1])
    return np.r_[min_mw, mw[above]], np.r_[at_minimum, mmbtu[above]]


def _cost(gen: NamedTable, column: str) -> Floats:
    cost = gen.numbers(column, blank=0)
    gen.refuse(cost < 0, column, "is negative. Write a cost of 0 or more.")
    return cost


def _start_categories(gen: NamedTable) -> tuple[Floats, Floats]:
    """The hours off and the fuel of a hot, a warm and a cold start (unit × 3); NaN where a unit has no such start."""
    hours, mmbtu = np.empty((2, len(gen), len(_STATES)))
    for at, state in enumerate(_STATES):
        # The published file writes MBTU for a million BTU, and its README writes MMBTU.
        time, heat = f"Start Time {state} Hr", f"Start Heat {state} MMBTU"
        heat = heat if gen.has(heat) else f"Start Heat {state} MBTU"
        hours[:, at], mmbtu[:, at] = gen.numbers(time, blank=math.nan), gen.numbers(heat, blank=math.nan)
        for column, values, other in ((time, hours[:, at], mmbtu[:, at]), (heat, mmbtu[:, at], hours[:, at])):
            gen.refuse(values < 0, column, "is negative. Write 0 or more.")
            gen.refuse(
                np.isnan(values) & ~np.isnan(other), column, f"is blank. Give both {time} and {heat}, or neither."
            )
    return hours, mmbtu


def _start_heat(hours: Floats, mmbtu: Floats, min_down_hours: int) -> list[tuple[int, float]]:
    """One unit's starts from hot to cold: the whole hours off from which each holds, and its fuel."""
    given = np.flatnonzero(~np.isnan(hours)).tolist()
    if not given:
        raise UnitError("it has no Start Time Cold Hr and Start Heat Cold MBTU. Write them, with 0 for a free start.")
    for hotter, colder in pairwise(given):
        if hours[hotter] > max(hours[colder], min_down_hours):
            raise UnitError(
                f"Start Time {_STATES[hotter]} Hr is {hours[hotter]:g}, above its Start Time {_STATES[colder]} Hr of "
                f"{hours[colder]:g}. These are times since the stop, so they rise from hot to cold."
            )
    return [(whole_hours(hours[state], f"Start Time {_STATES[state]} Hr"), mmbtu[state]) for state in given]


def _outage_hours(gen: NamedTable) -> tuple[Floats, Floats]:
    """Each unit's mean time to failure and to repair. An MTTF of 0 means that it never fails."""
    mttf_hours, mttr_hours = gen.numbers(_FIELDS.mttf_hours, blank=math.nan), gen.numbers(_FIELDS.mttr_hours, blank=0)
    return np.where(np.nan_to_num(mttf_hours) == 0, np.inf, mttf_hours), np.where(mttf_hours == 0, 0, mttr_hours)


def _may_fail(gen: NamedTable) -> Bools:
    """A mask of the units that the file does not declare free of outages."""
    return np.asarray(np.isnan(gen.numbers(_FIELDS.mttf_hours, blank=math.nan)) | (gen.numbers("FOR", blank=0) > 0))
