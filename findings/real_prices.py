"""Backtests on published prices."""

import tomllib

import numpy as np

from gridlot.results import Results, figures
from gridlot.results.statistics import daily_series

from .cells import SEEN, cell, code, compared, delivered, number, savings, summary, with_interval
from .study import Study

PJM = """gridlot sweep findings/scenarios/pjm.toml --vary operator.sees=current,previous
    --policy flat,tou,on-arrival,day-ahead,dynamic-strict,dynamic,directed,cpp,real-time,forecast,hindsight"""
NYISO = """gridlot sweep findings/scenarios/nyiso.toml --vary calendar.step_minutes=60,15
    --vary operator.sees=current,previous --policy flat,day-ahead,dynamic,real-time,forecast,hindsight"""


def _describe_days(study: Study, results: Results) -> None:
    dates, flat = results.days["date"], summary(results).loc["flat"].iloc[0]
    share = results.days["ev_mwh"].sum() / results.days["total_mwh"].sum()
    study.text(
        f"There are {dates.nunique()} days, from {dates.min()} to {dates.max()}. The cars take {100 * share:.0f} % of "
        f"the energy, and a mean day costs ${number(flat['cost_mean'])} under `flat`."
    )


def pjm_year(study: Study) -> None:
    results = study.run(PJM)
    table = savings(results)
    _describe_days(study, results)
    study.table(
        ["Saving against `flat`, %", *SEEN.values(), "Delivered, %"],
        (
            [code(policy), *(cell(table.loc[policy, sees]) for sees in SEEN), delivered(table.loc[policy])]
            for policy in compared(results)
        ),
    )


def against_day_ahead(study: Study) -> None:
    pjm = study.run(PJM)
    markets = {"PJM": savings(pjm, "day-ahead"), "NYISO": savings(study.run(NYISO), "day-ahead").xs(60, level=1)}
    study.table(
        [
            "Saving against `day-ahead`, %",
            *(f"{market}: {name.lower()}" for market in markets for name in SEEN.values()),
            "Delivered, %",
        ],
        (
            [
                code(policy),
                *(cell(table.loc[policy, sees]) for table in markets.values() for sees in SEEN),
                min((delivered(table.loc[policy]) for table in markets.values()), key=float),
            ]
            for policy in ("dynamic", "real-time", "forecast")
        ),
    )
    study.figure(figures.sweep_lines(pjm, baseline="day-ahead"), "Savings against the day-ahead price on PJM")
    for market, table in markets.items():
        study.claim(f"dynamic loses on {market}", table.loc[("dynamic", "previous"), "expected_percent_high"] < 0)
    low = {market: table.loc[("forecast", "previous"), "expected_percent_low"] for market, table in markets.items()}
    study.claim("forecast gains on PJM, and nothing measurable on NYISO", low["NYISO"] < 0 < low["PJM"])


def nyiso_steps(study: Study) -> None:
    results = study.run(NYISO)
    table, days, rows, gains = savings(results), dict(daily_series(results)), [], {}
    for policy in compared(results):
        for sees, name in {"current": "Either"}.items() if policy in ("day-ahead", "hindsight") else SEEN.items():
            hourly, short = (days[minutes, sees, "all"] for minutes in (60, 15))
            saved_hourly, saved_short = (one.cost["flat"] - one.cost[policy] for one in (hourly, short))
            gain = gains[policy, sees] = short.mean(saved_short - saved_hourly)
            percents = [cell(table.loc[policy, minutes, sees]) for minutes in (60, 15)]
            rows.append([code(policy), name, *percents, with_interval(gain), delivered(table.loc[policy])])
    _describe_days(study, results)
    columns = ["Saving against `flat` in hourly steps, %", "In 15-minute steps, %", "Gain of the shorter step, $ a day"]
    study.table(["Policy", "Knowledge", *columns, "Delivered, %"], rows)
    study.claim("hindsight gains", gains["hindsight", "current"].low > 0)
    study.claim("no late policy gains", all(gain.low < 0 for (_, sees), gain in gains.items() if sees == "previous"))


def spike_fit(study: Study) -> None:
    files = [f"data/prices/pjm_{market}_hrl_lmps_ALDENE_2025-2026.csv" for market in ("da", "rt")]
    prices = tomllib.loads(study.output(f"gridlot fit {' '.join(files)}"))["prices"]
    keys = {"Mean p_s": "spike_probability", "μ2": "spike_location", "Scale of the spikes": "spike_scale"}
    keys |= {"Mean of the noise": "noise_mean", "Its standard deviation": "noise_sd"}
    study.table(list(keys), [[number(np.mean(prices[key]), 2) for key in keys.values()]])
    study.claim("ordinary hours are cheaper in real time", prices["noise_mean"] < 0)


STUDIES = [pjm_year, against_day_ahead, nyiso_steps, spike_fit]
