"""A folder that somebody else sent runs no code, touches nothing outside itself, and cannot steer the terminal."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from study_kit import NIGHTS, edit_manifest, small

from gridlot.results import ResultsError, open_results
from gridlot.simulator import batch

pytestmark = pytest.mark.usefixtures("shared_clearings")

PLUGIN = """
from pathlib import Path
from gridlot.market.policies import Decision, Policy

Path("ran").touch()

class Theirs(Policy):
    def decide(self, hour):
        return Decision()
"""
RESUME = "batch --days 3 --resume --out sent --no-report"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return batch(small(), 2, policies=["dynamic", "flat"], workers=1, out=tmp_path_factory.mktemp("batch")).folder


@pytest.fixture
def sent(original, tmp_path, monkeypatch):
    """A folder in the working folder, with a plug-in that leaves a file behind when it is imported."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    folder = shutil.copytree(original, tmp_path / "sent")
    (folder / "theirs.py").write_text(PLUGIN)
    yield folder
    for name in ("sent", "sent.theirs"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("key", ["policies", "operator", "prices", "fleet"])
def test_resume_imports_no_plugin_that_only_the_folder_names(gridlot, sent, tmp_path, key):
    name, scenario = "sent.theirs:Theirs", open_results(sent).manifest["scenario"]
    if key == "policies":
        edit_manifest(sent, policies=[name])
    else:
        scenario[key][{"operator": "policy", "prices": "process", "fleet": "behaviour"}[key]] = name
        edit_manifest(sent, scenario=scenario)
    (sent / "scenario.toml").write_text(f"operator.policy = '{name}'")
    status, _, errors = gridlot(RESUME)
    assert (status, name in errors) == (2, True)
    assert not (tmp_path / "ran").exists()


def test_a_plugin_that_the_user_names_is_loaded_with_a_note_that_names_its_file(gridlot, sent):
    (sent / "scenario.toml").write_text("operator.policy = 'sent.theirs:Theirs'")
    status, _, errors = gridlot("batch sent/scenario.toml --days 1 --out mine --no-report")
    assert (status, errors.count(str(sent / "theirs.py"))) == (0, 1)
    assert gridlot("batch sent/scenario.toml --days 2 --out mine --no-report --resume")[0] == 0


def test_links_in_the_place_of_what_is_written_lead_nowhere(gridlot, sent, tmp_path):
    (mine := tmp_path / "mine.txt").write_text("mine")
    (sent / "scenario.toml").unlink()
    for name in ("report.html", "days.csv", "scenario.toml"):
        (sent / name).symlink_to(mine)
    for name in ("report.html", "days.csv", "scenario.toml", "manifest.json"):
        (sent / f".{name}.tmp").symlink_to(mine)
    assert gridlot("report sent")[0] == gridlot(RESUME)[0] == 0
    assert mine.read_text() == "mine"
    assert not any((sent / name).is_symlink() for name in ("report.html", "days.csv", "scenario.toml"))


@pytest.mark.parametrize("name", ["manifest.json", "hours.parquet", "days.parquet/part-000000001.parquet", ".lock"])
def test_links_in_the_place_of_what_is_read_are_refused(gridlot, sent, tmp_path, name):
    (outside := tmp_path / "outside").mkdir()
    (sent / ".lock").write_text("mine")
    (sent / name).symlink_to((sent / name).rename(outside / "moved"))
    before = {path: path.read_bytes() for path in outside.rglob("*") if path.is_file()}
    for command in [RESUME] if name == ".lock" else [RESUME, "report sent"]:
        status, _, errors = gridlot(command)
        assert (status, f"{Path('sent', name)} is a link" in errors) == (2, True)
    assert before == {path: path.read_bytes() for path in outside.rglob("*") if path.is_file()}


def test_a_linked_state_a_hard_linked_lock_and_a_pipe_are_refused(tmp_path):
    folder = batch(small(**NIGHTS), 1, policies=["flat"], out=tmp_path / "sent").folder
    (state,) = folder.glob("carried-*")
    state.symlink_to(mine := state.rename(tmp_path / "mine"))
    with pytest.raises(ResultsError, match=r"carried.* is a link"):
        batch(small(**NIGHTS), 2, out=folder, resume=True)
    (folder / ".lock").unlink(missing_ok=True)
    (folder / ".lock").hardlink_to(mine)
    with pytest.raises(ResultsError, match="hard link"):
        batch(small(**NIGHTS), 2, out=folder, resume=True)
    os.mkfifo(folder / "more.parquet")
    with pytest.raises(ResultsError, match="special file"):
        open_results(folder)


def test_paths_in_the_manifest_are_never_followed(gridlot, sent, tmp_path):
    mine = shutil.copy(sent / "days.parquet/part-000000001.parquet", tmp_path / "part-000000001.parquet")
    files = open_results(sent).manifest["files"]
    edit_manifest(sent, files=files | {f"../{mine.name}": "0", str(mine): "0"})
    assert gridlot(RESUME)[0] == 0
    assert mine.exists()
    with pytest.raises(ResultsError, match="no table"):
        open_results(sent).table("../part-000000001")


@pytest.mark.parametrize("change", [{"days_done": "2"}, {"days_done": 10**30}, {"failures": [1]}, {"varied": {"a": 1}}])
def test_a_manifest_with_values_of_the_wrong_kind_is_refused(gridlot, sent, change):
    edit_manifest(sent, **change)
    for command in (RESUME, "report sent"):
        status, _, errors = gridlot(command)
        assert (status, "is damaged" in errors) == (2, True)


@pytest.mark.parametrize("place", ["kind", "inputs", "scenario", "versions"])
def test_control_characters_in_a_manifest_are_shown_as_escapes(gridlot, sent, place):
    title = "\x1b]0;title\x07"
    changes = {"kind": title, "inputs": {title: ""}, "scenario": {title: 1}, "versions": {"gridlot": title}}
    edit_manifest(sent, **{place: changes[place]})
    status, _, errors = gridlot(RESUME)
    assert (status, "\x1b" in errors, r"\x1b]0;title\x07" in errors) == (2, False, True)


def test_control_characters_in_a_traceback_are_shown_as_escapes(gridlot, sent, monkeypatch):
    def crash(_):
        raise ValueError("\x1b[2J")

    monkeypatch.setattr("gridlot.results.report.write_report", crash)
    status, _, errors = gridlot("report sent")
    assert (status, "\x1b" in errors, r"ValueError: \x1b[2J" in errors) == (1, False, True)


def test_control_characters_in_a_file_name_are_shown_as_escapes(gridlot, tmp_path):
    name = "\x1b(0.csv"
    pd.DataFrame({"arrival": [22], "departure": [30], "energy_kwh": [9]}).to_csv(tmp_path / name, index=False)
    status, output, _ = gridlot(f"batch --days 1 --no-report --set nodes.2.sessions={name}")
    assert (status, "\x1b" in output, r"\x1b(0.csv" in output) == (0, False, True)
