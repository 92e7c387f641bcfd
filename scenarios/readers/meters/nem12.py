"""NEM12, the Australian market operator's format for interval meters. The library nemreader reads its records."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import chain, islice

from ..context import ReadContext, Rows
from ..messages import listed, option, quoted
from ..tabular.cell_parsers import MISSING, normalize, parse_number, parse_timestamp
from .interval_readings import IntervalReading, interval_rows

_CHANNELS = {"E": "import", "B": "export"}
_TO_KILO = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "w": 1e-3, "kw": 1.0, "mw": 1e3}
_EPOCH = datetime(1970, 1, 1)

Record = tuple[int, list[str]]


def convert_if_nem12(context: ReadContext, rows: Rows) -> Rows:
    """Convert a NEM12 file to the rows of a plain table. The rows of any other file pass through."""
    head = list(islice(rows, 20))
    kinds = [_record_type(cells) for _, cells in head]
    if any(kind == "100" and "NEM13" in "".join(cells).upper() for kind, (_, cells) in zip(kinds, head, strict=True)):
        raise context.error("this is NEM13, which has totals but no intervals. Ask for the meter's NEM12 file.")
    starts = [index for index, (_, cells) in enumerate(head) if kinds[index] == "200" and len(cells) > 8]
    if not (starts and "300" in kinds[starts[0] :] and head[starts[0]][1][4].strip()[:1].isalpha()):
        return chain(head, rows)
    intervals = list(_intervals(context, chain(head[starts[0] :], rows)))
    if not intervals:
        raise context.error("it has no channel of imported or exported energy, such as E1 or B1.")
    offset = "+10:00" if context.source.timezone and not context.source.written_in else ""
    advice = "" if context.source.timezone else f" If the site's clocks differ or change, set {option('timezone')}."
    context.note(f"NEM12 keeps the market's time, UTC+10, all year.{advice}")
    return interval_rows(context, intervals, cache(lambda start: f"{_EPOCH + timedelta(seconds=start)}{offset}"))


def _record_type(cells: Sequence[str]) -> str:
    return re.sub(r"[.,]0+$", "", cells[0].strip()) if cells else ""


def _intervals(context: ReadContext, rows: Rows) -> Iterator[IntervalReading]:
    """The intervals of the import and export channels."""
    channel: Record = 0, []
    day: list[Record] = []
    others, ended = set(), False
    for row, cells in chain(rows, [(0, ["end"])]):
        kind, record = _record_type(cells), (row, [cell.strip() for cell in cells] + [""] * 9)
        if day and kind in ("200", "300", "900", "end"):
            if channel[1][4][:1].upper() in _CHANNELS:
                yield from _day_intervals(context, channel, day)
            else:
                others.add(channel[1][4])
            day = []
        if kind == "200":
            channel = record
        elif kind == "300" or (kind == "400" and day):
            day.append(record)
        elif kind not in ("100", "500", "900", "end") and "".join(cells).strip() and not ended:
            raise context.error(f"{quoted(cells[0])} begins no record of NEM12. Remove the row.", row)
        ended = kind == "900" or (ended and kind != "200")
    if others:
        context.note(f"Left out {listed(sorted(others))}: only channels E and B are imported and exported energy.")
    if not ended:
        context.note("It lacks its closing 900 record: the download may have been cut short.")


def _day_intervals(context: ReadContext, channel: Record, records: list[Record]) -> Iterator[IntervalReading]:
    """One 300 record with its 400 records. nemreader silently skips what it cannot read, so that is checked first."""
    from nemreader import NEMFile

    (row, cells), (_, meter, _, _, suffix, _, _, unit, length, *_) = records[0], channel[1]
    minutes = _number(context, length, channel[0]) or 0
    if unit.lower() not in _TO_KILO or minutes not in (1, 5, 10, 15, 30, 60):
        problem = f"channel {suffix} has the unit {quoted(unit)} and intervals of {quoted(length)} minutes"
        raise context.error(f"{problem}. NEM12 has Wh, kWh or MWh, and 5, 15 or 30.", channel[0])
    count, midnight = int(24 * 60 / minutes), parse_timestamp(normalize(re.sub(r"[.,]0+$", "", cells[1])))
    quality = next((index for index, cell in enumerate(cells) if re.fullmatch(r"[AEFNSV]\d{0,2}", cell)), None)
    given = quality - 2 if quality else max(index for index, cell in enumerate(cells) if cell) - 1
    if given != count:
        raise context.error(f"it has {given} values, and a day has {count} of {minutes:g} minutes. Correct it.", row)
    if midnight is None or math.isnan(midnight.day_first):
        raise context.error(f"{quoted(cells[1])} is no date like 20240131. Correct it.", row)
    values = [_number(context, cell, row) for cell in cells[2 : 2 + count]]
    date = f"{_EPOCH + timedelta(seconds=midnight.day_first):%Y%m%d}"
    lines = [
        "100,NEM12,200001010000,,",
        f"200,meter,,,channel,,,{unit},{minutes:g},",
        ",".join(["300", date, *("" if value is None else repr(value) for value in values), cells[2 + count], ",,,"]),
        *(",".join(["400", *(_record_type([cell]) for cell in event[1:4]), ","]) for _, event in records[1:]),
        "900",
    ]
    try:
        found = NEMFile(context.location).parse_nem_file(lines).readings["meter"]["channel"]
    except ValueError as error:
        raise context.error(f"its 400 records cannot be read ({error.__cause__}). Correct them.", row) from error
    to_kw = _TO_KILO[unit.lower()] * (60 / minutes if unit.lower().endswith("h") else 1)
    for reading in found:
        kw = None if reading.read_value is None or reading.quality_method == "N" else reading.read_value * to_kw
        name = f"{suffix.upper()} {_CHANNELS[suffix[0].upper()]}"
        yield IntervalReading(row, meter, name, int((reading.t_start - _EPOCH).total_seconds()), int(60 * minutes), kw)


def _number(context: ReadContext, cell: str, row: int) -> float | None:
    """NEM12 has no thousands separators, so a comma is a spreadsheet's decimal mark."""
    if normalize(cell) in MISSING:
        return None
    value = parse_number(normalize(cell).replace(",", "."))[0]
    if math.isnan(value) or (context.dialect == "," and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell)):
        raise context.error(f"{quoted(cell)} is not a plain number. Correct it or empty it.", row)
    return value
