"""Read load, prices, solar output, charging logs, tariffs and networks from files as they were downloaded.

`tabular` turns a download in any format into one table of text, `time` finds the instant of each row, and `meters` nets
import and export channels. `series`, `sessions` and `market_day` each combine those steps into a reader. `tariffs` and
`grids` read formats of their own; a network is loaded through `scenarios.cases`.
"""

from .context import SeriesKind
from .market_day import read_market
from .messages import counted, date_ranges, option
from .series.reader import HourlySeries, read_series, shared_hours
from .sessions.reader import SessionLog, read_sessions
from .tabular.currencies import one_currency
from .tabular.multipart import find_files
from .tariffs.reader import read_tariff
from .time.time_zones import InputCalendar, aligned_source, check_one_calendar, clock_changes, reference_calendar

__all__ = [
    "HourlySeries",
    "InputCalendar",
    "SeriesKind",
    "SessionLog",
    "aligned_source",
    "check_one_calendar",
    "clock_changes",
    "counted",
    "date_ranges",
    "find_files",
    "one_currency",
    "option",
    "read_market",
    "read_series",
    "read_sessions",
    "read_tariff",
    "reference_calendar",
    "shared_hours",
]
