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

from ..context import NoTableError, ReadContext, Rows
from ..messages import counted, quoted
from ..tabular.cell_parsers import HOUR
from .interval_readings import IntervalReading, interval_rows

_WATT_HOURS, _WATTS = 72, 38
_FORWARD, _NET, _REVERSE = 1, 4, 19
_RUNNING_TOTALS = (1, 3, 9)
"""The values of accumulationBehaviour that mean a cumulative register."""
_ELECTRICITY = (0, 1, 2)
_READING_TYPE_FIELDS = (
    "uom", "flowDirection", "powerOfTenMultiplier", "intervalLength", "commodity", "accumulationBehaviour",
)  # fmt: skip
_LINK_TO_METER = re.compile(r"UsagePoint/([^/]+)", re.IGNORECASE)


class _AtomEntry(NamedTuple):
    """A resource of the feed, with the targets of its self, up and related links."""

    resource: Element
    href: str
    up: str
    related: list[str]


class _IntervalBlock(NamedTuple):
    """An IntervalBlock, with the direction and the unit from its ReadingType."""

    meter: str
    direction: int
    is_energy: bool
    to_kilo: float
    readings: list[tuple[int, int, int, float | None]]
    """Each reading's number in the file, start, duration and value."""

    @property
    def hourly(self) -> bool:
        return all(seconds <= HOUR for _, _, seconds, _ in self.readings)


def is_green_button(text: str) -> bool:
    """Whether a text is XML with ESPI's names."""
    is_xml = re.match(r"\s*<(?!!doctype html|html)", text, re.IGNORECASE) is not None
    return is_xml and ("IntervalReading" in text or "naesb.org/espi" in text)


