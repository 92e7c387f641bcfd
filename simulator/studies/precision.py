"""When a study that runs until a precision is reached may stop."""

from ...results import Results
from ...results.statistics import FEW_DAYS


def next_check(day: int) -> int:
    """The first day from this one on after which precision is checked: 300, and then a quarter more each time.

    The days are fixed so that a study stops at the same one whatever its workers, and whether or not it was resumed.
    They are few because every look is another chance to stop on an interval that is narrow by luck.
    """
    check = FEW_DAYS
    while check < day:
        check += check // 4
    return check


def precision_of(results: Results) -> float | None:
    """Half the width of the widest interval of a saving, in percentage points; None while there is no interval."""
    savings = results.savings()
    widths = (savings["percent_high"] - savings["percent_low"]).dropna()
    return float(widths.max()) / 2 if len(widths) else None
