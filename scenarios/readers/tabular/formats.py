"""Read text, Excel, Parquet or JSON as numbered rows of text. The content decides the format, not the file's name."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from ...basics.errors import InputError
from ..context import NoTableError, ReadContext, Rows
from ..messages import option
from ..meters.green_button import green_button_rows, is_green_button
from .cell_parsers import is_value, looks_like_date, normalize

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000

USER_INPUTS = "userInputs"
"""The one nested field that is kept, as a cell of JSON: what drivers entered, in ACN-Data's logs."""
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNITS_BY_CODE_PAGE = {
    "cp1251": ("кВт", "МВт", "руб", "грн"),
    "cp932": ("円/", "円／", "万kW", "千kW"),
    "gb18030": ("元/", "千瓦", "兆瓦", "万kW"),
    "cp949": ("원/",),
}
"""A header is too short to guess its encoding by statistics. A unit identifies it, and must not be misread."""


def read_rows(context: ReadContext, raw: bytes) -> Rows:
    """The rows of a file that is neither an archive nor a workbook. Errors are raised as the rows are consumed."""
    if raw.startswith(b"PAR1"):
        yield from _parquet_rows(context, raw)
        return
    text = _decoded(context, raw)
    if is_green_button(text):
        yield from green_button_rows(context, text)
        return
    if re.match(r"\s*<[!?a-z]|%PDF", text):
        raise _format_error(context, "this is a web page, XML or PDF, not a table. Download the data as CSV or Excel.")
    rows = _json_rows(context, text) if re.match(r'\s*(\[\s*[{\]]|\{\s*["}])', text) else _delimited_rows(context, text)
    del raw, text
    yield from rows


def _format_error(context: ReadContext, problem: str) -> InputError:
    """A file of another kind is skipped, unless it has a table's extension: then it is a download that failed."""
    failed = re.search(r"\.(csv|tsv|xlsx?|json|parquet|zip|gz)$", context.location, re.IGNORECASE)
    return context.error(problem, kind=InputError if failed else NoTableError)


def check_shape(context: ReadContext, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    sizes = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (rows * columns, MAX_CELLS)}
    for noun, (size, limit) in sizes.items():
        if size > limit:
            raise context.error(f"it has more than the limit of {limit:,} {noun}. Export fewer zones or days.")


def check_bytes(context: ReadContext, size: int) -> None:
    """Refuse an input that is too large once all its pieces are unpacked."""
    if size > MAX_BYTES:
        raise context.error(f"it holds more than the limit of {MAX_BYTES / 1e6:g} MB. Export fewer zones or days.")


class Workbook:
    """The sheets of an Excel or OpenDocument file."""

    def __init__(self, context: ReadContext, raw: bytes) -> None:
        with _workbook_errors(context):
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self.sheet_names = self._book.sheet_names

    def rows(self, context: ReadContext, name: str) -> Rows | None:
        """The rows of one sheet; None if it is too narrow for a table."""
        context.dialect = "workbook"
        with _workbook_errors(context):
            sheet = self._book.get_sheet_by_name(name)
            check_shape(context, sheet.height, sheet.width)
            if sheet.width < 2 and len(self.sheet_names) > 1:
                return None
            cells = sheet.to_python(skip_empty_area=False)
        return enumerate(([_cell_text(cell) for cell in row] for row in cells), 1)


@contextmanager
def _workbook_errors(context: ReadContext) -> Iterator[None]:
    try:
        yield
    except CalamineError as error:
        raise _format_error(context, f"the workbook cannot be read ({error}). Save it again, or as CSV.") from error


def _parquet_rows(context: ReadContext, raw: bytes) -> Rows:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        fields = file.schema_arrow
        names = [field.name for field in fields if field.name == USER_INPUTS or not pa.types.is_nested(field.type)]
        check_shape(context, file.metadata.num_rows, len(names))
        yield 0, names
        batches = file.iter_batches(10_000, columns=names)
        chunks = (map(_arrow_text, batch.columns) for batch in batches)
        yield from enumerate(chain.from_iterable(zip(*chunk, strict=True) for chunk in chunks), 1)
    except (pa.ArrowException, OSError) as error:
        raise context.error(f"the Parquet file cannot be read ({error}). Write it again.") from error


def _arrow_text(cells: Any) -> list[str]:
    if pa.types.is_nested(cells.type):
        return list(map(_cell_text, cells.to_pylist()))
    return list(cells.cast(pa.string()).fill_null("").to_pylist())


