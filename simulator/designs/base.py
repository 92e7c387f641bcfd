"""What a market design is given, and what it owns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ...market.flexibility.enrolment import EnrolmentTerms, PostedPrices, offered, who_accepts
from ...market.flexibility.factory import Drivers
from ...market.forecasts.outlook import MarketDay
from ...market.wholesale.exchange import Exchange
from ...market.wholesale.nodal_real_time import SystemDay
from ...market.wholesale.settlement import marked_up
from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.case import Case
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.timeline import LAST_DAY, Timeline, first_of_run
from ...scenarios.draws.lots import LotInputs
from ...scenarios.settings.schema import Scenario
from ..assembly.files import Files
from ..assembly.nodes import NodeInputs

if TYPE_CHECKING:
    from ..assembly.world import Day

E = TypeVar("E", bound=Exchange)
DryRun = Callable[["Day", Exchange], Floats]
"""Steps a policy through a day with an exchange, and gives each node's load, step × node."""


@dataclass(frozen=True)
class DesignInputs:
    """A scenario with its files read."""

    scenario: Scenario
    case: Case
    nodes: list[NodeInputs]
    lots: Mapping[str, Sequence[LotInputs]]
    """By node."""
    timeline: Timeline


class MarketDesign(ABC, Generic[E]):
    """A wholesale market: its day-ahead clearing, its real-time exchange, its state across midnight and its tables.

    One instance serves all days and policies of a scenario. It is sent to workers, so it must not keep the `files`.
    """

    tables: tuple[str, ...] = ()
    """The tables that it adds to a study."""
    clears_day_ahead = True
    """False where all day-ahead prices are given."""
    links_days = False
    """Whether a day's exchange starts from the state in which the day before ended."""
    run_days = LAST_DAY
    """After so many days it starts afresh, so that each such run of days can be simulated by itself."""

    def __init__(self, inputs: DesignInputs, files: Files) -> None:
        self.inputs = inputs

    @classmethod
    @abstractmethod
    def check(cls, scenario: Scenario, case: Case) -> None:
        """Refuse a scenario that cannot work in this design, before any node's files are read."""

    @abstractmethod
    def clear_for(self, days: int) -> None:
        """Make the clearings that so many days share, so that a fault in one shows now and no worker repeats them."""

    @abstractmethod
    def node_day(self, node: NodeInputs, day: int) -> MarketDay:
        """A node's prices and fixed load in each step, to the end of the day's horizon."""

    def system_day(self, day: int) -> SystemDay | None:
        """The whole grid's day, in a design that dispatches it."""
        return None

    def run_start(self, day: int) -> int:
        """The first day of the run in which a day lies."""
        return first_of_run(day, self.run_days)

    def as_believed(self, day: "Day", carried: dict[str, Any]) -> "Day":
        """A day with the outlooks of one policy. `carried` is what its exchange carried over from the day before."""
        return day

    @abstractmethod
    def open_exchange(self, day: "Day", carried: dict[str, Any], dry_run: DryRun | None) -> E:
        """The real-time market of one policy. A policy with no `dry_run` is expected to follow the day-ahead market."""

    def notes(self, first_day: "Day") -> Iterable[str]:
        """What a user should know about the results in this design."""
        return ()

    def step_columns(self, day: "Day", exchange: E, place: int) -> Columns:
        """The columns that it adds to `steps` and `hours`, for the node at this place in a finished day."""
        return {}

    def study_rows(self, day: "Day", exchange: E, wear_cost: Sequence[Sequence[float]]) -> dict[str, Columns]:
        """A finished day's rows of its `tables`, each with its `hour`. `wear_cost` is node × step."""
        return {}

    def run_tables(self, day: "Day", exchange: E) -> dict[str, pd.DataFrame]:
        """The further tables that a single run keeps of a finished day."""
        return {}


def with_tomorrow(inputs: DesignInputs, day: int, today: MarketDay, tomorrow: MarketDay | None) -> MarketDay:
    """A day whose horizon takes in the next. Today's day-ahead prices stand in until tomorrow's market has cleared."""
    clock, next_clock = inputs.timeline.clock(day), inputs.timeline.clock(day + 1)
    estimated = today.outlook.extended(next_clock)
    if tomorrow is None:
        later_price: Floats = estimated.da_price[len(clock) :].repeat(len(today.rt_price) // len(clock))
        return replace(today, outlook=estimated, rt_price=np.append(today.rt_price, later_price))
    return replace(
        today,
        outlook=estimated,
        rt_price=np.append(today.rt_price, tomorrow.rt_price),
        cleared=today.outlook.extended(next_clock, tomorrow.outlook.da_price),
        cleared_from=int(np.searchsorted(clock, inputs.scenario.calendar.clearing_time)),
    )


def expected_drivers(lot: LotInputs, cars: Cars, hours: Steps, scenario: Scenario, da_price: Floats | None) -> Drivers:
    """Who is expected to enrol, under whatever policy: by a day's 24 prices, or without them all who are offered it."""
    if da_price is None:
        return Drivers(cars, offered(lot, cars))
    tariffs, posted = scenario.tariffs, [PostedPrices(0, np.resize(da_price, hours.horizon))]
    terms = EnrolmentTerms(marked_up(da_price.mean(), tariffs.flat_markup), tariffs.incentive, lambda: posted)
    return Drivers(cars, who_accepts(lot, cars, hours, terms))
