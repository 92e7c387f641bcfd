"""Days of RTS-GMLC with no cars, committed and then dispatched hourly, on one core beside Prescient.

    GRIDLOT_TEST_DATA=folder/that/holds/rts-gmlc benchmarks/run production

Times are CPU seconds, from when the files have been read to the end of the last day. Prescient solves with HiGHS.
To time it with CBC, which must be on the PATH, set PRESCIENT_SOLVER=cbc.
"""

import os
from datetime import date, timedelta
from pathlib import Path

from measuring import cpu_seconds, in_fresh_process, peak_mb
from printing import duration, row, table, times

FIRST, DAYS = date(2020, 7, 5), 2
TARGETS = {"integer": "20, in 1,000 MB", "relaxed": "100, in 1,000 MB"}


def in_gridlot(folder, commitment):
    """The mean seconds and real-time cost of a day, and the peak memory. An earlier day reads and warms up."""
    # Each side imports only its own program, so that its memory is its own.
    from gridlot.market.policies import POLICIES
    from gridlot.scenarios import load_scenario
    from gridlot.simulator.assembly.world import prepare
    from gridlot.simulator.days import simulate_day

    files = {}

    def simulate(first, days):
        market = {"design": "nodal", "commitment": commitment, "outages": False}
        network = {"case": str(folder), "from": first, "to": first + timedelta(days), "ev_buses": [101]}
        world = prepare(load_scenario({"market": market, "network": network, "fleet": {"lots": 0}}), files)
        carried, cost = None, 0
        for day in range(1, days + 1):
            record = simulate_day(world, day, [POLICIES["on-arrival"]], solver="curve", carried=carried)
            carried, cost = record.carried, cost + record.design_rows["on-arrival"]["system"]["generation_cost"].sum()
        return cost

    simulate(FIRST - timedelta(7), 1)
    started = cpu_seconds()
    cost = simulate(FIRST, DAYS)
    return (cpu_seconds() - started) / DAYS, cost / DAYS, peak_mb()


def in_prescient(folder, solver):
    from production_peers import prescient_days

    spent, costs = prescient_days(folder, FIRST, DAYS, solver)
    return spent / DAYS, sum(costs) / DAYS, peak_mb()


def main():
    if not (folder := Path(os.environ.get("GRIDLOT_TEST_DATA", ""), "rts-gmlc").resolve()).is_dir():
        print("Set GRIDLOT_TEST_DATA to a folder that holds RTS-GMLC as rts-gmlc.")
        return
    solver = os.environ.get("PRESCIENT_SOLVER", "highs")
    if solver not in (names := {"highs": "HiGHS", "cbc": "CBC"}):
        raise SystemExit(f"PRESCIENT_SOLVER is {solver!r}. Choose highs or cbc.")
    ours = {commitment: in_fresh_process(in_gridlot, folder, commitment) for commitment in TARGETS}
    theirs, their_cost, their_mb = in_fresh_process(in_prescient, folder, solver)
    days = f"The mean of {DAYS} days from {FIRST.day} {FIRST:%B}"
    table(days, "Time", "Memory", "Real-time cost", "Times as fast", "Target")
    peer = f"Prescient with {names[solver]}"
    row(peer, duration(theirs), f"{their_mb:,.0f} MB", f"${their_cost:,.0f}", "", "")
    for commitment, (spent, cost, mb) in ours.items():
        cells = duration(spent), f"{mb:,.0f} MB", f"${cost:,.0f}", times(theirs / spent), TARGETS[commitment]
        row(f"gridlot, `{commitment}`", *cells)


if __name__ == "__main__":
    main()
