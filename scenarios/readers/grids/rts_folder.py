"""Find the files of a grid in RTS-GMLC's layout."""

from pathlib import Path

from ...basics.errors import InputError
from .sheets import Sheet, read_sheet

_PLACES = (".", "SourceData", "RTS_Data/SourceData")


class Folder:
    """A download's SourceData. It keeps the files that were read, and the notes made on them."""

    def __init__(self, named: Path) -> None:
        """`named` is SourceData, the folder above it, or the one above that."""
        found = (_find(named, f"{place}/{name}") for place in _PLACES for name in ("bus.csv", "gen.csv"))
        if (table := next(filter(None, found), None)) is None:
            raise InputError(
                f"{named} is a folder, but not a grid in RTS-GMLC's layout: it has no SourceData/bus.csv. "
                "Name the folder RTS_Data of a download, or a MATPOWER file."
            )
        self.source = table.parent
        self.files: list[Path] = []
        self.notes: list[str] = []

    def find(self, name: str) -> Path | None:
        """The file at a path from SourceData, in any letter case, and gzipped or not."""
        return _find(self.source, name)

    def use(self, path: Path) -> Path:
        """Count a file as read."""
        if path not in self.files:
            self.files.append(path)
        return path

    def sheet(self, name: str, *keys: str) -> Sheet:
        """A table that must be there, with some of the columns by which to know its header."""
        if (path := self.find(name)) is None:
            raise InputError(f"{self.source / name}: no such file. Download the whole of RTS_Data.")
        return read_sheet(self.use(path), *keys)


def _find(folder: Path, name: str) -> Path | None:
    *parents, last = name.replace("\\", "/").split("/")
    if name.startswith("/"):
        folder = Path("/")
    try:
        for part in parents:
            if (inner := _entry(folder, part)) is None:
                return None
            folder = inner
        unpacked = last.removesuffix(".gz")
        found = (_entry(folder, spelling) for spelling in (last, unpacked, f"{unpacked}.gz"))
        return next((path.resolve() for path in found if path and path.is_file()), None)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be searched for {name} ({error}). Check its permissions.") from error


def _entry(folder: Path, name: str) -> Path | None:
    if (folder / name).exists():
        return folder / name
    alike = sorted(path for path in folder.iterdir() if path.name.lower() == name.lower()) if folder.is_dir() else []
    if len(alike) > 1:
        raise InputError(f"{folder}: {name} could be {alike[0].name} or {alike[1].name}. Remove or rename one.")
    return alike[0] if alike else None
