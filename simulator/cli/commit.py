"""`gridlot commit`: the unit commitment of a PGLib-UC file, or of a day of RTS-GMLC."""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import showing
from .opf import date_in_series


def commit(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A PGLib-UC file, or a folder in RTS-GMLC's layout.")],
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="For a folder: the date to commit.")] = None,
    relaxed: Annotated[bool, typer.Option("--relaxed", help="Let units be partly on: the LP relaxation.")] = False,
    gap: Annotated[
        float | None,
        typer.Option(help="The relative gap to prove. By default 0.02, and 0 for up to 250 units × hours."),
    ] = None,
    seconds: Annotated[float, typer.Option(help="The time limit of branch and bound.")] = 600.0,
    solver: Annotated[str, typer.Option(help="highs, or gurobi where its licence covers the problem.")] = "highs",
    schedule: Annotated[bool, typer.Option("--schedule", help="Also print each unit's hours.")] = False,
) -> None:
    """Solve a unit commitment, with no cars. Prints JSON: its cost, and a lower bound on the least cost."""
    from ...scenarios.cases import load_case_with_plants
    from ...scenarios.settings.loading import RTS_CASE
    from ..commit import DEFAULT_GAP, commit_date, commit_file

    path, options = Path(case).expanduser(), (relaxed, gap, solver, schedule, seconds)
    if path.is_dir() or case == RTS_CASE:
        with showing("Reading"):
            grid = load_case_with_plants(case)
        assert grid.series
        day = date_in_series(case, grid.series, date)
        for note in grid.notes:
            print(f"note: {grid.name}: {note}", file=sys.stderr)
        solve = partial(commit_date, grid, day, *options)
    elif path.suffix == ".m":
        raise InputError(f"{case} has no load by the hour. To commit its units, set market.commitment in a scenario.")
    elif date is not None:
        raise InputError(f"{case} has no series by date. Leave out --date, or name a folder in RTS-GMLC's layout.")
    else:
        solve = partial(commit_file, path, *options)
    with showing("Solving"):
        answer = solve()
    if answer["solver"] != solver:
        print("note: Gurobi's licence does not cover a problem of this size, so HiGHS solved it.", file=sys.stderr)
    if answer["gap"] > (DEFAULT_GAP if gap is None else gap) + 1e-6:
        print(f"note: the time limit ended the search at a gap of {answer['gap']:.3%}.", file=sys.stderr)
    print(json.dumps(answer, indent=2))
