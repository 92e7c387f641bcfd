"""`manifest.json`: what was run, on which inputs, and how far it got."""

import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Literal

from .errors import ResultsError
from .writing import write_text

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_PACKAGES = ("gridlot", "mesa", "numpy", "scipy", "numba", "pandas", "pyarrow", "gurobipy", "highspy", "clarabel")

Manifest = dict[str, Any]


def make_manifest(
    kind: Literal["run", "batch", "sweep", "reproduce"],
    *,
    scenario: Mapping[str, Any],
    solver: str,
    inputs: Mapping[str, str],
    policies: Sequence[str],
    notes: Sequence[str] = (),
    **more: Any,
) -> Manifest:
    """The manifest of one finished day. `more` adds keys, or replaces those that describe a longer study."""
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
        "versions": _versions(),
        **more,
    }


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Replace the folder's manifest in one step."""
    write_text(folder / MANIFEST, json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")


def read_manifest(folder: Path) -> Manifest:
    """The folder's manifest, if this release can read the folder."""
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"holds no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise ResultsError(f"{folder} {cause}. Name a folder that gridlot wrote, such as one under runs/.")
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise ResultsError(f"{path} is damaged: {error}. Restore it from a copy, or run again.") from error
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format_version"), int):
        raise ResultsError(f"{path} has no format_version, so gridlot did not write it. Name a run's folder.")
    if manifest["format_version"] > FORMAT_VERSION:
        raise ResultsError(
            f"{folder} has format_version {manifest['format_version']}, and this gridlot reads up to "
            f"{FORMAT_VERSION}. Upgrade gridlot to open it."
        )
    for key in ("kind", "finished", "days_asked", "days_done", "policies", "varied", "failures", "scenario"):
        if key not in manifest:
            raise ResultsError(f"{path} is damaged: it lacks {key!r}. Restore it from a copy, or run again.")
    return manifest


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
