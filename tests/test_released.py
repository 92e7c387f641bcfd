"""Scenario files and run folders of every released format still open, whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridlot.results import open_results
from gridlot.results.report import write_report
from gridlot.scenarios import load_scenario

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("file", sorted(RELEASED.rglob("*.toml")), ids=lambda file: str(file.relative_to(RELEASED)))
def test_a_stored_scenario_loads(file):
    assert list(load_scenario(file).nodes) == ["2", "3"]


@pytest.mark.parametrize(("kind", "days"), [("run", 2), ("batch", 12), ("sweep", 16)])
def test_a_folder_of_format_1_opens_and_gives_a_report(kind, days, tmp_path):
    folder = shutil.copytree(RELEASED / "format-1" / kind, tmp_path / kind)
    results = open_results(folder)
    assert (len(results.days), len(results.hours)) == (days, 24 * days)
    for table in folder.glob("*.parquet"):
        pd.testing.assert_frame_equal(results.table(table.stem), pd.read_parquet(table))
    assert load_scenario(results.manifest["scenario"]).fleet.spaces in (2, 5)
    assert "<h1" in write_report(results).read_text(encoding="utf-8")
