"""`--resume`: check that a folder holds the same study, and repair its stored days before more are added."""

import itertools
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...market.version import edited_since_import
from ...results.errors import printable
from ...results.storage.integrity import fault_list
from ...results.storage.manifest import Manifest
from ...results.storage.recorder import CarriedStates, DayBlock, Recorder
from ...scenarios import InputError
from ...scenarios.basics.progress import stage
from ...scenarios.settings.renamed_keys import KeyPath, current_path
from ...scenarios.settings.validation import validate
from .execution.block_runner import BlockRunner
from .failures import SCENARIO_FILE, StudyError, describe_failure


def check_resumable(folder: Path, stored: Manifest, asked: Manifest) -> None:
    """Refuse to add days that would not be comparable with those in the folder."""
    if stored["kind"] != asked["kind"]:
        raise InputError(printable(f"Cannot resume {folder}: it holds a {stored['kind']}, not a {asked['kind']}."))
    asked = json.loads(json.dumps(asked))
    _check_option(folder, stored, asked, "policies", "--policy")
    if difference := next(_differences(_with_defaults(stored["scenario"]), asked["scenario"]), None):
        advice = f"Give {folder / SCENARIO_FILE} as the scenario if you trust the plug-ins and files that it names"
        _refuse(folder, f"the scenario differs: {difference}", advice)
    _check_option(folder, stored, asked, "varied", "--vary")
    _check_option(folder, stored, asked, "solver", "--solver")
    _check_version(folder, stored, asked)
    _check_inputs(folder, stored, asked)
    if asked["days_asked"] < stored["days_done"]:
        _refuse(folder, f"it already holds {stored['days_done']:,} days", "Ask for at least as many")
    for name, plugin in asked.get("plugins", {}).items():
        if unchecked := ", ".join(plugin["unchecked"]):
            note = f"note: the plug-in {name} changes {unchecked} as it runs, so an edit to that would go unnoticed."
            print(printable(note), file=sys.stderr)


def _check_option(folder: Path, stored: Manifest, asked: Manifest, key: str, option: str) -> None:
    was, now = (json.dumps(manifest.get(key), ensure_ascii=False) for manifest in (stored, asked))
    if was != now:
        _refuse(folder, f"{option} was {was} and is now {now}", "Repeat the first command")


def _check_version(folder: Path, stored: Manifest, asked: Manifest) -> None:
    was, now = (str(manifest.get("versions", {}).get("gridlot", "of unknown version")) for manifest in (stored, asked))
    if was == now:
        return
    cause = f"gridlot {was} began it, and this is gridlot {now}, whose results may differ"
    if was.partition("+")[0] != now.partition("+")[0]:
        _refuse(folder, cause, "Install that version")
    if edited_since_import(now):
        _refuse(folder, "gridlot's source was edited after this Python imported it", "Restart Python")
    _refuse(folder, f"{cause}: the release is the same, but its source has been edited", "Undo the edits")


def _check_inputs(folder: Path, stored: Manifest, asked: Manifest) -> None:
    inputs = stored.get("inputs", {})
    was, now = (str(one.get("versions", {}).get("python")).rpartition(".")[0] for one in (stored, asked))
    for name in sorted({*inputs, *asked["inputs"]}):
        if inputs.get(name) == asked["inputs"].get(name):
            continue
        changed = f"{name} has changed since the first days were simulated"
        if name not in asked.get("plugins", {}):
            _refuse(folder, changed, "Restore it")
        if was != now:
            cause = f"Python {was} began it, and under Python {now} the plug-in {name} cannot be checked for edits"
            _refuse(folder, cause, f"Use Python {was}")
        before, after = (one.get("policy_settings", {}).get(name, {}).get("parameters") for one in (stored, asked))
        if before and after and (difference := next(_differences(before, after), None)):
            _refuse(folder, f"the plug-in {changed}: its parameter {difference}", "Restore it")
        _refuse(folder, f"the plug-in {changed}, or a base class, function or value that it uses has", "Restore it")


