"""A download in pieces reads as the whole would."""

import gzip

import pandas as pd
import pytest
from reader_kit import SAMPLES, workbook, zipped
from typer.testing import CliRunner

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.readers import read_series, read_sessions
from gridlot.scenarios.readers.tabular import formats, multipart
from gridlot.scenarios.settings.sources import Source
from gridlot.simulator import batch
from gridlot.simulator.cli import app

STARTS = pd.date_range("2024-01-13", periods=72, freq="h")
MW = [100.5 + hour for hour in range(72)]


def cells(first, last, name="mw"):
    return [["time", name], *zip(STARTS[first:last], MW[first:last], strict=True)]


def text(first, last, name="mw"):
    return "".join(f"{time},{value}\n" for time, value in cells(first, last, name))


@pytest.fixture
def folder(tmp_path):
    """Save files in a folder whose own name looks like a pattern."""

    def save(**files):
        (path := tmp_path / "load [2024]").mkdir(exist_ok=True)
        for name, content in files.items():
            (path / name.replace("_", ".")).write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def read(file, **options):
    return read_series(Source(file=file, **options), "load")


DOWNLOADS = {
    "files": {"a_csv": text(48, 72), "b_csv": text(0, 30), "c_csv": text(30, 48)},
    "overlapping": {"a_csv": text(0, 40), "b_csv": text(20, 72)},
    "sheets": {"a_xlsx": workbook(Jan=cells(0, 24), Feb=cells(24, 72), Mar=cells(0, 0), Notes=[["About", "us"]])},
    "a zip of days": {"a_zip": zipped(a=text(0, 24), b=text(24, 72), readme="Read me.")},
    "a zip of workbooks": {"a_zip": zipped(a=workbook(x=cells(0, 9), y=cells(9, 24)), b=workbook(x=cells(24, 72)))},
    "a zip of zips": {"a_zip": zipped(a=zipped(x=text(0, 24)), b=zipped(x=text(24, 72)))},
    "mixed formats": {"a_gz": gzip.compress(text(0, 24).encode()), "b_xlsx": workbook(x=cells(24, 72))},
    "each with a title and a total": {
        name: f"Load, part {name}\n{text(*rows)}Total,9\n" for name, rows in {"a": (0, 24), "b": (24, 72)}.items()
    },
    "one saved again": {"a_csv": text(0, 24), "b_csv": text(24, 72, "MW").replace(",", ";").replace(".", ",")},
    "a column added later": {"a_csv": text(0, 24), "b_csv": text(24, 72).replace("\n", ",x\n")},
    "litter": {"a_csv": text(0, 72), "_DS_Store": b"\0\1", "guide_pdf": "%PDF-1.4", "sites_csv": "id,lat\n1,2\n3,4"},
}


@pytest.mark.parametrize("download", DOWNLOADS)
def test_pieces_read_as_the_whole(folder, download):
    values = read(folder(**DOWNLOADS[download])).values
    assert (list(values.index), values.tolist()) == (list(STARTS), MW)


def test_a_list_a_pattern_and_the_command_line(folder):
    path = folder(**DOWNLOADS["files"], other_txt=text(0, 72, "price"))
    files = sorted(path.glob("*.csv"))
    assert read(files).values.tolist() == read(path / "*.csv").values.tolist() == MW
    result = CliRunner().invoke(app, ["read", "load", *map(str, files)], catch_exceptions=False)
    assert len(result.stdout.splitlines()) == 73
    assert "a.csv and 2 more: Joined 3 pieces: a.csv, b.csv, c.csv." in result.stderr
    with pytest.raises(InputError, match="none of this pattern"):
        read(path / "*.xlsx")


def test_a_missing_piece_is_a_gap(folder):
    series = read(folder(a_csv=text(0, 24), b_csv="", c_csv=text(48, 72)))
    assert "Left out, as holding no records: b.csv." in series.notes
    assert "Dropped 1 day with a gap of more than 3 hours: 2024-01-14." in series.notes


def test_days_whose_dates_stand_above_their_tables(folder):
    day = (SAMPLES / "miso_title_date.csv").read_text()
    path = folder(**{f"{on}_csv": day.replace("07/16", f"07/{on}") for on in ("11", "12", "13")})
    series = read_series(Source(file=path, select="BETA.HUB"), "prices")
    assert ([on.day for on in series.days()], series.values.tolist()) == ([11, 12, 13], [*range(120, 144)] * 3)


