"""The departures and energies that drivers state in a charging log."""

import csv
import io
import json
from math import nan

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from gridlot.scenarios.readers import SessionLog, read_sessions
from gridlot.simulator.cli import app

PLAIN = "arrival,departure,energy_kwh,stated_departure,stated_energy_kwh"
STAY = "2024-01-13 18:30,2024-01-14 07:15,12.5"
IN_UTC = "2024-01-14T02:30Z,2024-01-14T15:15Z,12.5"
PACIFIC = {"timezone": "America/Los_Angeles"}
FORMS = {
    "plain": ([PLAIN, f"{STAY},2024-01-14 08:00,30"], {}),
    "stated first": (["kWhRequested,Estimated departure,Start,End,Energy", f"30,2024-01-14 08:00,{STAY}"], {}),
    "planned": (["Start,End,kWh,Planned departure,Requested energy (Wh)", f"{STAY},2024-01-14 08:00,30000"], {}),
    "wh by size": (["Start,End,kWh,Requested departure,Requested energy", f"{STAY},2024-01-14 08:00,30000"], {}),
    "a time of day": ([PLAIN, f"{STAY},8:00 AM,30 kWh"], {}),
    "hours in a dated log": ([PLAIN, f"{STAY},32,30"], {}),
    "a serial date": ([PLAIN, f"{STAY},45305.333333,30"], {}),
    "date and time": (
        ["Start,End,kWh,Requested departure date,Requested departure time,Requested kWh", f"{STAY},14/01/2024,8:00,30"],
        {},
    ),
    "a stated stay": (["Start,End,kWh,minutesAvailable,kWhRequested", f"{STAY},810,30"], {}),
    "a true stay": (
        ["Start,Duration (min),kWh,stated_departure,stated_energy_kwh", "2024-01-13 18:30,765,12.5,2024-01-14 8:00,30"],
        {},
    ),
    "semicolons": ([PLAIN.replace(",", ";"), "13.01.2024 18:30;14.01.2024 07:15;12,5;14.01.2024 08:00;30,0"], {}),
    "clock hours": ([PLAIN, "18.5,31.25,12.5,32,30"], {}),
    "clock times": ([PLAIN, "18:30,7:15,12.5,8:00,30"], {}),
    "offsets": ([PLAIN, "2024-01-13T18:30-08:00,2024-01-14T07:15-08:00,12.5,2024-01-14T16:00Z,30"], {}),
    "no offset of its own": ([PLAIN, "2024-01-13T18:30-08:00,2024-01-14T07:15-08:00,12.5,2024-01-14T08:00,30"], {}),
    "converted": ([PLAIN, f"{IN_UTC},2024-01-14T16:00Z,30"], PACIFIC),
    "local beside UTC": ([PLAIN, f"{IN_UTC},08:00,30"], PACIFIC),
    "written in UTC": ([PLAIN, "2024-01-14 02:30,2024-01-14 15:15,12.5,16:00,30"], PACIFIC | {"written_in": "UTC"}),
}


def acn(*inputs):
    """Sessions from 18:30 to 7:15 local time, one for each list of entries."""
    times = {"connectionTime": "Sun, 14 Jan 2024 02:30:00 GMT", "disconnectTime": "Sun, 14 Jan 2024 15:15:00 GMT"}
    return [times | {"kWhDelivered": 12.5, "timezone": "America/Los_Angeles", "userInputs": one} for one in inputs]


def entry(entered, departure, kwh):
    day = "Sun, 14 Jan 2024 {}:00 GMT"
    return {"modifiedAt": day.format(entered), "requestedDeparture": day.format(departure), "kWhRequested": kwh}


def as_csv(records, write):
    text = io.StringIO()
    rows = ({**one, "userInputs": write(one["userInputs"]) if one["userInputs"] else ""} for one in records)
    csv.writer(text).writerows([records[0], *(row.values() for row in rows)])
    return text.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_statement_and_the_true_car(sessions, form):
    log = sessions(FORMS[form][0], **FORMS[form][1])
    columns = ["arrival", "departure", "energy_kwh", "stated_departure", "stated_energy_kwh"]
    assert log.cars[columns].values.tolist() == [[18.5, 31.25, 12.5, 32, 30]]
    assert log.statements.tolist() == [[[18.5, 32, 30]]]
    assert not any("Warning" in note or "Left out" in note for note in log.notes)


@pytest.mark.parametrize("stated", ["2024-01-14T08:00-08:00", "2024-01-14T08:00", "8:00"])
def test_stated_times_follow_the_log_into_another_zone(source, stated):
    log = source([PLAIN, f"2024-01-13T18:30-08:00,2024-01-14T07:15-08:00,12.5,{stated},30"])
    assert read_sessions(log.converted("America/New_York")).statements.tolist() == [[[21.5, 35, 30]]]


def test_a_stated_departure_after_the_clocks_change_is_in_clock_hours(sessions):
    log = sessions([PLAIN, "2024-03-10T06:00Z,2024-03-10T08:00Z,5,2024-03-10T15:00Z,9"], **PACIFIC)
    assert log.statements.tolist() == [[[22, 32, 9]]]


