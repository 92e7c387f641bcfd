"""Find the table in a file's rows: its header, and its records without blank rows and repeated headers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.arrays import Ints
from .blocks import Blocks
from .formats import check_shape
from .reading import NoTable, Reading, Rows, counted
from .spelling import MISSING, Stamp, is_value, looks_dated, stamp, tidy, words
from .table import Column, Table

_MOST_METADATA_ROWS = 20
_HOUR_NAME = re.compile(
    r"(?:he|hb|h|hr|hour|hora|stunde|hour ?ending|hour ?beginning)?[ _.]?(\d{1,2})(?:\.0| ?[abhx*])?"
)


def hour_in_name(name: str) -> float | None:
    """The hour that heads a column in a table with a row a day, as in 7, HE07 or 06:30."""
    if match := _HOUR_NAME.fullmatch(tidy(name)):
        return int(match[1])
    found = stamp(tidy(name))
    return found.clock / 3600 if found and not found.dated else None


def find_table(reading: Reading, rows: Rows) -> Table:
    """The table in the rows of one file or sheet."""
    rows = (row for row in rows if "".join(row[1]).strip())
    head = list(islice(rows, 200))
    check_shape(reading, len(head), max((len(cells) for _, cells in head), default=0))
    header, start = _find_header(reading, [[tidy(cell) for cell in cells] for _, cells in head])
    if header is None:
        names = [""] * len(head[start][1])
        reading.note("The file has no header; its columns are called column 1, column 2 and so on.")
    else:
        names = list(head[header][1])
        for _, units in head[header + 1 : start]:
            pairs = zip_longest(names, units, fillvalue="")
            names = [f"{name} {unit}" if unit.strip(" -") and _names_units([unit]) else name for name, unit in pairs]
    title = "\n".join("\t".join(cells) for _, cells in head[: start if header is None else header])
    if header is None:
        return table_under(reading, names, chain(head[start:], rows), title)
    blocks = Blocks([cells for _, cells in head[:header]], [cells for _, cells in head[header:start]], head[start][1])
    return blocks.labelled(table_under(reading, names, blocks.records(chain(head[start:], rows)), title))


def table_under(reading: Reading, names: Sequence[str], body: Rows, title: str = "") -> Table:
    """The table of a header and its records."""
    numbers, cells = _transposed(reading, body, len(names))
    return Table(reading, list(map(Column, _unique(names), cells)), numbers, title)


def _find_header(reading: Reading, head: list[list[str]]) -> tuple[int | None, int]:
    """The places of the header and of the first record. A record has dates and numbers where most rows do."""
    places = [frozenset() if _names_hours(row) else _value_places(row) for row in head]
    shapes = Counter(shape for shape in reversed(places) if len(shape) > 1)
    if not shapes:
        problem = "it holds no rows with a time and a number" if head else "it is empty"
        mend = "Separate columns with commas, semicolons or tabs, or download it again."
        raise reading.fault(f"{problem}. {mend}", kind=NoTable)
    usual = max(shapes, key=lambda shape: shapes[shape] * len(shape))
    typical = head[places.index(usual)]
    # Columns may be named by number, as buses are. Such a header still has words where records have their time.
    keys = [place for place in usual if stamp(typical[place]) or looks_dated(typical[place])] or sorted(usual)[:2]
    places = [frozenset() if _has_words_at(row, keys) else shape for row, shape in zip(head, places, strict=True)]
    start = _first_record(head, places, usual)
    filled = {index: len(set(head[index]) - MISSING) for index in range(start) if not places[index]}
    # A table of metadata may stand above, with a header of its own that is wider than the records.
    width = max(place for row in head[start:] for place, cell in enumerate(row) if cell or not place) + 1
    below_values = [index for index in filled if not any(_value_places(row) for row in head[index + 1 : start])]
    nearest = [index for index in below_values if filled[index] >= max(len(usual) - 1, 2)]
    fitting = [index for index in nearest if filled[index] == width][-1:]
    if fitting and _names_units(head[fitting[0]]):
        fitting = []
    header = max(reversed(fitting or nearest or filled), key=filled.__getitem__, default=None)
    if header is None or (filled[header] < 2 and len(head[header]) < len(head[start])):
        return None, start
    while header - 1 in filled and filled[header - 1] == filled[header] and _names_units(head[header]):
        header -= 1
    return header, next(index for index in range(header + 1, start + 1) if places[index])


def _first_record(head: list[list[str]], places: list[frozenset[int]], usual: frozenset[int]) -> int:
    """The first row that is shaped like a record, unless it is one of a few in a table of metadata above the header."""
    records = [index for index, shape in enumerate(places) if len(shape & usual) > max(1, len(usual) / 2)]
    for count, (before, index) in enumerate(pairwise(records[:_MOST_METADATA_ROWS]), 1):
        named = [row for row in head[before + 1 : index] if len(set(row) - MISSING) > 1 and not _value_places(row)]
        if named and named[-1] not in head[: records[0]] and count < len(records) - count:
            kinds = [_kinds(head[one]) for one in records]
            if max(kinds[count:], key=kinds.count) not in kinds[:count]:
                return index
    return records[0]


def _kinds(row: list[str]) -> list[tuple[int, bool, bool]]:
    """Where a row has values, which of them are dates, and which have a time of day."""
    stamps = {place: stamp(row[place]) or Stamp() for place in sorted(_value_places(row))}
    return [(place, found.dated, not np.isnan(found.clock)) for place, found in stamps.items()]


def _value_places(row: list[str]) -> frozenset[int]:
    return frozenset(place for place, cell in enumerate(row) if is_value(cell) or looks_dated(cell))


def _has_words_at(row: list[str], places: list[int]) -> bool:
    cells = [re.sub(r"(utc|gmt) ?[+-][\d:]+", "utc", row[place]) if place < len(row) else "" for place in places]
    return all(cell not in MISSING and not re.search(r"\d", cell) for cell in cells)


def _names_hours(row: list[str]) -> bool:
    hours = {hour for hour in map(hour_in_name, row) if hour is not None}
    return hours >= set(range(1, 24)) and not any(found.dated for found in map(stamp, row) if found)


def _names_units(row: list[str]) -> bool:
    unit = r"(\w* )?[kmg]?wh?|h|hours?|utc|gmt|cet|local|hh mm.*|(dd|mm|yyyy) .*|"
    return all(re.fullmatch(unit, words(cell)) for cell in row)


def _transposed(reading: Reading, body: Rows, width: int) -> tuple[Ints, list[Any]]:
    numbers: list[Ints] = []
    blocks: list[list[Any]] = [[] for _ in range(width)]
    total = 0
    while block := list(islice(body, 2_000)):
        total += len(block)
        check_shape(reading, total, width)
        numbers.append(np.array([number for number, _ in block]))
        rows = [cells if len(cells) == width else _fitted(reading, number, cells, width) for number, cells in block]
        for column, cells in zip(blocks, zip(*rows, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    if not numbers:
        raise reading.fault("it has a header but no rows. Add them, or download it again.", kind=NoTable)
    return np.concatenate(numbers), [pc.utf8_trim_whitespace(pa.concat_arrays(blocks.pop(0))) for _ in range(width)]


def _fitted(reading: Reading, number: int, cells: Sequence[str], width: int) -> list[str]:
    if "".join(cells[width:]).strip() and any(is_value(tidy(cell)) for cell in cells):
        raise reading.fault(
            f"it has {counted(len(cells), 'cell')}, but the header has {width}. "
            "Put quotes around a cell that holds the separator, such as a number with a comma.",
            number,
        )
    return [*cells[:width], *[""] * (width - len(cells))]


def _unique(names: Iterable[str]) -> list[str]:
    unique: dict[str, None] = {}
    for place, written in enumerate(names, 1):
        name = " ".join(written.split()).lstrip("# ") or f"column {place}"
        unique[f"{name} (column {place})" if name in unique else name] = None
    return list(unique)
