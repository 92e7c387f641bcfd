"""The outlook for a real day, from the days before it and from nothing later."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.timeline import CalendarDay
from .forecasters import FromHistory
from .outlook import BAND, Outlook

WARM_UP_DAYS = 28
"""The days of RT − DA behind the robust bounds."""
LOAD_DAYS = 14
"""The days of load behind the day-ahead quantity."""
BELIEF_DAYS = 90
"""The most days behind the beliefs of the `forecast` policy."""


def backtest_outlook(
    today: CalendarDay, past_da: Sequence[CalendarDay], past_rt: Sequence[CalendarDay], fixed_mw: Floats, ev_mw: Floats
) -> Outlook:
    """The outlook of a day with these day-ahead prices.

    The earlier days come oldest first. `fixed_mw` and `ev_mw` are the loads of the latest of them, day × 24.
    """
    recent = zip(past_da[-WARM_UP_DAYS:], past_rt[-WARM_UP_DAYS:], strict=True)
    low, high = np.quantile([rt.folded() - da.folded() for da, rt in recent], BAND, axis=0)[:, today.clock]
    history = (np.concatenate([day.values for day in days[-BELIEF_DAYS:]]) for days in (past_da, past_rt))
    return Outlook(
        clock=today.clock,
        da_price=np.array(today.values),
        da_mw=(fixed_mw + ev_mw).mean(axis=0)[today.clock],
        rt_low=today.values + low,
        rt_high=today.values + high,
        fixed_mw=fixed_mw.mean(axis=0)[today.clock],
        forecaster=FromHistory(*history),
    )
