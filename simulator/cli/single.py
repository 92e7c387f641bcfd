"""The commands `run` and `init`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from ...scenarios import InputError
from ...scenarios.basics.progress import showing
from ...scenarios.settings.template import commented_scenario
from . import options
from .console import show_summary
from .options import TableFormat
from .report import finish_with_report


def run(
    scenario: options.ScenarioArgument = "paper",
    policy: Annotated[
        str | None, typer.Option(help="A built-in policy, one that the scenario names, or module:Class.")
    ] = None,
    solver: options.SolverOption = None,
    seed: options.SeedOption = None,
    sets: options.SetOption = None,
    day: Annotated[int, typer.Option(help="The day's number. It is the same day as in a batch.")] = 1,
    out: options.OutOption = None,
    table_format: options.FormatOption = TableFormat.parquet,
    no_report: options.NoReportOption = False,
    open_report: options.OpenOption = False,
) -> None:
    """Simulate one day, car by car."""
    loaded = options.scenario_from(scenario, sets, seed=seed, solver=solver)
    if policy and "," in policy:
        raise InputError("`run` takes one policy. To compare several, use `gridlot batch --days N --policy P,Q`.")

    from ...results import save
    from ...results.storage.writing import RUNS, check_unused, check_writable, new_folder
    from .. import single

    if out is None:
        check_writable(RUNS)
    else:
        check_unused(out.expanduser())
    results = single.run(loaded, policy=policy, day=day)
    folder = new_folder(out, f"{Path(scenario).stem} {results.manifest['policies'][0]}")
    with showing("Writing the tables"):
        results = save(results, folder, csv=table_format == TableFormat.csv)
    gc.collect()  # the model and its agents point at each other, and the report needs the room of their arrays
    show_summary(results)
    print()
    finish_with_report(results, no_report, open_report)


def init(file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("scenario.toml")) -> None:
    """Write a commented scenario to edit."""
    try:
        with file.open("x", encoding="utf-8") as opened:
            opened.write(commented_scenario(file.name))
    except FileExistsError:
        raise InputError(f"{file} exists already, and gridlot overwrites nothing. Name another file.") from None
    except FileNotFoundError:
        raise InputError(f"Cannot write {file}: the folder {file.parent} does not exist. Make it first.") from None
    print(f"Wrote {file}. Edit it, then: gridlot run {file}")