def _json_rows(context: ReadContext, text: str) -> Rows:
    try:
        data = _parse_json(context, text)
        records = max(_record_lists(data), key=len, default=[])
    except RecursionError as error:
        raise context.error("its JSON is nested too deeply. Export a plain list of records.") from error
    if not records:
        problem = "its JSON holds no list of records. Export a list with one object a row, or CSV."
        raise context.error(problem, kind=NoTableError)
    cells = (item for record in records for item in record.items())
    names = list({key: None for key, cell in cells if key == USER_INPUTS or not isinstance(cell, list | dict)})
    check_shape(context, len(records), len(names))
    rows = enumerate(chain([names], ([_cell_text(record.get(name)) for name in names] for record in records)))
    return chain(((0, [line]) for line in _pvgis_preamble(data)), rows)


def _parse_json(context: ReadContext, text: str) -> Any:
    try:
        return json.loads(text, parse_int=str)
    except json.JSONDecodeError as error:
        # One record a line; or a download that stops after a record, without its closing brackets.
        lines = "[" + ",".join(filter(str.strip, text.split("\n"))) + "]"
        for repaired in (lines, text.rstrip(", \r\n") + "]}"):
            try:
                data = json.loads(repaired, parse_int=str)
            except json.JSONDecodeError:
                continue
            if repaired is not lines:
                context.note("The JSON lacks its closing brackets: the download may have been cut short.")
            return data
        raise context.error(f"the JSON is broken ({error.msg}). Download it again.", error.lineno) from error


def _record_lists(data: Any) -> Iterable[list[dict[str, Any]]]:
    if isinstance(data, dict):
        return chain.from_iterable(map(_record_lists, data.values()))
    return [data] if isinstance(data, list) and all(isinstance(item, dict) for item in data) else []


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and text[-3:].isdecimal() else text  # 1.2340 cannot be 1,234
    if isinstance(cell, list | dict):
        return json.dumps(cell, default=str)
    return "" if cell is None else str(cell)


def _decoded(context: ReadContext, raw: bytes) -> str:
    encoding = context.source.encoding or _detect_encoding(context, raw)
    try:
        text = raw.decode(encoding, "strict" if context.source.encoding else "replace")
    except (LookupError, UnicodeError) as error:
        raise context.error(f"it cannot be read as {encoding} ({error}). Change {option('encoding')}.") from error
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 40:
        raise _format_error(context, "it is not text, Excel or Parquet. Save it as CSV.")
    return text.lstrip("\ufeff").replace("\0", "")


def _detect_encoding(context: ReadContext, raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return json.detect_encoding(raw)
    head = raw[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    non_ascii = b"" if raw.isascii() else b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^\n,;\t]*", raw[: 2**22])))
    as_utf8 = non_ascii.decode("utf-8", "replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)):
        return "utf-8"
    head = raw[: 2**16]
    by_unit = [page for page, names in _UNITS_BY_CODE_PAGE.items() if any(unit.encode(page) in head for unit in names)]
    name = by_unit[0] if by_unit else "cp1252"
    # A Western word has an accent here and there, too few for statistics; other scripts fill whole words.
    if not by_unit and re.search(rb"[\x80-\xff]{4}", non_ascii):
        from charset_normalizer import from_bytes

        best = from_bytes(non_ascii[:100_000]).best()
        name = best.encoding if best and not best.encoding.startswith("utf") else name
    context.note(f"The text is not UTF-8 and is read as {name}. If names look wrong, set {option('encoding')}.")
    return name


def _delimited_rows(context: ReadContext, text: str) -> Rows:
    check_shape(context, max(text.count("\n"), text.count("\r")), 1)
    head = text[:50_000].splitlines()
    context.dialect = delimiter = max(",\t;|", key=lambda candidate: _count_values(head, candidate))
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
        raise context.error(f"{error}. Close the quotation mark, or remove it.", line) from error


def _count_values(lines: list[str], delimiter: str) -> int:
    """How many cells are dates or numbers under a delimiter. The right one gives the most."""
    lines = [line[:50_000] for line in lines[:150] if delimiter in line]
    rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
    cells = ((cell, normalize(cell)) for row in rows if len(row) > 1 for cell in row)
    return sum(is_value(text) or (looks_like_date(text) and not re.search("[,\t;|]", cell)) for cell, text in cells)


def _pvgis_preamble(data: Any) -> Iterator[str]:
    """The PV system's size in a JSON download from PVGIS, worded as in the preamble of its CSV files."""
    for key in ("inputs", "pv_module", "peak_power"):
        data = data.get(key) if isinstance(data, dict) else None
    if data is not None:
        yield f"Nominal power of the PV system (kWp): {data}"
