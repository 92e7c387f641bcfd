"""Net a meter's channels, import minus export, whether they are in columns or in labelled rows."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ..context import SeriesKind
from ..messages import count_of, listed, option, quoted
from ..tabular.cell_parsers import MISSING, normalize
from ..tabular.row_selection import IDENTIFIER
from ..tabular.table import Column, TextTable, column_names, columns_matching, name_has, preferring, read_numbers
from ..tabular.units import UnitConversion, stated_unit, unit_conversion, units_in
from ..time.intervals import usual_step
from ..time.time_fields import TimeField, read_times
from .directions import EXPORT, IMPORT, is_consumption, is_generation, likely_direction, names_energy, stated_direction

_RUNNING_TOTAL = "never falls, like a meter's running total. gridlot needs the energy of each interval."


class Channel(NamedTuple):
    """A column of a meter, and the sign with which it counts."""

    column: Column
    sign: int


def channel_columns(table: TextTable, columns: list[Column], terms: list[str]) -> list[Channel] | None:
    """The import and export columns, imports first, if the table has both and no option names one column."""
    columns = [column for column in columns if column.is_numeric_or_blank and not column.name_matches(IDENTIFIER)]
    if table.source.column or any(columns_matching(columns, term) for term in terms):
        return None
    return _channels_among(table, columns)


def _channels_among(table: TextTable, columns: list[Column]) -> list[Channel] | None:
    imports = [column for column in columns if stated_direction(column.name) == IMPORT]
    exports = [column for column in columns if stated_direction(column.name) == EXPORT]
    others = [column for column in columns if not stated_direction(column.name) and not column.name_matches(r"\bnet\b")]
    generation = [column for column in others if is_generation(column.name)]
    consumption = [column for column in others if is_consumption(column.name) and column not in generation]
    inflows = [*imports, *(column for column in consumption if not imports or column.name_matches("controlled"))]
    if inflows and not exports and len(generation) == 1 and _is_export(columns, inflows[0], generation[0]):
        exports, generation = generation, []
    if not (exports and inflows):
        return None
    if any(map(name_has("load|demand"), others)) and (stated_unit(table, exports[0]) or "M")[0] in "MG":
        return None  # a system's load, beside the flows on its interconnectors
    if not imports and generation:
        raise table.context.error(
            f"{quoted(consumption[0].name)} beside {quoted(generation[0].name)} may be what was imported or all that "
            f"was used. If it is the former, rename it Import; or set {option('column')} to the one column to read."
        )
    sides = {IMPORT: inflows, EXPORT: exports}
    return [Channel(column, sign) for sign, side in sides.items() for column in _registers(table, side)]


def _is_export(columns: list[Column], consumption: Column, generation: Column) -> bool:
    """Whether generation is the export channel: a net column confirms it, or consumption stops while it runs."""
    plus, minus = (np.abs(np.nan_to_num(column.unchecked_numbers)) for column in (consumption, generation))
    if net := [column for column in columns if column.name_matches(r"\bnet\b") and column.sample]:
        return bool(np.abs(plus - minus - np.nan_to_num(net[0].unchecked_numbers)).sum() <= 0.01 * plus.sum())
    return bool(minus.any() and (plus[minus > 0] == 0).mean() > 0.2 and (minus[plus > 0] == 0).mean() > 0.5)


def _registers(table: TextTable, columns: list[Column]) -> list[Column]:
    """The columns of one direction to add up. Energy is preferred to power, and a total to its parts."""
    columns = preferring(columns, lambda column: (stated_unit(table, column) or "").endswith("h"))
    columns = preferring(columns, name_has(r"\btotal\b"))
    rates = [column for column in columns if not column.name_matches(r"controlled|^[eb]\d\b")]  # those are circuits
    if len(rates) > 1:
        for column in rates:
            _refuse_running_total(table, column, column.unchecked_numbers)
        if (np.count_nonzero([np.nan_to_num(column.unchecked_numbers) for column in rates], axis=0) > 1).mean() > 0.1:
            table.choose_column(rates, "the same channel", "column", "select")
    return columns


def label_column(table: TextTable, columns: list[Column]) -> Column | None:
    """The column that says which channel each row belongs to, if there is one."""
    for column in reversed(columns):
        if column.is_numeric or len(column.distinct) > 12:
            continue
        labels = [cell for cell in column.distinct if normalize(cell) not in MISSING and names_energy(cell)]
        signs, stated = list(map(likely_direction, labels)), list(map(stated_direction, labels))
        if None not in signs and (EXPORT in stated or len(set(signs)) > 1 or stated.count(IMPORT) == len(labels) > 1):
            return column
    return None


def pivot_channels(
    table: TextTable, kind: SeriesKind, fields: list[TimeField], values: Column, label: Column
) -> tuple[TextTable, list[Channel]]:
    """Turn labelled rows into a row for each time and a column for each channel. Solar output is one channel."""
    context, signs = table.context, {cell: likely_direction(cell) for cell in label.distinct}
    if kind == "solar" and not (context.source.select and len(signs) == 1):
        generation = [*filter(is_generation, signs)] or [cell for cell, sign in signs.items() if sign == EXPORT]
        if len(generation) != 1:
            raise _several_series_error(table, label)
        signs = {cell: IMPORT if cell in generation else None for cell in signs}
    if others := [quoted(cell) for cell, sign in signs.items() if not sign and normalize(cell) not in MISSING]:
        context.note(f"Left out the rows of {listed(others)}.")
    if not any(signs.values()) or (IMPORT not in signs.values() and not context.source.select):
        raise context.error(f"it holds only {listed([*map(quoted, signs)])}. Add the meter's import channel.")
    table = table.subset(np.array([bool(sign) for sign in signs.values()])[label.codes])
    values, label = table[values.name], table[label.name]
    if len(label.distinct) == 1:
        return table, [Channel(values, IMPORT)]
    _check_same_interval(table, fields, label)
    times = pc.binary_join_element_wise(*(table[name].cells for field in fields for name in field.names), " ")
    rows = pd.DataFrame({"time": Column("", times).codes, "channel": label.codes})
    rows["copy"] = rows.groupby(["time", "channel"]).cumcount()  # the clocks may go back
    output_row = rows.groupby(["time", "copy"], sort=False).ngroup().to_numpy()
    first = np.unique(output_row, return_index=True)[1]
    columns, unit = [], " ".join(units_in(values.name)[-1:])
    for code, name in enumerate(label.distinct):
        source_rows = np.full(len(first), len(output_row))
        source_rows[output_row[label.codes == code]] = np.flatnonzero(label.codes == code)
        cells = pa.concat_arrays([values.cells, pa.array([""])]).take(source_rows)
        header = name if units_in(name) or not unit else f"{name} ({stated_unit(table, values)})"
        columns.append(Column(header, cells))
    pivoted = values.name, label.name
    kept = [Column(other.name, other.cells.take(first)) for other in table.columns if other.name not in pivoted]
    table = replace(table, columns=[*kept, *columns], rows=table.rows[first], unfiltered=None)
    if all(stated_direction(column.name) == IMPORT for column in columns):
        return table, [Channel(column, IMPORT) for column in _registers(table, columns)]
    if not (channels := _channels_among(table, columns)):
        raise _several_series_error(table, label)
    return table, channels


def _several_series_error(table: TextTable, label: Column) -> InputError:
    names = f"{quoted(label.name)} has {listed(sorted(label.distinct))}"
    return table.context.error(f"it holds several series: {names}. Set {option('select')} to one name.")


def _check_same_interval(table: TextTable, fields: list[TimeField], label: Column) -> None:
    """Refuse channels whose intervals differ, since they cannot be netted row by row."""
    wall, steps = read_times(table, fields)[0].wall, set()
    for code in range(len(label.distinct)):
        times = np.unique(wall[(label.codes == code) & ~np.isnan(wall)])
        if len(times) > 8 and (np.diff(times) == usual_step(times)).mean() > 0.9:
            steps.add(usual_step(times) / 60)
    if len(steps) > 1:
        raise table.context.error(
            f"its channels have intervals of {min(steps):g} and of {max(steps):g} minutes. Export them alike."
        )


def net_load(table: TextTable, channels: list[Channel]) -> tuple[Floats, UnitConversion]:
    """Import minus export in each row, in the unit of the first channel.

    A blank counts as 0 if another channel shows that the meter was read. Otherwise the row is missing.
    """
    conversions = [
        unit_conversion(table, "load", column, "Import" if sign == IMPORT else "Export") for column, sign in channels
    ]
    if len(stated := {conversion[1:] for conversion in conversions}) > 1:
        names = column_names(column for column, _ in channels)
        cause = "power and energy" if len({is_energy for is_energy, _ in stated}) > 1 else "a unit and none"
        raise table.context.error(f"its channels {names} mix {cause}. Give all one unit, or set {option('unit')}.")
    sides = {IMPORT: np.zeros(len(table.rows)), EXPORT: np.zeros(len(table.rows))}
    imported, exported = np.zeros((2, len(table.rows)), bool)
    for (column, sign), conversion in zip(channels, conversions, strict=True):
        values = read_numbers(table, column)
        if sign == EXPORT and not (values > 0).any():
            values = -values  # some meters write their exports below zero
        table.refuse(values < 0, column, "is negative, unlike the rest of its channel. Correct it or empty it.")
        _refuse_running_total(table, column, values)
        sides[sign] += np.nan_to_num(values) * (conversion.factor / conversions[0].factor)
        (imported if sign == IMPORT else exported)[~np.isnan(values)] = True
    known = imported | (sides[EXPORT] > 0)
    if any(sign == EXPORT for _, sign in channels):
        table.note("The load is import less export.")
        for name, blank in (("import", known & ~imported), ("export", known & ~exported)):
            if blank.any():
                table.note(f"Took no {name} for 0 in {count_of(blank, 'row')}, first {table.first_row(blank)}.")
    return np.where(known, sides[IMPORT] - sides[EXPORT], np.nan), conversions[0]


def check_single_channel(
    table: TextTable, column: Column, values: Floats, conversion: UnitConversion, *, exports: bool
) -> None:
    """Warn if a column looks like a cumulative register or, with `exports` set, like an export channel."""
    asked = table.source.column or table.source.select
    if conversion.is_energy and _is_running_total(values):
        table.note(f"Warning: {quoted(column.name)} {_RUNNING_TOTAL}")
    if exports and not asked and stated_direction(column.name) == EXPORT:
        table.note(f"Warning: {quoted(column.name)} sounds like exports, and is read as a load that is drawn.")


def _refuse_running_total(table: TextTable, column: Column, values: Floats) -> None:
    if _is_running_total(values) and not re.search(r"[km]?w$", "".join(units_in(column.name)[-1:])):
        raise table.context.error(f"column {quoted(column.name)} {_RUNNING_TOTAL}")


def _is_running_total(values: Floats) -> bool:
    """Whether values only rise, read forwards or backwards, by steps that are small beside the values."""
    known = values[~np.isnan(values)]
    steps = np.diff(known if len(known) < 2 or known[0] <= known[-1] else known[::-1])
    rises = steps[steps > 0]
    return bool(len(rises) >= 8 and steps.min() >= 0 and (len(rises) > 500 or known.min() > 20 * np.median(rises)))
