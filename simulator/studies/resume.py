"""Whether a folder holds the beginning of the study that is asked for."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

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
    inputs = stored.get("inputs", {})
    for name in sorted({*inputs, *asked["inputs"]}):
        if inputs.get(name) != asked["inputs"].get(name):
            _refuse(folder, f"{name} has changed since the first days were simulated", "Restore it")
    if (release := stored.get("versions", {}).get("gridlot")) != asked["versions"].get("gridlot"):
        _refuse(folder, f"gridlot {release} began it, and releases may differ in their draws", "Install that release")
    if asked["days_asked"] < stored["days_done"]:
        _refuse(folder, f"it already holds {stored['days_done']:,} days", "Ask for at least as many")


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
