"""Estimate an hour's real-time price as it begins, from its day-ahead price and the hours that have passed."""

import numpy as np

from ...scenarios.basics.arrays import Floats

_MEMORY_HOURS = 24


class Nowcast:
    """A least-squares fit of each hour's excess, (RT − DA)/DA, to what was known before it.

    That is the last hour's excess, the mean excess of the last day, and the move of the day-ahead price since the last
    hour. Each goes through asinh, since a spike lasts into the next hour only in part.
    """

    def __init__(self, da_price: Floats, rt_price: Floats) -> None:
        """The prices are those of earlier hours, oldest first."""
        self._floor = least_divisor(da_price)
        self._recent = da_price[-_MEMORY_HOURS:], rt_price[-_MEMORY_HOURS:]
        clues, scale = self._clues(da_price, rt_price[:-1]), self._scale(da_price[_MEMORY_HOURS:])
        excess = (rt_price - da_price)[_MEMORY_HOURS:] / scale
        self._weights = np.linalg.lstsq(clues, excess, rcond=None)[0]
        self.past = da_price[_MEMORY_HOURS:], da_price[_MEMORY_HOURS:] + scale * (clues @ self._weights)
        """The day-ahead prices of those hours but the first day's, and the estimates that the fit gives for them."""

    def estimate(self, da_price: Floats, rt_price: Floats) -> float:
        """For the hours since the fit, of which all but the last have a real-time price: the last one's."""
        da_price, rt_price = (np.append(*pair) for pair in zip(self._recent, (da_price, rt_price), strict=True))
        [clues] = self._clues(da_price[-_MEMORY_HOURS - 1 :], rt_price[-_MEMORY_HOURS:])
        return float(da_price[-1] + self._scale(da_price[-1:])[0] * (clues @ self._weights))

    def _scale(self, da_price: Floats) -> Floats:
        return np.maximum(np.abs(da_price), self._floor)

    def _clues(self, da_price: Floats, rt_price: Floats) -> Floats:
        """A row for each hour that has a day behind it. `rt_price` lacks the last hour."""
        scale = self._scale(da_price)
        excess = np.arcsinh((rt_price - da_price[:-1]) / scale[:-1])
        daily = np.convolve(excess, np.full(_MEMORY_HOURS, 1 / _MEMORY_HOURS), "valid")
        move = np.arcsinh(np.diff(da_price) / scale[1:])
        return np.column_stack([np.ones(len(daily)), excess[-len(daily) :], daily, move[-len(daily) :]])


def least_divisor(da_price: Floats) -> float:
    """A floor under the divisor of the excess, because day-ahead prices can be zero or negative."""
    return max(float(np.median(np.abs(da_price))) / 4, 1e-6)
