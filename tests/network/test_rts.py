"""Grids in RTS-GMLC's folder layout: what the files mean, what is refused, and the published dispatches."""

import datetime
import gzip
import json
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from small_rts import small_rts_scenario, write_small_rts

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.cases import load_case
from gridlot.simulator import batch
from gridlot.simulator.cli import main

LOAD = "timeseries_data_files/Load/{}_regional_Load.csv"
WIND = "timeseries_data_files/WIND/DAY_AHEAD_wind.csv"
BUS, BRANCH, GEN, POINTERS = (f"SourceData/{name}.csv" for name in ("bus", "branch", "gen", "timeseries_pointers"))


@pytest.fixture
def folder(tmp_path):
    return write_small_rts(tmp_path / "RTS_Data", days=3)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def numbers(case):
    series = case.series
    parts = case.offers.linear, case.offers.max_mw, case.mw_per_rad, case.limit_mw, *series.forecast, *series.actual
    return np.concatenate([part.ravel() for part in parts]).tolist()


def test_a_thermal_unit_offers_the_lower_hull_of_its_fuel_curve(folder):
    offers = load_case(folder).offers
    coal = np.array(offers.fuel) == "Coal"
    # 160 MW burn 1,600 MMBTU and the next 80 MW 680, so the line from the origin skips the first point.
    heat = np.array([2280 / 240, 10.5, 11.5])
    assert offers.max_mw[coal] == pytest.approx([240, 80, 80])
    assert offers.linear[coal] == pytest.approx(2 * heat + 1)
    assert offers.co2_t_per_mwh[coal] == pytest.approx(heat * 210 / 2204.6226)
    assert not offers.min_mw.any()
    assert not offers.linear[np.isin(offers.fuel, ["Wind", "Solar"])].any()


def test_branches_and_notes(folder):
    case = load_case(folder)
    assert case.mw_per_rad[:3] == pytest.approx([100 / 0.02, 100 / 0.04, 100 / 0.08 / 1.025])
    assert case.limit_mw[:2].tolist() == [900, 260]
    assert "no unit commitment" in case.notes[0]
    assert "1 storage unit" in case.notes[1]


def test_a_bus_takes_its_share_of_its_areas_series_as_hourly_means(folder):
    series = load_case(folder).series
    assert series.dates == tuple(datetime.date(2020, 1, day) for day in (1, 2, 3))
    for stage, conditions in {"DAY_AHEAD": series.forecast, "REAL_TIME": series.actual}.items():
        area = pd.read_csv(folder / LOAD.format(stage))[["1", "2"]].to_numpy().reshape(3, 24, -1, 2).mean(axis=2)
        assert conditions.load_mw == pytest.approx(area[..., [0, 0, 1, 1, 1]] * [0, 1, 3 / 7, 2.5 / 7, 1.5 / 7])
    assert series.forecast.available_mw[..., 0].ravel() == pytest.approx(pd.read_csv(folder / WIND)["101_WIND_1"])


def test_other_forms_of_a_download_read_the_same(folder):
    expected = numbers(load_case(folder))
    assert numbers(load_case(folder.parent)) == numbers(load_case(folder / "SourceData")) == expected
    load, wind = folder / LOAD.format("REAL_TIME"), folder / WIND
    load.with_suffix(".csv.gz").write_bytes(gzip.compress(load.read_bytes()))
    load.unlink()
    pd.read_csv(wind).sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(wind, sep=";", decimal=",", index=False)
    wind.parent.rename(wind.parent.with_name("Wind"))
    pd.read_csv(folder / GEN).to_csv(folder / GEN, index=False, encoding="utf-16", lineterminator="\r\n")
    assert numbers(load_case(folder)) == expected


