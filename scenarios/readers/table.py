"""A file as named columns of text, without its titles, blank rows and repeated headers."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import InputError, nearest
from .formats import Rows, check_shape, open_rows
from .reading import Reading, counted, listed, option, quoted
from .spelling import MISSING, is_value, stamp, tidy, words

_HOUR_NAME = re.compile(
    r"(?:he|hb|h|hr|hour|hora|stunde|hour ?ending|hour ?beginning)?[ _.]?(\d{1,2})(?:\.0| ?[abhx*])?"
)


@dataclass(frozen=True, eq=False)
class Column:
    """A column of text. Work is done once for each distinct cell."""

    name: str
    cells: Any
    """An Arrow array of strings."""

    @cached_property
    def _encoded(self) -> Any:
        return self.cells.dictionary_encode()

    @cached_property
    def distinct(self) -> list[str]:
        """The distinct cells, as written."""
        return list(self._encoded.dictionary.to_pylist())

    @cached_property
    def codes(self) -> Ints:
        """Each row's place in `distinct`."""
        return np.asarray(self._encoded.indices, np.int64)

    @cached_property
    def sample(self) -> list[str]:
        """Some distinct cells from all over the column, tidied, none of them missing."""
        cells = self._encoded.dictionary
        places = np.linspace(0, len(cells) - 1, min(len(cells), 40)).astype(int)
        return [text for text in map(tidy, cells.take(places).to_pylist()) if text not in MISSING]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the sample passes a test. The rest may be faults or a footer."""
        return bool(self.sample) and 2 * sum(bool(test(text)) for text in self.sample) >= len(self.sample)

    def says(self, pattern: str) -> bool:
        """Whether the name, in plain lower-case words, matches a pattern."""
        return re.search(pattern, words(self.name)) is not None

    def parsed(self, parse: Callable[[str], Any], width: int = 1) -> Floats:
        """The number, or the `width` numbers, that a parser makes of each row's tidied cell."""
        shape = np.dtype((float, width)) if width > 1 else float
        return np.fromiter(map(parse, map(tidy, self.distinct)), shape, len(self.distinct))[self.codes]

    def where(self, test: Callable[[str], object]) -> Bools:
        """The rows whose tidied cell passes a test."""
        return self.parsed(lambda text: bool(test(text))).astype(bool)

    def shown(self, index: int) -> str:
        """One cell and its column, for a message."""
        return f"{quoted(self.cells[index].as_py())} in column {quoted(self.name)}"


@dataclass(frozen=True, eq=False)
class Table:
    """The records of a file."""

    reading: Reading
    columns: list[Column]
    rows: Ints
    """The number of each record's row in the file."""
    title: str = ""
    """The text above the header."""
    whole: "Table | None" = None
    """The table before rows were chosen from it."""

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def only(self, keep: Bools) -> "Table":
        """The table with some of its rows."""
        if keep.all():
            return self
        columns = [Column(column.name, column.cells.filter(keep)) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep], whole=self.whole or self)

    def named(self, wanted: str, key: str) -> Column:
        """The column that the option `key` names, in full or by its first words."""
        found = matching(self.columns, wanted)
        if not found:
            hint = nearest(wanted, (column.name for column in self.columns))
            raise self.reading.fault(f"{option(key)} is {wanted!r}, but there is no such column. {hint}")
        return self.single(found, repr(wanted), key)

    def single(self, candidates: list[Column], what: str, key: str) -> Column:
        """The only candidate, or an error that names the option with which to choose."""
        if len(candidates) == 1:
            return candidates[0]
        names = listed([quoted(column.name) for column in candidates or self.columns])
        problem = f"several columns could be {what}:" if candidates else f"no column looks like {what}. It has"
        raise self.reading.fault(f"{problem} {names}. Set {option(key)} to the right one.")

    def refuse(self, faulty: Bools, column: Column, problem: str) -> None:
        """Raise an error about the first faulty cell, if there is one."""
        if faulty.any():
            raise self.fault(int(faulty.argmax()), column, problem)

    def fault(self, index: int, column: Column, problem: str) -> InputError:
        """The error for one cell."""
        return self.reading.fault(f"{column.shown(index)} {problem}", int(self.rows[index]))


