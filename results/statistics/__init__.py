"""Savings and summaries over many days, for each sweep point, node and policy."""

from .bills import bills, is_billed, is_whole_month, who_pays
from .comparing import default_baseline, savings
from .costs import summary
from .daily import ALL_NODES, Daily, daily_series
from .discharge import earnings, given_back, gives_back, has_earnings
from .measures import BILL, EFFECTIVE, GENERATION, SYSTEM, Measure, find_measure, is_nodal, leading
from .totals import net_mw

__all__ = [
    "ALL_NODES", "BILL", "EFFECTIVE", "GENERATION", "SYSTEM", "Daily", "Measure", "bills", "daily_series",
    "default_baseline", "earnings", "find_measure", "given_back", "gives_back", "has_earnings", "is_billed", "is_nodal",
    "is_whole_month", "leading", "net_mw", "savings", "summary", "who_pays",
]  # fmt: skip
