"""A study from its checks to its last part."""

import functools
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from ...results import Results
from ...results.compared import baseline_of, savings
from ...results.manifest import Manifest, read_manifest
from ...results.recorder import Recorder
from ...results.store import export_csv
from ...results.writing import check_unused, is_unused, locked, write_text
from ...scenarios.basics.progress import showing, stage
from ..interrupts import heeding_ctrl_c
from .blocks import Blocks
from .cluster import Cluster
from .errors import StudyError
from .failures import command_line, describe, told
from .plan import Options, Plan
from .precision import next_check, precise_enough, precision_of
from .repair import repair
from .resume import SCENARIO_FILE, check_resumable
from .tasks import Job
from .workers import Workers

MOST_FAILURES = 100
"""A study stops when this many days have failed since it was started or resumed."""


def conduct(plan: Plan) -> Results:
    """Run a study, or the rest of one."""
    options, folder = plan.options, plan.folder
    scheduler = options.get("scheduler")
    with showing("The study"), closing(Cluster(scheduler) if scheduler else Workers(options.get("workers"))) as workers:
        workers.expect(plan.rough_seconds())
        with heeding_ctrl_c():
            job, manifest = plan.prepare()
        with _recording(manifest, folder, options) as recorder:
            try:
                with heeding_ctrl_c() as heed:
                    _simulate(plan, job, workers, recorder, heed)
            except BaseException as error:
                _salvage(recorder, folder, error)
                raise
            results = recorder.results()
            if folder and (options.get("csv") or (folder / "days.csv").exists()):
                with stage("Writing CSV"):
                    export_csv(results, folder)
    return results


@contextmanager
def _recording(manifest: Manifest, folder: Path | None, options: Options) -> Iterator[Recorder]:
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


def _simulate(plan: Plan, job: Job, workers: Workers, recorder: Recorder, heed: Callable[[], None]) -> None:
    done, asked = recorder.manifest["days_done"], recorder.manifest["days_asked"]
    target = plan.options.get("until_precision")

    def may_stop(day: int) -> bool:
        return target is not None and day == next_check(day) and precise_enough(recorder.results(), target)

    failed: list[dict[str, Any]] = []
    blocks = Blocks(job, plan.points, workers, functools.partial(describe, plan.folder, job), heed)
    carried = repair(blocks, recorder, chained=job.chained)
    days = range(done + 1, done + 1 if may_stop(done) else asked + 1)
    with stage("Simulating days", asked, done) as advance:
        for block in blocks.simulate(days, carried, advance):
            recorder.add(block)
            failed += block.failures
            if len(failed) >= MOST_FAILURES and block.days[-1] < asked:
                raise StudyError(f"{len(failed):,} days have failed. The first: {told(failed[0])}")
            if may_stop(block.days[-1]):
                break
    results = recorder.results()
    if blocks.broken:
        recorder.update(failures=blocks.broken)
        raise StudyError(f"Consecutive days cannot go on past a failure: {told(blocks.broken[0])}")
    recorder.update(finished=True, **(_verdict(results, target) if target else {}))
    if not results.has("days"):
        raise StudyError(f"Every day failed. The first: {told(results.manifest['failures'][0])}")


def _verdict(results: Results, target: float) -> dict[str, Any]:
    """The manifest's record of how precise the savings became."""
    reached, days = precision_of(results), results.manifest["days_done"]
    if reached is None:
        note = f"No saving has an interval, so the precision of ±{target:g} points was not reached."
    elif reached <= target:
        note = f"After {days:,} days every saving is known to ±{reached:.2g} points; ±{target:g} was asked for."
    else:
        note = f"The precision of ±{target:g} points was not reached: it is ±{reached:.2g}. Resume with more --days."
        if (savings(results, baseline_of(results))["clearings"].between(2, days / 3)).any():
            note += " If that no longer helps, raise day_ahead.clearings, which are the units of the interval."
    return {"precision": {"asked": target, "reached": reached}, "notes": [*results.manifest["notes"], note]}


def _salvage(recorder: Recorder, folder: Path | None, error: BaseException) -> None:
    """Store the blocks that are complete, if the disk allows, and tell with the error what was kept."""
    if folder is None or recorder.manifest["finished"]:
        return
    try:
        recorder.flush()
        recorder.update(stopped=str(error) or type(error).__name__)
    except OSError as trouble:
        error.add_note(f"Cannot write to {folder}: {trouble.strerror or trouble}. Mend that first.")
    done, asked = recorder.manifest["days_done"], recorder.manifest["days_asked"]
    words = command_line(["--resume", "--out", folder])
    error.add_note(f"{done:,} of {asked:,} days are kept. To go on, repeat the command with: {words}")
