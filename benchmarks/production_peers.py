"""Days of RTS-GMLC in Prescient."""

import contextlib
import gzip
import io
import logging
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cpu_seconds
from prescient.simulator import Prescient, config
from pyomo.environ import SolverFactory
from pyomo.opt import OptSolver

GAP = 0.01
HIGHS = "highs_for_egret"  # Pyomo has a solver named highs


@SolverFactory.register(HIGHS)
class Highs(OptSolver):
    """Prescient does not offer HiGHS, and Egret refuses Pyomo's interface to it. This one is of the kind it takes."""

    def __init__(self):
        super().__init__(type=HIGHS)
        self._highs = SolverFactory("appsi_highs")

    def available(self, exception_flag=True):
        return True

    def solve(self, model, warmstart=False, **_):
        """The model stays in HiGHS while Egret adds line limits to it."""
        results = self._highs.solve(
            model, warmstart=warmstart, options={"threads": 1, "mip_rel_gap": GAP, "output_flag": False}
        )
        results.solver.wallclock_time = 0
        return results


config.prescient_solvers.append(HIGHS)


def _copy_for_prescient(source, target):
    """Unpack the series, and point to them as they are spelt. A missing real-time reserve is the day-ahead one."""
    shutil.copytree(source / "SourceData", target, copy_function=shutil.copyfile)
    target.chmod(0o700)
    files = {file.name.lower().removesuffix(".gz"): file for file in source.glob("timeseries_data_files/*/*")}
    pointers = pd.read_csv(target / "timeseries_pointers.csv", dtype=str)
    pointers["Data File"] = [Path(path).name.lower() for path in pointers["Data File"]]
    for name in set(pointers["Data File"]):
        if file := files.get(name):
            (target / name).write_bytes(
                gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
            )
        elif file := files.get(name.replace("real_time", "day_ahead")):
            _in_five_minutes(pd.read_csv(file)).to_csv(target / name, index=False)
    pointers.to_csv(target / "timeseries_pointers.csv", index=False)


def _in_five_minutes(hourly):
    if "Period" in hourly:
        return hourly.loc[hourly.index.repeat(12)].assign(Period=np.resize(range(1, 289), 12 * len(hourly)))
    return hourly.iloc[:, :3].join(
        pd.DataFrame(hourly.iloc[:, 3:].to_numpy().repeat(12, axis=1), columns=range(1, 289))
    )


def prescient_days(folder, first, days, solver):
    """The CPU seconds after loading, and each day's real-time cost."""
    logging.disable(logging.WARNING)
    solver = HIGHS if solver == "highs" else solver
    clock, costs, simulator = [], [], Prescient()

    def loaded(*_):
        clock.append(cpu_seconds())

    def ended(day):
        clock.append(cpu_seconds())
        costs.append(day.total_costs)

    hooks = simulator.config.plugin_context
    hooks.register_initialization_callback(loaded)
    hooks.register_for_daily_stats(ended)
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        _copy_for_prescient(folder, Path(scratch, "data"))
        simulator.simulate(
            data_path=f"{scratch}/data",
            output_directory=f"{scratch}/results",
            start_date=first.isoformat(),
            num_days=days,
            ruc_horizon=36,
            ruc_execution_hour=0,  # at midnight, which spares it a dispatch to foresee the units' state
            ruc_mipgap=GAP,
            run_ruc_with_next_day_data=True,
            compute_market_settlements=True,
            day_ahead_pricing="aCHP",
            sced_frequency_minutes=60,
            sced_horizon=1,
            deterministic_ruc_solver=solver,
            sced_solver=solver,
            disable_stackgraphs=True,
        )
    return clock[-1] - clock[0], costs
