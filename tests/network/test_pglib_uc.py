"""PGLib-UC instances: what the fields mean, the quirks of the published files, and what is refused."""

import json

import pytest

from gridlot.scenarios import InputError
from gridlot.scenarios.basics.plants import OutputPoint, StartCost, ThermalUnit
from gridlot.scenarios.readers.grids.pglib_uc import read_pglib_uc

ABSENT = object()


def curve(*points):
    return [{"mw": mw, "cost": cost} for mw, cost in points]


def startup(*starts):
    return [{"lag": lag, "cost": cost} for lag, cost in starts]


COAL = {
    "name": "coal",
    "must_run": 0,
    "power_output_minimum": 40,
    "power_output_maximum": 100,
    "ramp_up_limit": 30,
    "ramp_down_limit": 35,
    "ramp_startup_limit": 45,
    "ramp_shutdown_limit": 50,
    "time_up_minimum": 4,
    "time_down_minimum": 3,
    "unit_on_t0": 1,
    "power_output_t0": 60,
    "time_up_t0": 2,
    "time_down_t0": 0,
    "startup": startup((3, 500), (8, 900)),
    "piecewise_production": curve((40, 1000), (70, 1600), (100, 2500)),
}
OFF = {"unit_on_t0": 0, "power_output_t0": 0, "time_up_t0": 0, "time_down_t0": 2}
WIND = {"power_output_minimum": [0, 5], "power_output_maximum": [10, 20]}


@pytest.fixture
def write(tmp_path):
    def present(fields):
        return {key: value for key, value in fields.items() if value is not ABSENT}

    def write(unit=None, **sections):
        data = {
            "time_periods": 2,
            "demand": [70, 80],
            "reserves": [2, 3],
            "thermal_generators": {"coal": present(COAL | (unit or {}))},
            "renewable_generators": {"east": WIND, "west": WIND},
        }
        (tmp_path / "day.json").write_text(json.dumps(present(data | sections)))
        return tmp_path / "day.json"

    return write


def test_every_field_is_read(write):
    instance = read_pglib_uc(write())
    coal = ThermalUnit(
        name="coal",
        bus=1,
        fuel="",
        points=(OutputPoint(40, 1000), OutputPoint(70, 1600), OutputPoint(100, 2500)),
        starts=(StartCost(3, 500), StartCost(8, 900)),
        min_up_hours=4,
        min_down_hours=3,
        ramp_up_mw=30,
        ramp_down_mw=35,
        start_limit_mw=45,
        stop_limit_mw=50,
    )
    assert (instance.name, instance.thermal, instance.initial_hours, instance.initial_mw) == (
        "day",
        (coal,),
        (2,),
        (60,),
    )
    series = instance.demand_mw, instance.reserve_mw, instance.renewable_min_mw, instance.renewable_max_mw
    assert [one.tolist() for one in series] == [[70, 80], [2, 3], [0, 10], [20, 40]]
    assert read_pglib_uc(write(OFF)).initial_hours == (-2,)


@pytest.mark.parametrize(
    ("fields", "name", "expected"),
    [
        ({"time_up_minimum": 0}, "min_up_hours", 1),
        ({"time_down_minimum": 0, "startup": startup((0, 5))}, "starts", (StartCost(1, 5),)),
        ({"startup": startup((1, 5), (3, 7), (9, 8))}, "starts", (StartCost(3, 7), StartCost(9, 8))),
        ({"ramp_startup_limit": 999}, "start_limit_mw", 100),
        ({"must_run": True}, "must_run", True),
        ({"piecewise_production": curve((40, 1), (100 + 1e-13, 2))}, "max_mw", 100),
        (
            {"piecewise_production": curve((40, 1000), (70, 1600.01), (100, 2200))},
            "points",
            (OutputPoint(40, 1000), OutputPoint(100, 2200)),
        ),
        (
            {"power_output_minimum": 60, "power_output_maximum": 60, "piecewise_production": curve((60, 9), (60, 9))}
            | {"ramp_startup_limit": 60, "ramp_shutdown_limit": 60, "ramp_up_limit": 0},
            "points",
            (OutputPoint(60, 9),),
        ),
    ],
)
def test_quirks_are_accepted(write, fields, name, expected):
    assert getattr(read_pglib_uc(write(fields)).thermal[0], name) == expected


