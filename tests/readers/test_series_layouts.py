"""Publishers' layouts, clock changes, choices among series, and repairs."""

import random
from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridlot.scenarios import InputError

HOUR = pd.Timedelta(hours=1)


def hours(first, days, zone, freq="h"):
    """The beginnings of the intervals of some local days."""
    return pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq=freq, tz=zone, inclusive="left")


def wall(start):
    return start.tz_localize(None)


def numbered(start):
    return int((start - start.normalize()) / HOUR) + 1


def caiso_hour(start):
    return 25 if start.fold else start.hour + 1


# Each writes the header, and the row of an hour that begins at t and has the value v.
LAYOUTS = {
    "beginning": ("time,price", lambda t, v: f"{wall(t)},{v}"),
    "ending, by the clock of the hour": ("Datetime,price", lambda t, v: f"{wall(t) + HOUR},{v}"),
    "ending, by the clock at its end": ("Datetime,price", lambda t, v: f"{wall(t + HOUR)},{v}"),
    "24:00": ("time,price", lambda t, v: f"{t:%Y-%m-%d} {t.hour + 1:02}:00,{v}"),
    "00:00 for 24:00": ("date,time,price", lambda t, v: f"{t:%Y-%m-%d},{(t.hour + 1) % 24:02}:00,{v}"),
    "offsets": ("time,price", lambda t, v: f"{t.isoformat()},{v}"),
    "offsets, ending": ("interval_end,price", lambda t, v: f"{(t + HOUR).isoformat()},{v}"),
    "zone column": ("Time Stamp,Time Zone,LBMP", lambda t, v: f"{wall(t)},{t:%Z},{v}"),
    "utc and local": ("start_utc,start_local,price", lambda t, v: f"{wall(t.tz_convert('UTC'))},{wall(t)},{v}"),
    "intervals": ("MTU,Price", lambda t, v: f"{t:%d.%m.%Y %H:%M} - {wall(t) + HOUR:%d.%m.%Y %H:%M},{v}"),
    "date and interval": ("Date,Hours,Price", lambda t, v: f"{t:%Y-%m-%d},{t:%H}:00-{t.hour + 1:02}:00,{v}"),
    "smard": (
        "Start date;End date;France [€/MWh] Original resolutions",
        lambda t, v: f"{t:%b %d, %Y %I:%M %p};{t + HOUR:%b %d, %Y %I:%M %p};{v}",
    ),
    "ercot": (
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,HB_NORTH,{v},{'NY'[t.fold]}",
    ),
    "iso-ne": (
        "C,Hourly LMP Report\nH,Date,Hour Ending,Location ID,Locational Marginal Price,Energy Component\n"
        "H,Date,HE,String,Number,Number",
        lambda t, v: f"D,{t:%m/%d/%Y},{t.hour + 1:02}{'X' * t.fold},4000,{v},3",
    ),
    "the time twice": ("Date;Heure;Date et Heure;Prix", lambda t, v: f"{t:%Y-%m-%d;%H:%M};{t.isoformat()};{v}"),
    "hour ending 1 to 24": ("Date,HE,Price", lambda t, v: f"{t:%Y-%m-%d},{t.hour + 1},{v}"),
    "counted under a foreign name": ("Doba;Godzina;Cena", lambda t, v: f"{t:%Y%m%d};{numbered(t)};{v}"),
    "alberta": (
        "Pool Price\n\nDate (HE),Price ($)",
        lambda t, v: f"{t:%m/%d/%Y} {max(t.hour + 1, (t + HOUR).hour):02}{'*' * t.fold},{v}",
    ),
    "hours counted to 23 or 25": ("Date,Hour,Price", lambda t, v: f"{t:%Y%m%d},{numbered(t)},{v}"),
    "hour 25 in its place": ("Date,Hour,Price", lambda t, v: f"{t:%Y-%m-%d},{caiso_hour(t)},{v}"),
    "caiso": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,XML_DATA_ITEM,POS,MW,GROUP",
        lambda t, v: "\n".join(
            f"{t.tz_convert('UTC').isoformat()},{(t + HOUR).tz_convert('UTC').isoformat()},{t:%Y-%m-%d},"
            f"{caiso_hour(t)},0,TH_NP15,{kind},{kind}_PRC,1,{price},{group}"
            for group, (kind, price) in enumerate({"MCC": 1, "LMP": v, "MCE": v - 1}.items())
        ),
    ),
}
CHANGES = [
    ("2024-03-09", "America/Chicago"),
    ("2024-11-02", "America/Chicago"),
    ("2024-03-30", "Europe/Berlin"),
    ("2024-10-26", "Europe/Berlin"),
]


