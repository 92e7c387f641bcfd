"""How near `tariff` comes to the least bill where exports earn more than imports cost.

    benchmarks/run premium

A building and a battery through one day, against a MILP with a binary variable for the direction of each hour.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from printing import row, table
from scipy.optimize import Bounds, LinearConstraint, milp

from gridlot.simulator import batch

PRICE, EFFICIENCY, DAYS = 0.2, 0.95, 8
WINDOWS = ((17, 19), (16, 21), (8, 20), (0, 24))


def least_bill(load_kw, sell, kw, kwh):
    """The variables are each hour's charge, discharge, import, export and direction. The battery begins half full."""
    each, none, so_far, half = np.eye(24), np.zeros((24, 24)), np.tri(24), kwh / EFFICIENCY / 2
    most_out = np.maximum(kw * EFFICIENCY**2 - load_kw, 0)
    rows = [
        LinearConstraint(np.hstack([each, -(EFFICIENCY**2) * each, -each, each, none]), -load_kw, -load_kw),
        LinearConstraint(np.hstack([so_far, -so_far, none, none, none]), *np.outer([-half, half], np.arange(24) < 23)),
        LinearConstraint(np.hstack([none, none, each, none, np.diag(load_kw + kw)]), ub=load_kw + kw),
        LinearConstraint(np.hstack([none, none, none, each, -np.diag(most_out)]), ub=0),
    ]
    cost = np.concatenate([np.zeros(48), np.full(24, PRICE), -sell, np.zeros(24)])
    top = np.repeat([kw, kw, np.inf, np.inf, 1], 24)
    return milp(cost, constraints=rows, bounds=Bounds(0, top), integrality=top == 1, options={"mip_rel_gap": 0}).fun


def share_of_the_saving(rng, first, last, file):
    load_kw, kw, sell = rng.uniform(5, 60, 24).round(1), rng.choice([80.0, 200]), rng.choice([0.3, 0.6, 1.5])
    kwh = kw * rng.choice([1, 2, 4])
    pd.DataFrame({"start": pd.date_range("2025-06-02", periods=24, freq="h"), "kW": load_kw}).to_csv(file, index=False)
    site = {"load": file, "storage": {"mw": kw / 1000, "mwh": kwh / 1000, "wear_cost": 0}}
    site["tariff"] = {"energy": PRICE, "rates": [{"from": first, "to": last, "sell": sell}]}
    results = batch({"fleet": {"lots": 0}, "nodes": {"site": site}}, policies=["tariff"], workers=1)
    idle, least = PRICE * load_kw.sum(), least_bill(load_kw, sell * np.isin(range(24), range(first, last)), kw, kwh)
    return (idle - results.days["bill"].item()) / (idle - least) if idle > least + 0.01 else 1.0


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    table("Hours a day with a premium", f"Share of the best saving, mean of {DAYS} days", "On the worst day")
    with tempfile.TemporaryDirectory() as folder:
        for first, last in WINDOWS:
            shares = [share_of_the_saving(rng, first, last, Path(folder, "load.csv")) for _ in range(DAYS)]
            row(str(last - first), f"{100 * np.mean(shares):.1f} %", f"{100 * min(shares):.1f} %")
