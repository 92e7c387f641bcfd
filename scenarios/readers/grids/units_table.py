"""Read a plain table of generating units, which gives a MATPOWER case what unit commitment needs.

With a column `gen`, its rows complete the case's generators. Without one, they replace them.
"""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...basics.arrays import Floats
from ...basics.case import Case, CostBlocks
from ...basics.plants import OutputPoint, Plants, Renewable, StartCost, ThermalUnit, WindModel
from ..messages import counted, listed
from ..tabular.cell_parsers import words
from .matpower import CaseGenerator, read_generators
from .tables import NamedTable
from .thermal_units import (
    MW_TOLERANCE,
    FieldNames,
    UnitError,
    check_output_range,
    checked_unit,
    lower_hull,
    start_stop_limit_mw,
    whole_hours,
)
from .units_rows import THERMAL_COLUMNS, WIND_COLUMNS, UnitRow, read_unit_rows

SEGMENTS = 4
"""The number of straight segments that stand for a quadratic cost."""

_FIELDS = FieldNames(
    min_mw="min_mw",
    max_mw="max_mw",
    cost_curve="quadratic_cost",
    start_cost="start_cost",
    min_up_hours="min_up_hours",
    min_down_hours="min_down_hours",
    ramp_up="ramp_mw_per_minute",
    ramp_down="ramp_mw_per_minute",
    mttf_hours="mttf_hours",
    mttr_hours="mttr_hours",
)
_NO_CAPACITY = "left out for a capacity of 0: {}."
_UNMODELLED_FUELS = {"solar", "pv", "rtpv", "sun", "photovoltaic", "storage", "battery"}

_Remarks = dict[str, list[str]]
"""Notes with a gap for some units' names, and the units that each is about."""


def with_units_table(case: Case, path: Path) -> Case:
    """The case with the plants of a table, and with offers that are made from them."""
    table, rows = read_unit_rows(path)
    generators = _case_generators(case)
    remarks: _Remarks = defaultdict(list)
    found = []
    for index, row in enumerate(rows):
        with table.reading_row(index):
            found.append(_plant(row, case, generators, remarks))
    notes = [f"{path.name}: {note}" for note in table.table.context.notes]
    if table.has("gen"):
        _check_complete(table, rows, generators, remarks)
    else:
        notes.append(f"{path.name} replaces its {counted(sum(map(bool, generators)), 'generator')}.")
    thermal = tuple(plant for plant in found if isinstance(plant, ThermalUnit))
    if not thermal:
        raise table.error("it has no thermal unit with a max_mw above 0, so there is nothing to commit. Add one.")
    rated = {row.name for row in rows if "co2_t_per_mwh" in row.numbers}
    unrated = [unit.name for unit in thermal if unit.name not in rated]
    wind = tuple(plant for plant in found if isinstance(plant, Renewable))
    plants = Plants(thermal=thermal, renewables=wind, has_co2=len(unrated) < len(thermal))
    if plants.has_co2 and unrated:
        remarks["there is no co2_t_per_mwh for {}, so 0 is taken."] = unrated
    notes += [text.format(listed(names, 5)) for text, names in remarks.items()]
    if not any(unit.fast for unit in thermal):
        notes.append(f"no unit of {path.name} is fast, so none can be started in real time.")
    if all(math.isinf(unit.mttf_hours) for unit in thermal):
        notes.append(f"no unit of {path.name} has a mttf_hours, so none fails.")
    return replace(
        case,
        offers=_cost_blocks(plants),
        parts=(*filter(None, [case.file]), path.resolve()),
        notes=(*case.notes, *notes),
        plants=plants,
    )


def _check_complete(
    table: NamedTable, rows: list[UnitRow], generators: list[CaseGenerator | None], remarks: _Remarks
) -> None:
    """Refuse a table that has no row for one of the case's generators, unless that one gives no power."""
    given = {row.gen for row in rows}
    absent = {number: one for number, one in enumerate(generators, 1) if one and number not in given}
    if lacking := [str(number) for number, one in absent.items() if not _is_idle(one)]:
        raise table.error(
            f"it has no row for gen {listed(lacking, 10)}. Give each of the case's generators in service one, "
            "with a max_mw of 0 to leave it out."
        )
    for number in absent:
        remarks[_NO_CAPACITY].append(f"gen {number}")


def _case_generators(case: Case) -> list[CaseGenerator | None]:
    """The generators that `gen` counts. In a case without a file, each cost block is one."""
    if case.file:
        return read_generators(case.file)
    offers = case.offers
    columns = offers.bus, offers.min_mw, offers.max_mw, offers.quadratic, offers.linear, offers.constant
    return [
        CaseGenerator(bus=bus, min_mw=min_mw, max_mw=max_mw, quadratic=quadratic, linear=linear, constant=constant)
        for bus, min_mw, max_mw, quadratic, linear, constant in zip(*(one.tolist() for one in columns), strict=True)
    ]


