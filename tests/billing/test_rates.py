"""Tables of rates against a plain loop over every five minutes, and the spellings of the Utility Rate Database."""

import gzip
import json
from collections import defaultdict
from datetime import date, time

import numpy as np
import pandas as pd
import pytest

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.readers import HourlySeries, read_tariff
from gridlot.scenarios.settings.rates import TariffSettings
from gridlot.simulator.load_bill import bill_load

DAYS = {
    "all": lambda weekday, holiday: True,
    "weekdays": lambda weekday, holiday: weekday < 5 and not holiday,
    "weekends": lambda weekday, holiday: weekday >= 5 or holiday,
    "fridays": lambda weekday, holiday: weekday == 4 and not holiday,
    "saturdays": lambda weekday, holiday: weekday == 5 and not holiday,
    "sundays": lambda weekday, holiday: weekday == 6 or holiday,
    "holidays": lambda weekday, holiday: holiday,
}


def bill(tariff, load_kw, start="2018-01-01", per_hour=1):
    """The bill of a table of rates, or of a tariff that was read, and its notes."""
    within = np.reshape(load_kw, (-1, per_hour)) / 1000
    values = pd.Series(within.mean(axis=1), pd.date_range(start, periods=len(within), freq="h"))
    tariff = TariffSettings(**tariff).tariff("rate") if isinstance(tariff, dict) else tariff
    found, notes = bill_load(tariff, HourlySeries(values, (), (), within=within), "load")
    return found, " ".join(notes)


