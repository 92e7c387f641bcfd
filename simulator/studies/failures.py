"""The errors of a study, and the record of a failed day with the command that reruns it."""

import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ...market.policies import POLICIES, Policy
from ...scenarios.settings.plugins import name_of
from .sweep_points import SweepPoint

SCENARIO_FILE = "scenario.toml"
WINDOWS = sys.platform == "win32"


class StudyError(RuntimeError):
    """A study had to stop. Its finished days are kept, and the message says how to continue."""


class FailedDaysWarning(RuntimeWarning):
    """A study finished, but some of its days failed and are left out."""


class FailedDay(NamedTuple):
    """A day on which a policy raised an error."""

    day: int
    policy: str
    error: str
    traceback: str

    def manifest_entry(
        self, point: SweepPoint, policy: str | type[Policy], solver: str, out: Path | None
    ) -> dict[str, Any]:
        """The item for the manifest's `failures`, with the command that runs this day alone."""
        scenario = out / SCENARIO_FILE if out else "SCENARIO"
        name = self.policy if self.policy in POLICIES else name_of(policy)
        words = ["gridlot", "run", scenario, "--day", self.day, "--policy", name, "--solver", solver]
        for key, label in point.labels.items():
            words += ["--set", f"{key}={str(label).lower() if isinstance(label, bool) else label}"]
        return {**self._asdict(), "point": point.labels, "rerun": command_line(words)}


def describe_failure(entry: dict[str, Any]) -> str:
    """An item of the manifest's `failures`, as text that ends an error message."""
    return f"day {entry['day']}, {entry['policy']}: {entry['error']}\nTo rerun it alone: {entry['rerun']}"


def command_line(words: Iterable[object]) -> str:
    """Join words into a command, quoted for this operating system's shell."""
    return " ".join(map(_quote_for_windows if WINDOWS else shlex.quote, map(str, words)))


def _quote_for_windows(word: str) -> str:
    """cmd knows only double quotes. `list2cmdline` is not used, because it leaves commas and ampersands unquoted."""
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
