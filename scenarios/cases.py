"""Find a grid by its name: the paper's, another bundled one, a MATPOWER file, or a folder like RTS-GMLC's."""

from pathlib import Path

import numpy as np

from .basics.case import Case, CostBlocks
from .basics.errors import InputError, nearest
from .settings.loading import BUNDLED
from .settings.schema import PAPER_CASE


def load_case(name_or_path: str, per_hour: int = 1) -> Case:
    """The case with this bundled name, in this MATPOWER file, or in this folder of RTS-GMLC's layout.

    Its `load_mw` is each bus's load, and `offers.cost(output_mw)` the cost of a dispatch in $/h. The real-time series
    of a folder get up to `per_hour` values an hour.
    """
    if name_or_path == PAPER_CASE:
        return _paper_case()
    bundled = {path.stem: path for path in sorted(BUNDLED.glob("*.m"))}
    path = bundled.get(name_or_path) or Path(name_or_path).expanduser()
    if name_or_path and path.is_dir():
        from .readers.grids.rts_gmlc.reader import read_rts

        return read_rts(path, per_hour)
    if not path.is_file():
        hint = "Check the path." if path.suffix else nearest(path.name, [PAPER_CASE, *bundled])
        raise InputError(f"{name_or_path}: no such MATPOWER file, folder or bundled case. {hint}")
    from .readers.grids.matpower import read_matpower  # its parser imports pandas, which the paper's case does without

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
        offers=CostBlocks(
            bus=np.repeat([1, 4, 5], 3),
            min_mw=np.zeros(9),
            max_mw=np.full(9, 800.0),
            quadratic=np.array([0.110, 0.130, 0.150, 0.088, 0.102, 0.116, 0.082, 0.095, 0.108]),
            linear=np.array([7.0, 6, 5, 6, 5, 4, 5, 4, 3]),
            constant=np.zeros(9),
        ),
    )
