"""Batches of `paper` days under `dynamic`: speed, the gain over the MILP and from a second worker, and growth.

    python benchmarks/batches.py [DAYS]

Each figure is of a whole `gridlot batch` command, from its start to its printed summary, without the report. Memory
is the peak of its largest process. DAYS is 10,000 unless given; the longest batch has ten times as many.
"""

import sys
from typing import NamedTuple

from measuring import time_command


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
    print(f"{days:>8,} days, {solver:>6} × {workers} {found.seconds:7.1f} s {found.peak_mb:6.0f} MB", flush=True)
    return found


def main(days=10_000):
    measure(2, 1)  # compiles the kernels, if this is the first use
    start_one, start_two = measure(2, 1).seconds, measure(2, 2).seconds
    two, one = measure(days, 2), measure(days, 1)
    milp = measure(max(days // 25, 2), 2, "gurobi")
    longer = measure(10 * days, 2)
    print()
    for name, value, target in (
        (f"seconds for {days:,} days on two workers", two.seconds, f"under {60 * days / 10_000:g}"),
        ("days a second, curve over gurobi", two.days_a_second / milp.days_a_second, "at least 40"),
        ("days a second, two workers over one", two.days_a_second / one.days_a_second, "at least 1.7"),
        ("the same, less the time to start", (one.seconds - start_one) / (two.seconds - start_two), "none"),
        ("peak memory, ten times the days", longer.peak_mb / two.peak_mb, "at most 1.5"),
        ("time, ten times the days", longer.seconds / two.seconds, "at most 11"),
    ):
        print(f"{name:<45}{value:8.2f}   target: {target}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
