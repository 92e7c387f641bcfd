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


def test_two_workers_equal_one_with_a_local_class_and_a_worker_that_dies(tmp_path, monkeypatch):
    class Local(Policy):
        def decide(self, hour):
            return Decision(ev_mw=hour.least_mw)

    def go(count):
        return sweep(small(), {"mu2": [0.25, 2.5]}, 12, policies=["dynamic", Local, Cued], workers=count)

    alone = go(1)
    monkeypatch.setenv("GRIDLOT_CUE", f"die-once,7,{tmp_path / 'died'}")
    assert_same_tables(go(2), alone)
    assert (tmp_path / "died").exists()


def test_workers_join_a_study_that_turns_out_long(monkeypatch):
    started_at, start = [], worker_pools.WorkerPool._start
    monkeypatch.setattr(worker_pools.loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(
        worker_pools.WorkerPool, "_start", lambda self: started_at.append(len(self._unfinished)) or start(self)
    )
    monkeypatch.setattr(worker_pools, "_MIN_PARALLEL_SECONDS", 0)
    monkeypatch.setattr("gridlot.simulator.studies.request.StudyRequest.estimated_seconds", lambda self: 0)
    assert_same_tables(batch(small(), 20), batch(small(), 20, workers=1))
    assert len(started_at) == 1
    assert started_at[0] > 0, "they should take over tasks that were waiting"


def test_workers_that_keep_dying_stop_the_study(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_pools, "_MAX_CRASHES", 1)
    monkeypatch.setenv("GRIDLOT_CUE", f"die,1,{tmp_path / 'died'}")
    with pytest.raises(StudyError, match="Workers died"):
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
    submit = worker_pools.WorkerPool.submit

    def delete_and_submit(self, task):
        (home / "cars.csv").unlink(missing_ok=True)
        return submit(self, task)

    monkeypatch.setattr(worker_pools.WorkerPool, "submit", delete_and_submit)
    where, quiet = away / "scheduler.json", {"cwd": away, "stderr": subprocess.DEVNULL}
    loopback = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        where,
    )
    with (
        started("dask", "scheduler", "--port", 0, *loopback, **quiet),
        started("dask", "worker", "--nworkers", 2, "--nthreads", 2, *loopback, **quiet),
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
    out = tmp_path / "out"
    words = ["batch", *SMALL_OPTIONS, "--policy", "on-arrival", "--days", 100_000, "--workers", 2, "--out", out]

    def stored():
        """Read as a user might while parts are being written."""
        if not (out / "hours.parquet").exists():
            return False
        hours = pd.read_parquet(out / "hours.parquet")
        assert hours.empty or hours["day"].tolist() == sorted(48 * list(range(1, hours["day"].max() + 1)))
        return open_results(out).manifest["days_done"] > 0

    with started("gridlot", *words, stderr=subprocess.PIPE) as process:
        wait_until(stored)
        children = psutil.Process(process.pid).children()
        if stop == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        message = process.communicate(timeout=120)[1]
        wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    if stop == "ctrl-c":
        assert process.returncode == 130
        assert "--resume" in message
        assert "Traceback" not in message
    days = open_results(out).manifest["days_done"] + 3
    resumed = batch(small(), days, out=out, resume=True, workers=1)
    assert_same_tables(resumed, batch(small(), days, policies=["on-arrival"], workers=1))
