"""Folders that have lost a file, and folders that an earlier release began."""

import os
import shutil
import stat
from pathlib import Path

import pandas as pd
import pytest
from study_kit import NIGHTS, Cued, assert_same_tables, edit_manifest, small

from gridlot.market.version import running_version
from gridlot.results import ResultsError, open_results, save
from gridlot.results.storage import recorder
from gridlot.simulator import batch, run
from gridlot.simulator.studies import FailedDaysWarning, StudyError

pytestmark = pytest.mark.usefixtures("shared_clearings")

OPTIONS = {"policies": [Cued, "flat"], "workers": 1}
RELEASED = Path(__file__).parents[1] / "released" / "format-1"
SECOND = "part-000000003.parquet"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """Finished batches of independent and of consecutive days, in parts of two days."""
    folders = {}
    for chained in (False, True):
        folders[chained] = tmp_path_factory.mktemp("batch")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(recorder.Recorder, "add", lambda self, block: self._waiting.append(block))
            for days in (2, 4, 6):
                resume(folders[chained], chained, days)
    return folders


def resume(folder, chained=False, days=None, **more):
    return batch(small(**NIGHTS) if chained else small(), days, out=folder, resume=True, **OPTIONS, **more)


def copy_of(original, tmp_path, *, checksums=True):
    folder = shutil.copytree(original, tmp_path / "copy")
    if not checksums:
        edit_manifest(folder, files=None)
    return folder


def delete_both(folder):
    for table in ("hours", "days"):
        (folder / f"{table}.parquet" / SECOND).unlink()


DAMAGE = {
    "one part deleted": (lambda folder: (folder / "days.parquet" / SECOND).unlink(), "3 to 4. is missing"),
    "both deleted": (delete_both, "3 to 4. is missing"),
    "the last deleted": (lambda folder: max(folder.glob("hours.parquet/*")).unlink(), "5 to 6. is missing"),
    "a table deleted": (lambda folder: shutil.rmtree(folder / "hours.parquet"), "1 to 2. is missing"),
    "cut short": (lambda folder: os.truncate(folder / "hours.parquet" / SECOND, 900), "3 to 4. is damaged"),
    "other days": (
        lambda folder: shutil.copy(min(folder.glob("days.parquet/*")), folder / "days.parquet" / SECOND),
        "3 to 4. is damaged",
    ),
}


