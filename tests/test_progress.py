"""Long work says how far it has come, on standard error alone."""

import io
import sys
import threading

import pytest
from rich.progress import Progress

from gridlot.scenarios import load_scenario
from gridlot.scenarios.basics import progress
from gridlot.simulator import run


class Screen(io.StringIO):
    """Standard error, which tells when a count has appeared on it."""

    def __init__(self, terminal):
        super().__init__()
        self.isatty, self.counted = lambda: terminal, threading.Event()

    def write(self, text):
        if "3 of 24" in text:
            self.counted.set()
        return super().write(text)


@pytest.mark.parametrize("terminal", [True, False], ids=["terminal", "log"])
def test_a_stage_shows_once_it_has_lasted(monkeypatch, capsys, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
    for patience in (1000, 0.01):
        assert screen.getvalue() == ""
        monkeypatch.setattr(progress, "_BAR_AFTER_SECONDS", patience)
        monkeypatch.setattr(progress, "_LINE_AFTER_SECONDS", patience)
        with progress.showing("The day"), progress.stage("Hours", 24) as advance:
            advance(3)
            assert patience > 1 or screen.counted.wait(60)
            print("a result")
    assert ("Hours" in screen.getvalue(), "\x1b" in screen.getvalue()) == (True, terminal)
    assert capsys.readouterr().out == "a result\n" * 2


def test_every_stage_of_a_run_is_counted_to_its_end(monkeypatch, tmp_path):
    ended = {}

    def remove(bars, number):
        (task,) = (task for task in bars.tasks if task.id == number)
        ended[task.description] = task.completed if task.completed == task.total else None

    monkeypatch.setattr(Progress, "remove_task", remove)
    keys = {"fleet.arrivals_per_day": 5, "day_ahead.patterns": 1, "calendar.consecutive": True}
    run(load_scenario("paper", keys), solver="curve", day=3, out=tmp_path)
    assert {title: count for title, count in ended.items() if count} == {
        "Solving power flows": 24,
        "Clearing the day-ahead hours": 24,
        "Simulating the earlier days": 2,
        "Simulating hours": 24,
    }
    assert {"Preparing the inputs", "Writing the tables"} < set(ended)
