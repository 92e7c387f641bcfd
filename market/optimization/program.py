"""A mixed-integer linear program, written once with vectors of expressions and handed to any solver as matrices."""

from dataclasses import dataclass, field
from typing import Union

import numpy as np

from ...scenarios.basics.arrays import Floats

Term = Union["Linear", Floats, float]


@dataclass(frozen=True)
class Linear:
    """A vector of expressions, `weights @ x + constant`. It broadcasts like an array."""

    weights: Floats
    constant: Floats

    __array_ufunc__ = None  # so that `array * expression` comes here

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Term) -> "Linear":
        if not isinstance(other, Linear):
            other = Linear(np.zeros((np.size(other), 0)), np.atleast_1d(other))
        constant = self.constant + other.constant
        weights = np.zeros((len(constant), max(self.weights.shape[1], other.weights.shape[1])))
        weights[:, : self.weights.shape[1]] = self.weights
        weights[:, : other.weights.shape[1]] += other.weights
        return Linear(weights, constant)

    def __mul__(self, factor: Floats | float) -> "Linear":
        return Linear(self.weights * np.reshape(factor, (-1, 1)), self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Term) -> "Linear":
        return self + other * -1.0

    def __rsub__(self, other: Floats | float) -> "Linear":
        return self * -1.0 + other

    def __rmatmul__(self, matrix: Floats) -> "Linear":
        matrix = np.atleast_2d(matrix)
        return Linear(matrix @ self.weights, matrix @ self.constant)

    def __getitem__(self, rows: slice) -> "Linear":
        return Linear(self.weights[rows], self.constant[rows])

    def sum(self) -> "Linear":
        """The sum of the expressions, as a vector of one."""
        return Linear(self.weights.sum(axis=0, keepdims=True), self.constant.sum(keepdims=True))

    def at(self, x: Floats) -> Floats:
        """The values at a solution."""
        return self.weights @ x[: self.weights.shape[1]] + self.constant


@dataclass
class Program:
    """Variables with bounds, and rows that are each at most 0 or equal to 0."""

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    rows: list[Linear] = field(default_factory=list)
    is_equality: list[bool] = field(default_factory=list)

    def variables(
        self, count: int, lower: Floats | float = 0.0, upper: Floats | float = np.inf, *, integer: bool = False
    ) -> Linear:
        """Add `count` variables."""
        first = len(self.lower)
        self.lower += (np.zeros(count) + lower).tolist()
        self.upper += (np.zeros(count) + upper).tolist()
        self.integer += [integer] * count
        return Linear(np.eye(count, first + count, first), np.zeros(count))

    def binaries(self, count: int) -> Linear:
        """Add `count` variables that are 0 or 1."""
        return self.variables(count, 0, 1, integer=True)

    def at_most(self, left: Linear, right: Term) -> slice:
        """Require left ≤ right. Returns the rows, to look up their duals."""
        return self._add(left - right, False)

    def equal(self, left: Linear, right: Term) -> slice:
        """Require left = right. Returns the rows, to look up their duals."""
        return self._add(left - right, True)

    def matrix(self) -> tuple[Floats, Floats]:
        """The rows as a matrix and its right-hand side."""
        matrix, top = np.zeros((len(self.is_equality), len(self.lower))), 0
        for rows in self.rows:
            matrix[top : top + len(rows), : rows.weights.shape[1]] = rows.weights
            top += len(rows)
        return matrix, -np.concatenate([rows.constant for rows in self.rows])

    def _add(self, rows: Linear, is_equality: bool) -> slice:
        self.rows.append(rows)
        self.is_equality += [is_equality] * len(rows)
        return slice(len(self.is_equality) - len(rows), len(self.is_equality))
