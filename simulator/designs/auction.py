"""The paper's day-ahead auction: its demand scenarios, its draws of real-time prices, and its clearings."""

from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256

import numpy as np

from ...market.forecasts.scenario_reduction import DemandPatterns, combine, reduce_days
from ...market.wholesale.two_stage import TwoStageClearing, TwoStageMarket
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import stage
from ...scenarios.draws.spikes import RealTimePrices
from ...scenarios.draws.streams import EVERY_DAY, stream
from ...scenarios.settings.schema import DayAheadSettings
from ..assembly.files import Files
from ..assembly.nodes import case_history
from .base import DesignInputs

_MAX_PRICE_DRAWS = 50_000_000


@dataclass(frozen=True)
class DemandInputs:
    """What the demand scenarios are made of."""

    case: Case
    load_mw: Floats
    """Each bus's load where it has no patterns."""
    patterns: dict[int, DemandPatterns]
    most: int

    def scenarios(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Demand, scenario × hour × bus, and each scenario's probability. `rng` samples them if there are too many."""
        choice, probability = combine([*self.patterns.values()], self.most, rng)
        demand_mw = np.tile(self.load_mw, (len(probability), 24, 1))
        columns = self.case.index(np.array([*self.patterns]))
        for column, chosen, node in zip(columns, choice.T, self.patterns.values(), strict=True):
            demand_mw[:, :, column] = node.demand_mw[chosen]
        return demand_mw, probability


@dataclass
class Auction:
    """The day-ahead market with its draws: cleared a number of times for all days to take in turn, or anew on each."""

    market: TwoStageMarket
    """The market of the first clearing."""
    bids: DemandInputs
    prices: RealTimePrices
    seed: int
    settings: DayAheadSettings
    _cleared: dict[int, TwoStageClearing] = field(default_factory=dict)

    def clearing(self, day: int) -> TwoStageClearing:
        """The result that holds for a day."""
        number = self.settings.clearing_of(day)
        if number not in self._cleared:
            if self.settings.clear_daily:
                # Only yesterday's is kept: consecutive days ask for each clearing twice.
                self._cleared = {earlier: kept for earlier, kept in self._cleared.items() if earlier == day - 1}
                self._cleared[number] = self._clear(self.market, day)
            else:
                self._cleared[number] = self._clear(self._market(EVERY_DAY + number - 1), EVERY_DAY + number - 1)
        return self._cleared[number]

    def clear_for(self, days: int) -> None:
        """Make the clearings that so many days share."""
        count = 0 if self.settings.clear_daily else min(days, self.settings.clearings)
        with stage("Day-ahead clearings", count) as advance:
            for day in range(1, count + 1):
                self.clearing(day)
                advance(1)

    def _market(self, draw: int) -> TwoStageMarket:
        """Where demand scenarios are sampled, each clearing has a sample of its own."""
        demand_mw, probability = self.bids.scenarios(stream(self.seed, draw, "scenarios"))
        if np.array_equal(demand_mw, self.market.demand_mw):
            return self.market
        return TwoStageMarket(self.bids.case, demand_mw, probability)

    def _clear(self, market: TwoStageMarket, draw: int) -> TwoStageClearing:
        around = np.broadcast_to(market.clearing_price, (self.settings.price_draws, *market.clearing_price.shape))
        own, shared = stream(self.seed, draw, "scenario prices"), stream(self.seed, draw, "scenario spikes")
        return market.clear(self.prices.draw(around, own, shared))


def open_auction(inputs: DesignInputs, prices: RealTimePrices, files: Files) -> Auction:
    """The market for the nodes and the case's other loads. Nothing is solved again that the cache holds."""
    scenario, case, settings = inputs.scenario, inputs.case, inputs.scenario.day_ahead
    if settings.price_draws * settings.scenarios * 24 * len(case.buses) > _MAX_PRICE_DRAWS:
        raise InputError(
            f"day_ahead.price_draws × day_ahead.scenarios × 24 hours × {len(case.buses)} buses exceeds "
            f"{_MAX_PRICE_DRAWS:,} prices. Lower one of the two keys."
        )
    histories = {node.bus: node.history_mw for node in inputs.nodes if node.bus is not None}
    others = [bus for bus in case.buses[case.load_mw > 0].tolist() if bus not in histories]
    histories |= {bus: case_history(scenario, case, bus) for bus in others}
    patterns = {
        bus: files.once(("patterns", mw.tobytes(), settings.patterns), partial(reduce_days, mw, settings.patterns))
        for bus, mw in histories.items()
    }
    bids = DemandInputs(case, case.load_mw * scenario.network.load_scale, patterns, settings.scenarios)
    demand_mw, probability = bids.scenarios(stream(scenario.seed, EVERY_DAY, "scenarios"))

    key = ("auction", scenario.network.case, sha256(demand_mw.tobytes() + probability.tobytes()).digest())
    market = files.once(key, lambda: TwoStageMarket(case, demand_mw, probability))
    draws = (scenario.prices, scenario.seed, settings)
    return files.once((*key, *draws), lambda: Auction(market, bids, prices, scenario.seed, settings))
