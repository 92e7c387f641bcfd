"""Recognise Ctrl-C and machine faults, even when a library has wrapped them in another exception."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..market.errors import LicenceError

_MACHINE_FAULTS = (MemoryError, OSError, ImportError, LicenceError)
"""Simulating a day reads no file and needs no package of its own, so these errors are not the day's fault."""


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """An exception, and the chain of exceptions from which it was raised."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__


def machine_fault(error: BaseException) -> BaseException | None:
    """The lack of memory, file, package or licence that caused an error, if one did."""
    return next((cause for cause in causes(error) if isinstance(cause, _MACHINE_FAULTS)), None)


@contextmanager
def propagating_ctrl_c() -> Iterator[Callable[[], None]]:
    """Make Ctrl-C raise KeyboardInterrupt, even if compiled code, a destructor or a plug-in swallows or wraps it.

    Yields a function that raises KeyboardInterrupt if Ctrl-C has been pressed.
    """
    pressed = False

    def on_sigint(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def raise_if_interrupted() -> None:
        if pressed:
            raise KeyboardInterrupt

    default = signal.default_int_handler
    can_handle = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is default
    try:
        if can_handle:
            signal.signal(signal.SIGINT, on_sigint)
        yield raise_if_interrupted
        raise_if_interrupted()
    except Exception as error:
        if pressed or any(isinstance(cause, KeyboardInterrupt) for cause in causes(error)):
            raise KeyboardInterrupt from None
        raise
    finally:
        if can_handle:
            signal.signal(signal.SIGINT, default)
