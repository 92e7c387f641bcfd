"""Convert a folder in RTS-GMLC's layout to the DC network model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....basics.arrays import Floats, Ints
from ....basics.case import Case
from ....basics.conditions import Conditions, GridSeries
from ....basics.errors import InputError
from ...messages import listed
from ...tabular.cell_parsers import compact_name
from ..matpower import MAX_BUSES
from ..tables import NamedTable
from .folder import RtsFolder
from .generators import GeneratingUnits, read_units
from .plants import bus_references, read_plants
from .pointers import SeriesPointers, object_key
from .series import read_pointed_series

_BASE_MVA = 100
_NO_COMMITMENT = (
    "there is no unit commitment: every unit runs from 0 MW up, and PMin, start-up costs, up and down times, ramps, "
    "outages and reserves are left out. market.commitment adds it."
)


def read_rts(path: Path, per_hour: int, *, with_plants: bool = False) -> Case:
    """The grid in a folder, with its load and renewable series. The actuals get `per_hour` values an hour.

    `with_plants` also reads what unit commitment needs, and refuses a folder that lacks it.
    """
    folder = RtsFolder(path)
    bus = folder.table("bus.csv", "Bus ID", "MW Load", "Area")
    branch = folder.table("branch.csv", "From Bus", "To Bus", "Cont Rating")
    gen = folder.table("gen.csv", "GEN UID", "Bus ID", "PMax MW")
    buses, load_mw = _bus_numbers(bus), bus.numbers("MW Load")
    from_bus, to_bus = bus_references(branch, "From Bus", buses), bus_references(branch, "To Bus", buses)
    branch.refuse(from_bus == to_bus, "To Bus", "is the branch's From Bus too. Correct one of them.")
    mw_per_rad, limit_mw = _susceptances(branch), branch.numbers("Cont Rating")
    branch.refuse(limit_mw <= 0, "Cont Rating", "is no rating. Write one in MW, or remove the branch.")
    if with_plants:
        gen = gen.labelled("unit", gen.texts("GEN UID"))
    units = read_units(gen, bus_references(gen, "Bus ID", buses), with_storage=with_plants)
    folder.notes += units.notes if with_plants else [_NO_COMMITMENT, *units.notes]
    if folder.find("dc_branch.csv") and not with_plants:
        folder.notes.append("its DC lines (dc_branch.csv) are left out.")
    areas, bus_mw = _area_loads(bus, load_mw)
    pointers = SeriesPointers(folder)
    series = _grid_series(pointers, units, areas, bus_mw, per_hour)
    units = units._replace(offers=replace(units.offers, max_mw=_capacities_mw(folder, units, series)))
    plants = read_plants(pointers, bus, gen, units, series) if with_plants else None
    pointers.note_unused()
    types = bus.texts("Bus Type") if bus.has("Bus Type") else []
    resolved = path.resolve()
    return Case(
        name=(resolved.parent if resolved.name.lower() == "sourcedata" else resolved).name,
        buses=buses,
        reference_bus=int(buses[next((row for row, kind in enumerate(types) if compact_name(kind) == "ref"), 0)]),
        load_mw=load_mw,
        shunt_mw=bus.numbers("MW Shunt G", blank=0),
        from_bus=from_bus,
        to_bus=to_bus,
        mw_per_rad=mw_per_rad,
        shift_rad=np.zeros(len(branch)),
        limit_mw=limit_mw,
        angle_limits_rad=np.tile([-np.inf, np.inf], (len(branch), 1)),
        offers=units.offers,
        file=resolved,
        parts=tuple(dict.fromkeys(folder.files)),
        notes=tuple(folder.notes),
        series=series,
        plants=plants,
    )


def _bus_numbers(bus: NamedTable) -> Ints:
    if len(bus) > MAX_BUSES:
        raise bus.error(f"it has {len(bus):,} buses. Use a network of at most {MAX_BUSES:,}.")
    buses = bus.integers("Bus ID")
    bus.refuse_repeats(buses.tolist(), "Bus ID", "is listed twice. Give each bus its own number.")
    return buses


def _susceptances(branch: NamedTable) -> Floats:
    reactance, ratio = branch.numbers("X"), branch.numbers("Tr Ratio")
    branch.refuse(reactance == 0, "X", "is no reactance. Give the branch a small one, or merge its buses.")
    branch.refuse((ratio < 0) | (ratio > 10), "Tr Ratio", "is no ratio per unit. Write one near 1, or 0 for a line.")
    return _BASE_MVA / (reactance * np.where(ratio == 0, 1, ratio))


def _area_loads(bus: NamedTable, load_mw: Floats) -> tuple[list[str], Floats]:
    """The areas that have load, and each bus's load in each (area × bus)."""
    area = np.array([object_key(name) for name in bus.texts("Area")])
    areas = list(dict.fromkeys(area[load_mw != 0].tolist()))
    if not areas:
        raise bus.error("no bus has any MW Load. Give some, for it sets each bus's share of its area's series.")
    bus_mw = (area == np.array(areas)[:, None]) * load_mw
    problem = "is in an area whose MW Load comes to 0 or less, so it has no share of the area's series. Correct it."
    bus.refuse(bus_mw[bus_mw.sum(axis=1) <= 0].any(axis=0), "MW Load", problem)
    return areas, bus_mw


def _grid_series(
    pointers: SeriesPointers, units: GeneratingUnits, areas: list[str], bus_mw: Floats, per_hour: int
) -> GridSeries:
    dates, *stages = read_pointed_series(pointers, areas, units.names, per_hour)
    area_mw = bus_mw.sum(axis=1)
    for stage, mw in zip(("DAY_AHEAD", "REAL_TIME"), stages, strict=True):
        peak_mw = mw[:, :, : len(areas)].max(axis=(0, 1))
        for area in np.flatnonzero((peak_mw < area_mw / 50) & (peak_mw <= 2))[:1]:
            raise InputError(
                f"{pointers.folder.source}: the {stage} load of area {areas[area]} peaks at {peak_mw[area]:g}, and "
                f"its buses have {area_mw[area]:,g} MW. Write the series in MW; the pointers' Scaling Factor is not "
                "applied."
            )
    shares = bus_mw / area_mw[:, None]
    forecast, actual = (Conditions(mw[:, :, : len(areas)] @ shares, mw[:, :, len(areas) :].copy()) for mw in stages)
    return GridSeries(dates, units.variable_blocks, forecast, actual)


def _capacities_mw(folder: RtsFolder, units: GeneratingUnits, series: GridSeries) -> Floats:
    """Each block's maximum output. A series overrides PMax MW, with a note if the two disagree."""
    max_mw, rated_mw = units.offers.max_mw.copy(), units.offers.max_mw[units.variable_blocks]
    peaks_mw = np.array([stage.available_mw.max(axis=(0, 1)) for stage in (series.forecast, series.actual)])
    mismatches = {
        "pass their PMax MW": peaks_mw.max(axis=0) > 1.001 * rated_mw,
        "never pass 1": ((peaks_mw > 0) & (peaks_mw <= 1)).any(axis=0) & (rated_mw > 2),
    }
    for what, which in mismatches.items():
        if names := [units.names[unit] for unit in np.flatnonzero(which)]:
            folder.notes.append(f"the series of {listed(names, 5)} {what}. They are taken as they are, in MW.")
    max_mw[units.variable_blocks] = np.maximum(rated_mw, peaks_mw.max(axis=0))
    return max_mw
