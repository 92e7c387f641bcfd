"""A scenario with its files read, its checks passed and its market cleared: all that its days are drawn from."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

from ...market.billing.account import BillingCalendar
from ...market.forecasts.outlook import MarketDay
from ...market.policies import Policy, policy_name
from ...market.site.connection import Connection
from ...market.wholesale.nodal_real_time import SystemDay
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.limits import PowerLimit
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.timeline import LAST_DAY, Timeline
from ...scenarios.draws.lots import LotDay, LotInputs
from ...scenarios.settings.schema import Scenario
from ..designs import design_of
from ..designs.base import DesignInputs, MarketDesign
from .dates import find_timeline
from .files import Files
from .fleets import find_lots
from .limits import missing_dates
from .nodes import NodeInputs, find_nodes
from .tariffs import billing_calendar, check_tariff
from .unused_keys import unused_keys


@dataclass(frozen=True)
class NodeDay:
    """One day's draws at one node."""

    inputs: NodeInputs
    market: MarketDay
    lots: list[LotDay]
    billing: BillingCalendar | None = None
    connection: Connection | None = None


@dataclass(frozen=True)
class Day:
    """One day's draws, which are the same for every policy."""

    world: "World"
    number: int
    date: date | None
    steps: Steps
    nodes: list[NodeDay]
    system: SystemDay | None = None
    """The whole grid's day, in a design that dispatches it."""

    @property
    def hours(self) -> int:
        """23, 24 or 25."""
        return self.steps.day_hours


@dataclass(frozen=True)
class World:
    """A prepared scenario, which draws days. It needs no file, so it can be sent to a worker. See `prepare`."""

    scenario: Scenario
    case: Case
    nodes: list[NodeInputs]
    lots: dict[str, list[LotInputs]]
    design: MarketDesign[Any]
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
        return self.timeline.consecutive or self.timeline.days is not None or self.design.links_days

    @property
    def billed(self) -> tuple[str, ...]:
        """The nodes that have a tariff."""
        return tuple(node.name for node in self.nodes if node.tariff)

    @property
    def sites_only(self) -> bool:
        """Whether no node is in a wholesale market."""
        return all(node.alone for node in self.nodes)

    @property
    def chained(self) -> bool:
        """Whether a day starts from the cars, the meters or the market that the day before left."""
        return self.timeline.consecutive or bool(self.billed) or self.design.links_days

    def independent_from(self, day: int) -> int:
        """The latest day, up to this one, that does not start from what the day before it left."""
        if not self.chained:
            return day
        return 1 if self.timeline.consecutive or self.billed else self.design.run_start(day)

    def clear_for(self, days: int) -> None:
        """Make the day-ahead clearings that so many days share."""
        self.design.clear_for(days)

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
        return "hours", "days", *["steps"] * (self.timeline.steps_per_hour > 1), *self.design.tables

    def day(self, number: int) -> Day:
        """Draw a day. What comes out depends on the scenario and the number alone."""
        if not self.timeline.has(number):
            raise InputError(f"There is no day {number}. Days run from 1 to {self.days_available or LAST_DAY:,}.")
        steps = self.timeline.steps(number)
        nodes = [
            NodeDay(
                inputs=node,
                market=self.design.node_day(node, number),
                lots=[self._lot(node, lot, number) for lot in self.lots[node.name]],
                billing=billing_calendar(node, self.timeline, number),
                connection=node.connection(partial(PowerLimit.by_step, timeline=self.timeline, day=number)),
            )
            for node in self.nodes
        ]
        system = self.design.system_day(number)
        return Day(world=self, number=number, date=self.timeline.date(number), steps=steps, nodes=nodes, system=system)

    def expected_cars(self, lot: LotInputs, day: int) -> Cars:
        """The forecast, as a day begins, of the cars that will come to a lot within its horizon."""
        seed, timeline = self.scenario.seed, self.timeline
        today = lot.forecast(seed, timeline, day)
        if not (timeline.consecutive and timeline.has(day + 1)):
            return today
        return Cars.joined([today, lot.forecast(seed, timeline, day + 1, lead=1).later(len(timeline.clock(day)))])

    def _lot(self, node: NodeInputs, lot: LotInputs, day: int) -> LotDay:
        seed, timeline, midnight = self.scenario.seed, self.timeline, len(self.timeline.clock(day))
        cars = lot.arrivals(seed, timeline, day)
        if timeline.consecutive and timeline.has(day + 1):
            cars = Cars.joined([cars, lot.arrivals(seed, timeline, day + 1).later(midnight)])
        expected = None if node.fleet.foresight == "full" else self.expected_cars(lot, day)
        return LotDay(lot, cars, expected, lot.limits(partial(PowerLimit.by_step, timeline=timeline, day=day)))


def prepare(
    scenario: Scenario, cache: dict[Any, Any] | None = None, design: type[MarketDesign[Any]] | None = None
) -> World:
    """Read a scenario's files, refuse what is wrong with them, and clear its day-ahead market.

    Scenarios that are prepared with one `cache` share the files and the clearing, as far as their keys allow.
    A `design` takes the place of the one that `market.design` names.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r} is not a scenario. Load it with load_scenario() first.")
    files = Files({} if cache is None else cache, 60 // scenario.calendar.step_minutes)
    case = files.case(scenario.network.case, scenario.network.units, commitment=scenario.market.commitment != "none")
    case, design = case.with_carbon_price(scenario.market.carbon_price), design or design_of(scenario.market)
    design.check(scenario, case)
    nodes = find_nodes(scenario, case, files)
    lots = find_lots(scenario, nodes, files)
    timeline = find_timeline(scenario, case, nodes, (lot for own in lots.values() for lot in own), files)
    market = design(DesignInputs(scenario, case, nodes, lots, timeline), files)
    for node in nodes:
        of_solar = node.solar.remarks(timeline, node.dated(timeline)) if node.solar else ()
        limited: list[NodeInputs | LotInputs] = [node, *lots[node.name]]
        of_limits = [
            remark
            for one in limited
            for given, limit in ((one.settings.limit_kw, one.limit), (one.settings.export_limit_kw, one.export_limit))
            for remark in missing_dates(given, limit, timeline)
        ]
        for remark in (*check_tariff(node, timeline, files), *of_solar, *of_limits):
            files.note(remark)
    world = World(scenario, case, nodes, lots, market, timeline, (), files.hashes, files.currency)
    first = world.day(1)  # clears the market, and shows any fault in a plug-in before the first hour runs
    unused = unused_keys(scenario, nodes, case, bool(timeline.dates))
    return replace(world, notes=(*files.notes, *market.notes(first), *unused))
