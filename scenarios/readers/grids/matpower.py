"""Convert a MATPOWER case to the DC network model. The column constants have MATPOWER's names."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...basics.arrays import Bools, Floats
from ...basics.case import Case, CostBlocks
from ...basics.errors import InputError
from .mfile import CaseFile, CaseMatrix

MAX_BUSES = 30_000

BUS_I, BUS_TYPE, PD, GS = 0, 1, 2, 4
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
F_BUS, T_BUS, BR_X, RATE_A, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
STARTUP, SHUTDOWN = 1, 2
REFERENCE, ISOLATED = 3, 4

_EXTENSIONS = {
    "dcline": "DC lines",
    "if.map": "interface limits",
    "reserves.req": "reserve requirements",
    "storage": "storage units",
    "switch": "switches",
}
"""Fields that MATPOWER's own optimal power flow also leaves out, unless it is told otherwise."""
_PIECEWISE, _POLYNOMIAL = 1, 2
_SLOPE_TOLERANCE = 1e-3
"""How far, in $/MWh, a slope may fall from one segment to the next because its points were rounded."""


class CaseGenerator(NamedTuple):
    """A row of `mpc.gen` with its costs, for a table of units to build on."""

    bus: int
    min_mw: float
    max_mw: float
    quadratic: float = 0.0
    linear: float = 0.0
    constant: float = 0.0
    breakpoints: Floats | None = None
    """The MW and the $/h of a piecewise linear cost (2 × point), which takes the place of the polynomial."""
    startup_cost: float = 0.0
    shutdown_cost: float = 0.0


def read_matpower(path: Path) -> Case:
    """The buses, branches and generators of a MATPOWER file that are in service."""
    file = CaseFile(path)
    if file.has("A") or file.has("N"):
        raise InputError(f"{path} adds constraints or costs in mpc.A or mpc.N, which gridlot lacks. Remove them.")
    bus = _checked_buses(file.table("bus", GS + 1))
    gen, branch = file.table("gen", PMIN + 1), file.table("branch", BR_STATUS + 1)
    gen_on = _in_service(gen, GEN_STATUS, [GEN_BUS], bus)
    branch_on = _in_service(branch, BR_STATUS, [F_BUS, T_BUS], bus)
    _check_branches(branch, branch_on)
    offers = _cost_blocks(gen, gen_on, file.table("gencost", 4, ragged=True))
    lines = branch.rows[branch_on]
    used = np.isin(bus.rows[:, BUS_I], np.r_[offers.bus, lines[:, F_BUS], lines[:, T_BUS]])
    bus_on = (bus.rows[:, BUS_TYPE] != ISOLATED) & (used | bus.rows[:, [PD, GS]].any(axis=1))
    buses = bus.rows[bus_on]
    return Case(
        name=path.stem,
        buses=buses[:, BUS_I].astype(np.int64),
        reference_bus=int(buses[(buses[:, BUS_TYPE] == REFERENCE).argmax(), BUS_I]),
        load_mw=buses[:, PD].copy(),
        shunt_mw=buses[:, GS].copy(),
        from_bus=lines[:, F_BUS].astype(np.int64),
        to_bus=lines[:, T_BUS].astype(np.int64),
        mw_per_rad=_base_mva(file, path) / (lines[:, BR_X] * np.where(lines[:, TAP] == 0, 1, lines[:, TAP])),
        shift_rad=np.radians(lines[:, SHIFT]),
        limit_mw=np.where(lines[:, RATE_A] == 0, np.inf, lines[:, RATE_A]),
        angle_limits_rad=_angle_limits_rad(lines),
        offers=offers,
        file=path.resolve(),
        notes=_notes(file, bus.rows[~bus_on], gen_on, branch_on),
    )


def read_generators(path: Path) -> list[CaseGenerator | None]:
    """Each row of `mpc.gen` in a file that `read_matpower` accepts; None for a generator that is not in service."""
    file = CaseFile(path)
    gen, gencost = file.table("gen", PMIN + 1), file.table("gencost", 4, ragged=True)
    on = _in_service(gen, GEN_STATUS, [GEN_BUS], file.table("bus", GS + 1))
    _require_finite(gencost, np.isin(range(len(gencost.rows)), np.flatnonzero(on)), STARTUP=STARTUP, SHUTDOWN=SHUTDOWN)
    return [_case_generator(gen.rows[row], gencost.rows[row]) if on[row] else None for row in range(len(on))]


