"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def progress_bar(done: int, total: int) -> Iterator[Callable[[float], None]]:
    """A function that advances the bar by some days. Nothing is drawn unless standard error is a terminal."""
    console = Console(stderr=True)
    if not (console.file.isatty() or console.is_jupyter):
        yield lambda _: None
        return
    columns = (
        BarColumn(),
        TextColumn("{task.completed:,.0f} of {task.total:,} days"),
        TimeRemainingColumn(),
        TextColumn("left"),
    )
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda days: bar.advance(task, days)
