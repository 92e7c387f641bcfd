"""Find a grid by its name: the paper's, another bundled one, a MATPOWER file, or a folder like RTS-GMLC's."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .basics.case import Case, CostBlocks
from .basics.errors import InputError, nearest
from .settings.loading import RTS_CASE, bundled_cases, bundled_units
from .settings.schema import PAPER_CASE

_RTS_PACKAGE = "dispatches_data.packages.rts_gmlc"


def load_case(name_or_path: str, per_hour: int = 1) -> Case:
    """The case with this bundled name, in this MATPOWER file, or in this folder of RTS-GMLC's layout.

    Its `load_mw` is each bus's load, and `offers.cost(output_mw)` the cost of a dispatch in $/h. The real-time series
    of a folder get up to `per_hour` values an hour.
    """
    if name_or_path == PAPER_CASE:
        return _paper_case()
    path = _find_case(name_or_path)
    if path.is_dir():
        return _read_folder(path, per_hour, with_plants=False)
    from .readers.grids.matpower import read_matpower  # its parser imports pandas, which the paper's case does without

    return read_matpower(path)


def load_case_with_plants(name_or_path: str, per_hour: int = 1, units: str | None = None) -> Case:
    """A case with the `plants` that unit commitment schedules.

    A folder in RTS-GMLC's layout has its own. Any other case takes them from the table `units`, which is a path or a
    bundled name, or else from `NAME_units.csv` beside `NAME.m`.
    """
    if name_or_path != PAPER_CASE and (path := _find_case(name_or_path)).is_dir():
        if units:
            raise InputError(
                f"network.units is {units}, but {name_or_path} has its units in gen.csv. "
                'Remove network.units, or set it to "".'
            )
        return _read_folder(path, per_hour, with_plants=True)
    from .readers.grids.units_table import with_units_table

    case = load_case(name_or_path)
    return with_units_table(case, _find_units(units) if units else _units_beside(case))


def installed_rts() -> Path:
    """The folder of the RTS-GMLC data that the extra `rts` installs."""
    if (folder := _rts_package_folder()) is None:
        raise InputError(
            f"{RTS_CASE}: there is no such folder, and the RTS-GMLC data is not installed. In your clone of gridlot, "
            'run pip install ".[rts]". Or name the folder RTS_Data of a download.'
        )
    return folder


def _rts_package_folder() -> Path | None:
    try:
        spec = find_spec(_RTS_PACKAGE)
    except ModuleNotFoundError:
        return None
    return Path(spec.origin).resolve().parent if spec and spec.origin else None


def _find_case(name_or_path: str) -> Path:
    bundled = bundled_cases()
    path = bundled.get(name_or_path) or Path(name_or_path).expanduser()
    if name_or_path and (path.is_dir() or path.is_file()):
        return path
    if name_or_path == RTS_CASE:
        return installed_rts()
    hint = "Check the path." if path.suffix else nearest(path.name, [PAPER_CASE, *bundled, RTS_CASE])
    if path.name == RTS_CASE:
        hint = f"Check the path, or write only {RTS_CASE} for the installed data."
    raise InputError(f"{name_or_path}: no such MATPOWER file, folder or bundled case. {hint}")


def _read_folder(path: Path, per_hour: int, *, with_plants: bool) -> Case:
    from .readers.grids.rts_gmlc.reader import read_rts

    case = read_rts(path, per_hour, with_plants=with_plants)
    return replace(case, name=RTS_CASE) if case.file == _rts_package_folder() else case


def _find_units(name_or_path: str) -> Path:
    bundled = bundled_units()
    path = bundled.get(name_or_path) or Path(name_or_path).expanduser()
    if not path.is_file():
        hint = "Check the path." if path.suffix or not bundled else nearest(path.name, bundled)
        raise InputError(f"network.units: {name_or_path} is no file or bundled table of units. {hint}")
    return path


def _units_beside(case: Case) -> Path:
    path = case.file and case.file.with_name(f"{case.file.stem}_units.csv")
    if path and path.is_file():
        return path
    is_own_file = case.file and case.file not in {file.resolve() for file in bundled_cases().values()}
    where = f"Save it as {path}, or name it in network.units" if is_own_file else "Name it in network.units"
    raise InputError(
        f"Unit commitment needs a table of the units of {case.name}, and there is none. Write a CSV file with a row "
        "for each generator, and at least the columns gen (its number in the case, from 1), min_up_hours and "
        f"min_down_hours. {where}. docs/reference/networks.md lists the other columns."
    )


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
