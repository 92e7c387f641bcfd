"""Scenario files and run folders of every released format still open, whole, and released results are reproduced."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridlot.results import open_results
from gridlot.results.report import write_report
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch, run

RELEASED = Path(__file__).parent / "released"
FOLDERS = [f"0.1.0/{name}-{kind}" for name in ("nodal", "v2g", "depot") for kind in ("run", "batch")]


@pytest.mark.parametrize("file", sorted(RELEASED.rglob("*.toml")), ids=lambda file: str(file.relative_to(RELEASED)))
def test_a_stored_scenario_loads(file):
    assert list(load_scenario(file).nodes) == (["depot"] if "depot" in str(file.relative_to(RELEASED)) else ["2", "3"])


@pytest.mark.parametrize(("kind", "days"), [("run", 2), ("batch", 12), ("sweep", 16)])
def test_a_folder_of_format_1_opens_and_gives_a_report(kind, days, tmp_path):
    folder = shutil.copytree(RELEASED / "format-1" / kind, tmp_path / kind)
    results = open_results(folder)
    assert (len(results.days), len(results.hours)) == (days, 24 * days)
    for table in folder.glob("*.parquet"):
        pd.testing.assert_frame_equal(results.table(table.stem), pd.read_parquet(table))
    assert load_scenario(results.manifest["scenario"]).fleet.spaces in (2, 5)
    assert "<h1" in write_report(results).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_of_a_release_opens_whole(name):
    results = open_results(folder := RELEASED / name)
    assert results.manifest["versions"]["gridlot"] == Path(name).parent.name
    assert sorted(results.names) == sorted(table.stem for table in folder.glob("*.parquet"))
    for table in results.names:
        pd.testing.assert_frame_equal(results.table(table), pd.read_parquet(folder / f"{table}.parquet"))


@pytest.mark.default_seeds(name=["0.1.0/nodal-batch", "0.1.0/v2g-run", "0.1.0/depot-batch"])
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_of_a_release_gives_a_report(name, tmp_path):
    results = open_results(shutil.copytree(RELEASED / name, tmp_path / "folder"))
    assert "<h1" in write_report(results).read_text(encoding="utf-8")


@pytest.mark.default_seeds(days=[1])
@pytest.mark.parametrize(("name", "days"), [(name, 1) for name in FOLDERS] + [(name, 2) for name in FOLDERS[1::2]])
def test_every_column_that_a_release_stored_comes_out_the_same(name, days, monkeypatch):
    monkeypatch.chdir(RELEASED / name)
    stored = open_results(".")
    scenario, policies = stored.manifest["scenario"], stored.manifest["policies"]
    again = run(scenario) if name.endswith("run") else batch(scenario, days, policies=policies, workers=1)
    for table in stored.names:
        released = stored.table(table).query("day <= @days") if name.endswith("batch") else stored.table(table)
        rows = again.table(table)[released.columns]
        if "v2g" in name and table == "days":
            # Here the release's own `luck` differs between processors: docs/model/statistics.md says why.
            assert rows["luck"].to_numpy() == pytest.approx(released["luck"], abs=0.002 * released["luck"].abs().max())
            rows, released = rows.drop(columns="luck"), released.drop(columns="luck")
        pd.testing.assert_frame_equal(rows, released, rtol=1e-9, atol=1e-7, obj=table)


def test_a_study_of_an_earlier_release_is_not_resumed(tmp_path):
    folder = shutil.copytree(RELEASED / "0.1.0/nodal-batch", tmp_path / "folder")
    with pytest.raises(InputError, match=r"gridlot 0\.1\.0 began it, and this is gridlot .*Install that version"):
        batch(folder / "scenario.toml", 3, out=folder, resume=True, workers=1)
