"""How people spell one name, number, date or time. Nothing here looks beyond a single cell."""

import math
import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

HOUR = 3600
DAY = 24 * HOUR
YEARS = range(1950, 2101)
SHORT_YEAR = r"00(?!0[01])\d\d"
"""A year that lost its century, as 0014. The years 0000 and 0001 are how databases write no date at all."""

MISSING = frozenset(
    {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "n/e", "nan", "nat", "null", "none", "<na>"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)

_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5},
    **{"acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_MONTHS = (
    "jan|ene", "feb|fév|fev", "mar|mär|mrz|mrt", "apr|avr|abr", "may|mai|mei", "jun|juin", "jul|juil", "aug|aoû|ago",
    "sep", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d{1,2})(?::?(\d\d))?")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{4}|\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?([-/. 年]) ?(\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., 月] ?"
    r"(\d{4}|\d{1,2})(?![\d:])日?|((?:19|20)\d{6})"
)
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h]?([0-5]\d)(?:[:.]?([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)? ?(?:uhr|dst|\*)? ?(.*)"
)
_CLOCK_ALONE = re.compile(r"\d{1,2}(:\d\d| ?[ap]\.?m)")
_CLOCK_RANGE = re.compile(r"(\d{1,2}:\d\d) ?[-–] ?\d{1,2}:\d\d")
_UNTIL = re.compile(r" (?:-|–|to|bis) |/(?=\d{4}-)")
_ZONE_AFTER_OFFSET = re.compile(r"(?<=[+-]\d\d\d\d) ?\(.*\)$|(?<=[\dz])\[[\w/+-]+\]$")
"""JavaScript writes GMT+0200 (Central European Summer Time), and Java +02:00[Europe/Paris]."""
_YEAR_LAST = re.compile(r"^(\w{3} \w{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$")
"""C and Java write Fri Apr 14 08:30:00 CEST 2017."""
_LIKE_A_DATE = re.compile(
    r"(\d{4}|\d\d?)([-/.])\d\d?\2(\d{4}|\d\d?)(?![\d.-])|\d\d?/\d\d?$|\d\d?[- ][^\W\d]{3}$|"
    r"([^\W\d]{2,10}\.?,? ){0,2}\d[^:]{1,24}[ t]\d\d?:\d\d|[^\W\d]{3} \d\d? \d\d?:\d\d|/date\(\d+"
)
_POINT = re.compile(r"[+-]?(?=\.?\d)(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d+)?")
_COMMA = re.compile(r"[+-]?(?=,?\d)(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?")
_ORNAMENT = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))| ?[$€£¥] ?| ?[kmg]wh?$")


def words(name: str) -> str:
    """A name in lower case, without accents, and with single spaces for its punctuation."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def tidy(cell: str) -> str:
    """A cell in the form that the parsers here take: lower case, ordinary digits and single spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return " ".join(cell.lower().split())


def number(text: str) -> tuple[float, float]:
    """A number as read with a decimal point and with a decimal comma; NaN for a reading that is impossible."""
    if not text.replace(".", "").isdecimal():
        text = _ORNAMENT.sub("", text)
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1]
        elif text.endswith("-"):
            text = "-" + text[:-1]
    return (
        float(text.replace(",", "")) if _POINT.fullmatch(text) else math.nan,
        float(text.replace(".", "").replace(",", ".")) if _COMMA.fullmatch(text) else math.nan,
    )


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not all(map(math.isnan, number(text)))


def utc_offset(label: str) -> float:
    """The seconds that a label such as EST or +01:00 is ahead of UTC; NaN if it is no such label."""
    label = label.strip("(). ")
    if match := _OFFSET.fullmatch(label):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * 60
        return math.nan if seconds > 14 * HOUR else seconds if match[1] == "+" else -seconds
    return _ZONE_HOURS.get(label, math.nan) * HOUR


class Stamp(NamedTuple):
    """A date, a time of day or both, in seconds. What the cell leaves out, or what is impossible, is NaN."""

    day_first: float = math.nan
    """Midnight since 1970, if 01/02 is in February."""
    month_first: float = math.nan
    """Midnight since 1970, if 01/02 is in January."""
    clock: float = math.nan
    offset: float = math.nan

    @property
    def dated(self) -> bool:
        return not (math.isnan(self.day_first) and math.isnan(self.month_first))


