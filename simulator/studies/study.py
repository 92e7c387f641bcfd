"""Batches and sweeps: prepare the inputs, simulate the days, and store them as they finish."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from ...market.policies import Policy
from ...results import Results
from ...results.storage.manifest import Manifest, read_manifest
from ...results.storage.recorder import Recorder
from ...results.storage.store import export_csv
from ...results.storage.writing import check_unused, is_unused, locked, write_text
from ...scenarios import InputError
from ...scenarios.basics.errors import suggesting_keywords
from ...scenarios.basics.progress import showing, stage
from ...scenarios.settings.loading import ScenarioLike
from ...scenarios.settings.schema import Solver
from ..interrupts import propagating_ctrl_c
from .execution.block_runner import BlockRunner
from .execution.worker_pools import DaskPool, WorkerPool
from .failures import SCENARIO_FILE, FailedDaysWarning, StudyError, command_line, describe_failure
from .request import StudyOptions, StudyRequest
from .resume import check_resumable, repair_stored_days
from .stopping_rule import may_stop, precision_entries

MAX_FAILURES = 100
"""A study stops when this many days have failed since it was started or resumed."""


@suggesting_keywords
def batch(
    scenario: ScenarioLike = "paper",
    days: int | None = None,
    *,
    policies: Sequence[str | type[Policy] | Policy] | None = None,
    baseline: str | type[Policy] | Policy | None = None,
    measure: str | None = None,
    solver: Solver | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    csv: bool = False,
    resume: bool = False,
    until_precision: float | None = None,
    audit: float = 0.0,
) -> Results:
    """Simulate many days under each of several policies, with the same cars and prices for every policy.

    It returns `Results`, whose `savings()` compares the policies, as in `batch("paper", days=300).savings()`.
    A day that fails is left out and listed in `manifest["failures"]`, with a `FailedDaysWarning`.

    Args:
        scenario: A bundled name, a TOML file, a dictionary laid out like one, or a `Scenario`.
        days: How many days to simulate, up to 10,000,000. Leave it out to replay all days of the scenario's files, or
            to resume a study.
        policies: Built-in names, names from `[policies]`, `module:Class` names, or `Policy` classes or instances. By
            default the scenario's own policy, `dynamic`, `flat` and `on-arrival`, and also `tariff` if a node has a
            tariff. If all nodes are sites, `tariff` and `on-arrival`.
        baseline: The policy that savings are measured against. By default the first of `flat`, `adhoc` and
            `on-arrival` that is among the policies, or else the last policy.
        measure: The quantity in which the terminal and the report show savings, and in which `until_precision` is
            judged. By default `effective_cost`; `system_cost` in the nodal market; and `bill` if all nodes are sites.
        solver: `curve`, `gurobi` or `highs`, in place of the scenario's `operator.solver`. All give the same results.
            `auto` means `curve`.
        workers: The number of local processes. By default all cores, unless the study is too small to gain from them.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        out: A new or empty folder for the results. Without it, they stay in memory.
        csv: Whether to write CSV beside Parquet.
        resume: Whether to continue the study in `out`, or extend it to more days.
        until_precision: Stop once the confidence interval of every expected saving is within ± this many percentage
            points.
        audit: The share of the hours, from 0 to 1, to solve again with the MILP. A disagreement stops the study.
    """
    options = StudyOptions(
        policies=policies, baseline=baseline, measure=measure, solver=solver, workers=workers, scheduler=scheduler,
        out=out, csv=csv, resume=resume, until_precision=until_precision, audit=audit,
    )  # fmt: skip
    return _warn_of_failures(run_study(StudyRequest(scenario, {}, days, options), cache={}))


@suggesting_keywords
def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    days: int | None = None,
    *,
    policies: Sequence[str | type[Policy] | Policy] | None = None,
    baseline: str | type[Policy] | Policy | None = None,
    measure: str | None = None,
    solver: Solver | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    csv: bool = False,
    resume: bool = False,
    until_precision: float | None = None,
    audit: float = 0.0,
) -> Results:
    """Run a batch at every combination of some scenario keys' values, on the same days.

    Every table gets a column for each varied key, named by its full key. The other arguments are those of `batch`,
    whose limit on `days` counts over all combinations.

    Args:
        vary: The values of each key, such as `{"p_s": [0.1, 0.5], "mu2": [0.25, 2.5]}`, in up to 1,000 combinations.
            Any key may vary but `operator.policy`, `operator.solver`, `market.design` and a policy's `use`. A policy
            whose parameters vary joins the default policies.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('A sweep needs keys to vary, each with its values, such as {"mu2": [0.25, 2.5]}.')
    options = StudyOptions(
        policies=policies, baseline=baseline, measure=measure, solver=solver, workers=workers, scheduler=scheduler,
        out=out, csv=csv, resume=resume, until_precision=until_precision, audit=audit,
    )  # fmt: skip
    return _warn_of_failures(run_study(StudyRequest(scenario, vary, days, options), cache={}))


