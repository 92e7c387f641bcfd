"""The tables that the scripts in benchmarks/ print."""

import functools
import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

import psutil

from .pages import ROOT
from .study import Study

_NAMES = (
    "engine steps physical_site two_way choice nodal opf environments page commands batches reports reading bills "
    "premium urdb intervals commit production"
)
_SOLVERS = {"gurobipy": "Gurobi", "highspy": "HiGHS", "clarabel": "Clarabel"}
_PEERS = {"acnportal": "ACN-Sim", "pypsa": "PyPSA", "ev2gym": "EV2Gym", "NREL_PySAM": "PySAM"}
_PEERS |= {"gridx_egret": "Egret", "gridx_prescient": "Prescient"}


def _benchmark(name: str, study: Study) -> None:
    study.mention(f"benchmarks/run {name}")
    environment = os.environ | {"GRIDLOT_TEST_DATA": str(study.data)}
    printed = subprocess.check_output([ROOT / "benchmarks/run", name], env=environment, text=True)
    # A peer's solver may print a banner between two rows.
    rows = "\n".join(line for line in printed.splitlines() if line.startswith("|"))
    for table in re.split(r"\n(?=.*\n\|---)", rows):
        study.text(table)


def _machine(study: Study) -> None:
    """It comes last on its page, when the benchmarks have installed their peers."""
    described = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", described.read_text()) if described.exists() else []
    software = [f"Python {platform.python_version()}", *(f"{name} {version(one)}" for one, name in _SOLVERS.items())]
    installed = [folder.name.lower().split("-") for folder in ROOT.glob(".venv-peers*/lib/*/site-packages/*.dist-info")]
    found = {package: release.removesuffix(".dist") for package, release, *_ in installed}
    software += [f"{name} {found[package.lower()]}" for package, name in _PEERS.items() if package.lower() in found]
    study.text(
        f"The machine has {os.cpu_count()} cores ({models[0] if models else platform.machine()}) and "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, and runs {platform.system()} with {', '.join(software)}."
    )


BENCHMARKS = {f"benchmark-{name.replace('_', '-')}": functools.partial(_benchmark, name) for name in _NAMES.split()}
BENCHMARKS |= {"benchmark-machine": _machine}
