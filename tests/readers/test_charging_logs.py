"""Charging logs, and the file of a day's market."""

import json
from datetime import date

import pytest

from gridlot.scenarios import InputError
from gridlot.scenarios.readers import read_market

ACN = {
    "_meta": {"site": "test"},
    "_items": [
        {
            "connectionTime": "Sun, 14 Jan 2024 02:30:00 GMT",
            "disconnectTime": "Sun, 14 Jan 2024 15:15:00 GMT",
            "doneChargingTime": "Sun, 14 Jan 2024 05:00:00 GMT",
            "kWhDelivered": 12.5,
            "timezone": "America/Los_Angeles",
            "userInputs": [{"kWhRequested": 30}],
        }
    ],
}
LOGS = {
    "plain": ["arrival,departure,energy_kwh", "2024-01-13T18:30,2024-01-14T07:15,12.5"],
    "acn": json.dumps(ACN),
    "acn cut short": json.dumps(ACN)[:-2] + ",\n",
    "palo alto": [
        "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),"
        "Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Fee,Ended By,Model Number",
        "HAMILTON #1,1/13/2024 18:30,PST,1/14/2024 7:15,PST,1/14/2024 7:16,12:45:00,2:00:00,12.5,5.2,0,Plug Out,CT2000",
    ],
    "dundee": [
        "_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Cost,Site,Model",
        "1,50911,1,2024-01-13T00:00:00,18:30,2024-01-14T00:00:00,07:15,12.5,0,Queen Street,APT 7kW Dual Outlet",
    ],
    "norwegian": [
        "ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours",
        "1;13.01.2024 18:30;18;14.01.2024 07:15;7;12,5;12,75",
    ],
    "one date": ["Date,Start time,End time,Energy (Wh)", "13/01/2024,6:30 PM,7:15 AM,12500"],
    "a length": ["Start,Charging time,Total duration,kWh", "2024-01-13 18:30,2:00:00,12:45:00,12.5"],
    "a length in minutes": ["Start,Duration (min),Energy", "2024-01-13 18:30,765,12.5"],
    "meter readings too": [
        "Started,Stopped,Meter start (kWh),Meter stop (kWh),Energy (kWh),Price per kWh",
        "2024-01-13 18:30,2024-01-14 07:15,100,112.5,12.5,0.3",
    ],
}


@pytest.mark.parametrize("form", LOGS)
def test_every_log_gives_the_same_car(sessions, form):
    log = sessions(LOGS[form])
    assert log.dated
    assert log.cars.iloc[:, :6].drop(columns="charger_kw").values.tolist() == [
        [date(2024, 1, 13), 18.5, 31.25, 12.5, ""]
    ]
    assert log.cars["charger_kw"].isna().all()


@pytest.mark.parametrize("rows", [["22,31,40,11,Leaf", "6.5,19,20,,"], ["22:00,07:00,40,11,Leaf", "6:30,19:00,20,,"]])
def test_clock_hours_with_chargers_and_models(sessions, rows):
    log = sessions(["arrival,departure,energy_kwh,charger_kw,model", *rows])
    assert not log.dated
    assert log.cars.fillna({"charger_kw": -1}).values.tolist() == [
        [None, 6.5, 19, 20, -1, ""],
        [None, 22, 31, 40, 11, "Leaf"],
    ]


def test_broken_rows_are_skipped_and_counted(sessions):
    log = sessions(
        [
            "start,end,kwh",
            "2024-01-13 09:00,2024-01-13 10:00,1",
            "2024-01-13 08:00,NA,2",
            "2024-01-13 08:00,2024-01-13 10:00,0",
            "2024-01-13 08:00,2024-01-13 10:00,",
            "2024-01-13 08:00,1970-01-01 00:00,3",
            "2024-01-13 07:00,2024-01-13 10:00,4",
            "Total,,10",
        ]
    )
    assert log.cars["energy_kwh"].tolist() == [4, 1]
    assert [note for note in log.notes if note.startswith("Skipped")] == [
        "Skipped 1 row with no end, first row 3.",
        "Skipped 2 rows with no energy, first row 4.",
        "Skipped 1 row with an end that is not after the start, first row 6.",
    ]


def test_a_site_and_days_can_be_chosen(sessions):
    rows = ["site,start,end,kwh"]
    rows += [f"{site},2024-01-{day} 08:00,2024-01-{day} 09:00,{day}" for site in "AB" for day in (13, 14, 15)]
    assert len(sessions(rows).cars) == 6
    assert sessions(rows, select="b", first="2024-01-14").cars["energy_kwh"].tolist() == [14, 15]
    assert sessions(rows, select="b", last="2024-01-14").cars["energy_kwh"].tolist() == [13, 14]


def test_times_are_by_the_clock_across_a_change(sessions):
    rows = ["start,end,kwh", "2024-03-10T04:00Z,2024-03-10T11:00Z,1", "2024-11-03T05:45Z,2024-11-03T06:15Z,1"]
    cars = sessions(rows, timezone="America/New_York").cars
    assert cars[["arrival", "departure"]].values.tolist() == [[23, 31], [1.75, 2.25]]