def green_button_rows(context: ReadContext, text: str) -> Rows:
    """The imported and exported electricity as the rows of a plain table, numbered by IntervalReading."""
    try:
        root = fromstring(re.sub(r"^\s*<\?xml\s[^>]*>", "", text), forbid_dtd=True)
    except DefusedXmlException as error:
        raise context.error(
            "its XML declares a DOCTYPE or entities, as no Green Button file does. Remove that."
        ) from error
    except ParseError as error:
        raise context.error(f"its XML is broken ({error}). Download it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    entries = _atom_entries(root)
    blocks = list(_interval_blocks(context, entries))
    if not blocks:
        raise context.error("it has no interval readings of electricity in Wh or W.", kind=NoTableError)
    intervals = []
    for name, block in _channels(context, blocks):
        for row, start, seconds, value in block.readings:
            kw = None if value is None else value * block.to_kilo * (HOUR / seconds if block.is_energy else 1)
            intervals.append(IntervalReading(row, block.meter, name, start, seconds, kw))
    return interval_rows(context, intervals, _time_formatter(context, entries))


def _atom_entries(root: Element) -> list[_AtomEntry]:
    found = []
    for entry in list(root.iter("entry")) or [root]:
        links = [(link.get("rel"), link.get("href", "").rstrip("/")) for link in entry.findall("link")]
        own_href, up = (next((href for rel, href in links if rel == wanted), "") for wanted in ("self", "up"))
        related = [href for rel, href in links if rel == "related"]
        kinds = ("ReadingType", "MeterReading", "IntervalBlock", "LocalTimeParameters")
        found += [_AtomEntry(element, own_href, up, related) for element in entry.iter() if element.tag in kinds]
    return found


def _interval_blocks(context: ReadContext, entries: list[_AtomEntry]) -> Iterator[_IntervalBlock]:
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
        parents = entry.up, entry.href.rpartition("/")[0], entry.href.partition("/IntervalBlock")[0], entry.href
        reading_type = next((linked[link] for link in parents if link in linked), latest if in_order else None)
        if reading_type is None:
            raise context.error("no ReadingType gives the unit and the direction of an IntervalBlock.", row + 1)
        numbers = (int(_number(context, reading_type, name, row + 1) or 0) for name in _READING_TYPE_FIELDS)
        unit, flow, power, length, commodity, accumulation = numbers
        readings = [_reading(context, element, number, length) for number, element in enumerate(elements, row + 1)]
        row += len(readings)
        values = [value for *_, value in readings if value is not None]
        total = accumulation in _RUNNING_TOTALS and values == sorted(values) and len(set(values)) > 1
        if unit in (_WATT_HOURS, _WATTS) and commodity in _ELECTRICITY and abs(power) <= 12 and not total:
            meter = match[1] if (match := _LINK_TO_METER.search(entry.href or entry.up)) else ""
            yield _IntervalBlock(meter, flow or _FORWARD, unit == _WATT_HOURS, 10.0 ** (power - 3), readings)
        else:
            others += len(readings)
    if others:
        context.note(f"Left out {counted(others, 'reading')} of gas, reactive power, running totals or the like.")


def _linked_types(entries: list[_AtomEntry], types: list[_AtomEntry]) -> dict[str, Element]:
    """The ReadingType of each MeterReading, under every link by which its blocks may refer to it."""
    by_address = {entry.href: entry.resource for entry in types if entry.href}
    linked: dict[str, Element] = {}
    for entry in entries:
        if entry.resource.tag == "MeterReading":
            for reading_type in (by_address[href] for href in entry.related if href in by_address):
                linked |= dict.fromkeys(filter(None, [entry.href, *entry.related]), reading_type)
    return linked


def _reading(context: ReadContext, element: Element, row: int, length: int) -> tuple[int, int, int, float | None]:
    start = _number(context, element, "timePeriod/start", row)
    seconds = _number(context, element, "timePeriod/duration", row) or length
    if start is None or seconds < 1 or not 0 <= (start := start / 1000 if start > 1e11 else start) < 4.1e9:
        raise context.error("this IntervalReading has no start from 1970 to 2099, or no duration. Correct it.", row)
    return row, int(start), int(seconds), _number(context, element, "value", row)


def _number(context: ReadContext, element: Element, path: str, row: int | None) -> float | None:
    text = (element.findtext(path) or "").strip()
    if text and not re.fullmatch(r"[+-]?\d{1,15}(\.\d*)?([eE][+-]?\d)?", text):
        raise context.error(f"{path} is {quoted(text)}, which is not a number. Correct it.", row)
    return float(text) if text else None


def _channels(context: ReadContext, blocks: list[_IntervalBlock]) -> Iterator[tuple[str, _IntervalBlock]]:
    """Each meter's blocks that count its flow once. Intervals are preferred to daily sums, and energy to power."""
    for meter in dict.fromkeys(block.meter for block in blocks):
        kept = blocks_of_meter = [block for block in blocks if block.meter == meter]
        kept = [block for block in kept if block.hourly] or kept
        kept = [block for block in kept if block.is_energy] or kept
        flows = {block.direction for block in kept}
        both = _NET not in flows or flows >= {_FORWARD, _REVERSE}
        names = {_FORWARD: "import", _REVERSE: "export"} if both else {_NET: "net"}
        if not (kept := [block for block in kept if block.direction in names]):
            raise context.error(
                f"its flowDirection is {min(flows)}. gridlot reads 1 (import), 19 (export) and 4 (net)."
            )
        if len(kept) < len(blocks_of_meter):
            context.note("Left out readings that count the same flow again, as sums, peaks or net values.")
        yield from ((names[block.direction], block) for block in kept)


def _time_formatter(context: ReadContext, entries: list[_AtomEntry]) -> Callable[[int], str]:
    """A function that writes an instant in the local time of the file's LocalTimeParameters, or else in UTC."""
    local = next((entry.resource for entry in entries if entry.resource.tag == "LocalTimeParameters"), Element("none"))
    standard, saving = (_number(context, local, name, None) or 0 for name in ("tzOffset", "dstOffset"))
    rules = [(local.findtext(name) or "").strip().upper() for name in ("dstStartRule", "dstEndRule")]
    if abs(standard) > 14 * HOUR or standard % 900 or saving not in (0, HOUR / 2, HOUR):
        raise context.error("its LocalTimeParameters give no time zone. Correct them, or remove them for UTC.")
    saving *= not {"", "FFFFFFFF", "00000000"} & set(rules)

    @cache
    def changes(year: int) -> tuple[float, float]:
        try:
            return _clock_change(rules[0], year) - standard, _clock_change(rules[1], year) - standard - saving
        except ValueError as error:
            raise context.error(f"its rules for summer time, {' and '.join(rules)}, name no dates.") from error

    @cache
    def format_instant(instant: int) -> str:
        begin, end = changes(datetime.fromtimestamp(instant, UTC).year) if saving else (0, 0)
        summer = begin <= instant < end if begin <= end else not end <= instant < begin
        return datetime.fromtimestamp(instant, timezone(timedelta(seconds=standard + saving * summer))).isoformat()

    return format_instant


def _clock_change(rule: str, year: int) -> float:
    """The wall-clock time, in seconds since 1970, that one of ESPI's daylight saving rules gives in a year.

    From the lowest bit up, a rule has seconds (12 bits), hours (5), weekday (3), day (5), operator (3) and month (4).
    """
    bits = int(rule, 16)
    seconds, hour, day_of_week, day, operator, month = (
        bits >> shift & (1 << width) - 1 for shift, width in ((0, 12), (12, 5), (17, 3), (20, 5), (25, 3), (28, 4))
    )
    moment = datetime(year, month, day if operator < 2 else 1, hour, tzinfo=UTC)
    if operator == 7:
        moment += relativedelta(day=31, weekday=weekday((day_of_week - 1) % 7, -1))
    elif operator:
        moment += relativedelta(weekday=weekday((day_of_week - 1) % 7, max(operator - 1, 1)))
    return moment.timestamp() + seconds
