"""Find the header and the records among a file's rows, and any date or time zone in the preamble above them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...basics.arrays import Ints
from ..context import NoTableError, ReadContext, Rows
from ..messages import counted
from ..meters.stacked_blocks import BlockSplitter
from .cell_parsers import (
    MISSING,
    ParsedTimestamp,
    dates_in,
    is_value,
    looks_like_date,
    normalize,
    parse_timestamp,
    words,
)
from .formats import check_shape
from .table import Column, TextTable

_MAX_METADATA_ROWS = 20
_HOUR_NAME = re.compile(
    r"(?:he|hb|h|hr|hour|hora|stunde|hour ?ending|hour ?beginning)?[ _.]?(\d{1,2})(?:\.0| ?[abhx*])?"
)
_ABOUT_THE_FILE = r"creat|generat|publi|print|export|download|updat|modif|\brun\b|as of|erstellt|stand\b"
_REGIONS = {
    "atlantic": (-4, "America/Halifax"),
    "eastern": (-5, "America/New_York"),
    "central": (-6, "America/Chicago"),
    "mountain": (-7, "America/Denver"),
    "pacific": (-8, "America/Los_Angeles"),
}


def hour_in_name(name: str) -> float | None:
    """The hour that a column's name gives in a table with one row a day, such as 7, HE07 or 06:30."""
    if match := _HOUR_NAME.fullmatch(normalize(name)):
        return int(match[1])
    found = parse_timestamp(normalize(name))
    return found.time_of_day / 3600 if found and not found.dated else None


def find_table(context: ReadContext, rows: Rows) -> TextTable:
    """The table in the rows of one file or sheet."""
    rows = (row for row in rows if "".join(row[1]).strip())
    head = list(islice(rows, 200))
    check_shape(context, len(head), max((len(cells) for _, cells in head), default=0))
    header, start = _find_header(context, [[normalize(cell) for cell in cells] for _, cells in head])
    if header is None:
        names = [""] * len(head[start][1])
        context.note("The file has no header; its columns are called column 1, column 2 and so on.")
    else:
        names = list(head[header][1])
        for _, units in head[header + 1 : start]:
            pairs = zip_longest(names, units, fillvalue="")
            names = [f"{name} {unit}" if unit.strip(" -") and _is_unit_row([unit]) else name for name, unit in pairs]
    preamble = "\n".join("\t".join(cells) for _, cells in head[: start if header is None else header])
    if header is None:
        return build_table(context, names, chain(head[start:], rows), preamble)
    above = [cells for _, cells in head[:start]]
    blocks = BlockSplitter(above[:header], above[header:], head[start][1])
    return blocks.labelled(build_table(context, names, blocks.records(chain(head[start:], rows)), preamble))


def build_table(context: ReadContext, names: Sequence[str], body: Rows, preamble: str = "") -> TextTable:
    """The table of a header and its records."""
    numbers, cells = _to_columns(context, body, len(names))
    return TextTable(context, list(map(Column, _unique_names(names), cells)), numbers, preamble)


def _find_header(context: ReadContext, head: list[list[str]]) -> tuple[int | None, int]:
    """The indices of the header and of the first record. Records have dates and numbers where most rows do."""
    positions = [frozenset() if _is_header_of_hours(row) else _value_positions(row) for row in head]
    shapes = Counter(shape for shape in reversed(positions) if len(shape) > 1)
    if not shapes:
        problem = "it holds no rows with a time and a number" if head else "it is empty"
        advice = "Separate columns with commas, semicolons or tabs, or download it again."
        raise context.error(f"{problem}. {advice}", kind=NoTableError)
    usual = max(shapes, key=lambda shape: shapes[shape] * len(shape))
    example = head[positions.index(usual)]
    # Columns may be named by number, as buses are. Such a header still has words where records have their time.
    keys = [index for index in usual if parse_timestamp(example[index]) or looks_like_date(example[index])]
    keys = keys or sorted(usual)[:2]
    positions = [frozenset() if _has_words_at(row, keys) else shape for row, shape in zip(head, positions, strict=True)]
    start = _first_record(head, positions, usual)
    filled = {index: len(set(head[index]) - MISSING) for index in range(start) if not positions[index]}
    # A table of metadata may stand above, with a header of its own that is wider than the records.
    width = max(index for row in head[start:] for index, cell in enumerate(row) if cell or not index) + 1
    below_values = [index for index in filled if not any(_value_positions(row) for row in head[index + 1 : start])]
    nearest = [index for index in below_values if filled[index] >= max(len(usual) - 1, 2)]
    fitting = [index for index in nearest if filled[index] == width][-1:]
    fitting = [index for index in fitting if not _is_unit_row(head[index])]
    header = max(reversed(fitting or nearest or filled), key=filled.__getitem__, default=None)
    if header is None or (filled[header] < 2 and len(head[header]) < len(head[start])):
        return None, start
    while header - 1 in filled and filled[header - 1] == filled[header] and _is_unit_row(head[header]):
        header -= 1
    return header, next(index for index in range(header + 1, start + 1) if positions[index])


