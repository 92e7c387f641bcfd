"""When a study that runs until a precision is reached may stop."""

import math

from ...results import Results
from ...results.caveats import FEW_DAYS, FEW_SHARP_DAYS, without_luck
from ...results.statistics import leading


def next_check(day: int) -> int:
    """The first day from this one on after which precision is checked: 100, 200, 300, then a quarter more each time.

    The days are fixed so that a study stops at the same one whatever its workers, and whether or not it was resumed.
    They are few because every look is another chance to stop on an interval that is narrow by luck.
    """
    check = FEW_SHARP_DAYS
    while check < day:
        check += FEW_SHARP_DAYS if check < FEW_DAYS else check // 4
    return check


def precision_of(results: Results) -> float | None:
    """Half the width of the widest interval of an expected saving, in percentage points; None while there is none."""
    savings = results.savings(measure=leading(results).name)
    widest = float((savings["expected_percent_high"] - savings["expected_percent_low"]).astype(float).max())
    return widest / 2 if math.isfinite(widest) else None


def precise_enough(results: Results, target: float) -> bool:
    """Whether every saving is known to ± `target` points, from enough days for its interval to be trusted."""
    if results.manifest["days_done"] < FEW_DAYS:
        savings = results.savings(measure=leading(results).name)
        sharp, exact = without_luck(savings), savings["saving_low"] == savings["saving_high"]
        if not (sharp.any() and (sharp | exact).all()):
            return False
    reached = precision_of(results)
    return reached is not None and reached <= target
