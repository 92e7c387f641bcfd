"""NEM12, the Australian market operator's format for interval meters. The library nemreader reads its records."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import chain, islice

from ..reading import Reading, Rows, listed, option, quoted
from ..spelling import MISSING, number, stamp, tidy
from .intervals import Interval, interval_rows

_CHANNELS = {"E": "import", "B": "export"}
_KILO = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "w": 1e-3, "kw": 1.0, "mw": 1e3}
_EPOCH = datetime(1970, 1, 1)

Record = tuple[int, list[str]]


def unless_nem12(reading: Reading, rows: Rows) -> Rows:
    """The rows of a plain table for a NEM12 file, and those of any other file as they are."""
    head = list(islice(rows, 20))
    kinds = [_kind(cells) for _, cells in head]
    if any(kind == "100" and "NEM13" in "".join(cells).upper() for kind, (_, cells) in zip(kinds, head, strict=True)):
        raise reading.fault("this is NEM13, which has totals but no intervals. Ask for the meter's NEM12 file.")
    starts = [place for place, (_, cells) in enumerate(head) if kinds[place] == "200" and len(cells) > 8]
    if not (starts and "300" in kinds[starts[0] :] and head[starts[0]][1][4].strip()[:1].isalpha()):
        return chain(head, rows)
    intervals = list(_intervals(reading, chain(head[starts[0] :], rows)))
    if not intervals:
        raise reading.fault("it has no channel of imported or exported energy, such as E1 or B1.")
    zoned = reading.source.timezone and not reading.source.written_in
    reading.note(
        "NEM12 keeps the market's time, UTC+10, all year."
        + f" If the site's clocks differ or change, set {option('timezone')}." * (not reading.source.timezone)
    )
    return interval_rows(
        reading, intervals, cache(lambda start: f"{_EPOCH + timedelta(seconds=start)}" + "+10:00" * bool(zoned))
    )


def _kind(cells: Sequence[str]) -> str:
    return re.sub(r"[.,]0+$", "", cells[0].strip()) if cells else ""


def _intervals(reading: Reading, rows: Rows) -> Iterator[Interval]:
    """The intervals of the import and export channels."""
    channel: Record = 0, []
    day: list[Record] = []
    others, ended = set(), False
    for row, cells in chain(rows, [(0, ["end"])]):
        kind, record = _kind(cells), (row, [cell.strip() for cell in cells] + [""] * 9)
        if day and kind in ("200", "300", "900", "end"):
            if channel[1][4][:1].upper() in _CHANNELS:
                yield from _day(reading, channel, day)
            else:
                others.add(channel[1][4])
            day = []
        if kind == "200":
            channel = record
        elif kind == "300" or (kind == "400" and day):
            day.append(record)
        elif kind not in ("100", "500", "900", "end") and "".join(cells).strip() and not ended:
            raise reading.fault(f"{quoted(cells[0])} begins no record of NEM12. Remove the row.", row)
        ended = kind == "900" or (ended and kind != "200")
    if others:
        reading.note(f"Left out {listed(sorted(others))}: only channels E and B are imported and exported energy.")
    if not ended:
        reading.note("It lacks its closing 900 record: the download may have been cut short.")


def _day(reading: Reading, channel: Record, records: list[Record]) -> Iterator[Interval]:
    """One 300 record with its 400 records. nemreader passes over what it cannot read, so that is checked first."""
    from nemreader import NEMFile

    (row, cells), (_, meter, _, _, suffix, _, _, unit, length, *_) = records[0], channel[1]
    minutes = _number(reading, length, channel[0]) or 0
    if unit.lower() not in _KILO or minutes not in (1, 5, 10, 15, 30, 60):
        problem = f"channel {suffix} has the unit {quoted(unit)} and intervals of {quoted(length)} minutes"
        raise reading.fault(f"{problem}. NEM12 has Wh, kWh or MWh, and 5, 15 or 30.", channel[0])
    count, midnight = int(24 * 60 / minutes), stamp(tidy(re.sub(r"[.,]0+$", "", cells[1])))
    quality = next((place for place, cell in enumerate(cells) if re.fullmatch(r"[AEFNSV]\d{0,2}", cell)), None)
    given = quality - 2 if quality else max(place for place, cell in enumerate(cells) if cell) - 1
    if given != count:
        raise reading.fault(f"it has {given} values, and a day has {count} of {minutes:g} minutes. Correct it.", row)
    if midnight is None or math.isnan(midnight.day_first):
        raise reading.fault(f"{quoted(cells[1])} is no date like 20240131. Correct it.", row)
    values = [_number(reading, cell, row) for cell in cells[2 : 2 + count]]
    date = f"{_EPOCH + timedelta(seconds=midnight.day_first):%Y%m%d}"
    lines = [
        "100,NEM12,200001010000,,",
        f"200,meter,,,channel,,,{unit},{minutes:g},",
        ",".join(["300", date, *("" if value is None else repr(value) for value in values), cells[2 + count], ",,,"]),
        *(",".join(["400", *(_kind([cell]) for cell in event[1:4]), ","]) for _, event in records[1:]),
        "900",
    ]
    try:
        found = NEMFile(reading.where).parse_nem_file(lines).readings["meter"]["channel"]
    except ValueError as error:
        raise reading.fault(f"its 400 records cannot be read ({error.__cause__}). Correct them.", row) from error
    to_kw = _KILO[unit.lower()] * (60 / minutes if unit.lower().endswith("h") else 1)
    for one in found:
        kw = None if one.read_value is None or one.quality_method == "N" else one.read_value * to_kw
        name = f"{suffix.upper()} {_CHANNELS[suffix[0].upper()]}"
        yield Interval(row, meter, name, int((one.t_start - _EPOCH).total_seconds()), int(60 * minutes), kw)


def _number(reading: Reading, cell: str, row: int) -> float | None:
    """NEM12 has no thousands separators, so a comma is a spreadsheet's decimal mark."""
    if tidy(cell) in MISSING:
        return None
    value = number(tidy(cell).replace(",", "."))[0]
    if math.isnan(value) or (reading.form == "," and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell)):
        raise reading.fault(f"{quoted(cell)} is not a plain number. Correct it or empty it.", row)
    return value