def assert_follows(series, starts):
    assert list(series.values.index) == list(starts.tz_localize(None))
    assert series.values.tolist() == pytest.approx(range(100, 100 + len(starts)), abs=1e-9)
    assert [len(day.values) for day in series.days().values()] == pd.Series(starts.date).value_counts(
        sort=False
    ).tolist()


@pytest.mark.parametrize(("first", "zone"), CHANGES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_clock_changes_come_out_right_in_every_layout(prices, layout, first, zone):
    header, row = LAYOUTS[layout]
    starts = hours(first, 3, zone)
    lines = [header, *(row(start, 100 + index) for index, start in enumerate(starts))]
    assert_follows(prices(lines), starts)
    assert_follows(prices(lines, timezone=zone), starts)


@pytest.mark.parametrize("layout", ["offsets", "zone column", "utc and local", "ercot", "caiso"])
def test_rows_in_any_order(prices, layout):
    header, row = LAYOUTS[layout]
    starts = hours("2024-11-02", 3, "America/Chicago")
    rows = [row(start, 100 + index) for index, start in enumerate(starts)]
    random.Random(1).shuffle(rows)
    assert_follows(prices([header, *rows]), starts)


def test_newest_first_keeps_the_repeated_hour_in_order(prices):
    starts = hours("2024-11-02", 3, "America/Chicago")
    assert_follows(prices(["time,price", *[f"{wall(t)},{100 + i}" for i, t in enumerate(starts)][::-1]]), starts)


def test_a_repeated_hour_with_the_same_value_is_two_hours(prices):
    series = prices(["time,price", *(f"{wall(t)},7" for t in hours("2024-11-03", 1, "America/Chicago"))])
    assert series.days()[date(2024, 11, 3)].clock.tolist() == [0, 1, *range(1, 24)]


def test_days_fold_to_24_hours(prices):
    def folded(first):
        starts = hours(first, 1, "America/Chicago")
        (day,) = prices(["time,price", *(f"{wall(t)},{i}" for i, t in enumerate(starts))]).days().values()
        return day.folded().tolist()

    assert folded("2024-03-10") == [0, 1, 1.5, *range(2, 23)]
    assert folded("2024-11-03") == [0, 1.5, *range(3, 25)]


def test_a_file_on_one_clock_all_year_has_no_changes(prices):
    lines = ["time,price", *(f"{wall(t)},{t.hour}" for t in hours("2024-03-09", 3, "UTC"))]
    assert [len(day.values) for day in prices(lines).days().values()] == [24, 24, 24]
    with pytest.raises(InputError, match=r"row 28: .*skip.*--written-in"):
        prices(lines, timezone="America/New_York")
    moved = prices(lines, timezone="America/New_York", written_in="UTC-5")
    assert moved.days()[date(2024, 3, 10)].values.tolist() == list(range(23))


def test_utc_stamps_give_local_days_when_asked(prices):
    starts = hours("2024-10-26", 3, "Europe/Berlin")
    lines = ["time,price", *(f"{t.tz_convert('UTC'):%Y-%m-%dT%H:%MZ},{100 + i}" for i, t in enumerate(starts))]
    assert_follows(prices(lines, timezone="Europe/Berlin"), starts)
    assert any("those of UTC" in note for note in prices(lines).notes)
    with pytest.raises(InputError, match="Did you mean 'Europe/Berlin'"):
        prices(lines, timezone="Berlin")


def test_a_half_hour_zone_shares_each_utc_hour_between_two(prices):
    lines = ["time,price", *(f"2024-01-13T0{hour}:00Z,{10 * hour}" for hour in range(4))]
    assert prices(lines, timezone="Asia/Kolkata").values.tolist() == [0, 5, 15, 25, 30]


QUARTERS = {
    "beginning": ("time,price", lambda t, v: f"{wall(t)},{v}"),
    "nyiso": ('"Time Stamp","Name","PTID","LBMP ($/MWHr)"', lambda t, v: f"{wall(t + HOUR / 4)},WEST,61752,{v}"),
    "ercot": (
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag",
        lambda t, v: f"{t:%Y-%m-%d},{t.hour + 1},{t.minute // 15 + 1},HB_WEST,{v},{'NY'[t.fold]}",
    ),
    "periods": ("Date,Period,Price", lambda t, v: f"{t:%Y-%m-%d},{int((t - t.normalize()) / HOUR * 4) + 1},{v}"),
}


@pytest.mark.parametrize(("first", "zone"), CHANGES[:2])
@pytest.mark.parametrize("layout", QUARTERS)
def test_quarter_hours_are_averaged(prices, layout, first, zone):
    header, row = QUARTERS[layout]
    rows = [row(t, 100 + i // 4 + (-3, 0, 1, 2)[i % 4]) for i, t in enumerate(hours(first, 3, zone, "15min"))]
    assert_follows(prices([header, *rows]), hours(first, 3, zone))


def test_new_entsoe_export_with_labels_on_one_day_and_a_change_of_resolution(prices):
    def label(time):
        return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if time.day == 26 and time.hour < 4 else "")

    starts = hours("2025-10-25", 3, "Europe/Berlin")
    rows = ['"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"']
    for index, start in enumerate(starts):
        step = HOUR if index < 24 else HOUR / 4
        for time in pd.date_range(start, start + HOUR, freq=step, inclusive="left"):
            rows.append(f'"{label(time)} - {label(time + step)}","BZN|NL","Without Sequence","{100 + index}",""')
    assert_follows(prices(rows), starts)


def test_uneven_five_minute_prices_are_weighted_by_time(prices):
    minutes = dict.fromkeys(range(5, 61, 5), 10) | {31: 610}
    rows = [f"{pd.Timestamp('2024-01-13') + pd.Timedelta(minutes=minute)},{price}" for minute, price in minutes.items()]
    assert prices(["RTD End Time Stamp,LBMP", *rows]).values.tolist() == pytest.approx([20])


def test_the_end_of_the_interval_can_be_named(load):
    rows = ["time,mw", "2024-01-13 05:00,1", "2024-01-13 06:00,2"]
    assert any("--stamps" in note for note in load(rows).notes)
    assert load(rows).values.index[0].hour == 5
    assert load(rows, stamps="ending").values.index[0].hour == 4


@pytest.mark.parametrize(
    "names",
    [
        range(1, 25),
        range(24),
        [f"HE{hour:02}" for hour in range(1, 25)],
        [f"Hour {hour}" for hour in range(1, 25)],
        [f"{hour}:00" for hour in range(24)],
        [f"{hour % 24:02}:00" for hour in range(1, 25)],
        [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
    ],
    ids=lambda names: str(names[0]),
)
def test_a_row_a_day(load, names):
    rows = [f"2024-01-{13 + day},{','.join(str(100 + 24 * day + hour) for hour in range(24))},9999" for day in (0, 1)]
    assert_follows(
        load(["Hourly load", f"Date,{','.join(map(str, names))},Total", *rows]), hours("2024-01-13", 2, "UTC")
    )


def test_a_row_a_day_with_a_blank_for_the_skipped_hour(load):
    cells = [100, 101, "", *range(102, 123)]
    series = load([f"Date,{','.join(map(str, range(1, 25)))}", f"2024-03-10,{','.join(map(str, cells))}", "Total,1"])
    assert_follows(series, hours("2024-03-10", 1, "America/Chicago"))


@pytest.mark.parametrize(
    ("name", "options", "mw"),
    [
        ("load_kW", {}, 2),
        ("Energy K Wh", {}, 8),
        ("Demand (GW)", {}, 2e6),
        ("Verbrauch [kWh]", {}, 8),
        ("Load [MWh]", {}, 8000),
        ("value", {}, 2000),
        ("value", {"unit": "kW"}, 2),
    ],
)
def test_units_of_load(load, name, options, mw):
    rows = [f"2024-01-13 00:{minute:02},2000" for minute in (0, 15, 30, 45)]
    assert load([f"time,{name}", *rows], **options).values.tolist() == [mw]


@pytest.mark.parametrize(("name", "price"), [("$/MWh", 4), ("Preis ct/kWh", 40), ("price_eur_per_kwh", 4000)])
def test_units_of_price(prices, name, price):
    assert prices([f"time,{name}", "2024-01-13 00:00,4", "2024-01-13 01:00,4"]).values.tolist() == [price, price]


def test_two_candidate_columns_are_refused_until_one_is_named(load):
    rows = ["Hour Ending,COAST,EAST,ERCOT", "01/13/2024 01:00,1,2,3", "01/13/2024 02:00,4,5,9"]
    with pytest.raises(InputError, match=r"'COAST', 'EAST', 'ERCOT'.*--select"):
        load(rows)
    assert load(rows, select="east").values.tolist() == load(rows, column="EAST").values.tolist() == [2, 5]
    with pytest.raises(InputError, match="Did you mean 'COAST'"):
        load(rows, select="COST")


def test_two_candidate_times_are_refused_until_one_is_named(load):
    rows = ["a,b,mw", "2024-01-13 00:00,2024-01-14 00:00,1", "2024-01-13 01:00,2024-01-14 01:00,2"]
    with pytest.raises(InputError, match="--time-column"):
        load(rows)
    assert load(rows, time_column="b").values.index[0].day == 14


def test_prices_are_not_taken_for_load_nor_load_for_prices(load, prices):
    rows = ["2024-01-13 00:00,1", "2024-01-13 01:00,2"]
    with pytest.raises(InputError, match="no column looks like the load"):
        load(["time,total_lmp", *rows])
    with pytest.raises(InputError, match="no column looks like the price"):
        prices(["time,mw", *rows])


def zones(areas, header="time,zone,load_area,mw"):
    return [header, *(f"2024-01-13 0{hour}:00,{area},{mw + hour}" for hour in range(3) for area, mw in areas.items())]


def test_a_zone_is_the_sum_of_its_areas(load, prices):
    rows = zones({"AE,AECO": 900, "AE,VMEU": 70, "DAY,DAY": 2000, "RTO,RTO": 2970})
    with pytest.raises(InputError, match=r"'zone' has AE, DAY, RTO.*--select"):
        load(rows)
    firsts = {name: load(rows, select=name).values.iloc[0] for name in ("AE", "vmeu", "DAY", "RTO")}
    assert firsts == {"AE": 970, "vmeu": 70, "DAY": 2000, "RTO": 2970}
    with pytest.raises(InputError, match="Did you mean 'DAY'"):
        load(rows, select="DAYT")
    with pytest.raises(InputError, match="several series"):
        prices(["time,zone,node,lmp", *rows[1:]], select="AE")


@pytest.mark.parametrize("total", ["Total", "Z"])
def test_a_total_row_is_never_added(load, total):
    assert load(zones({"Z,A": 9000, "Z,B": 700, f"Z,{total}": 9700}), select="zone=Z").values.iloc[0] == 9700


def test_areas_that_cover_different_hours_are_not_added(load):
    with pytest.raises(InputError, match="B has only 1 of the 3 hours"):
        load([*zones({"Z,A": 900}), "2024-01-13 00:00,Z,B,70"], select="Z")


def test_a_name_for_two_sets_of_rows_is_refused(load):
    with pytest.raises(InputError, match="'zone=PL' or 'load_area=PL'"):
        load(zones({"PL,PL": 900, "PL,UGI": 70}), select="PL")


def test_forecast_and_actual_rows_are_not_added(load):
    rows = zones({"A,actual": 900, "A,forecast": 950, "B,actual": 5, "B,forecast": 6}, "time,zone,type,mw")
    with pytest.raises(InputError, match="'type' has actual, forecast"):
        load(rows, select="A")
    assert load(rows, select="A, actual").values.tolist() == [900, 901, 902]


def test_superseded_prices_are_left_out(prices):
    rows = ["time,lmp,row_is_current", "2024-01-13 00:00,1,False", "2024-01-13 00:00,2,True", "2024-01-13 01:00,3,True"]
    assert prices(rows).values.tolist() == [2, 3]


def three_days(changes):
    cells = {index: 100 + index for index in range(72)} | changes
    starts = hours("2024-01-13", 3, None)
    return ["time,value", *(f"{starts[index]},{cell}" for index, cell in cells.items() if cell is not None)]


@pytest.mark.parametrize("filler", [None, "", "n/a", 0, -999])
def test_a_short_gap_is_repaired_and_reported(load, filler):
    series = load(three_days(dict.fromkeys([30, 31, 32], filler)))
    assert series.values.tolist() == list(range(100, 172))
    assert any(note.startswith("Repaired 3 missing hours") and "2024-01-14 06:00" in note for note in series.notes)


@pytest.mark.parametrize("filler", [None, "-", 0])
def test_a_long_gap_drops_the_day(load, filler):
    series = load(three_days(dict.fromkeys([30, 31, 32, 33], filler)))
    assert list(series.days()) == [date(2024, 1, 13), date(2024, 1, 15)]
    assert len(series.values) == 48
    assert "Dropped 1 day with a gap of more than 3 hours: 2024-01-14." in series.notes


def test_true_zeros_stay(load, prices):
    assert prices(three_days({30: 0})).values.iloc[30] == 0
    nights = {index: 0 for index in range(72) if index % 24 < 8}
    assert np.flatnonzero(load(three_days(nights)).values == 0).tolist() == list(nights)


def test_two_values_for_one_hour_are_refused(load):
    with pytest.raises(InputError, match=r"row 74: it has the same time as row 7, but another value \(9, not 105\)"):
        load([*three_days({}), "2024-01-13 05:00,9"])


def test_partial_days_are_read_but_are_not_days(load):
    series = load(three_days({0: None, 1: None, 71: None}))
    assert (len(series.values), list(series.days())) == (69, [date(2024, 1, 14)])


def test_from_and_to(load):
    assert load(three_days({}), first="2024-01-14", last="2024-01-14").values.tolist() == list(range(124, 148))
    with pytest.raises(InputError, match="runs from 2024-01-13 to 2024-01-15"):
        load(three_days({}), first="2025-01-01")


def test_rows_further_apart_than_an_hour_are_refused(load):
    with pytest.raises(InputError, match="2 hours apart"):
        load(three_days(dict.fromkeys(range(1, 72, 2))))
