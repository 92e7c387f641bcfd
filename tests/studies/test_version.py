"""The version in a manifest changes with the code that computes results, and with nothing else."""

import re
import shutil
from pathlib import Path

import pytest
from packaging.version import Version
from study_kit import edit_manifest, small

from gridlot import __version__
from gridlot.market import version
from gridlot.scenarios import InputError
from gridlot.simulator import batch, run
from gridlot.simulator.studies import StudyError
from gridlot.simulator.studies.execution import tasks

ROOT = Path(__file__).parents[2]
OPTIONS = {"policies": ["flat"], "workers": 1, "resume": True}


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A copy of the source, laid out as in a wheel, from which gridlot seems to have been imported."""
    root = tmp_path / "gridlot"
    for folder in ("agents", "market", "results", "scenarios", "simulator"):
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(version, "_ROOT", root)
    monkeypatch.setattr(version, "_AT_IMPORT", version.source_digest(root))
    return root


def append(file):
    with file.open("a") as opened:
        opened.write("\n")


def test_a_manifest_holds_the_release_and_the_digest(source):
    stored = run(small(), policy="flat", solver="curve").manifest["versions"]["gridlot"]
    assert stored == f"{__version__}+{version.source_digest(source)}"
    assert Version(stored).public == __version__ and re.fullmatch(r".*\+[0-9a-f]{8}", stored)


def test_the_digest_follows_all_that_computes_results_and_nothing_else(source):
    def changes_with(name):
        before = version.source_digest(source)
        (source / name).parent.mkdir(exist_ok=True)
        append(source / name)
        return version.source_digest(source) != before

    counted = [f"scenarios/bundled/{file.name}" for file in (ROOT / "scenarios/bundled").iterdir()]
    counted += ["agents/lot.py", "market/policies/new.py", "simulator/tables.py", "results/statistics/intervals.py"]
    counted += [f"results/storage/{name}.py" for name in ("recorder", "store")]
    others = ["results/report/page.py", "results/figures/day.py", "simulator/cli/fit.py", "simulator/explore/server.py"]
    others += ["market/.ipynb_checkpoints/opf.py", "market/__pycache__/opf.pyc", "scenarios/bundled/paper.toml~"]
    assert [name for name in counted + others if changes_with(name)] == counted


def test_every_path_that_the_digest_names_exists():
    named = [*version._FOLDERS, *version._FILES, *version._LEFT_OUT]
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_digest_is_the_same_for_any_line_endings(source):
    before = version.source_digest(source)
    for file in source.rglob("*.*"):
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert version.source_digest(source) == before


def test_resume_says_why_it_refuses_another_version(source, tmp_path, monkeypatch):
    def refusal():
        with pytest.raises(InputError) as caught:
            batch(small(), 2, out=tmp_path / "out", **OPTIONS)
        return str(caught.value)

    versions = batch(small(), 1, out=tmp_path / "out", **OPTIONS).manifest["versions"]
    append(source / "market/policies/retail.py")
    assert "edited after this Python imported it. Restart Python" in refusal()
    monkeypatch.setattr(version, "_AT_IMPORT", version.source_digest(source))
    assert f"gridlot {versions['gridlot']} began it, and this is gridlot {version.running_version()}" in refusal()
    assert "its source has been edited" in refusal()
    edit_manifest(tmp_path / "out", versions=versions | {"gridlot": "0.1.0"})
    assert "Install that version" in refusal()


@pytest.mark.parametrize(("label", "mend"), [("00000000", "Install the same"), ("00000000.11111111", "Restart Python")])
def test_a_worker_with_other_source_takes_no_task(label, mend):
    task = tasks.Task(0, range(1, 2), ("flat",))
    with pytest.raises(StudyError, match=mend):
        tasks.run_task_on_worker(tasks.TaskMessage(task, f"{__version__}+{label}", "a study", None))
