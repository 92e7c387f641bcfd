"""Gather the plants of a folder in RTS-GMLC's layout: thermal units, renewables, storage, DC lines and reserves."""

import numpy as np

from ....basics.arrays import Ints
from ....basics.conditions import GridSeries
from ....basics.plants import DcLine, Plants, Renewable, StorageUnit
from ...messages import listed
from ...tabular.cell_parsers import compact_name
from ..tables import NamedTable
from ..thermal_units import UnitError
from .folder import RtsFolder
from .generators import GeneratingUnits
from .pointers import ACTUAL, AVAILABILITY, FORECAST, MINIMUM_OUTPUT, SeriesKey, SeriesPointers, object_key
from .reserves import read_reserves
from .thermal import read_thermal_units

_EFFICIENCY = "Storage Roundtrip Efficiency"
_SERIES_TOLERANCE_MW = 1e-3


def read_plants(
    pointers: SeriesPointers, bus: NamedTable, gen: NamedTable, units: GeneratingUnits, series: GridSeries
) -> Plants:
    """All that unit commitment schedules. What it leaves out is added to the folder's notes."""
    folder = pointers.folder
    folder.notes += (f"gen.csv: {note}" for note in gen.table.context.notes)
    plants = Plants(
        thermal=read_thermal_units(gen.subset(units.thermal), folder.notes),
        renewables=_renewables(pointers, gen.subset(units.renewable), units, series),
        storage=_storage_units(folder, gen.subset(units.storage)),
        dc_lines=_dc_lines(folder, bus.integers("Bus ID")),
        reserves=read_reserves(pointers, bus, gen, units.thermal | units.renewable, series.dates),
        has_co2=True,
    )
    folder.notes.append("only thermal units fail. Scheduled maintenance and outages of branches are left out.")
    return plants


def bus_references(table: NamedTable, column: str, buses: Ints) -> Ints:
    """A column of bus numbers, all of which must be among `buses`."""
    at = table.integers(column)
    table.refuse(~np.isin(at, buses), column, "is not in bus.csv. Add the bus, or correct the number.")
    return at


def _renewables(
    pointers: SeriesPointers, gen: NamedTable, units: GeneratingUnits, series: GridSeries
) -> tuple[Renewable, ...]:
    offers = units.offers
    forecast, actual = (_minimum_outputs(pointers, stage, units.names, series) for stage in (FORECAST, ACTUAL))
    fixed_mw = gen.numbers(MINIMUM_OUTPUT, blank=0)
    renewables, left_out = [], []
    for name, block, min_mw in zip(units.names, units.variable_blocks, fixed_mw, strict=True):
        minimum = forecast.get(name, "part" if min_mw else "none")
        if minimum == "part" or actual.get(name, minimum) != minimum:
            left_out.append(name)
        renewable = Renewable(
            name=name,
            bus=int(offers.bus[block]),
            fuel=offers.fuel[block],
            max_mw=float(offers.max_mw[block]),
            must_take=minimum == "all",
        )
        renewables.append(renewable)
    if left_out:
        pointers.folder.notes.append(
            f"the PMin MW of {listed(left_out, 5)} is not followed. A renewable unit is must-take if its DAY_AHEAD "
            "series of PMin MW and PMax MW are equal, and otherwise may be curtailed to 0."
        )
    return tuple(renewables)


