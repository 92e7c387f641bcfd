"""Studies that are stopped, resumed or extended, and days that fail."""

import errno
import itertools
import os
import shlex
import stat

import pandas as pd
import pytest
from study_kit import NIGHTS, Cued, assert_same_tables, small
from typer.testing import CliRunner

from gridlot.market.errors import AuditError
from gridlot.results import ResultsError, open_results
from gridlot.results.storage import recorder
from gridlot.results.storage.writing import locked
from gridlot.scenarios import InputError
from gridlot.simulator import batch, sweep
from gridlot.simulator.cli import app
from gridlot.simulator.studies import FailedDaysWarning, StudyError, study
from gridlot.simulator.studies.execution import tasks

pytestmark = pytest.mark.usefixtures("shared_clearings")

OPTIONS = {"policies": [Cued, "flat"], "workers": 1}


@pytest.mark.parametrize("keys", [{}, NIGHTS], ids=["independent", "consecutive"])
def test_an_interrupted_sweep_resumes_and_extends_to_the_unbroken_one(tmp_path, monkeypatch, keys):
    def go(days, **more):
        return sweep(small(**keys), {"operator.robustness": [0, 1]}, days, **OPTIONS, **more)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("GRIDLOT_CUE", "interrupt,6,")
        go(7, out=tmp_path)
    stopped = open_results(tmp_path)
    assert not stopped.finished
    assert 1 <= stopped.days["day"].max() == stopped.manifest["days_done"] < 6
    assert go(None, out=tmp_path, resume=True).manifest["days_done"] == 7
    assert_same_tables(go(9, out=tmp_path, resume=True), go(9))


@pytest.fixture(scope="module")
def three_nights():
    return batch(small(**NIGHTS), 3, **OPTIONS)


@pytest.mark.parametrize("writes", range(2, 10))
def test_a_disk_that_fills_at_any_write_loses_no_counted_part(three_nights, tmp_path, monkeypatch, writes):
    count = itertools.count()

    def fsync(file):
        if stat.S_ISREG(os.fstat(file).st_mode) and next(count) >= writes:
            raise OSError(errno.ENOSPC, "No space left on device")

    scenario = small(**NIGHTS)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left") as caught:
        patch.setattr(recorder, "PART_ROWS", 1)
        patch.setattr(os, "fsync", fsync)
        batch(scenario, 3, out=tmp_path, **OPTIONS)
    assert "--resume" in caught.value.__notes__[-1]
    assert open_results(tmp_path).manifest["days_done"] == (writes - 2) // 4
    assert not pd.read_parquet(tmp_path / "hours.parquet").duplicated().any()
    assert not list(tmp_path.rglob("*.tmp"))
    resumed = batch(scenario, 3, out=tmp_path, resume=True, **OPTIONS)
    assert_same_tables(resumed, three_nights)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "hours.parquet"), resumed.hours)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenario": small(mu2=2.5)}, "prices.spike_location was 0.25 and is now 2.5"),
        ({"scenario": small(seed=2)}, "seed was 1 and is now 2"),
        ({"policies": ["flat"]}, "--policy was"),
        ({"days": 1}, "already holds 2 days"),
        ({"resume": False}, "not empty.*--resume"),
    ],
)
def test_resume_refuses_another_study_and_leaves_the_folder_alone(tmp_path, change, message):
    batch(small(), 2, out=tmp_path, **OPTIONS)
    before = (tmp_path / "manifest.json").read_bytes()
    with pytest.raises((InputError, ResultsError), match=message):
        batch(**{"scenario": small(), "days": 4, "out": tmp_path, "resume": True} | OPTIONS | change)
    assert (tmp_path / "manifest.json").read_bytes() == before


def test_resume_refuses_a_changed_input_file(tmp_path):
    cars = tmp_path / "cars.csv"
    cars.write_text("arrival,departure,energy_kwh\n6,18,30\n")
    scenario = small(**{"nodes.2.sessions": cars})
    batch(scenario, 1, out=tmp_path / "out", **OPTIONS)
    cars.write_text("arrival,departure,energy_kwh\n6,18,31\n")
    with pytest.raises(InputError, match=r"cars\.csv has changed"):
        batch(scenario, 2, out=tmp_path / "out", resume=True, **OPTIONS)


def test_two_studies_cannot_write_one_folder(tmp_path):
    batch(small(), 1, out=tmp_path, **OPTIONS)
    with locked(tmp_path), pytest.raises(ResultsError, match="Another run is writing"):
        batch(small(), 2, out=tmp_path, resume=True, **OPTIONS)


def test_a_failing_day_is_left_out_for_all_policies_with_a_command_that_reruns_it(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDLOT_CUE", "raise,2,")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(FailedDaysWarning, match="day 2: .*on cue"):
        results = sweep(small(), {"mu2": [2.5]}, 3, out="my study", **OPTIONS)
    (failure,) = results.manifest["failures"]
    assert (failure["day"], failure["point"]) == (2, {"prices.spike_location": 2.5})
    assert "in decide" in failure["traceback"]
    assert results.days["day"].unique().tolist() == [1, 3]
    assert (results.savings()["days"] == 2).all()
    command = [*shlex.split(failure["rerun"])[1:], "--no-report", "--out", "alone"]
    assert "on cue" in str(CliRunner().invoke(app, command).exception)
    monkeypatch.delenv("GRIDLOT_CUE")
    assert CliRunner().invoke(app, command).exit_code == 0
    assert open_results("alone").manifest["scenario"]["prices"]["spike_location"] == 2.5


def test_consecutive_days_stop_before_a_failure_and_go_on_when_it_is_mended(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDLOT_CUE", "raise,4,")
    with pytest.raises(StudyError, match="cannot go on past a failure: day 4"):
        batch(small(**NIGHTS), 6, out=tmp_path, **OPTIONS)
    assert open_results(tmp_path).days["day"].max() == 3
    monkeypatch.delenv("GRIDLOT_CUE")
    resumed = batch(small(**NIGHTS), 6, out=tmp_path, resume=True, **OPTIONS)
    assert resumed.manifest["failures"] == []
    assert_same_tables(resumed, batch(small(**NIGHTS), 6, **OPTIONS))


@pytest.mark.parametrize(("days", "message"), [(2, "Every day failed"), (1000, "days have failed")])
def test_a_policy_that_always_fails_stops_the_study(monkeypatch, days, message):
    class Broken(Cued):
        def decide(self, hour):
            raise KeyError("nothing")

    monkeypatch.setattr(study, "MAX_FAILURES", 3)
    with pytest.raises(StudyError, match=f"{message}.*day 1, Broken: .*KeyError"):
        batch(small(), days, policies=["flat", Broken], workers=1)


def test_an_audit_checks_its_share_and_changes_nothing():
    audited, plain = (batch(small(), 2, policies=["dynamic"], workers=1, audit=share) for share in (0.1, 0))
    assert 0 < audited.days["audited_hours"].sum() < 30
    assert audited.hours["price"].tolist() == plain.hours["price"].tolist()


def test_an_audit_that_disagrees_stops_the_study(tmp_path, monkeypatch):
    simulate = tasks.simulate_day

    def disagree(world, day, *others, **keywords):
        if day == 6:
            raise AuditError("the solvers disagree")
        return simulate(world, day, *others, **keywords)

    monkeypatch.setattr(tasks, "simulate_day", disagree)
    with pytest.raises(AuditError):
        batch(small(), 20, out=tmp_path, **OPTIONS)
    manifest = open_results(tmp_path).manifest
    assert (manifest["finished"], manifest["stopped"]) == (False, "the solvers disagree")
