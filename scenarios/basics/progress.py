"""Progress bars and progress lines on standard error. Work that ends quickly shows none."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, Task, TextColumn

_TICK_SECONDS = 0.25
_BAR_AFTER_SECONDS = 1.0
_LINE_AFTER_SECONDS = 30.0
"""If standard error is a file or a pipe, the delay before the first line. Later lines come at growing intervals."""

_display: ContextVar[Progress | None] = ContextVar("display", default=None)


@contextmanager
def showing(title: str) -> Iterator[None]:
    """Show the progress of a task and its stages: as bars in a terminal or a notebook, and elsewhere as lines."""
    if _display.get() is not None or sys.stderr is None:
        with stage(title):
            yield
        return
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TextColumn("{task.fields[state]}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
    )
    ended, token = threading.Event(), _display.set(bars)
    drawn = bars.console.is_jupyter or (sys.stderr.isatty() and not bars.console.is_dumb_terminal)
    watcher = threading.Thread(target=_draw_bars if drawn else _write_lines, args=(bars, ended), daemon=True)
    try:
        with stage(title):
            watcher.start()
            yield
    finally:
        _display.reset(token)
        ended.set()
        if watcher.is_alive():
            watcher.join()


@contextmanager
def stage(title: str, total: int | None = None, done: int = 0) -> Iterator[Callable[[float], None]]:
    """Open a stage of `total` steps, and yield a function that advances it. Outside `showing`, it does nothing."""
    if (bars := _display.get()) is None:
        yield lambda _: None
        return
    task = bars.add_task(title, total=total, completed=done, visible=False, state="")
    try:
        yield lambda steps: bars.advance(task, steps)
    finally:
        bars.remove_task(task)


def _draw_bars(bars: Progress, ended: threading.Event) -> None:
    if ended.wait(_BAR_AFTER_SECONDS):
        return
    with suppress(OSError), bars:
        while not ended.wait(_TICK_SECONDS):
            for task in bars.tasks:
                task.visible, task.fields["state"] = (task.elapsed or 0) > _TICK_SECONDS, _state(task)
            bars.refresh()


def _write_lines(bars: Progress, ended: threading.Event) -> None:
    waited = 0.0
    while not ended.wait(pause := max(_LINE_AFTER_SECONDS, waited / 10)):
        waited += pause
        for task in bars.tasks[-1:]:
            with suppress(OSError):
                print(f"{task.description}: {_state(task)}", file=sys.stderr, flush=True)


def _state(task: Task) -> str:
    count = "" if task.total is None else f"{task.completed:,.0f} of {task.total:,}, "
    if task.time_remaining:
        return f"{count}{timedelta(seconds=round(task.time_remaining))} left"
    return f"{count}{timedelta(seconds=round(task.elapsed or 0))} so far"
