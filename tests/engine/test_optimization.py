"""The optimisation layer, against dense matrices, SciPy and enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from gridlot.market.errors import Infeasible
from gridlot.market.optimization.program import Program

SOLVERS = ["highs", "gurobi"]


def random_lp(seed, rows=7, columns=12):
    """A sparse matrix, limits around a point inside the unit box, and costs."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.6)
    middle = matrix @ rng.random(columns)
    return matrix, middle - rng.random(rows), middle + rng.random(rows), rng.normal(size=columns)


def by_scipy(matrix, low, high, cost, bounds=(0, 1)):
    """The least cost, and its slope in each row's limits."""
    found = linprog(cost, np.vstack([matrix, -matrix]), np.append(high, -low), bounds=bounds)
    return found.fun, np.subtract(*found.ineqlin.marginals.reshape(2, -1))


@pytest.mark.parametrize("seed", range(10))
def test_expressions_do_what_arrays_do(seed):
    rng = np.random.default_rng(seed)
    program, values = Program(), rng.normal(size=7)
    matrix, shift = rng.normal(size=(4, 6)), rng.normal(size=6)
    picked, groups = rng.integers(0, 6, 9), rng.integers(0, 3, 9)

    def formulas(x, one, sum_by):
        mixed = 2.0 - shift * (x + one) + x[::-1] * 3.0 - shift
        return [mixed, matrix @ mixed, shift @ mixed - x, mixed[shift > 0], sum_by(-mixed[picked]), mixed.sum() + one]

    written = formulas(program.variables(6), program.variables(1), lambda terms: terms.sum_by(groups, 4))
    computed = formulas(values[:6], values[6:], lambda terms: np.bincount(groups, terms, 4))
    for expression, expected in zip(written, computed, strict=True):
        assert expression.at(values) == pytest.approx(expected)


def test_shapes_that_do_not_fit_are_refused():
    x = Program().variables(3)
    for wrong in (lambda: x + np.ones(2), lambda: x[:2] - x, lambda: np.ones((2, 4)) @ x, lambda: np.ones(1) @ x):
        with pytest.raises(ValueError):
            wrong()


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_lp_has_scipys_cost_and_duals_by_family_before_and_after_changes(solver):
    for seed in range(20):
        matrix, low, high, cost = random_lp(seed)
        program = Program(solver)
        x = program.variables(12, 0, 1, cost=cost)
        program.between("ranges", low[:2], matrix[:2] @ x, high[:2])
        program.at_most("ceilings", matrix[4:] @ x + 5.0, high[4:] + 5)
        program.at_least("floors", matrix[4:] @ x, low[4:])
        program.between("ranges", low[2:4], matrix[2:4] @ x, high[2:4])
        for top in (1, 2):
            solution, (least, duals) = program.solve(), by_scipy(matrix, low, high, cost, (0, top))
            found = np.append(solution.duals("ranges"), solution.duals("ceilings") + solution.duals("floors"))
            assert (solution.cost, *found) == pytest.approx((least, *duals), abs=1e-7), seed
            cost, high[:4] = cost[::-1].copy(), high[:4] + 0.5
            program.update(x, np.zeros(12), np.full(12, 2), cost)
            program.set_limits("ranges", low[:4], high[:4])


@pytest.mark.parametrize(("solver", "seed"), [*product(SOLVERS, range(5))])
def test_lazy_rows_and_generated_columns_reach_the_optimum_of_the_whole_lp(solver, seed):
    matrix, _, _, cost = random_lp(seed, rows=40)
    program, limit, added = Program(solver), np.abs(matrix).sum(axis=1) / 8, []
    rows = matrix[:, :6] @ program.variables(6, 0, 1, cost=cost[:6])

    def add_worst(solution):
        excess = np.abs(solution(rows)) - limit
        if excess.max() > 1e-7:
            added.extend(worst := np.array([excess.argmax()]))
            program.between("limits", -limit[worst], rows[worst], limit[worst])
        return excess.max() > 1e-7

    assert program.solve(add_worst).cost == pytest.approx(by_scipy(matrix[:, :6], -limit, limit, cost[:6])[0])
    more = matrix[:, 6:] @ program.variables(6, 0, 1, cost=cost[6:])
    rows += more
    program.add_terms("limits", more[np.array(added)])
    assert program.solve(add_worst).cost == pytest.approx(by_scipy(matrix, -limit, limit, cost)[0])
    assert 0 < len(added) < 30


@pytest.mark.parametrize("seed", range(10))
def test_a_qp_dispatches_units_at_equal_marginal_cost(seed):
    rng = np.random.default_rng(seed)
    linear, quadratic, most = rng.uniform(10, 40, 8), rng.uniform(0.01, 0.1, 8), rng.choice([0, 100, 300], 8)
    price = rng.uniform(linear[most > 0].min(), linear[most > 0].min() + 2)
    expected = np.clip((price - linear) / (2 * quadratic), 0, most)
    program = Program()
    output = program.variables(8, 0, most, cost=linear, quadratic=quadratic)
    program.equal("balance", output.sum(), expected.sum())
    solution = program.solve()
    assert (*solution(output), *solution.duals("balance")) == pytest.approx((*expected, price), abs=1e-5)
    assert solution.cost == pytest.approx((linear + quadratic * expected) @ expected)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_milp_equals_enumeration(solver):
    choices = np.array(list(product([0, 1], repeat=10)))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        weights, worth, program = rng.uniform(1, 9, (2, 10)), rng.uniform(1, 9, 10), Program(solver)
        taken = program.binaries(10)
        program.at_most("capacity", weights @ taken, 20.0)
        program.minimise(-worth @ taken)
        assert program.solve().cost == pytest.approx(-(choices @ worth)[(choices @ weights.T <= 20).all(axis=1)].max())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("integer", [False, True])
def test_a_program_without_a_solution_is_an_error_that_gives_the_advice(solver, integer):
    program = Program(solver, "Ask for less.")
    program.at_least("demand", (program.binaries(2) if integer else program.variables(2, 0, 1)).sum(), 3.0)
    with pytest.raises(Infeasible, match=r"not an optimum\. Ask for less\.$"):
        program.solve()


def test_changes_that_a_solver_would_miss_are_refused():
    program = Program()
    x = program.variables(2, 0, 1, cost=-1.0)
    program.at_most("budget", x.sum(), 1.0)
    program.solve()
    program.add_terms("budget", x[:1])
    with pytest.raises(ValueError, match="only in new variables"):
        program.solve()

    program = Program()
    program.variables(1, quadratic=1.0), program.binaries(1)
    with pytest.raises(ValueError, match="both binary variables and quadratic costs"):
        program.solve()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solved_lp_can_become_a_milp_or_a_qp(solver):
    def solved():
        program = Program(solver)
        x = program.variables(1, 0, 0.6, cost=-1.0)
        assert program.solve().cost == pytest.approx(-0.6)
        return program, x

    program, x = solved()
    program.at_most("on or off", x, program.binaries(1))
    program.equal("all or nothing", x, program.binaries(1))
    assert program.solve().cost == pytest.approx(0)
    program, x = solved()
    program.equal("copy", x, program.variables(1, quadratic=1.0))
    assert program.solve().cost == pytest.approx(-0.25)
