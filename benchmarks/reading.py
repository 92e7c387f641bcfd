"""Reading time and memory grow in proportion to the file.

    benchmarks/run reading

Each kind of file is written at one size and at ten times that size, and read in a fresh process. Time is processor
time, the least of two readings. Memory is how far the first reading raises the process's peak. A ratio is the cost
per byte of the large file over that of the small one: 1 is proportional, and 10 would be quadratic.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import in_fresh_process, peak_mb
from printing import duration, row, table

from gridlot.scenarios.readers import read_series, read_sessions
from gridlot.scenarios.settings.sources import Source

ROWS = (35_040, 350_400)
"""The quarter-hours of one year and of ten."""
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


def channel_columns(rows, rng):
    net = rng.normal(1, 2, rows).round(3)
    times = pd.date_range("2015-01-01", periods=rows, freq="15min")
    return pd.DataFrame({"time": times, "Import kWh": np.maximum(net, 0), "Export kWh": np.maximum(-net, 0)})


def channel_blocks(rows, rng):
    table, lines = channel_columns(rows, rng).astype(str), []
    for first in range(0, rows, 96):
        for name in table.columns[1:]:
            day = table[first : first + 96]
            lines += [
                f"Data for period starting: {day['time'][first]}",
                f"time,{name}",
                *(day["time"] + "," + day[name]),
            ]
    return "\n".join(lines)


def nem12(rows, rng):
    table, lines = channel_columns(rows, rng), ["100,NEM12,202501010000,A,B"]
    for suffix, name in (("E1", "Import kWh"), ("B1", "Export kWh")):
        days = zip(table["time"][::96], table[name].to_numpy().reshape(-1, 96).astype(str), strict=True)
        lines.append(f"200,NMI1,E1B1,1,{suffix},N1,M,kWh,15,")
        lines += [f"300,{day:%Y%m%d},{','.join(values)},A,,,," for day, values in days]
    return "\n".join([*lines, "900"])


def green_button(rows, rng):
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>900</duration><start>{1420070400 + 900 * row}</start></timePeriod>"
        f"<value>{value}</value></IntervalReading>"
        for row, value in enumerate(rng.integers(100, 5000, rows))
    )
    return f"<feed><ReadingType><uom>72</uom></ReadingType><IntervalBlock>{readings}</IntervalBlock></feed>"


def pvgis_json(rows, rng):
    stamps = pd.date_range("2005-01-01", periods=rows // 4, freq="h").strftime("%Y%m%d:%H10")
    hourly = [{"time": stamp, "P": rng.uniform(0, 900), "G(i)": 1.0, "H_sun": 1.0} for stamp in stamps]
    return json.dumps({"inputs": {"pv_module": {"peak_power": 1.0}}, "outputs": {"hourly": hourly}})


READERS = {
    five_minute_prices: lambda path: read_series(Source(file=path), "prices"),
    fifty_zones: lambda path: read_series(Source(file=path, select="Z7"), "load"),
    charging_log: lambda path: read_sessions(Source(file=path)),
    **dict.fromkeys(
        (channel_columns, channel_blocks, nem12, green_button), lambda path: read_series(Source(file=path), "load")
    ),
    pvgis_json: lambda path: read_series(Source(file=path), "solar"),
}


def write(kind, rows, path):
    content = kind(rows, np.random.default_rng(1))
    path.write_text(content if isinstance(content, str) else content.to_csv(index=False))


def measure(kind, path):
    """The file's megabytes, and the seconds and megabytes that reading it takes."""
    before, readings = peak_mb(), []
    for _ in range(2):
        start = time.process_time()
        READERS[kind](path)
        readings.append((time.process_time() - start, peak_mb() - before))
    return path.stat().st_size / 1e6, min(seconds for seconds, _ in readings), readings[0][1]


def main():
    table("File", "Size", "Time", "Memory", "Time a byte, against a file a tenth as large", "Memory a byte, likewise")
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
            figures = f"{large[0]:.0f} MB", duration(large[1]), f"{large[2]:.0f} MB"
            row(kind.__name__.replace("_", " "), *figures, f"{time_ratio:.2f}", f"{memory_ratio:.2f}")
            proportional &= max(time_ratio, memory_ratio) <= GREATEST_RATIO
    if not proportional:
        sys.exit(f"A ratio is above {GREATEST_RATIO}: reading grows faster than the file.")


if __name__ == "__main__":
    main()
