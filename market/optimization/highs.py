"""LPs and MILPs on HiGHS."""

from typing import Any

import highspy
import numpy as np

from ...scenarios.basics.arrays import Floats
from ..errors import Infeasible, SolverError
from .matrix_form import Incumbent, MatrixForm, Optimum, SearchLimits

TIME_LIMIT_S = 120.0
"""For one MILP, on any solver."""
TOLERANCES = (1e-8, 1e-7, 1e-6)
"""On a MILP's feasibility, tightest first, since the defaults let a big-M leak more than the step between tied prices.

KKT conditions leave a feasible set no interior, so at a tight tolerance a solver now and then misses it. A verdict of
infeasible stands only if the looser ones give it too.
"""

_Status = highspy.HighsModelStatus
_DEVEX, _PRIMAL_IF_FEASIBLE, _PRIMAL = 1, 0, 4
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")


class HighsLp:
    """Keeps an LP in HiGHS between solves, so that each starts from the basis of the last."""

    def __init__(self, **options: object) -> None:
        self._highs, self._blocks = highspy.Highs(), 0
        self._columns = self._rows = np.empty(0, np.int32)
        for option, value in {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12, **options}.items():
            self._highs.setOptionValue(option, value)

    def __call__(self, form: MatrixForm) -> Optimum:
        self._load(form)
        self._highs.run()
        if not self._has_verdict():
            self._highs.clearSolver()  # the last basis can be a badly conditioned start, so try without it
            self._highs.run()
        if self._highs.getModelStatus() == _Status.kUnknown:
            self._run_primal_simplex()
        return self._optimum(form)

    def _run_primal_simplex(self) -> None:
        """Very rarely the dual simplex method gives up on a degenerate LP, where the primal does not."""
        usual = self._highs.getOptions().simplex_strategy
        self._highs.clearSolver()
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)
        self._highs.run()
        self._highs.setOptionValue("simplex_strategy", usual)

    def _has_verdict(self) -> bool:
        return bool(self._highs.getModelStatus() == _Status.kOptimal)

    def _load(self, form: MatrixForm) -> None:
        if self._blocks < len(form.blocks) or len(self._columns) < len(form.cost):
            self._extend(form)
        self._highs.changeColsCost(len(self._columns), self._columns, form.cost)
        self._highs.changeColsBounds(len(self._columns), self._columns, form.low, form.high)
        self._highs.changeRowsBounds(len(self._rows), self._rows, *form.limits())

    def _extend(self, form: MatrixForm) -> None:
        """Pass on the new variables with their terms in the known constraints, and then the new constraints."""
        new, rows, columns = form.matrix(self._blocks), len(self._rows), len(self._columns)
        first, unset = new.indptr[rows], np.zeros(len(form.cost) - columns)
        if not first:
            self._highs.addVars(len(unset), unset, unset)
        elif new.indices[:first].min() < columns:
            raise ValueError("A constraint that has been solved can gain terms only in new variables.")
        else:
            terms = new[:rows, columns:].tocsc()
            self._highs.addCols(len(unset), unset, unset, unset, terms.nnz, terms.indptr, terms.indices, terms.data)
        starts, unset = new.indptr[rows:] - first, np.zeros(len(form.constant) - rows)
        self._highs.addRows(len(unset), unset, unset, starts[-1], starts, new.indices[first:], new.data[first:])
        self._rows, self._columns = (np.arange(count, dtype=np.int32) for count in new.shape)
        self._blocks = len(form.blocks)

    def _optimum(self, form: MatrixForm) -> Optimum:
        if (status := self._highs.getModelStatus()) == _Status.kOptimal:
            found = self._highs.getSolution()
            return np.fromiter(found.col_value, float), np.fromiter(found.row_dual, float)
        if status == _Status.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        kind = Infeasible if status == _Status.kInfeasible else SolverError
        raise kind(form.failure(f"HiGHS ended with {self._highs.modelStatusToString(status)!r}, not an optimum"))


