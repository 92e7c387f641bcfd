"""Reading time and memory grow in proportion to the file.

    benchmarks/run reading

Each kind of file is written at one size and at four times that size, and read in a fresh process. Time is processor
time, the least of two readings. Memory is how far the first reading raises the process's peak. A ratio is the cost
per byte of the large file over that of the small one: 1 is proportional, and 4 would be quadratic.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import peak_mb

from gridlot.scenarios.readers import read_series, read_sessions
from gridlot.scenarios.settings.sources import Source

ROWS = (100_000, 400_000)
GREATEST_RATIO = 1.5


def five_minute_prices(rows, rng):
    local = pd.date_range("2015-01-01", periods=rows, freq="5min", tz="America/New_York").tz_localize(None)
    return pd.DataFrame({"Time Stamp": local, "Name": "WEST", "LBMP": rng.normal(40, 20, rows).round(2)})


def fifty_zones(rows, rng):
    hour, zone = np.divmod(np.arange(rows), 50)
    times = pd.Timestamp("2015-01-01") + pd.to_timedelta(hour, "h")
    return pd.DataFrame({"time": times, "zone": np.char.add("Z", zone.astype(str)), "mw": rng.uniform(900, 2000, rows)})


def charging_log(rows, rng):
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 10**8, rows), "s")
    end = start + pd.to_timedelta(rng.integers(600, 50_000, rows), "s")
    return pd.DataFrame({"start": start, "end": end, "kWh": rng.uniform(1, 60, rows).round(3)})


READERS = {
    five_minute_prices: lambda path: read_series(Source(file=path), "prices"),
    fifty_zones: lambda path: read_series(Source(file=path, select="Z7"), "load"),
    charging_log: lambda path: read_sessions(Source(file=path)),
}


def write(kind, rows, path):
    kind(rows, np.random.default_rng(1)).to_csv(path, index=False)


def measure(kind, path):
    """The file's megabytes, and the seconds and megabytes that reading it takes."""
    before, readings = peak_mb(), []
    for _ in range(2):
        start = time.process_time()
        READERS[kind](path)
        readings.append((time.process_time() - start, peak_mb() - before))
    return path.stat().st_size / 1e6, min(seconds for seconds, _ in readings), readings[0][1]


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    print(f"{'file':20}{'size, MB':>16}{'time, s':>16}{'memory, MB':>16}{'time ratio':>12}{'memory ratio':>14}")
    proportional = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input.csv"
        for kind in READERS:
            measured = []
            for rows in ROWS:
                in_fresh_process(write, kind, rows, path)
                measured.append(in_fresh_process(measure, kind, path))
            small, large = np.array(measured)
            _, time_ratio, memory_ratio = (large / large[0]) / (small / small[0])
            pairs = "".join(f"{f'{one:.1f} to {other:.1f}':>16}" for one, other in zip(small, large, strict=True))
            print(f"{kind.__name__.replace('_', ' '):20}{pairs}{time_ratio:12.2f}{memory_ratio:14.2f}")
            proportional &= max(time_ratio, memory_ratio) <= GREATEST_RATIO
    if not proportional:
        sys.exit(f"A ratio is above {GREATEST_RATIO}: reading grows faster than the file.")


if __name__ == "__main__":
    main()
