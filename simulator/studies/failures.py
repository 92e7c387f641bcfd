"""A failed day as the manifest keeps it, with the command that runs it alone."""

import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...market.policies import POLICIES
from ...scenarios.settings.plugins import name_of
from .points import Point
from .resume import SCENARIO_FILE
from .tasks import Failure, Job

WINDOWS = sys.platform == "win32"


def describe(folder: Path | None, job: Job, point: Point, failure: Failure) -> dict[str, Any]:
    """The manifest's entry for a failure at a point."""
    scenario = folder / SCENARIO_FILE if folder else "SCENARIO"
    policy = failure.policy if failure.policy in POLICIES else name_of(job.policies[failure.policy])
    words = ["gridlot", "run", scenario, "--day", failure.day, "--policy", policy, "--solver", job.solver]
    for key, label in point.labels.items():
        words += ["--set", f"{key}={str(label).lower() if isinstance(label, bool) else label}"]
    return {**failure._asdict(), "point": point.labels, "rerun": command_line(words)}


def told(failure: dict[str, Any]) -> str:
    """An entry as the end of a message."""
    return f"day {failure['day']}, {failure['policy']}: {failure['error']}\nTo rerun it alone: {failure['rerun']}"


def command_line(words: Iterable[object]) -> str:
    """Words as this system's shell takes them."""
    return " ".join(map(_for_windows if WINDOWS else shlex.quote, map(str, words)))


def _for_windows(word: str) -> str:
    """cmd knows only double quotes. `list2cmdline` would leave bare the commas and ampersands that shells act on."""
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
