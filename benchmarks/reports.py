"""The size and build time of the largest reports. The targets are 10 MB and 10 s.

    benchmarks/run reports

Times are from opening the folder to the finished page. The 10,000 days are 500 simulated days, stored 20 times over.
"""

import tempfile
import time
from pathlib import Path

from printing import duration, row, table

from gridlot.results import open_results
from gridlot.results.report import write_report
from gridlot.results.storage.recorder import DayBlock, Recorder
from gridlot.simulator import batch, run

SIMULATED, DAYS = 500, 10_000


def store_many_days(folder):
    """A folder in parts, as a long batch leaves it."""
    some = batch("paper", SIMULATED)
    folder.mkdir()
    recorder = Recorder(some.manifest | {"days_asked": DAYS, "days_done": 0}, folder)
    recorder.begin()
    for before in range(0, DAYS, SIMULATED):
        tables = {name: some.table(name).assign(day=some.table(name)["day"] + before) for name in some.names}
        recorder.add(DayBlock(range(before + 1, before + SIMULATED + 1), tables))
        recorder.flush()


def main():
    distinct = {"fleet": {"identical_lots": False}}
    table("The report of", "Time to build", "Size", "Target")
    for name, store in (
        ("The paper's day", lambda folder: run("paper", solver="curve", out=folder)),
        ("200,000 distinct cars", lambda folder: run(distinct, solver="curve", out=folder)),
        (f"{DAYS:,} days, 3 policies, 2 nodes", store_many_days),
    ):
        with tempfile.TemporaryDirectory() as parent:
            store(Path(parent, "results"))
            started = time.perf_counter()
            path = write_report(open_results(Path(parent, "results")))
            row(name, duration(time.perf_counter() - started), f"{path.stat().st_size / 1e6:.1f} MB", "10 s, 10 MB")


if __name__ == "__main__":
    main()