def _is_idle(generator: CaseGenerator) -> bool:
    """Whether it neither gives nor draws real power, as a synchronous condenser."""
    return generator.min_mw == generator.max_mw == 0


def _plant(
    row: UnitRow, case: Case, generators: list[CaseGenerator | None], remarks: _Remarks
) -> ThermalUnit | Renewable | None:
    """The plant of a row; None if it is left out."""
    if row.gen is not None and row.gen > len(generators):
        raise UnitError(f"gen is {row.gen}, but {case.name} has {counted(len(generators), 'generator')}. Correct it.")
    if row.numbers.get("max_mw") == 0:
        remarks[_NO_CAPACITY].append(row.name)
        return None
    if row.gen is None:
        bus, max_mw = int(row.required("bus")), row.required("max_mw")
        generator = CaseGenerator(bus=bus, min_mw=0.0, max_mw=max_mw)
    elif (of_case := generators[row.gen - 1]) is None:
        remarks["left out as not in service in the case: {}."].append(row.name)
        return None
    else:
        bus, max_mw = int(row.numbers.get("bus", of_case.bus)), row.numbers.get("max_mw", of_case.max_mw)
        generator = of_case._replace(bus=bus, max_mw=max_mw)
    if _is_idle(generator) and not row.numbers.get("min_mw"):
        remarks[_NO_CAPACITY].append(row.name)
        return None
    if bus not in case.buses:
        raise UnitError(f"bus is {bus}, which {case.name} lacks, or leaves out as isolated. Correct it.")
    if math.isinf(max_mw):
        raise UnitError("its PMAX in the case is infinite. Give it a max_mw.")
    fuel = set(words(row.fuel).split())
    if fuel & _UNMODELLED_FUELS:
        raise UnitError(
            f"fuel is {row.fuel!r}, but a table holds only thermal units and wind. "
            "Remove the row, or use a folder in RTS-GMLC's layout."
        )
    if "wind" in fuel:
        return _wind_farm(row, generator, remarks)
    if fuel & {"hydro", "water"}:
        remarks["there is no limit on the water of {}: it is committed like a thermal unit."].append(row.name)
    return _thermal_unit(row, generator, remarks)


def _wind_farm(row: UnitRow, generator: CaseGenerator, remarks: _Remarks) -> Renewable:
    row.refuse_any(THERMAL_COLUMNS, "but that is for thermal units, and its fuel is wind")
    check_output_range(0.0, generator.max_mw, _FIELDS)
    wind = WindModel(**{name: row.numbers[name] for name in WIND_COLUMNS if name in row.numbers})
    if not 0 < wind.capacity_factor < 1:
        raise UnitError(f"capacity_factor is {wind.capacity_factor:g}. Write a share between 0 and 1, such as 0.35.")
    if not 0 <= wind.forecast_error <= 1:
        raise UnitError(f"forecast_error is {wind.forecast_error:g}. Write a share from 0 to 1, such as 0.35.")
    has_costs = generator.breakpoints is not None or generator.quadratic or generator.linear or generator.constant
    if row.gen is not None and (has_costs or generator.min_mw):
        remarks["wind is free and runs from 0 MW, so the case's cost and PMIN of {} are left out."].append(row.name)
    return Renewable(name=row.name, bus=generator.bus, fuel=row.fuel, max_mw=generator.max_mw, wind=wind)


def _thermal_unit(row: UnitRow, generator: CaseGenerator, remarks: _Remarks) -> ThermalUnit:
    row.refuse_any(WIND_COLUMNS, "but its fuel is not wind")
    numbers, fields = row.numbers, _field_names(row)
    min_mw, max_mw = numbers.get("min_mw", generator.min_mw), generator.max_mw
    check_output_range(min_mw, max_mw, fields)
    mw, cost = _cost_curve(row, generator._replace(min_mw=min(min_mw, max_mw)), remarks)
    if (co2_t_per_mwh := numbers.get("co2_t_per_mwh", 0.0)) < 0 or co2_t_per_mwh > 5:
        raise UnitError(f"co2_t_per_mwh is {co2_t_per_mwh:g}. Write tonnes a MWh, such as 0.4.")
    if generator.shutdown_cost and "start_cost" not in numbers:
        remarks["the shutdown cost of {} is added to the cost of each start."].append(row.name)
    min_up_hours = whole_hours(row.required("min_up_hours"), fields.min_up_hours)
    min_down_hours = whole_hours(row.required("min_down_hours"), fields.min_down_hours)
    ramp_mw = 60 * numbers.get("ramp_mw_per_minute", math.inf)
    limit_mw = start_stop_limit_mw(min_mw, max_mw, ramp_mw)
    unit = ThermalUnit(
        name=row.name,
        bus=generator.bus,
        fuel=row.fuel,
        points=tuple(map(OutputPoint, mw.tolist(), cost.tolist(), (co2_t_per_mwh * mw).tolist())),
        starts=(
            StartCost(min_down_hours, numbers.get("start_cost", generator.startup_cost + generator.shutdown_cost)),
        ),
        min_up_hours=min_up_hours,
        min_down_hours=min_down_hours,
        ramp_up_mw=ramp_mw,
        ramp_down_mw=ramp_mw,
        start_limit_mw=limit_mw,
        stop_limit_mw=limit_mw,
        must_run=bool(numbers.get("must_run")),
        fast=bool(numbers.get("fast")),
        mttf_hours=numbers.get("mttf_hours") or math.inf,
        mttr_hours=0.0 if numbers.get("mttf_hours") == 0 else numbers.get("mttr_hours", 0.0),
    )
    return checked_unit(unit, fields)


