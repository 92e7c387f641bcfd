"""Downloads that are easy to misread: a sample of each kind, and others of the same kind."""

from datetime import date

import pandas as pd
import pytest
from reader_kit import SAMPLES
from typer.testing import CliRunner

from gridlot.scenarios import InputError
from gridlot.simulator.cli import app


def read(kind, name, *flags):
    return CliRunner().invoke(app, ["read", kind, str(SAMPLES / name), *flags], catch_exceptions=False)


@pytest.mark.parametrize(
    ("command", "count", "rows"),
    [
        ("prices ore_per_kwh.csv", 24, {0: "2025-07-20T00:00:00,405"}),
        ("load neso_columns.csv --column ND", 24, {0: "2023-03-20T00:00:00,20000"}),
        ("load uk_clock_change.csv --column ND", 28, {0: "2023-03-26T00:00:00,20000", 1: "2023-03-26T02:00:00,20100"}),
        ("prices nyiso_seconds.csv", 1, {0: "2019-02-14T00:00:00,32.8"}),
        (
            "prices month_sheets.xlsx",
            48,
            {0: "2021-01-31T00:00:00,20.5", 24: "2021-02-01T00:00:00,20.5", 47: "2021-02-01T23:00:00,43.5"},
        ),
        (
            "prices aeso_he02.csv --timezone America/Edmonton --stamps ending",
            48,
            {
                0: "2021-03-14T00:00:00-07:00,10.5",
                2: "2021-03-14T03:00:00-06:00,12.5",
                22: "2021-03-14T23:00:00-06:00,32.5",
                24: "2021-11-07T01:00:00-06:00,51.5",
                25: "2021-11-07T01:00:00-07:00,52.5",
                47: "2021-11-07T23:00:00-07:00,74.5",
            },
        ),
        (
            "prices miso_title_date.csv --select ALPHA.HUB",
            24,
            {0: "2024-07-16T00:00:00-05:00,20", 23: "2024-07-16T23:00:00-05:00,43"},
        ),
        ("load numbered_zones.csv --column 1", 24, {0: "2020-01-01T00:00:00,901.5", 23: "2020-01-01T23:00:00,924.5"}),
        ("load no_year.csv", 24, {0: "2017-01-01T00:00:00,0.1015"}),
        (
            "sessions year_0014.csv",
            3,
            {0: "2014-11-18T15:40:00,2014-11-18T17:10:00,7.5", 2: "2015-01-20T12:55:00,2015-01-20T16:10:00,6"},
        ),
        (
            "sessions js_dates.csv",
            2,
            {
                0: "2017-04-14T08:30:00+02:00,2017-04-14T10:45:00+02:00,12",
                1: "2017-04-15T22:00:00+02:00,2017-04-16T06:00:00+02:00,20.5",
            },
        ),
    ],
    ids=lambda value: value.split()[1] if isinstance(value, str) else "",
)
def test_a_sample_gives_its_values(command, count, rows):
    printed = read(*command.split()).stdout.splitlines()[1:]
    assert (len(printed), {place: printed[place] for place in rows}) == (count, rows)


def test_a_year_that_is_assumed_is_told():
    assert "0014 lack their century, and are read as 2014" in read("sessions", "year_0014.csv").stderr
    assert "no year, and are taken to be in 2017" in read("load", "no_year.csv").stderr


def day(row, hours=24):
    return [row(hour) for hour in range(hours)]


def test_a_name_does_not_pick_one_demand_of_several(load):
    with pytest.raises(InputError, match=r"'ND', 'TSD', 'ENGLAND_WALES_DEMAND'\. Set `column`"):
        read("load", "neso_columns.csv")
    rows = day(lambda hour: f"2024-01-13 {hour}:00,{100 + hour},{110 + hour}")
    assert load(["time,load_mw,fitted", *rows]).values.iloc[0] == 100
    assert load(["time,North MW,temperature", *rows]).values.iloc[0] == 100


def test_unreadable_actual_load_does_not_give_way_to_the_forecast(load):
    with pytest.raises(InputError, match=r"row 2: '100 \(est.\)' in column 'Actual load' is not a number"):
        load(["time,Load forecast,Actual load", *day(lambda hour: f"2024-01-13 {hour}:00,90,{100 + hour} (est.)")])


@pytest.mark.parametrize(
    "rows",
    [
        ["created,ended,startTime,endTime,kwh", "1214-11-18 15:40,1214-11-18 17:10,15,17,7"],
        ["start,end,Charging time,kwh", "2024-01-13 15:40,13 Brumaire 2024 17:10,0:30:00,7"],
    ],
    ids=["clock hours", "time spent charging"],
)
def test_unreadable_stamps_do_not_give_way_to_worse_columns(sessions, rows):
    with pytest.raises(InputError, match=r"row 2: .* is not a date"):
        sessions(rows)


