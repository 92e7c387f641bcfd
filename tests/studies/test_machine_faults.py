"""Ctrl-C and faults of the machine stop a study and count no day. Failed days are tried again."""

import errno
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import gurobipy
import numpy as np
import pytest
from study_kit import Cued, assert_same_tables, small

from gridlot.market.optimization import gurobi, solvers
from gridlot.market.optimization.program import Program
from gridlot.results import open_results
from gridlot.results.storage import recorder
from gridlot.simulator import batch, run, sweep
from gridlot.simulator.studies import FailedDaysWarning, StudyError
from gridlot.simulator.studies.execution import tasks, worker_pools

pytestmark = pytest.mark.usefixtures("shared_clearings")

OPTIONS = {"policies": [Cued, "flat"], "workers": 1}


def on_day(number, monkeypatch, act):
    """Let `Cued` do something as a day begins."""
    decide = Cued.decide

    def acting(self, hour):
        if (hour.day, hour.hour) == (number, 1):
            act()
        return decide(self, hour)

    monkeypatch.setattr(Cued, "decide", acting)


def raising(error):
    def act(*_, **__):
        raise error

    return act


def assert_stopped_before(day, folder):
    manifest = open_results(folder).manifest
    assert (manifest["finished"], manifest["failures"]) == (False, [])
    assert manifest["days_done"] < day


@pytest.mark.parametrize(
    "fault", [MemoryError(), OSError(errno.ENOSPC, "No space left"), ModuleNotFoundError("No module named 'mine'")]
)
def test_a_fault_of_the_machine_stops_the_study_and_counts_no_day(tmp_path, monkeypatch, fault):
    def while_broken():
        if os.environ.get("GRIDLOT_BROKEN"):
            raise fault

    on_day(3, monkeypatch, while_broken)  # the policy stays the same, or it could not resume
    with monkeypatch.context() as patch, pytest.raises(StudyError, match=f"day 3: {type(fault).__name__}"):
        patch.setenv("GRIDLOT_BROKEN", "1")
        batch(small(), 4, out=tmp_path, **OPTIONS)
    assert_stopped_before(3, tmp_path)
    assert_same_tables(batch(small(), 4, out=tmp_path, resume=True, **OPTIONS), batch(small(), 4, **OPTIONS))


@pytest.mark.parametrize(
    ("name", "fault", "message"),
    [
        ("licence_fault", lambda: "No Gurobi license found", "No Gurobi license"),
        ("_environment", raising(gurobipy.GurobiError(10009, "License expired")), "License expired"),
        ("_environment", raising(gurobipy.GurobiError(10001, "Out of memory")), "MemoryError"),
    ],
)
def test_a_worker_on_which_gurobi_will_not_work_stops_the_study(tmp_path, monkeypatch, name, fault, message):
    def run_task(job, task):
        monkeypatch.setattr(gurobi, name, fault)
        return tasks.run_task(job, task)

    monkeypatch.setattr(worker_pools, "run_task", run_task)
    with pytest.raises(StudyError, match=f"could not simulate day 1: .*{message}"):
        batch(small(), 2, policies=["dynamic"], solver="gurobi", workers=1, out=tmp_path)
    assert_stopped_before(1, tmp_path)


@pytest.mark.parametrize(("day", "part_rows"), [(1, 1), (3, 50_000)], ids=["no part", "within a part"])
def test_resume_tries_failed_days_again(tmp_path, monkeypatch, day, part_rows):
    def go(days, **more):
        return sweep(small(), {"mu2": [0.25, 2.5]}, days, **OPTIONS, **more)

    monkeypatch.setattr(recorder, "PART_ROWS", part_rows)
    monkeypatch.setenv("GRIDLOT_CUE", f"raise,{day},")
    for days in (4, 5):
        with pytest.warns(FailedDaysWarning):
            assert [failure["day"] for failure in go(days, out=tmp_path, resume=True).manifest["failures"]] == [day] * 2
    monkeypatch.delenv("GRIDLOT_CUE")
    assert go(5, out=tmp_path, resume=True).manifest["failures"] == []
    assert_same_tables(open_results(tmp_path), go(5))


def swallow_a_press():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def wrap_a_press():
    raise SystemError("a kernel returned a result with an exception set") from KeyboardInterrupt()


@pytest.mark.parametrize("press", [swallow_a_press, wrap_a_press])
def test_ctrl_c_is_an_interrupt_whatever_a_library_makes_of_it(tmp_path, monkeypatch, ctrl_c, press):
    on_day(3, monkeypatch, press)
    with pytest.raises(KeyboardInterrupt):
        batch(small(), 9, out=tmp_path, **OPTIONS)
    assert_stopped_before(3, tmp_path)
    with pytest.raises(KeyboardInterrupt):
        run(small(), policy=Cued, solver="curve", day=3)


def test_ctrl_c_during_a_gurobi_solve_is_an_interrupt(ctrl_c):
    """Splitting 60 numbers evenly in 7 ways at once would take years, so the press always meets the solve."""
    weights, program = np.random.default_rng(0).integers(0, 100, (7, 60)), Program("gurobi")
    chosen = program.binaries(60)
    program.equal("even split", weights @ chosen, weights.sum(axis=1) // 2)
    program.minimise(chosen.sum())
    solvers.choose_solver("gurobi")
    press = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        press.start()
        program.solve()


def test_a_worker_ends_with_its_parent_where_an_orphan_keeps_its_parents_id(monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(worker_pools.gc, "freeze", lambda: None)
    monkeypatch.setattr(os, "_exit", lambda _: ended.set())
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        monkeypatch.setattr(os, "getppid", lambda: parent.pid)  # as on Windows
        worker_pools._set_up_worker(parent.pid)
        alive = not ended.wait(0.1)
        parent.kill()
        assert (alive, ended.wait(20)) == (True, True)


def test_a_rerun_command_is_quoted_for_windows_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRIDLOT_CUE", "raise,1,")
    monkeypatch.setattr("gridlot.simulator.studies.failures.WINDOWS", True)
    with pytest.warns(FailedDaysWarning):
        results = sweep(small(), {"tariffs.peak_hours": [[1, 2]]}, 2, out="R&D", **OPTIONS)
    assert results.manifest["failures"][0]["rerun"] == (
        'gridlot run "R&D/scenario.toml" --day 1 --policy study_kit:Cued --solver curve '
        '--set "tariffs.peak_hours=[1, 2]"'
    )
