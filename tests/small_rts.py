"""A made-up grid of five buses in RTS-GMLC's folder layout.

Coal and wind stand in the west (101, 102), and gas, oil, PV and most of the load in the east (103 to 105). The line
from 102 to 103 congests when the wind blows, and wind and PV are curtailed at times. The load peaks near 900 MW, and
any hour can be served with 300 MW more, spread over the load buses 102 to 105.

With `plants` it also has what unit commitment needs: limits and start costs, a must-take hydro unit of 30 MW, the
storage unit's volume, a DC line from west to east, and three reserve products.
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

HYDRO = "102_HYDRO_1,102,HYDRO,Hydro,30,0,0,1,0,0,0,NA,0,0,0,0,NA,0,0\n"
LIMITS = """\
Category,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,\
Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Non Fuel Shutdown Cost $,\
MTTF Hr,MTTR Hr,Pump Load MW,Storage Roundtrip Efficiency
Coal,4,6,3,12,8,2,3000,2500,2000,500,0,900,40,0,0
Gas CC,2.5,4,5,2,1,0.5,1200,900,600,0,0,900,30,0,0
Gas CT,1,1,8,1,0,0,100,80,60,0,0,600,20,0,0
Oil CT,1,1,20,1,0,0,20,20,20,0,0,0,0,0,0
Wind,0,0,700,0,0,0,0,0,0,0,0,0,0,0,0
Solar PV,0,0,450,0,0,0,0,0,0,0,0,0,0,0,0
Storage,0,0,50,0,0,0,0,0,0,0,0,0,0,40,85
Hydro,0,0,30,0,0,0,0,0,0,0,0,0,0,0,0
"""
PLANT_TABLES = {
    "gen": "".join(f"{a},{b}\n" for a, b in zip((GEN + HYDRO).splitlines(), LIMITS.splitlines(), strict=True)),
    "storage": """\
GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position
103_STORAGE_1,103_HEAD_STORAGE,0.15,0.075,head
103_STORAGE_1,103_TAIL_STORAGE,0.2,0.1,tail
""",
    "dc_branch": "UID,From Bus,To Bus,MW Load\nDC1,101,104,40\n",
    "reserves": """\
Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Eligible Device Categories,\
Eligible Device SubCategories,Direction
Spin_Up_R2,600,20,2,(Generator),"(Gas CT,Gas CC,Oil CT,Coal)",Up
Flex_Up,1200,30,"(1,2)",(Generator),"(Gas CT,Gas CC,Oil CT,Coal,Solar PV,Wind)",Up
Reg_Down,300,10,"(1,2)",(Generator),"(Gas CT,Gas CC,Oil CT,Coal,Solar PV,Wind)",Down
""",
    "simulation_objects": """\
Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME
Periods_per_Step,periods in a step,24,1
Reserve_Products,products scheduled,"(Flex_Up, Spin_Up, Reg_Down)","(Spin_Up, Reg_Down)"
""",
}


def write_small_rts(folder, days=4, seed=0, plants=False):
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
    if plants:
        pointers += _write_plant_series(folder, days)
    tables = {"bus": BUS, "branch": BRANCH, "gen": GEN, "timeseries_pointers": "\n".join(pointers) + "\n"}
    for name, text in (tables | PLANT_TABLES if plants else tables).items():
        _write(folder / "SourceData" / f"{name}.csv", text)
    return folder


def small_rts_scenario(folder, days=4, **keys):
    """The scenario `nodal` on that grid, with small lots at its load buses. It has plants if `keys` commit them."""
    folder = write_small_rts(folder, days, plants=keys.get("market.commitment", "none") != "none")
    lots = {"fleet.arrivals_per_day": 30, "fleet.chargers": 12}
    return load_scenario("nodal", {"network.case": str(folder)} | lots | keys)


def _write_plant_series(folder, days):
    """Write the series of the hydro unit, and those of two reserves in the two layouts. Return their pointers."""
    hours = np.tile(np.arange(24.0), (days, 1))[:, :, None]
    by_day = [",".join(["Year,Month,Day", *map(str, range(1, 25))])]
    for day in range(days):
        date = FIRST_DATE + datetime.timedelta(day)
        by_day.append(",".join(map(str, [date.year, date.month, date.day, *range(20 + day, 44 + day)])))
    files = {
        "Hydro/hydro.csv": _series_text(["102_HYDRO_1"], 15 + hours / 2),
        "Reserves/Spin_Up_R2.csv": _series_text(["Spin_Up_R2"], 15 + hours / 4),
        "Reserves/Flex_Up.csv": "\n".join(by_day) + "\n",
    }
    for name, text in files.items():
        _write(folder / "timeseries_data_files" / name, text)
    hydro = [
        f"{simulation},Generator,102_HYDRO_1,{limit},30,../timeseries_data_files/Hydro/hydro.csv"
        for simulation in ("DAY_AHEAD", "REAL_TIME")
        for limit in ("PMax MW", "PMin MW")
    ]
    return hydro + [
        f"DAY_AHEAD,Reserve,{name},Requirement,1,../timeseries_data_files/Reserves/{name}.csv"
        for name in ("Spin_Up_R2", "Flex_Up")
    ]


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
