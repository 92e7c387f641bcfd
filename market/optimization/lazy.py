"""Constraints that join a program only once a solution has violated them."""

import numpy as np
from scipy import sparse

from ...scenarios.basics.arrays import Bools, Floats
from .expressions import Linear, Term
from .program import Program, Solution

_VIOLATION = 1e-6


class _WaitingFamily:
    """The constraints A x + constant ≤ 0 of one name."""

    def __init__(self, name: str, excess: Linear) -> None:
        shape = len(excess), excess.columns.max(initial=0) + 1
        self.name, self.matrix = name, sparse.csr_array((excess.weights, (excess.rows, excess.columns)), shape)
        self.constant: Floats = excess.constant
        self.waiting: Bools = np.ones(len(excess), bool)


class LazyConstraints:
    """For large families of which few constraints ever bind. Pass `add_violated` to `Program.solve`."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._families: list[_WaitingFamily] = []

    def at_most(self, name: str, left: Linear, right: Term) -> None:
        """Require left ≤ right."""
        if len(left):
            self._families.append(_WaitingFamily(name, left - right))

    def add_violated(self, solution: Solution) -> bool:
        """Add the constraints that a solution violates, and say whether there were any."""
        found = False
        for family in self._families:
            excess = family.matrix @ solution.x[: family.matrix.shape[1]] + family.constant
            found |= self._add(family, family.waiting & (excess > _VIOLATION))
        return found

    def add_all(self) -> None:
        """Add every constraint, for a solver that cannot be given more as it goes."""
        for family in self._families:
            self._add(family, family.waiting)

    def _add(self, family: _WaitingFamily, which: Bools) -> bool:
        if not len(rows := np.flatnonzero(which)):
            return False
        terms = family.matrix[rows].tocoo()
        self._program.at_most(family.name, Linear(terms.row, terms.col, terms.data, family.constant[rows]), 0.0)
        family.waiting[rows] = False
        return True
