"""gridlot's version: the release, and a digest of the source that computes results, as in 0.2.0+1a2b3c4d."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from .. import __version__

_ROOT = Path(__file__).parents[1]
_FOLDERS = ("agents", "market", "scenarios", "simulator", "results/statistics")
_FILES = ("results/storage/recorder.py", "results/storage/store.py")
_LEFT_OUT = ("simulator/cli", "simulator/explore")
_SUFFIXES = (".py", ".toml", ".csv", ".json", ".m")


def running_version() -> str:
    """The version of the code in this process.

    If the source was edited after gridlot was imported, the process may run some of both: modules load on first use,
    and notebooks reload them. Then the version holds both digests, and equals that of neither source.
    """
    now = source_digest(_ROOT)
    return f"{__version__}+{now}" if now == _AT_IMPORT else f"{__version__}+{_AT_IMPORT}.{now}"


def edited_since_import(version: str) -> bool:
    """Whether a version is that of a process whose source was edited while it ran."""
    return "." in version.partition("+")[2]


def source_digest(root: Path) -> str:
    """Eight hex digits, which are the same for a checkout and its wheel, and for any line endings."""
    digest = hashlib.sha256()
    for name in sorted([*_FILES, *(name for folder in _FOLDERS for name in _source_files(root, folder))]):
        try:
            content = (root / name).read_bytes().replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        except FileNotFoundError:  # some editors save by removing the file first
            continue
        digest.update(f"{name} {len(content)}\n".encode(errors="replace") + content)
    return digest.hexdigest()[:8]


def _source_files(root: Path, folder: str) -> Iterator[str]:
    """Code and bundled data, by their paths from the root, without caches and editors' hidden files."""
    for entry in list(os.scandir(root / folder)):
        name = f"{folder}/{entry.name}"
        if entry.name.startswith(".") or entry.name == "__pycache__" or name in _LEFT_OUT:
            continue
        if entry.is_dir():
            yield from _source_files(root, name)
        elif name.endswith(_SUFFIXES if "/bundled/" in name else ".py"):
            yield name


_AT_IMPORT = source_digest(_ROOT)
