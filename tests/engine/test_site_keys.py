"""The keys of a physical site: limits in three forms, sizes in two units, and the bundled `workplace`."""

import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.readers import read_series, read_sessions
from gridlot.scenarios.settings.loading import parse_value
from gridlot.scenarios.settings.sources import Source
from gridlot.simulator.studies.sweep_points import make_axes, make_points

TABLES = ["fleet", "fleet.kinds.vans", "nodes.site", "nodes.site.fleet", "nodes.site.fleet.kinds.vans"]
SITE = {"tariff": {"energy": 0.1}, "solar": "sun.csv"}


def site(overrides=None, **keys):
    return load_scenario({"nodes": {"site": SITE | keys}}, overrides)


def settings_of(scenario, table):
    node = scenario.nodes["site"]
    fleet = scenario.fleet.overridden(node.fleet) if table.startswith("nodes") else scenario.fleet
    return node if table == "nodes.site" else fleet.lot_kinds()["vans" if "kinds" in table else ""]


def stored_and_loaded(scenario):
    return load_scenario(tomllib.loads(tomli_w.dumps(scenario.to_dict())))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("key", ["limit_kw", "export_limit_kw"])
def test_each_form_of_a_limit_loads_and_is_stored_with_paths_from_the_scenario_file(tmp_path, table, key):
    forms = {
        "0": 0,
        str(list(range(24))): tuple(range(24)),
        '"a.csv"': Source(file=tmp_path / "a.csv"),
        '["a.csv", "b.csv"]': Source(file=[tmp_path / "a.csv", tmp_path / "b.csv"]),
        '{ file = "a.csv", from = 2024-01-02 }': Source(file=tmp_path / "a.csv", first="2024-01-02"),
    }
    for text, expected in forms.items():
        (tmp_path / "s.toml").write_text(f"nodes.site.tariff.energy = 0.1\n{table}.{key} = {text}")
        scenario = load_scenario(tmp_path / "s.toml")
        assert getattr(settings_of(scenario, table), key) == expected
        assert getattr(settings_of(stored_and_loaded(scenario), table), key) == expected
        assert stored_and_loaded(scenario).to_dict() == scenario.to_dict()


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-5", ": -5 is negative"),
        (str([1] * 23), ": the list has 23 values"),
        (str([1] * 7 + [-1] + [1] * 16), ": -1 for the hour from 7:00 is negative"),
        ("true", ": True is not allowed"),
        ("nan", ": nan is not a number"),
        ("inf", ": inf is above"),
        ("150 kW", ": '150 kW' is not a number; write a number of kW"),
        ('{ file = "a.csv", colum = "x" }', ".colum: unknown key. Did you mean"),
        ('{ column = "x" }', ".file: a value is missing"),
    ],
)
def test_a_bad_limit_gets_one_error(table, text, message):
    with pytest.raises(InputError) as raised:
        site({f"{table}.limit_kw": parse_value(text)})
    assert str(raised.value).startswith(f"In the overrides, {table}.limit_kw{message}")
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("table", TABLES)
def test_overrides_change_a_limit_from_any_form_to_another(table):
    key, scenario = f"{table}.limit_kw", site()
    changes = [
        ({key: 150}, 150),
        ({f"{key}.column": "x", f"{key}.file": "a.csv"}, Source(file=Path.cwd() / "a.csv", column="x")),
        ({key: "b.csv"}, Source(file=Path.cwd() / "b.csv", column="x")),
        ({key: [5] * 24}, (5,) * 24),
        ({key: Path("c.csv")}, Source(file=Path.cwd() / "c.csv")),
        ({key: 20}, 20),
    ]
    for overrides, expected in changes:
        scenario = load_scenario(scenario, overrides)
        assert settings_of(scenario, table).limit_kw == expected


