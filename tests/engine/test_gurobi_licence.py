"""The licence that comes with pip's gurobipy ends two years after its release."""

from configparser import ConfigParser
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from gridlot.market.optimization import gurobi, solvers
from gridlot.scenarios import InputError


def test_no_gurobipy_is_admitted_whose_bundled_licence_has_expired():
    """That of 11 ended on 2025-11-24, and that of 12 on 2026-11-23."""
    setup = ConfigParser()
    setup.read(Path(__file__).parents[2] / "setup.cfg")
    requirements = map(Requirement, setup["options"]["install_requires"].split())
    (admitted,) = (one.specifier for one in requirements if one.name == "gurobipy")
    assert list(admitted.filter(["11.0.3", "12.0.3", "13.0.0"])) == ["13.0.0"]


def test_an_expired_licence_is_met_with_the_command_that_renews_it(monkeypatch):
    monkeypatch.setattr(gurobi, "licence_fault", lambda: "License expired 2026-11-23")
    solver, note = solvers.choose_solver("auto")
    assert solver == "highs" and note.endswith("pip install --upgrade gurobipy")
    with pytest.raises(InputError, match=r"expired 2026-11-23.*pip install --upgrade gurobipy"):
        solvers.choose_solver("gurobi")
