"""Savings and summaries over many days, for each sweep point, node and policy."""

from .bills import bills, is_billed, who_pays
from .comparing import default_baseline, savings
from .costs import summary
from .daily import ALL_NODES, Daily, daily_series
from .measures import BILL, EFFECTIVE, SYSTEM, Measure, find_measure, is_nodal, leading

__all__ = [
    "ALL_NODES", "BILL", "EFFECTIVE", "SYSTEM", "Daily", "Measure", "bills", "daily_series", "default_baseline",
    "find_measure", "is_billed", "is_nodal", "leading", "savings", "summary", "who_pays",
]  # fmt: skip
