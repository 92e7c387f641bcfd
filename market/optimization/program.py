"""A linear, quadratic or mixed-integer program, which can be changed and solved again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from . import gurobi, highs
from .expressions import Linear, Term, Variables
from .matrix_form import MatrixForm, SearchLimits
from .solvers import Backend, backend_for


class Bounds(NamedTuple):
    """The least and greatest values of some quantities; infinite where there is none."""

    low: Floats
    high: Floats


class Solution(NamedTuple):
    """An optimum."""

    x: Floats
    row_duals: Floats
    cost: float
    families: dict[str, Ints]

    def __call__(self, expressions: Linear) -> Floats:
        """The values of some expressions."""
        return expressions.at(self.x)

    def duals(self, name: str) -> Floats:
        """For each constraint of a family, the rise in cost for each unit by which its limits rise. A MILP has none."""
        return self.row_duals[self.families[name]]


class Program:
    """Minimise Σ quadratic × x² + cost × x, subject to bounds on x and to families of linear constraints.

    A family has a name, and constraints that are added under the same name join it. Between solves a program may gain
    variables and constraints, and change its costs, bounds and limits. HiGHS then starts an LP from the last basis.
    """

    def __init__(self, solver: str = "highs", advice: str = "") -> None:
        """`solver` is "highs" or "gurobi". The `advice` ends the message of a solve that fails."""
        self._solver, self._form = solver, MatrixForm(advice)
        self._families: dict[str, Ints] = {}
        self._backend: Backend | None = None

    def variables(
        self,
        count: int,
        low: Floats | float = 0.0,
        high: Floats | float = np.inf,
        *,
        cost: Floats | float = 0.0,
        quadratic: Floats | float = 0.0,
    ) -> Variables:
        """Add continuous variables."""
        if self._backend and np.any(quadratic):
            self._backend = None  # what was an LP needs another solver
        span, each = self._form.add_variables(count, low, high, cost, quadratic), np.arange(count)
        return Variables(each, each + span.start, np.ones(count), np.zeros(count), span)

    def binaries(self, count: int) -> Variables:
        """Add variables that are 0 or 1."""
        added = self.variables(count, 0, 1)
        self._form.binary[added.span], self._backend = True, None
        return added

    def between(self, name: str, low: Floats | float, expressions: Linear, high: Floats | float) -> None:
        """Require low ≤ expressions ≤ high."""
        rows = self._form.add_constraints(expressions, low, high)
        self._families[name] = np.append(self._families[name], rows) if name in self._families else rows

    def at_most(self, name: str, left: Linear, right: Term) -> None:
        """Require left ≤ right."""
        self.between(name, -np.inf, left - right, 0.0)

    def at_least(self, name: str, left: Linear, right: Term) -> None:
        """Require left ≥ right."""
        self.between(name, 0.0, left - right, np.inf)

    def equal(self, name: str, left: Linear, right: Term) -> None:
        """Require left = right."""
        self.between(name, 0.0, left - right, 0.0)

    def minimise(self, cost: Linear) -> None:
        """Make one expression the linear part of the objective, in place of the variables' own costs."""
        self._form.cost[:] = np.bincount(cost.columns, cost.weights, len(self._form.cost))

    def update(self, variables: Variables, low: Floats | float, high: Floats | float, cost: Floats) -> None:
        """Give some variables new bounds and costs."""
        form, span = self._form, variables.span
        form.low[span], form.high[span], form.cost[span] = low, high, cost

    def set_bounds(self, variables: Variables, low: Floats | float, high: Floats | float) -> None:
        """Give some variables new bounds."""
        self._form.low[variables.span], self._form.high[variables.span] = low, high

    def costs(self, variables: Variables) -> Floats:
        """The linear costs of some variables."""
        return self._form.cost[variables.span]

    def set_limits(self, name: str, low: Floats | float, high: Floats | float) -> None:
        """Give a family that was made by `between` new limits."""
        form, rows = self._form, self._families[name]
        form.row_low[rows], form.row_high[rows] = low, high

    def add_terms(self, name: str, terms: Linear) -> None:
        """Add one expression in new variables to each constraint of a family, as column generation does."""
        self._form.add_terms(self._families[name], terms)

    def solve(self, *lazy: Callable[[Solution], bool]) -> Solution:
        """The optimum. Raises `Infeasible` if there is no solution, and `SolverError` on any other end.

        Each `lazy` function adds the constraints that a solution violates, and says whether there were any. The program
        is solved again until there are none.
        """
        form = self._form
        backend = self._backend = self._backend or backend_for(form, self._solver)
        while True:
            x, duals = backend(form)
            solution = Solution(x, duals, self._cost(x), self._families)
            if not sum(add_violated(solution) for add_violated in lazy):
                return solution

    def _cost(self, x: Floats) -> float:
        return float((self._form.quadratic * x + self._form.cost).dot(x))


class MixedIntegerProgram(Program):
    """A large MILP. `solve` gives the optimum of its LP relaxation, and a deep copy goes on from the same basis.

    HiGHS stands in for Gurobi where the licence does not cover the program.
    """

    @property
    def on_gurobi(self) -> bool:
        """Whether Gurobi takes the program as it stands."""
        return self._solver == "gurobi" and gurobi.covers(self._form)

    def solve(self, *lazy: Callable[[Solution], bool]) -> Solution:
        if not self._backend and not self.on_gurobi:
            self._backend = highs.LargeHighsLp()
        return super().solve(*lazy)

    def branch_and_bound(
        self, binaries: Variables, limits: SearchLimits, start: Solution | None = None
    ) -> tuple[Solution, float]:
        """The best solution found in which these variables are 0 or 1, and a lower bound on the cost of any."""
        form, solver = self._form, gurobi if self._solver == "gurobi" else highs
        form.binary[binaries.span] = True
        try:
            x, bound = solver.branch_and_bound(form, limits, start.x if start else None)
        finally:
            form.binary[binaries.span] = False
        return Solution(x, np.empty(0), self._cost(x), self._families), bound

    def _cost(self, x: Floats) -> float:
        return float((self._form.cost * x).sum())  # a long dot product would wake BLAS's threads, which then spin
