"""LPs and MILPs on Gurobi, as far as its licence allows."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Infeasible, LicenceError, SolverError
from . import highs
from .matrix_form import MatrixForm, Optimum

if TYPE_CHECKING:
    import gurobipy

LICENCE_SIZE = 2000
"""The most variables, and the most constraints, that the licence in pip's gurobipy allows."""

_LICENCE_ERRORS = (10009, 10022, 10023, 10028, 10030)
"""Gurobi's codes for no licence, and for a licence or compute server that cannot be reached or refuses."""


def solve(form: MatrixForm, tolerance: float) -> Optimum:
    """Solve to optimality, at one of the `highs.TOLERANCES`. HiGHS takes a program that the licence does not cover."""
    from gurobipy import GRB, GurobiError, Model

    # Gurobi's rows have one limit each, so a constraint that has two gets a second row for its lower limit.
    low, high = form.limits()
    ranged = np.flatnonzero(np.isfinite(low) & np.isfinite(high) & (low != high))
    rows = np.append(np.arange(len(low)), ranged)
    senses = np.append(np.where(low == high, "=", np.where(high < np.inf, "<", ">")), np.full(len(ranged), ">"))
    limits, matrix = np.where(senses == ">", low[rows], high[rows]), form.matrix()
    try:
        with Model(env=_environment()) as model:
            kinds = np.where(form.binary, GRB.BINARY, GRB.CONTINUOUS)
            x = model.addMVar(len(form.cost), form.low, form.high, form.cost, kinds)
            constraints = model.addMConstr(matrix[rows] if len(ranged) else matrix, x, senses, limits)
            model.Params.FeasibilityTol, model.Params.IntFeasTol = tolerance, tolerance / 10
            _optimize(model)
            if model.Status != GRB.OPTIMAL:
                infeasible = model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD)  # every objective here is bounded
                message = form.failure(f"Gurobi ended with status {model.Status}, not an optimum")
                raise (Infeasible if infeasible else SolverError)(message)
            return np.array(x.X), np.array([] if model.IsMIP else np.bincount(rows, constraints.Pi))
    except GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError("Gurobi ran out of memory") from error
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED and max(len(rows), len(form.cost)) > LICENCE_SIZE:
            return highs.solve_milp(form, tolerance)
        kind = LicenceError if error.errno in _LICENCE_ERRORS else SolverError
        raise kind(f"Gurobi failed: {error}. Try --solver highs or --solver curve.") from error


@cache
def licence_fault() -> str | None:
    """Why Gurobi cannot solve the largest program that it may be handed, if it cannot."""
    try:
        import gurobipy
    except ImportError:
        return "gurobipy is not installed"
    try:
        with gurobipy.Model(env=_environment()) as model:
            model.addConstr(model.addMVar(LICENCE_SIZE) <= 1)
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
