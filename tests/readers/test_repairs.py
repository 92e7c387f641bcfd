"""What is repaired and what is kept, how each repair is turned off, and values that nothing real could have."""

import json

import numpy as np
import pandas as pd
import pytest

from gridlot.scenarios import InputError
from gridlot.scenarios.readers import read_series

HOURS = pd.date_range("2024-01-01", periods=240, freq="h")


def meter(changes):
    """Ten days of 50 kW, with other values in some hours. None removes the row."""
    values = {hour: changes.get(hour, 50) for hour in range(240)}
    return ["start,kW", *(f"{HOURS[hour]},{value}" for hour, value in values.items() if value is not None)]


@pytest.mark.parametrize(
    ("changes", "repaired"),
    [
        ({5: 0}, {5}),
        ({5: -999}, {5}),
        ({5: -1}, {5}),
        ({5: -4}, set()),
        ({5: -4, 6: 0, 90: -9999}, {90}),
        (dict.fromkeys([*range(10, 15), *range(34, 39)], 0), set()),
    ],
)
def test_exports_and_recurring_zeros_stay_and_fillers_go(load, changes, repaired):
    kw = 1000 * load(meter(changes)).values.to_numpy()
    assert kw == pytest.approx([50 if hour in repaired else changes.get(hour, 50) for hour in range(240)])
    kw = 1000 * load(meter(changes), no_repair="zeros,negatives").values.to_numpy()
    assert kw == pytest.approx([changes.get(hour, 50) for hour in range(240)])


def test_a_load_that_cannot_export_has_its_few_negative_values_repaired(source):
    assert set(read_series(source(meter({5: -4})).without_exports(), "load").values) == {0.05}


@pytest.mark.parametrize(
    ("off", "expected"),
    [
        ((), {"total": 10_800, "days": 9, "days_left_out": 1, "hours_filled_in": 1}),
        (("--no-repair", "gaps"), {"total": 9600, "days": 8, "days_left_out": 2}),
        (("--no-repair", "days"), {"total": 11_750, "days": 10, "hours_left_out": 5, "hours_filled_in": 1}),
        (("--no-repair", "gaps", "--no-repair", "days"), {"total": 11_700, "days": 10, "hours_left_out": 6}),
        (("--no-repair", "all"), {"total": 11_700, "days": 10, "hours_left_out": 6}),
        (("--from", "2024-01-09", "--to", "2024-01-12"), {"total": 2400, "days": 2, "days_left_out": 2}),
    ],
)
def test_a_bill_says_beside_its_total_what_it_leaves_out(gridlot, source, tmp_path, off, expected):
    (tmp_path / "rate.toml").write_text("energy = 1")
    found = json.loads(
        gridlot("bill", "rate.toml", str(source(meter(dict.fromkeys([3, *range(50, 55)]))).file), *off)[1]
    )
    assert list(found)[:2] == ["total", "warning"] and "leaves out" in found["warning"]
    assert {key: value for key, value in found.items() if key.startswith(("total", "days", "hours"))} == expected


def test_blank_rows_at_either_end_count_as_left_out(load):
    series = load(meter(dict.fromkeys([0, *range(214, 240)], "")))
    assert (series.missing_hours, list(map(str, series.left_out))) == (3, ["2024-01-10"])


def test_a_repair_without_which_the_file_cannot_be_read_becomes_an_error(load, sessions, gridlot):
    with pytest.raises(InputError, match="row 242: it repeats row 2"):
        load([*meter({}), meter({})[1]], no_repair=["repeats"])
    with pytest.raises(InputError, match="row 3: it has no energy"):
        sessions(["arrival,departure,kwh", "8,9,5", "8,9,"], no_repair=["rows"])
    assert "'zero' is no repair" in gridlot("read", "load", "any.csv", "--no-repair", "zero")[2]


def typical_year(first_day):
    """Each day's value is its number in the year, and 1,000 more on a weekday."""
    hours = pd.date_range(first_day, periods=8760, freq="h")
    values = hours.day_of_year + 1000 * (hours.day_of_week < 5)
    return ["Date/Time,kW", *map("{},{}".format, hours.strftime("%m/%d %H:%M"), values)]


def test_a_typical_load_keeps_its_weekdays_in_any_year_and_solar_power_its_dates(source):
    file = source(typical_year("2017-01-01"), **{"from": "2023-12-01", "to": "2025-01-31"})
    noon = (1000 * read_series(file, "load").values).at_time("12:00").round()
    assert len(noon) == 31 + 366 + 31
    assert ((noon > 1000) == (noon.index.day_of_week < 5)).all()
    assert np.abs(noon % 1000 - noon.index.day_of_year).max() <= 7
    noon = (1000 * read_series(file, "solar").values).at_time("12:00").round()
    assert (noon % 1000)[["2024-02-29 12:00", "2024-03-01 12:00", "2025-01-05 12:00"]].tolist() == [59, 60, 5]


