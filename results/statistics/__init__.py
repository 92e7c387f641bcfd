"""Savings and summaries over many days, for each sweep point, node and policy."""

from .bills import bills, is_whole_month, who_pays
from .daily import DailySeries, daily_series
from .designs import lead_measure
from .discharge import discharge_means, earnings, has_earnings
from .measures import BILL, EFFECTIVE, GENERATION, SYSTEM, Measure, find_measure
from .policy_savings import default_baseline, savings
from .policy_summary import summary
from .totals import ALL_NODES, net_mw

__all__ = [
    "ALL_NODES", "BILL", "EFFECTIVE", "GENERATION", "SYSTEM", "DailySeries", "Measure", "bills", "daily_series",
    "default_baseline", "discharge_means", "earnings", "find_measure", "has_earnings", "is_whole_month", "lead_measure",
    "net_mw", "savings", "summary", "who_pays",
]  # fmt: skip
