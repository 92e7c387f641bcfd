"""A program as the arrays that solvers take."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...scenarios.basics.arrays import Bools, Floats, Ints
from .expressions import Linear

Optimum = tuple[Floats, Floats]
"""The values of the variables, and the duals of the constraints."""


class SearchLimits(NamedTuple):
    """Where branch and bound stops. Only a limit on `seconds` makes its answer depend on the machine."""

    gap: float
    """The share of the best cost by which it may exceed the lower bound."""
    nodes: int = 2**31 - 1
    seconds: float = np.inf


class Incumbent(NamedTuple):
    """The best solution that branch and bound found, and a lower bound on the cost of any."""

    x: Floats
    bound: float


class MatrixForm:
    """Minimise quadratic · x² + cost · x, subject to low ≤ x ≤ high and row_low ≤ A x + constant ≤ row_high."""

    def __init__(self, advice: str) -> None:
        self.low, self.high, self.cost, self.quadratic = np.empty((4, 0))
        self.row_low, self.row_high, self.constant = np.empty((3, 0))
        self.binary: Bools = np.empty(0, bool)
        self.blocks: list[tuple[Ints, Ints, Floats]] = []
        """The rows, columns and values of A's entries, in the order in which they were added."""
        self._advice = advice

    def add_variables(self, count: int, *values: Floats | float) -> slice:
        """Add variables with this low, high, cost and quadratic cost. Returns where they stand."""
        known = self.low, self.high, self.cost, self.quadratic
        self.low, self.high, self.cost, self.quadratic = _extended(known, count, values)
        self.binary = np.append(self.binary, np.zeros(count, bool))
        return slice(len(self.low) - count, len(self.low))

    def add_constraints(self, expressions: Linear, low: Floats | float, high: Floats | float) -> Ints:
        """Add a row for each expression. Returns their numbers."""
        rows, known = np.arange(len(expressions)) + len(self.constant), (self.row_low, self.row_high, self.constant)
        self.row_low, self.row_high, self.constant = _extended(known, len(rows), (low, high, 0.0))
        self.add_terms(rows, expressions)
        return rows

    def add_terms(self, rows: Ints, expressions: Linear) -> None:
        """Add one expression to each of these rows."""
        self.blocks.append((rows[expressions.rows], expressions.columns, expressions.weights))
        self.constant[rows] += expressions.constant

    def limits(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row of A x."""
        return self.row_low - self.constant, self.row_high - self.constant

    def matrix(self, first_block: int = 0) -> sparse.csr_array:
        """A, or the part of it that was added from some block on."""
        shape, blocks = (len(self.constant), len(self.cost)), self.blocks[first_block:]
        if not blocks:
            return sparse.csr_array(shape)
        rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape)
        matrix.eliminate_zeros()
        return matrix

    def failure(self, what: str) -> str:
        """The message of a solve that failed."""
        return f"{what}. {self._advice}".rstrip()


def _extended(arrays: tuple[Floats, ...], count: int, values: tuple[Floats | float, ...]) -> Floats:
    """The arrays as the rows of one table, each with `count` more entries that are filled from its value."""
    known = len(arrays[0])
    table = np.empty((len(arrays), known + count))
    table[:, :known] = arrays
    for row, value in enumerate(values):
        table[row, known:] = value
    return table
