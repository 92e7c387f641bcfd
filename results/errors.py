"""The error that a run folder raises."""

import re

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class ResultsError(ValueError):
    """A folder cannot be read or written as asked. The message names it, and says what to do."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


def printable(text: str) -> str:
    """Text with its control characters escaped, since a folder from someone else could control the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
