"""A small scenario, and policies that misbehave on cue."""

import json
import os
import signal
import time
from pathlib import Path

import pandas as pd

from gridlot.market.policies import Decision, Policy
from gridlot.scenarios import load_scenario

SMALL = {"fleet.arrivals_per_day": 30, "fleet.chargers": 12, "fleet.lots": 2000, "day_ahead.patterns": 1}
SMALL_OPTIONS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
NIGHTS = {
    "calendar.consecutive": True,
    "fleet.planning": "per-vehicle",
    "fleet.arrival_mean": 18,
    "fleet.latest_arrival": 23,
    "fleet.departure_mean": 31,
    "fleet.latest_departure": 36,
}


def small(**more):
    return load_scenario("paper", SMALL | more)


def assert_same_tables(one, other):
    for name in {"hours", "days", *one.names, *other.names}:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def edit_manifest(folder, **changes):
    """Change keys of a folder's manifest; None removes one."""
    manifest = json.loads((folder / "manifest.json").read_text()) | changes
    (folder / "manifest.json").write_text(
        json.dumps({key: value for key, value in manifest.items() if value is not None})
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


class Cued(Policy):
    """Charges at full power. As the day named in GRIDLOT_CUE begins, it does what the cue says.

    `raise` and `die` happen every time; `die-once` leaves a file behind, and passes when that is there.
    """

    def decide(self, hour):
        action, day, marker = os.environ.get("GRIDLOT_CUE", ",0,").split(",", 2)
        if (hour.day, hour.hour) == (int(day), 1):
            if action == "raise":
                raise ZeroDivisionError("on cue")
            if action == "interrupt":
                raise KeyboardInterrupt
            if action == "die" or not Path(marker).exists():
                Path(marker).touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return Decision(ev_mw=hour.most_mw)
