"""Read load, prices, charging logs and a day's market from files as they were downloaded.

One layer works out the form of any file. `formats` and `table` turn it into columns of text; `spelling`, `quantities`
and `times` read the cells; `selection` picks a series; `clocks` and `placing` place it in time; `repairs` makes it
hourly. `series`, `sessions` and `market_day` put those steps together. Networks are read in `grids`.
"""

from .currencies import one_currency
from .hourly import HourlySeries, shared_hours
from .market_day import read_market
from .series import read_series
from .sessions import SessionLog, read_sessions

__all__ = ["HourlySeries", "SessionLog", "one_currency", "read_market", "read_series", "read_sessions", "shared_hours"]