def test_a_cut_between_the_two_hours_of_a_clock_change(folder):
    rows = [f"{start:%Y-%m-%d %H:%M},{place + 1}\n" for place, start in enumerate(
        pd.date_range("2024-11-03", periods=25, freq="h", tz="America/Chicago")
    )]  # fmt: skip
    path = folder(a_csv="".join(["time,mw\n", *rows[2:]]), b_csv="".join(["time,mw\n", *rows[:2]]))
    assert read(path).values.tolist() == list(range(1, 26))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (text(24, 72).replace("125.5", "lots"), r"b.csv, row 3: 'lots'"),
        (text(23, 72).replace("123.5", "9"), r"b.csv, row 2: it has the same time as row 25 of a.csv.*`sheet`"),
        (text(24, 72, "kW"), r"a.csv and b.csv do not go together: only b.csv has 'kW'"),
        ("Load in kW\n" + text(24, 72), r"do not go together: the text above their tables"),
        ("<html>Please log in</html>", r"b.csv: this is a web page"),
    ],
    ids=["a cell", "a clash", "a column", "a title", "a failed download"],
)
def test_a_fault_names_its_piece(folder, second, message):
    with pytest.raises(InputError, match=message):
        read(folder(a_csv=text(0, 24), b_csv=second))


@pytest.mark.parametrize(
    "content",
    [
        workbook(a=cells(0, 72, "kW"), b1=cells(0, 24), b2=cells(24, 72)),
        zipped(a=text(0, 72, "kW"), b1=text(0, 24), b2=text(24, 72)),
        zipped(year=workbook(a=cells(0, 72, "kW"), b1=cells(0, 24), b2=cells(24, 72))),
    ],
    ids=["xlsx", "zip", "xlsx in a zip"],
)
def test_sheets_of_two_layouts_are_refused_until_some_are_named(load, content):
    with pytest.raises(InputError, match=r"a.* and .*b1.* do not go together.*`sheet`"):
        load(content)
    assert load(content, sheet="B1").values.tolist() == MW[:24]
    assert load(content, sheet="b*").values.tolist() == MW
    with pytest.raises(InputError, match="Did you mean 'b"):
        load(content, sheet="b11")


def test_pieces_in_two_zones_need_the_local_one(folder):
    def rows(first, last, zone):
        starts = STARTS[first:last].tz_localize("Europe/Oslo").tz_convert(zone)
        return "time,mw\n" + "".join(map("{},{}\n".format, starts, MW[first:last]))

    path = folder(a_csv=rows(0, 24, "Europe/Oslo"), b_csv=rows(24, 48, "UTC"), c_csv=rows(48, 72, "Europe/Oslo"))
    with pytest.raises(InputError, match=r"several time zones.*`timezone`"):
        read(path)
    assert read(path, timezone="Europe/Oslo").values.to_dict() == dict(zip(STARTS, MW, strict=True))


def test_logs_that_overlap_count_each_session_once(folder):
    one, two, three = (f"2024-01-{day} 08:00,2024-01-{day} 09:00,{day}\n" for day in (13, 14, 15))
    path = folder(a_csv="start,end,kwh\n" + one + two + two, b_csv="start,end,kwh\n" + two + two + three)
    assert read_sessions(Source(file=path)).cars["energy_kwh"].tolist() == [13, 14, 14, 15]


@pytest.mark.parametrize(
    ("module", "limit", "size"), [(formats, "MAX_BYTES", 1500), (formats, "MAX_ROWS", 60), (multipart, "MAX_PIECES", 2)]
)
def test_the_limits_are_for_all_pieces_together(folder, monkeypatch, module, limit, size):
    monkeypatch.setattr(module, limit, size)
    with pytest.raises(InputError, match="the limit"):
        read(folder(**DOWNLOADS["files"]))


def test_a_scenario_keeps_its_list_of_files(folder):
    path = folder(s_toml='[nodes.2]\nload = ["a.csv", "b*.csv"]\n[nodes.3]\nload = { file = ["c.csv"] }')
    scenario = load_scenario(path / "s.toml", {"nodes.2.load.select": "A"})
    assert [node["load"]["file"] for node in scenario.to_dict()["nodes"].values()] == [
        [str(path / "a.csv"), str(path / "b*.csv")],
        str(path / "c.csv"),
    ]
    assert load_scenario(scenario.to_dict()) == scenario
    assert load_scenario(scenario, {"nodes.2.load": [path / "a.csv", path / "d.csv"]}) != scenario
    for wrong in ([], ["a.csv", 5]):
        with pytest.raises(InputError, match=r"nodes.2.load: a list of files needs"):
            load_scenario("paper", {"nodes.2.load": wrong})


@pytest.mark.parametrize("change", [{"b_csv": text(24, 47)}, {"c_csv": text(48, 72)}], ids=["changed", "added"])
def test_a_study_does_not_resume_on_other_pieces(folder, tmp_path, change):
    path = folder(a_csv=text(0, 24), b_csv=text(24, 48))
    scenario = load_scenario({"nodes": {"2": {"load": path}}, "fleet": {"lots": 1, "arrivals_per_day": 5}})
    options = {"policies": ["on-arrival"], "out": tmp_path / "out", "workers": 1}
    batch(scenario, days=1, **options)
    folder(**change)
    with pytest.raises(InputError, match=next(iter(change)).replace("_", ".")):
        batch(scenario, days=2, resume=True, **options)
