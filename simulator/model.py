"""The Mesa model: one day of the market, step by step."""

import warnings
from collections.abc import Container
from functools import cached_property, partial
from types import EllipsisType
from typing import Any

import numpy as np
from mesa import Agent, Model

from ..agents import Aggregator, Battery, ParkingLot, SystemOperator
from ..market.billing.account import open_billing
from ..market.optimization.solvers import choose_solver
from ..market.policies.base import OperatorRules
from ..market.policies.bids import Bids
from ..market.policies.choosing import choose_policy
from ..market.policies.configured import ConfiguredPolicy, PolicyLike
from ..market.wholesale.exchange import Exchange
from ..scenarios.basics.arrays import Floats
from ..scenarios.settings.loading import ScenarioLike
from .assembly.enrolment import enrolment_terms
from .assembly.world import Day, NodeDay
from .mesa_tools import Collector, Seed, first_day, next_agent_id, number_agents_from

Carried = dict[str, dict[str, dict[str, Any]]]
"""What a day leaves to the next, as plain data: by node, its lots, battery and meter; and the state of the market."""

_NO_NODE, _MARKET = "", "market"
"""Where the state of the market stands in it."""


class MarketModel(Model):  # type: ignore[misc]
    """One day under one policy, as a Mesa model. `running` turns false when the day is over.

    Args:
        scenario: A bundled name, a TOML file, a dictionary laid out like one, or a `Scenario`.
        policy: A built-in name, a name from `[policies]`, a `module:Class` name, or a `Policy` class or instance. By
            default the scenario's.
        solver: `curve`, `gurobi` or `highs`, in place of the scenario's `operator.solver`.
        vehicles: Whether cars join the model as agents. Without them the results are the same, and come faster.
        rng: A seed in place of the scenario's, or a NumPy generator to draw one from. As in Mesa, `None` gives a new
            seed each time. If it is left out, every model of a scenario is the same day.
        kwargs: Scenario keys to change, such as `mu2=2.5`.
    """

    scenario: None = None
    """Mesa 3.5 keeps a class of its own here, which its reset button would pass in the place of ours."""

    def __init__(
        self,
        scenario: ScenarioLike | Day = "paper",
        *,
        policy: PolicyLike | None = None,
        solver: str | None = None,
        vehicles: bool = True,
        rng: Seed | EllipsisType = ...,
        _carried: Carried | None = None,
        _audits: Container[tuple[str, int]] = (),
        _exchange: Exchange | None = None,
        **kwargs: Any,
    ) -> None:
        self.day = scenario if isinstance(scenario, Day) else first_day(scenario, rng, kwargs)
        self.settings = settings = self.day.world.scenario
        """The scenario."""
        super().__init__(rng=settings.seed)
        self.scenario = None
        self.configured = choose_policy(policy, settings)
        """The policy with its name and parameters. Its `new()` gives a fresh instance."""
        self.policy = self.configured.kind
        """The policy's class."""
        self.day.world.check_policy(self.policy)
        self.solver, note = choose_solver(solver or settings.operator.solver, many_steps=self.day.steps.per_hour > 1)
        if note:
            warnings.warn(note, stacklevel=2)
        self.now = 0
        """How many steps have passed."""
        self._vehicles, self._last, self._opened = vehicles, self.day.steps.today, False
        self._collector: Collector | None = None
        self.design, carried, unseen = self.day.world.design, _carried or {}, settings.operator.sees == "previous"
        self.exchange: Exchange = _exchange or self._open_exchange(carried)
        self.bidding = issubclass(self.policy, Bids)
        """Whether aggregators hand in curves, which the market clears. They see no price before they do."""
        self._late = (unseen or self.bidding) and self.policy.knows != "future"
        self.responds = (self.policy.knows == "present" and not unseen) or (self.bidding and self._late)
        """Whether a step's load can follow that step's price, and no later one."""
        self.aggregators = [self._aggregator(node, carried.get(node.inputs.name, {})) for node in self.day.nodes]
        """The `Aggregator` of each node."""
        self.lots = [lot for aggregator in self.aggregators for lot in aggregator.lots]
        """Every `ParkingLot`. Identical lots are one agent."""
        rules = OperatorRules(
            solver=self.solver,
            robustness=settings.operator.robustness,
            price_limit=10 * settings.prices.cap,
            tariffs=settings.tariffs,
            unseen=unseen,
            step_minutes=self.day.steps.minutes,
        )
        self.operator = SystemOperator(
            self, self.day.number, self.aggregators, self.exchange, self.configured, rules, _audits
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_next_agent_id": next_agent_id(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        number_agents_from(self, state.pop("_next_agent_id"))
        self.__dict__.update(state)

    @property
    def hour(self) -> int:
        """How many whole hours have passed."""
        return self.day.steps.hour_of(self.now)

    @cached_property
    def datacollector(self) -> Collector:
        """Mesa's data collector, with a row for each step so far. It is made when first asked for.

        - `seed`, `hour`: the seed in use, and the hours that have passed.
        - `fixed_mw`, `ev_mw`, `discharge_mw`, `storage_mw`, `solar_mw`, `cars_parked`, `cars_charging`: sums over the
          nodes of these columns of `hours`.
        - `da_price`, `rt_price`, `price`: their means over the nodes.
        - `effective_cost`, `short_kwh`: the day's totals so far, at all nodes.
        """
        self._collector = Collector()
        self._collector.collect(self)
        return self._collector

    def open_step(self) -> None:
        """The part of the next step that comes before any decision. `step` does it, unless it has been done."""
        if self.now == self._last:
            raise RuntimeError(f"The day's {self.hour} hours have passed. Go on with next_day().")
        if not self._opened:
            self._cars_come()
            self._prices_are_seen()
            self._aggregators_offer()
            self._opened = True

    def step(self) -> None:
        """Simulate one step of `calendar.step_minutes`, which is an hour by default."""
        self.open_step()
        self._operator_prices()
        loads_mw = self._lots_charge()
        self._all_settle(loads_mw)
        self._cars_go()
        self._time_passes()

    def next_day(self) -> "MarketModel":
        """Finish this day, and return the model of the next, with the cars that stay overnight."""
        self.run_model()
        tomorrow = self.day.world.day(self.day.number + 1)
        return type(self)(
            tomorrow, policy=self.configured, solver=self.solver, vehicles=self._vehicles, _carried=self.carry_over()
        )

    def carry_over(self) -> Carried:
        """The cars that stay into the next day, the meters of nodes with a tariff, and the state of the market."""
        if not self.day.world.chained:
            return {}
        carried = {node.node: node.carry_over(cars=self.settings.calendar.consecutive) for node in self.aggregators}
        if state := self.exchange.carry_over():
            carried.setdefault(_NO_NODE, {})[_MARKET] = state
        return carried

    def _open_exchange(self, carried: Carried) -> Exchange:
        of_market = carried.get(_NO_NODE, {}).get(_MARKET, {})
        self.day = self.design.as_believed(self.day, of_market)
        dry_run = partial(_dry_run, self.configured, carried) if self.policy.dry_run else None
        exchange: Exchange = self.design.open_exchange(self.day, of_market, dry_run)
        return exchange

    def _cars_come(self) -> None:
        for lot in self.lots if self._vehicles else ():
            lot.admit(self.now)

    def _prices_are_seen(self) -> None:
        seen = [node.expected_price() for node in self.aggregators] if self._late else self.exchange.seen(self.now)
        for place, aggregator in enumerate(self.aggregators):
            aggregator.observe(self.now, seen[place])

    def _aggregators_offer(self) -> None:
        for aggregator in self.aggregators:
            aggregator.make_offer(self.now, self.responds and not self.bidding)

    def _operator_prices(self) -> None:
        self.operator.announce(self.now)

    def _lots_charge(self) -> list[float]:
        return [aggregator.dispatch(self.now) for aggregator in self.aggregators]

    def _all_settle(self, loads_mw: list[float]) -> None:
        settled = self.exchange.settled(self.now, loads_mw)
        for place, aggregator in enumerate(self.aggregators):
            aggregator.settle(self.now, settled[place])

    def _cars_go(self) -> None:
        for lot in self.lots if self._vehicles else ():
            lot.release(self.now)

    def _time_passes(self) -> None:
        self.now += 1
        self.running, self._opened = self.now < self._last, False
        if self._collector:
            self._collector.collect(self)
        if not self.running:
            for aggregator in self.aggregators:
                aggregator.close_day()
            # Mesa 3.3 numbers agents in a table that it never clears, which would keep every finished day alive.
            getattr(Agent, "_ids", {}).pop(self, None)

    def _aggregator(self, node: NodeDay, carried: dict[str, dict[str, Any]]) -> Aggregator:
        steps, inputs, last_day = self.day.steps, node.inputs, not self.day.world.timeline.has(self.day.number + 1)
        billing = open_billing(node.billing, steps, carried, pass_on=self.policy.bills or inputs.alone)
        terms = enrolment_terms(self.configured, node.market, billing, self.settings.tariffs)
        lots = [
            ParkingLot(
                self,
                lot,
                steps,
                self.policy,
                terms,
                carried.get(lot.inputs.name),
                connected=bool(node.connection),
                billing=node.billing,
            )
            for lot in node.lots
        ]
        batteries = [Battery(self, one, steps, carried.get(Battery.name), last_day=last_day) for one in inputs.storage]
        return Aggregator(
            self,
            inputs.name,
            node.market,
            lots,
            batteries,
            billing,
            steps,
            terms,
            node.connection,
            carried,
            foreseeing=self.policy.knows == "future",
        )


def _dry_run(policy: ConfiguredPolicy, carried: Carried, day: Day, exchange: Exchange) -> Floats:
    model = MarketModel(day, policy=policy, solver="curve", vehicles=False, _carried=carried, _exchange=exchange)
    model.run_model()
    return np.array([[step.net_mw for step in node.statements] for node in model.aggregators]).T
