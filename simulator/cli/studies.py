"""The commands `batch`, `sweep` and `reproduce`."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from ...market.errors import AuditError
from ...scenarios import InputError
from ...scenarios.settings.loading import parse_value
from . import options
from .console import show_summary, stop
from .options import TableFormat
from .report import finish_with_report

Days = Annotated[int | None, typer.Option(help="How many days. Where files are replayed, all of theirs by default.")]
Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="P,Q,...",
        help="Built-in names, names that the scenario gives, or module:Class. By default the scenario's own, "
        "dynamic, flat and on-arrival, and tariff if a node has a tariff. If all nodes are sites, tariff and "
        "on-arrival.",
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option(
        help="The policy that savings are measured against. By default the first present of flat, adhoc and "
        "on-arrival, or else the last policy."
    ),
]
WorkerCount = Annotated[int | None, typer.Option(help="Local processes. By default all cores, if that pays.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the study in --out, or extend it to more days.")]
Precision = Annotated[
    float | None,
    typer.Option(metavar="POINTS", help="Stop once every saving is known to ± this many percentage points."),
]
Audit = Annotated[float, typer.Option(metavar="SHARE", help="Solve this share of the hours again with the MILP.")]
Vary = Annotated[
    list[str], typer.Option(metavar="KEY=V1,V2,...", help="A key and its values, such as mu2=0.25,2.5. Repeatable.")
]


def sweep(
    vary: Vary,
    scenario: options.ScenarioArgument = "paper",
    days: Days = None,
    policies: Policies = None,
    baseline: Baseline = None,
    measure: options.MeasureOption = None,
    solver: options.SolverOption = None,
    seed: options.SeedOption = None,
    sets: options.SetOption = None,
    until_precision: Precision = None,
    audit: Audit = 0.0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    out: options.OutOption = None,
    table_format: options.FormatOption = TableFormat.parquet,
    no_report: options.NoReportOption = False,
    open_report: options.OpenOption = False,
) -> None:
    """Run a batch at every combination of some keys' values."""
    loaded, grid = options.scenario_from(scenario, sets, seed=seed, solver=solver), _grid(vary)
    if resume and out is None:
        raise InputError("--resume needs the folder of the study to continue. Name it with --out.")
    names = [name.strip() for listed in policies for name in listed.split(",") if name.strip()] if policies else None

    from .. import studies

    with _working_in(out, f"{Path(scenario).stem} {'sweep' if grid else 'batch'}") as folder:
        keywords: dict[str, Any] = {"policies": names, "baseline": baseline, "measure": measure, "audit": audit}
        keywords |= {"until_precision": until_precision, "workers": workers, "scheduler": scheduler}
        keywords |= {"out": folder, "resume": resume, "csv": table_format == TableFormat.csv}
        results = studies.sweep(loaded, grid, days, **keywords) if grid else studies.batch(loaded, days, **keywords)
    show_summary(results)
    finish_with_report(results, no_report, open_report)
    if failures := results.manifest["failures"]:
        stop(f"error: days that failed and are left out: {len(failures):,}. See {folder / 'manifest.json'}.", 1)


def batch(**arguments: Any) -> None:
    """Compare policies over many days."""
    sweep(vary=[], **arguments)


options.set_parameters(batch, [one for one in inspect.signature(sweep).parameters.values() if one.name != "vary"])


def reproduce(
    days: Annotated[int, typer.Option(help="How many days each simulated mean is taken over.")] = 500,
    seed: options.SeedOption = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    out: options.OutOption = None,
    table_format: options.FormatOption = TableFormat.parquet,
    no_report: options.NoReportOption = False,
    open_report: options.OpenOption = False,
) -> None:
    """Set the paper's tables and figures beside simulated ones."""
    from .. import studies

    with _working_in(out, "reproduce") as folder:
        csv = table_format == TableFormat.csv
        results = studies.reproduce(days, seed=seed, workers=workers, scheduler=scheduler, out=folder, csv=csv)
    show_summary(results)
    finish_with_report(results, no_report, open_report)


def _grid(vary: list[str]) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for setting in vary:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {setting}: write KEY=V1,V2,..., such as --vary mu2=0.25,2.5.")
        if key in grid:
            raise InputError(f"{key} is varied twice. List all its values once.")
        # As a TOML array, values may be quoted or be arrays themselves, and so hold commas.
        values = parse_value(f"[{text}]")
        grid[key] = values if isinstance(values, list) else [_value(word) for word in text.split(",") if word.strip()]
    return grid


def _value(word: str) -> Any:
    """A value as `--set` reads it; also `.5` and `5.`, which TOML does not count as numbers."""
    return float(word) if re.fullmatch(r"\s*-?(\.\d+|\d+\.)\s*", word) else parse_value(word)


@contextmanager
def _working_in(out: Path | None, label: str) -> Iterator[Path]:
    """The folder for a study. If the study stops early, say why and what was kept."""
    from ...results.storage.writing import new_folder
    from ..studies import FailedDaysWarning, StudyError

    folder = out or new_folder(None, label)
    try:
        with warnings.catch_warnings(action="ignore", category=FailedDaysWarning):
            yield folder
    except KeyboardInterrupt as error:
        stop("Interrupted.", 130, error)
    except (StudyError, AuditError, OSError) as error:
        stop(f"error: {error}", 1, error)
    finally:
        if out is None:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if the study was refused before it wrote anything
