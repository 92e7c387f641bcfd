"""The plants of a folder in RTS-GMLC's layout, and the case that the extra `rts` installs."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from small_rts import write_small_rts

from gridlot.scenarios import InputError, cases, load_scenario
from gridlot.scenarios.basics.plants import DcLine, StorageUnit
from gridlot.scenarios.cases import load_case, load_case_with_plants
from gridlot.scenarios.readers.grids.pglib_uc import read_pglib_uc
from gridlot.simulator.assembly.files import Files

TONNES_PER_POUND = 0.45359237e-3
COAL, STORAGE = "101_STEAM_1", "103_STORAGE_1"


@pytest.fixture
def folder(tmp_path):
    return write_small_rts(tmp_path / "RTS_Data", days=2, plants=True)


def load(folder):
    return load_case_with_plants(str(folder))


def change(folder, name, key, cells):
    """Set cells in the rows that begin with `key`. None drops the column."""
    path = folder / "SourceData" / f"{name}.csv"
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    for column, value in cells.items():
        if value is None:
            del table[column]
        else:
            table.loc[table.iloc[:, 0] == key, column] = str(value)
    table.to_csv(path, index=False)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_thermal_unit_has_its_curve_starts_and_limits(folder):
    coal, combined, _, oil = load(folder).plants.thermal
    mw, mmbtu = np.array([160, 240, 320, 400]), np.array([1600, 2280, 3120, 4040])
    assert np.array(coal.points) == pytest.approx(np.c_[mw, 2 * mmbtu + mw, mmbtu * 210 * TONNES_PER_POUND])
    heat = np.array([2000, 2500, 3000])
    assert np.array(coal.starts) == pytest.approx(np.c_[[4, 8, 12], 2 * heat + 500, heat * 210 * TONNES_PER_POUND])
    assert (coal.bus, coal.min_up_hours, coal.min_down_hours, coal.mttf_hours, coal.mttr_hours) == (101, 6, 4, 900, 40)
    assert (coal.ramp_up_mw, coal.ramp_down_mw, coal.start_limit_mw, coal.stop_limit_mw) == (180,) * 4
    # It is cold after 2 hours, and must stay off for 2.5.
    assert [start[:2] for start in combined.starts] == [(3, 4800)]
    assert (coal.fast, oil.fast, oil.mttf_hours, oil.start_limit_mw) == (False, True, np.inf, 400)


def test_the_other_plants_and_the_reserves(folder):
    case = load(folder)
    plants = case.plants
    assert [(one.name, one.bus, one.max_mw, one.must_take) for one in plants.renewables] == [
        ("101_WIND_1", 101, 700, False),
        ("104_PV_1", 104, 450, False),
        ("102_HYDRO_1", 102, 30, True),
    ]
    assert case.series.forecast.available_mw[0, :3, 2].tolist() == [15, 15.5, 16]
    assert plants.storage == (StorageUnit(STORAGE, 103, 40, 50, 150, 75, 0.85),)
    assert plants.dc_lines == (DcLine(101, 104, 40),)
    assert [(one.name, one.upward, one.minutes, one.real_time) for one in plants.reserves] == [
        ("Spin_Up_R2", True, 10, True),
        ("Flex_Up", True, 20, False),
        ("Reg_Down", False, 5, True),
    ]
    spin, flex, regulation = plants.reserves
    assert spin.eligible == {"103_CC_1", "104_CT_1", "105_CT_1"}
    assert flex.eligible == spin.eligible | {COAL, "101_WIND_1", "104_PV_1"}
    assert spin.requirement_mw[1, :2].tolist() == [15, 15.25]
    assert flex.requirement_mw[:, :2].tolist() == [[20, 21], [21, 22]]
    assert regulation.requirement_mw.tolist() == [[10] * 24] * 2
    assert len(case.notes) == 1
    assert {"reserves.csv", "storage.csv", "dc_branch.csv", "Flex_Up.csv"} < {path.name for path in case.parts}


def test_without_commitment_the_limits_are_neither_needed_nor_read(folder):
    change(folder, "gen", COAL, {"Min Up Time Hr": None})
    case = load_case(folder)
    assert case.plants is None
    assert "market.commitment adds it" in case.notes[0]


def test_what_is_changed_in_a_unit_gets_a_note(folder):
    change(folder, "gen", COAL, {"HR_incr_1": 11000, "Non Fuel Shutdown Cost $": 70, "Unit Type": "NUCLEAR"})
    change(folder, "gen", "103_CC_1", {"PMin MW": 240})
    change(folder, "gen", "104_CT_1", {"PMin MW": 40, "MTTF Hr": "", "MTTR Hr": ""})
    change(folder, "gen", "101_WIND_1", {"PMin MW": 10})
    case = load(folder)
    coal, combined, turbine, _ = case.plants.thermal
    assert ([point.mw for point in coal.points], coal.starts[0].cost, coal.must_run) == ([160, 320, 400], 4570, True)
    assert combined.points[0][:2] == pytest.approx((240, 4 * (1400 + 40 * 7.2) + 2 * 240))
    assert turbine.points[0][:2] == pytest.approx((40, 4 * (880 - 40 * 9.5) + 3 * 40))
    for text in ("heat rates of 101_STEAM_1", "shutdown cost of 101_STEAM_1", "PMin MW of 103_CC_1, 104_CT_1"):
        assert text in " ".join(case.notes)
    assert all(text in " ".join(case.notes) for text in ("no MTTF Hr for 104_CT_1", "PMin MW of 101_WIND_1 is not"))


def test_a_minimum_series_of_its_own_is_compared_with_the_maximum(folder):
    hydro = folder / "timeseries_data_files/Hydro"
    edit(
        folder / "SourceData/timeseries_pointers.csv",
        "PMin MW,30,../timeseries_data_files/Hydro/hydro",
        "PMin MW,30,low",
    )
    low = shutil.copy(hydro / "hydro.csv", folder / "SourceData/low.csv")
    assert load(folder).plants.renewables[2].must_take
    edit(low, "15.50", "3.25")
    case = load(folder)
    assert not case.plants.renewables[2].must_take
    assert "PMin MW of 102_HYDRO_1 is not followed" in " ".join(case.notes)
    edit(low, "3.25", "29")
    with pytest.raises(InputError, match=r"102_HYDRO_1: its PMin MW in low\.csv is 29 on 2020-01-01"):
        load(folder)


def test_a_list_of_regions_is_not_taken_for_a_decimal_comma(folder):
    change(folder, "reserves", "Flex_Up", {"Timeframe (sec)": "1,200"})
    assert load(folder).plants.reserves[1].minutes == 20


def test_reserves_without_their_tables(folder):
    (folder / "SourceData/simulation_objects.csv").unlink()
    assert all(product.real_time for product in load(folder).plants.reserves)
    (folder / "SourceData/reserves.csv").unlink()
    case = load(folder)
    assert [(one.name, one.minutes, len(one.eligible)) for one in case.plants.reserves] == [
        ("Spin_Up_R2", 10, 4),
        ("Flex_Up", 20, 6),
    ]
    assert "published definitions" in " ".join(case.notes)


@pytest.mark.parametrize(
    ("name", "key", "cells", "message"),
    [
        ("gen", COAL, {"PMin MW": 500}, "PMin MW is 500, above its PMax MW of 400"),
        ("gen", COAL, {"Min Up Time Hr": ""}, "column 'Min Up Time Hr' is not a number"),
        ("gen", COAL, {"Min Down Time Hr": -1}, "Min Down Time Hr is -1"),
        ("gen", COAL, {"Ramp Rate MW/Min": 0}, "Ramp Rate MW/Min is 0"),
        ("gen", COAL, {"Start Heat Cold MBTU": 10}, "Start Heat .* colder start cannot take less"),
        ("gen", COAL, {"Start Time Warm Hr": 20}, "Start Time Warm Hr is 20, above its Start Time Cold Hr"),
        ("gen", COAL, {"Start Heat Hot MBTU": ""}, "'Start Heat Hot MBTU' is blank"),
        ("gen", COAL, {"MTTR Hr": 0}, "MTTF Hr but no MTTR Hr"),
        ("gen", STORAGE, {"Storage Roundtrip Efficiency": 0.85}, "is no percentage"),
        ("storage", STORAGE, {"Initial Volume GWh": 1}, "'Initial Volume GWh' is not between"),
        ("storage", STORAGE, {"position": "tail"}, "storage.csv has 0 head rows"),
        ("reserves", "Flex_Up", {"Direction": "Sideways"}, "neither Up nor Down"),
        ("reserves", "Flex_Up", {"Eligible Regions": "(1,7)"}, "no Area of bus.csv"),
        ("reserves", "Flex_Up", {"Eligible Device SubCategories": "(CSP)"}, "no thermal or renewable unit"),
        ("reserves", "Reg_Down", {"Requirement (MW)": ""}, r"no Requirement \(MW\)"),
    ],
)
def test_a_fault_names_the_unit_and_the_field(folder, name, key, cells, message):
    change(folder, name, key, cells)
    with pytest.raises(InputError, match=f"{key}.*{message}"):
        load(folder)


def test_a_folder_takes_no_table_of_units(folder):
    with pytest.raises(InputError, match=r"has its units in gen\.csv"):
        load_case_with_plants(str(folder), units="units.csv")


def test_the_installed_case_keeps_its_name_and_yields_to_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cases, "_RTS_PACKAGE", "stand_in_data.rts")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r'pip install "\.\[rts\]"'):
        load_case("rts-gmlc")
    (write_small_rts(tmp_path / "site/stand_in_data/rts", days=2) / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert load_case("rts-gmlc").name == "rts-gmlc"
    scenario = load_scenario("nodal", {"network.case": "rts-gmlc"})
    assert scenario.to_dict()["network"]["case"] == "rts-gmlc"

    local = write_small_rts(tmp_path / "rts-gmlc", days=1)
    assert len(load_case("rts-gmlc").series.dates) == 1
    assert load_scenario("nodal", {"network.case": "rts-gmlc"}).network.case == str(local)
    files = Files({})
    assert len(files.case(load_scenario(scenario, {"seed": 3}).network.case).series.dates) == 2
    assert files.notes[0].startswith("rts-gmlc: ")
    assert any(path.endswith("gen.csv") for path in files.hashes)
    del sys.modules["stand_in_data"]


def test_rts_gmlc_has_the_units_that_pglib_uc_derives_from_it(data):
    plants = load_case_with_plants(str(data / "rts-gmlc")).plants
    published = {unit.name: unit for unit in read_pglib_uc(data / "commitment/2020-07-06.json").thermal}
    assert {unit.name for unit in plants.thermal} == set(published)
    for unit in plants.thermal:
        other = published[unit.name]
        assert (unit.min_up_hours, unit.min_down_hours) == (other.min_up_hours, other.min_down_hours)
        assert (unit.must_run, unit.ramp_up_mw) == (other.must_run, pytest.approx(3 * other.ramp_up_mw, abs=0.05))
        assert np.array(unit.starts)[:, :2] == pytest.approx(np.array(other.starts)[:, :2], abs=0.01)
        mw, cost, _ = np.array(other.points).T
        tolerance = 0.011 if unit.must_run else 1e-3  # gen.csv gives the nuclear unit's last 4 MW no heat rate
        assert np.interp(mw, *np.array(unit.points).T[:2]) == pytest.approx(cost, rel=tolerance)
    assert sum(one.must_take for one in plants.renewables) == 51
    assert [one.name for one in plants.reserves if not one.real_time] == ["Flex_Up", "Flex_Down"]
    assert (len(plants.reserves), len(plants.storage), plants.dc_lines) == (7, 1, (DcLine(113, 316, 100),))
