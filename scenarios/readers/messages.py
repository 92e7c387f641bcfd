"""Helpers that word notes and error messages: counts, lists, quotes, times and options."""

import numpy as np

from ..basics.arrays import Bools, Ints


def option(name: str, *choices: str) -> str:
    """An option as a scenario key and as a command-line flag, followed by any values that it may be set to."""
    flag = f"--{name.replace('_', '-')}"
    return f"`{name}` ({flag})" + (f" to {' or '.join(choices)}" if choices else "")


def counted(number: int, noun: str) -> str:
    """A number with its noun: 1 row, 2 rows."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def count_of(mask: Bools, noun: str) -> str:
    """The number of true values in a mask, with its noun."""
    return counted(int(mask.sum()), noun)


def listed(names: list[str], limit: int = 40) -> str:
    """Names separated by commas. Those beyond `limit` are only counted."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def quoted(text: str) -> str:
    """A cell or a column's name in quotes, cut to 80 characters."""
    return repr(text if len(text) <= 80 else text[:79] + "…")


def format_time(wall: float) -> str:
    """A wall-clock time in seconds since 1970, written like 2024-01-31 18:00."""
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")


def date_ranges(days: Ints) -> str:
    """Days since 1970 as ranges of consecutive dates: "2024-01-01 to 2024-01-03, 2024-02-01"."""
    runs = np.split(days.astype("datetime64[D]"), np.flatnonzero(np.diff(days) > 1) + 1)
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs], 10)
