"""Find the files of a folder in RTS-GMLC's layout."""

from pathlib import Path

from ....basics.errors import InputError
from ..tables import NamedTable, read_named_table

_SOURCE_FOLDERS = (".", "SourceData", "RTS_Data/SourceData")


class RtsFolder:
    """A download's SourceData folder. It records the files that were read, and the notes on them."""

    def __init__(self, path: Path) -> None:
        """`path` is SourceData, its parent or its grandparent."""
        found = (_find_file(path, f"{folder}/{name}") for folder in _SOURCE_FOLDERS for name in ("bus.csv", "gen.csv"))
        if (table := next(filter(None, found), None)) is None:
            raise InputError(
                f"{path} is a folder, but not a grid in RTS-GMLC's layout: it has no SourceData/bus.csv. "
                "Name the folder RTS_Data of a download, or a MATPOWER file."
            )
        self.source = table.parent
        self.files: list[Path] = []
        self.notes: list[str] = []

    def find(self, name: str) -> Path | None:
        """The file at a path relative to SourceData, in any letter case, gzipped or not."""
        return _find_file(self.source, name)

    def table(self, name: str, *keys: str) -> NamedTable:
        """A table that must exist. `keys` are some of its columns, by which its header is recognised."""
        if (path := self.find(name)) is None:
            raise InputError(f"{self.source / name}: no such file. Download the whole of RTS_Data.")
        self.files.append(path)
        return read_named_table(path, *keys)


def _find_file(folder: Path, name: str) -> Path | None:
    *parents, last = name.replace("\\", "/").split("/")
    if name.startswith("/"):
        folder = Path("/")
    try:
        for part in parents:
            if (inner := _entry_in_any_case(folder, part)) is None:
                return None
            folder = inner
        unpacked = last.removesuffix(".gz")
        found = (_entry_in_any_case(folder, variant) for variant in (last, unpacked, f"{unpacked}.gz"))
        return next((path.resolve() for path in found if path and path.is_file()), None)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be searched for {name} ({error}). Check its permissions.") from error


def _entry_in_any_case(folder: Path, name: str) -> Path | None:
    if (folder / name).exists():
        return folder / name
    alike = sorted(path for path in folder.iterdir() if path.name.lower() == name.lower()) if folder.is_dir() else []
    if len(alike) > 1:
        raise InputError(f"{folder}: {name} could be {alike[0].name} or {alike[1].name}. Remove or rename one.")
    return alike[0] if alike else None
