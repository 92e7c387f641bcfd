"""A transmission grid for DC power flow: its buses, branches and generator costs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .arrays import Floats, Ints
from .conditions import GridSeries


@dataclass(frozen=True, eq=False)
class CostBlocks:
    """Blocks of output P, each at a cost of quadratic × P² + linear × P + constant, in $/h.

    A generator with a polynomial cost is one block; one with a piecewise linear cost is a block a segment.
    """

    bus: Ints
    min_mw: Floats
    max_mw: Floats
    quadratic: Floats
    linear: Floats
    constant: Floats
    fuel: tuple[str, ...] = ()
    """Each block's fuel, where the grid names them."""
    co2_t_per_mwh: Floats | None = None

    def cost(self, output_mw: Floats) -> float:
        """C(P) of all blocks together, $/h."""
        return float((self.quadratic * output_mw + self.linear) @ output_mw + self.constant.sum())


@dataclass(frozen=True, eq=False)
class Case:
    """The parts of a grid that are in service. Buses go by their numbers, and arrays follow the file's order."""

    name: str
    buses: Ints
    reference_bus: int
    """The bus whose price is called the energy price."""
    load_mw: Floats
    """Each bus's own load, which may be negative."""
    shunt_mw: Floats
    """What each bus's shunt conductance draws, on top of any demand."""
    from_bus: Ints
    to_bus: Ints
    mw_per_rad: Floats
    """Each branch's susceptance, base MVA / (x × tap)."""
    shift_rad: Floats
    limit_mw: Floats
    """Each branch's rating in either direction; infinite where it has none."""
    angle_limits_rad: Floats
    """The least and the greatest angle across each branch (branch × 2); infinite where it has none."""
    offers: CostBlocks
    file: Path | None = None
    parts: tuple[Path, ...] = ()
    """The files that were read, where `file` is a folder."""
    notes: tuple[str, ...] = ()
    """What the file holds that was left out."""
    series: GridSeries | None = None
    """Load, wind, sun and water by date, where the grid comes with them."""

    def index(self, buses: Ints) -> Ints:
        """Where these bus numbers stand in `buses`."""
        order = np.argsort(self.buses)
        return order[np.searchsorted(self.buses, buses, sorter=order)]
