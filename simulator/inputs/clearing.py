"""Set the day-ahead market up for a scenario, and clear it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np

from ...market.beliefs.patterns import combine, reduce_days
from ...market.grid.day_ahead import Clearing, DayAheadMarket
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.draws.spikes import RealTimePrices
from ...scenarios.draws.streams import EVERY_DAY, stream
from ...scenarios.settings.schema import Scenario
from .files import Files
from .nodes import Site, case_history

_MAX_PRICE_DRAWS = 50_000_000


@dataclass
class Auction:
    """The day-ahead market with its draws: cleared once for all days, or anew on each."""

    market: DayAheadMarket
    prices: RealTimePrices
    seed: int
    price_draws: int
    daily: bool
    _cleared: dict[int, Clearing] = field(default_factory=dict)

    def clearing(self, day: int) -> Clearing:
        """The result that holds for a day."""
        day = day if self.daily else EVERY_DAY
        if day not in self._cleared:
            around = np.broadcast_to(self.market.clearing_price, (self.price_draws, *self.market.clearing_price.shape))
            own, shared = stream(self.seed, day, "scenario prices"), stream(self.seed, day, "scenario spikes")
            # Only yesterday's is kept: consecutive days ask for each clearing twice.
            self._cleared = {earlier: kept for earlier, kept in self._cleared.items() if earlier == day - 1}
            self._cleared[day] = self.market.clear(self.prices.draw(around, own, shared))
        return self._cleared[day]


def open_auction(
    scenario: Scenario, case: Case, sites: Sequence[Site], prices: RealTimePrices, files: Files
) -> Auction:
    """The market for these nodes and the case's other loads. Nothing is solved again that the cache holds."""
    settings = scenario.day_ahead
    if settings.price_draws * settings.scenarios * 24 * len(case.buses) > _MAX_PRICE_DRAWS:
        raise InputError(
            f"day_ahead.price_draws × day_ahead.scenarios × 24 hours × {len(case.buses)} buses exceeds "
            f"{_MAX_PRICE_DRAWS:,} prices. Lower one of the two keys."
        )
    patterns = {site.bus: site.patterns for site in sites if site.bus is not None}
    for bus in case.buses[case.load_mw > 0].tolist():
        if bus not in patterns:
            patterns[bus] = reduce_days(case_history(scenario, case, bus), settings.patterns)
    choice, probability = combine(
        [*patterns.values()], settings.scenarios, stream(scenario.seed, EVERY_DAY, "scenarios")
    )
    demand_mw = np.tile(case.load_mw * scenario.network.load_scale, (len(probability), 24, 1))
    for column, chosen, node in zip(case.index(np.array([*patterns])), choice.T, patterns.values(), strict=True):
        demand_mw[:, :, column] = node.demand_mw[chosen]

    key = ("market", scenario.network.case, sha256(demand_mw.tobytes() + probability.tobytes()).digest())
    market = files.once(key, lambda: DayAheadMarket(case, demand_mw, probability))
    draws = (scenario.seed, settings.price_draws, settings.clear_daily)
    return files.once((*key, scenario.prices, *draws), lambda: Auction(market, prices, *draws))
