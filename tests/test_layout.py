"""The shape of the project: one-way imports, complete packaging, and an architecture page that matches the code."""

import ast
import re
import subprocess
import sys
from collections import Counter
from configparser import ConfigParser
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "scenarios": set(),
    "results": set(),
    "market": {"scenarios"},
    "agents": {"market", "scenarios", "mesa"},
    "simulator": {"agents", "market", "scenarios", "results", "mesa"},
}


def package_of(file):
    return ".".join(["gridlot", *file.parent.relative_to(ROOT).parts])


def module_of(file):
    return package_of(file) + ("" if file.stem == "__init__" else f".{file.stem}")


@cache
def parsed(file):
    return ast.parse(file.read_text(encoding="utf-8"))


def walk(node, for_types):
    """All but the expressions, which hold no statement."""
    yield node
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.expr):
            continue
        if for_types or not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from walk(child, for_types)


def imported_by(file, for_types=True):
    for node in walk(parsed(file), for_types):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(file))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def import_graph(for_types):
    """Which module imports which, inside functions too."""
    files = {module_of(file): file for folder in MAY_IMPORT for file in (ROOT / folder).rglob("*.py")}
    graph = nx.DiGraph()
    graph.add_nodes_from(files)
    for module, file in files.items():
        for name in imported_by(file, for_types):
            if (used := name if name in files else name.rpartition(".")[0]) in files:
                graph.add_edge(module, used)
    return graph


def test_no_files_import_each_other():
    assert list(nx.simple_cycles(import_graph(for_types=False))) == []


def test_the_mathematics_reaches_no_reader():
    graph = import_graph(for_types=True)
    graph.add_edges_from([(module, module.rpartition(".")[0]) for module in graph])  # a package's __init__ runs first
    mathematics = [module for module in graph if module.startswith("gridlot.market")]
    reached = {found for module in mathematics for found in nx.descendants(graph, module)}
    assert "gridlot.scenarios.basics.case" in reached
    assert [module for module in reached if ".readers" in module] == []
    program = f"import sys, {', '.join(mathematics)}; print([name for name in sys.modules if 'gridlot' in name])"
    assert ".readers" not in subprocess.check_output([sys.executable, "-c", program], text=True)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    names = {name for file in (ROOT / folder).rglob("*.py") for name in imported_by(file)}
    used = {name.removeprefix("gridlot.").split(".")[0] for name in names} & {*MAY_IMPORT, "mesa"}
    assert used - {folder} == MAY_IMPORT[folder]


def test_no_class_name_stands_twice():
    files = [file for folder in MAY_IMPORT for file in (ROOT / folder).rglob("*.py")]
    nodes = [node for file in files for node in walk(parsed(file), for_types=True)]
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert counts["MarketModel"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_only_the_optimisation_layer_reaches_a_solver():
    solvers = ("highspy", "gurobipy", "clarabel", "scipy.optimize.linprog", "scipy.optimize.milp")
    files = [file for folder in MAY_IMPORT for file in (ROOT / folder).rglob("*.py")]
    users = {package_of(file) for file in files if any(name.startswith(solvers) for name in imported_by(file))}
    assert users == {"gridlot.market.optimization"}


def test_the_architecture_page_names_only_paths_and_classes_that_exist():
    page = (ROOT / "docs/contributing/architecture.md").read_text(encoding="utf-8")
    files = [file for folder in (*MAY_IMPORT, "tests", "docs") for file in (ROOT / folder).rglob("*.py")]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    paths = re.findall(r"`([\w./]+(?:/|\.py))`", page)
    assert len(paths) > 30
    assert [path for path in paths if not any(ROOT.glob(f"{path}*")) and not any(ROOT.glob(f"[a-z]*/**/{path}"))] == []
    words = set(re.findall(r"\w+", source))
    assert [name for name in re.findall(r"`([A-Z]\w+)", page) if name not in words] == []


def test_every_package_is_installed():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {package_of(file) for folder in MAY_IMPORT for file in (ROOT / folder).rglob("*.py")}
    assert set(setup["options"]["packages"].split()) == found | {"gridlot"}
