"""From the key of a limit to its value in every step."""

from collections.abc import Iterator

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.limits import PowerLimit
from ...scenarios.basics.timeline import CalendarDay, Timeline
from ...scenarios.readers import InputCalendar, aligned_source
from ...scenarios.settings.limits import Limit
from ...scenarios.settings.sources import Source
from .files import Files


def limit_of(given: Limit | None, clock: InputCalendar | None, files: Files) -> PowerLimit | None:
    """A file follows the time zone of `clock`. A date that it lacks gets its lowest value for each time of day."""
    if given is None:
        return None
    if not isinstance(given, Source):
        return PowerLimit(np.broadcast_to(np.reshape(given, (-1, 1)), (24, files.per_hour)).astype(float))
    series = files.series(given, "limit")
    if clock and not series.every_day:
        given = aligned_source(clock, InputCalendar.of_series(given, series), files.note)
    days_kw = {str(date): _lowest_kw(day, files.per_hour) for date, day in files.days(given, "limit").items()}
    return PowerLimit(np.min(list(days_kw.values()), axis=0), {} if series.every_day else days_kw)


def missing_dates(given: Limit | None, limit: PowerLimit | None, timeline: Timeline) -> Iterator[str]:
    """A note where days do not get the limit of their own date."""
    if not (isinstance(given, Source) and limit and limit.dated_kw):
        return
    lowest = "the lowest limit that it has for each time of day"
    if not timeline.dates:
        yield f"{given.name}: No file dates the days, so they count from calendar.start. Those not in it get {lowest}."
    elif lacking := sum(str(date) not in limit.dated_kw for date in timeline.dates[timeline.warm_up :]):
        yield f"{given.name}: {lacking:,} of the days are not in it, and get {lowest}."


def _lowest_kw(day: CalendarDay, per_hour: int) -> Floats:
    """The least value within each step, clock hour × step. An hour that the clocks skip gets the day's least."""
    values_kw = 1000 * (day.values if day.within is None else day.within).reshape(len(day.clock), -1)
    by_step = values_kw.repeat(per_hour, axis=1).reshape(len(day.clock), per_hour, -1).min(axis=2)
    lowest_kw = np.full((24, per_hour), np.inf)
    np.minimum.at(lowest_kw, day.clock, by_step)
    return np.where(np.isinf(lowest_kw), by_step.min(), lowest_kw)
