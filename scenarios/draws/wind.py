"""Wind for farms that have no time series: a day-ahead forecast, and an error that lasts for hours.

A farm gives the share Φ(μ + z) of its capacity, where z is standard normal and μ sets the capacity factor. z mixes two
AR(1) processes, one that is forecast and one that is not. All farms share both. The forecast is the mean output given
the first, so it is unbiased.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from ..basics.arrays import Floats
from ..basics.plants import Renewable
from ..basics.steps import resampled
from .streams import stream

_PER_DAY = 288
WEATHER_HOURS, ERROR_HOURS = 24.0, 6.0
"""The time in which the autocorrelation of each process falls to 1/e."""


class Wind:
    """The wind of a run of days, which count from 0, and of the day after it. Arrays are time × farm, in MW."""

    def __init__(self, farms: Sequence[Renewable], seed: int, first_day: int, days: int) -> None:
        self._max_mw = np.array([farm.max_mw for farm in farms], float)
        factor, self._error = np.array([farm.wind for farm in farms], float).reshape(-1, 2).T
        self._level = np.sqrt(2) * ndtri(factor)
        self._weather, self._surprise = (
            _autoregressive(stream(seed, first_day, "wind", name), days + 1, hours)
            for name, hours in (("weather", WEATHER_HOURS), ("error", ERROR_HOURS))
        )

    def forecast(self, day: int) -> Floats:
        """By hour."""
        return resampled(self._max_mw * ndtr(self._expected(day) / np.sqrt(1 + self._error**2)), 24)

    def actual(self, day: int, steps: int) -> Floats:
        """By step. All step lengths have the same wind."""
        return resampled(self._max_mw * ndtr(self._expected(day) + self._error * self._surprise[day, :, None]), steps)

    def _expected(self, day: int) -> Floats:
        return np.asarray(self._level + np.sqrt(1 - self._error**2) * self._weather[day, :, None])


def _autoregressive(rng: np.random.Generator, days: int, memory_hours: float) -> Floats:
    """A stationary AR(1) process with variance 1, day × five minutes."""
    kept = float(np.exp(-24 / _PER_DAY / memory_hours))
    values, renewed = rng.standard_normal(days * _PER_DAY).tolist(), (1 - kept**2) ** 0.5
    for now in range(1, len(values)):
        values[now] = kept * values[now - 1] + renewed * values[now]
    return np.reshape(values, (days, _PER_DAY))
