"""Savings and summaries over many days, for each sweep point, node and policy."""

from .bills import bills
from .daily import DailySeries, daily_series
from .designs import lead_measure
from .discharge import earnings
from .measures import BILL, EFFECTIVE, GENERATION, SYSTEM, Measure, find_measure
from .policies import baseline_of, default_baseline, savings, summary
from .totals import ALL_NODES

__all__ = [
    "ALL_NODES", "BILL", "EFFECTIVE", "GENERATION", "SYSTEM", "DailySeries", "Measure", "baseline_of", "bills",
    "daily_series", "default_baseline", "earnings", "find_measure", "lead_measure", "savings", "summary",
]  # fmt: skip