def test_the_forecast_stands_in_for_missing_actuals_with_a_note(folder):
    (folder / WIND.replace("DAY_AHEAD", "REAL_TIME")).unlink()
    case = load_case(folder)
    same = case.series.actual.available_mw == case.series.forecast.available_mw
    assert same.all(axis=(0, 1)).tolist() == [True, False]
    assert "no REAL_TIME series for 101_WIND_1" in case.notes[-1]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (BUS, "105,Elm", "104,Elm", r"bus\.csv.* 6.*listed twice"),
        (BUS, "PV,300", "PV,lots", r"bus\.csv.* 4.*lots"),
        (BRANCH, "A4,103,104", "A4,103,999", r"branch\.csv.* 5.*not in bus\.csv"),
        (BRANCH, "0.04,260", "0,260", "no reactance"),
        (BRANCH, "0.04,260", "0.04,0", "no rating"),
        (GEN, "NA,10000,8500", "NA,10,8500", "no heat rate in BTU/kWh"),
        (GEN, "2,0.4,0.6", "2,40,0.6", "share of PMax MW"),
        (POINTERS, "DAY_AHEAD,Generator,101_WIND_1", "DAY_AHEAD,Generator,other", "no DAY_AHEAD row.*101_WIND_1"),
        (POINTERS, "DAY_AHEAD_pv.csv", "gone.csv", "is no file"),
        (WIND, "101_WIND_1", "other", "no column '101_WIND_1'"),
        (WIND, "2020,1,2,7,", "2020,1,2,6,", "period 6 of 2020-01-02 is listed twice"),
        (WIND, "2020,1,2,7,", "2020,1,4,7,", "period 7 of 2020-01-02 is missing"),
        (WIND, "2020,1,2,7,", "2020,2,30,7,", "is no date"),
        (WIND, "2020,1,2,7,", "2020,1,2,7,-", "is negative"),
    ],
)
def test_a_fault_is_named(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        load_case(folder)


def test_a_batch_replays_a_range_of_dates_with_cars_on_top_at_chosen_buses(tmp_path):
    keys = {"network.from": "2020-01-02", "network.to": "2020-01-03", "network.ev_buses": [103, 105]}
    results = batch(small_rts_scenario(tmp_path, **keys), policies=["on-arrival"], workers=1)
    assert results.days["date"].astype(str).unique().tolist() == ["2020-01-02", "2020-01-03"]
    assert results.days["node"].unique().tolist() == ["103", "105"]
    cars_mw = results.hours.groupby(["day", "hour"])["ev_mw"].sum().to_numpy()
    actual = pd.read_csv(tmp_path / LOAD.format("REAL_TIME")).query("Day in (2, 3)")
    fixed_mw = (actual["1"] + actual["2"]).to_numpy().reshape(48, 12).mean(axis=1)
    assert cars_mw.any()
    assert results.system["load_mw"].to_numpy() == pytest.approx(fixed_mw + cars_mw)


def test_a_stored_scenario_finds_its_grid_beside_it(folder, tmp_path, monkeypatch):
    (tmp_path / "my.toml").write_text('[market]\ndesign = "nodal"\n[network]\ncase = "RTS_Data"\n')
    monkeypatch.chdir(folder / "SourceData")
    assert batch(load_scenario(tmp_path / "my.toml"), 1, policies=["flat"], workers=1).has("generation")


def test_changed_series_are_not_resumed(tmp_path):
    scenario, options = small_rts_scenario(tmp_path / "grid"), {"policies": ["flat"], "out": tmp_path / "out"}
    batch(scenario, 1, workers=1, **options)
    shutil.rmtree(tmp_path / "grid")
    write_small_rts(tmp_path / "grid", seed=1)
    with pytest.raises(InputError, match=r"DAY_AHEAD|REAL_TIME"):
        batch(scenario, 2, workers=1, resume=True, **options)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"market.design": "paper"}, 'Set market.design = "nodal"'),
        ({"network.from": "2021-01-01"}, "2020-01-01.*2020-01-04"),
        ({"network.from": "2020-01-03", "network.to": "2020-01-02"}, "from.*to"),
        ({"network.ev_buses": [999]}, "999"),
    ],
)
def test_a_scenario_that_cannot_work_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        batch(small_rts_scenario(tmp_path, **keys), policies=["flat"], workers=1)


def test_opf_gives_the_published_dispatches(data, capsys, monkeypatch):
    monkeypatch.setattr("gridlot.scenarios.cases.load_case", cache(load_case))  # one reading serves all the dates
    checks = pd.read_csv(data / "checks" / "rts_day_ahead.csv", index_col="date")
    for date, check in checks.iterrows():
        monkeypatch.setattr("sys.argv", ["gridlot", "opf", str(data / "rts-gmlc"), "--date", date])
        with pytest.raises(SystemExit, match="0"):
            main()
        found = json.loads(capsys.readouterr().out)
        assert found["cost"] == pytest.approx(check["generation_cost"], abs=0.02)
        assert found["load_mwh"] == pytest.approx(check["load_mwh"], abs=0.01)
        assert found["co2_t"] == pytest.approx(check["co2_t"], abs=0.01)