def _first_record(head: list[list[str]], positions: list[frozenset[int]], usual: frozenset[int]) -> int:
    """The index of the first row that is shaped like a record, skipping those of a metadata table above the header."""
    records = [index for index, shape in enumerate(positions) if len(shape & usual) > max(1, len(usual) / 2)]
    for count, (before, index) in enumerate(pairwise(records[:_MAX_METADATA_ROWS]), 1):
        headers = [row for row in head[before + 1 : index] if len(set(row) - MISSING) > 1 and not _value_positions(row)]
        if headers and headers[-1] not in head[: records[0]] and count < len(records) - count:
            kinds = [_value_types(head[record]) for record in records]
            if max(kinds[count:], key=kinds.count) not in kinds[:count]:
                return index
    return records[0]


def _value_types(row: list[str]) -> list[tuple[int, bool, bool]]:
    """For each value in a row: its position, whether it has a date, and whether it has a time of day."""
    timestamps = {index: parse_timestamp(row[index]) or ParsedTimestamp() for index in sorted(_value_positions(row))}
    return [(index, found.dated, not np.isnan(found.time_of_day)) for index, found in timestamps.items()]


def _value_positions(row: list[str]) -> frozenset[int]:
    return frozenset(index for index, cell in enumerate(row) if is_value(cell) or looks_like_date(cell))


def _has_words_at(row: list[str], positions: list[int]) -> bool:
    cells = [re.sub(r"(utc|gmt) ?[+-][\d:]+", "utc", row[index]) if index < len(row) else "" for index in positions]
    return all(cell not in MISSING and not re.search(r"\d", cell) for cell in cells)


def _is_header_of_hours(row: list[str]) -> bool:
    hours = set(map(hour_in_name, row)) if len(row) >= 23 else set()
    return hours >= set(range(1, 24)) and not any(found.dated for found in map(parse_timestamp, row) if found)


def _is_unit_row(row: list[str]) -> bool:
    unit = r"(\w* )?[kmg]?wh?|h|hours?|utc|gmt|cet|local|hh mm.*|(dd|mm|yyyy) .*|"
    return all(re.fullmatch(unit, words(cell)) for cell in row)


def _to_columns(context: ReadContext, body: Rows, width: int) -> tuple[Ints, list[Any]]:
    numbers: list[Ints] = []
    chunks: list[list[Any]] = [[] for _ in range(width)]
    total = 0
    while chunk := list(islice(body, 2_000)):
        total += len(chunk)
        check_shape(context, total, width)
        numbers.append(np.array([number for number, _ in chunk]))
        rows = [cells if len(cells) == width else _padded(context, number, cells, width) for number, cells in chunk]
        for column, cells in zip(chunks, zip(*rows, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    if not numbers:
        raise context.error("it has a header but no rows. Add them, or download it again.", kind=NoTableError)
    return np.concatenate(numbers), [pc.utf8_trim_whitespace(pa.concat_arrays(chunks.pop(0))) for _ in range(width)]


def _padded(context: ReadContext, number: int, cells: Sequence[str], width: int) -> list[str]:
    if "".join(cells[width:]).strip() and any(is_value(normalize(cell)) for cell in cells):
        raise context.error(
            f"it has {counted(len(cells), 'cell')}, but the header has {width}. "
            "Put quotes around a cell that holds the separator, such as a number with a comma.",
            number,
        )
    return [*cells[:width], *[""] * (width - len(cells))]


def _unique_names(names: Iterable[str]) -> list[str]:
    unique: dict[str, None] = {}
    for index, written in enumerate(names, 1):
        name = " ".join(written.split()).lstrip("# ") or f"column {index}"
        unique[f"{name} (column {index})" if name in unique else name] = None
    return list(unique)


def _lines_about_data(preamble: str) -> list[str]:
    """The lines that describe the data, and not when the file was made."""
    return [line for line in map(normalize, preamble.split("\n")) if not re.search(_ABOUT_THE_FILE, line)]


def dates_in_preamble(preamble: str) -> list[str]:
    """The distinct dates, as written."""
    return list(dict.fromkeys(date for line in _lines_about_data(preamble) for date in dates_in(line)))


def zone_in_preamble(preamble: str) -> str | None:
    """The time zone stated for the table's times. A bare EST or CET is ignored: it may include daylight saving time."""
    zones = set()
    for line in _lines_about_data(preamble):
        line = re.sub(r"\d:\d\d.*", "", line) if dates_in(line) else line  # the zone of that one timestamp
        if not re.search(r"hour|time|zeit", line) or re.search("australia|local", line):
            continue
        if region := re.search(rf"({'|'.join(_REGIONS)}) (standard|prevailing) time", line):
            hours, zone = _REGIONS[region[1]]
            zones.add(f"UTC{hours}" if region[2] == "standard" else zone)
        elif re.search(r"\bcet ?/ ?cest\b", line):
            zones.add("Europe/Brussels")
        elif re.search(r"\bgmt ?/ ?bst\b", line):
            zones.add("Europe/London")
        elif re.search(r"(\bin|zone:?) \(?(utc|gmt)\)?(?! ?[+/\w-])", line):
            zones.add("UTC")
    return zones.pop() if len(zones) == 1 else None
