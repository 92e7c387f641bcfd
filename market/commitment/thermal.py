"""The thermal units' variables and constraints, after Knueven, Ostrowski and Watson (2020).

For unit g in hour t: u says whether it is on, v whether it starts and w whether it stops. p is its output above the
minimum, which ranges up to P; r is the spinning reserve that it holds within its hourly limits. Expressions run over
hour × unit.
"""

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ..optimization.expressions import Linear, Variables
from ..optimization.lazy import LazyConstraints
from ..optimization.program import Program, Solution
from .units import InitialState, Units


class Output:
    """A unit's output as a mix of the points of its cost curve, with weights λ that add up to u at most.

    The minimum output takes the rest of u. The curve is convex, so an optimum mixes only neighbouring points.
    """

    def __init__(self, program: Program, units: Units, hours: int) -> None:
        points, count = units.points, len(units)
        self.units, self.hours = units, hours
        self.on = program.variables(hours * count, 0, 1, cost=np.tile(units.min_cost, hours))
        self.weights = program.variables(hours * len(points.unit), 0, 1, cost=np.tile(points.cost, hours))
        self._owner = (np.arange(hours)[:, None] * count + points.unit).ravel()
        self.above_mw = self.mixed(points.mw)
        self.mw = self.above_mw + self.on * self.each(units.min_mw)
        self.off_minimum = self.mixed(np.ones(len(points.mw)))
        """Σ λ. The program that holds the output must keep it at or below u."""

    def each(self, by_unit: Floats) -> Floats:
        """A value by unit, for every hour."""
        return np.tile(by_unit, self.hours)

    def mixed(self, by_point: Floats) -> Linear:
        """Σ λ × value, for a value at each point above the minimum."""
        return (self.weights * np.tile(by_point, self.hours)).sum_by(self._owner, len(self.on))


