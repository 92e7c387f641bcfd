"""Parse one cell as a name, a number, a date or a time. The parsers take text that `normalize` has prepared."""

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
"""A year without its century, such as 0014. Not 0000 or 0001, which databases write for a missing date."""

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
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h]?([0-5]\d)(?:[:.]?([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)? ?(?:uhr|dst|\*)? ?(.*)"
)
_TIME_ALONE = re.compile(r"\d{1,2}(:\d\d| ?[ap]\.?m)")
_TIME_RANGE = re.compile(r"(\d{1,2}:\d\d) ?[-–] ?\d{1,2}:\d\d")
_RANGE_SEPARATOR = re.compile(r" (?:-|–|to|bis) |/(?=\d{4}-)")
_ZONE_AFTER_OFFSET = re.compile(r"(?<=[+-]\d\d\d\d) ?\(.*\)$|(?<=[\dz])\[[\w/+-]+\]$")
"""JavaScript writes GMT+0200 (Central European Summer Time), and Java +02:00[Europe/Paris]."""
_YEAR_LAST = re.compile(r"^(\w{3} \w{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$")
"""C and Java write Fri Apr 14 08:30:00 CEST 2017."""
_LIKE_A_DATE = re.compile(
    r"(\d{4}|\d\d?)([-/.])\d\d?\2(\d{4}|\d\d?)(?![\d.-])|\d\d?/\d\d?$|\d\d?[- ][^\W\d]{3}$|"
    r"([^\W\d]{2,10}\.?,? ){0,2}\d[^:]{1,24}[ t]\d\d?:\d\d|[^\W\d]{3} \d\d? \d\d?:\d\d|/date\(\d+"
)
_DECIMAL_POINT = re.compile(r"[+-]?(?=\.?\d)(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?(?=,?\d)(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?")
_SPACES_AND_UNITS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))| ?[$€£¥] ?| ?[kmg]wh?$")


@lru_cache(maxsize=2**12)
def words(name: str) -> str:
    """A name in lower case, without accents, and with single spaces in place of its punctuation."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def compact_name(name: str) -> str:
    """A name in lower case, without accents, spaces or punctuation."""
    return words(name).replace(" ", "")


def normalize(cell: str) -> str:
    """A cell in lower case, with ordinary digits and single spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return " ".join(cell.lower().split())


def parse_number(text: str) -> tuple[float, float]:
    """A cell's value with a decimal point, and with a decimal comma. NaN where it cannot be read that way."""
    if not text.replace(".", "").isdecimal():
        text = _SPACES_AND_UNITS.sub("", text)
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1]
        elif text.endswith("-"):
            text = "-" + text[:-1]
    point = float(text.replace(",", "")) if _DECIMAL_POINT.fullmatch(text) else math.nan
    comma = float(text.replace(".", "").replace(",", ".")) if _DECIMAL_COMMA.fullmatch(text) else math.nan
    return point, comma


