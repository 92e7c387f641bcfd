"""Read load, prices, charging logs and a day's market from files as they were downloaded.

One layer works out the form of any file. `pieces`, `formats`, `headers` and `joining` turn a download into one `table`
of text; `spelling`, `quantities` and `times` read the cells; `values` and `selection` pick a series; `clocks` and
`placing` place it in time; `repairs` makes it hourly. `series`, `sessions` and `market_day` put those steps together,
and `meeting` brings several inputs onto one clock. Networks are read in `grids`, tariffs in `tariffs`, and the channels
and formats of meters in `meters`.
"""

from .currencies import one_currency
from .hourly import HourlySeries, shared_hours
from .market_day import read_market
from .pieces import find_files
from .series import read_series
from .sessions import SessionLog, read_sessions
from .tariffs import read_tariff

__all__ = [
    "HourlySeries",
    "SessionLog",
    "find_files",
    "one_currency",
    "read_market",
    "read_series",
    "read_sessions",
    "read_tariff",
    "shared_hours",
]
