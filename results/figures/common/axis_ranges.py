"""The ranges of axes. They are fixed, so that an axis stands still while its figure moves."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...presentation import presentation_of
from ...storage.store import Results
from .traces import values


def padded_range(numbers: ArrayLike, share: float) -> list[float]:
    """An axis range that holds the finite numbers, with this share of their spread to spare on each side."""
    array = np.asarray(numbers, float)
    finite = array[np.isfinite(array)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    pad = share * (high - low) or 1
    return values([low - pad, high + pad])  # rounded as points are, so that one on the edge is not outside it


def from_zero(numbers: ArrayLike) -> list[float]:
    """An axis range that holds zero and all the numbers."""
    low, high = float(np.asarray(numbers).min(initial=0)), float(np.asarray(numbers).max(initial=0))
    return [1.06 * low, 1.06 * high or float(not low)]


def price_range(usual: ArrayLike, others: ArrayLike) -> list[float]:
    """An axis range for all prices but those so far from the usual ones that they would flatten the rest."""
    low, middle, high = np.quantile(np.asarray(usual, float), [0.1, 0.5, 0.9])
    reach = 1.5 * max(high - low, abs(middle), 10)
    prices = np.append(usual, others)
    near = prices[(prices >= low - reach) & (prices <= high + reach)]
    span = max(np.ptp(near), 1)
    return [float(near.min() - 0.1 * span), float(near.max() + 0.2 * span)]


def node_price_range(results: Results, rows: pd.DataFrame, drawn: ArrayLike) -> list[float]:
    """The price axis of a node's rows: for the `drawn` prices but their spikes, or for all of a site's energy rates."""
    if presentation_of(results).buys_wholesale:
        return price_range(rows["da_price"], drawn)
    low, high = from_zero(rows["rt_price"])
    return [low, 1.1 * high]
