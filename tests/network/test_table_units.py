"""The plain table of generating units beside a MATPOWER case: its two forms, and what is refused."""

import numpy as np
import pytest

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.basics.plants import OutputPoint, Renewable, StartCost, ThermalUnit, WindModel
from gridlot.scenarios.cases import load_case, load_case_with_plants
from gridlot.scenarios.settings import loading
from gridlot.simulator.assembly.files import Files

CASE = """\
function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 150 0 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
mpc.gen = [
    1 0 0 0 0 1 100 1 100 20;
    1 0 0 0 0 1 100 0 50 0;
    2 0 0 0 0 1 100 1 120 10;
    2 0 0 0 0 1 100 1 0 0;
];
mpc.gencost = [
    2 300 40 3 0.1 10 50;
    2 0 0 2 10 0;
    1 700 0 3 20 500 60 1300 100 2500;
    2 0 0 2 0 0;
];
"""
COAL = {"name": "Coal", "bus": 1, "max_mw": 400, "marginal_cost": 20, "min_up_hours": 8, "min_down_hours": 4.5}
WIND = {"name": "Ridge", "bus": 2, "fuel": "Wind", "max_mw": 90}
HOURS = {"min_up_hours": 2, "min_down_hours": 3}
FIRST, THIRD = {"gen": 1} | HOURS, {"gen": 3} | HOURS


def table(*rows):
    columns = list({column: None for row in rows for column in row})
    lines = [columns, *([row.get(column, "") for column in columns] for row in rows)]
    return "".join(",".join(map(str, cells)) + "\n" for cells in lines)


@pytest.fixture
def load(tmp_path):
    def load(*rows, text=None):
        (tmp_path / "two.m").write_text(CASE)
        (tmp_path / "two_units.csv").write_text(text or table(*rows))
        return load_case_with_plants(str(tmp_path / "two.m"))

    return load


def curve(unit):
    return np.array(unit.points)[:, :2]


def test_a_table_without_gen_replaces_the_generators(load):
    cells = {"fuel": "coal", "min_mw": 100, "no_load_cost": 800, "start_cost": 5000, "ramp_mw_per_minute": 2.5}
    cells |= {"fast": "TRUE", "must_run": "yes", "mttf_hours": 900, "mttr_hours": 40, "co2_t_per_mwh": 0.5}
    case = load(COAL | cells, WIND | {"capacity_factor": 0.4})
    coal = ThermalUnit(
        name="Coal",
        bus=1,
        fuel="coal",
        points=(OutputPoint(100, 2800, 50), OutputPoint(400, 8800, 200)),
        starts=(StartCost(5, 5000),),
        min_up_hours=8,
        min_down_hours=5,
        ramp_up_mw=150,
        ramp_down_mw=150,
        start_limit_mw=150,
        stop_limit_mw=150,
        must_run=True,
        fast=True,
        mttf_hours=900,
        mttr_hours=40,
    )
    assert case.plants.thermal == (coal,)
    assert case.plants.renewables == (Renewable("Ridge", 2, "Wind", 90, wind=WindModel(0.4, 0.35)),)
    offers = case.offers
    assert np.c_[offers.bus, offers.max_mw, offers.linear, offers.co2_t_per_mwh].tolist() == [
        [1, 400, 22, 0.5],
        [2, 90, 0, 0],
    ]
    assert (offers.fuel, case.plants.has_co2) == (("coal", "Wind"), True)
    assert case.notes[-1] == "two_units.csv replaces its 3 generators."


def test_the_defaults(load):
    case = load(COAL)
    points = (OutputPoint(0, 0), OutputPoint(400, 8000))
    limits = {"min_up_hours": 8, "min_down_hours": 5, "start_limit_mw": 400, "stop_limit_mw": 400}
    assert case.plants.thermal == (ThermalUnit("Coal", 1, "thermal", points, (StartCost(5, 0),), **limits),)
    assert (case.offers.co2_t_per_mwh, case.plants.has_co2) == (None, False)
    assert "none fails" in case.notes[-1]


def test_rows_with_gen_complete_the_generators_and_others_add_to_them(load):
    case = load(THIRD, {"gen": 2} | HOURS, FIRST, COAL)
    third, first, added = case.plants.thermal
    assert [(unit.name, unit.bus) for unit in (first, third, added)] == [("gen 1", 1), ("gen 3", 2), ("Coal", 1)]
    mw = np.linspace(20, 100, 5)
    assert curve(first) == pytest.approx(np.c_[mw, 0.1 * mw**2 + 10 * mw + 50])
    assert curve(third).tolist() == [[10, 300], [60, 1300], [120, 3100]]
    assert (first.starts, third.starts) == ((StartCost(3, 340),), (StartCost(3, 700),))
    for text in ("in service in the case: gen 2", "of 0: gen 4", "quadratic cost of gen 1", "shutdown cost of gen 1"):
        assert text in " ".join(case.notes)
    assert case.offers.max_mw.sum() == pytest.approx(620)


def test_cells_override_the_case(load):
    cells = {"bus": 2, "min_mw": 0, "max_mw": 80, "quadratic_cost": 0, "start_cost": 0}
    first, third = load(FIRST | cells, THIRD | {"no_load_cost": 0, "min_mw": 70}).plants.thermal
    assert (first.bus, curve(first).tolist(), first.starts[0].cost) == (2, [[0, 50], [80, 850]], 0)
    assert curve(third).tolist() == [[70, 1500], [120, 3000]]
    (third,) = load(FIRST | {"max_mw": 0}, THIRD | {"marginal_cost": 5, "min_mw": 120}).plants.thermal
    assert curve(third).tolist() == [[120, 600]]


