"""The error that bad input raises, and suggestions for mistyped names."""

import functools
import inspect
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")


class InputError(ValueError):
    """Bad input. The message names the file, row or key, and says how to fix it."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known word nearest to a mistyped one, or lists the choices."""
    choices = list(known)
    if close := get_close_matches(word, choices, n=1, cutoff=0.6):
        return f"Did you mean {close[0]!r}?"
    more = f" and {len(choices) - 30} more" if len(choices) > 30 else ""
    return f"Choose from: {', '.join(choices[:30])}{more}."


def suggesting_keywords(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a function's error for an unknown keyword name the nearest one. Its signature stays as it is."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _R:
        if unknown := [name for name in keywords if name not in known]:
            raise TypeError(f"{function.__name__}() has no keyword {unknown[0]!r}. {nearest(unknown[0], known)}")
        return function(*args, **keywords)

    return checked
