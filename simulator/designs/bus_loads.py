"""Every bus's load without cars in the nodal design, as expected and as it turns out, and the weather with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...scenarios.basics.case import Case
from ...scenarios.basics.conditions import Conditions, GridSeries
from ...scenarios.basics.steps import resampled
from ...scenarios.basics.timeline import Timeline
from ...scenarios.settings.schema import Scenario
from ..assembly.nodes import NodeInputs, case_history
from .node_markets import drawn_load


class Loads(Protocol):
    """Conditions for a day: forecasts by the hour, and actuals by the step, unless they are the forecast itself."""

    def forecast(self, day: int) -> Conditions: ...

    def actual(self, day: int) -> Conditions: ...


def find_loads(scenario: Scenario, case: Case, nodes: Sequence[NodeInputs], timeline: Timeline) -> Loads:
    """The grid's own series if it has them, and otherwise the nodes' histories and the case's loads."""
    loads: Loads
    if case.series is None:
        loads = _FromHistories(scenario, case, nodes)
    else:
        loads = _FromSeries(scenario, case, case.series, nodes, timeline)
    sunny = {case.index(np.array([node.bus])).item(): node for node in nodes if node.solar}
    return _LessSolar(loads, sunny, scenario, timeline) if sunny else loads


@dataclass(frozen=True)
class _LessSolar:
    loads: Loads
    nodes: dict[int, NodeInputs]
    """By the index of their bus."""
    scenario: Scenario
    timeline: Timeline

    def forecast(self, day: int) -> Conditions:
        return self._less(self.loads.forecast(day), day, 0)

    def actual(self, day: int) -> Conditions:
        return self._less(self.loads.actual(day).resampled(24 * self.timeline.steps_per_hour), day, 1)

    def _less(self, conditions: Conditions, day: int, which: int) -> Conditions:
        load_mw = conditions.load_mw.copy()
        for bus, node in self.nodes.items():
            load_mw[:, bus] -= node.solar_on(self.scenario, self.timeline, day)[which]
        return conditions._replace(load_mw=load_mw)


class _FromHistories:
    def __init__(self, scenario: Scenario, case: Case, nodes: Sequence[NodeInputs]) -> None:
        histories = {bus: case_history(scenario, case, bus) for bus in case.buses[case.load_mw > 0].tolist()}
        histories |= {node.bus: node.fixed_share * node.history_mw for node in nodes}
        metered = histories | {node.bus: node.fixed_share * node.metered_mw for node in nodes}
        self._scenario, self._histories = scenario, [*metered.values()]
        self._buses = case.index(np.array([*histories]))
        load_mw = np.tile(case.load_mw * scenario.network.load_scale, (24, 1))
        load_mw[:, self._buses] = np.column_stack([history.mean(axis=0) for history in histories.values()])
        self._mean = Conditions(load_mw, np.empty((24, 0)))

    def forecast(self, day: int) -> Conditions:
        return self._mean

    def actual(self, day: int) -> Conditions:
        if self._scenario.demand.fixed_load == "mean":
            return self._mean
        steps = 24 * 60 // self._scenario.calendar.step_minutes
        load_mw, available_mw = self._mean.resampled(steps)
        load_mw, drawn = load_mw.copy(), [drawn_load(self._scenario, one, day) for one in self._histories]
        load_mw[:, self._buses] = np.column_stack([resampled(one, steps) for one in drawn])
        return Conditions(load_mw, available_mw)


class _FromSeries:
    def __init__(
        self, scenario: Scenario, case: Case, series: GridSeries, nodes: Sequence[NodeInputs], timeline: Timeline
    ) -> None:
        self._series, self._first = series, series.dates.index(timeline.dates[0])
        self._scale = np.full(len(case.buses), scenario.network.load_scale)
        self._scale[case.index(np.array([node.bus for node in nodes]))] *= [node.fixed_share for node in nodes]

    def forecast(self, day: int) -> Conditions:
        return self._scaled(self._series.forecast, day)

    def actual(self, day: int) -> Conditions:
        return self._scaled(self._series.actual, day)

    def _scaled(self, days: Conditions, day: int) -> Conditions:
        load_mw, available_mw = days.at(self._first + day - 1)
        return Conditions(load_mw * self._scale, available_mw)
