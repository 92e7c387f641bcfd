"""The commands' output: streams that tolerate a closed pipe, and text without control characters."""

import errno
import io
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from ...results.errors import printable
from ...scenarios.basics.progress import showing

if TYPE_CHECKING:
    from ...results import Results


class _TolerantPipe(io.FileIO):
    """Drops what is written once its reader has left, as `head` does, so that the command can finish its files."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the latter
                raise
            return len(data)


def prepare_streams() -> None:
    """Let standard output and standard error take any text, whether or not anybody reads it."""
    if sys.stdout is sys.__stdout__:
        sys.stdout = _tolerating_closed_pipe(sys.stdout)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _tolerating_closed_pipe(sys.stderr)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page lacks μ, Γ and many of users' names


def _tolerating_closed_pipe(stream: Any) -> Any:
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty() or stream.seekable():
        return stream
    stream.flush()
    pipe = io.BufferedWriter(_TolerantPipe(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(pipe, stream.encoding, "backslashreplace", line_buffering=by_line)


def stop(message: str, status: int, error: BaseException | None = None) -> NoReturn:
    """End the command with a message, and with the error's notes on what was kept."""
    print(printable("\n".join([message, *getattr(error, "__notes__", ())])), file=sys.stderr)
    sys.exit(status)


def show_summary(results: "Results") -> None:
    """Print the tables for the terminal. Their names and notes come from untrusted files, so they are escaped."""
    from rich.console import Console
    from rich.segment import Segment

    from ...results.terminal.summary import print_summary

    class Guarded(Console):
        def render(self, *what: Any, **how: Any) -> Iterable[Segment]:
            for segment in super().render(*what, **how):
                yield segment._replace(text=printable(segment.text))

    console = Guarded(file=sys.stdout)
    with console, showing("Summing up"):  # the console holds its text back until the bar has gone
        print_summary(results, console)
