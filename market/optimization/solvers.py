"""Which solver takes a program."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import get_args

from ...scenarios.basics.errors import InputError, nearest
from ...scenarios.settings.schema import Solver
from ..errors import Infeasible, LicenceError
from . import gurobi, highs
from .clarabel import ClarabelQp
from .matrix_form import MatrixForm, Optimum

Backend = Callable[[MatrixForm], Optimum]


def backend_for(form: MatrixForm, solver: str) -> Backend:
    """Clarabel for a QP, and otherwise the `solver` that was asked for."""
    if form.quadratic.any():
        if form.binary.any():
            raise ValueError("No solver here takes both binary variables and quadratic costs.")
        return ClarabelQp()
    if solver == "gurobi":
        return partial(_at_tightest_tolerance, gurobi.solve)
    return partial(_at_tightest_tolerance, highs.solve_milp) if form.binary.any() else highs.HighsLp()


def _at_tightest_tolerance(solve: Callable[[MatrixForm, float], Optimum], form: MatrixForm) -> Optimum:
    for tolerance in highs.TOLERANCES[:-1]:
        with suppress(Infeasible):
            return solve(form, tolerance)
    return solve(form, highs.TOLERANCES[-1])


def choose_solver(asked: str, *, many_steps: bool = False) -> tuple[str, str | None]:
    """The solver to use, and a note if `auto` has had to fall back."""
    if asked not in get_args(Solver):
        raise InputError(f"Unknown solver {asked!r}. {nearest(asked, get_args(Solver))}")
    if asked == "auto" and many_steps:
        return "curve", None
    if asked not in ("auto", "gurobi"):
        return asked, None
    if (fault := gurobi.licence_fault()) is None:
        return "gurobi", None
    renew = " A newer gurobipy brings a new licence: pip install --upgrade gurobipy" * ("expired" in fault)
    if asked == "gurobi":
        mend = "Mend its licence, or use --solver highs or --solver curve."
        raise InputError(f"Gurobi cannot be used: {fault}. {mend}{renew}") from LicenceError(fault)
    return "highs", f"Gurobi cannot be used ({fault}); HiGHS solves the same model.{renew}"
