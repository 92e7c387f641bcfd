"""The Mesa model: one day of the market, an hour a step."""

import warnings
from collections.abc import Container
from typing import Any

from mesa import Agent, Model

from ..agents import Aggregator, ParkingLot, SystemOperator
from ..market.policies import Policy, find_policy
from ..market.policies.base import Rules
from ..market.policies.baselines import Hindsight
from ..market.pricing.solvers import choose_solver
from ..scenarios import Scenario
from .world import Day, NodeDay, prepare

Carried = dict[str, dict[str, dict[str, Any]]]
"""The cars that stay overnight, by node and lot, as plain data."""


class MarketModel(Model):  # type: ignore[misc]
    """One day under one policy. `step()` is an hour, and `running` turns false after the last.

    Args:
        scenario: from `load_scenario`.
        policy: a name or a `Policy` class; by default the scenario's.
        solver: by default the scenario's.
        vehicles: whether cars join the model as agents. Results are the same without, and come faster.
    """

    def __init__(
        self,
        scenario: Scenario | Day,
        *,
        policy: str | type[Policy] | None = None,
        solver: str | None = None,
        vehicles: bool = True,
        _carried: Carried | None = None,
        _audits: Container[tuple[str, int]] = (),
    ) -> None:
        self.day = scenario if isinstance(scenario, Day) else prepare(scenario).day(1)
        self.settings = settings = self.day.world.scenario
        """The scenario. Mesa 3.5 keeps the name `scenario` for a class of its own."""
        super().__init__(rng=settings.seed)
        self.policy = find_policy(policy or settings.operator.policy)
        self.solver, note = choose_solver(solver or settings.operator.solver)
        if note:
            warnings.warn(note, stacklevel=2)
        self.hour = 0
        """How many hours have passed."""
        self._vehicles = vehicles
        self.aggregators = [self._aggregator(node, (_carried or {}).get(node.site.name, {})) for node in self.day.nodes]
        self.lots = [lot for aggregator in self.aggregators for lot in aggregator.lots]
        rules = Rules(self.solver, settings.operator.robustness, 10 * settings.prices.cap, settings.tariffs)
        self.operator = SystemOperator(self, self.day.number, self.aggregators, self.policy, rules, _audits)

    def step(self) -> None:
        """One hour."""
        if self.hour == self.day.hours:
            raise RuntimeError(f"The day's {self.day.hours} hours have passed. Go on with next_day().")
        now, with_vehicles = self.hour, self.lots if self._vehicles else ()
        for lot in with_vehicles:
            lot.admit(now)  # cars come
        for aggregator in self.aggregators:
            aggregator.observe(now)  # the real-time price is realised
            aggregator.make_offer(now)  # aggregators offer
        self.operator.announce(now)  # the operator prices
        for aggregator in self.aggregators:
            aggregator.dispatch(now)  # lots charge
            aggregator.settle(now)  # all settle
        for lot in with_vehicles:
            lot.release(now)  # cars go
        self.hour += 1
        self.running = self.hour < self.day.hours
        if not self.running:
            # Mesa 3.3 numbers agents in a table that it never clears, which would keep every finished day alive.
            getattr(Agent, "_ids", {}).pop(self, None)

    def next_day(self) -> "MarketModel":
        """Finish this day, and return the model of the next, with the cars that stay overnight."""
        self.run_model()
        tomorrow = self.day.world.day(self.day.number + 1)
        return type(self)(
            tomorrow, policy=self.policy, solver=self.solver, vehicles=self._vehicles, _carried=self.carry_over()
        )

    def carry_over(self) -> Carried:
        """The cars that stay into the next day."""
        if not self.settings.calendar.consecutive:
            return {}
        return {node.node: {lot.name: lot.carry_over(self.day.hours) for lot in node.lots} for node in self.aggregators}

    def _aggregator(self, node: NodeDay, carried: dict[str, dict[str, Any]]) -> Aggregator:
        fleet, horizon = node.site.fleet, len(node.market.outlook.clock)
        pooled, informed = fleet.planning == "pooled", issubclass(self.policy, Hindsight)
        lots = [
            ParkingLot(self, lot, horizon, pooled=pooled, informed=informed, carried=carried.get(lot.plan.name))
            for lot in node.lots
        ]
        return Aggregator(self, node.site.name, node.market, lots)
