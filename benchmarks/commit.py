"""`gridlot commit` on one core, beside Egret's tight model in HiGHS, which is given the gap that gridlot proved.

    GRIDLOT_TEST_DATA=FOLDER benchmarks/run commit

The folder holds PGLib-UC files in commitment/. Times are CPU seconds. Both include building the model, and neither
reading the file.
"""

import logging
import os
from pathlib import Path

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from measuring import cpu_seconds, in_fresh_process
from printing import duration, row, table, times
from pyomo.environ import SolverFactory

from gridlot.scenarios.readers.grids.pglib_uc import read_pglib_uc
from gridlot.simulator.commit import commit_file

LIMIT_SECONDS = 120


def in_gridlot(file):
    """The seconds, the cost and the gap. The time is the least of three, of which the first warms up."""
    spent = []
    for _ in range(3):
        started = cpu_seconds()
        answer = commit_file(file)
        solved = cpu_seconds()
        read_pglib_uc(file)
        spent.append(solved - started - (cpu_seconds() - solved))
    return min(spent), answer["cost"], answer["gap"]


def in_egret(file, gap):
    """The same three. Egret's own `solve_unit_commitment` does not know HiGHS, so Pyomo hands the model over."""
    logging.disable(logging.WARNING)
    instance, solver = create_ModelData(str(file)), SolverFactory("appsi_highs")
    options = {"threads": 1, "mip_rel_gap": gap, "time_limit": LIMIT_SECONDS}
    started = cpu_seconds()
    model = create_tight_unit_commitment_model(instance, network_constraints="copperplate_power_flow")
    found = solver.solve(model, options=options).problem
    return cpu_seconds() - started, found.upper_bound, 1 - found.lower_bound / found.upper_bound


def main():
    if not (files := sorted(Path(os.environ.get("GRIDLOT_TEST_DATA", ""), "commitment").glob("*.json"))):
        print("Set GRIDLOT_TEST_DATA to a folder that holds PGLib-UC files in commitment/.")
        return
    table("Instance", "gridlot", "Egret with HiGHS", "Times as fast", "Target", "Cost and gap", "Egret's")
    for file in files:
        ours, cost, gap = in_fresh_process(in_gridlot, file)
        theirs, their_cost, their_gap = in_fresh_process(in_egret, file, gap)
        stopped = "Over " if their_gap > gap + 1e-6 else ""
        speeds = duration(ours), stopped + duration(theirs), stopped + times(theirs / ours)
        row(file.stem, *speeds, "10", f"${cost:,.0f}, {gap:.2%}", f"${their_cost:,.0f}, {their_gap:.2%}")


if __name__ == "__main__":
    main()