def _case_generator(gen: Floats, gencost: Floats) -> CaseGenerator:
    generator = CaseGenerator(
        bus=int(gen[GEN_BUS]),
        min_mw=float(gen[PMIN]),
        max_mw=float(gen[PMAX]),
        startup_cost=float(gencost[STARTUP]),
        shutdown_cost=float(gencost[SHUTDOWN]),
    )
    model, count, numbers = gencost[0], int(gencost[3]), gencost[4:]
    if model == _PIECEWISE:
        return generator._replace(breakpoints=numbers[: 2 * count].reshape(-1, 2).T)
    quadratic, linear, constant = [0.0, 0.0, 0.0, *numbers[:count].tolist()][-3:]
    return generator._replace(quadratic=quadratic, linear=linear, constant=constant)


def _base_mva(file: CaseFile, path: Path) -> float:
    base = file.table("baseMVA", 1).rows
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise InputError(f"{path}: mpc.baseMVA is not one positive number. Write, say, `mpc.baseMVA = 100;`.")
    return base.item()


def _checked_buses(bus: CaseMatrix) -> CaseMatrix:
    numbers = bus.rows[:, BUS_I]
    if not 0 < len(numbers) <= MAX_BUSES:
        raise InputError(f"{bus.path} has {len(numbers):,} buses. Use a network of 1 to {MAX_BUSES:,}.")
    _require_finite(bus, np.ones(len(numbers), dtype=bool), BUS_I=BUS_I, PD=PD, GS=GS)
    bus.refuse((numbers < 0) | (numbers > 1e15) | (numbers % 1 != 0), "BUS_I is no bus number. Use 1, 2, 3 and so on")
    repeated = pd.Index(numbers).duplicated()
    bus.refuse(repeated, f"bus {numbers[repeated.argmax()]:.0f} is listed twice. Give each bus its own number")
    bus.refuse(~np.isin(bus.rows[:, BUS_TYPE], [1, 2, 3, 4]), "BUS_TYPE is unknown. Write 1, 2, 3 or 4")
    return bus


def _in_service(table: CaseMatrix, status: int, ends: list[int], bus: CaseMatrix) -> Bools:
    """A mask of the rows whose status is on and that touch no isolated bus."""
    table.refuse(np.isnan(table.rows[:, status]), "the status is NaN. Write 1 for in service or 0 for out")
    at = table.rows[:, ends]
    for row, end in np.argwhere(~np.isin(at, bus.rows[:, BUS_I]))[:1]:
        raise table.error(row, f"bus {at[row, end]:.15g} is not in mpc.bus. Add it, or correct the number")
    isolated = bus.rows[bus.rows[:, BUS_TYPE] == ISOLATED, BUS_I]
    on: Bools = (table.rows[:, status] > 0) & ~np.isin(at, isolated).any(axis=1)
    return on


def _require_finite(table: CaseMatrix, on: Bools, **columns: int) -> None:
    for name, column in columns.items():
        table.refuse(on & ~np.isfinite(table.rows[:, column]), f"{name} is not finite. Write a number")


def _check_branches(branch: CaseMatrix, on: Bools) -> None:
    rows = branch.rows
    _require_finite(branch, on, BR_X=BR_X, TAP=TAP, SHIFT=SHIFT)
    branch.refuse(on & (rows[:, BR_X] == 0), "BR_X is 0. Give the branch a small reactance, or merge its buses")
    branch.refuse(on & ~(rows[:, RATE_A] >= 0), "RATE_A is no rating. Write one in MW, or 0 for no limit")
    low, high = _angle_limits_rad(rows).T
    branch.refuse(on & ~(low <= high), "ANGMIN is not at or below ANGMAX. Correct them, or write 0 0 for no limit")


def _angle_limits_rad(lines: Floats) -> Floats:
    """As in MATPOWER, there is no limit where both are 0 or missing, nor on a side that is at 360° or beyond."""
    degrees = lines[:, [ANGMIN, ANGMAX]] if lines.shape[1] > ANGMAX else np.zeros((len(lines), 2))
    unlimited = (degrees * [-1, 1] >= 360) | ~degrees.any(axis=1, keepdims=True)
    return np.where(unlimited, [-np.inf, np.inf], np.radians(degrees))