def test_a_table_as_a_spreadsheet_saves_it(load):
    expected = load(COAL).plants.thermal
    text = "\ufeffOur units\n\nName;Bus;Max MW;Marginal cost;Min up hours;Min down hours;\nCoal;1;400;20,0;8;4,5;\n"
    case = load(text=text + "#2;1;50;30;1;1;\n")
    assert case.plants.thermal == expected
    assert "two_units.csv: row 5 begins with #" in " ".join(case.notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        *((COAL | {column: ""}, f"{column} is missing") for column in COAL if column != "name"),
        (COAL | {"min_mw": 500}, "min_mw is 500, above its max_mw of 400"),
        (COAL | {"max_mw": -5}, "max_mw is -5"),
        (COAL | {"max_mw": "400 kW"}, "'max_mw' is not in the column's unit"),
        (COAL | {"bus": 7}, "bus is 7, which two lacks"),
        (COAL | {"quadratic_cost": -0.1}, "quadratic_cost is -0.1"),
        (COAL | {"start_cost": -1}, "start_cost makes a start cost -1"),
        (COAL | {"min_up_hours": "long"}, "'long' in column 'min_up_hours' is not a number"),
        (COAL | {"ramp_mw_per_minute": 0}, "ramp_mw_per_minute is 0"),
        (COAL | {"fast": "maybe"}, "'fast' is neither yes nor no"),
        (COAL | {"mttf_hours": 900}, "mttf_hours but no mttr_hours"),
        (COAL | {"mttf_hours": 0.02, "mttr_hours": 40}, "under an hour"),
        (COAL | {"mttr_hours": 40}, "mttr_hours but no mttf_hours"),
        (COAL | {"co2_t_per_mwh": 950}, "co2_t_per_mwh is 950"),
        (COAL | {"capacity_factor": 0.5}, "capacity_factor is 0.5, but its fuel is not wind"),
        (COAL | {"fuel": "Solar PV"}, "only thermal units and wind"),
        (WIND | {"capacity_factor": 35}, "capacity_factor is 35"),
        (WIND | {"forecast_error": 2}, "forecast_error is 2"),
        (WIND | {"marginal_cost": 3}, "marginal_cost is 3, but that is for thermal units"),
    ],
)
def test_a_fault_names_the_unit_and_the_field(load, row, message):
    with pytest.raises(InputError, match=rf"two_units\.csv, row 2: unit {row['name']}: .*{message}"):
        load(row)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([FIRST], "no row for gen 3"),
        ([FIRST, THIRD, FIRST], "row 4: .*'gen' is listed twice"),
        ([FIRST, THIRD, {"gen": 5} | HOURS], "gen is 5, but two has 4 generators"),
        ([FIRST | {"gen": 0}], "whole number from 1 up"),
        ([FIRST | {"max_mw": 15}, THIRD], r"min_mw \(PMIN in the case\) is 20, above its max_mw of 15"),
        ([FIRST, THIRD | {"quadratic_cost": 1}], "piecewise linear. Add a marginal_cost"),
        ([COAL, COAL | {"name": "coal"}], "row 3: unit coal: an earlier row has this name"),
        ([COAL, COAL | {"name": "Total"}], "row of totals"),
        ([COAL | {"startup_cost": 5}], "unknown column 'startup_cost'. Did you mean 'start_cost'"),
        ([WIND], "nothing to commit"),
    ],
)
def test_a_fault_of_the_table_is_refused(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(*rows)


@pytest.mark.parametrize(("name", "generators"), [("pjm5", 9), ("grid30", 12)])
def test_a_bundled_case_takes_a_table_which_is_recorded(tmp_path, name, generators):
    with pytest.raises(InputError, match=r"min_down_hours\. Name it in network\.units"):
        load_case_with_plants(name)
    path = tmp_path / "units.csv"
    path.write_text(table(*({"gen": gen + 1} | HOURS for gen in range(generators))))
    files = Files({})
    case = files.case(name, str(path), commitment=True)
    assert sum(unit.max_mw for unit in case.plants.thermal) == pytest.approx(load_case(name).offers.max_mw.sum())
    assert str(path) in files.hashes
    assert f"{name}: no unit of units.csv is fast, so none can be started in real time." in files.notes
    assert files.case(name, str(path), commitment=True) is case
    assert files.case(name, str(path)).plants is None


def test_network_units_is_a_bundled_name_or_a_path_from_the_scenario(tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text('[network]\nunits = "data/units.csv"')
    assert load_scenario(tmp_path / "s.toml").network.units == str(tmp_path / "data/units.csv")
    monkeypatch.setattr(loading, "BUNDLED", tmp_path)
    (tmp_path / "tight_units.csv").write_text(table(COAL))
    assert load_scenario({"network": {"units": "tight"}}).network.units == "tight"
    assert load_case_with_plants("pjm5", units="tight").plants.thermal[0].name == "Coal"
    with pytest.raises(InputError, match="Did you mean 'tight'"):
        load_case_with_plants("pjm5", units=load_scenario({"network": {"units": "tigth"}}).network.units)
