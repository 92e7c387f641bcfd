"""Retail tariffs. The operator keeps its gain or loss under each."""

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.settings.schema import Tariffs
from ..wholesale.settlement import marked_up
from .base import Decision, KnownRates, Observation, Policy


class Flat(Policy):
    """One price all day, the mean day-ahead price; cars charge evenly."""

    name = "flat"
    knows = "past"
    prompt = True
    _flat_price: float | None = None

    def flat_price(self, hour: Observation) -> float:
        """The day's flat price."""
        if self._flat_price is None:
            self._flat_price = marked_up(hour.outlook.mean_da_price, hour.rules.tariffs.flat_markup)
        return self._flat_price

    def decide(self, hour: Observation) -> Decision:
        return Decision(self.flat_price(hour), hour.offer.evenly(), neutral=False)

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return marked_up(rates.mean_da_price, rates.tariffs.flat_markup)


class TimeOfUse(Flat):
    """The flat price, marked up in the peak hours."""

    name = "tou"
    knows = "past"

    def decide(self, hour: Observation) -> Decision:
        prices = self._prices(self.flat_price(hour), hour.rules.tariffs, hour.clock)
        return Decision(float(prices[0]), neutral=False, later_prices=prices)

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return self._prices(marked_up(rates.mean_da_price, rates.tariffs.flat_markup), rates.tariffs, rates.clock)

    @staticmethod
    def _prices(flat: float, tariffs: Tariffs, clock: Ints) -> Floats:
        peak = marked_up(flat, tariffs.peak_markup)
        return np.array([peak if start + 1 in tariffs.peak_hours else flat for start in clock.tolist()])


class CriticalPeak(Flat):
    """The flat price, marked up while the real-time price is high. Nobody knows of such an hour before it begins."""

    name = "cpp"

    def decide(self, hour: Observation) -> Decision:
        tariffs, flat = hour.rules.tariffs, self.flat_price(hour)
        prices = np.full(hour.offer.steps, flat)
        if hour.rt_price > marked_up(flat, tariffs.critical_threshold):
            prices[: hour.held] = marked_up(flat, tariffs.critical_markup)
        return Decision(float(prices[0]), neutral=False, later_prices=prices)


class DayAhead(Policy):
    """The day-ahead price, passed on."""

    name = "day-ahead"
    knows = "past"

    def decide(self, hour: Observation) -> Decision:
        return Decision(hour.da_price.item(0), neutral=False)


class RealTime(Policy):
    """The real-time price, passed on for as long as it holds."""

    name = "real-time"

    def decide(self, hour: Observation) -> Decision:
        if hour.held == 1:
            return Decision(hour.rt_price, neutral=False)
        prices = hour.da_price
        prices[: hour.held] = hour.rt_price
        return Decision(hour.rt_price, neutral=False, later_prices=prices)
