"""The tutorial runs as written, from a wheel installed outside the checkout, and shows what its text says."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from manual_kit import DOCS, ROOT, shell_lines, text_of
from nbclient import NotebookClient

PROBE = """
import json, gridlot
def percent(results, *keys):
    rows = results.savings().query("node == 'all'")
    return dict(zip(rows[[*keys, "policy"]].agg(" ".join, axis=1), rows["expected_percent"]))
print(json.dumps({
    "file": gridlot.simulator.run.__wrapped__.__code__.co_filename,
    "idle_hours": node.query("ev_mw == 0")["hour"].tolist(),
    "hours_5_and_6": node["price"].iloc[4:6].tolist(),
    "later_prices": node["da_price"].iloc[6:].tolist(),
    "batch": percent(results),
    "grid": grid.to_numpy().tolist(),
    "compared": percent(compared, "operator.sees"),
}))
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory, seeds):
    """A folder into which a fresh wheel is installed. Its dependencies are those of this environment.

    Without --all-seeds it gets the kernels that the checkout has compiled. Numba takes them only for the same source.
    """
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("agents", "market", "package", "results", "scenarios", "simulator"):
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / "source")
    pip, quietly = [sys.executable, "-m", "pip"], ["--quiet", "--no-deps", "--no-index", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", *quietly, "--no-build-isolation", "./source"], cwd=folder, check=True)
    (wheel,) = folder.glob("*.whl")
    assert wheel.name in text_of(DOCS / "tutorial.md")
    subprocess.run([*pip, "install", *quietly, "--no-compile", "--target", "installed", wheel], cwd=folder, check=True)
    for kernel in seeds((ROOT / "market").rglob("*.nb[ic]"), of=()):
        copy = folder / "installed/gridlot" / kernel.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(kernel, copy)
    return folder / "installed"


@pytest.fixture
def elsewhere(installed, tmp_path, monkeypatch):
    """An empty working folder, in which Python and the shell find the wheel's gridlot first."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(installed), prepend=os.pathsep)
    monkeypatch.setenv("PATH", f"{installed / 'bin'}{os.pathsep}{Path(sys.executable).parent}", prepend=os.pathsep)
    monkeypatch.setenv("BROWSER", "true")
    return tmp_path


def test_the_notebook(installed, elsewhere, chromium):
    notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(PROBE))
    NotebookClient(notebook, timeout=300).execute()
    found = json.loads(notebook.cells[-1].outputs[-1].text)

    assert found["file"].startswith(str(installed))
    assert (elsewhere / "spikes.pdf").read_bytes().startswith(b"%PDF")
    assert "hindsight" in (elsewhere / "savings.svg").read_text(encoding="utf-8")
    assert {5, *range(17, 22)} <= set(found["idle_hours"])
    tied = pytest.approx(found["hours_5_and_6"][0], abs=0.01)
    assert found["hours_5_and_6"][1] == tied and tied in found["later_prices"] and 6 not in found["idle_hours"]
    saved = found["batch"]
    assert saved["dynamic"] / 2 < saved["on-arrival"] < saved["dynamic"] < saved["hindsight"]
    rare, common = found["grid"]
    assert rare == sorted(rare) and common == sorted(common) and all(map(float.__lt__, rare, common))
    saved = found["compared"]
    assert saved["current below-average"] > saved["current on-arrival"] > saved["previous below-average"]
    seen, late = (saved[f"{sees} dynamic"] - saved[f"{sees} on-arrival"] for sees in ("current", "previous"))
    assert 0 < late < seen / 2


COMMANDS = {line.split()[1]: line for line in shell_lines(DOCS / "tutorial.md") if line.startswith("gridlot")}


@pytest.mark.default_seeds(name=["run"])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_writes_its_report(name, elsewhere):
    subprocess.run(COMMANDS[name], shell=True, check=True, capture_output=True)
    assert len(list(elsewhere.glob("runs/*/report.html"))) == 1