def test_dates_beside_clock_hours_are_not_passed_over(sessions):
    log = sessions(["date,arrival,departure,kwh", "2024-01-13,8.5,17,5", "2024-01-15,22,6,7"])
    assert log.cars.iloc[:, :3].values.tolist() == [[date(2024, 1, 13), 8.5, 17], [date(2024, 1, 15), 22, 30]]


@pytest.mark.parametrize(
    "spelling",
    [
        "Fri Apr 14 2017 {}:00 GMT+0200 (Central European Summer Time)",
        "Fri Apr 14 2017 {}:00 GMT+0200 (heure d’été d’Europe centrale)",
        "Fri Apr 14 {}:00 CEST 2017",
        "2017-04-14T{}+02:00[Europe/Paris]",
    ],
)
def test_dates_as_programs_print_them(sessions, spelling):
    log = sessions(["start;end;kwh", f"{spelling.format('08:30')};{spelling.format('10:45')};5"], timezone="UTC")
    assert log.cars.iloc[0, :3].tolist() == [date(2017, 4, 14), 6.5, 8.75]


@pytest.mark.parametrize(
    ("header", "encoding", "periods", "price"),
    [
        ("受渡日,時刻コード,システムプライス(円/kWh)", "cp932", 48, 1000),
        ("日期,时段,日前电价(元/MWh)", "gbk", 96, 1),
        ("거래일,거래시간,계통한계가격(원/kWh)", "cp949", 24, 1000),
        ("Дата,Час,Цена (коп/кВт·ч)", "cp1251", 24, 10),
        ("Den,Čtvrthodina,Cena (Kč/MWh)", "cp1250", 96, 1),
    ],
    ids=["japanese", "chinese", "korean", "russian", "czech"],
)
def test_numbered_periods_in_any_language(prices, header, encoding, periods, price):
    rows = [f"2024/01/{on},{period + 1},{period * 24 // periods}.5" for on in (13, 14) for period in range(periods)]
    values = prices("\n".join([header, *rows]).encode(encoding)).values
    assert values.index[0] == pd.Timestamp("2024-01-13")
    assert values.tolist() == pytest.approx([price * (hour + 0.5) for hour in range(24)] * 2)


def test_row_numbers_are_not_periods(load):
    with pytest.raises(InputError, match="no column holds dates with times"):
        load(["n,date,mw", *day(lambda row: f"{row + 1},2024-01-{13 + row // 24},5", 48)])


def test_load_in_units_of_ten_thousand_kw(load):
    rows = ["DATE,TIME,実績(万kW)", *day(lambda hour: f"2024/1/13,{hour}:00,2500")]
    assert load("\n".join(rows).encode("cp932")).values.iloc[0] == 25_000


def test_years_months_and_days_without_a_header(prices):
    series = prices(["MARGINALPDBC;", *day(lambda hour: f"2024;01;13;{hour + 1};{50 + hour}.25;"), "*"])
    assert series.days()[date(2024, 1, 13)].values.tolist() == [50.25 + hour for hour in range(24)]


@pytest.mark.parametrize(
    ("names", "time"),
    [("time (UTC+1)", "2024-01-13 {}:00"), ("Date,Hour", "2024-01-13,{}"), ("Year,Month,Day,Hour", "2024,1,13,{}")],
)
def test_thirty_numbered_buses_are_not_hours(load, names, time):
    buses = range(1, 31)
    rows = day(lambda hour: ",".join([time.format(hour), *(str(100 * bus + hour) for bus in buses)]))
    assert load([",".join([names, *map(str, buses)]), *rows], column="7").values.tolist() == list(range(700, 724))


@pytest.mark.parametrize(
    ("names", "spelling"),
    [("time", "{:%m/%d %H:%M}"), ("time", "{:%d.%m. %H:%M}"), ("time", "{:%b %d %H:%M}"),
     ("Date,Hour", "{:%d-%b,%H}"), ("Month,Day,Hour", "{0.month},{0.day},{0.hour}")],
)  # fmt: skip
def test_a_typical_year_is_laid_on_the_years_asked_for(load, names, spelling):
    times = [*pd.date_range("2001-01-01", periods=24, freq="h"), *pd.date_range("2001-12-31", periods=24, freq="h")]
    rows = [f"{names},kW", *(f"{spelling.format(time)},{1000 * time.month}" for time in times)]
    assert list(load(rows).days()) == [date(2017, 1, 1), date(2017, 12, 31)]
    laid = load(rows, first="2024-12-31", last="2025-01-01")
    assert (laid.values.index[0], laid.values.tolist()) == (pd.Timestamp("2024-12-31"), [12] * 24 + [1] * 24)


