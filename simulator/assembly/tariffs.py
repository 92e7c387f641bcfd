"""Nodes with a tariff: their billing calendar, and the notes and refusals that concern their bills."""

from collections.abc import Iterator

from ...market.billing.account import BillingCalendar, BillingDay
from ...scenarios.basics.tariff import Tariff
from ...scenarios.basics.timeline import ONE_DAY, Timeline
from ...scenarios.readers import counted
from .files import Files
from .nodes import NodeInputs


def billing_calendar(node: NodeInputs, timeline: Timeline, day: int) -> BillingCalendar | None:
    """A day's place on the calendar of a node's tariff, if it has one."""
    if node.tariff is None:
        return None
    dates = [timeline.billing_date(day)]
    if timeline.consecutive:
        dates.append(timeline.billing_date(day + 1) if timeline.has(day + 1) else dates[0] + ONE_DAY)
    log = node.settings.sessions
    no_history = day == 1 and node.fleet.foresight == "parked" and log and log.mode == "replay" and node.has_v2g
    return BillingCalendar(
        tariff=node.tariff,
        days=[BillingDay(when, timeline.clock(day + lead)) for lead, when in enumerate(dates)],
        last=None if timeline.days is None else timeline.billing_date(timeline.days),
        solar=node.solar is not None,
        knows_tomorrow=timeline.has(day + 1) and not no_history,
    )


def check_tariff(node: NodeInputs, timeline: Timeline, files: Files) -> Iterator[str]:
    """Refuse exports that cannot be billed, and say where a node's bills rest on less than its tariff asks for."""
    if node.tariff is None:
        return
    yield from too_coarse(node.tariff, 60 // files.per_hour, "steps", "Set calendar.step_minutes to that or less.")
    if files.currency in (None, "$", "USD", "EUR", "GBP"):
        yield from node.tariff.implausible_rates()
    if node.may_export:
        node.tariff.check_exports(f"Node {node.name} may export")
        yield from node.tariff.unpaid_exports()
    if node.may_export and node.alone:
        yield f"Node {node.name}’s effective cost values exports at the energy rates, whatever its bill pays."
    if not timeline.dates:
        yield f"No file dates the days, so for tariffs day 1 is {timeline.start}. calendar.start moves it."
    if node.alone and node.settings.load:
        days = files.days(node.settings.load, "load")
        if lacking := sum(day not in days for day in timeline.dates):
            mend = " Set its `from` and `to` to lay its typical year on these dates."
            typical = files.series(node.settings.load, "load").typical
            yield f"Node {node.name} has no load for {lacking:,} of the days, and uses its mean day.{mend * typical}"
        elif not node.settings.sessions and (
            left_out := (timeline.dates[-1] - timeline.dates[0]).days + 1 - len(timeline.dates)
        ):
            yield f"Node {node.name}’s bills leave out {counted(left_out, 'day')} for which the load is incomplete."


def too_coarse(tariff: Tariff, minutes: int, what: str, mend: str) -> Iterator[str]:
    """Notes for loads whose intervals are too long to show the peaks or the changes of rate that a tariff bills."""
    if minutes > 60 // tariff.slots_per_hour:
        yield (
            f"{tariff.name} has rates that change within {what} of {minutes} minutes, through which the load is "
            f"taken to be even. {mend}"
        )
    if tariff.demand and minutes > tariff.window_minutes:
        yield (
            f"{tariff.name} bills demand by the {tariff.window_minutes} minutes, and {what} of {minutes} minutes hide "
            f"shorter peaks, so its demand charges may come out too low. {mend}"
        )