def _refuse(folder: Path, cause: str, advice: str) -> None:
    raise InputError(printable(f"Cannot resume {folder}: {cause}. {advice}, or start anew in another folder."))


def _with_defaults(scenario: dict[str, Any]) -> dict[str, Any]:
    """A stored scenario with defaults for the keys that it lacks. This opens no file and imports no plug-in."""
    with suppress(InputError):
        return validate(scenario, "the manifest").to_dict()
    return scenario


def _differences(was: Any, now: Any, path: KeyPath = ()) -> Iterator[str]:
    """Describe each key in which two stored scenarios differ."""
    key = ".".join(path)
    if path[:1] == ("policies",) and len(path) < 3:  # a table that one of them lacks is empty, so that a key is named
        was, now = was or {}, now or {}
    if isinstance(was, dict) and isinstance(now, dict):
        for name in {**was, **now}:
            yield from _differences(was.get(name), now.get(name), (*path, name))
        if list(was) != list(now):
            yield f"the entries of {key or 'the scenario'} are in another order"
    elif was != now:
        if current_path(path) != path:
            key = f"{'.'.join(current_path(path))} (stored as {key})"
        before, after = ("unset" if value is None else json.dumps(value, ensure_ascii=False) for value in (was, now))
        yield f"{key} was {before} and is now {after}"


def repair_stored_days(runner: BlockRunner, recorder: Recorder) -> CarriedStates:
    """Simulate failed, missing and damaged days again. Return the state after the last stored day, if days have one."""
    carried = None
    if runner.job.sequential:
        carried = _repair_sequential_days(runner, recorder)
    else:
        _repair_independent_days(runner, recorder)
    if faults := [fault for span in recorder.spans for fault in span.faults]:
        recorder.update(notes=[*recorder.manifest["notes"], f"Days were simulated again, as {fault_list(faults)}."])
    return carried


def _repair_independent_days(runner: BlockRunner, recorder: Recorder) -> None:
    """Rerun all days of a damaged part, and only the failed days of an intact one."""
    failed = {failure["day"] for failure in recorder.manifest["failures"]}
    work = [(span, [span.days] if span.faults else _failed_ranges(span.days, failed)) for span in recorder.spans]
    with stage("Simulating days again", sum(len(days) for _, ranges in work for days in ranges)) as advance:
        for span, ranges in work:
            if blocks := [block for days in ranges for block in _rerun(runner, recorder, days, None, advance)]:
                recorder.replace(span, blocks)


def _repair_sequential_days(runner: BlockRunner, recorder: Recorder) -> CarriedStates:
    """Rerun from day 1 up to the last damage, because a folder stores only the state after its last day."""
    stored_state, state = recorder.carried(), None
    spans = list(recorder.spans)
    while stored_state is not None and spans and not spans[-1].faults:
        spans.pop()
    with stage("Simulating days again", sum(len(span.days) for span in spans)) as advance:
        for span in spans:
            blocks = _rerun(runner, recorder, span.days, state, advance)
            state = blocks[-1].carried
            if span.faults:
                recorder.replace(span, blocks)
    if stored_state is None and spans:
        recorder.restore_carried(state)
    return stored_state or state


def _rerun(
    runner: BlockRunner, recorder: Recorder, days: range, carried: CarriedStates, advance: Callable[[float], None]
) -> list[DayBlock]:
    """Simulate stored days again. A new failure stops the study, so that it never replaces a day that succeeded."""
    blocks = list(runner.simulate(days, carried, advance))
    known = [(failure["day"], failure.get("point")) for failure in recorder.manifest["failures"]]
    new = (entry for block in blocks for entry in block.failures if (entry["day"], entry["point"]) not in known)
    if failure := runner.blocking_failure or next(new, None):
        raise StudyError(f"A day that went well before fails now: {describe_failure(failure)}")
    return blocks


def _failed_ranges(days: range, failed: set[int]) -> list[range]:
    """The failed days among `days`, grouped into ranges of successive days."""
    groups = itertools.groupby(days, failed.__contains__) if failed else ()
    return [range(group[0], group[-1] + 1) for group in (list(group) for is_failed, group in groups if is_failed)]