def matching(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that a user's name stands for: the whole name, else a part between brackets, else its start."""
    plain = words(wanted)
    tests: list[Callable[[str], bool]] = [
        lambda name: name == wanted,
        lambda name: words(name) == plain,
        lambda name: plain in map(words, re.split(r"[\[\]()|]| - ", name)),
        lambda name: words(name).startswith(plain + " "),
    ]
    return next((found for test in tests if plain and (found := [one for one in columns if test(one.name)])), [])


def narrowed(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Apply each test in turn, unless it would leave no column."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def hour_in_name(name: str) -> float | None:
    """The hour that heads a column in a table with a row a day, as in 7, HE07 or 06:30."""
    if match := _HOUR_NAME.fullmatch(tidy(name)):
        return int(match[1])
    found = stamp(tidy(name))
    return found.clock / 3600 if found and not found.dated else None


def read_table(reading: Reading) -> Table:
    """Open the file and find its table."""
    rows = (row for row in open_rows(reading) if "".join(row[1]).strip())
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
    title = " ".join(" ".join(cells) for _, cells in head[: start if header is None else header])
    repeats = [] if header is None else [cells for _, cells in head[header:start]]
    body = (row for row in chain(head[start:], rows) if row[1] not in repeats)
    numbers, cells = _transposed(reading, body, len(names))
    return Table(reading, list(map(Column, _unique(names), cells)), numbers, title)


def _find_header(reading: Reading, head: list[list[str]]) -> tuple[int | None, int]:
    """The places of the header and of the first record. A record has dates and numbers where most rows do."""
    places = [frozenset() if _names_hours(row) else _value_places(row) for row in head]
    shapes = Counter(shape for shape in reversed(places) if len(shape) > 1)
    if not shapes:
        problem = "it holds no rows with a time and a number" if head else "it is empty"
        raise reading.fault(f"{problem}. Separate columns with commas, semicolons or tabs, or download it again.")
    usual = max(shapes, key=lambda shape: shapes[shape] * len(shape))
    typical = head[places.index(usual)]
    if dates := [place for place in usual if stamp(typical[place])]:
        # Columns may be named by number, as buses are. Such a header still has words where records have dates.
        places = [frozenset() if _has_words_at(row, dates) else shape for row, shape in zip(head, places, strict=True)]
    start = next(index for index, shape in enumerate(places) if len(shape & usual) > max(1, len(usual) / 2))
    filled = {index: len(set(head[index]) - MISSING) for index in range(start) if not places[index]}
    header = max(reversed(filled), key=filled.__getitem__, default=None)
    if header is None or (filled[header] < 2 and len(head[header]) < len(head[start])):
        return None, start
    while header - 1 in filled and filled[header - 1] == filled[header] and _names_units(head[header]):
        header -= 1
    return header, next(index for index in range(header + 1, start + 1) if places[index])


def _value_places(row: list[str]) -> frozenset[int]:
    return frozenset(place for place, cell in enumerate(row) if is_value(cell))


def _has_words_at(row: list[str], places: list[int]) -> bool:
    return all(place < len(row) and row[place] not in MISSING and not re.search(r"\d", row[place]) for place in places)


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


def without_footer(table: Table, column: Column, is_record: Callable[[str], object]) -> Table:
    """Drop the totals and remarks under a table: its last rows, with no record in a column that should have one."""
    tail = [tidy(cell) for cell in column.cells[-20:].to_pylist()]
    footer = next((count for count, text in enumerate(reversed(tail)) if text[:1].isdigit() or is_record(text)), 0)
    if footer:
        table.reading.note(f"Left out {counted(footer, 'row')} of totals or remarks from row {table.rows[-footer]} on.")
    return table.only(np.arange(len(table.rows)) < len(table.rows) - footer)
