"""LPs and MILPs on Gurobi, as far as its licence allows."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..errors import Infeasible, LicenceError, SolverError
from . import highs
from .matrix_form import Incumbent, MatrixForm, Optimum, SearchLimits

if TYPE_CHECKING:
    import gurobipy

LICENCE_SIZE = 2000
"""The most variables, and the most constraints, that the licence in pip's gurobipy allows."""

_LICENCE_ERRORS = (10009, 10022, 10023, 10028, 10030)
"""Gurobi's codes for no licence, and for a licence or compute server that cannot be reached or refuses."""


def solve(form: MatrixForm, tolerance: float) -> Optimum:
    """Solve to optimality, at one of the `highs.TOLERANCES`. HiGHS takes a program that the licence does not cover."""
    from gurobipy import GRB, GurobiError, Model

    try:
        with Model(env=_environment()) as model:
            x, constraints, rows = _load(model, form)
            model.Params.FeasibilityTol, model.Params.IntFeasTol = tolerance, tolerance / 10
            _optimize(model)
            if model.Status != GRB.OPTIMAL:
                raise _failure(model, form)
            return np.array(x.X), np.array([] if model.IsMIP else np.bincount(rows, constraints.Pi))
    except GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED and _size(form) > LICENCE_SIZE:
            return highs.solve_milp(form, tolerance)
        raise _refusal(error) from error


def branch_and_bound(form: MatrixForm, limits: SearchLimits, start: Floats | None) -> Incumbent:
    """The best solution of a MILP that is found within some limits; by HiGHS, if the licence does not cover it."""
    from gurobipy import GurobiError, Model

    if not covers(form):
        return highs.branch_and_bound(form, limits, start)
    try:
        with Model(env=_environment()) as model:
            x = _load(model, form)[0]
            if start is not None:
                x.setAttr("Start", start)
            model.Params.MIPGap, model.Params.NodeLimit, model.Params.TimeLimit = limits
            model.Params.Cuts, model.Params.Heuristics = -1, 0.05  # Gurobi's own defaults
            _optimize(model)
            if not model.SolCount:
                raise _failure(model, form)
            return Incumbent(np.array(x.X), model.ObjBound)
    except GurobiError as error:
        raise _refusal(error) from error


def covers(form: MatrixForm) -> bool:
    """Whether the licence allows a program of this size."""
    return licence_fault() is None and (_size(form) <= LICENCE_SIZE or licence_fault(larger=True) is None)


def _ranged(low: Floats, high: Floats) -> Ints:
    """Gurobi's rows have one limit each, so a constraint that has two gets a second row for its lower limit."""
    return np.flatnonzero(np.isfinite(low) & np.isfinite(high) & (low != high))


def _size(form: MatrixForm) -> int:
    return max(len(form.constant) + len(_ranged(*form.limits())), len(form.cost))


def _load(model: "gurobipy.Model", form: MatrixForm) -> tuple["gurobipy.MVar", "gurobipy.MConstr", Ints]:
    """Returns the variables, the constraints, and the program's row for each of those."""
    from gurobipy import GRB

    low, high = form.limits()
    ranged = _ranged(low, high)
    rows = np.append(np.arange(len(low)), ranged)
    senses = np.append(np.where(low == high, "=", np.where(high < np.inf, "<", ">")), np.full(len(ranged), ">"))
    limits, matrix = np.where(senses == ">", low[rows], high[rows]), form.matrix()
    x = model.addMVar(len(form.cost), form.low, form.high, form.cost, np.where(form.binary, GRB.BINARY, GRB.CONTINUOUS))
    return x, model.addMConstr(matrix[rows] if len(ranged) else matrix, x, senses, limits), rows


def _failure(model: "gurobipy.Model", form: MatrixForm) -> SolverError:
    from gurobipy import GRB

    infeasible = model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD)  # every objective here is bounded
    message = form.failure(f"Gurobi ended with status {model.Status}, not an optimum")
    return (Infeasible if infeasible else SolverError)(message)


def _refusal(error: "gurobipy.GurobiError") -> Exception:
    from gurobipy import GRB

    if error.errno == GRB.Error.OUT_OF_MEMORY:
        return MemoryError("Gurobi ran out of memory")
    kind = LicenceError if error.errno in _LICENCE_ERRORS else SolverError
    return kind(f"Gurobi failed: {error}. Try --solver highs or --solver curve.")


@cache
def licence_fault(*, larger: bool = False) -> str | None:
    """Why Gurobi cannot solve the largest program that pip's licence covers, or a `larger` one, if it cannot."""
    try:
        import gurobipy
    except ImportError:
        return "gurobipy is not installed"
    try:
        with gurobipy.Model(env=_environment()) as model:
            model.addConstr(model.addMVar(LICENCE_SIZE + larger) <= 1)
            _optimize(model)
    except gurobipy.GurobiError as error:
        return " ".join(str(error).split()).rstrip(".")
    return None


@cache
def _environment() -> "gurobipy.Env":
    import gurobipy

    # On programs this small, cuts and heuristics take three times as long as the search that they would shorten.
    search = {"MIPGap": 0, "MIPGapAbs": 1e-7, "Cuts": 0, "Heuristics": 0}
    return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "TimeLimit": highs.TIME_LIMIT_S, **search})


@cache
def _thread(process: int) -> ThreadPoolExecutor:
    """One for each process, since a thread does not survive a fork."""
    return ThreadPoolExecutor(1, "gurobi")


def _optimize(model: "gurobipy.Model") -> None:
    """Solve off the main thread, where Gurobi would take Ctrl-C from Python and lose it if the solve ended first."""
    from gurobipy import GRB, GurobiError

    thread = _thread(os.getpid())
    try:
        thread.submit(model.optimize).result()
    except KeyboardInterrupt:
        idle = thread.submit(int)
        while wait([idle], 0.01).not_done:
            model.terminate()
        raise
    except GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise
        model.optimize()  # Gurobi words its refusals only in the main thread
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
