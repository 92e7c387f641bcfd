"""Read RTS-GMLC's reserve products: who may provide each, how much is required, and in which markets."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ....basics.arrays import Bools, Floats
from ....basics.errors import InputError, nearest
from ....basics.plants import ReserveProduct
from ...messages import listed
from ...tabular.cell_parsers import compact_name, words
from ..tables import NamedTable
from .folder import RtsFolder
from .pointers import ACTUAL, FORECAST, REQUIREMENT, SeriesKey, SeriesPointers, object_key

_PRODUCT, _REGIONS, _CATEGORIES = "Reserve Product", "Eligible Regions", "Eligible Device SubCategories"


class _ReserveDefinition(NamedTuple):
    """A row of reserves.csv."""

    name: str
    upward: bool
    minutes: float
    regions: Sequence[str] | None
    """None for all regions."""
    categories: Sequence[str]
    fixed_mw: float = np.nan


_PUBLISHED_CATEGORIES = ("Gas CT", "Gas CC", "Oil CT", "Oil ST", "Coal", "Solar PV", "Wind", "CSP")
_PUBLISHED = (
    *(_ReserveDefinition(f"Spin_Up_R{area}", True, 10.0, [area], _PUBLISHED_CATEGORIES) for area in "123"),
    _ReserveDefinition("Flex_Up", True, 20.0, None, _PUBLISHED_CATEGORIES),
    _ReserveDefinition("Flex_Down", False, 20.0, None, _PUBLISHED_CATEGORIES),
    _ReserveDefinition("Reg_Up", True, 5.0, None, _PUBLISHED_CATEGORIES),
    _ReserveDefinition("Reg_Down", False, 5.0, None, _PUBLISHED_CATEGORIES),
)
"""The products as RTS-GMLC defines them, for a copy of it that has their series but no reserves.csv."""


def read_reserves(
    pointers: SeriesPointers, bus: NamedTable, gen: NamedTable, providers: Bools, dates: tuple[date, ...]
) -> tuple[ReserveProduct, ...]:
    """The products that are scheduled. `providers` marks the rows of gen.csv whose kind of unit can hold reserve."""
    folder = pointers.folder
    area_of = dict(zip(bus.integers("Bus ID").tolist(), map(object_key, bus.texts("Area")), strict=True))
    has_table = folder.find("reserves.csv")
    definitions = _read_definitions(folder, set(area_of.values())) if has_table else _published(pointers)
    if not definitions:
        return ()
    day_ahead, real_time = _scheduled(folder, [definition.name for definition in definitions])
    if unscheduled := [one.name for one in definitions if one.name not in day_ahead | real_time]:
        folder.notes.append(f"left out as not in simulation_objects.csv's Reserve_Products: {listed(unscheduled, 5)}.")
    definitions = [one for one in definitions if one.name not in unscheduled]
    eligible = _eligible_units(folder, definitions, gen, area_of, providers)
    required_mw = _requirements(pointers, definitions, dates)
    return tuple(
        ReserveProduct(
            name=one.name,
            upward=one.upward,
            minutes=one.minutes,
            real_time=one.name in real_time,
            eligible=eligible[one.name],
            requirement_mw=required_mw[one.name],
        )
        for one in definitions
    )


def _items(cell: str) -> list[str]:
    """The items of a cell such as (Gas CT,Coal)."""
    return [item.strip() for item in re.split(r"[,;]", cell.strip("()[] ")) if item.strip()]


def _read_definitions(folder: RtsFolder, areas: set[str]) -> list[_ReserveDefinition]:
    table = folder.table("reserves.csv", _PRODUCT, "Timeframe (sec)", _REGIONS)
    names = table.texts(_PRODUCT)
    table.refuse_repeats(list(map(object_key, names)), _PRODUCT, "is listed twice. Give each product its own name.")
    table = table.labelled("reserve", names)
    seconds, fixed_mw = table.numbers("Timeframe (sec)"), table.numbers("Requirement (MW)", blank=np.nan)
    table.refuse(seconds <= 0, "Timeframe (sec)", "is no time to respond in. Write one in seconds, such as 600.")
    table.refuse(fixed_mw < 0, "Requirement (MW)", "is negative. Write 0 MW or more.")
    directions = list(map(compact_name, table.texts("Direction")))
    table.refuse(~np.isin(directions, ("up", "down")), "Direction", "is neither Up nor Down. Correct it.")
    regions = [list(map(object_key, _items(cell))) for cell in table.texts(_REGIONS)]
    unknown = np.array([not areas.issuperset(own) for own in regions], bool)
    table.refuse(unknown, _REGIONS, "has a region that is no Area of bus.csv. Correct it.")
    devices = table.optional_texts("Eligible Device Categories")
    others = np.array([bool(cell) and "generator" not in words(cell) for cell in devices], bool)
    table.refuse(others, "Eligible Device Categories", "lacks Generator, and nothing else holds reserve. Add it.")
    return [
        _ReserveDefinition(
            name=names[row],
            upward=directions[row] == "up",
            minutes=float(seconds[row]) / 60,
            regions=regions[row],
            categories=_items(cell),
            fixed_mw=float(fixed_mw[row]),
        )
        for row, cell in enumerate(table.texts(_CATEGORIES))
    ]


def _published(pointers: SeriesPointers) -> list[_ReserveDefinition]:
    rows = pointers.rows(FORECAST, (SeriesKey(REQUIREMENT, one.name) for one in _PUBLISHED))
    definitions = [one for one in _PUBLISHED if SeriesKey(REQUIREMENT, one.name) in rows]
    if definitions:
        pointers.folder.notes.append("it has no reserves.csv, so its reserves have RTS-GMLC's published definitions.")
    return definitions


def _scheduled(folder: RtsFolder, names: list[str]) -> tuple[set[str], set[str]]:
    """The products of the day-ahead market, and of the real-time one. Spin_Up stands for Spin_Up_R1 and its like."""
    key = "Simulation_Parameters"
    table = folder.table("simulation_objects.csv", key) if folder.find("simulation_objects.csv") else None
    rows = np.array([compact_name(name) == "reserveproducts" for name in table.texts(key)] if table else [], bool)
    if table is None or not rows.any():
        folder.notes.append("there are no Reserve_Products in simulation_objects.csv, so real time holds all reserves.")
        return set(names), set(names)
    table = table.subset(rows)
    table.refuse_repeats([key] * len(table), key, "is listed twice. Keep one row.")
    markets = []
    for market in ("DAY_AHEAD", "REAL_TIME"):
        if not table.has(market):
            raise table.error(f"it has no column {market!r} for its Reserve_Products. Add one.")
        held: set[str] = set()
        for item in _items(table.optional_texts(market)[0]):
            matching = {name for name in names if f"{words(name)} ".startswith(f"{words(item)} ")}
            if not matching:
                folder.notes.append(f"{item} is among the {market} Reserve_Products, but no such reserve is defined.")
            held |= {name for name in matching if words(name) == words(item)} or matching
        markets.append(held)
    return markets[0], markets[1]


def _eligible_units(
    folder: RtsFolder, definitions: list[_ReserveDefinition], gen: NamedTable, area_of: dict[int, str], providers: Bools
) -> dict[str, frozenset[str]]:
    names, written = np.array(gen.texts("GEN UID")), gen.texts("Category")
    areas, categories = [area_of[bus] for bus in gen.integers("Bus ID").tolist()], list(map(compact_name, written))
    eligible = {}
    for one in definitions:
        in_region = np.isin(areas, areas if one.regions is None else one.regions)
        named = in_region & np.isin(categories, list(map(compact_name, one.categories)))
        if not (named & providers).any():
            raise InputError(
                f"{folder.source}: reserve {one.name}: no thermal or renewable unit is in its {_REGIONS} and has a "
                f"Category among its {_CATEGORIES}. Correct them in reserves.csv, or remove the product."
            )
        eligible[one.name] = frozenset(names[named & providers].tolist())
    wanted = dict.fromkeys(category for one in definitions for category in one.categories)
    if "storage" in map(compact_name, wanted):
        folder.notes.append("storage holds no reserve, though reserves.csv lets it.")
    for category in wanted:
        if compact_name(category) not in categories and category not in _PUBLISHED_CATEGORIES:
            hint = nearest(category, dict.fromkeys(written))
            folder.notes.append(f"reserves.csv names the Category {category!r}, which no unit has. {hint}")
    return eligible


def _requirements(
    pointers: SeriesPointers, definitions: list[_ReserveDefinition], dates: tuple[date, ...]
) -> dict[str, Floats]:
    """Each product's requirement by date × hour: its DAY_AHEAD series, or else its fixed one."""
    keys = [SeriesKey(REQUIREMENT, one.name) for one in definitions]
    files = pointers.read(pointers.rows(FORECAST, keys), 1, required=True)
    required_mw = {}
    for key, one in zip(keys, definitions, strict=True):
        mw = files[key].on_dates(dates, one.name) if key in files else np.full((len(dates), 24), one.fixed_mw)
        for day in np.flatnonzero(np.isnan(mw[:, 0]))[:1]:
            if key in files:
                raise InputError(f"{files[key].path}: reserve {one.name} has no Requirement on {dates[day]}. Add it.")
            raise pointers.table.error(
                f"reserve {one.name} has no DAY_AHEAD row here, and no Requirement (MW) in reserves.csv. Give one."
            )
        required_mw[one.name] = mw
    if pointers.rows(ACTUAL, keys):
        pointers.folder.notes.append("the REAL_TIME series of reserves are left out: the day-ahead requirement holds.")
    return required_mw
