"""Open a file of any format as numbered rows of text. The format comes from the content, not from the name."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from ..basics.errors import InputError
from .meters.green_button import green_button_rows, is_green_button
from .pvgis import json_title
from .reading import NoTable, Reading, Rows, option
from .spelling import is_value, looks_dated, tidy

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNITS_IN_PAGES = {
    "cp1251": ("кВт", "МВт", "руб", "грн"),
    "cp932": ("円/", "円／", "万kW", "千kW"),
    "gb18030": ("元/", "千瓦", "兆瓦", "万kW"),
    "cp949": ("원/",),
}
"""A header is too short for statistics, but a unit gives its code page away. It is also what must not be misread."""


def rows_of(reading: Reading, raw: bytes) -> Rows:
    """The rows of a file that is neither an archive nor a workbook. Any fault comes when they are read."""
    if raw.startswith(b"PAR1"):
        yield from _parquet_rows(reading, raw)
        return
    text = _decoded(reading, raw)
    if is_green_button(text):
        yield from green_button_rows(reading, text)
        return
    if re.match(r"\s*<[!?a-z]|%PDF", text):
        raise _foreign(reading, "this is a web page, XML or PDF, not a table. Download the data as CSV or Excel.")
    rows = _json_rows(reading, text) if re.match(r'\s*(\[\s*[{\]]|\{\s*["}])', text) else _delimited_rows(reading, text)
    del raw, text
    yield from rows


def _foreign(reading: Reading, problem: str) -> InputError:
    """A file of another kind may lie beside the tables. Under a table's name it is a download that failed."""
    failed = re.search(r"\.(csv|tsv|xlsx?|json|parquet|zip|gz)$", reading.where, re.IGNORECASE)
    return reading.fault(problem, kind=InputError if failed else NoTable)


def check_shape(reading: Reading, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    sizes = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (rows * columns, MAX_CELLS)}
    for noun, (size, limit) in sizes.items():
        if size > limit:
            raise reading.fault(f"it has more than the limit of {limit:,} {noun}. Export fewer zones or days.")


def check_bytes(reading: Reading, size: int) -> None:
    """Refuse an input that is past the limit, unpacked and with all its pieces."""
    if size > MAX_BYTES:
        raise reading.fault(f"it holds more than the limit of {MAX_BYTES / 1e6:g} MB. Export fewer zones or days.")


class Workbook:
    """The sheets of an Excel or OpenDocument file."""

    def __init__(self, reading: Reading, raw: bytes) -> None:
        from python_calamine import CalamineWorkbook

        with _workbook_faults(reading):
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self.sheet_names = self._book.sheet_names

    def rows(self, reading: Reading, name: str) -> Rows | None:
        """The rows of one sheet; None if it is too narrow for a table."""
        reading.form = "workbook"
        with _workbook_faults(reading):
            sheet = self._book.get_sheet_by_name(name)
            check_shape(reading, sheet.height, sheet.width)
            if sheet.width < 2 and len(self.sheet_names) > 1:
                return None
            cells = sheet.to_python(skip_empty_area=False)
        return enumerate(([_text(cell) for cell in row] for row in cells), 1)


@contextmanager
def _workbook_faults(reading: Reading) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except CalamineError as error:
        raise _foreign(reading, f"the workbook cannot be read ({error}). Save it again, or as CSV.") from error


def _parquet_rows(reading: Reading, raw: bytes) -> Rows:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        check_shape(reading, file.metadata.num_rows, len(names))
        yield 0, names
        batches = file.iter_batches(10_000, columns=names)
        blocks = ([cells.cast(pa.string()).fill_null("").to_pylist() for cells in batch.columns] for batch in batches)
        yield from enumerate(chain.from_iterable(zip(*block, strict=True) for block in blocks), 1)
    except (pa.ArrowException, OSError) as error:
        raise reading.fault(f"the Parquet file cannot be read ({error}). Write it again.") from error


