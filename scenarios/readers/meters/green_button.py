"""Green Button XML: the Atom feed of NAESB's Energy Services Provider Interface (ESPI)."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from dateutil.relativedelta import relativedelta, weekday
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ..reading import NoTable, Reading, Rows, counted, quoted
from ..spelling import HOUR
from .intervals import Interval, interval_rows

_WATT_HOURS, _WATTS = 72, 38
_FORWARD, _NET, _REVERSE = 1, 4, 19
_RUNNING_TOTALS = (1, 3, 9)
"""The kinds of accumulation whose values are a register's readings."""
_ELECTRICITY = (0, 1, 2)
_LINK_TO_METER = re.compile(r"UsagePoint/([^/]+)", re.IGNORECASE)


class _Entry(NamedTuple):
    """A resource of the feed, with the addresses by which others refer to it."""

    resource: Element
    own: str
    up: str
    related: list[str]


class _Block(NamedTuple):
    """An IntervalBlock, with what its ReadingType says."""

    meter: str
    direction: int
    energies: bool
    to_kilo: float
    readings: list[tuple[int, int, int, float | None]]
    """The number in the file, the start, the length and the value of each."""

    @property
    def hourly(self) -> bool:
        return all(seconds <= HOUR for _, _, seconds, _ in self.readings)


def is_green_button(text: str) -> bool:
    """Whether a text is XML with ESPI's names."""
    return re.match(r"\s*<(?!!doctype html|html)", text, re.IGNORECASE) is not None and (
        "IntervalReading" in text or "naesb.org/espi" in text
    )


