"""The files in tests/faults, through the command line, against values that were worked out by hand or by PySAM."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridlot.results import open_results

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.fixture
def command(gridlot):
    """Run a command line whose file names are those of the folder. Returns its status, output and notes."""
    return lambda line: gridlot(*(str(FAULTS / word) if (FAULTS / word).is_file() else word for word in line.split()))


@pytest.fixture
def read(command):
    def call(line):
        status, output, notes = command(f"read {line}")
        assert not status, notes
        return pd.read_csv(io.StringIO(output)), notes

    return call


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("sell.toml export_block.csv", {"total": 2350, "import_kwh": 7900, "export_kwh": 400, "days": 7}),
        ("sell.toml import_export.csv", {"total": 8.8, "import_kwh": 34, "export_kwh": 28}),
        ("weekday.toml typical_fortnight.csv", {"total": 2912}),
        ("weekday.toml typical_fortnight.csv --from 2025-01-01 --to 2025-01-14", {"total": 2912, "days": 14}),
        ("weekday.toml typical_fortnight.csv --from 2025-01-01 --to 2025-01-14 --no-repair weekdays", {"total": 2400}),
        ("units_plural.json june_100kw.csv", {"total": 10_200}),
        ("demandunits_hp.json june_100kw.csv", {"total": 7300}),
        ("half_hour.toml building_50kw.csv", {"total": 2002}),
        ("eligibility.json june_100kw.csv", {"total": 7200}),
        ("bulk_export.json june_100kw.csv", {"total": 7200}),
        ("unit_omitted.json june_100kw.csv", {"total": 4140}),
        ("negative_demand.json june_100kw.csv", {"total": 7170}),
        ("net_metering.json june_export.csv", {"total": 0, "banked_kwh": 24_000}),
    ],
)
def test_bills(command, line, expected):
    status, output, notes = command(f"bill {line}")
    assert not status, notes
    assert {key: json.loads(output)[key] for key in expected} == expected
    assert "warning" not in output and "Not understood" not in notes


def test_a_year_of_summer_exports_keeps_its_days_and_rolls_over_to_december(command):
    starts = pd.date_range("2018-01-01", periods=8760, freq="h")
    for months, total in ((range(3, 11), 912), (range(5, 9), None)):
        sunny = starts.month.isin(months) & starts.hour.isin(range(8, 16))
        pd.DataFrame({"time": starts, "load_kw": np.where(sunny, -500, 100)}).to_csv("year.csv", index=False)
        found = json.loads(command("bill net_metering.json year.csv")[1])
        assert (found["days"], found["export_kwh"]) == (365, 500 * sunny.sum())
        if total:
            assert [month["total"] for month in found["months"]] == [7440, 6720, *[0] * 9, -13_248]
            assert found["total"] == total


def test_exports_that_earn_nothing_are_named(command):
    _, output, notes = command("bill no_dgrules.json june_export.csv")
    assert json.loads(output)["total"] == 4800
    assert "pays nothing for exports" in notes and '"dgrules": "Net Metering"' in notes


def test_mixed_tiers_are_refused_for_that_cause(command):
    status, _, notes = command("bill mixed_tiers.json june_100kw.csv")
    assert status == 2 and "mixes tiers in kWh and in kWh/kW" in notes


def test_cars_shave_the_peak_on_the_logs_last_date_too(command):
    assert not command("batch v2b.toml --workers 1 --no-report --out out")[0]
    results = open_results("out")
    assert (1000 * results.days.query("policy == 'tariff'")["peak_mw"]).tolist() == pytest.approx([51.2] * 7, abs=0.05)
    assert results.bills().set_index("policy")["bill"]["tariff"] == pytest.approx(1687.20, abs=0.005)


def test_a_site_without_a_log_is_told_where_its_cars_come_from(command):
    said = " ".join(command("run no_cars.toml --policy on-arrival --no-report --out out")[1].split())
    assert "no charging log, so 1,000 cars a day are drawn" in said and "fleet.lots = 0" in said
    assert "no charging log" not in command("run no_cars.toml --set fleet.lots=0 --no-report --out none")[1]


def test_a_battery_exports_where_that_earns_more_than_importing_costs(command):
    assert "far outside" not in command("run sell_above_buy.toml --no-report --out out")[1]
    results = open_results("out")
    net_kw = 1000 * results.hours.set_index("hour").eval("fixed_mw + storage_mw")
    assert net_kw[net_kw < 0].to_dict() == pytest.approx({18: -130.5, 19: -130.5})
    assert results.days["bill"].item() == pytest.approx(-91.5)


def test_two_date_orders_in_a_column_are_refused_until_one_is_named(command, read):
    status, _, notes = command("read sessions mixed_dates_log.csv")
    assert status == 2 and "'BeginDate'" in notes and "--date-order" in notes
    cars, _ = read("sessions mixed_dates_log.csv --date-order month-first")
    assert cars["arrival"].tolist() == [f"2023-03-{day:02}T19:00:00" for day in range(1, 17)]
    assert cars["departure"].tolist() == [f"2023-03-{day:02}T07:00:00" for day in range(2, 18)]


def test_guessed_units_are_called_guesses(read):
    prices, notes = read("prices agile_no_header.csv")
    assert prices["price"][0] == 15.5 and "per MWh is assumed" in notes and "--unit" in notes
    cars, notes = read("sessions wh_log.csv")
    assert cars["energy_kwh"].sum() == 45 and "taken as Wh" in notes and "taken as W," in notes


@pytest.mark.parametrize(
    ("line", "first", "hours", "kwh", "said"),
    [
        ("load sce_two_blocks.csv", "2023-05-10T00:00:00", 24, 20 - 8, "15-minute"),
        ("load nem12.csv", "2023-01-10T00:00:00", 48, 38 - 4, "30-minute"),
        ("load green_button.xml", "2023-05-10T00:00:00+00:00", 24, 12, "UTC"),
        ("solar pvgis.csv", "2022-06-01T00:00:00+00:00", 48, 12.156, "system of 1 kW"),
    ],
)
def test_series(read, line, first, hours, kwh, said):
    series, notes = read(line)
    assert (series["start"][0], len(series), 1000 * series["mw"].sum()) == (first, hours, pytest.approx(kwh))
    assert said in notes


def test_an_impossible_date_is_skipped_and_named(read):
    cars, notes = read("sessions one_bad_date_log.csv")
    assert (len(cars), cars["energy_kwh"].sum()) == (5, 50)
    assert "row 5 ('2023-02-29 08:00:00'" in notes