def run_study(request: StudyRequest, cache: dict[Any, Any], tables: tuple[str, ...] | None = None) -> Results:
    """Run a new study, or the remaining days of a stored one. `tables` are those to keep, if not all."""
    options, folder = request.options, request.folder
    address, precision = options.get("scheduler"), options.get("until_precision")
    with showing("The study"), closing(DaskPool(address) if address else WorkerPool(options.get("workers"))) as pool:
        pool.start_if_worthwhile(request.estimated_seconds())
        with propagating_ctrl_c():
            job, manifest = request.prepare(cache)
        job = replace(job, tables=tables or job.tables)
        with _open_recorder(manifest, folder, options) as recorder:
            try:
                with propagating_ctrl_c() as raise_if_interrupted:
                    runner = BlockRunner(job, request.points, pool, folder, raise_if_interrupted, bool(precision))
                    _simulate_remaining_days(runner, recorder, precision)
            except BaseException as error:
                _store_finished_days(recorder, folder, error)
                raise
            results = recorder.results()
            if folder and (options.get("csv") or (folder / "days.csv").exists()):
                with stage("Writing CSV"):
                    export_csv(results, folder)
    return results


@contextmanager
def _open_recorder(manifest: Manifest, folder: Path | None, options: StudyOptions) -> Iterator[Recorder]:
    """A recorder in memory, or one that holds the folder's lock and has taken over any stored days."""
    recorder, stored = Recorder(manifest, folder), None
    if folder is None:
        yield recorder
        return
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        if options.get("resume") and not is_unused(folder):
            stored = read_manifest(folder)
            check_resumable(folder, stored, manifest)
        else:
            check_unused(folder)
        with stage("Checking the stored days"):
            recorder.begin(stored)
        write_text(folder / SCENARIO_FILE, tomli_w.dumps(manifest["scenario"]))
        yield recorder


def _simulate_remaining_days(runner: BlockRunner, recorder: Recorder, precision: float | None) -> None:
    done, asked = recorder.manifest["days_done"], recorder.manifest["days_asked"]
    failed: list[dict[str, Any]] = []
    carried = repair_stored_days(runner, recorder)
    days = range(done + 1, done + 1 if may_stop(done, recorder.results, precision) else asked + 1)
    with stage("Simulating days", asked, done) as advance:
        for block in runner.simulate(days, carried, advance):
            recorder.add(block)
            failed += block.failures
            if len(failed) >= MAX_FAILURES and block.days[-1] < asked:
                raise StudyError(f"{len(failed):,} days have failed. The first: {describe_failure(failed[0])}")
            if may_stop(block.days[-1], recorder.results, precision):
                break
    results = recorder.results()
    if failure := runner.blocking_failure:
        recorder.update(failures=[failure])
        raise StudyError(f"Days that depend on each other cannot go on past a failure: {describe_failure(failure)}")
    recorder.update(finished=True, **(precision_entries(results, precision) if precision else {}))
    if not results.has("days"):
        raise StudyError(f"Every day failed. The first: {describe_failure(results.manifest['failures'][0])}")


def _store_finished_days(recorder: Recorder, folder: Path | None, error: BaseException) -> None:
    """After an error, store the complete blocks if the disk allows, and add a note on how to resume."""
    if folder is None or recorder.manifest["finished"]:
        return
    try:
        recorder.flush()
        recorder.update(stopped=str(error) or type(error).__name__)
    except OSError as write_error:
        error.add_note(f"Cannot write to {folder}: {write_error.strerror or write_error}. Mend that first.")
    done, asked = recorder.manifest["days_done"], recorder.manifest["days_asked"]
    flags = command_line(["--resume", "--out", folder])
    error.add_note(f"{done:,} of {asked:,} days are kept. To go on, repeat the command with: {flags}")


def _warn_of_failures(results: Results) -> Results:
    if failures := results.manifest["failures"]:
        first = f"day {failures[0]['day']}: {failures[0]['error']}"
        message = f"Days that failed and are left out: {len(failures):,}. The first is {first}"
        warnings.warn(message, FailedDaysWarning, stacklevel=4)
    return results
