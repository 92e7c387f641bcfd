"""Nodes with a tariff: their billing calendar, and the days of a site that is in no wholesale market."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ...market.billing.account import BillingCalendar, BillingDay
from ...market.forecasts.backtest import LOAD_DAYS
from ...market.forecasts.forecasters import KnownPrices
from ...market.forecasts.outlook import MarketDay, Outlook
from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.tariff import Tariff
from ...scenarios.basics.timeline import ONE_DAY, CalendarDay, Timeline
from ...scenarios.readers import counted
from ..designs.node_markets import load_on, metered
from .files import Files
from .nodes import NodeInputs

STANDS_ALONE = (
    "Node {} has no wholesale prices, so its tariff’s energy rates stand in for them. Its effective cost leaves out "
    "demand and fixed charges; its bill has them."
)


def billing(site: NodeInputs, timeline: Timeline, day: int) -> BillingCalendar:
    """A day's place on the calendar of a node's tariff."""
    assert site.tariff
    dates = [timeline.billing_date(day)]
    if timeline.consecutive:
        dates.append(timeline.billing_date(day + 1) if timeline.has(day + 1) else dates[0] + ONE_DAY)
    log = site.settings.sessions
    no_history = day == 1 and site.fleet.foresight == "parked" and log and log.mode == "replay" and site.has_v2g
    return BillingCalendar(
        tariff=site.tariff,
        days=[BillingDay(when, timeline.clock(day + lead)) for lead, when in enumerate(dates)],
        last=None if timeline.days is None else timeline.billing_date(timeline.days),
        solar=site.solar is not None,
        knows_tomorrow=timeline.has(day + 1) and not no_history,
    )


def remarks_on(site: NodeInputs, timeline: Timeline, files: Files) -> Iterator[str]:
    """Where a node's bills rest on less than its tariff asks for."""
    if site.tariff is None:
        return
    yield from too_coarse(site.tariff, 60 // files.per_hour, "steps", "Set calendar.step_minutes to that or less.")
    if files.currency in (None, "$", "USD", "EUR", "GBP"):
        yield from site.tariff.implausible_rates()
    if site.may_export:
        yield from site.tariff.unpaid_exports()
    if site.may_export and site.alone:
        yield f"Node {site.name}’s effective cost values exports at the energy rates, whatever its bill pays."
    if not timeline.dates:
        yield f"No file dates the days, so for tariffs day 1 is {timeline.start}. calendar.start moves it."
    if site.alone and site.settings.load:
        days = files.days(site.settings.load, "load")
        if lacking := sum(day not in days for day in timeline.dates):
            mend = " Set its `from` and `to` to lay its typical year on these dates."
            typical = files.series(site.settings.load, "load").typical
            yield f"Node {site.name} has no load for {lacking:,} of the days, and uses its mean day.{mend * typical}"
        elif not site.settings.sessions and (
            left_out := (timeline.dates[-1] - timeline.dates[0]).days + 1 - len(timeline.dates)
        ):
            yield f"Node {site.name}’s bills leave out {counted(left_out, 'day')} for which the load is incomplete."


def check_exports(site: NodeInputs) -> None:
    """Refuse a tariff whose rule for exports cannot be billed, at a node that may export."""
    if site.tariff and site.may_export:
        site.tariff.check_exports(f"Node {site.name} may export")


def too_coarse(tariff: Tariff, minutes: int, what: str, mend: str) -> Iterator[str]:
    """That loads of so many minutes hide the peaks or the changes of rate that a tariff bills, if they do."""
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


@dataclass
class Standalone:
    """A site's days. Its prices are its tariff's energy rates, and nothing is bought ahead."""

    site: NodeInputs
    timeline: Timeline
    load_days: Mapping[date, CalendarDay]

    def day(self, day: int, clock: Ints) -> MarketDay:
        """A day with its whole horizon."""
        tariff, days, *_ = billing(self.site, self.timeline, day)
        per_hour = min(tariff.slots_per_hour, self.timeline.steps_per_hour)
        slots = np.concatenate([tariff.slots_by_step(*one, per_hour) for one in days])
        price = 1000 * tariff.first_rates(slots).mean(axis=1)
        today = self.timeline.date(day)
        outlook = Outlook(
            clock=np.concatenate([one.clock for one in days]).repeat(per_hour),
            da_price=price,
            da_mw=0 * price,
            rt_low=price,
            rt_high=price,
            fixed_mw=np.concatenate([self._expected(today, one.date)[one.clock] for one in days]).repeat(per_hour),
            forecaster=KnownPrices(),
        )
        load = load_on(self.site, self.load_days, today)
        return MarketDay(outlook, price, metered(load, clock, self.timeline.steps_per_hour))

    def _expected(self, today: date | None, when: np.datetime64) -> Floats:
        """The mean of the recent weekdays or weekend days; failing those, of any recent days, or else today's own."""
        recent = (
            [today - timedelta(back) for back in range(1, LOAD_DAYS + 1)] if today in self.load_days and today else []
        )
        known = [one for one in recent if one in self.load_days]
        alike: list[date | None] = [one for one in known if (one.weekday() < 5) == np.is_busday(when)]
        loads = [load_on(self.site, self.load_days, one).folded() for one in alike or known or [today]]
        return np.asarray(np.mean(loads, axis=0))
