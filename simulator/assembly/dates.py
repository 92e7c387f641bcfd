"""Find the days that a scenario's dated files have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from ...market.forecasts.backtest import WARM_UP_DAYS
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.timeline import Timeline
from ...scenarios.draws.arrival_processes import ReplayedArrivals
from ...scenarios.draws.lots import LotInputs
from ...scenarios.readers import InputCalendar, clock_changes
from ...scenarios.settings.schema import Scenario
from .files import Files
from .nodes import NodeInputs


def find_timeline(
    scenario: Scenario, case: Case, nodes: Sequence[NodeInputs], lots: Iterable[LotInputs], files: Files
) -> Timeline:
    """Days without end, unless the grid's series, price files or replayed logs tie them to dates."""
    timeline = _days(scenario, case, nodes, lots, files)
    if all(node.alone for node in nodes):
        timeline = _of_sites(timeline, nodes, files)
    return replace(timeline, steps_per_hour=files.per_hour, start=scenario.calendar.start)


def _of_sites(timeline: Timeline, nodes: Sequence[NodeInputs], files: Files) -> Timeline:
    """The days of standalone sites: those of their logs or else of their loads, with the clock changes of both."""
    loads = [files.days(node.settings.load, "load") for node in nodes if node.settings.load]
    dates = timeline.dates or [day for load in loads[:1] for day in load if all(day in other for other in loads)]
    if loads and not dates:
        raise InputError("The sites' load files share no complete day. Use files that overlap.")
    clocks = {day: values.clock for load in loads for day, values in load.items()}
    for source in (node.settings.sessions for node in nodes):
        if source and source.mode == "replay" and (log := files.log(source)).dated:
            clocks |= clock_changes(InputCalendar.of_log(source, log, replayed=True), dates)
    odd = {number: clocks[day] for number, day in enumerate(dates, 1) if day in clocks and len(clocks[day]) != 24}
    return Timeline(timeline.consecutive, dates, 0, odd)


def _days(
    scenario: Scenario, case: Case, nodes: Sequence[NodeInputs], lots: Iterable[LotInputs], files: Files
) -> Timeline:
    consecutive = scenario.calendar.consecutive
    logs = [lot.arrival_process.ordinals for lot in lots if isinstance(lot.arrival_process, ReplayedArrivals)]
    first = date.fromordinal(max(log[0] for log in logs)) if logs else date.min
    last = date.fromordinal(min(log[-1] for log in logs)) if logs else date.max
    sources = [
        file for node in nodes for file in (node.settings.day_ahead_prices, node.settings.real_time_prices) if file
    ]
    if not sources:
        if first > last:
            raise InputError('The charging logs share no date. Give all but one mode = "resample".')
        if case.series is not None:
            return Timeline(consecutive, _replayed(scenario, case.name, case.series.dates, first, last))
        return Timeline(
            consecutive, [*map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))] if logs else ()
        )

    series = [files.days(source, "prices", hourly=place % 2 == 0) for place, source in enumerate(sources)]
    names = " and ".join(sorted({source.name for source in sources}))
    shared = [
        day
        for day in series[0]
        if all(day in one and len(one[day].clock) == len(series[0][day].clock) for one in series)
    ]
    if len(shared) <= WARM_UP_DAYS:
        raise InputError(
            f"{names} share {len(shared)} complete days. A backtest needs more than {WARM_UP_DAYS}, "
            "since the first only warm it up. Use files that overlap for longer."
        )
    dates = [day for day in shared if day <= last]
    warm_up = max(WARM_UP_DAYS, sum(day < first for day in dates))
    if len(dates) <= warm_up:
        raise InputError(
            f"The replayed cars ({first} to {last}) and {names} ({shared[WARM_UP_DAYS]} to {shared[-1]} after the "
            'warm-up) share no date. Give the sessions mode = "resample".'
        )
    files.note(f"The backtest has {len(dates) - warm_up} days, {dates[warm_up]} to {dates[-1]}, after its warm-up.")
    if gaps := sum((later - earlier).days - 1 for earlier, later in pairwise(dates)):
        files.note(
            f"{gaps} days are missing from one of {names}; the days on either side of a gap count as neighbours."
        )
    clocks = {number: series[0][day].clock for number, day in enumerate(dates, 1 - warm_up)}
    return Timeline(consecutive, dates, warm_up, {day: clock for day, clock in clocks.items() if len(clock) != 24})


def _replayed(scenario: Scenario, name: str, held: Sequence[date], first: date, last: date) -> list[date]:
    """The dates of a grid's series that the scenario asks for, and that its logs, from `first` to `last`, have too."""
    start, end = scenario.network.first or held[0], scenario.network.last or held[-1]
    if not held[0] <= start <= end <= held[-1]:
        raise InputError(
            f"network.from and network.to ask for {start} to {end}, and {name} runs from {held[0]} to {held[-1]}. "
            "Choose dates within those, the earlier first."
        )
    if not (dates := [day for day in held if max(start, first) <= day <= min(end, last)]):
        raise InputError(
            f"The replayed cars ({first} to {last}) and {name} ({start} to {end}) share no date. "
            'Give the sessions mode = "resample".'
        )
    return dates