def _cost_blocks(gen: CaseMatrix, on: Bools, gencost: CaseMatrix) -> CostBlocks:
    if not on.any():
        raise InputError(f"{gen.path} has no generator in service. Add one to mpc.gen, or set its status to 1.")
    if len(gencost.rows) not in (len(on), 2 * len(on)):  # a second half prices reactive power
        raise InputError(f"{gen.path} has {len(on)} generators but {len(gencost.rows)} costs. Give each generator one.")
    _require_finite(gen, on, PMIN=PMIN)
    gen.refuse(on & ~(gen.rows[:, PMIN] <= gen.rows[:, PMAX]), "PMIN is not at or below PMAX. Correct them")
    buses: list[float] = []
    blocks: list[_GencostBlock] = []
    for row in np.flatnonzero(on).tolist():
        try:
            generator_blocks = _generator_blocks(gencost.rows[row], gen.rows[row, PMIN], gen.rows[row, PMAX])
        except ValueError as error:
            raise gencost.error(row, str(error)) from None
        buses += [gen.rows[row, GEN_BUS]] * len(generator_blocks)
        blocks += generator_blocks
    return CostBlocks(np.array(buses, dtype=np.int64), *np.array(blocks).T.copy())


def _notes(file: CaseFile, buses_off: Floats, gen_on: Bools, branch_on: Bools) -> tuple[str, ...]:
    off = {"buses": len(buses_off), "generators": (~gen_on).sum(), "branches": (~branch_on).sum()}
    notes = [f"its {what} (mpc.{field}) are left out" for field, what in _EXTENSIONS.items() if file.has(field)]
    if listed := ", ".join(f"{count} of its {what}" for what, count in off.items() if count):
        notes.append(f"left out as not in service: {listed}")
    if lost_mw := buses_off[:, PD].sum():
        notes.append(f"{lost_mw:,g} MW of load at buses of type 4 is left out")
    return tuple(f"{note}." for note in notes)


class _GencostBlock(NamedTuple):
    """One row of `CostBlocks`, without its bus."""

    min_mw: float
    max_mw: float
    quadratic: float
    linear: float
    constant: float


def _generator_blocks(row: Floats, min_mw: float, max_mw: float) -> list[_GencostBlock]:
    """The cost blocks of a generator with this row of `mpc.gencost`. A `ValueError` says what is wrong with the row."""
    model, count, numbers = row[0], row[3], row[4:]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"the cost model is {model:g}. Write 1 for piecewise linear or 2 for polynomial")
    needed = 2 * count if model == _PIECEWISE else count
    if not (0 <= needed <= len(numbers) and count.is_integer() and np.isfinite(numbers[: int(needed)]).all()):
        raise ValueError(f"NCOST is {count:g}, but {needed:g} finite numbers do not follow. Correct it or add them")
    if np.nan_to_num(numbers[int(needed) :]).any():
        raise ValueError(f"NCOST is {count:g}, but more than {needed:g} numbers follow. Correct it or set them to 0")
    to_blocks = _piecewise_blocks if model == _PIECEWISE else _polynomial_blocks
    return to_blocks(numbers[: int(needed)], min_mw, max_mw)


def _polynomial_blocks(coefficients: Floats, min_mw: float, max_mw: float) -> list[_GencostBlock]:
    if coefficients[:-3].any():
        raise ValueError("the cost is of a degree above 2. Give a quadratic or a piecewise linear cost")
    quadratic, linear, constant = [0.0, 0.0, 0.0, *coefficients][-3:]
    if quadratic < 0:
        raise ValueError("the cost is not convex, so no prices support a dispatch. Make its P² term 0 or more")
    return [_GencostBlock(min_mw, max_mw, quadratic, linear, constant)]


def _piecewise_blocks(points: Floats, min_mw: float, max_mw: float) -> list[_GencostBlock]:
    """The first block starts at `min_mw`, and the others add to it. The end segments are extended as far as needed."""
    mw, cost = points[::2], points[1::2]
    if len(mw) < 2 or (np.diff(mw) <= 0).any():
        raise ValueError("a piecewise linear cost needs two or more points. List them by rising MW")
    slope = np.diff(cost) / np.diff(mw)
    if (np.diff(slope) < -_SLOPE_TOLERANCE).any():
        raise ValueError("the cost is not convex, so no prices support a dispatch. Make its slopes rise")
    edges = np.array([min_mw, *mw[1:-1][(mw[1:-1] > min_mw) & (mw[1:-1] < max_mw)], max_mw])
    first, *others = np.searchsorted(mw[1:-1], edges[:-1], side="right")
    return [
        _GencostBlock(min_mw, edges[1], 0.0, slope[first], cost[first] - slope[first] * mw[first]),
        *(
            _GencostBlock(0.0, width, 0.0, slope[segment], 0.0)
            for segment, width in zip(others, np.diff(edges)[1:], strict=True)
        ),
    ]
