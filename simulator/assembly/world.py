"""A scenario with its files read, its checks passed and its market cleared: all that days are made from."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from ...market.billing.account import BillingCalendar
from ...market.forecasts.outlook import MarketDay
from ...market.grid.economic_dispatch import EconomicDispatch
from ...market.policies import Policy, policy_name
from ...market.wholesale.nodal_real_time import SystemDay
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.timeline import LAST_DAY, Timeline
from ...scenarios.draws.lots import LotDay, LotInputs
from ...scenarios.draws.spikes import real_time_prices
from ...scenarios.settings.schema import Scenario
from ..designs.auction import Auction, open_auction
from ..designs.bus_loads import find_loads
from ..designs.nodal import AtNode, NodalMarket
from ..designs.node_markets import Backtest, NodeMarket, ReplayedDay, SimulatedMarket
from ..designs.paper import BACKTEST_SEES, overload
from .dates import find_timeline
from .files import Files
from .fleets import find_lots
from .nodes import NodeInputs, find_nodes
from .solar import with_solar
from .tariffs import STANDS_ALONE, Standalone, billing, check_exports, remarks_on
from .unused_keys import unused_keys


@dataclass(frozen=True)
class NodeDay:
    """One day's draws at one node."""

    site: NodeInputs
    market: MarketDay
    lots: list[LotDay]
    billing: BillingCalendar | None = None


@dataclass(frozen=True)
class Day:
    """One day's draws, which are the same for every policy."""

    world: "World"
    number: int
    date: date | None
    steps: Steps
    nodes: list[NodeDay]
    system: SystemDay | None = None
    """The whole grid's day, in the nodal design."""

    @property
    def hours(self) -> int:
        """23, 24 or 25."""
        return self.steps.day_hours


