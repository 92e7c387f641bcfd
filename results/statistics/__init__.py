"""Savings and summaries over many days, for each sweep point, node and policy."""

from .comparing import default_baseline, savings
from .costs import summary
from .daily import ALL_NODES, Daily, daily_series

__all__ = ["ALL_NODES", "Daily", "daily_series", "default_baseline", "savings", "summary"]
