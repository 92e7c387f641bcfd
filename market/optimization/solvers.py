"""Hand a program to Gurobi or HiGHS. Any end but an optimum or a proof of infeasibility is an error."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, get_args

import highspy
import numpy as np
from scipy.sparse import csr_array

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.errors import InputError, nearest
from ...scenarios.settings.schema import Solver
from ..errors import LicenceError, SolverError
from .program import Linear, Program

if TYPE_CHECKING:
    import gurobipy

LICENCE_SIZE = 2000
"""The most variables, and the most constraints, that the licence in pip's gurobipy allows."""

_LICENCE_ERRORS = (10009, 10022, 10023, 10028, 10030)
"""Gurobi's codes for no licence, and for a licence or compute server that cannot be reached or refuses."""

_TIME_LIMIT_S = 120.0
_TOLERANCES = (1e-8, 1e-7, 1e-6)
"""On feasibility, tightest first, since the defaults let a big-M leak more than the step between tied prices.

Optimality conditions leave a feasible set no interior, so at a tight tolerance a solver now and then misses it. A
verdict of infeasible stands only if the looser ones give it too.
"""


class Solution(NamedTuple):
    """An optimum."""

    x: Floats
    duals: Floats
    """For an LP, the change in the objective for each unit added to a row's right-hand side."""


def solve(program: Program, objective: Linear, solver: str) -> Solution | None:
    """Minimise with "gurobi" or "highs". None means infeasible."""
    cost = np.zeros(len(program.lower))
    cost[: objective.weights.shape[1]] = objective.weights[0]
    attempts = ((_gurobi if solver == "gurobi" else _highs)(program, cost, tolerance) for tolerance in _TOLERANCES)
    return next(filter(None, attempts), None)


def solve_feasible(program: Program, objective: Linear, solver: str) -> Solution:
    """Minimise a program that is known to have a solution."""
    solution = solve(program, objective, solver)
    if solution is None:
        raise SolverError(f"{solver} called a feasible problem infeasible. Try --solver curve.")
    return solution


def choose_solver(asked: str, *, many_steps: bool = False) -> tuple[str, str | None]:
    """The solver to use, and a note if `auto` has had to fall back."""
    if asked not in get_args(Solver):
        raise InputError(f"Unknown solver {asked!r}. {nearest(asked, get_args(Solver))}")
    if asked == "auto" and many_steps:
        return "curve", None
    if asked not in ("auto", "gurobi"):
        return asked, None
    if (fault := _gurobi_fault()) is None:
        return "gurobi", None
    renew = " A newer gurobipy brings a new licence: pip install --upgrade gurobipy" * ("expired" in fault)
    if asked == "gurobi":
        mend = "Mend its licence, or use --solver highs or --solver curve."
        raise InputError(f"Gurobi cannot be used: {fault}. {mend}{renew}") from LicenceError(fault)
    return "highs", f"Gurobi cannot be used ({fault}); HiGHS solves the same model.{renew}"


@cache
def _gurobi_fault() -> str | None:
    """Why Gurobi cannot solve the largest program that it may be handed, if it cannot."""
    try:
        import gurobipy
    except ImportError:
        return "gurobipy is not installed"
    try:
        with gurobipy.Model(env=_gurobi_environment()) as model:
            model.addConstr(model.addMVar(LICENCE_SIZE) <= 1)
            _optimize(model)
    except gurobipy.GurobiError as error:
        return " ".join(str(error).split()).rstrip(".")
    return None


@cache
def _gurobi_environment() -> "gurobipy.Env":
    import gurobipy

    # On programs this small, cuts and heuristics take three times as long as the search that they would shorten.
    search = {"MIPGap": 0, "MIPGapAbs": 1e-7, "Cuts": 0, "Heuristics": 0}
    return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "TimeLimit": _TIME_LIMIT_S, **search})


@cache
def _gurobi_thread(process: int) -> ThreadPoolExecutor:
    """One for each process, since a thread does not survive a fork."""
    return ThreadPoolExecutor(1, "gurobi")


def _optimize(model: "gurobipy.Model") -> None:
    """Solve off the main thread, where Gurobi would take Ctrl-C from Python and lose it if the solve ended first."""
    from gurobipy import GRB, GurobiError

    thread = _gurobi_thread(os.getpid())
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


def _gurobi(program: Program, cost: Floats, tolerance: float) -> Solution | None:
    from gurobipy import GRB, GurobiError, Model

    matrix, bound = program.matrix()
    try:
        with Model(env=_gurobi_environment()) as model:
            kinds = np.where(program.integer, GRB.BINARY, GRB.CONTINUOUS)
            x = model.addMVar(len(cost), np.array(program.lower), np.array(program.upper), cost, kinds)
            rows = model.addMConstr(csr_array(matrix), x, np.where(program.is_equality, "=", "<"), bound)
            model.Params.FeasibilityTol, model.Params.IntFeasTol = tolerance, tolerance / 10
            _optimize(model)
            if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):  # every objective here is bounded
                return None
            if model.Status != GRB.OPTIMAL:
                raise SolverError(f"Gurobi ended with status {model.Status}, not an optimum. Try --solver curve.")
            return Solution(np.array(x.X), np.array([] if model.IsMIP else rows.Pi))
    except GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError("Gurobi ran out of memory") from error
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED and max(matrix.shape) > LICENCE_SIZE:
            return _highs(program, cost, tolerance)  # only five-minute steps can make it so large
        kind = LicenceError if error.errno in _LICENCE_ERRORS else SolverError
        raise kind(f"Gurobi failed: {error}. Try --solver highs or --solver curve.") from error


def _highs(program: Program, cost: Floats, tolerance: float) -> Solution | None:
    dense, bound = program.matrix()
    matrix = csr_array(dense)
    highs = highspy.Highs()
    for option, value in {
        "output_flag": False,
        "time_limit": _TIME_LIMIT_S,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1e-7,
        "mip_feasibility_tolerance": tolerance,
        # Presolve now and then cuts the optimum off these programs, so it is kept for a last try.
        "presolve": "on" if tolerance == _TOLERANCES[-1] else "off",
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_root_reduced_cost": False,
    }.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(cost), np.array(program.lower), np.array(program.upper))
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    highs.changeColsIntegrality(len(cost), np.arange(len(cost)), np.array(program.integer, dtype=np.uint8))
    lower = np.where(program.is_equality, bound, -np.inf)
    highs.addRows(len(bound), lower, bound, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status == highspy.HighsModelStatus.kMemoryLimit:
        raise MemoryError("HiGHS ran out of memory")
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(
            f"HiGHS ended with '{highs.modelStatusToString(status)}', not an optimum. Try --solver curve."
        )
    found = highs.getSolution()
    return Solution(np.array(found.col_value), np.array(found.row_dual))