def stamp(text: str) -> Stamp | None:
    """The date and time in a cell, or the beginning of the interval in it; None if it holds neither."""
    if text[-1:] in ")]":
        text = _ZONE_AFTER_OFFSET.sub("", text)
    if text[:1].isalpha():
        text = _YEAR_LAST.sub(r"\1 \3 \2", text)
    text = _UNTIL.split(text, 1)[0]
    if match := _DATE.match(text):
        days, clock = _days(match.groups()), _clock(text[match.end() :].lstrip("t,_ :" if match[5] else "t,_ "))
        return Stamp(*days, *clock) if days and clock else None
    if match := _CLOCK_RANGE.fullmatch(text):
        text = match[1]
    clock = _clock(text) if _CLOCK_ALONE.match(text) else None
    return Stamp(math.nan, math.nan, *clock) if clock else None


def dates_in(text: str) -> list[str]:
    """The dates that stand anywhere in a text, as written."""
    found = (_DATE.match(text, word.start()) for word in re.finditer(r"(?<![\w/.:-])\w", text))
    by_end = {match.end(): match[0] for match in found if match and _days(match.groups())}
    return list(by_end.values())


def is_interval(text: str) -> bool:
    """Whether a cell runs from one time to another."""
    return bool(_UNTIL.search(text) or _CLOCK_RANGE.fullmatch(text))


def serial_stamp(text: str) -> Stamp | None:
    """A stamp kept as a number: a spreadsheet's count of days, or Unix time in seconds or milliseconds."""
    if not re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}(\d{3})?(\.\d+)?", text):
        return None
    count = float(text.replace(",", "."))
    spreadsheet = count < 1e5
    seconds = round((count - 25_569) * DAY if spreadsheet else count if count < 1e10 else count / 1000)
    if 1970 + seconds // (365.25 * DAY) not in YEARS:
        return None
    clock = seconds % DAY
    if spreadsheet:
        return Stamp(seconds - clock, seconds - clock, clock or math.nan)
    return Stamp(seconds - clock, seconds - clock, clock, 0)


def looks_dated(text: str) -> bool:
    """Whether a cell looks like a date, or a date with a time, though it may not be one that can be read."""
    return len(text) < 80 and _LIKE_A_DATE.match(text) is not None


def is_value(text: str) -> bool:
    """Whether a cell is a number, a date or a time, as no column's name is."""
    return is_number(text) or stamp(text) is not None


@lru_cache(maxsize=2**16)
def _days(parts: tuple[str, ...]) -> tuple[float, float] | None:
    first, mark, second, third, compact = parts
    if compact:
        readings = [(compact[:4], compact[4:6], compact[6:])] * 2
    elif first.isdecimal() and len(first) == 4:
        readings = [(first, second, third)] * 2
    elif not first.isdecimal():
        readings = [(third, first, second)] * 2
    else:
        readings = [(third, second, first), (third, first, second)]
        if not second.isdecimal() or mark == ".":  # nobody who writes dots puts the month first
            readings[1] = readings[0]
    day_first, month_first = (_midnight(*reading) for reading in readings)
    return None if math.isnan(day_first) and math.isnan(month_first) else (day_first, month_first)


def full_year(year: str) -> int:
    """A year with its century."""
    short = len(year) == 2 or re.fullmatch(SHORT_YEAR, year)
    return int(year) + (0 if not short else 2000 if int(year) < 70 else 1900)


def _midnight(year: str, month: str, day: str) -> float:
    named = next((index for index, names in enumerate(_MONTHS, 1) if re.match(names, month)), None)
    try:
        found = date(full_year(year), named or int(month), int(day))
    except ValueError:
        return math.nan
    return (found - date(1970, 1, 1)).days * DAY if found.year in YEARS else math.nan


@lru_cache(maxsize=2**16)
def _clock(text: str) -> tuple[float, float] | None:
    if not text:
        return math.nan, math.nan
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second, half, label = match.groups()
    if half and int(hour) > 12:
        return None
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * HOUR + int(minute or 0) * 60 + round(float((second or "0").replace(",", ".")))
    offset = utc_offset(label)
    return None if seconds > DAY or (label and math.isnan(offset)) else (seconds, offset)
