"""The paper's market design, in which charging moves no wholesale price. Prices are simulated, or given in files."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...market.flexibility.one_way.pool import ROOM, chain_of_cars
from ...market.forecasts.outlook import MarketDay
from ...market.wholesale.exchange import ExogenousPrices
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.draws.spikes import real_time_prices
from ...scenarios.settings.schema import Scenario
from ..assembly.files import Files
from ..assembly.nodes import NodeInputs
from ..assembly.solar import with_solar
from .auction import Auction, open_auction
from .base import DesignInputs, DryRun, MarketDesign
from .network_tables import by_hour, day_ahead_tables
from .node_markets import Backtest, NodeMarket, ReplayedDay, SimulatedMarket, StandaloneSite

if TYPE_CHECKING:
    from ..assembly.world import Day

_BACKTEST_SEES = {
    "current": (
        'With operator.sees = "current", this backtest shows policies each {0}’s mean real-time price as the {0} '
        'begins, which nobody knows then. "previous" is the fair test.'
    ),
    "previous": (
        'With operator.sees = "previous", this backtest shows policies only an estimate of each {0}’s real-time '
        "price, from the {0}s that have passed. Bids are cleared at the published price all the same."
    ),
}


class PaperDesign(MarketDesign[ExogenousPrices]):
    """Each node has a source of prices of its own. Those whose prices are simulated share the two-stage auction."""

    def __init__(self, inputs: DesignInputs, files: Files) -> None:
        super().__init__(inputs, files)
        self.auction: Auction | None = None
        self.markets: dict[str, NodeMarket] = {}
        prices = real_time_prices(inputs.scenario.prices)
        for node in inputs.nodes:
            if node.alone:
                self.markets[node.name] = StandaloneSite(inputs, node, files)
            elif node.settings.market:
                self.markets[node.name] = ReplayedDay(inputs, node, files.market(node.settings.market), prices)
            elif node.settings.day_ahead_prices:
                self.markets[node.name] = Backtest(inputs, node, files)
            else:
                self.auction = self.auction or open_auction(inputs, prices, files)
                self.markets[node.name] = SimulatedMarket(inputs, node, self.auction)
        self.clears_day_ahead = self.auction is not None

    @classmethod
    def check(cls, scenario: Scenario, case: Case) -> None:
        if case.series is not None:
            raise InputError(
                f"{case.name} comes with series of load and weather, which only the nodal market dispatches. "
                'Set market.design = "nodal".'
            )

    def clear_for(self, days: int) -> None:
        if self.auction:
            self.auction.clear_for(days)

    def node_day(self, node: NodeInputs, day: int) -> MarketDay:
        source, scenario, timeline = self.markets[node.name], self.inputs.scenario, self.inputs.timeline
        market = source.to_horizon(day).in_steps(steps := timeline.steps(day))
        if node.solar is None:
            return market
        return with_solar(market, steps, *node.solar_on(scenario, timeline, day), sold=source.trades_day_ahead)

    def open_exchange(self, day: "Day", carried: dict[str, Any], dry_run: DryRun | None) -> ExogenousPrices:
        return ExogenousPrices([node.market for node in day.nodes])

    def notes(self, first_day: "Day") -> Iterator[str]:
        if any(isinstance(market, Backtest) for market in self.markets.values()):
            step = "interval" if first_day.steps.per_hour > 1 else "hour"
            yield _BACKTEST_SEES[self.inputs.scenario.operator.sees].format(step)
        case = self.inputs.case
        if self.auction and (peak_mw := _greatest_load_mw(self.auction, first_day)) > case.offers.max_mw.sum():
            yield (
                f"With its cars the load can reach {peak_mw:,.0f} MW, and {case.name} generates at most "
                f"{case.offers.max_mw.sum():,.0f} MW. Charging moves no price in this market, so the results take no "
                'account of that; market.design = "nodal" does.'
            )

    def run_tables(self, day: "Day", exchange: ExogenousPrices) -> dict[str, pd.DataFrame]:
        if self.auction is None:
            return {}
        clearing, clock = self.auction.clearing(day.number), self.inputs.timeline.clock(day.number)
        demand = []
        for node in self.inputs.nodes:
            if node.bus is not None:
                patterns = self.auction.bids.patterns[node.bus]
                number, mw = np.arange(len(patterns.probability)) + 1, patterns.demand_mw.T[clock]
                demand.append(by_hour(day.hours, pattern=number, probability=patterns.probability, mw=mw))
                demand[-1].insert(1, "node", node.name)
        cleared = clearing.quantity_mw, clearing.price, clearing.energy_price, clearing.flow_mw
        network = day_ahead_tables(self.inputs, *(table[clock] for table in cleared))
        return {"demand": pd.concat(demand, ignore_index=True), **network}


def _greatest_load_mw(auction: Auction, day: "Day") -> float:
    """The peak of the whole grid's load if every car that is plugged in charges at once."""
    market, steps, nodes = auction.market, day.steps, [node for node in day.nodes if node.inputs.bus is not None]
    others = ~np.isin(market.case.buses, np.array([node.inputs.bus for node in nodes]))
    others_mw = market.probability @ market.demand_mw[:, :, others].sum(axis=2)
    load_mw = others_mw[nodes[0].market.outlook.clock[: steps.today]] + sum(node.market.fixed_mw for node in nodes)
    for lot in (lot for node in nodes for lot in node.lots):
        room_kwh = chain_of_cars(lot.cars, lot.inputs.cap_kw, steps)[: steps.today, ROOM]
        load_mw += steps.rate(room_kwh) * lot.inputs.copies / 1000
    return float(load_mw.max())
