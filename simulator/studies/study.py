"""A study from its checks to its last part."""

import functools
import shlex
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from ...market.policies import POLICIES
from ...results import Results
from ...results.manifest import Manifest, read_manifest
from ...results.recorder import Recorder
from ...results.store import export_csv
from ...results.writing import check_unused, is_unused, locked, write_text
from ...scenarios.settings.plugins import name_of
from .blocks import Blocks
from .cluster import Cluster
from .errors import StudyError
from .plan import Options, Plan
from .points import Point
from .precision import next_check, precision_of
from .progress import progress_bar
from .resume import SCENARIO_FILE, check_resumable
from .tasks import Failure, Job
from .workers import Workers

MOST_FAILURES = 100
"""A study stops when this many days have failed since it was started or resumed."""


def conduct(plan: Plan) -> Results:
    """Run a study, or the rest of one."""
    options, folder = plan.options, plan.folder
    scheduler = options.get("scheduler")
    with closing(Cluster(scheduler) if scheduler else Workers(options.get("workers"))) as workers:
        workers.expect(plan.rough_seconds())
        job, manifest = plan.prepare()
        with _recording(manifest, folder, options) as recorder:
            try:
                _simulate(plan, job, workers, recorder)
            except BaseException as error:
                _salvage(recorder, folder, error)
                raise
            results = recorder.results()
            if folder and (options.get("csv") or (folder / "days.csv").exists()):
                export_csv(results, folder)
    return results


@contextmanager
def _recording(manifest: Manifest, folder: Path | None, options: Options) -> Iterator[Recorder]:
    if folder is None:
        yield Recorder(manifest, None)
        return
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        if options.get("resume") and not is_unused(folder):
            stored = read_manifest(folder)
            check_resumable(folder, stored, manifest)
            failures = [failure for failure in stored["failures"] if failure["day"] <= stored["days_done"]]
            manifest = manifest | {"created": stored["created"], "days_done": stored["days_done"], "failures": failures}
        else:
            check_unused(folder)
        recorder = Recorder(manifest, folder)
        recorder.begin()
        write_text(folder / SCENARIO_FILE, tomli_w.dumps(manifest["scenario"]))
        yield recorder


def _simulate(plan: Plan, job: Job, workers: Workers, recorder: Recorder) -> None:
    done, asked = recorder.manifest["days_done"], recorder.manifest["days_asked"]
    target = plan.options.get("until_precision")

    def precise_enough(day: int) -> bool:
        if target is None or day != next_check(day):
            return False
        reached = precision_of(recorder.results())
        return reached is not None and reached <= target

    failed: list[dict[str, Any]] = []
    days = range(done + 1, done + 1 if precise_enough(done) else asked + 1)
    with progress_bar(done, asked) as advance:
        blocks = Blocks(job, plan.points, workers, functools.partial(_describe, plan, job), advance)
        for block in blocks.simulate(days, recorder.carried() if job.chained else None):
            recorder.add(block)
            failed += block.failures
            if len(failed) >= MOST_FAILURES and block.days[-1] < asked:
                raise StudyError(f"{len(failed):,} days have failed. The first: {_told(failed[0])}")
            if precise_enough(block.days[-1]):
                break
    results = recorder.results()
    if blocks.broken:
        recorder.update(failures=blocks.broken)
        raise StudyError(f"Consecutive days cannot go on past a failure: {_told(blocks.broken[0])}")
    recorder.update(finished=True, **(_verdict(results, target) if target else {}))
    if not results.has("days"):
        raise StudyError(f"Every day failed. The first: {_told(results.manifest['failures'][0])}")


def _verdict(results: Results, target: float) -> dict[str, Any]:
    """The manifest's record of how precise the savings became."""
    reached, days = precision_of(results), results.manifest["days_done"]
    if reached is None:
        note = f"No saving has an interval, so the precision of ±{target:g} points was not reached."
    elif reached <= target:
        note = f"After {days:,} days every saving is known to ±{reached:.2g} points; ±{target:g} was asked for."
    else:
        note = f"The precision of ±{target:g} points was not reached: it is ±{reached:.2g}. Resume with more --days."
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
    error.add_note(f"{done:,} of {asked:,} days are kept. To go on, repeat the command with: --resume --out {folder}")


def _describe(plan: Plan, job: Job, point: Point, failure: Failure) -> dict[str, Any]:
    """A failure as the manifest keeps it, with the command that runs that day alone."""
    scenario = plan.folder / SCENARIO_FILE if plan.folder else "SCENARIO"
    policy = failure.policy if failure.policy in POLICIES else name_of(job.policies[failure.policy])
    words = ["gridlot", "run", scenario, "--day", failure.day, "--policy", policy, "--solver", job.solver]
    for key, label in point.labels.items():
        words += ["--set", f"{key}={str(label).lower() if isinstance(label, bool) else label}"]
    return {**failure._asdict(), "point": point.labels, "rerun": shlex.join(map(str, words))}


def _told(failure: dict[str, Any]) -> str:
    return f"day {failure['day']}, {failure['policy']}: {failure['error']}\nTo rerun it alone: {failure['rerun']}"
