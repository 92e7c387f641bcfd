"""Folders, their manifest, and CSV."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from gridlot.results import Results, ResultsError, make_manifest, open_results, save
from gridlot.results.storage.writing import locked, new_folder


def results_of(**tables):
    manifest = make_manifest("run", scenario={"seed": 1}, solver="curve", inputs={}, policies=["flat"])
    return Results.in_memory(tables, manifest)


@pytest.fixture
def folder(tmp_path):
    return save(results_of(days=pd.DataFrame({"day": [1], "node": ["2"]})), tmp_path / "run").folder


def test_saved_tables_open_again_and_with_pandas(folder):
    results = open_results(str(folder))
    assert (results.finished, results.names, results.has("hours")) == (True, ["days"], False)
    assert results.days.to_dict("list") == pd.read_parquet(folder / "days.parquet").to_dict("list")
    assert results.table("days", ["node"]).to_dict("list") == {"node": ["2"]}
    assert results.manifest["format_version"] == 1


def test_a_missing_table_or_column_names_those_that_exist(folder):
    with pytest.raises(ResultsError, match=r"no table 'vehicles'.*days"):
        open_results(folder).table("vehicles")
    with pytest.raises(ResultsError, match="no column 'cost', only day, node"):
        open_results(folder).table("days", ["cost"])


def test_nothing_is_overwritten(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for write in (lambda: new_folder(folder, "x"), lambda: save(results_of(), folder)):
        with pytest.raises(ResultsError, match="not empty"):
            write()
    with pytest.raises(ResultsError, match="is a file"):
        new_folder(folder / "manifest.json" / "below", "x")
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


def test_a_folder_has_one_writer(tmp_path):
    with locked(tmp_path), pytest.raises(ResultsError, match="Another run"):
        save(results_of(), tmp_path)


def test_new_folders_differ_and_stay_under_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {new_folder(None, "../my study") for _ in range(3)}
    assert len(folders) == 3
    assert all(folder.is_dir() and folder.parent == Path("runs") for folder in folders)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format_version": 2}), "format_version 2.*Upgrade"),
        (json.dumps({"format_version": 1}), "lacks 'kind'"),
        ('{"format_ver', "damaged"),
        ("[]", "did not write it"),
    ],
)
def test_a_newer_or_damaged_manifest_is_refused(folder, text, message):
    (folder / "manifest.json").write_text(text)
    with pytest.raises(ResultsError, match=message):
        open_results(folder)


def test_a_damaged_table_and_a_strange_folder_are_named(folder):
    opened = open_results(folder)
    (folder / "days.parquet").write_bytes(b"PAR1")
    with pytest.raises(ResultsError, match=r"days\.parquet cannot be read"):
        opened.table("days")
    with pytest.raises(ResultsError, match=r"days\.parquet is damaged"):
        open_results(folder)
    with pytest.raises(ResultsError, match=r"holds no manifest\.json"):
        open_results(folder.parent)


@pytest.mark.parametrize("dtype", ["object", "string", "category"])
def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path, dtype):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", " =x", "\t1", "a\r=b", "Zürich", None]
    table = pd.DataFrame({"=node": pd.Series(names, dtype=dtype), "price": -1.5})
    saved = save(results_of(days=table), tmp_path, csv=True)
    with (tmp_path / "days.csv").open(newline="", encoding="utf-8") as file:
        cells, prices = zip(*csv.reader(file), strict=True)
    assert cells == ("'=node", "'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =x", "'\t1", "a\r=b", "Zürich", "")
    assert set(prices[1:]) == {"-1.5"}
    assert saved.days["=node"].tolist()[:-1] == names[:-1]
