"""Read the cells of a plain table of generating units. `units_table.py` makes plants of them."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import nearest
from ..messages import quoted
from ..tabular.cell_parsers import compact_name, words
from .tables import NamedTable, read_named_table
from .thermal_units import UnitError, first_repeat

THERMAL_COLUMNS = (
    "min_mw",
    "no_load_cost",
    "marginal_cost",
    "quadratic_cost",
    "start_cost",
    "min_up_hours",
    "min_down_hours",
    "ramp_mw_per_minute",
    "fast",
    "must_run",
    "mttf_hours",
    "mttr_hours",
    "co2_t_per_mwh",
)
WIND_COLUMNS = ("capacity_factor", "forecast_error")
_NUMBER_COLUMNS = ("gen", "bus", "max_mw", *THERMAL_COLUMNS, *WIND_COLUMNS)
COLUMNS = ("name", "fuel", *_NUMBER_COLUMNS)

_FLAG_COLUMNS = ("fast", "must_run")
_FLAGS = {
    "": math.nan,
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "x"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n"), 0.0),
}
_OTHER_UNIT = re.compile(r"[kg]wh?$", re.IGNORECASE)


class UnitRow(NamedTuple):
    """One row of the table."""

    name: str
    fuel: str
    numbers: dict[str, float]
    """The cells that are filled in, by column. Yes is 1, and no is 0."""

    @property
    def gen(self) -> int | None:
        """The number of the case's generator that the row completes, from 1."""
        return int(self.numbers["gen"]) if "gen" in self.numbers else None

    def required(self, column: str) -> float:
        """A cell that must be filled in."""
        if column not in self.numbers:
            raise UnitError(f"{column} is missing. Fill it in.")
        return self.numbers[column]

    def refuse_any(self, columns: Iterable[str], reason: str) -> None:
        """Refuse a value other than 0 in columns that do not apply."""
        for column in filter(self.numbers.get, columns):
            raise UnitError(f"{column} is {self.numbers[column]:g}, {reason}. Empty the cell, or correct the fuel.")


def read_unit_rows(path: Path) -> tuple[NamedTable, list[UnitRow]]:
    """The table, whose errors name each row's unit, and its rows."""
    table = read_named_table(path, "gen", "bus", "max_mw", "min_up_hours", "min_down_hours")
    _check_columns(table)
    table.refuse_totals()
    names = _names(table)
    table = table.labelled("unit", names)
    columns = {column: _numbers(table, column).tolist() for column in _NUMBER_COLUMNS if table.has(column)}
    cells = [
        {column: own[row] for column, own in columns.items() if not math.isnan(own[row])} for row in range(len(table))
    ]
    fuels = [fuel or "thermal" for fuel in table.optional_texts("fuel")]
    spellings = {words(fuel): fuel for fuel in reversed(fuels)}
    rows = [UnitRow(name, spellings[words(fuel)], own) for name, fuel, own in zip(names, fuels, cells, strict=True)]
    keys = [row.gen or row.name + str(index) for index, row in enumerate(rows)]
    table.refuse_repeats(keys, "gen", "is listed twice. Give each generator one row.")
    if (repeat := first_repeat(names)) is not None:
        with table.reading_row(repeat):
            raise UnitError("an earlier row has this name too. Give each unit its own name.")
    return table, rows


def _check_columns(table: NamedTable) -> None:
    known = set(map(compact_name, COLUMNS))
    for column in table.table.columns:
        name = column.name.partition(" (column ")[0]
        is_padding = not column.sample and re.fullmatch(r"(column|unnamed)?\d*", compact_name(name))
        if compact_name(name) not in known and not is_padding:
            raise table.error(f"it has an unknown column {quoted(name)}. {nearest(name.lower(), COLUMNS)}")


def _names(table: NamedTable) -> list[str]:
    """Each row's name. A row without one goes by its generator, or else by its place in the table."""
    rows = enumerate(zip(table.optional_texts("name"), table.numbers("gen", blank=math.nan), strict=True), 1)
    return [name or (f"unit {place}" if math.isnan(gen) else f"gen {gen:g}") for place, (name, gen) in rows]


def _numbers(table: NamedTable, column: str) -> Floats:
    """A column's values, with NaN where a cell is blank."""
    texts = table.optional_texts(column)
    if column in _FLAG_COLUMNS:
        unknown = np.array([text.lower() not in _FLAGS for text in texts], bool)
        table.refuse(unknown, column, "is neither yes nor no. Write true or false, or 1 or 0.")
        return np.array([_FLAGS[text.lower()] for text in texts])
    in_other_unit = np.array([bool(_OTHER_UNIT.search(text)) for text in texts], bool)
    table.refuse(in_other_unit, column, "is not in the column's unit. Write the number alone, in MW or MWh.")
    values = table.numbers(column, blank=math.nan)
    if column in ("gen", "bus"):
        least = 1 if column == "gen" else 0
        table.refuse((values < least) | (values % 1 > 0), column, f"is not a whole number from {least} up. Correct it.")
    return values
