"""What `gridlot commit` does: one unit commitment by itself, with a bound on how much better any schedule could be."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..market.commitment.day_ahead import HORIZON_HOURS, DayAheadCommitment, Midnight
from ..market.commitment.search import IntegerSchedule, IntegerSearch
from ..market.commitment.single_bus import SingleBusCommitment
from ..market.commitment.system import PowerSystem, Requirements
from ..market.errors import Infeasible
from ..market.optimization.matrix_form import SearchLimits
from ..market.optimization.program import MixedIntegerProgram
from ..market.optimization.solvers import choose_solver
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.case import Case
from ..scenarios.basics.errors import InputError
from ..scenarios.readers.grids.pglib_uc import read_pglib_uc
from ..scenarios.settings.schema import MarketSettings, Prices

DEFAULT_GAP = 0.02
"""Branch and bound follows the dive only if that ends further than this from the relaxation."""
SECOND_DIVE_GAP = 0.01
"""Beyond it a second dive is made, which takes every rounding as it comes. Either can be the luckier."""
SMALL = 250
"""A problem of up to so many units × hours is solved to optimality by default."""
SECONDS = 600.0


def commit_file(
    path: Path | str,
    relaxed: bool = False,
    gap: float | None = None,
    solver: str = "highs",
    schedule: bool = False,
    seconds: float = SECONDS,
) -> dict[str, Any]:
    """Solve a PGLib-UC file."""
    _check(gap, solver, seconds)
    instance, started = read_pglib_uc(Path(path)), time.perf_counter()
    problem = SingleBusCommitment(instance, solver)
    try:
        found = _search(problem.search, len(problem.thermal.on), relaxed, gap, seconds)
    except Infeasible as error:
        raise problem.no_schedule() from error
    answer = _answer(found, problem.program, started)
    if schedule:
        on, mw, reserve_mw = problem.schedules(found.solution)
        answer["units"] = _by_unit([unit.name for unit in instance.thermal], on=on, mw=mw, reserve_mw=reserve_mw)
        answer["renewable_mw"] = _listed(instance.demand_mw - mw.sum(axis=1))
    return answer


def commit_date(
    case: Case,
    date: int,
    relaxed: bool = False,
    gap: float | None = None,
    solver: str = "highs",
    schedule: bool = False,
    seconds: float = SECONDS,
) -> dict[str, Any]:
    """Commit the 24 hours of the date at this place in a case's series, with no outages and the default prices.

    The units start from an integer commitment of the day before, which looked 12 hours into this one.
    """
    _check(gap, solver, seconds)
    assert case.series
    settings = MarketSettings.model_validate({"design": "nodal", "commitment": "integer", "commitment_solver": solver})
    system, started = PowerSystem(case, settings, Prices(), np.empty(0, np.int64)), time.perf_counter()
    today, start = system.requirements(case.series.forecast.at(date), date), None
    if date:
        yesterday = system.requirements(case.series.forecast.at(date - 1), date - 1)
        start = _problem(system, yesterday.followed_by(today, HORIZON_HOURS), None).solve().followed(system, None)
    problem, units = _problem(system, today, start), system.units
    found = _search(problem.search, 24 * len(units), relaxed, gap, seconds)
    hours = problem.read(found.solution if relaxed else problem.search.redispatched(found.solution))
    answer = {"date": str(case.series.dates[date]), **_answer(found, problem.program, started)}
    totals = {"generation_cost": hours.cost, "unserved_mwh": hours.balance.shed_mw}
    totals |= {"reserve_short_mwh": hours.balance.reserve_short_mw}
    answer |= {name: round(float(values.sum()), 6) for name, values in totals.items()}
    if schedule:
        mw = hours.above_mw + hours.on * units.min_mw
        answer["units"] = _by_unit([unit.name for unit in units.units], on=hours.on, mw=mw)
    return answer


def _problem(system: PowerSystem, needs: Requirements, start: Midnight | None) -> DayAheadCommitment:
    problem = DayAheadCommitment(system, len(needs.load_mw))
    problem.begin_from(start, np.zeros(len(system.units), bool))
    problem.require(needs)
    return problem


def _check(gap: float | None, solver: str, seconds: float) -> None:
    if gap is not None and not 0 <= gap < 1:
        raise InputError(f"--gap is {gap:g}. Give a share from 0 to below 1, such as 0.001 for 0.1 %.")
    if not 0 < seconds <= math.inf:
        raise InputError(f"--seconds is {seconds:g}. Give a time above 0.")
    if solver not in ("highs", "gurobi"):
        raise InputError(f"--solver is {solver!r}. Choose highs or gurobi.")
    choose_solver(solver)


def _search(search: IntegerSearch, size: int, relaxed: bool, gap: float | None, seconds: float) -> IntegerSchedule:
    relaxation = search.relaxation()
    if relaxed:
        return IntegerSchedule(relaxation, relaxation.cost)
    gap = DEFAULT_GAP * (size > SMALL) if gap is None else gap
    dived = search.dive(relaxation)
    if not dived or dived.gap > min(gap, SECOND_DIVE_GAP):
        bold = search.dive(search.relaxation(), steep_rise=math.inf)
        dived = min(filter(None, (dived, bold)), key=lambda found: found.solution.cost, default=None)
    return dived if dived and dived.gap <= gap else search.branch_and_bound(SearchLimits(gap, seconds=seconds), dived)


def _answer(found: IntegerSchedule, program: MixedIntegerProgram, started: float) -> dict[str, Any]:
    return {
        "cost": round(found.solution.cost, 6) + 0.0,
        "bound": round(min(found.bound, found.solution.cost), 6) + 0.0,
        "gap": round(found.gap, 8),
        "solver": "gurobi" if program.on_gurobi else "highs",
        "seconds": round(time.perf_counter() - started, 3),
    }


def _by_unit(names: list[str], **tables: Floats) -> dict[str, dict[str, list[float]]]:
    return {name: {key: _listed(table[:, unit]) for key, table in tables.items()} for unit, name in enumerate(names)}


def _listed(values: Floats) -> list[float]:
    return [int(value) if value.is_integer() else value for value in values.round(7).tolist()]