@lru_cache(maxsize=2**10)
def is_number(text: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return not all(map(math.isnan, parse_number(text)))


def parse_utc_offset(label: str) -> float:
    """The UTC offset, in seconds, of a label such as EST or +01:00. NaN for any other text."""
    label = label.strip("(). ")
    if match := _OFFSET.fullmatch(label):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * 60
        return math.nan if seconds > 14 * HOUR else seconds if match[1] == "+" else -seconds
    return _ZONE_HOURS.get(label, math.nan) * HOUR


class ParsedTimestamp(NamedTuple):
    """A date, a time of day or both, in seconds. A part that is absent or impossible is NaN."""

    day_first: float = math.nan
    """The date's midnight in seconds since 1970, if 01/02 is in February."""
    month_first: float = math.nan
    """The same, if 01/02 is in January."""
    time_of_day: float = math.nan
    offset: float = math.nan

    @property
    def dated(self) -> bool:
        return not (math.isnan(self.day_first) and math.isnan(self.month_first))


@lru_cache(maxsize=2**10)  # the first rows and the samples of columns are tested many times
def parse_timestamp(text: str) -> ParsedTimestamp | None:
    """The date and time in a cell, or the start of the interval in it. None if it holds neither."""
    if text[-1:] in ")]":
        text = _ZONE_AFTER_OFFSET.sub("", text)
    if text[:1].isalpha():
        text = _YEAR_LAST.sub(r"\1 \3 \2", text)
    text = _RANGE_SEPARATOR.split(text, 1)[0]
    if match := _DATE.match(text):
        days = _parse_date(match.groups())
        time = _parse_time(text[match.end() :].lstrip("t,_ :" if match[5] else "t,_ "))
        return ParsedTimestamp(*days, *time) if days and time else None
    if match := _TIME_RANGE.fullmatch(text):
        text = match[1]
    time = _parse_time(text) if _TIME_ALONE.match(text) else None
    return ParsedTimestamp(math.nan, math.nan, *time) if time else None


def dates_in(text: str) -> list[str]:
    """The dates anywhere in a text, as written."""
    found = (_DATE.match(text, word.start()) for word in re.finditer(r"(?<![\w/.:-])\w", text))
    by_end = {match.end(): match[0] for match in found if match and _parse_date(match.groups())}
    return list(by_end.values())


def is_interval(text: str) -> bool:
    """Whether a cell is a range from one time to another."""
    return bool(_RANGE_SEPARATOR.search(text) or _TIME_RANGE.fullmatch(text))


def _parse_serial_timestamp(text: str) -> ParsedTimestamp | None:
    """A timestamp stored as a number: a spreadsheet's serial date, or Unix time in seconds or milliseconds."""
    if not re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}(\d{3})?(\.\d+)?", text):
        return None
    count = float(text.replace(",", "."))
    spreadsheet = count < 1e5
    seconds = round((count - 25_569) * DAY if spreadsheet else count if count < 1e10 else count / 1000)
    if 1970 + seconds // (365.25 * DAY) not in YEARS:
        return None
    time = seconds % DAY
    if spreadsheet:
        return ParsedTimestamp(seconds - time, seconds - time, time or math.nan)
    return ParsedTimestamp(seconds - time, seconds - time, time, 0)


def parse_date_cell(text: str) -> ParsedTimestamp | None:
    """Parse a cell of a column that is known to hold dates, where a bare number is a serial date."""
    return parse_timestamp(text) or _parse_serial_timestamp(text)


def looks_like_date(text: str) -> bool:
    """Whether a cell is written like a date, with or without a time. It need not be a valid one."""
    return len(text) < 80 and _LIKE_A_DATE.match(text) is not None


def is_value(text: str) -> bool:
    """Whether a cell is a number, a date or a time, and so not a column's name."""
    return is_number(text) or parse_timestamp(text) is not None


@lru_cache(maxsize=2**16)
def _parse_date(parts: tuple[str, ...]) -> tuple[float, float] | None:
    first, separator, second, third, compact = parts
    if compact:
        orders = [(compact[:4], compact[4:6], compact[6:])] * 2
    elif first.isdecimal() and len(first) == 4:
        orders = [(first, second, third)] * 2
    elif not first.isdecimal():
        orders = [(third, first, second)] * 2
    else:
        orders = [(third, second, first), (third, first, second)]
        if not second.isdecimal() or separator == ".":  # nobody who writes dots puts the month first
            orders[1] = orders[0]
    day_first, month_first = (_midnight(*order) for order in orders)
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
def _parse_time(text: str) -> tuple[float, float] | None:
    if not text:
        return math.nan, math.nan
    if not (match := _TIME.fullmatch(text)):
        return None
    hour, minute, second, am_pm, label = match.groups()
    if am_pm and int(hour) > 12:
        return None
    hours = int(hour) % 12 + 12 * (am_pm == "p") if am_pm else int(hour)
    seconds = hours * HOUR + int(minute or 0) * 60 + round(float((second or "0").replace(",", ".")))
    offset = parse_utc_offset(label)
    return None if seconds > DAY or (label and math.isnan(offset)) else (seconds, offset)
