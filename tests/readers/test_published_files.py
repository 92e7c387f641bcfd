"""Real downloads, against values read off the files."""

from datetime import date

import pandas as pd
import pytest

from gridlot.scenarios import InputError
from gridlot.scenarios.readers import read_market, read_series, read_sessions
from gridlot.scenarios.settings.sources import Source


@pytest.fixture
def read(data):
    def read(pattern, **options):
        (path,) = data.glob(pattern)
        source, kind = Source(file=path, **options), path.parent.name
        return read_series(source, kind) if kind in ("load", "prices") else read_sessions(source)

    return read


def odd_days(series):
    return {str(day): len(hours.values) for day, hours in series.days().items() if len(hours.values) != 24}


def test_dayton_is_hour_ending_and_runs_backwards(read):
    series = read("load/DAYTON*")
    days = series.days()
    assert (len(series.values), len(days), series.values.min(), series.values.max()) == (8760, 365, 1151, 3204)
    assert odd_days(series) == {"2017-03-12": 23, "2017-11-05": 25}
    assert days[date(2017, 12, 31)].values[:2].tolist() == [2266, 2230]
    assert days[date(2017, 3, 12)].values[:3].tolist() == [1809, 1777, 1765]
    assert days[date(2017, 3, 12)].clock[:3].tolist() == [0, 1, 3]
    assert days[date(2017, 11, 5)].values[:4].tolist() == [1428, 1449, 1331, 1321]
    assert days[date(2017, 11, 5)].clock[:4].tolist() == [0, 1, 1, 2]
    assert series.values.equals(read("load/DAYTON*", timezone="America/New_York").values)


def test_aeco_has_a_false_zero(read):
    series = read("load/*AECO*")
    assert (len(series.values), series.values.iloc[0]) == (8784, 904.965)
    assert odd_days(series) == {"2025-11-02": 25, "2026-03-08": 23}
    before, repaired, after = series.days()[date(2026, 3, 8)].values[:3]
    assert repaired == pytest.approx((before + after) / 2)
    assert "Repaired 1 missing hour by interpolation: 2026-03-08 01:00." in series.notes


def test_all_zones(read):
    with pytest.raises(InputError, match="--select"):
        read("load/*allzones*")
    zone = read("load/*allzones*", select="AE").values
    assert (len(zone), zone.iloc[0]) == (336, 952.844 + 70.371)
    assert read("load/*allzones*", select="RTO").values.iloc[0] == 88640.156


def test_entsoe_gives_the_actual_load_as_far_as_it_goes(read):
    series = read("load/entsoe*")
    assert (len(series.values), len(series.days()), series.values.iloc[0]) == (7527, 313, 5775)
    assert series.values.index[-1] == pd.Timestamp("2022-11-10 14:00")
    assert odd_days(series) == {"2022-03-27": 23, "2022-10-30": 25}
    assert series.values["2022-10-30 02:00":"2022-10-30 02:00"].tolist() == [4092, 4747]


@pytest.mark.parametrize(
    ("market", "figures"), [("da", (8737, 364, 14.37, 7.18, 990.29)), ("rt", (8760, 365, 5.89, -39.34, 1975.19))]
)
def test_aldene_gives_the_total_lmp(read, market, figures):
    series = read(f"prices/pjm_{market}*")
    values = series.values
    assert (len(values), len(series.days()), values.iloc[0], values.min(), values.max()) == pytest.approx(figures)
    assert odd_days(series) == {"2025-11-02": 25, "2026-03-08": 23}


def test_nyiso_day_ahead(read):
    values = read("prices/nyiso_dam*").values
    assert (len(values), values.iloc[0], values.min(), values.max()) == (2208, 22.21, 15.2, 215.7)


def test_nyiso_quarter_hours_end_at_their_stamps(read):
    series = read("prices/nyiso_rtc*")
    assert (len(series.values), len(series.days())) == (2208, 92)
    assert series.values.index[0] == pd.Timestamp("2024-06-01")
    assert series.values.iloc[0] == pytest.approx((19.03 + 18.88 + 18.82 + 18.15) / 4)


def test_smard(read):
    with pytest.raises(InputError, match=r"Belgien.*--select"):
        read("prices/smard*")
    series = read("prices/smard*", select="Deutschland/Luxemburg")
    values = series.values
    assert (len(values), values.min(), values.max(), (values < 0).sum()) == (8784, -135.45, 936.28, 457)
    assert odd_days(series) == {"2024-03-31": 23, "2024-10-27": 25}
    assert read("prices/smard*", select="slowenien").values.max() == 1022.27


def first_car(log):
    return log.cars.loc[0, ["date", "arrival", "energy_kwh"]].tolist()


def test_acn_is_in_the_site_s_own_time(read):
    log = read("sessions/acn*")
    assert len(log.cars) == 1099
    assert first_car(log) == [date(2021, 1, 1), (18 * 3600 + 3 * 60 + 29) / 3600, 11.827]


def test_norway(read):
    log = read("sessions/norway*")
    assert len(log.cars) == 6878 - 34 - 17
    assert first_car(log) == [date(2018, 12, 21), 620 / 60, 0.3]
    assert any(note.startswith("Skipped 34 rows with no end") for note in log.notes)


def test_boulder_is_mislabelled(read):
    log = read("sessions/boulder*")
    assert len(log.cars) == 4000 - 299 - 1
    assert first_car(log) == [date(2018, 1, 2), 49 / 60, 6.504]
    assert any(note.startswith("Warning") for note in log.notes)
    assert first_car(read("sessions/boulder*", written_in="UTC")) == [date(2018, 1, 1), 1069 / 60, 6.504]


def test_the_paper_s_day(read, data):
    log = read("paper/lot.csv")
    assert (len(log.cars), log.dated) == (1000, False)
    assert log.cars["energy_kwh"].sum() == pytest.approx(pd.read_csv(data / "paper/lot.csv")["energy_kwh"].sum())
    market = read_market(Source(file=data / "paper/table1.csv"))
    assert market.iloc[0].tolist() == [1664.15, 93.3, 113.53, 82.94, 109.38, 1489.01]
