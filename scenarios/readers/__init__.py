"""Read load, prices, charging logs and a day's market from files as they were downloaded."""

from .hourly import CalendarDay, HourlySeries
from .plain import SessionLog, read_market, read_series, read_sessions

__all__ = ["CalendarDay", "HourlySeries", "SessionLog", "read_market", "read_series", "read_sessions"]