class ThermalCommitment:
    """All constraints of the units over some hours. Pass `lazy.add_violated` to `Program.solve`.

    The initial state enters through bounds and costs alone, so a solved program can be given another.
    """

    def __init__(self, program: Program, units: Units, hours: int, *, spinning_reserve: bool = False) -> None:
        self._program, self.units, self.hours, count = program, units, hours, len(units)
        self.lazy = LazyConstraints(program)
        self.output = output = Output(program, units, hours)
        self.on = output.on
        self.start = program.variables(hours * count, 0, 1, cost=output.each(units.cold_start_cost))
        self.stop = program.variables(hours * count, 0, 1)
        self.reserve_mw = program.variables(hours * count) if spinning_reserve else Linear.of(np.zeros(hours * count))
        self._was_on, self._was_above_mw = program.variables(count), program.variables(count)
        self._hour, self._unit = np.divmod(np.arange(hours * count), count)

        self._logic()
        self._minimum_up_and_down_times()
        self._generation_limits(spinning_reserve)
        self._ramps()
        self._hot_starts()

    def begin_from(self, state: InitialState | None, available: Bools | None = None) -> None:
        """Set the initial state, and which units are not on outage. With no state, the first hour's is free."""
        program, units, shape = self._program, self.units, (self.hours, len(self.units))
        usable = np.ones(shape) if available is None else np.broadcast_to(1.0 * available, shape)
        switches, hours_off = np.ones(shape), np.full(len(units), np.inf)
        if state is None:
            least, most, switches[0] = np.zeros(shape), usable, 0
            program.set_bounds(self._was_on, 0, 1)
            program.set_bounds(self._was_above_mw, 0, units.range_mw)
        else:
            least, most, hours_off = state.least_on * usable, state.most_on * usable, state.hours_off
            program.set_bounds(self._was_on, *[state.on * usable[0]] * 2)
            program.set_bounds(self._was_above_mw, *[state.above_mw * usable[0]] * 2)
        self.least_on: Floats = np.where(units.must_run, most, least).ravel()
        self.most_on: Floats = most.ravel()
        program.set_bounds(self.on, self.least_on, self.most_on)
        program.set_bounds(self.start, 0, switches.ravel())
        program.set_bounds(self.stop, 0, switches.ravel())
        savings = self._savings(hours_off + np.arange(self.hours)[:, None])[:, self._warm]
        program.update(self._after_initial_stop, 0, 1, -savings.T.ravel())

    def hourly_cost(self, solution: Solution) -> Floats:
        """What the units cost in each hour, starts included."""
        weights, hours = self.output.weights, self.hours
        by_point = weights, np.arange(hours).repeat(len(weights) // hours)
        parts = (self.on, self._hour), (self.start, self._hour), by_point, *self._matches
        costs = [np.bincount(hour, self._program.costs(one) * solution(one), hours) for one, hour in parts]
        return np.asarray(np.sum(costs, axis=0))

    def _logic(self) -> None:
        """u(t) − u(t−1) = v(t) − w(t)"""
        self._program.equal("logic", self.on - self._before(self.on, self._was_on), self.start - self.stop)

    def _minimum_up_and_down_times(self) -> None:
        """Σ v over the minimum up time ≤ u(t), and Σ w over the minimum down time ≤ 1 − u(t) (Rajan and Takriti)."""
        back = np.arange(self.hours)[:, None]
        self.lazy.at_most("minimum up time", self._window(self.start, back < self.units.min_up), self.on)
        self.lazy.at_most("minimum down time", self._window(self.stop, back < self.units.min_down), 1 - self.on)

    def _generation_limits(self, spinning_reserve: bool) -> None:
        """p + r ≤ P u, less what a unit cannot give in the hours after a start and before a stop.

        A unit that can start and stop around one hour needs a constraint for each of the two.
        """
        units, output, each = self.units, self.output, self.output.each
        hours_away, long_up = np.arange(self.hours)[:, None], units.min_up > 1
        within_up_time = hours_away <= np.maximum(units.min_up - 2, 0)
        after_start, before_stop = (
            np.maximum(units.range_mw - limit_mw - hours_away * np.minimum(ramp_mw, units.range_mw), 0) * within_up_time
            for limit_mw, ramp_mw in (
                (units.start_above_mw, units.ramp_up_mw),
                (units.stop_above_mw, units.ramp_down_mw),
            )
        )
        capacity_mw, stops_next = self.on * each(units.range_mw), self._window(self.stop, np.ones((1, len(units))), 1)
        rising_mw = capacity_mw - self._window(self.start, after_start) - stops_next * each(before_stop[0] * long_up)
        falling_mw = capacity_mw - self._window(self.stop, before_stop, 1) - self.start * each(after_start[0] * long_up)

        # Where a unit starts or stops at its minimum output, no other point of its curve has any weight then.
        above_minimum = self.on - self.start * each(1.0 * (units.start_above_mw == 0))
        above_minimum -= stops_next * each(1.0 * ((units.stop_above_mw == 0) & long_up))
        movable = self._of(units.range_mw > 0)
        self._program.at_most("cost curve", (output.off_minimum - above_minimum)[movable], 0.0)
        start_limits = self._program if spinning_reserve else self.lazy
        rows = self._of(spinning_reserve | (after_start[0] + before_stop[0] > 0))
        start_limits.at_most("generation limits", (output.above_mw + self.reserve_mw - rising_mw)[rows], 0.0)
        held_mw, rows = self.reserve_mw * each((~long_up).astype(float)), self._of(before_stop[0] > 0)
        self.lazy.at_most("stop limits", (output.above_mw + held_mw - falling_mw)[rows], 0.0)
        first_stop_mw = self.stop[: len(units)] * before_stop[0]
        self._program.at_most("initial output", self._was_above_mw, self._was_on * units.range_mw - first_stop_mw)

    def _ramps(self) -> None:
        """p(t) + r(t) − p(t−1) ≤ ramp up, and p(t−1) − p(t) ≤ ramp down, in the tight form of Damcı-Kurt et al."""
        units, each, above_mw = self.units, self.output.each, self.output.above_mw
        up_mw, down_mw = (np.minimum(ramp_mw, units.range_mw) for ramp_mw in (units.ramp_up_mw, units.ramp_down_mw))
        rise_mw, stayed_on = above_mw - self._before(above_mw, self._was_above_mw), self.on - self.start
        too_fast_up = rise_mw + self.reserve_mw - stayed_on * each(up_mw) - self.start * each(units.start_above_mw)
        too_fast_down = (
            -rise_mw - stayed_on * each(down_mw) - self.stop * each(np.minimum(units.stop_above_mw, down_mw))
        )
        self.lazy.at_most("ramp up", too_fast_up[self._of(up_mw < units.range_mw)], 0.0)
        self.lazy.at_most("ramp down", too_fast_down[self._of(down_mw < units.range_mw)], 0.0)

    def _hot_starts(self) -> None:
        """A start costs as a cold one, less a saving if it is matched with a recent stop. Each is matched once."""
        program, units, hours, count = self._program, self.units, self.hours, len(self.units)
        self._warm = warm = np.flatnonzero([unit.starts[0].cost < unit.starts[-1].cost for unit in units.units])
        stopped, started = np.triu_indices(hours, 1)
        hours_off = np.arange(hours)[:, None] * np.ones(count)
        savings = (self._savings(hours_off) * (hours_off >= units.min_down))[:, warm][started - stopped]
        pair, place = np.nonzero(savings)
        matches = program.variables(len(pair), 0, 1, cost=-savings[pair, place])
        self._after_initial_stop = initial = program.variables(len(warm) * hours, 0, 1)
        owner, hour = np.divmod(np.arange(len(initial)), hours)
        self._matches = (matches, started[pair]), (initial, hour)

        at_start = matches.sum_by(started[pair] * count + warm[place], len(self.on))
        at_start += initial.sum_by(hour * count + warm[owner], len(self.on))
        at_stop = matches.sum_by(stopped[pair] * count + warm[place], len(self.on))
        for name, matched, switch in (("matched starts", at_start, self.start), ("matched stops", at_stop, self.stop)):
            program.at_most(name, (matched - switch)[np.unique(matched.rows)], 0.0)
        program.at_most("matched initial stops", initial.sum_by(owner, len(warm)), 1 - self._was_on[warm])

    def _savings(self, hours_off: Floats) -> Floats:
        return np.asarray(self.units.cold_start_cost - self.units.start_costs("cost", hours_off))

    def _of(self, units: Bools) -> Ints:
        """The places of these units in an expression."""
        return np.flatnonzero(units[self._unit])

    def _before(self, values: Linear, initial: Variables) -> Linear:
        """Each hour's value of the hour before."""
        count, size = len(initial), len(values)
        return values[: size - count].sum_by(np.arange(count, size), size) + initial.sum_by(np.arange(count), size)

    def _window(self, values: Variables, weights: Floats | Bools, ahead: int = 0) -> Linear:
        """Σ weights[i, g] × value(t − i); or with `ahead`, Σ weights[i, g] × value(t + ahead + i)."""
        count, (away, unit) = len(self.units), np.nonzero(weights)
        hour = np.arange(self.hours)[:, None]
        other = hour + ahead + away if ahead else hour - away
        at, term = np.nonzero((other >= 0) & (other < self.hours))
        terms = values[other[at, term] * count + unit[term]] * weights[away[term], unit[term]].astype(float)
        return terms.sum_by(at * count + unit[term], len(values))