def test_a_typical_year_with_decimal_commas(load):
    text = (SAMPLES / "no_year.csv").read_text().replace(",", ";").replace(".", ",")
    assert load(text).values.iloc[0] == pytest.approx(0.1015)


def test_a_typical_year_may_have_a_leap_day(load):
    rows = ["time,mw", *(f"{time:%m/%d %H:%M},5" for time in pd.date_range("2024-02-28", periods=72, freq="h"))]
    assert [str(on) for on in load(rows).days()] == ["2012-02-28", "2012-02-29", "2012-03-01"]
    assert [str(on) for on in load(rows, first="2023-01-01").days()] == ["2023-02-28", "2023-03-01"]


def test_the_date_above_a_table_is_not_that_of_its_making(prices):
    title = ["Prices for Saturday 13 January 2024", "Created 2024-01-12 13:05 UTC"]
    series = prices([*title, "Hour,Price", *day(lambda hour: f"{hour + 1},{hour}")])
    assert (list(series.days()), series.utc_offset_s) == ([date(2024, 1, 13)], None)
    with pytest.raises(InputError, match="no column holds dates"):
        prices([title[1], "Hour,Price", *day(lambda hour: f"{hour + 1},{hour}")])


def test_a_stamp_between_the_steps_stays_in_its_repeated_hour(prices):
    ends = list(pd.date_range("2024-11-03 00:05", "2024-11-04", freq="5min", tz="America/New_York"))
    extra = pd.Timestamp("2024-11-03 06:32:30", tz="UTC").tz_convert("America/New_York")
    rows = [f"{end:%m/%d/%Y %H:%M:%S},{250 if end == extra else 10}" for end in sorted([*ends, extra])]
    assert prices(["Time Stamp,LBMP", *rows], date_order="month-first").values.tolist()[:4] == pytest.approx(
        [10, 10, 20, 10]
    )


def test_a_meter_s_stray_seconds_are_not_intervals(load):
    series = load(["time,kWh", *day(lambda hour: f"2024-01-13 {hour}:00:{hour:02},{1000 * (hour + 1)}")])
    assert series.values.tolist() == list(range(1, 25))


def test_energies_keep_their_intervals_when_the_step_changes(load):
    starts = [
        *pd.date_range("2021-09-30", periods=48, freq="30min"),
        *pd.date_range("2021-10-01", periods=288, freq="5min"),
    ]
    series = load(["time,MWh", *(f"{start},{6 if start.month == 9 else 1}" for start in starts)])
    assert series.values.tolist() == pytest.approx([12] * 48)


def test_british_half_hours_in_autumn(load):
    series = load(["Date,Settlement period,ND", *day(lambda period: f"2023-10-29,{period + 1},{period // 2 + 1}", 50)])
    assert series.days()[date(2023, 10, 29)].clock.tolist() == [0, 1, *range(1, 24)]


def test_alberta_s_numbered_hours_skip_the_second(prices):
    series = prices(["Date,HE,Price", *(f"2024-03-10,{hour},{hour}" for hour in (1, *range(3, 25)))])
    (hours,) = series.days().values()
    assert (hours.clock[:3].tolist(), hours.values[:3].tolist()) == ([0, 1, 3], [1, 3, 4])


def test_stamps_end_their_intervals_across_a_change_of_step(prices):
    ends = [
        *pd.date_range("2021-09-30 00:30", periods=48, freq="30min"),
        *pd.date_range("2021-10-01 00:05", periods=288, freq="5min"),
    ]
    rows = [f"{end:%Y/%m/%d %H:%M:%S},7000,{(end - pd.Timedelta(seconds=1)).hour}" for end in ends]
    assert prices(["SETTLEMENTDATE,TOTALDEMAND,RRP", *rows]).values.tolist() == pytest.approx([*range(24)] * 2)


def test_a_few_periods_under_a_foreign_name_can_be_named(prices):
    rows = ["Data;Godzina;RCE", *day(lambda hour: f"20240113;{hour + 1};300,5", 5)]
    with pytest.raises(InputError, match="--time-column"):
        prices(rows)
    assert prices(rows, time_column="Godzina", stamps="ending").values.index.hour.tolist() == [0, 1, 2, 3, 4]


def test_other_columns_that_look_like_dates_do_no_harm(sessions):
    assert len(sessions(["arrival,departure,kwh,open,address", "8,12,5,24/7,12 Elm", "9,12,5,24/7,14 Oak"]).cars) == 2


def test_a_short_year_that_comes_first_is_not_taken_for_the_day(sessions):
    rows = ["start,end,kwh", *(f"14/11/{on} 08:00,14/11/{on} 09:00,5" for on in (18, 19, 20))]
    with pytest.raises(InputError, match=r"seems to begin with its year.*--date-order"):
        sessions(rows)
    assert sessions(rows, date_order="day-first").cars["date"][0] == date(2018, 11, 14)
