"""Grids as the DC model sees them: the paper's, the other bundled ones, and MATPOWER files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError, nearest
from .offers import Offers
from .schema import PAPER_CASE

_BUNDLED = Path(__file__).parent / "bundled"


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
    offers: Offers
    file: Path | None = None
    notes: tuple[str, ...] = ()
    """What the file holds that was left out."""

    def index(self, buses: Ints) -> Ints:
        """Where these bus numbers stand in `buses`."""
        order = np.argsort(self.buses)
        return order[np.searchsorted(self.buses, buses, sorter=order)]


def load_case(name_or_path: str) -> Case:
    """The case with this bundled name, or in this MATPOWER file."""
    if name_or_path == PAPER_CASE:
        return _paper_case()
    bundled = {path.stem: path for path in sorted(_BUNDLED.glob("*.m"))}
    path = bundled.get(name_or_path) or Path(name_or_path).expanduser()
    if not path.is_file():
        hint = "Check the path." if path.suffix else nearest(name_or_path, [PAPER_CASE, *bundled])
        raise InputError(f"{name_or_path}: no such MATPOWER file or bundled case. {hint}")
    from .matpower import read_matpower  # its parser imports pandas, which the paper's case does without

    return read_matpower(path)


def _paper_case() -> Case:
    """The PJM 5-bus network with three generators at each of buses 1, 4 and 5. Their costs are calibrated."""
    return Case(
        name=PAPER_CASE,
        buses=np.arange(1, 6),
        reference_bus=1,
        load_mw=np.zeros(5),
        shunt_mw=np.zeros(5),
        from_bus=np.array([1, 1, 1, 2, 3, 4]),
        to_bus=np.array([2, 4, 5, 3, 4, 5]),
        mw_per_rad=100 / np.array([0.0281, 0.0304, 0.0064, 0.0108, 0.0297, 0.0297]),
        shift_rad=np.zeros(6),
        limit_mw=np.array([np.inf, np.inf, 300, np.inf, np.inf, np.inf]),
        angle_limits_rad=np.tile([-np.inf, np.inf], (6, 1)),
        offers=Offers(
            bus=np.repeat([1, 4, 5], 3),
            min_mw=np.zeros(9),
            max_mw=np.full(9, 800.0),
            quadratic=np.array([0.110, 0.130, 0.150, 0.088, 0.102, 0.116, 0.082, 0.095, 0.108]),
            linear=np.array([7.0, 6, 5, 6, 5, 4, 5, 4, 3]),
            constant=np.zeros(9),
        ),
    )
