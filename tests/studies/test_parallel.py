"""Real processes: local workers, a Dask cluster on loopback, and a command that is killed."""

import importlib
import json
import os
import signal
import subprocess
import sys
import sysconfig
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from small_rts import small_rts_scenario
from study_kit import NIGHTS, SMALL_OPTIONS, Cued, assert_same_tables, small, wait_until

from gridlot.market.policies import Decision, Policy
from gridlot.results import open_results
from gridlot.simulator import batch, sweep
from gridlot.simulator.studies import StudyError
from gridlot.simulator.studies.execution import worker_pools
from gridlot.simulator.studies.execution.worker_pools import WorkerPool
from gridlot.simulator.studies.request import StudyRequest

PLUGINS = """
from gridlot.market.policies import Decision, Policy
from gridlot.scenarios import PriceProcess
from my_helpers import markup

class Mine(Policy):
    def decide(self, hour):
        return Decision(markup(hour.rt_price))

class Jumpy(PriceProcess):
    def real_time(self, da_price, rng):
        return markup(da_price) * rng.lognormal(size=24)
"""


@contextmanager
def started(command, *arguments, **options):
    """One of this environment's commands, in a process group that ends with the block."""
    words = [Path(sysconfig.get_path("scripts"), command), *map(str, arguments)]
    with subprocess.Popen(words, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """A sweep that is resumed in this process, joined by two workers, and goes on after one dies; and a plain one."""

    class Local(Policy):
        def decide(self, hour):
            return Decision(ev_mw=hour.least_mw)

    def go(days, **options):
        policies = ["dynamic", "hindsight", "flat", Local, Cued]
        return sweep(small(**{"day_ahead.clearings": 3}), {"mu2": [0.25, 2.5]}, days, policies=policies, **options)

    def start_with_cue(pool):
        waiting_at_start.append(len(pool._unfinished))
        patch.setenv("GRIDLOT_CUE", f"die-once,9,{folder / 'died'}")
        start(pool)

    folder, waiting_at_start, start = tmp_path_factory.mktemp("sweep"), [], WorkerPool._start
    go(2, workers=1, out=folder / "out")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker_pools.loky, "cpu_count", lambda: 2)
        patch.setattr(worker_pools, "_MIN_PARALLEL_SECONDS", 0)
        patch.setattr(WorkerPool, "_start", start_with_cue)
        patch.setattr(StudyRequest, "estimated_seconds", lambda self: 0)
        results = go(20, out=folder / "out", resume=True)
    died = (folder / "died").exists()
    return SimpleNamespace(results=results, plain=go(20, workers=1), waiting_at_start=waiting_at_start, died=died)


def test_two_workers_equal_one_with_a_local_class_and_a_worker_that_dies(eventful):
    assert_same_tables(eventful.results, eventful.plain)
    assert eventful.died


def test_workers_join_a_study_that_turns_out_long(eventful):
    assert len(eventful.waiting_at_start) == 2, "they should start once, and once more after the death"
    assert eventful.waiting_at_start[0] > 0, "they should take over tasks that were waiting"


def test_the_expected_saving_is_the_same_for_any_workers_and_after_a_resume(eventful):
    plain = eventful.plain.savings()
    assert (plain["expected_saving"] != plain["saving"]).all()
    pd.testing.assert_frame_equal(eventful.results.savings(), plain, rtol=1e-12)


def test_workers_that_keep_dying_stop_the_study(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_pools, "_set_up_worker", os._exit)  # each dies before it has imported the simulator
    with pytest.raises(StudyError, match="Workers died 3 times in a row at or soon after day 1"):
        batch(small(), 5, policies=[Cued], workers=2, out=tmp_path / "out")
    assert not open_results(tmp_path / "out").finished


def test_dask_equals_one_worker_without_the_input_files_or_plugins(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    home, away = tmp_path / "home", tmp_path / "away"
    home.mkdir()
    away.mkdir()
    (home / "my_plugins.py").write_text(PLUGINS)
    (home / "my_helpers.py").write_text("def markup(price):\n    return 1.1 * price\n")
    (home / "cars.csv").write_text("arrival,departure,energy_kwh\n6,18,30\n8,20,45\n")
    monkeypatch.syspath_prepend(home)
    scenario = small(**{"prices.process": "my_plugins:Jumpy", "nodes.3.sessions": home / "cars.csv"})
    policies = ["dynamic", importlib.import_module("my_plugins").Mine]
    alone, nights = batch(scenario, 12, policies=policies, workers=1), batch(small(**NIGHTS), 4, workers=1)

    nodal, grid = small(**{"market.design": "nodal"}), small_rts_scenario(home / "grid")
    submit = WorkerPool.submit

    def delete_and_submit(self, task):
        (home / "cars.csv").unlink(missing_ok=True)
        return submit(self, task)

    monkeypatch.setattr(WorkerPool, "submit", delete_and_submit)
    where, quiet = away / "scheduler.json", {"cwd": away, "stderr": subprocess.DEVNULL}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    loopback += ["--scheduler-file", where]
    with (
        started("dask", "scheduler", "--port", 0, *loopback, **quiet),
        started("dask", "worker", "--no-nanny", "--nthreads", 2, *loopback, **quiet),
        started("dask", "worker", "--no-nanny", "--nthreads", 2, *loopback, **quiet),
    ):
        wait_until(lambda: where.exists() and where.read_text().endswith("}"))
        address = json.loads(where.read_text())["address"]
        assert_same_tables(batch(scenario, 12, policies=policies, scheduler=address), alone)
        assert_same_tables(batch(small(**NIGHTS), 4, scheduler=address), nights)
        assert_same_tables(batch(nodal, 4, scheduler=address), batch(nodal, 4, workers=1))
        assert_same_tables(batch(grid, scheduler=address), batch(grid, workers=1))
    del sys.modules["my_plugins"], sys.modules["my_helpers"]


@pytest.mark.parametrize("stop", ["kill", "ctrl-c"])
def test_a_stopped_command_leaves_no_worker_and_resumes_to_the_unbroken_batch(tmp_path, ctrl_c, stop):
    """Its workers also import nothing from the working folder, which somebody else may have sent."""
    (tmp_path / "loky.py").write_text("open('ran', 'w')")
    out = tmp_path / "out"
    words = ["batch", *SMALL_OPTIONS, "--policy", "on-arrival", "--days", 100_000, "--workers", 2, "--out", out]

    def stored():
        """Read as a user might while parts are being written."""
        if not (out / "hours.parquet").exists():
            return False
        hours = pd.read_parquet(out / "hours.parquet")
        assert hours.empty or hours["day"].tolist() == sorted(48 * list(range(1, hours["day"].max() + 1)))
        return open_results(out).manifest["days_done"] > 0

    with started("gridlot", *words, stderr=subprocess.PIPE, cwd=tmp_path) as process:
        wait_until(stored)
        children = psutil.Process(process.pid).children()
        if stop == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        message = process.communicate(timeout=120)[1]
        wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    assert not (tmp_path / "ran").exists()
    if stop == "ctrl-c":
        assert process.returncode == 130
        assert "--resume" in message
        assert "Traceback" not in message
    days = open_results(out).manifest["days_done"] + 3
    resumed = batch(small(), days, out=out, resume=True, workers=1)
    assert_same_tables(resumed, batch(small(), days, policies=["on-arrival"], workers=1))