class LargeHighsLp(HighsLp):
    """For an LP that is solved many times with few changes. Only those are passed on, and a copy keeps the basis."""

    def __init__(self) -> None:
        # Steepest-edge weights are slow to renew, and after new columns the primal simplex method is the quicker.
        super().__init__(simplex_dual_edge_weight_strategy=_DEVEX, simplex_strategy=_PRIMAL_IF_FEASIBLE)
        self._passed: tuple[Floats, ...] = (np.empty(0),) * 5

    def _has_verdict(self) -> bool:
        """A search meets many infeasible LPs, and must not lose its basis at each."""
        return self._highs.getModelStatus() in (_Status.kOptimal, _Status.kInfeasible)

    def __deepcopy__(self, memo: dict[int, Any]) -> "LargeHighsLp":
        """It must have solved the program as that stands."""
        copy = LargeHighsLp()
        copy._highs.passModel(self._highs.getLp())
        copy._highs.setBasis(self._highs.getBasis())
        copy._blocks, copy._columns, copy._rows, copy._passed = self._blocks, self._columns, self._rows, self._passed
        return copy

    def _load(self, form: MatrixForm) -> None:
        if self._blocks < len(form.blocks) or len(self._columns) < len(form.cost):
            self._extend(form)
        now = cost, low, high, row_low, row_high = form.cost.copy(), form.low.copy(), form.high.copy(), *form.limits()
        changed = [
            np.append(new[: len(old)] != old, np.ones(len(new) - len(old), bool))
            for new, old in zip(now, self._passed, strict=True)
        ]
        if len(which := self._columns[changed[0]]):
            self._highs.changeColsCost(len(which), which, cost[which])
        if len(which := self._columns[changed[1] | changed[2]]):
            self._highs.changeColsBounds(len(which), which, low[which], high[which])
        if len(which := self._rows[changed[3] | changed[4]]):
            self._highs.changeRowsBounds(len(which), which, row_low[which], row_high[which])
        self._passed = now


class _HighsMilp(HighsLp):
    def __call__(self, form: MatrixForm) -> Optimum:
        self._load(form)
        self._highs.changeColsIntegrality(len(self._columns), self._columns, form.binary.astype(np.uint8))
        self._highs.run()
        return self._optimum(form)


def solve_milp(form: MatrixForm, tolerance: float) -> Optimum:
    """Solve a MILP to optimality, at one of the `TOLERANCES`."""
    return _HighsMilp(
        time_limit=TIME_LIMIT_S,
        mip_rel_gap=0.0,
        mip_abs_gap=1e-7,
        mip_feasibility_tolerance=tolerance,
        small_matrix_value=1e-9,
        # Presolve now and then cuts the optimum off these programs, so it is kept for a last try.
        presolve="on" if tolerance == TOLERANCES[-1] else "off",
        **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
    )(form)


class _HighsSearch(HighsLp):
    def search(self, form: MatrixForm, start: Floats | None) -> Incumbent:
        self._load(form)
        self._highs.changeColsIntegrality(len(self._columns), self._columns, form.binary.astype(np.uint8))
        if start is not None:
            self._highs.setSolution(len(start), self._columns, start)
        self._run_interruptibly()
        if (info := self._highs.getInfo()).primal_solution_status != highspy.kSolutionStatusFeasible:
            self._optimum(form)  # raises the reason
        return Incumbent(np.array(self._highs.getSolution().col_value), info.mip_dual_bound)

    def _run_interruptibly(self) -> None:
        """A search can take minutes, and in the main thread it would hold back Ctrl-C until its end."""
        self._highs.HandleUserInterrupt = True
        thread = self._highs.startSolve()
        try:
            while not self._highs.wait(0.1)[0]:
                pass
        except KeyboardInterrupt:
            self._highs.cancelSolve()
            thread.join()
            raise
        finally:
            self._highs.HandleUserInterrupt = False  # its callback would keep the solver alive


def branch_and_bound(form: MatrixForm, limits: SearchLimits, start: Floats | None) -> Incumbent:
    """The best solution of a MILP that is found within some limits."""
    return _HighsSearch(
        mip_rel_gap=limits.gap,
        mip_max_nodes=limits.nodes,
        time_limit=limits.seconds,
        small_matrix_value=1e-9,
        presolve="on" if limits.gap else "off",  # as in `solve_milp`, it may cut off the very optimum
    ).search(form, start)
