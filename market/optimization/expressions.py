"""Vectors of affine expressions in a program's variables. They are sparse, and broadcast like NumPy arrays."""

from dataclasses import dataclass
from typing import Union

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints

Term = Union["Linear", Floats, float]


@dataclass(eq=False)
class Linear:
    """The vector A x + constant. Each term adds `weights[k]` to the entry of A in `rows[k]` and `columns[k]`."""

    rows: Ints
    columns: Ints
    weights: Floats
    constant: Floats

    __array_ufunc__ = None  # so that `array * expression` comes here

    @staticmethod
    def of(constant: Floats) -> "Linear":
        """Expressions that hold no variable."""
        return Linear(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), constant)

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: slice | Ints | Bools) -> "Linear":
        picked, counts = np.arange(len(self))[index], np.bincount(self.rows, minlength=len(self))
        sizes = counts[picked]
        rows = np.arange(len(picked)).repeat(sizes)
        places = np.arange(len(rows)) + (counts.cumsum()[picked] - sizes.cumsum())[rows]
        terms = self.rows.argsort(kind="stable")[places]
        return Linear(rows, self.columns[terms], self.weights[terms], self.constant[picked])

    def __add__(self, other: Term) -> "Linear":
        constant = self.constant + (other.constant if isinstance(other, Linear) else other)
        left = self._broadcast(len(constant))
        if not isinstance(other, Linear):
            return Linear(left.rows, left.columns, left.weights, constant)
        right = other._broadcast(len(constant))
        return Linear(
            np.concatenate([left.rows, right.rows]),
            np.concatenate([left.columns, right.columns]),
            np.concatenate([left.weights, right.weights]),
            constant,
        )

    def __mul__(self, factor: Floats | float) -> "Linear":
        constant = self.constant * factor
        own = self._broadcast(len(constant))
        return Linear(own.rows, own.columns, own.weights * np.full(len(constant), factor)[own.rows], constant)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Linear":
        return Linear(self.rows, self.columns, -self.weights, -self.constant)

    def __sub__(self, other: Term) -> "Linear":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Linear":
        return -self + other

    def __rmatmul__(self, matrix: Floats) -> "Linear":
        if matrix.shape[-1] != len(self):
            raise ValueError(f"A matrix of shape {matrix.shape} cannot multiply {len(self)} expressions.")
        if matrix.ndim == 1:
            return (self * matrix).sum()
        row, column = matrix.nonzero()
        return (self[column] * matrix[row, column]).sum_by(row, len(matrix))

    def sum(self) -> "Linear":
        """The sum of the expressions, as a vector of one."""
        return Linear(0 * self.rows, self.columns, self.weights, self.constant.sum(keepdims=True))

    def sum_by(self, groups: Ints, count: int) -> "Linear":
        """The sum in each of `count` groups, where expression i belongs to `groups[i]`."""
        constant = np.asarray(np.bincount(groups, self.constant, count), float)
        return Linear(groups[self.rows], self.columns, self.weights, constant)

    def at(self, x: Floats) -> Floats:
        """The values of the expressions, given those of all variables."""
        return np.bincount(self.rows, self.weights * x[self.columns], len(self.constant)) + self.constant

    def _broadcast(self, count: int) -> "Linear":
        return self if len(self.constant) == count else self[np.zeros(count, np.int64)]


@dataclass(eq=False)
class Variables(Linear):
    """Variables that were added together. Each is an expression of itself alone."""

    span: slice
    """Where they stand among the program's variables."""

    def __getitem__(self, index: slice | Ints | Bools) -> Linear:
        columns = self.columns[index]
        return Linear(np.arange(len(columns)), columns, self.weights[index], self.constant[index])
