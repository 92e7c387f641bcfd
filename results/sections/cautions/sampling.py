"""Cautions on sampling error: why a confidence interval may be too narrow."""

from collections.abc import Iterator

import pandas as pd

from ...presentation import presentation_of
from ...statistics import BILL, lead_measure
from ...storage.store import Results

FEW_DAYS = 300
"""With fewer days than this, a sample often lacks the rarest spikes, and its plain interval is then too narrow."""
FEW_DAYS_WITH_CONTROL_VARIATE = 100
"""The same for an estimate from which the control variate is subtracted."""

_BY_MONTH = (
    "The bills are exact for these days. The interval of their saving is about other months like these, so it counts "
    "months: a few give a wide one, and one gives none."
)


def uses_control_variate(table: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows of a savings table have had the control variate subtracted."""
    return table["expected_saving"] != table["saving"]


def one_clearing(table: pd.DataFrame) -> bool:
    """Whether any interval of a savings table leaves out how much day-ahead clearings differ."""
    return bool((table["clearings"] == 1).any())


def interval_cautions(results: Results, table: pd.DataFrame) -> list[str]:
    """Why the savings in this table deserve less trust than their intervals suggest."""
    if table.empty or table["days"].max() < 2:
        return []
    if lead_measure(results) == BILL:
        return [_BY_MONTH]
    found = [presentation_of(results).one_clearing] * one_clearing(table)
    return [*found, *few_days(table), *dominant_days(table), *_unhelpful_control_variate(table)]


def few_days(table: pd.DataFrame) -> list[str]:
    """That the days are too few to include the rare spikes, if they are."""
    few = FEW_DAYS_WITH_CONTROL_VARIATE if uses_control_variate(table).any() else FEW_DAYS
    text = f"With fewer than {few} days the intervals are rough: rare spikes may not have come up yet."
    return [text] * bool(table["days"].max() < few)


def dominant_days(table: pd.DataFrame) -> Iterator[str]:
    """That a few days carry much of a mean saving, if they do."""
    if len(dominated := table[table["expected_dominated"]]):
        worst = dominated.sort_values("expected_top_share").iloc[-1]
        few = max(1, worst["days"] // 100)
        yield (
            f"A few days dominate the mean saving of {', '.join(dominated['policy'].unique())}: {few:,} of "
            f"{worst['days']:,} days {'carries' if few == 1 else 'carry'} up to {worst['expected_top_share']:.0%} of "
            "it. Compare the median, or run more days."
        )


def _unhelpful_control_variate(table: pd.DataFrame) -> Iterator[str]:
    plain, expected = (table[f"{of}saving_high"] - table[f"{of}saving_low"] for of in ("", "expected_"))
    if len(wider := table[(expected > 2 * plain) & (table["days"] >= 30)]):
        yield (
            f"For {', '.join(wider['policy'].unique())} the plain mean is the sharper estimate. Both are valid. "
            'A plug-in that ignores the hour’s price should declare knows = "past".'
        )