def test_a_name_can_say_utc(sessions):
    rows = ["UTCTransactionStart,UTCTransactionStop,TotalEnergy,MaxPower", "2024-01-13 08:00,2024-01-13 09:00,5,9.8"]
    assert sessions(rows, timezone="Europe/Amsterdam").cars.iloc[0, 1:5].tolist() == [9, 10, 5, 9.8]


def test_utc_stamps_under_local_labels_are_noticed_and_can_be_corrected(sessions):
    rows = [
        "Start,Start Time Zone,End,End Time Zone,kWh",
        "2018-03-11 01:00,MST,2018-03-11 04:30,MST,1",
        "2018-03-11 15:00,MDT,2018-03-11 17:00,MDT,1",
    ]
    assert any(note.startswith("Warning: row 2") and "--written-in" in note for note in sessions(rows).notes)
    corrected = sessions(rows, written_in="UTC")
    assert corrected.cars[["arrival", "departure"]].values.tolist() == [[18, 21.5], [9, 11]]
    honest = sessions([rows[0], "2018-03-11 01:00,MST,2018-03-11 04:30,MDT,1", rows[2]])
    assert not any("Warning" in note for note in (*corrected.notes, *honest.notes))


def test_unclear_columns_are_refused_until_named(sessions):
    rows = ["a,b,kwh 1,kwh 2", "2024-01-13 08:00,2024-01-13 09:00,1,2"]
    options = {}
    for key, name in {"time_column": "a", "end_column": "b", "column": "kwh 2"}.items():
        with pytest.raises(InputError, match=f"Set `{key}`"):
            sessions(rows, **options)
        options[key] = name
    assert sessions(rows, **options).cars[["arrival", "departure", "energy_kwh"]].values.tolist() == [[8, 9, 2]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("19,6,10", "row 3: '6' .* before the arrival"),
        ("25,30,10", "row 3: '25' .* not a clock hour"),
        ("6,19,-1", "row 3: '-1' .* negative energy"),
        ("6,19,lots", "row 3: 'lots' .* not a number"),
    ],
)
def test_slips_in_a_list_of_cars_are_refused(sessions, row, message):
    with pytest.raises(InputError, match=message):
        sessions(["arrival,departure,energy_kwh", "6,19,10", row, "7,18,20"])


def test_a_log_without_a_session_is_refused(sessions):
    with pytest.raises(InputError, match=r"no row is a session.*no energy"):
        sessions(["start,end,kwh", "2024-01-13 08:00,2024-01-13 09:00,0"])


MARKET = ["Hour,DA MW,da_price ($/MWh),rt_price,rt_low,rt_high,fixed_mw,remark"]
MARKET += [f"{hour},{1000 + hour},50,-60.5,40,70,900,x" for hour in range(24, 0, -1)]


def test_a_market_comes_in_hour_order(source):
    market = read_market(source(MARKET))
    assert market["da_mw"].tolist() == list(range(1001, 1025))
    assert market.iloc[0].to_dict() == {
        "da_mw": 1001, "da_price": 50, "rt_price": -60.5, "rt_low": 40, "rt_high": 70, "fixed_mw": 900,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("index", "row", "message"),
    [
        (0, MARKET[0].replace("rt_low", "low"), "no column rt_low"),
        (3, "", "no row for hour 22"),
        (3, "23,1,1,1,1,1,1,x", "row 4: '23' .* a second time"),
        (3, "0,1,1,1,1,1,1,x", "row 4: '0' .* from 1 to 24"),
        (3, "22,1,nan,1,1,1,1,x", "row 4: 'nan' .* no number"),
        (3, "22,1,1,1,2,1,1,x", "row 4: '2' .* above rt_high"),
        (3, "22,1,1,1,1,1,-1,x", "row 4: '-1' .* negative load"),
    ],
)
def test_a_faulty_market_is_refused(source, index, row, message):
    with pytest.raises(InputError, match=message):
        read_market(source([*MARKET[:index], row, *MARKET[index + 1 :]]))


@pytest.mark.parametrize(
    ("between", "mark", "decimal"), [(";", ",", "point"), (",", ".", "comma"), ("\t", ".", "comma")]
)
@pytest.mark.parametrize(
    ("names", "cells"),
    [(["energy (Wh)", "power (kW)"], ["12{}000", "11"]), (["energy (kWh)", "max power (W)"], ["12", "11{}000"])],
)
def test_custom_alone_never_shrinks_a_car_a_thousandfold(sessions, between, mark, decimal, names, cells):
    stay = ["2024-01-13 08:30", "2024-01-13 10:45"]
    rows = [between.join(["start", "end", *names]), between.join(stay + cells).format(mark)]
    with pytest.raises(InputError, match=r"row 2: .* could be .*--decimal"):
        sessions(rows)
    assert sessions(rows, decimal=decimal).cars[["energy_kwh", "charger_kw"]].values.tolist() == [[12, 11]]


def test_custom_may_read_watt_hours_as_thousands(sessions):
    log = sessions(["start,end,energy (Wh)", '2024-01-13 08:30,2024-01-13 10:45,"12,000"'])
    assert log.cars["energy_kwh"].tolist() == [12]
