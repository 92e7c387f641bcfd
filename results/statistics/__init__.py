"""Savings and summaries over many days, for each sweep point, node and policy."""

from .comparing import default_baseline, savings
from .costs import summary
from .daily import ALL_NODES, Daily, daily_series
from .measures import EFFECTIVE, SYSTEM, Measure, find_measure, is_nodal, leading

__all__ = [
    "ALL_NODES", "EFFECTIVE", "SYSTEM", "Daily", "Measure", "daily_series", "default_baseline", "find_measure",
    "is_nodal", "leading", "savings", "summary",
]  # fmt: skip