def _field_names(row: UnitRow) -> FieldNames:
    """The table's names, but MATPOWER's for the values that a row takes from the case."""
    of_case = {"min_mw": "PMIN", "max_mw": "PMAX", "start_cost": "STARTUP"} if row.gen else {}
    names = {name: f"{name} ({theirs} in the case)" for name, theirs in of_case.items() if name not in row.numbers}
    return _FIELDS._replace(**names)


def _cost_curve(row: UnitRow, generator: CaseGenerator, remarks: _Remarks) -> tuple[Floats, Floats]:
    """The output points from the minimum to the maximum, and the cost at each in $/h."""
    numbers, min_mw, max_mw = row.numbers, generator.min_mw, generator.max_mw
    ends = np.array([min_mw, max_mw] if max_mw - min_mw > MW_TOLERANCE else [max_mw])
    if generator.breakpoints is not None and "marginal_cost" not in numbers:
        if numbers.get("quadratic_cost"):
            raise UnitError("it has a quadratic_cost, but the case's cost is piecewise linear. Add a marginal_cost.")
        return _piecewise_curve(generator.breakpoints, ends, numbers.get("no_load_cost"))
    linear = row.required("marginal_cost") if row.gen is None else numbers.get("marginal_cost", generator.linear)
    if (quadratic := numbers.get("quadratic_cost", generator.quadratic)) < 0:
        raise UnitError(f"quadratic_cost is {quadratic:g}, which makes a cost that is not convex. Write 0 or more.")
    mw = ends
    if quadratic and len(ends) > 1:
        mw = np.linspace(min_mw, max_mw, SEGMENTS + 1)
        remarks[f"the quadratic cost of {{}} is taken as {SEGMENTS} straight segments."].append(row.name)
    return mw, (quadratic * mw + linear) * mw + numbers.get("no_load_cost", generator.constant)


def _piecewise_curve(breakpoints: Floats, ends: Floats, no_load_cost: float | None) -> tuple[Floats, Floats]:
    """A case's curve between `ends`. A no-load cost shifts it, until its first segment has that cost at 0 MW."""
    given_mw, given_cost = breakpoints[:, lower_hull(*breakpoints)]
    slopes = np.diff(given_cost) / np.diff(given_mw)
    intercepts = given_cost[:-1] - slopes * given_mw[:-1]
    inner = given_mw[1:-1][(given_mw[1:-1] > ends[0] + MW_TOLERANCE) & (given_mw[1:-1] < ends[-1] - MW_TOLERANCE)]
    mw = np.r_[ends[:1], inner, ends[1:]]
    shift = 0.0 if no_load_cost is None else no_load_cost - intercepts[0]
    return mw, (np.outer(mw, slopes) + intercepts).max(axis=1) + shift


def _cost_blocks(plants: Plants) -> CostBlocks:
    """The plants without commitment: a thermal unit follows the lower convex hull of the origin and its points."""
    owners: list[ThermalUnit | Renewable] = []
    blocks = []
    for unit in plants.thermal:
        points = np.array([OutputPoint(0.0, 0.0), *(point for point in unit.points if point.mw > 0)])
        for width_mw, cost, co2_t in np.diff(points[lower_hull(points[:, 0], points[:, 1])], axis=0):
            owners.append(unit)
            blocks.append((width_mw, cost / width_mw, co2_t / width_mw))
    owners += plants.renewables
    blocks += [(farm.max_mw, 0.0, 0.0) for farm in plants.renewables]
    max_mw, linear, co2_t_per_mwh = np.array(blocks).T.copy()
    return CostBlocks(
        bus=np.array([owner.bus for owner in owners], np.int64),
        min_mw=np.zeros(len(blocks)),
        max_mw=max_mw,
        quadratic=np.zeros(len(blocks)),
        linear=linear,
        constant=np.zeros(len(blocks)),
        fuel=tuple(owner.fuel for owner in owners),
        co2_t_per_mwh=co2_t_per_mwh if plants.has_co2 else None,
    )
