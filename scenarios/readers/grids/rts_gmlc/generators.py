"""Convert the generating units of RTS-GMLC's gen.csv to cost blocks, which run from 0 MW up."""

from collections import Counter
from itertools import count, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ....basics.arrays import Bools, Floats, Ints
from ....basics.case import CostBlocks
from ...messages import counted, listed
from ...tabular.cell_parsers import compact_name
from ..tables import NamedTable
from ..thermal_units import lower_hull

TONNES_PER_POUND = 0.45359237e-3
SHARE_TOLERANCE = 1e-3
_HEAT_RATES = 1_000, 100_000
"""The plausible range, in BTU/kWh; a value outside it is in another unit. 3,412 is an efficiency of 100 %."""
_STORAGE = "storage unit"
_LEFT_OUT = {"csp": "concentrating solar plant", "storage": _STORAGE, "synccond": "synchronous condenser"}
_RENEWABLE = {"wind", "pv", "rtpv", "solar", "hydro", "ror"}


class GeneratingUnits(NamedTuple):
    """The units that are modelled."""

    offers: CostBlocks
    variable_blocks: Ints
    """The indices of the blocks whose availability follows a series, one for each renewable unit."""
    names: list[str]
    """The GEN UID of each of those units."""
    notes: list[str]
    thermal: Bools
    renewable: Bools
    storage: Bools
    """Masks of the rows of gen.csv."""


class _UnitBlock(NamedTuple):
    row: int
    max_mw: float
    linear: float = 0.0
    co2_t_per_mwh: float = 0.0


def read_units(gen: NamedTable, bus: Ints, *, with_storage: bool = False) -> GeneratingUnits:
    """The units of gen.csv. `bus` has the bus of each row. Storage has no blocks, but unit commitment schedules it."""
    names, fuels = gen.texts("GEN UID"), gen.texts("Fuel")
    gen.refuse_repeats([name.lower() for name in names], "GEN UID", "is listed twice. Give each unit its own name.")
    kinds = [(compact_name(kind), compact_name(fuel)) for kind, fuel in zip(gen.texts("Unit Type"), fuels, strict=True)]
    left_out = [_LEFT_OUT.get(kind) or _LEFT_OUT.get(fuel) for kind, fuel in kinds]
    storage = np.array([with_storage and why == _STORAGE for why in left_out], bool)
    left_out = [None if stores else why for why, stores in zip(left_out, storage, strict=True)]
    kept = np.array([why is None for why in left_out])
    max_mw = np.zeros(len(gen))
    max_mw[kept] = gen.subset(kept).numbers("PMax MW")
    gen.refuse(max_mw < 0, "PMax MW", "is negative. Write the unit's capacity.")
    on = (max_mw > 0) & ~storage
    if not on.any():
        raise gen.error("it has no thermal, wind, PV or hydro unit with a PMax MW above 0. Add one.")
    renewable = on & np.array([not _RENEWABLE.isdisjoint(kind) for kind in kinds])
    renewable_rows = np.flatnonzero(renewable)
    blocks = [_UnitBlock(row, max_mw[row]) for row in renewable_rows.tolist()]
    blocks += _thermal_blocks(gen, on & ~renewable)
    blocks.sort(key=lambda block: block.row)
    rows, width_mw, linear, co2 = map(np.array, zip(*blocks, strict=True))
    offers = CostBlocks(
        bus=bus[rows],
        min_mw=np.zeros(len(rows)),
        max_mw=width_mw,
        quadratic=np.zeros(len(rows)),
        linear=linear,
        constant=np.zeros(len(rows)),
        fuel=tuple(fuels[row] for row in rows),
        co2_t_per_mwh=co2,
    )
    notes = []
    if tally := Counter(filter(None, left_out)):
        notes.append(f"left out of gen.csv: {', '.join(counted(number, what) for what, number in tally.items())}.")
    if idle := [names[row] for row in np.flatnonzero(kept & (max_mw == 0))]:
        notes.append(f"left out for a PMax MW of 0: {listed(idle, 5)}.")
    if priced := [names[row] for row in renewable_rows[gen.subset(renewable).numbers("VOM", blank=0) != 0]]:
        notes.append(f"wind, sun and water cost nothing, so the VOM of {listed(priced, 5)} is left out.")
    return GeneratingUnits(
        offers=offers,
        variable_blocks=np.flatnonzero(renewable[rows]),
        names=[names[row] for row in renewable_rows],
        notes=notes,
        thermal=on & ~renewable,
        renewable=renewable,
        storage=storage & (max_mw > 0),
    )


def _thermal_blocks(gen: NamedTable, which: Bools) -> list[_UnitBlock]:
    if not which.any():
        return []
    gen = gen.subset(which)
    price, vom = gen.numbers("Fuel Price $/MMBTU"), gen.numbers("VOM")
    co2_lb = gen.numbers("Emissions CO2 Lbs/MMBTU")
    gen.refuse(price < 0, "Fuel Price $/MMBTU", "is negative. Correct it; a subsidy goes in VOM.")
    blocks = []
    for unit, (row, (mw, mmbtu)) in enumerate(zip(np.flatnonzero(which).tolist(), heat_curves(gen), strict=True)):
        for low, high in pairwise(lower_hull(mw, mmbtu)):
            heat = (mmbtu[high] - mmbtu[low]) / (mw[high] - mw[low])
            cost = heat * price[unit] + vom[unit]
            blocks.append(_UnitBlock(row, mw[high] - mw[low], cost, heat * co2_lb[unit] * TONNES_PER_POUND))
    return blocks


def heat_curves(gen: NamedTable) -> list[tuple[Floats, Floats]]:
    """Each thermal unit's output points in MW, and its fuel use at them in MMBTU/h. The first point is the origin."""
    curves = []
    for shares, rates, max_mw in zip(*_heat_rate_curves(gen), gen.numbers("PMax MW"), strict=True):
        given = ~np.isnan(shares)
        mw = np.r_[0, shares[given][:-1], 1] * max_mw
        curves.append((mw, np.r_[0, np.cumsum(np.diff(mw) * rates[given] / 1000)]))
    return curves


def _heat_rate_curves(gen: NamedTable) -> tuple[Floats, Floats]:
    """Each unit's output points as shares of PMax, NaN after the last, and the heat rate up to each in BTU/kWh."""
    further = list(takewhile(lambda point: gen.has(f"Output_pct_{point}"), count(1)))
    shares, rates = np.full((2, len(gen), 1 + len(further)), np.nan)
    reached = np.zeros(len(gen))
    for point in (0, *further):
        output, heat = f"Output_pct_{point}", f"HR_incr_{point}" if point else "HR_avg_0"
        short = reached < 1 - SHARE_TOLERANCE
        if not short.any():
            break
        part = gen.subset(short)
        share, rate = part.numbers(output), part.numbers(heat)
        part.refuse(share > 1 + SHARE_TOLERANCE, output, "is above 1. Write a share of PMax MW, such as 0.4.")
        problem = "is not above the point before it, or 0. A thermal unit's points rise to 1."
        part.refuse(share <= reached[short], output, problem)
        usual = (rate >= _HEAT_RATES[0]) & (rate <= _HEAT_RATES[1])
        problem = "is no heat rate in BTU/kWh. Write one such as 9500."
        part.refuse(~(usual | (rate == 0)) if point else ~usual, heat, problem)
        shares[short, point], rates[short, point], reached[short] = share, rate, share
    gen.refuse(reached < 1 - SHARE_TOLERANCE, output, "is the unit's last point, and short of 1. End its curve at 1.")
    return shares, rates
