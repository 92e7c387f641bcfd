"""Tell Ctrl-C, and faults of the machine, from the errors that libraries turn them into."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..market.errors import LicenceError

_OF_THE_MACHINE = (MemoryError, OSError, ImportError, LicenceError)
"""A day reads no file and needs no package that the next does not, so these say nothing about it."""


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error, and those from which it was raised."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__


def machine_fault(error: BaseException) -> BaseException | None:
    """The fault of the machine behind an error, if there is one."""
    return next((cause for cause in causes(error) if isinstance(cause, _OF_THE_MACHINE)), None)


@contextmanager
def heeding_ctrl_c() -> Iterator[Callable[[], None]]:
    """Let a press end as KeyboardInterrupt, even if compiled code, a destructor or a plug-in swallows or wraps that.

    The function that it gives raises the interrupt again if there has been a press.
    """
    pressed = False

    def press(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def heed() -> None:
        if pressed:
            raise KeyboardInterrupt

    usual = signal.default_int_handler
    ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is usual
    try:
        if ours:
            signal.signal(signal.SIGINT, press)
        yield heed
        heed()
    except Exception as error:
        if pressed or any(isinstance(cause, KeyboardInterrupt) for cause in causes(error)):
            raise KeyboardInterrupt from None
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, usual)