def green_button_rows(reading: Reading, text: str) -> Rows:
    """The electricity that was imported and exported, as the rows of a plain table. A row is an IntervalReading."""
    try:
        root = fromstring(re.sub(r"^\s*<\?xml\s[^>]*>", "", text), forbid_dtd=True)
    except DefusedXmlException as error:
        raise reading.fault(
            "its XML declares a DOCTYPE or entities, as no Green Button file does. Remove that."
        ) from error
    except ParseError as error:
        raise reading.fault(f"its XML is broken ({error}). Download it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    entries = _entries(root)
    blocks = list(_blocks(reading, entries))
    if not blocks:
        raise reading.fault("it has no interval readings of electricity in Wh or W.", kind=NoTable)
    intervals = [
        Interval(
            row,
            block.meter,
            name,
            start,
            seconds,
            None if value is None else value * block.to_kilo * (HOUR / seconds if block.energies else 1),
        )
        for name, block in _channels(reading, blocks)
        for row, start, seconds, value in block.readings
    ]
    return interval_rows(reading, intervals, _local_stamps(reading, entries))


def _entries(root: Element) -> list[_Entry]:
    found = []
    for entry in list(root.iter("entry")) or [root]:
        links = [(link.get("rel"), link.get("href", "").rstrip("/")) for link in entry.findall("link")]
        own, up = (next((href for rel, href in links if rel == wanted), "") for wanted in ("self", "up"))
        related = [href for rel, href in links if rel == "related"]
        kinds = ("ReadingType", "MeterReading", "IntervalBlock", "LocalTimeParameters")
        found += [_Entry(element, own, up, related) for element in entry.iter() if element.tag in kinds]
    return found


def _blocks(reading: Reading, entries: list[_Entry]) -> Iterator[_Block]:
    """The blocks that hold electric energy or power by interval."""
    types = [entry for entry in entries if entry.resource.tag == "ReadingType"]
    linked = _linked_types(entries, types)
    tags = "".join(entry.resource.tag[0] for entry in entries if entry.resource.tag in ("ReadingType", "IntervalBlock"))
    in_order = len(types) == 1 or re.fullmatch("(RI+)+", tags)
    latest, row, others = types[0].resource if types else None, 0, 0
    for entry in entries:
        latest = entry.resource if entry.resource.tag == "ReadingType" else latest
        elements = entry.resource.findall("IntervalReading")
        if not elements:
            continue
        parents = entry.up, entry.own.rpartition("/")[0], entry.own.partition("/IntervalBlock")[0], entry.own
        kind = next((linked[href] for href in parents if href in linked), latest if in_order else None)
        if kind is None:
            raise reading.fault("no ReadingType gives the unit and the direction of an IntervalBlock.", row + 1)
        unit, flow, power, length, commodity, accumulation = (
            int(_number(reading, kind, name, row + 1) or 0)
            for name in (
                "uom",
                "flowDirection",
                "powerOfTenMultiplier",
                "intervalLength",
                "commodity",
                "accumulationBehaviour",
            )
        )
        readings = [_reading(reading, element, place, length) for place, element in enumerate(elements, row + 1)]
        row += len(readings)
        values = [value for *_, value in readings if value is not None]
        total = accumulation in _RUNNING_TOTALS and values == sorted(values) and len(set(values)) > 1
        if unit in (_WATT_HOURS, _WATTS) and commodity in _ELECTRICITY and abs(power) <= 12 and not total:
            meter = _LINK_TO_METER.search(entry.own or entry.up)
            yield _Block(
                meter[1] if meter else "", flow or _FORWARD, unit == _WATT_HOURS, 10.0 ** (power - 3), readings
            )
        else:
            others += len(readings)
    if others:
        reading.note(f"Left out {counted(others, 'reading')} of gas, reactive power, running totals or the like.")


def _linked_types(entries: list[_Entry], types: list[_Entry]) -> dict[str, Element]:
    """The ReadingType of each MeterReading, by every address under which its blocks may stand."""
    by_address = {entry.own: entry.resource for entry in types if entry.own}
    linked: dict[str, Element] = {}
    for entry in entries:
        if entry.resource.tag == "MeterReading":
            for kind in (by_address[href] for href in entry.related if href in by_address):
                linked |= dict.fromkeys(filter(None, [entry.own, *entry.related]), kind)
    return linked


def _reading(reading: Reading, element: Element, row: int, length: int) -> tuple[int, int, int, float | None]:
    start = _number(reading, element, "timePeriod/start", row)
    seconds = _number(reading, element, "timePeriod/duration", row) or length
    if start is None or seconds < 1 or not 0 <= (start := start / 1000 if start > 1e11 else start) < 4.1e9:
        raise reading.fault("this IntervalReading has no start from 1970 to 2099, or no duration. Correct it.", row)
    return row, int(start), int(seconds), _number(reading, element, "value", row)


def _number(reading: Reading, element: Element, path: str, row: int | None) -> float | None:
    text = (element.findtext(path) or "").strip()
    if text and not re.fullmatch(r"[+-]?\d{1,15}(\.\d*)?([eE][+-]?\d)?", text):
        raise reading.fault(f"{path} is {quoted(text)}, which is not a number. Correct it.", row)
    return float(text) if text else None


def _channels(reading: Reading, blocks: list[_Block]) -> Iterator[tuple[str, _Block]]:
    """Of each meter, the blocks that count its flow once: intervals before daily sums, and energy before power."""
    for meter in dict.fromkeys(block.meter for block in blocks):
        own = all_own = [block for block in blocks if block.meter == meter]
        own = [block for block in own if block.hourly] or own
        own = [block for block in own if block.energies] or own
        flows = {block.direction for block in own}
        both = _NET not in flows or flows >= {_FORWARD, _REVERSE}
        names = {_FORWARD: "import", _REVERSE: "export"} if both else {_NET: "net"}
        if not (own := [block for block in own if block.direction in names]):
            raise reading.fault(
                f"its flowDirection is {min(flows)}. gridlot reads 1 (import), 19 (export) and 4 (net)."
            )
        if len(own) < len(all_own):
            reading.note("Left out readings that count the same flow again, as sums, peaks or net values.")
        yield from ((names[block.direction], block) for block in own)


def _local_stamps(reading: Reading, entries: list[_Entry]) -> Callable[[int], str]:
    """How to write an instant: on the clock of the file's LocalTimeParameters, or else in UTC."""
    local = next((entry.resource for entry in entries if entry.resource.tag == "LocalTimeParameters"), Element("none"))
    standard, saving = (_number(reading, local, name, None) or 0 for name in ("tzOffset", "dstOffset"))
    rules = [(local.findtext(name) or "").strip().upper() for name in ("dstStartRule", "dstEndRule")]
    if abs(standard) > 14 * HOUR or standard % 900 or saving not in (0, HOUR / 2, HOUR):
        raise reading.fault("its LocalTimeParameters give no time zone. Correct them, or remove them for UTC.")
    saving *= not {"", "FFFFFFFF", "00000000"} & set(rules)

    @cache
    def changes(year: int) -> tuple[float, float]:
        try:
            return _change(rules[0], year) - standard, _change(rules[1], year) - standard - saving
        except ValueError as error:
            raise reading.fault(f"its rules for summer time, {' and '.join(rules)}, name no dates.") from error

    @cache
    def stamp(instant: int) -> str:
        begin, end = changes(datetime.fromtimestamp(instant, UTC).year) if saving else (0, 0)
        summer = begin <= instant < end if begin <= end else not end <= instant < begin
        return datetime.fromtimestamp(instant, timezone(timedelta(seconds=standard + saving * summer))).isoformat()

    return stamp


def _change(rule: str, year: int) -> float:
    """The clock time, in seconds since 1970, that one of ESPI's rules for summer time names in a year.

    From the lowest bit up it has seconds (12 bits), hours (5), weekday (3), day (5), operator (3) and month (4).
    """
    bits = int(rule, 16)
    seconds, hour, day_of_week, day, operator, month = (
        bits >> shift & (1 << width) - 1 for shift, width in ((0, 12), (12, 5), (17, 3), (20, 5), (25, 3), (28, 4))
    )
    when = datetime(year, month, day if operator < 2 else 1, hour, tzinfo=UTC)
    if operator == 7:
        when += relativedelta(day=31, weekday=weekday((day_of_week - 1) % 7, -1))
    elif operator:
        when += relativedelta(weekday=weekday((day_of_week - 1) % 7, max(operator - 1, 1)))
    return when.timestamp() + seconds