@pytest.mark.parametrize("checksums", [True, False], ids=["checksums", "none"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_lost_part_is_named_and_made_again(originals, tmp_path, damage, checksums):
    folder = copy_of(originals[False], tmp_path, checksums=checksums)
    harm, message = DAMAGE[damage]
    harm(folder)
    with pytest.raises(ResultsError, match=rf"part-\d+\.parquet .days {message}.*--resume"):
        open_results(folder)
    assert "simulated again" in resume(folder).manifest["notes"][-1]
    assert_same_tables(open_results(folder), open_results(originals[False]))


def test_a_changed_value_is_damage_and_sound_parts_are_not_written_again(originals, tmp_path):
    folder = copy_of(originals[False], tmp_path)
    part = folder / "days.parquet" / SECOND
    pd.read_parquet(part).assign(effective_cost=0.0).to_parquet(part)
    with pytest.raises(ResultsError, match=r"is damaged.* 2 of its 6 days"):
        open_results(folder)
    before = {path: path.stat().st_ino for path in folder.glob("*/part-*") if path.name != SECOND}
    assert_same_tables(resume(folder), open_results(originals[False]))
    assert before == {path: path.stat().st_ino for path in before}


@pytest.mark.parametrize("lost", [f"hours.parquet/{SECOND}", "carried-000000006.json"])
def test_consecutive_days_are_replayed_to_what_was_lost(originals, tmp_path, lost):
    folder = copy_of(originals[True], tmp_path)
    (folder / lost).write_text("[]")
    resume(folder, chained=True)
    assert (folder / lost).read_bytes() == (originals[True] / lost).read_bytes()
    (folder / lost).unlink()
    assert_same_tables(resume(folder, chained=True, days=7), batch(small(**NIGHTS), 7, **OPTIONS))


@pytest.mark.parametrize("chained", [False, True])
def test_a_day_that_fails_only_now_displaces_nothing(originals, tmp_path, monkeypatch, chained):
    folder = copy_of(originals[chained], tmp_path)
    (folder / "hours.parquet" / SECOND).unlink()
    monkeypatch.setenv("GRIDLOT_CUE", "raise,4,")
    with pytest.raises(StudyError, match="went well before fails now: day 4"):
        resume(folder, chained)
    assert pd.read_parquet(folder / "days.parquet").equals(open_results(originals[chained]).days)


@pytest.mark.parametrize("day", [1, 3])
def test_a_failed_day_is_no_damage(tmp_path, monkeypatch, day):
    monkeypatch.setattr(recorder, "PART_ROWS", 1)
    monkeypatch.setenv("GRIDLOT_CUE", f"raise,{day},")
    with pytest.warns(FailedDaysWarning):
        resume(tmp_path, days=3)
    edit_manifest(tmp_path, files=None)
    assert set(open_results(tmp_path).days["day"]) == {1, 2, 3} - {day}


def test_a_run_that_lost_a_table_is_refused(tmp_path):
    run(small(), solver="curve", out=tmp_path / "new")
    (tmp_path / "new/vehicles.parquet").unlink()
    with pytest.raises(ResultsError, match=r"vehicles\.parquet is missing"):
        open_results(tmp_path / "new")
    old = shutil.copytree(RELEASED / "run", tmp_path / "old")
    (old / "days.parquet").unlink()
    os.truncate(old / "lines.parquet", 100)
    with pytest.raises(ResultsError, match=r"days\.parquet is missing; lines\.parquet is damaged"):
        open_results(old)


def test_a_batch_that_was_saved_whole_opens_and_is_not_resumed(originals, tmp_path):
    save(open_results(originals[False]), tmp_path)
    assert_same_tables(open_results(tmp_path), open_results(originals[False]))
    with pytest.raises(ResultsError, match="saved whole"):
        resume(tmp_path, days=7)


def test_a_batch_resumes_though_its_scenario_lacks_a_key(tmp_path):
    """The folder is a released one, marked as if this version had begun it."""
    folder = shutil.copytree(RELEASED / "batch", tmp_path / "batch")
    scenario, before = open_results(folder).manifest["scenario"], open_results(folder).days
    del scenario["tariffs"]["critical_threshold"]
    edit_manifest(folder, scenario=scenario, versions={"gridlot": running_version()})
    batch(folder / "scenario.toml", 4, out=folder, resume=True, workers=1)
    after = open_results(folder).days
    assert after["day"].max() == 4
    pd.testing.assert_frame_equal(after.loc[after["day"] < 4, before.columns], before)


def test_earlier_parts_may_lack_columns(originals, tmp_path):
    folder, lacking = copy_of(originals[False], tmp_path, checksums=False), ["operator_revenue", "cars"]
    for part in folder.glob("days.parquet/*"):
        pd.read_parquet(part).drop(columns=lacking).to_parquet(part)
    results, whole = resume(folder, days=7, csv=True), batch(small(), 7, **OPTIONS).days
    for table in (results.days, pd.concat(results.parts("days")), pd.read_csv(folder / "days.csv")):
        assert list(table) == list(whole)
        assert table["cars"].fillna(-1).tolist() == whole["cars"].where(whole["day"] == 7, -1).tolist()
    assert len(results.table("days", ["cars"])) == len(whole)
    assert results.common_columns("days") == list(whole.drop(columns=lacking))
    with pytest.raises(ResultsError, match="no column 'carz'"):
        results.table("days", ["carz"])


def test_a_day_that_is_tried_again_adds_no_column_to_its_part(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder.Recorder, "add", lambda self, block: self._waiting.append(block))
    with monkeypatch.context() as patch, pytest.warns(FailedDaysWarning):
        patch.setenv("GRIDLOT_CUE", "raise,2,")
        resume(tmp_path, days=3)
    (part,) = tmp_path.glob("days.parquet/*")
    pd.read_parquet(part).drop(columns="cars").to_parquet(part)
    edit_manifest(tmp_path, files=None)
    pd.testing.assert_frame_equal(resume(tmp_path).days, batch(small(), 3, **OPTIONS).days.drop(columns="cars"))


def test_each_rename_is_synced_before_the_next(tmp_path, monkeypatch):
    events, replace = [], Path.replace

    def fsync(file):
        if stat.S_ISDIR(os.fstat(file).st_mode):
            events.append(os.fstat(file).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(Path, "replace", lambda draft, path: events.append(replace(draft, path)))
    resume(tmp_path, days=1)
    assert events[1::2] == [path.parent.stat().st_ino for path in events[::2]]
    assert len(events) >= 10


def test_a_file_that_a_reader_holds_is_replaced_once_it_lets_go(tmp_path, monkeypatch):
    held, replace = [PermissionError(13, "Access is denied")] * 2, Path.replace

    def as_on_windows(draft, path):
        if path.name == "manifest.json" and path.exists() and held:
            raise held.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    resume(tmp_path, days=1)
    assert (held, open_results(tmp_path).finished) == ([], True)
