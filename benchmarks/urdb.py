"""Bills of URDB records beside those of NREL's PySAM: where they agree, and each documented way in which they differ.

    benchmarks/run urdb

Random records use tiers, seasons, time-of-use periods, demand charges, minimum charges and exports. Every
month must agree to the cent. Each case of docs/reference/tariffs.md must then differ, or one of the two must refuse it.
"""

import contextlib
import copy
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from printing import row, table
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

from gridlot.scenarios.readers import HourlySeries, read_tariff
from gridlot.scenarios.settings.rates import TariffSettings
from gridlot.simulator.load_bill import bill_load

RECORDS, SELL = 300, 0.03
HOURS = pd.date_range("2018-01-01", periods=8760, freq="h")  # from a Monday, as PySAM's year


def by_pysam(record, load_kw):
    model = Utilityrate5.new()
    with contextlib.redirect_stdout(io.StringIO()):
        rates = URDBv8_to_ElectricityRates(json.loads(json.dumps(record)))
    unset = {"rate_escalation": [0], "ur_nm_yearend_sell_rate": SELL, "ur_yearzero_usage_peaks": [0] * 12}
    model.ElectricityRates.assign(unset | rates)
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": np.maximum(-load_kw, 0).tolist(), "degradation": [0]})
    model.Load.load = np.maximum(load_kw, 0).tolist()
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def by_gridlot(record, load_kw):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "rate.json")).write_text(json.dumps(record))
        tariff = read_tariff(TariffSettings(file=path))
    within = load_kw.reshape(len(HOURS), -1) / 1000
    found, _ = bill_load(tariff, HourlySeries(pd.Series(within.mean(axis=1), HOURS), (), (), within=within), "load")
    return np.array([month["total"] for month in found["months"]])


def schedules(kind, weekday, weekend=None):
    return {f"{kind}weekdayschedule": weekday, f"{kind}weekendschedule": weekend or copy.deepcopy(weekday)}


def random_case(rng):
    """A record without any field that the two are known to treat differently, and a year of load."""
    rule = str(rng.choice(["Net Metering", "Net Billing Instantaneous"]))
    seasons, timed = rng.integers(2, size=2)
    peak = np.isin(np.arange(24), range(rng.integers(7, 12), rng.integers(12, 23))) * timed
    season = np.isin(np.arange(12), range(5, 9)) * seasons * (1 + timed)
    weekday, weekend = (season[:, None] + peak).tolist(), (season[:, None] + 0 * peak).tolist()
    periods = (1 + seasons) * (1 + timed)
    unit, top = [("kWh", 9000), ("kWh daily", 300), ("kWh/kW", 100)][rng.integers(3)]
    count = rng.integers(3) * (rule == "Net Metering" or not timed)
    tops = [*({"max": size * top} for size in (1, 3)[:count]), {}]

    def tiers(tops, low, high, **more):
        return [one | {"rate": rng.uniform(low, high), "adj": rng.uniform(0, low), **more} for one in tops]

    record = {"dgrules": rule, "fixedchargefirstmeter": 40, "fixedchargeunits": str(rng.choice(["$/month", "$/year"]))}
    record |= {"energyratestructure": [tiers(tops, 0.05, 0.3, unit=unit, sell=SELL) for _ in range(periods)]}
    record |= schedules("energy", weekday, weekend)
    demand_tops = [{"max": 60}, {}][rng.integers(2) :]
    record |= {
        "flatdemandstructure": [tiers(demand_tops, 2, 12) for _ in range(3)],
        "flatdemandmonths": season.tolist(),
    }
    if rng.random() < 0.5:
        record |= {"demandratestructure": [tiers(demand_tops, 1, 9) for _ in range(periods)]}
        record |= schedules("demand", weekday, weekend)
    if rng.random() < 0.3 and rule == "Net Metering":
        record |= {"mincharge": 1500, "minchargeunits": "$/month"}
    sun = np.maximum(np.sin((HOURS.hour - 6) * np.pi / 12), 0) * np.sin(HOURS.day_of_year * np.pi / 366)
    load_kw = rng.uniform(20, 80, len(HOURS)) * rng.uniform(0.6, 1.4, 12)[HOURS.month - 1]
    return record, load_kw - rng.choice([0, 150, 400]) * np.asarray(sun)