def test_stated_dates_take_the_order_that_fits_the_arrivals(sessions):
    log = sessions([PLAIN, "2024-02-01 08:00,2024-02-01 12:00,5,02/01/2024 17:00,9"])
    assert log.cars["stated_departure"].tolist() == [17]


@pytest.mark.parametrize(
    "save",
    [
        json.dumps,
        lambda records: as_csv(records, json.dumps),
        lambda records: as_csv(records, repr),
        lambda records: pd.DataFrame(records).to_parquet(),
    ],
)
def test_acn_keeps_every_entry_in_order_of_entry(sessions, save):
    revised = [entry("05:00", "17:00", 20.125), entry("02:30", "16:00", 30)]
    log = sessions(save(acn(revised, None, [entry("03:00", "14:00", None)])))
    expected = [[[18.5, 32, 30], [21, 33, 20.125]], [[nan] * 3] * 2, [[19, 30, nan], [nan] * 3]]
    np.testing.assert_array_equal(log.statements, expected)
    np.testing.assert_array_equal(log.cars["stated_departure"], [32, nan, 30])
    assert (
        "Of 3 sessions, a departure is stated in 2, an energy in 1, and neither in 1. "
        "The first entry came over a minute after the arrival in 1, and was revised in 1."
    ) in log.notes


def test_statements_stay_with_their_sessions_when_rows_are_sorted_and_skipped(sessions):
    log = sessions([f"{PLAIN},stated_at", "10,12,4,,,", "9,17,5,18,7,9.5", "7,9,0,10,8,", "8,16,6,,9,", "11,12,3,,,"])
    np.testing.assert_array_equal(log.statements[:, 0], [[8, nan, 9], [9.5, 18, 7], [nan] * 3, [nan] * 3])


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        ("soon,30,", [18.5, nan, 30], "cannot be read as a time of this log, first row 3: 'soon'"),
        ("2024-02-30 08:00,30,", [18.5, nan, 30], "cannot be read as a time"),
        ("2024-01-13 08:00,30,", [18.5, nan, 30], "1 stated departure that would not be after the arrival"),
        ("2042-01-14 08:00,30,", [18.5, nan, 30], "over a year after"),
        ("2024-01-14 08:00,full,", [18.5, 32, nan], "cannot be read as a number, first row 3: 'full'"),
        ("2024-01-14 08:00,0,", [18.5, 32, nan], "zero or negative"),
        ("2024-01-14 08:00,-4,", [18.5, 32, nan], "zero or negative"),
        ("2024-01-14 08:00,30000,", [18.5, 32, nan], "above 1,500 kWh"),
        ("2024-01-14 08:00,30,later", [nan] * 3, "cannot be given a time of entry"),
    ],
)
def test_a_bad_stated_cell_is_named_and_its_session_is_kept(sessions, cells, expected, note):
    good = f"{STAY},2024-01-14 08:00,30,"
    log = sessions([f"{PLAIN},stated_at", good, f"{STAY},{cells}", good])
    np.testing.assert_array_equal(log.statements[:, 0], [[18.5, 32, 30], expected, [18.5, 32, 30]])
    assert note in " ".join(log.notes)


def test_a_zone_that_the_arrivals_lack_is_not_guessed(sessions):
    log = sessions([PLAIN, f"{STAY},2024-01-14T16:00Z,30"])
    np.testing.assert_array_equal(log.statements, [[[18.5, nan, 30]]])
    assert "has a time zone, and the arrivals have none" in " ".join(log.notes)


@pytest.mark.parametrize("lines", [["arrival,departure,energy_kwh", STAY], [PLAIN, f"{STAY},,"]])
def test_a_log_without_statements_has_no_entries_and_no_more_columns(sessions, lines):
    log = sessions(lines)
    assert log.statements.shape == SessionLog(log.cars, (), True).statements.shape == (1, 0, 3)
    assert list(log.cars) == ["date", "arrival", "departure", "energy_kwh", "charger_kw", "model"]


def test_stated_values_stand_in_for_missing_true_ones_with_a_warning(sessions):
    log = sessions(["arrival,estimated departure,requested energy (kWh),Charging time", f"{STAY},2:00:00"])
    assert log.cars[["departure", "energy_kwh"]].values.tolist() == [[31.25, 12.5]]
    assert sum(note.startswith("Warning") and "taken to be true" in note for note in log.notes) == 2


def test_other_columns_are_not_taken_for_statements(sessions):
    log = sessions(
        ["Start (EST),End (EST),kWh,Target SoC,Target battery kWh,Estimated cost per kWh", f"{STAY},80,60,1"]
    )
    assert log.cars["departure"].tolist() == [31.25] and not log.statements.size


def test_read_prints_stated_values_that_read_back_the_same(source, sessions):
    file = source(json.dumps(acn([entry("02:30", "16:00", 30)], None))).file
    printed = CliRunner().invoke(app, ["read", "sessions", str(file)]).stdout.splitlines()
    stay = "2024-01-13T18:30:00-08:00,2024-01-14T07:15:00-08:00,12.5"
    assert printed == [PLAIN, f"{stay},2024-01-14T08:00:00-08:00,30", f"{stay},,"]
    np.testing.assert_array_equal(sessions(printed).statements[:, 0], [[18.5, 32, 30], [nan] * 3])
