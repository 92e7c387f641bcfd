"""Whether a folder holds the beginning of the study that is asked for."""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...market.version import edited_since_import
from ...results.errors import printable
from ...results.manifest import Manifest
from ...scenarios import InputError
from ...scenarios.settings.validation import validate

SCENARIO_FILE = "scenario.toml"


def check_resumable(folder: Path, stored: Manifest, asked: Manifest) -> None:
    """Refuse to add days that would not be comparable with those in the folder."""
    if stored["kind"] != asked["kind"]:
        raise InputError(printable(f"Cannot resume {folder}: it holds a {stored['kind']}, not a {asked['kind']}."))
    asked = json.loads(json.dumps(asked))
    if change := next(_changes(_with_defaults(stored["scenario"]), asked["scenario"]), None):
        mend = f"Give {folder / SCENARIO_FILE} as the scenario if you trust the plug-ins and files that it names"
        _refuse(folder, f"the scenario differs: {change}", mend)
    for key, name in (("policies", "--policy"), ("varied", "--vary"), ("solver", "--solver")):
        was, now = (json.dumps(manifest.get(key), ensure_ascii=False) for manifest in (stored, asked))
        if was != now:
            _refuse(folder, f"{name} was {was} and is now {now}", "Repeat the first command")
    _check_version(folder, stored, asked)
    _check_inputs(folder, stored, asked)
    if asked["days_asked"] < stored["days_done"]:
        _refuse(folder, f"it already holds {stored['days_done']:,} days", "Ask for at least as many")
    for name, plugin in asked.get("plugins", {}).items():
        if unchecked := ", ".join(plugin["unchecked"]):
            note = f"note: the plug-in {name} changes {unchecked} as it runs, so an edit to that would go unnoticed."
            print(printable(note), file=sys.stderr)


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
        _refuse(folder, f"the plug-in {changed}, or a base class, function or value that it uses has", "Restore it")


def _refuse(folder: Path, cause: str, mend: str) -> None:
    raise InputError(printable(f"Cannot resume {folder}: {cause}. {mend}, or start anew in another folder."))


def _with_defaults(scenario: dict[str, Any]) -> dict[str, Any]:
    """A stored scenario with the keys that came after it was written. This opens no file and imports no plug-in."""
    with suppress(InputError):
        return validate(scenario, "the manifest").to_dict()
    return scenario


def _changes(was: Any, now: Any, key: str = "") -> Iterator[str]:
    if isinstance(was, dict) and isinstance(now, dict):
        for name in {**was, **now}:
            yield from _changes(was.get(name), now.get(name), f"{key}.{name}".lstrip("."))
        if list(was) != list(now):
            yield f"the entries of {key or 'the scenario'} are in another order"
    elif was != now:
        before, after = ("unset" if value is None else json.dumps(value, ensure_ascii=False) for value in (was, now))
        yield f"{key} was {before} and is now {after}"