@dataclass(frozen=True)
class World:
    """Needs no file, so it can be sent to a worker. Make one with `prepare`."""

    scenario: Scenario
    nodes: list[NodeInputs]
    lots: dict[str, list[LotInputs]]
    markets: dict[str, NodeMarket]
    auction: Auction | None
    """The paper's day-ahead market, unless every node replays its prices."""
    nodal: NodalMarket | None
    timeline: Timeline
    notes: tuple[str, ...]
    input_hashes: dict[str, str]
    currency: str | None

    @property
    def days_available(self) -> int | None:
        """How many days there are, if they replay real ones."""
        return self.timeline.days

    @property
    def dependent_days(self) -> bool:
        """Whether one day's results say something about the next day's."""
        return self.timeline.consecutive or self.timeline.days is not None

    @property
    def billed(self) -> bool:
        """Whether any node has a tariff."""
        return any(site.tariff for site in self.nodes)

    @property
    def chained(self) -> bool:
        """Whether a day starts from the cars or the meters that the day before left."""
        return self.timeline.consecutive or self.billed

    def clear_for(self, days: int) -> None:
        """Make the day-ahead clearings that so many days share."""
        if market := self.auction or self.nodal:
            market.clear_for(days)

    def check_policy(self, policy: type[Policy]) -> None:
        """Refuse a policy that cannot work here."""
        if policy.bills and not self.billed:
            raise InputError(
                f"The policy {policy_name(policy)} minimises a bill, and no node has a tariff. "
                "Give one in nodes.NAME.tariff, or try the scenario depot."
            )

    @property
    def tables(self) -> tuple[str, ...]:
        """The tables that its days give in a study."""
        always = "hours", "days", *["steps"] * (self.timeline.steps_per_hour > 1)
        if self.nodal is None:
            return always
        return *always, "system", *["generation"] * bool(self.nodal.supply.case.offers.fuel)

    def day(self, number: int) -> Day:
        """Draw a day. What comes out depends on the scenario and the number alone."""
        if not self.timeline.has(number):
            raise InputError(f"There is no day {number}. Days run from 1 to {self.days_available or LAST_DAY:,}.")
        steps = self.timeline.steps(number)
        nodes = [
            NodeDay(
                site=site,
                market=self._sunlit(site, number, self._market(site, number).in_steps(steps), steps),
                lots=[self._lot(site, lot, number) for lot in self.lots[site.name]],
                billing=billing(site, self.timeline, number) if site.tariff else None,
            )
            for site in self.nodes
        ]
        system = self.nodal.system(number) if self.nodal else None
        return Day(world=self, number=number, date=self.timeline.date(number), steps=steps, nodes=nodes, system=system)

    def _sunlit(self, site: NodeInputs, day: int, market: MarketDay, steps: Steps) -> MarketDay:
        if site.solar is None:
            return market
        expected_mw, actual_mw = site.solar_on(self.scenario, self.timeline, day)
        if self.nodal:  # its loads are net of it already
            return replace(market, solar_mw=actual_mw)
        return with_solar(market, steps, expected_mw, actual_mw, sold=not site.alone)

    def _market(self, site: NodeInputs, day: int) -> MarketDay:
        source, clock, next_clock = self.markets[site.name], self.timeline.clock(day), self.timeline.clock(day + 1)
        today = source.day(day, clock)
        if not self.timeline.consecutive or site.alone:  # a tariff's rates are known to the end of any horizon
            return today
        estimated = today.outlook.extended(next_clock)
        if not self.timeline.has(day + 1):
            later_price = estimated.da_price[len(clock) :].repeat(len(today.rt_price) // len(clock))
            return replace(today, outlook=estimated, rt_price=np.append(today.rt_price, later_price))
        tomorrow = source.day(day + 1, next_clock)
        return replace(
            today,
            outlook=estimated,
            rt_price=np.append(today.rt_price, tomorrow.rt_price),
            cleared=today.outlook.extended(next_clock, tomorrow.outlook.da_price),
            cleared_from=int(np.searchsorted(clock, self.scenario.calendar.clearing_time)),
        )

    def _lot(self, site: NodeInputs, lot: LotInputs, day: int) -> LotDay:
        seed, timeline, midnight = self.scenario.seed, self.timeline, len(self.timeline.clock(day))
        cars = lot.arrivals(seed, timeline, day)
        expected = lot.forecast(seed, timeline, day) if site.fleet.foresight == "parked" else None
        if timeline.consecutive and timeline.has(day + 1):
            cars = Cars.joined([cars, lot.arrivals(seed, timeline, day + 1).later(midnight)])
            if expected is not None:
                expected = Cars.joined([expected, lot.forecast(seed, timeline, day + 1, lead=1).later(midnight)])
        return LotDay(lot, cars, expected)


def prepare(scenario: Scenario, cache: dict[Any, Any] | None = None) -> World:
    """Read a scenario's files, refuse what is wrong with them, and clear its day-ahead market.

    Scenarios that are prepared with one `cache` share the files and the clearing, as far as their keys allow.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r} is not a scenario. Load it with load_scenario() first.")
    files = Files({} if cache is None else cache, 60 // scenario.calendar.step_minutes)
    case, prices = files.case(scenario.network.case), real_time_prices(scenario.prices)
    sites = find_nodes(scenario, case, files)
    lots = find_lots(scenario, sites, files)
    timeline = find_timeline(scenario, case, sites, (lot for node in lots.values() for lot in node), files)

    markets: dict[str, NodeMarket] = {}
    auction = nodal = None
    if scenario.market.design == "nodal":
        supply = EconomicDispatch(case, scenario.prices.floor, scenario.prices.cap)
        loads = find_loads(scenario, case, sites, timeline)
        nodal = NodalMarket(scenario, supply, loads, sites, lots, timeline, prices)
    for place, site in enumerate(sites):
        node = site.settings
        if nodal:
            markets[site.name] = AtNode(nodal, place)
        elif site.alone:
            markets[site.name] = Standalone(site, timeline, files.days(node.load, "load") if node.load else {})
            files.note(STANDS_ALONE.format(site.name))
        elif node.market:
            markets[site.name] = ReplayedDay(files.market(node.market), prices)
        elif node.day_ahead_prices and node.real_time_prices:
            da, rt = (
                files.days(node.day_ahead_prices, "prices", hourly=True),
                files.days(node.real_time_prices, "prices"),
            )
            da_days, rt_days = [da[day] for day in timeline.dates], [rt[day] for day in timeline.dates]
            load = files.days(node.load, "load") if node.load else {}
            markets[site.name] = Backtest(site, lots[site.name], scenario.seed, timeline, da_days, rt_days, load)
            if site.history_mw.any() and (
                lacking := sum(day not in load for day in timeline.dates[timeline.warm_up :])
            ):
                files.note(f"Node {site.name} has no load for {lacking} of the backtest's days, and uses its mean day.")
        else:
            auction = auction or open_auction(scenario, case, sites, prices, files)
            markets[site.name] = SimulatedMarket(site, auction, scenario)
    for site in sites:
        check_exports(site)
        sunny = site.solar.remarks(timeline, site.dated(timeline)) if site.solar else ()
        for remark in (*remarks_on(site, timeline, files), *sunny):
            files.note(remark)
    if any(isinstance(market, Backtest) for market in markets.values()):
        files.note(BACKTEST_SEES[scenario.operator.sees].format("interval" if files.per_hour > 1 else "hour"))
    world = World(
        scenario=scenario,
        nodes=sites,
        lots=lots,
        markets=markets,
        auction=auction,
        nodal=nodal,
        timeline=timeline,
        notes=(*files.notes, *unused_keys(scenario, sites, case.series is not None, bool(timeline.dates))),
        input_hashes=files.hashes,
        currency=files.currency,
    )
    first = world.day(1)  # clears the market, and shows any fault in a plug-in before the first hour runs
    if auction is None:
        return world
    at_buses = {node.site.bus: (node.market, node.lots) for node in first.nodes if node.site.bus is not None}
    return replace(world, notes=(*world.notes, *overload(auction.market, at_buses, first.steps)))
