"""The outlook for a real day, from the days before it and from nothing later."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.steps import resampled
from ...scenarios.basics.timeline import CalendarDay
from .forecasters import HistoryForecaster
from .outlook import BAND, Outlook

WARM_UP_DAYS = 28
"""The days of RT − DA behind the robust bounds."""
LOAD_DAYS = 14
"""The days of load behind the day-ahead quantity."""
PRICE_DAYS = 90
"""The most days behind the price forecast of the `forecast` policy."""


def backtest_outlook(
    today: CalendarDay,
    past_da: Sequence[CalendarDay],
    past_rt: Sequence[CalendarDay],
    fixed_mw: Floats,
    ev_mw: Floats,
    per_hour: int = 1,
) -> Outlook:
    """The hourly outlook of a day with these day-ahead prices, whose steps are `per_hour` an hour.

    The earlier days come oldest first. `fixed_mw` and `ev_mw` are the loads of the latest of them, day × 24.
    """
    recent = zip(past_da[-WARM_UP_DAYS:], past_rt[-WARM_UP_DAYS:], strict=True)
    spreads = [rt.folded(per_hour).reshape(24, -1).T - da.folded() for da, rt in recent]
    low, high = np.quantile(np.concatenate(spreads), BAND, axis=0)[:, today.clock]
    rt_price = np.concatenate([day.finest(per_hour) for day in past_rt[-PRICE_DAYS:]])
    da_price = np.concatenate([day.values for day in past_da[-PRICE_DAYS:]])
    return Outlook(
        clock=today.clock,
        da_price=np.array(today.values),
        da_mw=(fixed_mw + ev_mw).mean(axis=0)[today.clock],
        rt_low=today.values + low,
        rt_high=today.values + high,
        fixed_mw=fixed_mw.mean(axis=0)[today.clock],
        forecaster=HistoryForecaster(resampled(da_price, len(rt_price)), rt_price),
    )
