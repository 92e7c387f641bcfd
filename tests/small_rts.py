"""A made-up grid of five buses in RTS-GMLC's folder layout.

Coal and wind stand in the west (101, 102), and gas, oil, PV and most of the load in the east (103 to 105). The line
from 102 to 103 congests when the wind blows, and wind and PV are curtailed at times. The load peaks near 900 MW, and
any hour can be served with 300 MW more, spread over the load buses 102 to 105.
"""

import datetime
from pathlib import Path

import numpy as np

from gridlot.scenarios import load_scenario

FIRST_DATE = datetime.date(2020, 1, 1)

BUS = """\
Bus ID,Bus Name,Bus Type,MW Load,MW Shunt G,Area
101,Alder,Ref,0,0,1
102,Birch,PV,200,0,1
103,Cedar,PV,300,0,2
104,Damson,PV,250,0,2
105,Elm,PQ,150,0,2
"""
BRANCH = """\
UID,From Bus,To Bus,R,X,Cont Rating,Tr Ratio
A1,101,102,0.002,0.02,900,0
A2,102,103,0.004,0.04,260,0
A3,101,105,0.008,0.08,600,1.025
A4,103,104,0.003,0.03,600,0
A5,104,105,0.003,0.03,600,0
A6,103,105,0.005,0.05,600,0
"""
GEN = """\
GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,\
Output_pct_4,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,HR_incr_4,VOM,Emissions CO2 Lbs/MMBTU
101_STEAM_1,101,STEAM,Coal,400,160,2,0.4,0.6,0.8,1,NA,10000,8500,10500,11500,NA,1,210
103_CC_1,103,CC,NG,400,200,4,0.5,0.7,0.85,1,NA,7000,7200,7800,8600,NA,2,118
104_CT_1,104,CT,NG,200,80,4,0.4,0.6,0.8,1,NA,11000,9500,11500,12500,NA,3,118
105_CT_1,105,CT,Oil,400,100,10.5,0.25,0.5,0.75,1,NA,12000,10000,12000,13000,NA,0,160
101_WIND_1,101,WIND,Wind,700,0,0,0,0,0,0,NA,0,0,0,0,NA,0,0
104_PV_1,104,PV,Solar,450,0,0,0,0,0,0,NA,0,0,0,0,NA,0,0
103_STORAGE_1,103,STORAGE,Storage,50,0,0,0,0,0,0,NA,0,0,0,0,NA,0,0
"""
SERIES = {
    "Load/{}_regional_Load.csv": ("Area", "MW Load", {"1": 200, "2": 700}),
    "WIND/{}_wind.csv": ("Generator", "PMax MW", {"101_WIND_1": 700}),
    "PV/{}_pv.csv": ("Generator", "PMax MW", {"104_PV_1": 450}),
}


def write_small_rts(folder, days=4, seed=0):
    """Write `days` days from 2020-01-01, as hourly forecasts and 5-minute actuals, and return the folder."""
    folder = Path(folder)
    rng = np.random.default_rng(seed)
    pointers = ["Simulation,Category,Object,Parameter,Scaling Factor,Data File"]
    shapes = (_load, _wind, _sun)
    for shape, (pattern, (category, parameter, peaks)) in zip(shapes, SERIES.items(), strict=True):
        forecast, actual = zip(*(shape(rng, days) for _ in peaks), strict=True)
        for simulation, shares in {"DAY_AHEAD": forecast, "REAL_TIME": actual}.items():
            name = f"timeseries_data_files/{pattern.format(simulation)}"
            _write(folder / name, _series_text(peaks, np.clip(np.stack(shares, axis=2), 0, 1) * list(peaks.values())))
            pointers += [f"{simulation},{category},{one},{parameter},{mw},../{name}" for one, mw in peaks.items()]
    tables = {"bus": BUS, "branch": BRANCH, "gen": GEN, "timeseries_pointers": "\n".join(pointers) + "\n"}
    for name, text in tables.items():
        _write(folder / "SourceData" / f"{name}.csv", text)
    return folder


def small_rts_scenario(folder, days=4, **keys):
    """The scenario `nodal` on that grid, with small lots at its load buses."""
    lots = {"fleet.arrivals_per_day": 30, "fleet.chargers": 12}
    return load_scenario("nodal", {"network.case": str(write_small_rts(folder, days))} | lots | keys)


def _load(rng, days):
    hours = np.arange(24)
    shape = 0.55 + 0.2 * np.exp(-(((hours - 10) / 4) ** 2)) + 0.38 * np.exp(-(((hours - 18.5) / 3) ** 2))
    return _with_actuals(rng, shape * rng.uniform(0.92, 1.02, (days, 1)), 0.03)


def _wind(rng, days):
    """Strong at night and weak in the afternoon."""
    phase = rng.uniform(-3, 3, (days, 1))
    shape = 0.5 + 0.42 * np.cos(2 * np.pi * (np.arange(24) - 3 - phase) / 24)
    return _with_actuals(rng, shape * rng.uniform(0.85, 1.05, (days, 1)), 0.15)


def _sun(rng, days):
    shape = np.maximum(np.cos(2 * np.pi * (np.arange(24) - 11.5) / 24), 0)
    return _with_actuals(rng, shape * rng.uniform(0.6, 1, (days, 1)), 0.1)


def _with_actuals(rng, forecast, error):
    hourly = forecast * (1 + error * rng.standard_normal(forecast.shape))
    return forecast, hourly.repeat(12, axis=1) * (1 + error / 3 * rng.standard_normal((len(forecast), 288)))


def _series_text(names, mw):
    lines = [",".join(["Year,Month,Day,Period", *names])]
    for day, periods in enumerate(mw):
        date = FIRST_DATE + datetime.timedelta(day)
        for period, values in enumerate(periods, 1):
            lines.append(f"{date.year},{date.month},{date.day},{period}," + ",".join(f"{one:.2f}" for one in values))
    return "\n".join(lines) + "\n"


def _write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
