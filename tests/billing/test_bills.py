"""`gridlot bill`: tariffs as they are downloaded, and bills that were worked out elsewhere or by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from simulate import SMALL

from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch

AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6] * 12
NEVER = [[0] * 24] * 12
FLAT = {"energyratestructure": [[{"rate": 0.1}]]}
DEMAND = FLAT | {"flatdemandstructure": [[{"rate": 10}]]}


@pytest.fixture
def bill(gridlot, tmp_path):
    """The bill of a tariff, or of a record of one, for loads in kW. Returns it or the status, and the notes."""

    def call(tariff, load_kw, *more, start="2018-01-01", freq="h"):
        if isinstance(tariff, dict | list):
            (tmp_path / "rate.json").write_text(json.dumps(tariff))
            tariff = "rate.json"
        starts = pd.date_range(start, periods=len(load_kw), freq=freq)
        pd.DataFrame({"start": starts, "load_kw": load_kw}).to_csv("load.csv", index=False)
        status, output, notes = gridlot("bill", str(tariff), "load.csv", *more)
        return json.loads(output) if status == 0 else status, notes

    return call


def test_bills_match_pysams_to_the_cent(bill, data):
    office_kw = np.tile(np.where((np.arange(24) >= 8) & (np.arange(24) < 18), 200, 20), 365)
    expected = pd.read_csv(data / "checks/pysam_bills.csv")
    assert len(expected) == 5
    for row in expected.itertuples():
        found, _ = bill(data / "tariffs" / row.tariff, office_kw)
        record = json.loads((data / "tariffs" / row.tariff).read_text())
        ignored = 0 if isinstance(record, str) else 12 * record.get("fixedmonthlycharge", 0)  # by PySAM
        parts = row.energy, row.flat_demand + row.tou_demand, row.fixed + ignored, row.total + ignored
        assert [found[part] for part in ("energy", "demand", "fixed", "total")] == pytest.approx(parts, abs=0.005)
        assert sum(month["total"] for month in found["months"]) == pytest.approx(found["total"], abs=0.06)
    # PySAM refuses this one. July has 70,680 kWh, a peak of 200 kW, and 31 days.
    july = bill(data / "tariffs/urdb_multi_tier_test.json", office_kw)[0]["months"][6]
    by_hand = 20_000 * 0.078891 + 50_680 * 0.06, 100 * 24.368 + 100 * 17.031, 31 * 3.298
    assert (july["energy"], july["demand"], july["fixed"]) == pytest.approx(by_hand, abs=0.005)


def months_at(*peaks_kw):
    """Months from January 2018 at 10 kW, each with one hour at its peak."""
    starts = pd.date_range("2018-01-01", pd.Timestamp("2018-01-01") + pd.DateOffset(months=len(peaks_kw)), freq="h")[
        :-1
    ]
    return np.where((starts.day == 3) & (starts.hour == 13), np.array(peaks_kw)[starts.month - 1], 10)


@pytest.mark.parametrize(
    ("fields", "billed_kw"),
    [
        ({}, [50, 30, 20, 20]),
        ({"lookbackpercent": 0.8}, [50, 40, 40, 40]),
        ({"lookbackpercent": 0.8, "lookbackrange": 2}, [50, 40, 40, 24]),
        ({"lookbackPercent": 0.9, "lookbackMonths": [False, True] + [False] * 10}, [50, 30, 27, 27]),
        ({"demandratchetpercentage": [0, 0, 0.5, 1] + [0] * 8}, [50, 30, 25, 50]),
    ],
)
def test_ratchets(bill, fields, billed_kw):
    found, _ = bill(DEMAND | fields, months_at(50, 30, 20, 20))
    assert [month["demand"] / 10 for month in found["months"]] == billed_kw


@pytest.mark.parametrize(
    ("fields", "total"),
    [
        ({}, 748),
        ({"fueladjustmentsmonthly": [0.01] + [9] * 11}, 748 + 74.8),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day", "fixedmonthlycharge": 61}, 748 + 62),
        ({"fixedchargefirstmeter": "120", "fixedchargeunits": "$/year"}, 748 + 10),
        ({"mincharge": 900, "minchargeunits": "$/month"}, 900),
        ({"mincharge": 30, "minchargeunits": "$/day"}, 930),
        ({"energyratestructure": [[{"rate": 0.2, "max": 100, "unit": "kWh daily"}, {"rate": 0.1}]]}, 748 + 310),
        ({"energyratestructure": [[{"rate": 0.2, "max": 20, "unit": "kWh/kW"}, {"rate": 0.05, "adj": 0.05}]]}, 848),
        ({"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "kW daily"}, 748 + 31 * 50),
        ({"flatdemandstructure": [[{"rate": 0.7457}]], "flatdemandunit": "hp"}, 748 + 50),
        (
            {
                "demandratestructure": [[{"rate": 1}], [{"rate": 3, "max": 20}, {"rate": 2}]],
                "demandweekdayschedule": AFTERNOONS,
                "demandweekendschedule": NEVER,
            },
            748 + 10 + 60 + 60,
        ),
    ],
)
def test_a_month_by_hand(bill, fields, total):
    assert bill(FLAT | fields, months_at(50))[0]["total"] == pytest.approx(total)


def test_an_annual_minimum_is_made_up_in_december(bill):
    found, _ = bill(FLAT | {"annualmincharge": 9000}, months_at(*[10] * 12))
    assert (found["total"], [month["fixed"] for month in found["months"]]) == (9000, [0] * 11 + [240])


@pytest.mark.parametrize(("window", "peak_kw"), [(None, 50), (5, 130), (10, 70), (30, 30), (60, 20)])
def test_demand_is_the_mean_of_its_window(bill, window, peak_kw):
    load_kw = np.where(np.arange(288) == 100, 130, 10)
    found, notes = bill(DEMAND | {"demandwindow": window}, load_kw, freq="5min")
    assert (found["demand"], found["energy"]) == (10 * peak_kw, 25)
    assert "1 of its 31 days" in notes
    assert "hide shorter peaks" not in notes


def test_a_part_of_a_day_is_billed_and_hourly_loads_get_a_warning(bill):
    found, notes = bill(DEMAND, [10] * 20 + [40] * 10, start="2018-01-31 10:00")
    assert [(month["kwh"], month["peak_kw"]) for month in found["months"]] == [(140, 10), (460, 40)]
    assert "hide shorter peaks" in notes


@pytest.mark.parametrize(
    ("fields", "refused", "named"),
    [
        ({"coincidentratestructure": [[{"rate": 4}]]}, True, "coincidentratestructure"),
        ({"stormsurcharge": 3}, True, "stormsurcharge"),
        ({"energyratestructure": [[{"rate": 0.1, "rider": 0.02}]]}, True, "rider"),
        ({"energyratestructure": [[{"rate": 0.1, "unit": "therm"}]]}, True, "therm"),
        ({"energyratestructure": [[{"rate": "0,1"}]]}, True, "0,1"),
        ({"energyratestructure": [[{"rate": 0.1}, {"rate": 0.2}]]}, True, "max"),
        ({"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2}]]}, True, "energyweekdayschedule"),
        ({"energyweekdayschedule": AFTERNOONS}, True, "period 1"),
        ({"energyweekdayschedule": NEVER[1:]}, True, "12 rows"),
        ({"demandweekdayschedule": AFTERNOONS}, True, "demandratestructure"),
        ({"lookbackpercent": 80, "lookbackrange": 11}, True, "lookbackpercent"),
        ({"lookbackpercent": 0.8}, False, "lookbackrange"),
        ({"demandwindow": 45}, True, "demandwindow"),
        ({"fixedchargefirstmeter": 1, "fixedchargeunits": "$/week"}, True, "week"),
        ({"demandreactivepowercharge": 0.5}, False, "demandreactivepowercharge"),
        ({"energyattrs": [{"Rebate": "2 %"}]}, False, "energyattrs"),
        ({"flatdemandunit": "kVA"}, False, "kVA"),
        ({"novelty": 1}, False, "novelty"),
    ],
)
def test_a_field_that_is_not_billed_is_named(bill, fields, refused, named):
    found, notes = bill(DEMAND | fields, [10] * 24)
    assert (found == 2) == refused
    assert named in notes


def test_one_of_several_tariffs_has_to_be_chosen(bill):
    response = {"items": [FLAT | {"label": "a1", "name": "Small"}, DEMAND | {"label": "b2", "name": "Large"}]}
    status, notes = bill(response, [10] * 24)
    assert (status, "a1 (Small), b2 (Large)" in notes) == (2, True)
    assert bill(response, [10] * 24, "--rate", "b2")[0]["total"] == 124
    assert bill(DEMAND | {"dgrules": "Buy All Sell All"}, [10] * 12 + [-4] * 12)[0] == 2


def test_a_table_of_rates_by_season_weekday_and_hour(bill, tmp_path):
    (tmp_path / "rate.toml").write_text(
        "energy = 0.1\nfixed = 5\nrates = [{ from = 22, to = 2, energy = 0 },"
        '{ months = [6], days = "weekends", from = 1, to = 3, energy = 1, demand = 2 }]'
    )
    found, _ = bill("rate.toml", [10] * 96, start="2024-06-28")  # from a Friday to a Monday in July
    assert [month["total"] for month in found["months"]] == [20 + 2 * 39 + 20 + 5, 20 + 5]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"demand": 5}, "no price on weekdays of month 1 at 0:00"),
        ({"energy": 0.1, "rates": [{"energy": 1}, {"month": [1], "energy": 1}]}, r"rates\.2\.month: .*months"),
        ({"energy": 0.1, "rates": [{"from": 3}]}, "no price"),
        ({"file": "rate.json", "demand": 3}, "`demand` would be ignored"),
    ],
)
def test_a_faulty_table_is_explained(table, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"nodes": {"site": {"tariff": table}}})


def test_a_studys_bills_are_those_of_its_loads(bill, tmp_path):
    tiers = [[{"rate": 0.2, "max": 200, "unit": "kWh/kW"}, {"rate": 0.1}], [{"rate": 0.3}]]
    record = DEMAND | {"energyratestructure": tiers, "lookbackpercent": 0.99, "lookbackrange": 3}
    record |= {"energyweekdayschedule": AFTERNOONS, "energyweekendschedule": NEVER}
    (tmp_path / "own.json").write_text(json.dumps(record))
    keys = {"nodes.2.tariff": "own.json", "calendar.start": "2018-03-30", "calendar.step_minutes": 15}
    results = batch(load_scenario("paper", SMALL | keys), 3, policies=["dynamic", "tariff"], workers=1)
    for policy, steps in results.steps.query("node == '2'").groupby("policy"):
        found, _ = bill(record, 1000 * (steps["fixed_mw"] + steps["ev_mw"]), start="2018-03-30", freq="15min")
        own = results.bills().set_index("policy")["bill"][policy].tolist()
        assert own == pytest.approx([month["total"] for month in found["months"]], abs=0.01)
    assert load_scenario("depot", {"nodes.depot.tariff": "own.json"}).nodes["depot"].tariff.file.name == "own.json"
