"""What the designs share in which one dispatch of the grid ties all nodes together."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...market.flexibility.connected import offer_within
from ...market.flexibility.factory import battery_flexibility, lot_flexibility
from ...market.forecasts.outlook import MarketDay
from ...market.wholesale.column_generation.search import Subproblem
from ...market.wholesale.nodal_day_ahead import CyclicDay, ExpectedFleet, NodalClearing
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.limits import PowerLimit
from ...scenarios.basics.steps import Steps, resampled
from ...scenarios.settings.schema import Scenario, stands_alone
from ..assembly.files import Files
from ..assembly.nodes import NodeInputs
from .base import DesignInputs, E, MarketDesign, expected_drivers, with_tomorrow
from .bus_loads import find_loads
from .network_tables import day_ahead_tables


class DispatchedDesign(MarketDesign[E]):
    """Every day has 24 hours, since no node replays prices."""

    def __init__(self, inputs: DesignInputs, files: Files) -> None:
        super().__init__(inputs, files)
        self._loads = find_loads(inputs.scenario, inputs.case, inputs.nodes, inputs.timeline)
        self._buses = inputs.case.index(np.array([node.bus for node in inputs.nodes]))

    @classmethod
    def check(cls, scenario: Scenario, case: Case) -> None:
        for name, node in scenario.nodes.items():
            if node.market or node.day_ahead_prices:
                raise InputError(
                    f"nodes.{name} replays given prices, which no car can move, and the nodal market makes its own. "
                    'Drop the price files, or set market.design = "paper".'
                )
            if stands_alone(name, dict(node)):
                raise InputError(
                    f"nodes.{name} is at no bus, and the nodal market dispatches only what is on its grid. "
                    'Give it a `bus`, or set market.design = "paper".'
                )
            if case.series is not None and node.load:
                raise InputError(f"{case.name} gives every bus its load on each date. Drop nodes.{name}.load.")

    def node_day(self, node: NodeInputs, day: int) -> MarketDay:
        market, timeline = self._node_markets(day)[node.name], self.inputs.timeline
        if timeline.consecutive:
            tomorrow = self._node_markets(day + 1)[node.name] if timeline.has(day + 1) else None
            market = with_tomorrow(self.inputs, day, market, tomorrow)
        market = market.in_steps(timeline.steps(day))
        if node.solar is None:
            return market
        return replace(market, solar_mw=node.solar_on(self.inputs.scenario, timeline, day)[1])  # loads are net of it

    @abstractmethod
    def _node_markets(self, day: int) -> dict[str, MarketDay]:
        """Each node's day by itself."""

    def _fleets(self, day: int, clearing: int, clear: Callable[[list[Subproblem]], NodalClearing]) -> list[Subproblem]:
        """What each node's expected cars and its battery can do. The market is hourly, whatever the step.

        Drivers who weigh their reward are expected to do so at the prices of a trial, which `clear` makes with all
        who are offered the policy.
        """
        nodes = self.inputs.nodes
        fleets = [self._fleet(node, day, clearing, None) for node in nodes]
        if not any(lot.weighs_reward for lots in self.inputs.lots.values() for lot in lots):
            return fleets
        prices = clear(fleets).price[:, self._buses].T
        return [self._fleet(node, day, clearing, price) for node, price in zip(nodes, prices, strict=True)]

    def _fleet(self, node: NodeInputs, day: int, clearing: int, price: Floats | None) -> Subproblem:
        lots, scenario, timeline = self.inputs.lots[node.name], self.inputs.scenario, self.inputs.timeline
        hours, copies = Steps(24, 48 if timeline.consecutive else 24), [lot.copies for lot in lots]
        members, unenrolled_mw = [], np.zeros(24)
        by_hour, room = partial(PowerLimit.by_hour, timeline=timeline, day=day, hours=hours.horizon), None
        for lot in lots:
            drivers = expected_drivers(lot, lot.bid(scenario.seed, timeline, day, clearing), hours, scenario, price)
            enrolled, unenrolled_kwh = lot_flexibility(lot, drivers, hours, lot.limits(by_hour))
            members.append(enrolled)
            unenrolled_mw += unenrolled_kwh.reshape(-1, 24).sum(axis=0) * lot.copies / 1000
        members += [battery_flexibility(battery, battery.charge, hours, 0, 24) for battery in node.storage]
        if connection := node.connection(by_hour):  # the market does not foresee that solar power is curtailed
            fixed_mw = self._loads.forecast(day).load_mw[:, self._buses[self.inputs.nodes.index(node)]]
            unenrolled_mw = np.clip(connection.import_mw[:24] - fixed_mw, 0, unenrolled_mw)
            room = connection._replace(curtails=False).room(0, np.resize(fixed_mw + unenrolled_mw, hours.horizon))
        to_mw = np.array(copies + [1] * len(node.storage)) / 1000
        offer = offer_within(members, to_mw, np.zeros(hours.horizon), None, room)
        return ExpectedFleet(CyclicDay(offer) if timeline.consecutive else offer, unenrolled_mw)

    def _network_tables(
        self, cleared: NodalClearing, rt_price: Floats, load_mw: Floats, flow_mw: Floats
    ) -> dict[str, pd.DataFrame]:
        """The tables `buses` and `lines`, from a day's clearing and its dispatch in each step."""
        case, flow_mw = self.inputs.case, flow_mw.reshape(24, len(flow_mw) // 24, -1)
        heaviest_mw = np.take_along_axis(flow_mw, np.abs(flow_mw).argmax(axis=1, keepdims=True), axis=1)
        energy_price = cleared.price[:, case.buses.tolist().index(case.reference_bus)]
        tables = day_ahead_tables(self.inputs, cleared.quantity_mw, cleared.price, energy_price, cleared.flow_mw)
        rt_price, load_mw = resampled(rt_price, 24), resampled(load_mw, 24)
        return {
            "buses": tables["buses"].assign(rt_price=rt_price.ravel(), load_mw=load_mw.ravel()),
            "lines": tables["lines"].assign(rt_flow_mw=heaviest_mw.ravel()),
        }
