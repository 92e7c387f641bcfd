"""Retail tariffs. The operator keeps its gain or loss under each."""

from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.settings.schema import Hours, Markup, Tariffs
from ..wholesale.settlement import marked_up
from .base import Decision, KnownRates, Observation, Policy
from .parameters import DefaultsTo

T = TypeVar("T")


class Flat(Policy):
    """One price all day, the mean day-ahead price; cars charge evenly."""

    name = "flat"
    knows = "past"
    prompt = True
    flat_markup: Annotated[Markup | None, DefaultsTo("tariffs.flat_markup")] = None
    """Mark-up of its flat price over the day's mean day-ahead price. Drivers who stay out pay the scenario's."""
    _flat_price: float | None = None

    def flat_price(self, hour: Observation) -> float:
        """The day's flat price."""
        if self._flat_price is None:
            self._flat_price = self._flat_rate(hour.outlook.mean_da_price, hour.rules.tariffs)
        return self._flat_price

    def decide(self, hour: Observation) -> Decision:
        return Decision(self.flat_price(hour), hour.offer.evenly(), neutral=False)

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return self._flat_rate(rates.mean_da_price, rates.tariffs)

    def _flat_rate(self, mean_da_price: float, tariffs: Tariffs) -> float:
        return marked_up(mean_da_price, _own_or(self.flat_markup, tariffs.flat_markup))


class TimeOfUse(Flat):
    """The flat price, marked up in the peak hours."""

    name = "tou"
    knows = "past"
    peak_markup: Annotated[Markup | None, DefaultsTo("tariffs.peak_markup")] = None
    """Mark-up over the flat price in the peak hours."""
    peak_hours: Annotated[Hours | None, DefaultsTo("tariffs.peak_hours")] = None
    """The peak hours; hour h ends at h o'clock."""

    def decide(self, hour: Observation) -> Decision:
        prices = self._prices(self.flat_price(hour), hour.rules.tariffs, hour.clock)
        return Decision(float(prices[0]), neutral=False, later_prices=prices)

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return self._prices(self._flat_rate(rates.mean_da_price, rates.tariffs), rates.tariffs, rates.clock)

    def _prices(self, flat: float, tariffs: Tariffs, clock: Ints) -> Floats:
        peak = marked_up(flat, _own_or(self.peak_markup, tariffs.peak_markup))
        hours = _own_or(self.peak_hours, tariffs.peak_hours)
        return np.array([peak if start + 1 in hours else flat for start in clock.tolist()])


class CriticalPeak(Flat):
    """The flat price, marked up while the real-time price is high. Nobody knows of such an hour before it begins."""

    name = "cpp"
    critical_markup: Annotated[Markup | None, DefaultsTo("tariffs.critical_markup")] = None
    """Mark-up over the flat price in a critical hour."""
    critical_threshold: Annotated[Markup | None, DefaultsTo("tariffs.critical_threshold")] = None
    """An hour is critical when the real-time price exceeds the flat price by more than this share."""

    def decide(self, hour: Observation) -> Decision:
        tariffs, flat = hour.rules.tariffs, self.flat_price(hour)
        prices = np.full(hour.offer.steps, flat)
        if hour.rt_price > marked_up(flat, _own_or(self.critical_threshold, tariffs.critical_threshold)):
            prices[: hour.held] = marked_up(flat, _own_or(self.critical_markup, tariffs.critical_markup))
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


def _own_or(own: T | None, of_scenario: T) -> T:
    return of_scenario if own is None else own
