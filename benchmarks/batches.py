"""Batches of `paper` days under `dynamic`: speed, the gain over the MILP and from a second worker, and growth.

    python benchmarks/batches.py [DAYS]

Each figure is of a whole `gridlot batch` command, from its start to its printed summary, without the report. Memory
is the peak of its largest process. DAYS is 10,000 unless given; the longest batch has ten times as many.
"""

import sys
from typing import NamedTuple

from measuring import time_command
from printing import duration, row, table, times


class Measurement(NamedTuple):
    days: int
    seconds: float
    peak_mb: float

    @property
    def days_a_second(self):
        return self.days / self.seconds


def measure(days, workers, solver="curve"):
    options = f"--days {days} --workers {workers} --solver {solver} --policy dynamic --no-report"
    found = Measurement(days, *time_command("batch", *options.split()))
    row(f"{days:,}", f"`{solver}`", str(workers), duration(found.seconds), f"{found.peak_mb:.0f} MB")
    return found


def main(days=10_000):
    time_command("batch", "--days", "2", "--no-report")  # compiles the kernels, if this is the first use
    table("Days", "Solver", "Workers", "Time", "Memory")
    start_one, start_two = measure(2, 1).seconds, measure(2, 2).seconds
    one, two = measure(days, 1), measure(days, 2)
    longer = measure(10 * days, 2)
    milp = measure(max(days // 25, 2), 2, "gurobi")
    table("Comparison", "Ratio", "Target")
    for name, value, target in (
        (f"The time of {days:,} days on two workers, over 6 ms a day", two.seconds / (0.006 * days), "At most 1"),
        ("Days a second, `curve` over `gurobi`", two.days_a_second / milp.days_a_second, "At least 40"),
        ("Days a second, two workers over one", two.days_a_second / one.days_a_second, "At least 1.7"),
        ("The same, less the time to start", (one.seconds - start_one) / (two.seconds - start_two), ""),
        ("Peak memory of ten times the days", longer.peak_mb / two.peak_mb, "At most 1.5"),
        ("Time of ten times the days", longer.seconds / two.seconds, "At most 11"),
    ):
        row(name, times(value), target)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
