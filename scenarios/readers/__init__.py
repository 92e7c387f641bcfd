"""Read load, prices, charging logs and a day's market from files as they were downloaded.

One layer works out the form of any file. `files` and `table` turn it into columns of text; `spelling`, `quantities`
and `times` read the cells; `selection` picks a series; `clocks` and `timeline` place it in time; `repairs` makes it
hourly. `series`, `sessions` and `market` put those steps together.
"""

from .hourly import CalendarDay, HourlySeries, shared_hours
from .market import read_market
from .series import read_series
from .sessions import SessionLog, read_sessions

__all__ = ["CalendarDay", "HourlySeries", "SessionLog", "read_market", "read_series", "read_sessions", "shared_hours"]
