"""Net a meter's channels: import less export, whether they stand in columns or in rows that a label tells apart."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ..placing import usual_step
from ..quantities import numbers, stated_unit, units_in
from ..reading import counted, listed, option, quoted
from ..scales import Scale, scale_of
from ..selection import IDENTIFIER, Kind
from ..spelling import MISSING, is_number, number, tidy
from ..table import Column, Table, matching, narrowed
from ..times import When, read_times
from .directions import EXPORT, IMPORT, direction, is_generation, is_use, likely_direction, measures_energy


class Channel(NamedTuple):
    """A column of a meter, and the sign with which it counts."""

    column: Column
    sign: int


def channel_columns(table: Table, columns: list[Column], terms: list[str]) -> list[Channel] | None:
    """The import and export columns, imports first, if a table has both and no option names one column."""
    columns = [one for one in columns if (one.mostly(is_number) or not one.sample) and not one.says(IDENTIFIER)]
    if table.reading.source.column or any(matching(columns, term) for term in terms):
        return None
    return _channels_among(table, columns)


def _channels_among(table: Table, columns: list[Column]) -> list[Channel] | None:
    imports, exports = ([one for one in columns if direction(one.name) == sign] for sign in (IMPORT, EXPORT))
    rest = [one for one in columns if not direction(one.name) and not one.says(r"\bnet\b")]
    made = [one for one in rest if is_generation(one.name)]
    used = [one for one in rest if is_use(one.name) and one not in made]
    drawn = [*imports, *(one for one in used if not imports or one.says("controlled"))]
    if drawn and not exports and len(made) == 1 and _is_export(columns, drawn[0], made[0]):
        exports, made = made, []
    if not (exports and drawn):
        return None
    if any(one.says("load|demand") for one in rest) and (stated_unit(table, exports[0]) or "M")[0] in "MG":
        return None  # a system's load, beside the flows on its interconnectors
    if not imports and made:
        raise table.reading.fault(
            f"{quoted(used[0].name)} beside {quoted(made[0].name)} may be what was imported or all that was used. "
            f"If it is the former, rename it Import; or set {option('column')} to the one column to read."
        )
    return [
        Channel(one, sign) for sign, side in ((IMPORT, drawn), (EXPORT, exports)) for one in _registers(table, side)
    ]


def _is_export(columns: list[Column], used: Column, made: Column) -> bool:
    """Whether generation is the export channel: a column called net says so, or consumption stops while it runs."""
    plus, minus = (np.abs(np.nan_to_num(_rough(column))) for column in (used, made))
    if net := [column for column in columns if column.says(r"\bnet\b") and column.sample]:
        return bool(np.abs(plus - minus - np.nan_to_num(_rough(net[0]))).sum() <= 0.01 * plus.sum())
    return bool(minus.any() and (plus[minus > 0] == 0).mean() > 0.2 and (minus[plus > 0] == 0).mean() > 0.5)


def _rough(column: Column) -> Floats:
    """A column's numbers, without the checks that would refuse one that may not be needed."""
    return np.asarray(np.fmin(*column.parsed(number, 2).T))


def _registers(table: Table, columns: list[Column]) -> list[Column]:
    """The columns of one direction that add up: energies before powers, and a total before its parts."""
    columns = narrowed(
        columns,
        lambda column: (stated_unit(table, column) or "").endswith("h"),
        lambda column: column.says(r"\btotal\b"),
    )
    rates = [column for column in columns if not column.says(r"controlled|^[eb]\d\b")]  # those are circuits
    if len(rates) > 1:
        for column in rates:
            _refuse_register(table, column, _rough(column))
        if (np.count_nonzero([np.nan_to_num(_rough(column)) for column in rates], axis=0) > 1).mean() > 0.1:
            table.single(rates, "the same channel", "column", "select")
    return columns


def channel_labels(table: Table, columns: list[Column]) -> Column | None:
    """The column that says which channel each row belongs to, if there is one."""
    for column in reversed(columns):
        if column.mostly(is_number) or len(column.distinct) > 12:
            continue
        labels = [cell for cell in column.distinct if tidy(cell) not in MISSING and measures_energy(cell)]
        signs, plain = ([tell(label) for label in labels] for tell in (likely_direction, direction))
        if None not in signs and (EXPORT in plain or len(set(signs)) > 1 or plain.count(IMPORT) == len(labels) > 1):
            return column
    return None


