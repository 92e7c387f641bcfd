"""However a table is saved or spelled, it reads as the clean file does."""

import gzip
import json

import pandas as pd
import pytest
from reader_kit import workbook, zipped

from gridlot.scenarios import InputError
from gridlot.scenarios.readers import read_series
from gridlot.scenarios.readers.tabular import formats
from gridlot.scenarios.settings.sources import Source

STARTS = pd.date_range("2024-01-13", periods=48, freq="h")
MW = [990.25 + hour for hour in range(48)]
FRAME = pd.DataFrame({"time": STARTS, "load_mw": MW})


def table(row="{:%Y-%m-%d %H:%M},{}", header="time,load_mw"):
    return "\n".join([header, *map(row.format, STARTS, MW)]) + "\n"


def continental(text):
    return text.translate(str.maketrans(",.", ".,"))


CLEAN = table()
CELLS = [["time", "load_mw"], *zip(STARTS, MW, strict=True)]
RECORDS = [{"time": start.isoformat(), "mw": mw} for start, mw in zip(STARTS, MW, strict=True)]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": table(header="Zeit,Österreich [MW]").encode("cp1252"),
    "cp1251": table(header="Время,Потребление").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "quoted with spaces": table('"{:%Y-%m-%d %H:%M}", "{} "'),
    "decimal commas": continental(table("{:%Y-%m-%d %H:%M};{}", "time;mw")),
    "thousands points": continental(table("{:%Y-%m-%d %H:%M};{:,}", "time;mw")),
    "thousands commas": table('{:%Y-%m-%d %H:%M},"{:,}"'),
    "thousands spaces": table("{:%Y-%m-%d %H:%M};{:,}", "time;mw").replace(",", "\u202f"),
    "exponents": table("{:%Y-%m-%d %H:%M},{:E}"),
    "units in the cells": table("{:%Y-%m-%d %H:%M},{} MW", "time,load"),
    "a column named by number": table(header="time,101"),
    "weather beside the load": table("{0:%Y-%m-%d %H:%M},{0:%A},{0.day},{1}", "time,day name,dew point,load"),
    "upper case": CLEAN.upper(),
    "title rows": "Load report,\nExported,2024-02-01\n,\n" + CLEAN,
    "excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "two header rows": "When,What\n" + CLEAN,
    "units row": table(header="time,load\n,MW"),
    "no header": CLEAN.split("\n", 1)[1],
    "blank rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "footer": CLEAN + "Total,48660\nSource: the operator\n",
    "two downloads joined": CLEAN + CLEAN,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "row numbers": FRAME.to_csv(),
    "columns swapped": table("{1},{0:%Y-%m-%d %H:%M}", "mw,time"),
    "date and time apart": table("{:%d/%m/%Y,%H:%M},{}", "Date,Time,MW"),
    "year month day hour": table("{0.year},{0.month},{0.day},{0.hour},{1}", "Year,Month,Day,Hour,MW"),
    "iso": table("{:%Y-%m-%dT%H:%M:%S.000},{}"),
    "iso hours": table("{:%Y-%m-%dT%H},{}"),
    "compact": table("{:%Y%m%d%H%M},{}"),
    "american": table("{:%m/%d/%y %I:%M %p},{}"),
    "dots": table("{:%d.%m.%Y %H:%M},{}"),
    "month names": table("{:%b %d, %Y %I:%M %p};{}", "Start date;MW"),
    "short month names": table("{:%d-%b-%y %H:%M},{}"),
    "spreadsheet days": "\n".join(["time,mw", *(f"{45304 + hour / 24:.6f},{mw}" for hour, mw in enumerate(MW))]),
    "unix time": "\n".join(["time,mw", *(f"{1705104000 + 3600 * hour},{mw}" for hour, mw in enumerate(MW))]),
    "excel": workbook(data=[["Load report"], [], *CELLS]),
    "excel, date and time apart": workbook(
        data=[["date", "time", "mw"], *([t.date(), t.time(), v] for t, v in CELLS[1:])]
    ),
    "parquet": FRAME.to_parquet(),
    "parquet with a zoned index": FRAME.set_index("time").tz_localize("Europe/Oslo").to_parquet(),
    "json": json.dumps({"meta": {}, "response": {"data": RECORDS}}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(only=CLEAN),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(load, form):
    values = load(FORMS[form]).values
    assert list(values.index) == list(STARTS)
    assert values.tolist() == MW


@pytest.mark.parametrize("written", ["-5.5", "−5.5", "(5.5)", "5.5-", "-$5.50", "-5.5 €"])
def test_negative_prices(prices, written):
    assert prices(["time,price", f"2024-01-13 00:00,{written}", "2024-01-13 01:00,2"]).values.tolist() == [-5.5, 2]


def test_a_mark_that_could_be_either_is_refused_until_settled(load):
    rows = ["time;mw", "2024-01-13 00:00;1.234", "2024-01-13 01:00;987"]
    with pytest.raises(InputError, match=r"row 2: '1.234'.* could be 1.234 or 1234; .*--decimal"):
        load(rows)
    assert load(rows, decimal="comma").values.tolist() == [1234, 987]
    assert load(rows, decimal="point").values.tolist() == [1.234, 987]


@pytest.mark.parametrize(("row", "mw"), [('{},"1,234"', 1234), ("{};1,234", 1.234), ("{}\t1.234", 1.234)])
def test_the_custom_of_the_format_settles_the_mark_aloud(load, row, mw):
    series = load([row.format("2024-01-13 00:00"), row.format("2024-01-13 01:00")])
    assert series.values.tolist() == [mw, mw]
    assert any("--decimal" in note for note in series.notes)


def test_american_dates_make_a_comma_a_thousands_mark(load):
    rows = ["Date;Time of day;Total (grid load)[MWh]", "Jan 13, 2024;12:00 AM;41,200", "Jan 13, 2024;1:00 AM;40,100"]
    assert load(rows).values.tolist() == [41200, 40100]


def test_in_a_workbook_only_text_can_be_read_two_ways(load):
    assert load(workbook(a=[CELLS[0], [STARTS[0], 1.234], [STARTS[1], 2]])).values.tolist() == [1.234, 2]
    with pytest.raises(InputError, match="--decimal"):
        load(workbook(a=[CELLS[0], [STARTS[0], "1.234"], [STARTS[1], "2"]]))


def test_another_column_settles_the_decimal_mark(load):
    assert load(["time;mw;temp", "2024-01-13 00:00;1.234;3,5", "2024-01-13 01:00;987;4"]).values.tolist() == [1234, 987]


def test_day_or_month_first_is_refused_until_settled(load):
    rows = ["time,mw", "01/02/2024 00:00,5", "01/02/2024 01:00,6"]
    with pytest.raises(InputError, match=r"row 2: .*day or the month first.*--date-order"):
        load(rows)
    assert load(rows, date_order="day-first").values.index[0] == pd.Timestamp("2024-02-01")
    assert load(rows, date_order="month-first").values.index[0] == pd.Timestamp("2024-01-02")


def test_consecutive_days_settle_the_date_order_aloud(load):
    series = load(["time,mw", *(f"0{day}/02/2024 {hour}:00,5" for day in (1, 2, 3) for hour in range(24))])
    assert [str(day) for day in series.days()] == ["2024-02-01", "2024-02-02", "2024-02-03"]
    assert any("day-first" in note and "--date-order" in note for note in series.notes)


def test_an_encoding_can_be_named(load):
    content = table("{0:%Y-%m-%d %H:%M},{1},1", "czas,Łódź MW,Kraków MW").encode("cp1250")
    assert load(content, encoding="cp1250", select="Łódź").values.tolist() == MW
    with pytest.raises(InputError, match="--encoding"):
        load(content, encoding="utf-8")


FAULTS = {
    "it is empty": "",
    "no rows with a time and a number": "time,mw\n",
    "web page": "<!DOCTYPE html><html>Please log in</html>",
    "not text": bytes(range(1, 256)) * 20,
    "workbook cannot be read": b"\xd0\xcf\x11\xe0 and no more",
    "cannot be read .*zip": zipped(only=CLEAN)[:200],
    "Parquet file cannot be read": FRAME.to_parquet()[:300],
    "row 1: the JSON is broken": json.dumps(RECORDS)[:100],
    "row 4: 'about 992' in column 'load_mw' is not a number": CLEAN.replace("992.25", "about 992"),
    "row 4: 'inf'": CLEAN.replace("992.25", "inf"),
    "row 4: '1e999' .* too large": CLEAN.replace("992.25", "1e999"),
    "row 4: it has 3 cells": CLEAN.replace("992.25", "992,25"),
    "row 4: '992,25' .* decimal point": CLEAN.replace("992.25", '"992,25"'),
    "row 4: a quoted cell runs on": CLEAN.replace("992.25", '"992.25'),
    "row 4: '2024-13-13 02:00' .* not a date": CLEAN.replace("01-13 02", "13-13 02"),
    "row 4: .* no time": CLEAN.replace("2024-01-13 02:00", ""),
    "row 3: .* not a date written day-first": "t,mw\n13/01/2024 1:00,1\n01/13/2024 2:00,1\n13/01/2024 3:00,1",
    "mixes units": CLEAN.replace("992.25", "992.25 MW").replace("993.25", "993250 kW"),
    "no column holds dates with times": "date,mw\n2024-01-13,5\n2024-01-14,6\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_names_the_file_and_the_row(load, message):
    with pytest.raises(InputError, match=f"input.csv.*{message}"):
        load(FAULTS[message])


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in {tmp_path / "absent.csv": "no such file", tmp_path: "folder holds no file"}.items():
        with pytest.raises(InputError, match=message):
            read_series(Source(file=path), "load")


@pytest.mark.parametrize("form", ["clean", "excel", "parquet", "json", "gzip", "zip"])
@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_BYTES", 1000), ("MAX_ROWS", 40), ("MAX_COLUMNS", 1), ("MAX_CELLS", 90)]
)
def test_limits_hold_in_every_format(load, monkeypatch, form, limit, size):
    monkeypatch.setattr(formats, limit, size)
    with pytest.raises(InputError, match="more than the limit"):
        load(FORMS[form])