@pytest.mark.parametrize("renewables", [{}, [], ABSENT])
def test_there_may_be_no_renewables(write, renewables):
    assert read_pglib_uc(write(renewable_generators=renewables)).renewable_max_mw.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        *(({field: ABSENT}, f"{field} is missing") for field in COAL if field != "name"),
        ({"power_output_minimum": 120}, "power_output_minimum is 120, above its power_output_maximum"),
        ({"power_output_maximum": 110}, "piecewise_production ends at 100 MW, but power_output_maximum is 110"),
        ({"piecewise_production": curve((40, 1000), (70, 1900), (100, 2500))}, "piecewise_production .* not convex"),
        ({"piecewise_production": curve((40, 1), (80, 2), (70, 3), (100, 4))}, "70 MW after 80 MW"),
        ({"piecewise_production": [{"mw": 40}]}, "cost in entry 1 of piecewise_production is missing"),
        ({"ramp_startup_limit": 30}, "ramp_startup_limit is 30, below its power_output_minimum"),
        ({"ramp_down_limit": -1}, "ramp_down_limit is negative"),
        ({"ramp_up_limit": float("nan")}, "ramp_up_limit is NaN"),
        ({"time_up_minimum": 2.5}, "time_up_minimum is 2.5"),
        ({"startup": startup((3, 900), (8, 500))}, "startup makes .* colder start cannot take less"),
        ({"startup": startup((8, 500), (3, 900))}, "startup has a lag of 3 after 8"),
        ({"startup": startup((5, 500), (8, 900))}, "first lag of startup is 5, above its time_down_minimum"),
        ({"startup": []}, "startup is"),
        ({"power_output_t0": 20}, "power_output_t0 is 20, but the unit is on"),
        (OFF | {"power_output_t0": 50}, "power_output_t0 is 50, but the unit is off"),
        (OFF | {"must_run": 1}, "must_run is set, but its time_down_t0"),
        ({"time_up_t0": 0}, "unit_on_t0 is 1, but time_up_t0 is 0"),
        ({"time_down_t0": 4}, "unit_on_t0 is 1, but time_down_t0 is not 0"),
        ({"unit_on_t0": 2}, "unit_on_t0 is 2"),
    ],
)
def test_a_fault_names_the_unit_and_the_field(write, fields, message):
    with pytest.raises(InputError, match=rf"day\.json, unit coal: .*{message}"):
        read_pglib_uc(write(fields))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"demand": [70]}, "demand has 1 values, but time_periods is 2"),
        ({"demand": [70, 800]}, "period 2 come to 803 MW"),
        ({"demand": [70, 5]}, "demand in period 2 is 5 MW"),
        ({"reserves": [2, None]}, "reserves in period 2 is null"),
        ({"thermal_generators": {}}, "nothing to commit"),
        ({"renewable_generators": ABSENT, "renewables_generators": {}}, "missing. It has 'renewables_generators'"),
        ({"renewable_generators": {"w": WIND | {"power_output_minimum": [11, 0]}}}, "unit w: power_output_minimum in"),
    ],
)
def test_a_fault_of_the_system_is_refused(write, sections, message):
    with pytest.raises(InputError, match=message):
        read_pglib_uc(write(**sections))


def test_files_that_are_no_instance_are_refused(write):
    path = write()
    texts = {"west is listed twice": path.read_text().replace("east", "west"), "not valid JSON": "<html>"}
    for message, text in (texts | {"no PGLib-UC instance": '{"elements": {}}', "Write an object": "[1]"}).items():
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            read_pglib_uc(path)
    with pytest.raises(InputError, match="cannot be read"):
        read_pglib_uc(path.with_name("absent.json"))