def side_by_side(
    table: Table, kind: Kind, whens: list[When], values: Column, label: Column
) -> tuple[Table, list[Channel]]:
    """The table with a row for each time and a column for each channel. Solar output is one channel."""
    reading, signs = table.reading, {cell: likely_direction(cell) for cell in label.distinct}
    if kind == "solar" and not (reading.source.select and len(signs) == 1):
        made = [*filter(is_generation, signs)] or [cell for cell, sign in signs.items() if sign == EXPORT]
        if len(made) != 1:
            raise _several(table, label)
        signs = {cell: IMPORT if cell in made else None for cell in signs}
    if others := [quoted(cell) for cell, sign in signs.items() if not sign and tidy(cell) not in MISSING]:
        reading.note(f"Left out the rows of {listed(others)}.")
    if not any(signs.values()) or (IMPORT not in signs.values() and not reading.source.select):
        raise reading.fault(f"it holds only {listed([*map(quoted, signs)])}. Add the meter's import channel.")
    table = table.only(np.array([bool(sign) for sign in signs.values()])[label.codes])
    values, label = table[values.name], table[label.name]
    if len(label.distinct) == 1:
        return table, [Channel(values, IMPORT)]
    _check_steps(table, whens, label)
    times = pc.binary_join_element_wise(*(table[name].cells for when in whens for name in when.names), " ")
    rows = pd.DataFrame({"time": Column("", times).codes, "channel": label.codes})
    rows["copy"] = rows.groupby(["time", "channel"]).cumcount()  # the clocks may go back
    place = rows.groupby(["time", "copy"], sort=False).ngroup().to_numpy()
    first = np.unique(place, return_index=True)[1]
    columns, unit = [], " ".join(units_in(values.name)[-1:])
    for code, name in enumerate(label.distinct):
        own = np.full(len(first), len(place))
        own[place[label.codes == code]] = np.flatnonzero(label.codes == code)
        cells = pa.concat_arrays([values.cells, pa.array([""])]).take(own)
        title = name if units_in(name) or not unit else f"{name} ({stated_unit(table, values)})"
        columns.append(Column(title, cells))
    kept = [
        Column(one.name, one.cells.take(first)) for one in table.columns if one.name not in (values.name, label.name)
    ]
    table = replace(table, columns=[*kept, *columns], rows=table.rows[first], whole=None)
    if all(direction(column.name) == IMPORT for column in columns):
        return table, [Channel(column, IMPORT) for column in _registers(table, columns)]
    if not (channels := _channels_among(table, columns)):
        raise _several(table, label)
    return table, channels


def _several(table: Table, label: Column) -> InputError:
    names = f"{quoted(label.name)} has {listed(sorted(label.distinct))}"
    return table.reading.fault(f"it holds several series: {names}. Set {option('select')} to one name.")


def _check_steps(table: Table, whens: list[When], label: Column) -> None:
    """Refuse channels whose intervals differ, since their rows could not be netted one by one."""
    wall, steps = read_times(table, whens)[0].wall, set()
    for code in range(len(label.distinct)):
        own = np.unique(wall[(label.codes == code) & ~np.isnan(wall)])
        if len(own) > 8 and (np.diff(own) == usual_step(own)).mean() > 0.9:
            steps.add(usual_step(own) / 60)
    if len(steps) > 1:
        raise table.reading.fault(
            f"its channels have intervals of {min(steps):g} and of {max(steps):g} minutes. Export them alike."
        )


def netted(table: Table, channels: list[Channel]) -> tuple[Floats, Scale]:
    """Import less export in each row, in the unit of the first channel.

    A blank counts as 0 where another channel shows that the meter was read. A row without any is missing.
    """
    scales = [scale_of(table, "load", column, "Import" if sign == IMPORT else "Export") for column, sign in channels]
    if len(stated := {scale[1:] for scale in scales}) > 1:
        names = listed([quoted(column.name) for column, _ in channels])
        cause = "power and energy" if len({energies for energies, _ in stated}) > 1 else "a unit and none"
        raise table.reading.fault(f"its channels {names} mix {cause}. Give all one unit, or set {option('unit')}.")
    sides = {IMPORT: np.zeros(len(table.rows)), EXPORT: np.zeros(len(table.rows))}
    imported, exported = np.zeros((2, len(table.rows)), bool)
    for (column, sign), scale in zip(channels, scales, strict=True):
        values = numbers(table, column)
        if sign == EXPORT and not (values > 0).any():
            values = -values  # some meters write their exports below zero
        table.refuse(values < 0, column, "is negative, unlike the rest of its channel. Correct it or empty it.")
        _refuse_register(table, column, values)
        sides[sign] += np.nan_to_num(values) * (scale.factor / scales[0].factor)
        (imported if sign == IMPORT else exported)[~np.isnan(values)] = True
    known = imported | (sides[EXPORT] > 0)
    if any(sign == EXPORT for _, sign in channels):
        table.reading.note("The load is import less export.")
        for name, blank in (("import", known & ~imported), ("export", known & ~exported)):
            if blank.any():
                table.reading.note(
                    f"Took no {name} for 0 in {counted(int(blank.sum()), 'row')}, first {table.first(blank)}."
                )
    return np.where(known, sides[IMPORT] - sides[EXPORT], np.nan), scales[0]


def check_single_channel(table: Table, column: Column, values: Floats, scale: Scale, *, exports: bool) -> None:
    """Warn of a column that looks like a meter's running total, or where `exports` are not meant, like those."""
    asked = table.reading.source.column or table.reading.source.select
    if scale.energies and _is_running_total(values):
        table.reading.note(f"Warning: {quoted(column.name)} {_RUNNING_TOTAL}")
    if exports and not asked and direction(column.name) == EXPORT:
        table.reading.note(f"Warning: {quoted(column.name)} sounds like exports, and is read as a load that is drawn.")


_RUNNING_TOTAL = "never falls, like a meter's running total. gridlot needs the energy of each interval."


def _refuse_register(table: Table, column: Column, values: Floats) -> None:
    if _is_running_total(values) and not re.search(r"[km]?w$", "".join(units_in(column.name)[-1:])):
        raise table.reading.fault(f"column {quoted(column.name)} {_RUNNING_TOTAL}")


def _is_running_total(values: Floats) -> bool:
    """Whether values only rise, in either order of the rows, by steps that are small beside them."""
    known = values[~np.isnan(values)]
    steps = np.diff(known if len(known) < 2 or known[0] <= known[-1] else known[::-1])
    rises = steps[steps > 0]
    return bool(len(rises) >= 8 and steps.min() >= 0 and (len(rises) > 500 or known.min() > 20 * np.median(rises)))
