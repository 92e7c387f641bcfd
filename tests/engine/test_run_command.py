"""`gridlot run` and `gridlot init`, as a user meets them."""

import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from simulate import PAPER

from gridlot.agents import ElectricVehicle
from gridlot.market.optimization import gurobi
from gridlot.results import open_results
from gridlot.results.storage import store
from gridlot.scenarios import load_scenario
from gridlot.simulator import run, single
from gridlot.simulator.recording import details

COLUMNS = {
    "hours": "day hour node policy da_mw da_price rt_price rt_low rt_high fixed_mw ev_mw price credit wholesale_cost "
    "cars_parked",
    "days": "day node policy consumer_cost operator_revenue effective_cost average_price ev_mwh short_kwh cars_short",
    "vehicles": "node lot vehicle model arrival departure need_kwh delivered_kwh short_kwh",
}


def test_the_papers_day_from_a_new_process(tmp_path):
    command = [sys.executable, "-c", "from gridlot.simulator.cli import main; main()", "run"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    [folder] = (tmp_path / "runs").iterdir()
    assert f"{folder.name}/report.html" in done.stdout
    assert (folder / "report.html").is_file()
    tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in COLUMNS}
    assert {name: len(table) for name, table in tables.items()} == {"hours": 48, "days": 2, "vehicles": 2000}
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(tables[name])
    assert f"{tables['days']['consumer_cost'].sum():,.0f}" in done.stdout
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["solver"]) == (1, "gurobi")
    assert manifest["scenario"]["fleet"]["planning"] == "pooled"


def test_a_reader_that_leaves_early_costs_no_report(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-c", "from gridlot.simulator.cli import main; main()", "run", "--out", "day"]
    command += ["--solver", "curve", "--set", "fleet.arrivals_per_day=5", "--set", "day_ahead.patterns=1"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, "Broken" in done.stderr) == (0, False)
    assert (tmp_path / "day/report.html").is_file()


def test_a_lack_of_memory_is_said_in_a_line(gridlot, monkeypatch):
    monkeypatch.setattr(single, "prepare", lambda _: bytearray(2**60))
    status, _, error = gridlot("run")
    assert (status, "out of memory" in error, error.count("\n")) == (1, True, 1)


def test_a_run_makes_no_agent_for_a_car(monkeypatch, shared_clearings):
    monkeypatch.setattr(ElectricVehicle, "__init__", lambda *_: pytest.fail("an agent was made"))
    assert len(run(load_scenario("paper", {"fleet.arrivals_per_day": 5}), solver="curve").vehicles) == 10


def test_tables_of_cars_are_the_same_however_they_are_cut(tmp_path, monkeypatch, shared_clearings):
    scenario = load_scenario("paper", {"fleet.arrivals_per_day": 25, "fleet.lots": 3, "fleet.identical_lots": False})
    whole = run(scenario, solver="curve")
    tables = {name: whole.table(name) for name in ("vehicles", "charging")}
    monkeypatch.setattr(details, "_PIECE_ROWS", 20)
    monkeypatch.setattr(store, "_PIECE_ROWS", 20)
    cut = run(scenario, solver="curve", out=tmp_path, csv=True)
    for name, table in tables.items():
        assert max(map(len, whole.parts(name))) < 40 < len(table)
        assert max(map(len, cut.parts(name))) == 20
        pd.testing.assert_frame_equal(open_results(tmp_path).table(name), table)
        assert pd.read_csv(tmp_path / f"{name}.csv")["vehicle"].tolist() == table["vehicle"].tolist()


def test_a_scenario_from_init_runs_and_nothing_is_overwritten(gridlot, tmp_path):
    assert gridlot("init")[0] == 0
    words = [
        "run",
        "scenario.toml",
        "--policy",
        "tou",
        "--seed",
        "4",
        "--out",
        "mine",
        "--no-report",
        "--format",
        "csv",
    ]
    assert gridlot(*words, "--set", f"nodes.2.market={PAPER / 'table1.csv'}")[0] == 0
    manifest = json.loads((tmp_path / "mine/manifest.json").read_text())
    assert (manifest["scenario"]["seed"], list(manifest["inputs"])) == (4, [str(PAPER / "table1.csv")])
    hours = pd.read_csv(tmp_path / "mine/hours.csv")
    assert (set(hours["node"]), set(hours["policy"]), hours.loc[0, "rt_price"]) == ({2, 3}, {"tou"}, 113.53)

    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for again in (["init"], words):
        status, _, error = gridlot(*again)
        assert (status, "overwrites nothing" in error) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_terminal_that_lacks_a_character_gets_its_escape(gridlot, monkeypatch, shared_clearings):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", terminal)
    assert gridlot("run", "--no-report", "--solver", "curve", "--set", f"nodes.Γ.market={PAPER / 'table1.csv'}")[0] == 0
    terminal.flush()
    assert rb"\u0393" in terminal.buffer.getvalue()


def test_auto_says_once_that_it_fell_back(gridlot, tmp_path, monkeypatch):
    monkeypatch.setattr(gurobi, "licence_fault", lambda: "License expired")
    status, output, error = gridlot("run", "--out", "day", "--no-report", "--set", "fleet.arrivals_per_day=5")
    assert (status, (output + error).count("License expired")) == (0, 1)
    assert json.loads((tmp_path / "day/manifest.json").read_text())["solver"] == "highs"
    status, _, error = gridlot("run", "--solver", "gurobi")
    assert (status, "License expired" in error) == (2, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--set fleet.lot=3", "Did you mean 'lots'?"),
        ("--set p_s=1.2", "less than or equal to 1"),
        ("--set p_s", "KEY=VALUE"),
        ("--set nodes.2.load=gone.csv", "gone.csv"),
        ("--policy flat,tou", "gridlot batch"),
        ("--day 0", "no day 0"),
        ("--day 99999999999999999999", "no day 99999999999999999999"),
        ("gone.toml", "no such scenario"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(gridlot, tmp_path, words, message, shared_clearings):
    status, _, error = gridlot("run", *words.split())
    assert (status, message in error) == (2, True), error
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("extra_mw", "cause"), [(9000, "the generators give at most"), (3500, "at bus 2")])
def test_demand_that_the_network_cannot_serve_is_refused(gridlot, tmp_path, extra_mw, cause):
    stamps = pd.date_range("2024-06-01", periods=48, freq="h")
    pd.DataFrame({"start": stamps, "mw": 2000 + extra_mw * (stamps.hour >= 17)}).to_csv(
        tmp_path / "load.csv", index=False
    )
    status, _, error = gridlot("run", "--set", "nodes.2.load=load.csv")
    assert (status, "hour 18" in error, cause in error) == (2, True, True), error