def known_differences():
    """By name: a record, and a load."""
    flat, always = np.full(8760, 100.0), [[0] * 24] * 12
    sunny = np.where(HOURS.month.isin(range(3, 11)) & HOURS.hour.isin(range(8, 16)), -2000.0, 100)
    peaky, quarters = np.where(HOURS.month == 2, 300.0, 100), np.tile([400.0, 0, 0, 0], 8760)
    plain = {"energyratestructure": [[{"rate": 0.1, "sell": SELL}]], "dgrules": "Net Billing Instantaneous"}
    plain |= schedules("energy", always)
    demand = plain | {"flatdemandstructure": [[{"rate": 1}]], "flatdemandmonths": [0] * 12}
    timed = plain | schedules("energy", [[int(hour in (13, 14)) for hour in range(24)]] * 12)

    def energy(*periods):
        return {"energyratestructure": list(periods)}

    low, high = [{"rate": 0.1, "max": 9000}, {"rate": 0.2}], [{"rate": 0.3, "max": 9000}, {"rate": 0.9}]
    only_then = np.where(HOURS.hour.isin((13, 14)) & (HOURS.month == 3), -900.0, 100)
    return {
        "no dgrules": ({key: plain[key] for key in plain if key != "dgrules"}, sunny),
        "a period at other hours": (timed | energy(low[1:], high[1:]) | {"dgrules": "Net Metering"}, only_then),
        "Net Billing Hourly": (plain | {"dgrules": "Net Billing Hourly"}, sunny),
        "Buy All Sell All": (plain | {"dgrules": "Buy All Sell All"}, sunny),
        "coincident demand": (plain | {"coincidentratestructure": [[{"rate": 4}]]}, flat),
        "tiers and periods under net billing": (timed | energy(low, high), flat),
        "sell rates by tier": (plain | energy([low[0] | {"sell": 0.05}, low[1]]), sunny),
        "a minimum beside credits": (plain | {"mincharge": 50, "minchargeunits": "$/month"}, sunny),
        "a last tier with a max": (plain | energy(low[:1]), flat),
        "a tier without a unit": (plain | energy([{"rate": 0.3, "max": 9, "unit": "kWh daily"}, *low]), flat),
        "mixed tiers": (
            plain | energy([{"rate": 0.3, "max": 9, "unit": "kWh/kW"}, low[0] | {"unit": "kWh"}, low[1]]),
            flat,
        ),
        "tiers that differ between periods": (timed | energy(low, [high[0] | {"max": 5}, high[1]]), flat),
        "daily demand": (demand | {"flatdemandunit": "kW daily"}, flat),
        "no flatdemandmonths": (plain | {"flatdemandstructure": [[{"rate": 1}]]}, flat),
        "demandwindow": (demand | {"demandwindow": 30}, quarters),
        "a ratchet": (demand | {"lookbackpercent": 0.8, "lookbackrange": 2}, peaky),
        "lookbackpercent alone": (demand | {"lookbackpercent": 0.8}, peaky),
        "lookbackmonths": (
            demand | {"lookbackpercent": 0.8, "lookbackrange": 11, "lookbackmonths": [1] + [0] * 11},
            peaky,
        ),
        "demandratchetpercentage": (demand | {"demandratchetpercentage": [0.8] * 12}, peaky),
        "fueladjustmentsmonthly": (plain | {"fueladjustmentsmonthly": [0.01] * 12}, flat),
        "fixedmonthlycharge": (plain | {"fixedmonthlycharge": 9}, flat),
        "minmonthlycharge": (plain | {"minmonthlycharge": 9000}, flat),
        "annualmincharge": (plain | {"annualmincharge": 1e5}, flat),
        "a fixed charge without a unit": (plain | {"fixedchargefirstmeter": 9}, flat),
        "a fixed charge by the day": (plain | {"fixedchargefirstmeter": 9, "fixedchargeunits": "$/day"}, flat),
    }


def attempt(bill, record, load_kw):
    try:
        return bill(record, load_kw)
    except Exception:  # PySAM raises nothing narrower
        return np.full(12, np.nan)


def main():
    rng = np.random.default_rng(1)
    cases = [random_case(rng) for _ in range(RECORDS)]
    gaps = np.array([np.abs(by_pysam(*case) - by_gridlot(*case)).max() for case in cases])
    table("Random URDB records", "Those whose months all agree with PySAM to the cent", "The widest gap, $")
    row(str(RECORDS), str(np.count_nonzero(gaps < 0.01)), f"{gaps.max():.3f}")
    table("A known difference", "PySAM's year, $", "gridlot's")
    alike = []
    for name, case in known_differences().items():
        theirs, ours = (attempt(bill, *case) for bill in (by_pysam, by_gridlot))
        row(name, *("Refused" if np.isnan(bill).any() else f"{bill.sum():,.2f}" for bill in (theirs, ours)))
        alike += [name] * bool(np.allclose(theirs, ours, rtol=0, atol=0.01, equal_nan=True))
    if gaps.max() >= 0.01 or alike:
        sys.exit(f"The differences in docs/reference/tariffs.md are out of date. Listed, but alike: {alike}")


if __name__ == "__main__":
    main()
