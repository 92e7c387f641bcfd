"""Linear and quadratic programs that gain rows and are solved many times over, with their duals.

    minimise Σ quadratic × x² + linear × x    subject to    x within `bounds`,  rows @ x within `row_bounds`

HiGHS solves the linear ones, each from the basis of the last. Clarabel solves the quadratic ones.
"""

from typing import Any, NamedTuple, Protocol

import clarabel
import highspy
import numpy as np
from scipy import sparse

from ..scenarios.arrays import Bools, Floats
from .errors import SolverError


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

    def add_rows(self, rows: Floats) -> None: ...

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

    def add_rows(self, rows: Floats) -> None:
        packed, unset = sparse.csr_array(rows), np.zeros(len(rows))
        self._highs.addRows(len(rows), unset, unset, packed.nnz, packed.indptr, packed.indices, packed.data)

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
        if status != highspy.HighsModelStatus.kOptimal:
            failure = Infeasible if status == highspy.HighsModelStatus.kInfeasible else SolverError
            raise failure(f"HiGHS ended a dispatch with the status {highs.modelStatusToString(status)!r}.")
        solution = highs.getSolution()
        return Optimum(np.array(solution.col_value), np.array(solution.row_dual))


class _Quadratic:
    def __init__(self, quadratic: Floats) -> None:
        self._quadratic = quadratic
        self._rows = np.empty((0, len(quadratic)))
        self._settings = _clarabel_settings()
        self._layout = b""

    def add_rows(self, rows: Floats) -> None:
        self._rows = np.vstack([self._rows, rows])

    def solve(self, linear: Floats, bounds: Bounds, row_bounds: Bounds) -> Optimum:
        # An interior-point method needs room between bounds, so a variable that has none becomes a constant.
        free = bounds.low < bounds.high
        x = np.where(free, 0.0, bounds.low)
        taken = self._rows @ x
        low = np.concatenate([row_bounds.low - taken, bounds.low[free]])
        high = np.concatenate([row_bounds.high - taken, bounds.high[free]])
        equal = low == high
        capped, floored = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
        self._lay_out(free, equal, capped, floored)
        limits = np.concatenate([high[equal], high[capped], -low[floored]])
        solution = clarabel.DefaultSolver(
            self._hessian, linear[free], self._matrix, limits, self._cones, self._settings
        ).solve()
        status = str(solution.status)
        if status not in ("Solved", "AlmostSolved"):
            failure = Infeasible if status.endswith("PrimalInfeasible") else SolverError
            raise failure(f"Clarabel ended a dispatch with the status {status!r}.")
        x[free] = solution.x
        return Optimum(np.clip(x, *bounds), (self._to_duals @ np.array(solution.z))[: len(self._rows)])

    def _lay_out(self, free: Bools, equal: Bools, capped: Bools, floored: Bools) -> None:
        """Write the program in Clarabel's form, matrix @ x + slack = limits, unless the last solve had this form."""
        layout = np.concatenate([free, equal, capped, floored]).tobytes()
        if layout == self._layout:
            return
        self._layout = layout
        each = sparse.eye_array(len(equal), format="csr")
        signed = sparse.vstack([each[equal], each[capped], -each[floored]])
        bounded = sparse.vstack([sparse.csr_array(self._rows[:, free]), sparse.eye_array(free.sum())])
        self._matrix = sparse.csc_matrix(signed @ bounded)
        self._hessian = sparse.csc_matrix(sparse.diags_array(2 * self._quadratic[free]))
        self._cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(capped.sum() + floored.sum())]
        self._to_duals = sparse.csr_array(-signed.T)


def _clarabel_settings() -> Any:
    """Aim well past Clarabel's usual accuracy, and count a solve as almost solved only if it has that accuracy."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # it runs on one thread, so its results repeat to the last bit
    settings.equilibrate_enable = False  # shift factors are already of order 1, and rescaled they make it stall
    for tolerance in ("tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_ktratio"):
        setattr(settings, f"reduced_{tolerance}", getattr(settings, tolerance))
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    settings.tol_feas = 1e-10
    return settings
