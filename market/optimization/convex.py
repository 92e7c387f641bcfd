"""Linear and quadratic programs that gain rows and columns and are solved many times over, with their duals.

    minimise Σ quadratic × x² + linear × x    subject to    x within `bounds`,  rows @ x within `row_bounds`

HiGHS solves the linear ones, each from the basis of the last. Clarabel solves the quadratic ones.
"""

from typing import Any, NamedTuple, Protocol

import clarabel
import highspy
import numpy as np
from scipy import sparse

from ...scenarios.basics.arrays import Bools, Floats
from ..errors import SolverError


class Bounds(NamedTuple):
    """The least and greatest values of some quantities; infinite where there is none."""

    low: Floats
    high: Floats


class Optimum(NamedTuple):
    """An optimal point, and the rise in cost for each unit by which a row's bounds rise."""

    x: Floats
    duals: Floats


class Infeasible(SolverError):
    """No point meets the constraints."""


class Program(Protocol):
    """A program whose rows and quadratic terms stay, while its other numbers change from one solve to the next."""

    def add_rows(self, rows: Floats | sparse.csr_array) -> None: ...

    def add_columns(self, columns: Floats) -> None:
        """More variables, row × variable, which have no quadratic term."""

    def solve(self, linear: Floats, bounds: Bounds, row_bounds: Bounds) -> Optimum: ...


def convex_program(quadratic: Floats) -> Program:
    """A program with these quadratic terms and no rows yet."""
    return _Quadratic(quadratic) if quadratic.any() else _Linear(len(quadratic))


class _Linear:
    def __init__(self, size: int) -> None:
        self._columns = np.arange(size, dtype=np.int32)
        self._highs = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12}.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(size, np.zeros(size), np.zeros(size))

    def add_rows(self, rows: Floats | sparse.csr_array) -> None:
        packed, unset = sparse.csr_array(rows), np.zeros(rows.shape[0])
        self._highs.addRows(len(unset), unset, unset, packed.nnz, packed.indptr, packed.indices, packed.data)

    def add_columns(self, columns: Floats) -> None:
        packed, unset = sparse.csc_array(columns), np.zeros(columns.shape[1])
        self._highs.addCols(len(unset), unset, unset, unset, packed.nnz, packed.indptr, packed.indices, packed.data)
        self._columns = np.arange(len(self._columns) + len(unset), dtype=np.int32)

    def solve(self, linear: Floats, bounds: Bounds, row_bounds: Bounds) -> Optimum:
        highs = self._highs
        highs.changeColsCost(len(linear), self._columns, linear)
        highs.changeColsBounds(len(linear), self._columns, *bounds)
        for row, (low, high) in enumerate(zip(row_bounds.low.tolist(), row_bounds.high.tolist(), strict=True)):
            highs.changeRowBounds(row, low, high)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()  # the last basis can be a badly conditioned start, so try without it
            highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        if status != highspy.HighsModelStatus.kOptimal:
            failure = Infeasible if status == highspy.HighsModelStatus.kInfeasible else SolverError
            raise failure(f"HiGHS ended a dispatch with the status {highs.modelStatusToString(status)!r}.")
        solution = highs.getSolution()
        return Optimum(np.array(solution.col_value), np.array(solution.row_dual))


class _Quadratic:
    """Each row's value is one more variable, so that the dense rows enter once, as equations, whatever their bounds."""

    def __init__(self, quadratic: Floats) -> None:
        self._quadratic = quadratic
        self._rows = sparse.csr_array((0, len(quadratic)))
        # Shift factors are of order 1 as they are, and Clarabel stalls less often if it does not rescale them.
        self._attempts = _clarabel_settings(rescale=False, step=0.99), _clarabel_settings(rescale=True, step=0.9)
        self._layout = b""

    def add_rows(self, rows: Floats | sparse.csr_array) -> None:
        self._rows = sparse.vstack([self._rows, sparse.csr_array(rows)], format="csr")

    def add_columns(self, columns: Floats) -> None:
        self._rows = sparse.hstack([self._rows, sparse.csr_array(columns)], format="csr")
        self._quadratic = np.pad(self._quadratic, (0, columns.shape[1]))

    def solve(self, linear: Floats, bounds: Bounds, row_bounds: Bounds) -> Optimum:
        count, size = self._rows.shape
        low, high = np.concatenate([bounds, row_bounds], axis=1)
        # An interior-point method needs room between bounds, so a variable that has none becomes a constant.
        free = low < high
        values = np.where(free, 0.0, low)
        capped, floored = free & np.isfinite(high), free & np.isfinite(low)
        self._lay_out(free, capped, floored)
        costs = np.concatenate([linear, np.zeros(count)])[free]
        limits = np.concatenate([values[size:] - self._rows @ values[:size], high[capped], -low[floored]])
        cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(limits) - count)]
        for settings in self._attempts:
            solution = clarabel.DefaultSolver(self._hessian, costs, self._matrix, limits, cones, settings).solve()
            if str(solution.status) in ("Solved", "AlmostSolved"):
                values[free] = solution.x
                return Optimum(np.clip(values[:size], *bounds), -np.array(solution.z[:count]))
        raise SolverError(f"Clarabel ended a dispatch with the status '{solution.status}'.")

    def _lay_out(self, free: Bools, capped: Bools, floored: Bools) -> None:
        """Write the program in Clarabel's form, matrix @ x + slack = limits, unless the last solve had this form."""
        layout = np.concatenate([free, capped, floored]).tobytes()
        if layout != self._layout:
            count, each = self._rows.shape[0], sparse.eye_array(len(free), format="csr")
            equations = sparse.hstack([self._rows, -sparse.eye_array(count)])
            self._matrix = sparse.csc_matrix(sparse.vstack([equations, each[capped], -each[floored]]))[:, free]
            self._hessian = sparse.csc_matrix(sparse.diags_array(2 * np.r_[self._quadratic, np.zeros(count)][free]))
            self._layout = layout


def _clarabel_settings(*, rescale: bool, step: float) -> Any:
    """Aim well past Clarabel's usual accuracy, and count a solve as almost solved only if it has that accuracy."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # it runs on one thread, so its results repeat to the last bit
    settings.equilibrate_enable, settings.max_step_fraction = rescale, step
    for tolerance in ("tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_ktratio"):
        setattr(settings, f"reduced_{tolerance}", getattr(settings, tolerance))
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    settings.tol_feas = 1e-10
    return settings
