"""The error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, row or key, and says how to fix it."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known word nearest to a mistyped one, or lists the choices."""
    choices = list(known)
    if close := get_close_matches(word, choices, n=1, cutoff=0.6):
        return f"Did you mean {close[0]!r}?"
    more = f" and {len(choices) - 30} more" if len(choices) > 30 else ""
    return f"Choose from: {', '.join(choices[:30])}{more}."
