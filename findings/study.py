"""What a study works with: it runs gridlot's commands, and collects tables, figures and the commands that it ran."""

import hashlib
import io
import re
import shlex
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path

from plotly.graph_objects import Figure

from gridlot.market.version import running_version
from gridlot.results import Results, open_results
from gridlot.results.figures import save_figure
from gridlot.simulator.cli import app

from .pages import ROOT


class Study:
    """One study's output as it grows.

    Args:
        work: The folder in which commands run, and keep their tables.
        figures: The folder for figures.
        data: The folder of downloads, which commands know as `data`.
        reuse_since: A command that finished after this time, on the same source, is not run again.
        trial_days: Take only so many days and clearings, and draw no figure. It shows whether a study still runs.
    """

    def __init__(
        self, name: str, work: Path, figures: Path, data: Path, *, reuse_since: float = 0, trial_days: int | None = None
    ) -> None:
        self.name, self.data, self.trial_days = name, data, trial_days
        self._work, self._figures, self._reuse_since = work, figures, reuse_since
        self.contradicted: list[str] = []
        """The statements of its page that the results do not bear out."""
        self._commands: list[str] = []
        self._parts: list[str] = []

    def run(self, command: str) -> Results:
        """The results of a command that writes a folder."""
        self.mention(command)
        words = shlex.split(self._shortened(command) if self.trial_days else command)[1:]
        scenarios = "".join((ROOT / word).read_text(encoding="utf-8") for word in words if word.endswith(".toml"))
        key = hashlib.sha256(f"{words} {scenarios} {running_version()}".encode()).hexdigest()[:12]
        done = self._work / f"{key}.done"
        if not (done.exists() and done.stat().st_mtime >= self._reuse_since):
            shutil.rmtree(self._work / key, ignore_errors=True)
            self._call([*words, "--out", key, "--no-report"])
            done.touch()
        return open_results(self._work / key)

    def output(self, command: str, *, mention: bool = True) -> str:
        """What a command prints."""
        if mention:
            self.mention(command)
        return self._call(shlex.split(command)[1:])

    def mention(self, command: str) -> None:
        """List a command below the study's tables."""
        if (line := " ".join(command.split())) not in self._commands:
            self._commands.append(line)

    def claim(self, statement: str, holds: object) -> None:
        """Check a statement that the page makes in words."""
        if not holds:
            self.contradicted.append(statement)

    def text(self, markdown: str) -> None:
        """Add a paragraph."""
        self._parts.append(markdown if "\n" in markdown else textwrap.fill(markdown, 120, break_on_hyphens=False))

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table."""
        head, *body = (f"| {' | '.join(map(str, cells))} |" for cells in (columns, *rows))
        self._parts.append("\n".join([head, "|---" * len(columns) + "|", *body]))

    def figure(self, figure: Figure, description: str, suffix: str = "", frame: str | None = None) -> None:
        """Add a figure."""
        file = f"{self.name}{suffix}.svg"
        if not self.trial_days:
            self._figures.mkdir(exist_ok=True)
            save_figure(figure, self._figures / file, frame=frame)
        self._parts.append(f"![{description}]({self._figures.name}/{file})")

    def markdown(self) -> str:
        """All that was added, and how it was made."""
        commands = "\n".join(map(_wrapped, self._commands))
        made = f"Made by `scripts/findings {self.name}` with gridlot {running_version()}"
        return "\n\n".join([*self._parts, f"{made}, from:\n\n```sh\n{commands}\n```" if commands else f"{made}."])

    def _shortened(self, command: str) -> str:
        command = re.sub(r"clearings=\d+", "clearings=2", re.sub(r"--days \d+", "", command))
        return command if command.startswith("gridlot run") else f"{command} --days {self.trial_days} --workers 1"

    def _call(self, words: list[str]) -> str:
        with self._in_work_folder(), redirect_stdout(io.StringIO()) as printed:
            if status := app(words, standalone_mode=False):
                raise RuntimeError(f"gridlot {shlex.join(words)} ended with status {status}.")
        return printed.getvalue()

    @contextmanager
    def _in_work_folder(self) -> Iterator[None]:
        """Paths lead there where they do in the checkout, and `data` to the downloads."""
        shutil.copytree(ROOT / "findings/scenarios", self._work / "findings/scenarios", dirs_exist_ok=True)
        for name, target in {"data": self.data, "examples": ROOT / "examples", "tests": ROOT / "tests"}.items():
            (self._work / name).unlink(missing_ok=True)
            (self._work / name).symlink_to(target)
        with chdir(self._work):
            yield


def _wrapped(command: str) -> str:
    """The command in lines that break only before an option."""
    lines = [""]
    for part in re.split(r" (?=--)", command):
        if lines[-1] and len(lines[-1]) + len(part) > 90:
            lines.append(f"  {part}")
        else:
            lines[-1] = f"{lines[-1]} {part}" if lines[-1] else part
    return " \\\n".join(lines)
