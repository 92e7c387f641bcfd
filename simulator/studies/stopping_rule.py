"""The sequential stopping rule of `--until-precision`: stop once every confidence interval is narrow enough."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from ...results import Results
from ...results.comparison import lead_savings
from ...results.sections.cautions.sampling import FEW_DAYS, FEW_DAYS_WITH_CONTROL_VARIATE, uses_control_variate


def next_checkpoint(day: int) -> int:
    """The first day from this one on after which precision is checked: 100, 200, 300, then 25 % more each time.

    Checkpoints are fixed, so that a study stops on the same day with any number of workers and after any resume.
    They are few, because each is another chance to stop on an interval that happens to be too narrow.
    """
    checkpoint = FEW_DAYS_WITH_CONTROL_VARIATE
    while checkpoint < day:
        checkpoint += FEW_DAYS_WITH_CONTROL_VARIATE if checkpoint < FEW_DAYS else checkpoint // 4
    return checkpoint


def may_stop(day: int, results_so_far: Callable[[], Results], target: float | None) -> bool:
    """Whether a day is a checkpoint at which every saving is known to ± `target` percentage points."""
    if target is None or day != next_checkpoint(day):
        return False
    results = results_so_far()
    table = lead_savings(results)
    if results.manifest["days_done"] < FEW_DAYS:  # so few days suffice only with the control variate
        controlled, exact = uses_control_variate(table), table["saving_low"] == table["saving_high"]
        if not (controlled.any() and (controlled | exact).all()):
            return False
    reached = _largest_half_width(table)
    return reached is not None and reached <= target


def precision_entries(results: Results, target: float) -> dict[str, Any]:
    """The manifest's `precision` and `notes`, which say whether the target was reached."""
    reached = _largest_half_width(lead_savings(results))
    days = results.manifest["days_done"]
    if reached is None:
        note = f"No saving has an interval, so the precision of ±{target:g} points was not reached."
    elif reached <= target:
        note = f"After {days:,} days every saving is known to ±{reached:.2g} points; ±{target:g} was asked for."
    else:
        note = f"The precision of ±{target:g} points was not reached: it is ±{reached:.2g}. Resume with more --days."
        if lead_savings(results)["clearings"].between(2, days / 3).any():
            note += " If that no longer helps, raise day_ahead.clearings, which are the units of the interval."
    return {"precision": {"asked": target, "reached": reached}, "notes": [*results.manifest["notes"], note]}


def _largest_half_width(table: pd.DataFrame) -> float | None:
    """Half the widest confidence interval of an expected saving, in percentage points. None if that is not finite."""
    widest = float((table["expected_percent_high"] - table["expected_percent_low"]).astype(float).max())
    return widest / 2 if math.isfinite(widest) else None
