"""Turn the channels of a meter format, whose intervals have known lengths, into rows of a plain table."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..reading import Reading, Rows
from ..spelling import HOUR


class Interval(NamedTuple):
    """One reading of one channel."""

    row: int
    meter: str
    channel: str
    start: int
    """Seconds since 1970."""
    seconds: int
    kw: float | None
    """The mean power; None if the meter has no value."""


def interval_rows(reading: Reading, intervals: Sequence[Interval], stamp: Callable[[int], str]) -> Rows:
    """A header and a row for each interval. Longer intervals are cut to the length that all share."""
    if (longest := max(one.seconds for one in intervals)) > HOUR:
        raise reading.fault(f"its intervals last up to {longest / HOUR:g} hours. Download hourly or finer data.")
    step = math.gcd(*{one.seconds for one in intervals})
    if step % 60:
        raise reading.fault("its intervals are no whole minutes. Download it again.")
    yield 0, ["meter id", "channel", "interval start", "power (kW)"]
    for row, meter, channel, start, seconds, kw in intervals:
        text = "" if kw is None else f"{kw:.14e}"  # which no rule for decimal marks can take for another number
        for part in range(start, start + seconds, step):
            yield row, [meter, channel, stamp(part), text]
