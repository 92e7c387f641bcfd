"""Hours and shorter periods that are numbered within their day."""

import math
import re

import numpy as np
import pandas as pd

from ..basics.arrays import Floats
from .reading import option, quoted
from .spelling import HOUR
from .table import Column, Table

_HOUR = r"^(?!.*(load|demand|price|[km]w)).*(hour(?!s|ly)|^hours$|stunde|heure|period|\b(h[rbe]?|h?ora|time)\b)"
_HOUR_NUMBER = re.compile(r"(?:he? ?)?(\d{1,3})(?:[.,]0+|:00| ?[abx*])?(?: ?- ?\d\d?)?")


def counts_hours(column: Column) -> bool:
    """Whether a column numbers the hours or periods of a day, and says so."""
    return column.says(_HOUR) and column.mostly(_HOUR_NUMBER.fullmatch)


def counts_periods(column: Column, dates: Column) -> bool:
    """Whether a column, whatever its name, counts through the hours, half-hours, quarters or twelfths of each day."""
    if not column.mostly(_HOUR_NUMBER.fullmatch) or len(column.distinct) > 310:
        return False
    count = column.parsed(_period)
    numbers = np.unique(count[~np.isnan(count)])
    in_a_day = pd.Series(count).groupby(dates.codes).nunique().max()
    whole_day = any(23 * parts <= len(numbers) <= 25 * parts + 1 for parts in (1, 2, 4, 12))
    return bool(whole_day and numbers[0] <= 1 and np.ptp(numbers) <= len(numbers) + 1 and in_a_day > 0.9 * len(numbers))


def _period(text: str) -> float:
    return int(match[1]) if (match := _HOUR_NUMBER.fullmatch(text)) else math.nan


def into_day(table: Table, column: Column, part: Column | None, stated: str | None) -> Floats:
    """Seconds from midnight to the beginning of each numbered period. `stated` is the end that its name speaks of."""
    count = column.parsed(_period)
    table.refuse(np.isnan(count), column, "is not the number of an hour. Correct it, or remove the row.")
    distinct = len(np.unique(count))
    per_hour = 1 if distinct < 40 else 2 if distinct < 80 else 4 if distinct < 240 else 12
    table.refuse(count > 25 * per_hour, column, "is past the end of the day. Correct it.")
    shown = "beginning" if count.min() == 0 else "ending" if count.max() > 23 else None
    if not (role := table.reading.source.stamps or shown or stated):
        mend = f"Set {option('stamps', 'beginning', 'ending')}."
        raise table.fault(0, column, f"could be the hour that begins or that ends then. {mend}")
    # Some operators call the repeated hour 25, and put it in its place: 1, 2, 25, 3.
    in_place = np.flatnonzero((count[1:-1] == 25) & (count[2:] == count[:-2] + 1) & (count[2:] < 24) & (per_hour == 1))
    count[in_place + 1] = count[in_place]
    first = int(role == "ending")
    table.reading.note(f"Number {first} in column {quoted(column.name)} is the period that begins at midnight.")
    return (count - first) * HOUR / per_hour + (_into_hour(table, part) if part else 0)


def _into_hour(table: Table, column: Column) -> Floats:
    count = column.parsed(lambda text: int(text) if text.isdecimal() and len(text) < 3 else math.nan)
    table.refuse(np.isnan(count), column, "is not a part of an hour. Correct it.")
    if column.says("minute"):
        return count * 60
    if count.max() > 12:
        raise table.fault(int(count.argmax()), column, "is not a part of an hour, of which there are at most 12.")
    return np.asarray((count - count.min()) * HOUR / (np.ptp(count) + 1))
