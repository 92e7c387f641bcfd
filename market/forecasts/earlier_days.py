"""A belief about real-time prices that is learnt from the simulated days so far, as in a backtest."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...scenarios.basics.steps import resampled
from .forecasters import HistoryForecaster
from .outlook import BAND, MarketDay, Outlook

PRICE_DAYS = 28
"""The most days behind it."""
_FEWEST_DAYS = 2


def with_learnt_prices(markets: Sequence[MarketDay], earlier: Sequence[Any]) -> Iterator[MarketDay]:
    """Each node's day, with the band and the forecast that its earlier prices support. All hours share one band.

    Each of the `earlier` days is a pair: its day-ahead prices, hour × node, and its real-time prices, step × node.
    """
    if len(earlier) < _FEWEST_DAYS:
        yield from markets
        return
    da_price, rt_price = (np.concatenate(prices) for prices in zip(*earlier, strict=True))
    da_price = resampled(da_price, len(rt_price))
    bands, typical = np.quantile(rt_price - da_price, BAND, axis=0).T, np.abs(da_price).mean(axis=0)
    for node, market in enumerate(markets):
        # Spikes owe little to the day-ahead price, which can be 0 for days, so they are not scaled down with it.
        forecaster = HistoryForecaster(da_price[:, node], rt_price[:, node], least_scale=max(typical[node], 1.0))
        outlook, cleared = (
            one and _believing(one, forecaster, *bands[node]) for one in (market.outlook, market.cleared)
        )
        assert outlook
        yield replace(market, outlook=outlook, cleared=cleared)


def _believing(outlook: Outlook, forecaster: HistoryForecaster, low: float, high: float) -> Outlook:
    return replace(outlook, rt_low=outlook.da_price + low, rt_high=outlook.da_price + high, forecaster=forecaster)