def _json_rows(reading: Reading, text: str) -> Rows:
    try:
        data = _json(reading, text)
        records = max(_record_lists(data), key=len, default=[])
    except RecursionError as error:
        raise reading.fault("its JSON is nested too deeply. Export a plain list of records.") from error
    if not records:
        problem = "its JSON holds no list of records. Export a list with one object a row, or CSV."
        raise reading.fault(problem, kind=NoTable)
    names = list({key: None for record in records for key, cell in record.items() if not isinstance(cell, list | dict)})
    check_shape(reading, len(records), len(names))
    rows = enumerate(chain([names], ([_text(record.get(name)) for name in names] for record in records)))
    return chain(((0, [line]) for line in json_title(data)), rows)


def _json(reading: Reading, text: str) -> Any:
    try:
        return json.loads(text, parse_int=str)
    except json.JSONDecodeError as error:
        # One record a line; or a download that stops after a record, without its closing brackets.
        lines = "[" + ",".join(filter(str.strip, text.split("\n"))) + "]"
        for mended in (lines, text.rstrip(", \r\n") + "]}"):
            try:
                data = json.loads(mended, parse_int=str)
            except json.JSONDecodeError:
                continue
            if mended is not lines:
                reading.note("The JSON lacks its closing brackets: the download may have been cut short.")
            return data
        raise reading.fault(f"the JSON is broken ({error.msg}). Download it again.", error.lineno) from error


def _record_lists(data: Any) -> Iterable[list[dict[str, Any]]]:
    if isinstance(data, dict):
        return chain.from_iterable(map(_record_lists, data.values()))
    return [data] if isinstance(data, list) and all(isinstance(item, dict) for item in data) else []


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and text[-3:].isdecimal() else text  # 1.2340 cannot be 1,234
    return "" if cell is None else str(cell)


def _decoded(reading: Reading, raw: bytes) -> str:
    encoding = reading.source.encoding or _encoding(reading, raw)
    try:
        text = raw.decode(encoding, "strict" if reading.source.encoding else "replace")
    except (LookupError, UnicodeError) as error:
        raise reading.fault(f"it cannot be read as {encoding} ({error}). Change {option('encoding')}.") from error
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 40:
        raise _foreign(reading, "it is not text, Excel or Parquet. Save it as CSV.")
    return text.lstrip("\ufeff").replace("\0", "")


def _encoding(reading: Reading, raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    foreign = b"" if raw.isascii() else b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^\n,;\t]*", raw[: 2**22])))
    as_utf8 = foreign.decode("utf-8", "replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)):
        return "utf-8"
    head = raw[: 2**16]
    units = [page for page, names in _UNITS_IN_PAGES.items() if any(unit.encode(page) in head for unit in names)]
    name = units[0] if units else "cp1252"
    # A Western word has an accent here and there, too few for statistics; other scripts fill whole words.
    if not units and re.search(rb"[\x80-\xff]{4}", foreign):
        from charset_normalizer import from_bytes

        best = from_bytes(foreign[:100_000]).best()
        name = best.encoding if best and not best.encoding.startswith("utf") else name
    reading.note(f"The text is not UTF-8 and is read as {name}. If names look wrong, set {option('encoding')}.")
    return name


def _delimited_rows(reading: Reading, text: str) -> Rows:
    check_shape(reading, max(text.count("\n"), text.count("\r")), 1)
    head = text[:50_000].splitlines()
    reading.form = delimiter = max(",\t;|", key=lambda mark: _count_values(head, mark))
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="")
    del text
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A quote that is never closed swallows the rows after it without any error.
            if reader.line_num > line and _count_values(max(row, key=len).splitlines()[1:], delimiter) > 1:
                raise csv.Error("a quoted cell runs on over the next rows")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise reading.fault(f"{error}. Close the quotation mark, or remove it.", line) from error


def _count_values(lines: list[str], delimiter: str) -> int:
    """How many dates and numbers a delimiter lays bare. The right one cuts none in two and leaves none joined."""
    rows = (
        next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True)) for line in islice(lines, 150)
    )
    cells = (cell for row in rows if len(row) > 1 for cell in row)
    return sum(is_value(tidy(cell)) or (looks_dated(tidy(cell)) and not re.search("[,\t;|]", cell)) for cell in cells)
