import json
import subprocess
import sys

import numpy as np
import pytest
from grid_oracles import as_text, plain_opf, random_tables

from gridlot.market.errors import SolverError
from gridlot.market.grid.opf import OptimalPowerFlow
from gridlot.market.optimization import clarabel
from gridlot.scenarios import InputError
from gridlot.scenarios.cases import load_case


def solve(case):
    return OptimalPowerFlow(case).solve(case.load_mw)


def chain(loads, ratings, most_mw=500, least_mw=0):
    """Buses 10, 20, 30 … in a row, with one generator at bus 10."""
    return {
        "bus": [[10 * (n + 1), 1, load, 0, 0] for n, load in enumerate(loads)],
        "gen": [[10, 0, 0, 0, 0, 1, 100, 1, most_mw, least_mw]],
        "branch": [[10 * (n + 1), 10 * (n + 2), 0, 0.1, 0, mw, 0, 0, 0, 0, 1] for n, mw in enumerate(ratings)],
        "gencost": [[2, 0, 0, 2, 20, 0]],
    }


@pytest.mark.parametrize("quadratic", [False, True])
def test_random_grids_match_the_plain_program_in_angles(read, quadratic):
    congested = refused = 0
    for seed in range(40):
        tables = random_tables(seed, quadratic=quadratic)
        case, expected = read(as_text(tables)), plain_opf(tables)
        if expected is None:
            with pytest.raises(InputError, match="cannot serve its load"):
                solve(case)
            refused += 1
            continue
        dispatch, (cost, prices, flows) = solve(case), expected
        assert case.offers.cost(dispatch.output_mw) == pytest.approx(cost, rel=1e-8), seed
        assert dispatch.price == pytest.approx(prices, abs=1e-4), seed
        assert dispatch.flow_mw == pytest.approx(flows, abs=1e-3), seed
        congested += np.ptp(prices) > 1
    assert congested >= 15
    assert refused >= 1


@pytest.mark.parametrize(
    ("name", "cost", "within"),
    [("case5_pjm", 17479.90, 0.005), ("case24_ieee_rts", 61001, 0.5), ("case118_ieee", 93132.68, 0.005)],
)
def test_pglib_costs(data, name, cost, within):
    case = load_case(str(data / "networks" / f"pglib_opf_{name}.m"))
    assert case.offers.cost(solve(case).output_mw) == pytest.approx(cost, abs=within)


def test_pglib_prices(data):
    case = load_case(str(data / "networks" / "pglib_opf_case5_pjm.m"))
    assert solve(case).price == pytest.approx([16.9774, 26.3845, 30, 39.9427, 10], abs=5e-5)


def test_grid30_congests_at_its_peak_but_not_at_night():
    case = load_case("grid30")
    opf = OptimalPowerFlow(case)
    assert np.ptp(opf.solve(case.load_mw).price) > 10
    assert np.ptp(opf.solve(0.73 * case.load_mw).price) < 1e-6


@pytest.mark.parametrize("cost", [[2, 0, 0, 2, 20, 0], [2, 0, 0, 3, 0.1, 10, 0]])
def test_one_bus_with_an_unlimited_generator(read, cost):
    case = read(as_text(chain([50], [], most_mw=np.inf) | {"gencost": [cost]}))
    assert solve(case).price == pytest.approx([20])


@pytest.mark.parametrize("cost", [[2, 0, 0, 2, 20, 0], [2, 0, 0, 3, 0.1, 10, 0]])
@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        (chain([0, 600], [0]), "600.0 MW, and the generators give at most 500.0 MW. Lower"),
        (chain([0, 50], [0], least_mw=80), "50.0 MW, and the generators give at least 80.0 MW. Raise"),
        (chain([0, 0, 130], [0, 100]), r"limits \(20–30\) leave 30 MW unserved, most of all at bus 30"),
        (chain([0, 200, -130], [0, 100]), r"limits \(20–30\) leave 30 MW"),
        (chain([0, 130], [100]), r"Change the demand there, or raise RATE_A of 10–20\.$"),
        *(
            (
                chain([0, 130], []) | {"branch": [[10, 20, 0, 0.1, 0, rating, 0, 0, 0, 0, 1, -1, 1]]},
                r"angle limits \(10–20\) leave 112.5 MW .* or widen ANGMIN and ANGMAX of 10–20\.$",
            )
            for rating in (0, 100)
        ),
        (
            chain([0, 5], []) | {"branch": [[10, 20, 0, 0.1, 0, 10, 0, 0, 0, shift, 1] for shift in (0, 30)]},
            "no flows at all meet",
        ),
    ],
)
def test_load_that_cannot_be_served_is_explained(read, tables, reason, cost):
    with pytest.raises(InputError, match=reason):
        solve(read(as_text(tables | {"gencost": [cost]})))


def test_an_island_is_named(read):
    tables = chain([0, 10, 10, 10, 10], [0, 0, 0, 0])
    tables["branch"][2][10] = 0
    with pytest.raises(InputError, match=r"island.*buses 40, 50 to the rest.*type 4"):
        solve(read(as_text(tables)))


def test_reactances_that_cancel_are_refused(read):
    tables = chain([0, 10], []) | {"branch": [[10, 20, 0, x, 0, 0, 0, 0, 0, 0, 1] for x in (0.1, -0.1)]}
    with pytest.raises(InputError, match="reactances cancel"):
        solve(read(as_text(tables)))


def test_a_solver_that_stops_early_gives_an_error_and_no_number(monkeypatch):
    def hurried(usual=clarabel._settings, **options):
        settings = usual(**options)
        settings.max_iter = 2
        return settings

    monkeypatch.setattr(clarabel, "_settings", hurried)
    with pytest.raises(SolverError, match="MaxIterations"):
        solve(load_case("grid30"))


def test_an_answer_that_breaks_a_constraint_is_rejected(monkeypatch):
    def leaking(*arguments, usual=clarabel.ClarabelQp.__call__):
        x, duals = usual(*arguments)
        return x + 0.01, duals

    monkeypatch.setattr(clarabel.ClarabelQp, "__call__", leaking)
    with pytest.raises(SolverError, match=r"misses a constraint by 0\.12 MW"):
        solve(load_case("grid30"))


def gridlot_opf(case):
    command = [sys.executable, "-c", "from gridlot.simulator.cli import main; main()", "opf", str(case)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_the_command_prints_json_and_keeps_notes_apart(read):
    tables = chain([0, 40, 10], [0, 0])
    tables["bus"][2][1] = 4
    done = gridlot_opf(read(as_text(tables)).file)
    assert json.loads(done.stdout) == {"cost": 800, "prices": {"10": 20, "20": 20}}
    assert "10 MW of load at buses of type 4 is left out" in done.stderr


def test_the_command_refuses_a_case_without_load():
    done = gridlot_opf("pjm5")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: pjm5 has no load")
