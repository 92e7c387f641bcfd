"""Operating reserves, with a stepped demand curve for what falls short.

Within τ minutes a running unit can add min(headroom, ramp × τ). Its products share that room, and reserve has no offer
cost. So the requirements can be met if and only if every set S of products of one direction can (Hall's theorem):

    Σ over plants of what each can give within the longest time of its products in S ≥ Σ over S of (requirement − short)

What a unit can give is concave in its output. With a point of its cost curve at each kink it is linear in the weights
λ, so reserves need no variable or constraint for any unit. Few sets ever bind, and they join the program lazily.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.plants import ReserveProduct, ThermalUnit
from ..optimization.expressions import Linear, Variables
from ..optimization.program import Program, Solution
from .thermal import Output
from .units import Units

MOST_PRODUCTS = 10
"""In one direction, since every set of them is checked."""
_VIOLATION_MW = 1e-6


def reserve_points_mw(unit: ThermalUnit, products: Sequence[ReserveProduct]) -> list[float]:
    """The outputs above a unit's minimum at which headroom, and no longer its ramp, begins to limit a reserve."""
    return [
        unit.max_mw - unit.min_mw - unit.ramp_up_mw * product.minutes / 60
        if product.upward
        else unit.ramp_down_mw * product.minutes / 60
        for product in products
        if unit.name in product.eligible
    ]


class ReserveRules:
    """The sets of products, and what each unit and each group of renewables can give to each set."""

    def __init__(
        self, products: Sequence[ReserveProduct], prices: Sequence[float], units: Units, renewables: Sequence[str]
    ) -> None:
        self.products, self.prices = tuple(products), np.array(prices, float)
        self.upward: Bools = np.array([product.upward for product in products], bool)
        self.real_time: Bools = np.array([product.real_time for product in products], bool)
        self.members = _sets(self.upward)
        """Set × product: 1 where it belongs."""
        self.rises: Bools = self.members @ self.upward > 0

        def longest_hours(names: Sequence[str]) -> Floats:
            hours = [[product.minutes / 60 * (name in product.eligible) for name in names] for product in products]
            return np.asarray((self.members[:, :, None] * np.reshape(hours, (len(products), len(names)))).max(axis=1))

        rises, points = self.rises[:, None], units.points
        hours = longest_hours([unit.name for unit in units.units])
        ramp_mw = np.where(rises, units.ramp_up_mw, units.ramp_down_mw)
        reach_mw = np.multiply(ramp_mw, hours, out=np.zeros(hours.shape), where=hours > 0)
        room_mw = np.where(rises, units.range_mw[points.unit] - points.mw, points.mw)
        self.at_minimum_mw: Floats = np.minimum(reach_mw, units.range_mw) * rises
        """Set × unit."""
        self.at_point_mw: Floats = np.minimum(reach_mw[:, points.unit], room_mw) - self.at_minimum_mw[:, points.unit]
        """Set × point, as a difference from that."""
        self.from_renewables: Floats = np.sign(longest_hours(renewables))
        """Set × group. They give upward what is curtailed, and downward what is not."""

    def set_of(self, products: Bools) -> Ints:
        """The number of the set with exactly these products, as an array that is empty if there is none."""
        return np.flatnonzero((self.members == products).all(axis=1))


class ReserveConstraints:
    """Pass `add_violated` to `Program.solve`. Arrays have the hours or steps on their first axis."""

    def __init__(self, program: Program, rules: ReserveRules, output: Output, curtailed_mw: Variables) -> None:
        self._program, self._rules, self._hours = program, rules, output.hours
        shape = output.hours, len(rules.products), len(rules.prices)
        self._short_mw = program.variables(int(np.prod(shape)), 0, 0, cost=np.broadcast_to(rules.prices, shape).ravel())
        self._variables = output.on, output.weights, curtailed_mw, self._short_mw
        curtailing = np.where(rules.rises[:, None], 1, -1) * rules.from_renewables
        shortfalls = rules.members.repeat(len(rules.prices), axis=1)
        self._weights = np.hstack([rules.at_minimum_mw, rules.at_point_mw, curtailing, shortfalls])
        self._columns = np.hstack(
            [one.columns.reshape(output.hours, len(one) // output.hours) for one in self._variables]
        )
        self._needed_mw = np.zeros((output.hours, len(rules.members)))
        self._hour, self._set = np.empty((2, 0), np.int64)
        for all_upward in rules.set_of(rules.upward):
            self._add(np.arange(output.hours), np.full(output.hours, all_upward))

    def require(self, reserve_mw: Floats, available_mw: Floats) -> None:
        """Set each product's requirement, and the output that each group of renewables has available."""
        rules = self._rules
        self._needed_mw = reserve_mw @ rules.members.T - (available_mw @ rules.from_renewables.T) * ~rules.rises
        self._program.set_bounds(self._short_mw, 0, (reserve_mw / len(rules.prices)).ravel().repeat(len(rules.prices)))
        if len(self._hour):
            self._program.set_limits("reserves", self._needed_mw[self._hour, self._set], np.inf)

    def add_violated(self, solution: Solution) -> bool:
        """Add the most violated set of each hour, and say whether there was any."""
        lacking_mw = self._needed_mw - np.einsum("hv,sv->hs", solution.x[self._columns], self._weights)
        lacking_mw[self._hour, self._set] = 0
        hours = np.flatnonzero(lacking_mw.max(axis=1, initial=0) > _VIOLATION_MW)
        if len(hours):
            self._add(hours, lacking_mw[hours].argmax(axis=1))
        return bool(len(hours))

    def shortage(self, solution: Solution) -> tuple[Floats, Floats]:
        """The reserve that is short, MW, and its value on the demand curve, $/h."""
        short_mw = solution(self._short_mw).reshape(self._hours, -1, len(self._rules.prices)).sum(axis=1)
        short_mw[short_mw < 10 * _VIOLATION_MW] = 0
        return short_mw.sum(axis=1), short_mw @ self._rules.prices

    def held_mw(self, solution: Solution) -> Floats:
        """What the plants could give to the upward products of the real-time dispatch."""
        rules, plants = self._rules, self._weights.shape[1] - len(self._short_mw) // self._hours
        weights = self._weights[rules.set_of(rules.upward & rules.real_time), :plants].sum(axis=0)
        return np.asarray(solution.x[self._columns[:, :plants]] @ weights)

    def _add(self, hours: Ints, sets: Ints) -> None:
        row, term = self._weights[sets].nonzero()
        given_mw = Linear(row, self._columns[hours[row], term], self._weights[sets[row], term], np.zeros(len(hours)))
        self._program.between("reserves", self._needed_mw[hours, sets], given_mw, np.inf)
        self._hour, self._set = np.append(self._hour, hours), np.append(self._set, sets)


def _sets(upward: Bools) -> Floats:
    rows: list[Bools] = []
    for name, products in (("upward", np.flatnonzero(upward)), ("downward", np.flatnonzero(~upward))):
        if len(products) > MOST_PRODUCTS:
            raise InputError(
                f"The grid has {len(products)} {name} reserve products, and gridlot takes {MOST_PRODUCTS}. "
                "Merge some in reserves.csv."
            )
        chosen = (one for size in range(len(products)) for one in combinations(products, size + 1))
        rows += [np.isin(np.arange(len(upward)), one) for one in chosen]
    return np.array(rows, float).reshape(len(rows), len(upward))
