"""The tables of the nodal design in a study's folder."""

import shutil

import pandas as pd
import pytest
from study_kit import NIGHTS, Cued, assert_same_tables, edit_manifest, small

from gridlot.results import ResultsError, open_results
from gridlot.scenarios import InputError
from gridlot.simulator import batch, run, sweep
from gridlot.simulator.studies import FailedDaysWarning

pytestmark = pytest.mark.usefixtures("shared_clearings")

NODAL = {"market.design": "nodal", "fleet.planning": "per-vehicle"}
OPTIONS = {"policies": [Cued, "flat"], "workers": 1}


@pytest.mark.parametrize("more", [{}, NIGHTS], ids=["independent", "consecutive"])
def test_a_lost_part_of_the_system_table_is_named_and_made_again(tmp_path, more):
    scenario = small(**NODAL | more)
    for days in (2, 4):
        batch(scenario, days, out=tmp_path, resume=True, csv=True, **OPTIONS)
    min(tmp_path.glob("system.parquet/*")).unlink()
    with pytest.raises(ResultsError, match=r"system\.parquet/part-0+1\.parquet .* is missing"):
        open_results(tmp_path)
    mended, whole = batch(scenario, 5, out=tmp_path, resume=True, **OPTIONS), batch(scenario, 5, **OPTIONS)
    assert mended.names == whole.names == ["days", "hours", "system"]
    assert_same_tables(mended, whole)
    assert pd.read_csv(tmp_path / "system.csv")["system_cost"].tolist() == pytest.approx(whole.system["system_cost"])
    alone = run(scenario, policy="flat", solver="curve", day=3).system
    pd.testing.assert_frame_equal(whole.system.query("day == 3 and policy == 'flat'").reset_index(drop=True), alone)


def test_a_failed_day_is_left_out_of_the_system_table_until_it_is_mended(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(FailedDaysWarning):
        patch.setenv("GRIDLOT_CUE", "raise,2,")
        batch(small(**NODAL), 3, out=tmp_path, **OPTIONS)
    assert open_results(tmp_path).system["day"].unique().tolist() == [1, 3]
    assert open_results(tmp_path).savings(measure="system_cost")["days"].tolist() == [2]
    assert_same_tables(batch(small(**NODAL), out=tmp_path, resume=True, **OPTIONS), batch(small(**NODAL), 3, **OPTIONS))


def test_a_manifest_cannot_name_a_table_outside_its_folder(tmp_path):
    folder = batch(small(**NODAL), 1, out=tmp_path / "batch", **OPTIONS).folder
    edit_manifest(folder, tables=["../elsewhere"])
    shutil.rmtree(folder / "system.parquet")
    mended = batch(small(**NODAL), 2, out=folder, resume=True, **OPTIONS)
    assert mended.system["day"].unique().tolist() == [1, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["batch"]


def test_a_sweep_over_the_design_is_refused_before_it_writes(tmp_path):
    with pytest.raises(InputError, match=r"market\.design cannot be varied: the paper's market has no system cost"):
        sweep(small(), {"market.design": ["paper", "nodal"]}, 1, out=tmp_path / "never", **OPTIONS)
    assert not (tmp_path / "never").exists()
    assert sweep(small(), {"market.design": ["nodal"]}, 1, **OPTIONS).manifest["measure"] == "system_cost"
