"""Convex QPs on Clarabel, an interior-point solver."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from ...scenarios.basics.arrays import Bools
from ..errors import SolverError
from .matrix_form import MatrixForm, Optimum


class ClarabelQp:
    """Each row's value is one more variable, so that the dense rows enter once, as equations, whatever their limits."""

    def __init__(self) -> None:
        # PTDFs are of order 1 as they are, and Clarabel stalls less often if it does not rescale them.
        self._attempts = _settings(rescale=False, step=0.99), _settings(rescale=True, step=0.9)
        self._layout = 0, b""

    def __call__(self, form: MatrixForm) -> Optimum:
        count, size = len(form.constant), len(form.cost)
        low, high = np.concatenate([(form.low, form.high), form.limits()], axis=1)
        # An interior-point method needs room between bounds, so a variable that has none becomes a constant.
        free = low < high
        values = np.where(free, 0.0, low)
        capped, floored = free & np.isfinite(high), free & np.isfinite(low)
        self._lay_out(form, free, capped, floored)
        costs = np.concatenate([form.cost, np.zeros(count)])[free]
        limits = np.concatenate([values[size:] - self._rows @ values[:size], high[capped], -low[floored]])
        cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(limits) - count)]
        for settings in self._attempts:
            solution = clarabel.DefaultSolver(self._hessian, costs, self._matrix, limits, cones, settings).solve()
            if str(solution.status) in ("Solved", "AlmostSolved"):
                values[free] = solution.x
                return values[:size].clip(form.low, form.high), -np.array(solution.z[:count])
        raise SolverError(form.failure(f"Clarabel ended with '{solution.status}', not an optimum"))

    def _lay_out(self, form: MatrixForm, free: Bools, capped: Bools, floored: Bools) -> None:
        """Write the program in Clarabel's form, matrix @ x + slack = limits, unless the last solve had this form."""
        layout = len(form.blocks), np.concatenate([free, capped, floored]).tobytes()
        if layout != self._layout:
            self._rows, count, size = form.matrix(), len(form.constant), len(form.cost)
            # Below A x − value = 0 stands a row for each upper bound, and then for each lower bound.
            terms, bounded = self._rows.tocoo(), np.append(capped.nonzero(), floored.nonzero())
            row = np.append(terms.row, np.arange(count + len(bounded)))
            column = np.concatenate([terms.col, size + np.arange(count), bounded])
            value = np.append(terms.data, np.repeat([-1.0, 1.0, -1.0], [count, capped.sum(), floored.sum()]))
            kept, shape = free[column], (count + len(bounded), free.sum())
            self._matrix = sparse.csc_matrix((value[kept], (row[kept], free.cumsum()[column[kept]] - 1)), shape)
            self._hessian = sparse.csc_matrix(sparse.diags_array(2 * np.r_[form.quadratic, np.zeros(count)][free]))
            self._layout = layout


def _settings(*, rescale: bool, step: float) -> Any:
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