def by_loop(table, load_kw, start, per_hour):
    """Each month's bill, by going through the intervals one by one."""
    pieces = max(per_hour, 4)
    stamps = pd.date_range(start, periods=len(load_kw) * pieces // per_hour, freq=f"{60 // pieces}min").to_pydatetime()
    months = defaultdict(lambda: {"kwh": defaultdict(float), "sold": 0.0, "windows": defaultdict(float)})
    for when, kw in zip(stamps, np.repeat(load_kw, pieces // per_hour).tolist(), strict=True):
        month, hour, price, sell = (
            months[when.year, when.month],
            when.hour + when.minute / 60,
            table["energy"],
            table["sell"],
        )
        holiday, charges = f"{when.month:02}-{when.day:02}" in table["holidays"], [None]
        for number, rate in enumerate(table["rates"]):
            begun, running = hour >= rate["from"], hour < rate["to"]
            timed = begun and running if rate["from"] < rate["to"] else begun or running
            if timed and DAYS[rate["days"]](when.weekday(), holiday):
                price, sell = rate["energy"], rate.get("sell", sell)
                charges.append(number)
        if kw < 0 and not table["net_metering"]:
            month["sold"] -= kw / pieces * sell
        else:
            month["kwh"][price, sell] += kw / pieces
        for charge in charges:
            month["windows"][charge, when.day, hour // 0.25] += kw * 4 / pieces
    bills, bank, surplus = [], defaultdict(float), 0.0
    for (_, number), month in months.items():
        total = table["fixed"] - month["sold"]
        for charge, rate in [(None, table), *enumerate(table["rates"])]:
            total += rate["demand"] * max([0, *(kw for key, kw in month["windows"].items() if key[0] == charge)])
        for (price, sell), kwh in month["kwh"].items():
            if table["roll_over"]:
                kwh, bank[price, sell] = max(kwh - bank[price, sell], 0), max(bank[price, sell] - kwh, 0)
            total += price * kwh
        surplus = max(surplus - sum(month["kwh"].values()), 0)
        if table["roll_over"] and number == table["true_up_month"]:
            if surplus:
                total -= surplus * sum(sell * kwh for (_, sell), kwh in bank.items()) / sum(bank.values())
            bank, surplus = defaultdict(float), 0.0
        bills.append(total)
    return bills


@pytest.mark.parametrize("seed", range(18))
def test_bills_equal_a_plain_loop_with_exports_roll_over_and_parts_of_hours(seed):
    rng = np.random.default_rng(seed)
    netted, rolls, per_hour = seed % 3 > 0, seed % 3 == 2, int(rng.choice([1, 2, 4, 12], p=[0.3, 0.3, 0.3, 0.1]))
    table = {"energy": 0.2, "demand": 3.0, "fixed": 9.0, "sell": 0.04 * (rolls or not netted), "rates": []}
    table |= {"net_metering": netted, "roll_over": rolls, "holidays": ["12-25", "01-01", "01-06"]}
    table |= {"true_up_month": int(rng.choice([12, 1]))} if rolls else {}
    for days in rng.choice(list(DAYS), rng.integers(1, 4)).tolist():
        first, last = (rng.choice(48, 2, replace=False) / 2 + rng.choice([0, 0.25])).tolist()
        rate = {
            "days": days,
            "from": first,
            "to": last,
            "energy": rng.uniform(-0.05, 0.5),
            "demand": rng.choice([0, 5.0]),
        }
        table["rates"].append(rate | ({"sell": rng.uniform(-0.02, 0.3)} if table["sell"] else {}))
    days = np.arange(80 * 24 * per_hour) // (24 * per_hour)
    load_kw = rng.normal(0, 20, len(days)) + rng.choice([-25, -3, 4, 12], 4)[(days + 20) // 31]
    found, _ = bill(table, load_kw, "2023-11-21", per_hour)
    expected = by_loop(table, load_kw, "2023-11-21", per_hour)
    assert [month["total"] for month in found["months"]] == pytest.approx(expected, abs=0.006)
    assert found["import_kwh"] - found["export_kwh"] == pytest.approx(load_kw.sum() / per_hour, abs=0.002)


@pytest.fixture
def urdb(tmp_path):
    def read(record, **keys):
        (tmp_path / "rate.json").write_bytes(record if isinstance(record, bytes) else json.dumps(record).encode())
        return read_tariff(TariffSettings(file=tmp_path / "rate.json", **keys))

    return read


NOONS = [[0] * 10 + [1] * 8 + [0] * 6] * 12
TIMED = {"energyweekdayschedule": NOONS, "energyweekendschedule": NOONS, "dgrules": "Net Metering"}
TIMED["energyratestructure"] = [[{"rate": 0.1, "sell": 0.03}], [{"rate": 0.3, "sell": 0.03}]]
FLAT = {"energyratestructure": [[{"rate": 0.1, "sell": 0.03}]]}
YEAR = pd.date_range("2018-01-01", periods=8760, freq="h")
SUNNY = YEAR.month.isin(range(3, 11)) & YEAR.hour.isin(range(8, 16))


@pytest.mark.parametrize(
    ("record", "export_kw", "total", "december"),
    [
        (TIMED, 500, 29_912, -8288),
        (TIMED, 150, 60_310, 4960),
        (FLAT | {"dgrules": "Net Metering", "mincharge": 50, "minchargeunits": "$/month"}, 500, 1412, -13_198),
        (FLAT | {"dgrules": "Net Metering", "mincharge": 20_000, "minchargeunits": "$/year"}, 500, 6752, -7408),
    ],
)
def test_the_true_up_is_pysams(urdb, record, export_kw, total, december):
    """The figures are from NREL's PySAM 7.1.1, with its year-end sell rate set to 0.03."""
    found, _ = bill(urdb(record), np.where(SUNNY, -export_kw, 100))
    assert (found["total"], found["months"][-1]["total"]) == (total, december)


def test_a_surplus_follows_its_time_of_day_into_a_new_season():
    rates = [{"from": 10, "to": 18, "energy": 0.2}, {"months": [9], "from": 10, "to": 18, "energy": 0.5}]
    table = {"energy": 0.1, "net_metering": True, "roll_over": True, "rates": rates}
    noon = np.isin(np.arange(24), range(10, 18))
    found, notes = bill(table, np.r_[-30 * noon, 10 + 0 * noon], "2018-09-30")
    assert [(month["total"], month["banked_kwh"]) for month in found["months"]] == [(0, 240), (16, 160)]
    assert "160 kWh rolled over" in notes


@pytest.mark.parametrize("edge", [16.5, "16:30", time(16, 30)])
def test_a_time_of_day_has_three_spellings_and_one_meaning(edge):
    node = {"tariff": {"energy": 0, "holidays": [date(2018, 1, 2)], "rates": [{"from": edge, "to": 17, "energy": 1}]}}
    scenario = load_scenario({"nodes": {"site": node}})
    assert load_scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert bill(node["tariff"], np.arange(48), per_hour=2)[0]["total"] == 33 / 2


@pytest.mark.parametrize(("holidays", "workdays"), [([], 23), ("US", 22), (["DE-BY", "2024-07-05", "07-08"], 21)])
def test_holidays_are_no_weekdays(holidays, workdays):
    table = {
        "energy": 0,
        "holidays": holidays,
        "rates": [{"days": ["mon", "Tuesday", "wed", "thu", "fri"], "energy": 1}],
    }
    assert bill(table, np.ones(31 * 24), "2024-07-01")[0]["total"] == 24 * workdays


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rates": [{"from": 16.3, "energy": 1}]}, "16.3 is no quarter-hour"),
        ({"rates": [{"from": 24, "to": 3, "energy": 1}]}, "cannot begin at 24"),
        ({"rates": [{"days": "workdays", "energy": 1}]}, "'workdays' names no days"),
        ({"rates": [{"days": "holidays", "energy": 1}]}, "list them in `holidays`"),
        ({"holidays": ["02-30"]}, "'02-30' is no holiday"),
        ({"holidays": ["Narnia"]}, "is no holiday"),
        ({"window_minutes": 60, "rates": [{"from": 7.5, "demand": 1}]}, "within a window of 60"),
        ({"roll_over": True}, "add net_metering"),
        ({"net_metering": True, "true_up_month": 4}, "true_up_month would be ignored"),
        ({"energy": None, "rates": [{"days": ["weekdays", "sat"], "energy": 1}]}, "no price on sundays"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"nodes": {"site": {"tariff": {"energy": 0.1} | keys}}})


def test_rates_that_look_like_cents_get_a_warning():
    assert "Warning: rate has a rate of 28 a kWh" in bill({"energy": 28}, np.ones(24))[1]
    assert "a rate of 14000 a kW" in bill({"energy": 0.1, "demand": 14_000}, np.ones(24))[1]
    assert "Warning" not in bill({"energy": 0.9, "demand": 40}, np.ones(24))[1]


def test_the_bulk_download_is_read_whole_in_any_wrapping(urdb):
    record = {
        "_id": {"$oid": "5a1"},
        "rateName": "Large",
        "eiaId": {"$numberInt": "14328"},
        "effectiveDate": {"$date": {"$numberLong": "1514764800000"}},
        **{"demandMin": 5, "demandMax": 500, "energyMax": 1e6, "demandHist": 12, "demandUnits": "hp"},
        "energyRateStrux": [{"energyRateTiers": [{"rate": rate, "unit": "kWh"}]} for rate in (0.1, 0.3)],
        "demandRateStrux": [{"demandRateTiers": [{"rate": {"$numberDouble": rate}}]} for rate in ("0", "2")],
        "flatDemandStrux": [{"flatDemandTiers": [{"rate": 7}]}],
        **{f"{kind}{days}Sched": NOONS for kind in ("energy", "demand") for days in ("Weekday", "Weekend")},
        **{"flatDemandMonths": [0] * 12, "flatDemandUnits": "kW", "demandRateUnits": "kW daily"},
        **{"fixedChargeFirstMeter": 3, "fixedChargeUnits": "$/day"},
    }
    other = FLAT | {"_id": {"$oid": "5a2"}, "rateName": "Small"}
    lines = "\n".join(map(json.dumps, [other, record])).encode()
    for download in ([other, record], lines, gzip.compress(lines)):
        for select in ("5a1", "Large"):
            found, notes = bill(urdb(download, select=select), np.full(48, 10))
            assert (found["energy"], found["demand"], found["fixed"]) == (32 + 48, 70 + 2 * 20, 6)
            assert "Not understood" not in notes
    with pytest.raises(InputError, match="coincidentratestrux"):
        urdb(record | {"coincidentRateStrux": [{"coincidentRateTiers": [{"rate": 4}]}]})
    with pytest.raises(InputError, match="two spellings"):
        urdb(record | {"flatdemandunit": "hp"})
    with pytest.raises(InputError, match="peakdemandunits"):
        urdb(record | {"peakDemandUnits": "hp"})


def test_a_tier_without_a_unit_takes_that_of_the_others(urdb):
    tiers = [{"rate": 0.3, "max": 100, "unit": "kWh daily"}, {"rate": 0.2, "max": 200}, {"rate": 0.1}]
    found, notes = bill(urdb({"energyratestructure": [tiers]}), np.full(48, 10))
    assert found["total"] == 60 + 40 + 8 and "kwh daily like the others" in notes
