"""`manifest.json`: what was run, on which inputs, and how far it got."""

import functools
import json
import os
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Literal

from ..errors import ResultsError
from .writing import refuse_link, retry_while_locked

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_PACKAGES = ("gridlot", "mesa", "numpy", "scipy", "numba", "pandas", "pyarrow", "gurobipy", "highspy", "clarabel")

_NEEDED = {
    "kind": str, "finished": bool, "days_asked": int, "days_done": int,
    "policies": list, "varied": dict, "failures": list, "scenario": dict,
}  # fmt: skip
_OPTIONAL = {
    "created": str, "inputs": dict, "versions": dict, "notes": list, "files": dict, "tables": list,
    "policy_settings": dict,
}  # fmt: skip

Manifest = dict[str, Any]


def make_manifest(
    kind: Literal["run", "batch", "sweep", "reproduce"],
    *,
    scenario: Mapping[str, Any],
    solver: str,
    inputs: Mapping[str, str],
    policies: Sequence[str],
    notes: Sequence[str] = (),
    gridlot_version: str | None = None,
    **more: Any,
) -> Manifest:
    """The manifest of one finished day. `more` adds keys, or replaces those that describe a longer study.

    `gridlot_version` is that of the code that computed the results. Without it, the installed release stands in.
    """
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "finished": True,
        "days_asked": 1,
        "days_done": 1,
        "dependent_days": False,
        "solver": solver,
        "policies": list(policies),
        "varied": {},
        "failures": [],
        "notes": list(notes),
        "scenario": dict(scenario),
        "inputs": dict(inputs),
        "versions": _versions() | ({"gridlot": gridlot_version} if gridlot_version else {}),
        **more,
    }


def policies_using(manifest: Manifest, built_in: str) -> list[str]:
    """The names under which a built-in policy ran."""
    settings = manifest.get("policy_settings", {})
    return [name for name in manifest["policies"] if settings.get(name, {}).get("use", name) == built_in]


def encode_manifest(manifest: Manifest) -> bytes:
    """The content of a manifest's file."""
    return (json.dumps(manifest, indent=2, ensure_ascii=False) + "\n").encode(errors="backslashreplace")


def read_manifest(folder: Path) -> Manifest:
    """The folder's manifest, if this release can read the folder."""
    path = folder / MANIFEST
    if folder.is_dir():
        refuse_link(path)
    if not path.is_file():
        cause = f"holds no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise ResultsError(f"{folder} {cause}. Name a folder that gridlot wrote, such as one under runs/.")
    try:
        content = retry_while_locked(path.read_bytes) if os.name == "nt" else path.read_bytes()
        manifest = json.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise ResultsError(f"{path} is damaged: {error}. Restore it from a copy, or run again.") from error
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format_version"), int):
        raise ResultsError(f"{path} has no format_version, so gridlot did not write it. Name a run's folder.")
    if manifest["format_version"] > FORMAT_VERSION:
        raise ResultsError(
            f"{folder} has format_version {manifest['format_version']}, and this gridlot reads up to "
            f"{FORMAT_VERSION}. Upgrade gridlot to open it."
        )
    if flaw := _fault(manifest):
        raise ResultsError(f"{path} is damaged: {flaw}. Restore it from a copy, or run again.")
    return manifest


def _fault(manifest: Manifest) -> str | None:
    if lacking := [key for key in _NEEDED if key not in manifest]:
        return f"it lacks {lacking[0]!r}"
    wrong = [key for key, kind in (_NEEDED | _OPTIONAL).items() if not isinstance(manifest.get(key, kind()), kind)]
    if not wrong:
        sound = {
            "days_done": 0 <= manifest["days_done"] < 10**9,
            "policies": all(isinstance(name, str) for name in manifest["policies"]),
            "policy_settings": all(
                isinstance(one, dict) and isinstance(one.get("use"), str) and isinstance(one.get("parameters"), dict)
                for one in manifest.get("policy_settings", {}).values()
            ),
            "varied": all(isinstance(values, list) for values in manifest["varied"].values()),
            "failures": all(isinstance(one, dict) and isinstance(one.get("day"), int) for one in manifest["failures"]),
        }
        wrong = [key for key in sound if not sound[key]]
    return f"{wrong[0]!r} holds what gridlot never writes there" if wrong else None


@functools.cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
