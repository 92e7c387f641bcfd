"""Turn the interval readings of Green Button and NEM12 files into the rows of a plain table."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..context import ReadContext, Rows
from ..tabular.cell_parsers import HOUR


class IntervalReading(NamedTuple):
    """One reading of one channel."""

    row: int
    meter: str
    channel: str
    start: int
    """Seconds since 1970."""
    seconds: int
    kw: float | None
    """The mean power; None if the meter has no value."""


def interval_rows(
    context: ReadContext, intervals: Sequence[IntervalReading], format_start: Callable[[int], str]
) -> Rows:
    """A header and a row for each interval. Longer intervals are split, so that all rows have one length."""
    if (longest := max(reading.seconds for reading in intervals)) > HOUR:
        raise context.error(f"its intervals last up to {longest / HOUR:g} hours. Download hourly or finer data.")
    step = math.gcd(*{reading.seconds for reading in intervals})
    if step % 60:
        raise context.error("its intervals are no whole minutes. Download it again.")
    yield 0, ["meter id", "channel", "interval start", "power (kW)"]
    for row, meter, channel, start, seconds, kw in intervals:
        text = "" if kw is None else f"{kw:.14e}"  # which no rule for decimal marks can take for another number
        for part in range(start, start + seconds, step):
            yield row, [meter, channel, format_start(part), text]