def test_sizes_in_kw_are_held_in_mw_and_stored_as_given():
    scenario = site(solar_kw=30, storage={"kw": 20, "mwh": 0.04})
    node, stored = scenario.nodes["site"], scenario.to_dict()["nodes"]["site"]
    assert (node.solar_mw, node.storage.mw, node.storage.mwh) == (0.03, 0.02, 0.04)
    assert stored["solar_kw"] == 30 and "solar_mw" not in stored
    assert {"kw", "mw", "kwh", "mwh"} & set(stored["storage"]) == {"kw", "mwh"}
    assert stored_and_loaded(scenario) == scenario == pickle.loads(pickle.dumps(scenario))
    assert node.storage.model_copy(update={"kwh": 10}).mwh == 0.01
    assert node.storage.model_copy(update={"mw": 1}).model_dump()["mw"] == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"solar_kw": 1, "solar_mw": 1}, "nodes.site: solar_kw and solar_mw give one size in two units"),
        ({"storage": {"kw": 1, "kwh": 1, "mwh": 1}}, "nodes.site.storage: kwh and mwh give one size"),
        ({"storage": {"kw": -1, "kwh": 1}}, r"nodes.site.storage.kw: -1 is not allowed[^\n]*$"),
        ({"storage": {"kw": 1}}, "storage.mwh: a value is missing. Add it, or kwh"),
        ({"solar": None, "solar_kw": 1}, "solar_kw scales a series"),
    ],
)
def test_bad_sizes_are_refused_in_a_scenario_and_in_overrides(keys, message):
    with pytest.raises(InputError, match=message):
        site(**keys)
    with pytest.raises(InputError, match=message):
        site({f"nodes.site.{key}": value for key, value in keys.items()})


def test_an_override_replaces_a_size_in_the_other_unit():
    in_kw = site({"nodes.site.solar_kw": 5, "nodes.site.storage.kwh": 7}, solar_mw=1, storage={"mw": 2, "mwh": 3})
    node = in_kw.nodes["site"]
    assert (node.solar_mw, node.storage.mw, node.storage.mwh) == (0.005, 2, 0.007)
    back = load_scenario(in_kw, {"nodes.site": {"solar_mw": 1, "storage": {"mwh": 3}}})
    assert back == site(solar_mw=1, storage={"mw": 2, "mwh": 3})


def test_a_sweep_shows_values_as_they_were_given():
    vary = {"nodes.site.storage.kw": [0, 20], "fleet.limit_kw": [40]}
    points = make_points(site(storage={"mw": 2, "mwh": 3}), make_axes(vary, ()))
    assert [list(point.labels.values()) for point in points] == [[0, 40], [20, 40]]
    assert [point.scenario.nodes["site"].storage.mw for point in points] == [0, 0.02]
    assert points[0].scenario.fleet.limit_kw == 40


def test_workplace_lacks_plugs_for_a_few_cars_and_power_for_uncontrolled_charging():
    scenario = load_scenario("workplace")
    fleet, node = scenario.fleet, scenario.nodes["site"]
    cars = read_sessions(node.sessions).cars
    building, solar = (
        read_series(source, kind).days() for source, kind in ((node.load, "load"), (node.solar, "solar"))
    )
    assert list(building) == list(solar) == sorted(set(cars["date"])) and len(building) == 61
    assert cars["departure"].max() < 24 and 0.03 < cars["stated_departure"].isna().mean() < 0.07
    assert 0.6 < (cars["stated_departure"] > cars["departure"] + 1).mean() < 0.8
    assert (cars["stated_energy_kwh"] > cars["energy_kwh"]).mean() > 0.8
    turned_away, peaks_kw, quarters = 0, [], np.arange(96) / 4
    for day, own in cars.groupby("date"):
        free_at, net_kw = [0.0] * fleet.plugs, 1000 * (building[day].values - solar[day].values).repeat(4)
        for car in own.itertuples():
            start = max(car.arrival, min(free_at))
            if start > car.arrival + fleet.patience_hours:
                turned_away += 1
                continue
            free_at[free_at.index(min(free_at))] = car.departure
            end = min(start + car.energy_kwh / fleet.charger_kw, car.departure)
            net_kw += 4 * fleet.charger_kw * (np.minimum(end, quarters + 0.25) - np.maximum(start, quarters)).clip(0)
        peaks_kw.append(net_kw.max())
    assert 0.02 < turned_away / len(cars) < 0.06
    assert max(1000 * day.values.max() for day in building.values()) < node.limit_kw < np.median(peaks_kw)
