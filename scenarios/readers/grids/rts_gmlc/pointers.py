"""Look up series in RTS-GMLC's timeseries_pointers.csv, which names the file of each."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....basics.errors import InputError
from ...messages import listed
from ...tabular.cell_parsers import compact_name
from .folder import RtsFolder
from .series_files import SeriesFile, read_series_file

FORECAST, ACTUAL = "dayahead", "realtime"
LOAD, AVAILABILITY, MINIMUM_OUTPUT, REQUIREMENT = "MW Load", "PMax MW", "PMin MW", "Requirement"


class SeriesKey(NamedTuple):
    """Identifies a series: an area's load, a limit of a unit's output, or a reserve's requirement."""

    parameter: str
    name: str

    def __str__(self) -> str:
        return f"area {self.name}" if self.parameter == LOAD else self.name

    @property
    def compared(self) -> tuple[str, str]:
        """The key in the form that is compared."""
        return compact_name(self.parameter), object_key(self.name)


def object_key(name: str) -> str:
    """An area's or a unit's name in the form that is compared. A spreadsheet may write area 1 as 1.0."""
    return name.lower().removesuffix(".0")


class SeriesPointers:
    """The pointers of a folder. It remembers which were looked up, so that the rest can be noted as left out."""

    def __init__(self, folder: RtsFolder) -> None:
        self.folder = folder
        self.table = folder.table("timeseries_pointers.csv", "Simulation", "Object", "Parameter", "Data File")
        simulations, objects, parameters = map(self.table.texts, ("Simulation", "Object", "Parameter"))
        self._simulations = list(map(compact_name, simulations))
        self._keys = list(map(SeriesKey, parameters, objects))
        unknown = ~np.isin(self._simulations, (FORECAST, ACTUAL))
        self.table.refuse(unknown, "Simulation", "is neither DAY_AHEAD nor REAL_TIME. Correct it, or remove the row.")
        self._files = self.table.texts("Data File")
        self._paths: dict[str, Path | None] = {}
        self._used: set[int] = set()
        self._place_of_note = len(folder.notes)

    def refuse_other_areas(self, areas: list[str]) -> None:
        """Refuse a load series of any area but these."""
        known = {SeriesKey(LOAD, area).compared for area in areas}
        stray = np.array([key.compared[0] == compact_name(LOAD) and key.compared not in known for key in self._keys])
        problem = "is no Area with any MW Load in bus.csv, so its load has nowhere to go."
        self.table.refuse(stray, "Object", f"{problem} Correct it, or remove the row.")

    def rows(self, simulation: str, items: Iterable[SeriesKey]) -> dict[SeriesKey, int]:
        """The row of each of these series that has one for a simulation."""
        wanted = {item.compared: item for item in items}
        rows: dict[SeriesKey, int] = {}
        for row, key in enumerate(self._keys):
            item = wanted.get(key.compared) if self._simulations[row] == simulation else None
            if item and rows.setdefault(item, row) != row:
                self._refuse_row(row, "Object", "has this series in an earlier row too. Keep one.")
        self._used.update(rows.values())
        return rows

    def path(self, row: int) -> Path | None:
        """The file that a row names, if it exists."""
        if (name := self._files[row]) not in self._paths:
            self._paths[name] = self.folder.find(name)
        return self._paths[name]

    def read(self, rows: dict[SeriesKey, int], per_hour: int, *, required: bool) -> dict[SeriesKey, SeriesFile]:
        """The file of each series. Unless it is `required`, a series whose file or column is absent is left out."""
        by_file: dict[Path, list[SeriesKey]] = defaultdict(list)
        for item, row in rows.items():
            if path := self.path(row):
                by_file[path].append(item)
            elif required:
                problem = f"is no file, seen from {self.folder.source}."
                self._refuse_row(row, "Data File", f"{problem} Download the whole of RTS_Data, or correct the path.")
        found = {}
        for path, items in by_file.items():
            self.folder.files.append(path)
            by_day = all(item.parameter == REQUIREMENT for item in items)
            file = read_series_file(path, [item.name for item in items], per_hour, by_day=by_day)
            for item in items:
                if item.name in file.mw:
                    found[item] = file
                elif required:
                    problem = f"it has no column {item.name!r} for {item}."
                    raise InputError(f"{path}: {problem} Add one, or correct the pointer.")
        return found

    def note_unused(self) -> None:
        """Note the series that were never looked up, ahead of the notes on those that were."""
        unused: dict[str, dict[str, None]] = defaultdict(dict)
        for row, key in enumerate(self._keys):
            if row not in self._used:
                unused[key.parameter][key.name] = None
        if unused:
            what = "; ".join(f"{parameter} of {listed(list(names), 2)}" for parameter, names in unused.items())
            self.folder.notes.insert(self._place_of_note, f"series left out: {what}.")

    def _refuse_row(self, row: int, column: str, problem: str) -> None:
        self.table.refuse(np.arange(len(self.table)) == row, column, problem)