def _minimum_outputs(pointers: SeriesPointers, stage: str, names: list[str], series: GridSeries) -> dict[str, str]:
    """For each unit with a PMin MW series, how much of its available output that is: "all", "part" or "none"."""
    rows = pointers.rows(stage, (SeriesKey(MINIMUM_OUTPUT, name) for name in names))
    maxima = pointers.rows(stage, (SeriesKey(AVAILABILITY, name) for name in names))
    files = {key.name: pointers.path(row) for key, row in maxima.items()}
    minima = {
        key.name: "all" for key, row in rows.items() if key.name in files and pointers.path(row) == files[key.name]
    }
    available_mw = (series.forecast if stage == FORECAST else series.actual).available_mw
    others = {key: row for key, row in rows.items() if key.name not in minima}
    for key, file in pointers.read(others, available_mw.shape[1] // 24, required=stage == FORECAST).items():
        min_mw, max_mw = file.on_dates(series.dates, key.name), available_mw[:, :, names.index(key.name)]
        for day, step in np.argwhere(min_mw > max_mw + _SERIES_TOLERANCE_MW)[:1]:
            raise pointers.table.error(
                f"unit {key.name}: its PMin MW in {file.path.name} is {min_mw[day, step]:g} on {series.dates[day]}, "
                f"above its PMax MW of {max_mw[day, step]:g}. Correct one of the two series."
            )
        is_all = np.allclose(min_mw, max_mw, rtol=0, atol=_SERIES_TOLERANCE_MW)
        minima[key.name] = "all" if is_all else "part" if min_mw.any() else "none"
    return minima


def _storage_units(folder: RtsFolder, gen: NamedTable) -> tuple[StorageUnit, ...]:
    """The units in these rows of gen.csv, with the volumes of their head reservoirs in storage.csv."""
    names = gen.texts("GEN UID")
    heads = _head_reservoirs(folder) if folder.find("storage.csv") else None
    owners = heads.texts("GEN UID") if heads else []
    if others := [owner for owner in owners if object_key(owner) not in map(object_key, names)]:
        folder.notes.append(f"left out of storage.csv: the reservoirs of {listed(others, 2)}.")
    if not names:
        return ()
    charge_mw, percent = gen.numbers("Pump Load MW"), gen.numbers(_EFFICIENCY)
    gen.refuse(charge_mw <= 0, "Pump Load MW", "is no charging power. Write one in MW.")
    gen.refuse((percent <= 1) | (percent > 100), _EFFICIENCY, "is no percentage. Write one such as 85.")
    units = []
    for row, name in enumerate(names):
        own = np.array([object_key(owner) == object_key(name) for owner in owners], bool)
        with gen.reading_row(row):
            if heads is None or own.sum() != 1:
                raise UnitError(f"storage.csv has {own.sum()} head rows with its Max Volume GWh. Give it one.")
        head = heads.subset(own)
        capacity_gwh, initial_gwh = head.numbers("Max Volume GWh"), head.numbers("Initial Volume GWh")
        head.refuse(capacity_gwh <= 0, "Max Volume GWh", "is no capacity. Write one above 0.")
        outside = (initial_gwh < 0) | (initial_gwh > capacity_gwh)
        head.refuse(outside, "Initial Volume GWh", "is not between 0 and Max Volume GWh. Correct one of them.")
        unit = StorageUnit(
            name=name,
            bus=int(gen.integers("Bus ID")[row]),
            charge_mw=float(charge_mw[row]),
            discharge_mw=float(gen.numbers("PMax MW")[row]),
            capacity_mwh=1000 * capacity_gwh.item(),
            initial_mwh=1000 * initial_gwh.item(),
            efficiency=float(percent[row]) / 100,
        )
        units.append(unit)
    return tuple(units)


def _head_reservoirs(folder: RtsFolder) -> NamedTable:
    storage = folder.table("storage.csv", "GEN UID", "Max Volume GWh")
    is_head = np.array([compact_name(position) != "tail" for position in storage.optional_texts("position")], bool)
    return storage.labelled("unit", storage.texts("GEN UID")).subset(is_head)


def _dc_lines(folder: RtsFolder, buses: Ints) -> tuple[DcLine, ...]:
    if not folder.find("dc_branch.csv"):
        return ()
    lines = folder.table("dc_branch.csv", "From Bus", "To Bus", "MW Load")
    lines.refuse_totals()
    from_bus, to_bus = bus_references(lines, "From Bus", buses), bus_references(lines, "To Bus", buses)
    lines.refuse(from_bus == to_bus, "To Bus", "is the line's From Bus too. Correct one of them.")
    limit_mw = lines.numbers("MW Load")
    lines.refuse(limit_mw <= 0, "MW Load", "is no limit. Write the most that the line carries, or remove it.")
    return tuple(map(DcLine, from_bus.tolist(), to_bus.tolist(), limit_mw.tolist()))