def test_a_typical_year_that_begins_on_another_weekday_is_noticed(load):
    lines = typical_year("2018-01-01")
    assert any("(--first-weekday) to monday" in note for note in load(lines).notes)
    series = load(lines, first_weekday="monday", **{"from": "2025-06-01", "to": "2025-06-30"})
    assert ((series.values > 1) == (series.values.index.day_of_week < 5)).all()
    assert not any("Warning" in note for note in series.notes)


def log(days, spell=str):
    return ["start,end,kWh", *(f"{spell(day)} 08:00,{spell(day)} 16:00,10" for day in days)]


MARCH = pd.date_range("2023-03-01", "2023-03-20").date


@pytest.mark.parametrize(
    ("order", "text", "converted"),
    [
        ("month-first", "%m/%d/%Y", "%Y-%d-%m"),
        ("day-first", "%d/%m/%Y", "%Y-%d-%m"),
        ("month-first", "%m/%d/%Y", "%m.%d.%Y"),
    ],
)
def test_dates_that_a_spreadsheet_swapped_are_not_taken_as_they_stand(sessions, order, text, converted):
    lines = log(MARCH, lambda day: f"{day:{text if day.day > 12 else converted}}")
    with pytest.raises(InputError, match=f"column 'start'.*two date orders.*to {order}"):
        sessions(lines)
    assert sessions(lines, date_order=order).cars["date"].tolist() == MARCH.tolist()


@pytest.mark.parametrize("early", ["%Y-%m-%d", "%d.%m.%Y"])
def test_two_spellings_that_agree_are_read(sessions, early):
    assert (
        sessions(log(MARCH, lambda day: f"{day:{'%m/%d/%Y' if day.day > 12 else early}}")).cars["date"].tolist()
        == MARCH.tolist()
    )


@pytest.mark.parametrize("spelling", ["%m.%d.%Y", "%Y-%d-%m"])
def test_dates_that_exist_in_the_other_order_are_not_skipped_as_impossible(sessions, spelling):
    with pytest.raises(InputError, match="row 14"):
        sessions(log(MARCH[:14], lambda day: f"{day:{spelling}}"))


@pytest.mark.parametrize("bad", ["2023-02-30", "0000-00-00", "31/04/2023", "1900-01-01", "1970-01-01", "9999-12-31"])
def test_a_few_impossible_dates_are_skipped_and_many_are_an_error(sessions, bad):
    found = sessions(log([*MARCH[:5], bad, *MARCH[5:], bad]))
    assert found.cars["date"].tolist() == MARCH.tolist()
    assert any(
        f"2 rows with an impossible date or time: row 7 ('{bad}" in note and "row 23" in note for note in found.notes
    )
    if bad != "1970-01-01":
        with pytest.raises(InputError, match="row 22"):
            sessions(log([*MARCH, *[bad] * 10]))


@pytest.mark.parametrize(
    ("name", "value"),
    [("power (W)", 7400), ("Power [kW]", 7.4), ("PowerW", 7400), ("Leistung in Watt", 7400), ("max power", 7400)],
)
def test_a_column_of_power_is_used_in_any_unit(sessions, name, value):
    assert sessions([f"arrival,departure,kwh,{name}", f"8,16,20,{value}"]).cars["charger_kw"].tolist() == [7.4]


@pytest.mark.parametrize(
    ("names", "cells", "options", "said"),
    [
        ("kwh", "7000", {}, "Warning: no car has more than 1,500 kWh"),
        ("energy", "7000", {"no_repair": "units"}, "Warning: no car has more than 1,500 kWh"),
        ("kwh,charger_kw", "7,3700", {}, "Warning: no car has a charging power above"),
        ("kwh,charger_kw", "900,7", {}, "over twice what its power and its stay allow"),
        ("kwh,max power", "9,1400", {}, "taken as W"),
        ("energy (Wh)", "30", {}, "Warning: no session has more than 0.03 kWh"),
        ("kwh,mean power (W)", "7,900", {}, "Not used: 'mean power (W)'"),
    ],
)
def test_what_no_car_could_have_is_remarked(sessions, names, cells, options, said):
    assert any(said in note for note in sessions([f"arrival,departure,{names}", f"8,16,{cells}"], **options).notes)


def test_prices_and_totals_that_look_like_another_unit_are_remarked(prices, load):
    for name, value in (("price", 0.21), ("price (EUR/kWh)", 21)):
        assert any(
            "Warning: its usual price" in note for note in prices([f"t,{name}", *(f"{t},{value}" for t in HOURS)]).notes
        )
    assert any(
        "running total" in note for note in load(["t,kWh", *(f"{t},{900 + n}" for n, t in enumerate(HOURS))]).notes
    )
