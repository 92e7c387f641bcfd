"""A node's account with its utility through one day: what its load would add to the bill, and what it did."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.tariff import Tariff, Tiers
from ...scenarios.basics.timeline import ONE_DAY, ONE_MONTH
from ..pricing.problem import NO_LOAD_MW
from .meter import Meter, month_name, month_of

_METER = "meter"
"""Its name among what a node carries over. No lot has it, since their names end in a number."""


class BillingDay(NamedTuple):
    """A date of the horizon."""

    date: np.datetime64
    clock: Ints
    """The clock hours at which its hours begin."""


class BillingCalendar(NamedTuple):
    """What a node with a tariff is given for a day."""

    tariff: Tariff
    days: Sequence[BillingDay]
    """Today, and tomorrow if plans reach into it."""
    last: np.datetime64 | None
    """The last date that will be billed, if days come to an end."""
    solar: bool = False
    """Whether the node has solar power that it can curtail."""
    knows_tomorrow: bool = True
    """False where plans have none of tomorrow's cars: the data ends today, or there is no day yet to forecast from."""


class DailyBill(NamedTuple):
    """What a day adds to its month's bill. Each field is a column of the `days` table."""

    month: str
    bill: float
    energy_charge: float
    demand_charge: float
    fixed_charge: float
    demand_kw: float
    """The month's highest demand so far."""
    banked_kwh: float
    """Under net metering with roll-over, the surplus that no bill has used or paid for yet."""
    solar_curtailed_mwh: float


class DemandCharge(NamedTuple):
    """A demand charge in the horizon."""

    steps: Bools
    paid_mw: float
    """The demand that will be billed anyway."""
    tiers: Tiers
    """In MW. It is charged once a month, so only the horizon's share of the month's remaining days counts."""
    share: float = 1.0
    """That share."""
    later_days: tuple[int, int] = (0, 0)
    """The weekend days and the weekdays that its month has left after the horizon."""


class NetMeteringPeriod(NamedTuple):
    """A time-of-use period whose surplus rolls over. Its exports lower this month's bill only until it is at zero."""

    share: Floats
    """How much of each step of the horizon lies in it."""
    balance_mwh: float
    """Its net energy so far, less what was rolled over into it."""


class Billing:
    """What a node is billed beside the operator's prices. This class bills nothing, and an `Account` bills a tariff."""

    bill: DailyBill | None = None
    """What the day added, once it is closed."""

    def record(self, now: int, load_mw: float, price: float, curtailed_mw: float) -> None:
        """Count a step's net load, its announced price, and the solar power that was curtailed."""

    def close(self) -> list[float]:
        """End the day. Returns the credits, by step, that replace the operator's if consumers pay this bill."""
        return []

    def columns(self) -> dict[str, Any]:
        """What it adds to the `days` table."""
        return self.bill._asdict() if self.bill else {}

    def carry_over(self) -> dict[str, dict[str, Any]]:
        """What the next day starts from, as plain data."""
        return {}


def open_billing(calendar: BillingCalendar | None, steps: Steps, carried: dict[str, Any], *, pass_on: bool) -> Billing:
    """A node's billing for a day. `carried` is what the node carried over. To `pass_on` a bill, consumers pay it."""
    return Account(calendar, steps, carried.get(_METER), pass_on) if calendar else Billing()


class Account(Billing):
    """Holds the meter as the day began, and the loads since."""

    def __init__(self, calendar: BillingCalendar, steps: Steps, carried: dict[str, Any] | None, pass_on: bool) -> None:
        self._calendar, self._steps, self._pass_on, self.solar = calendar, steps, pass_on, calendar.solar
        tariff, today = calendar.tariff, calendar.days[0].date
        self.meter = (Meter.from_plain(tariff, carried) if carried else Meter.new(tariff, today)).on(today)
        self._slots = np.concatenate([tariff.slots_by_step(*day, steps.per_hour) for day in calendar.days])
        (self._load_mw, self._announced), self._curtailed_mwh = np.zeros((2, steps.today)), 0.0

    def record(self, now: int, load_mw: float, price: float, curtailed_mw: float) -> None:
        self._load_mw[now], self._announced[now] = load_mw, price
        self._curtailed_mwh += self._steps.total(curtailed_mw)

    @cached_property
    def rates(self) -> Floats:
        """The price of a MWh in the first tier, for each step of the horizon."""
        return np.asarray(1000 * self._calendar.tariff.first_rates(self._slots).mean(axis=1))

    def close(self) -> list[float]:
        """What the announced prices leave of the bill is charged to the steps in proportion to their loads."""
        self._closed = meter = self.meter.after(*self._calendar.days[0], 1000 * self._load_mw)
        energy, demand, fixed = np.subtract(meter.charges(), self.meter.charges()).tolist()
        self.bill = DailyBill(
            month=month_name(meter.month),
            bill=energy + demand + fixed,
            energy_charge=energy,
            demand_charge=demand,
            fixed_charge=fixed,
            demand_kw=meter.peaks_kw.item(-1),
            banked_kwh=meter.banked_kwh,
            solar_curtailed_mwh=self._curtailed_mwh,
        )
        load_mw = self._load_mw
        weights = np.abs(load_mw) if np.abs(load_mw).sum() > NO_LOAD_MW else np.ones(len(load_mw))
        credits = (self._steps.total(self._announced @ load_mw) - self.bill.bill) * weights / weights.sum()
        return credits.tolist() if self._pass_on else []

    def carry_over(self) -> dict[str, dict[str, Any]]:
        return {_METER: self._closed.to_plain()} if self.bill else {}

    def terms(self, now: int) -> tuple[Floats, list[DemandCharge]]:
        """From this step on, after `begin`: the price of one more MWh in each step, and the demand charges."""
        window = max(self._calendar.tariff.window_minutes // self._steps.minutes, 1)
        done = now - now % window
        demand_mw = self._load_mw[:done].reshape(-1, window).mean(axis=1)
        return self._prices[now:], [
            peak._replace(
                steps=peak.steps[now:], paid_mw=demand_mw.max(where=peak.steps[:done:window], initial=peak.paid_mw)
            )
            for peak in self._peaks
            if peak.steps[now:].any()
        ]

    def whole_day(self) -> tuple[Floats, list[DemandCharge]]:
        """`terms` as the day began."""
        return self._prices, self._peaks

    def sells(self, now: int) -> Floats:
        """From this step on, after `begin`: what an exported MWh earns."""
        return (self._prices if self._calendar.tariff.exports == "netted" else self._sell_rates)[now:]

    @cached_property
    def _sell_rates(self) -> Floats:
        return np.asarray(1000 * self._calendar.tariff.sell_rates(self._slots).mean(axis=1))

    def netting(self, now: int) -> tuple[Ints, float]:
        """The interval, from 0, within which the meter nets each step from this one on; and the sum of the loads of
        the first interval's earlier steps, MW.
        """
        length = self._steps.per_hour if self._calendar.tariff.exports == "hourly" else 1
        intervals = np.arange(now, len(self._slots)) // length
        return intervals - intervals[0], float(self._load_mw[now - now % length : now].sum())

    def net_metered(self, now: int) -> list[NetMeteringPeriod]:
        """The periods from this step on, if a surplus rolls over.

        A tomorrow that is not on this month's bill has periods of its own, which begin at zero.
        """
        tariff, days, last, *_ = self._calendar
        if tariff.true_up_month is None:
            return []
        same_bill = month_of(days[-1].date) == self.meter.month and (last is None or days[-1].date <= last)
        on_this_bill = (np.arange(len(self._slots)) < self._steps.today) | same_bill
        periods, found = tariff.period[self._slots], []
        for period in np.unique(periods[now:]):
            share = (periods == period).mean(axis=1)
            today_mwh = self._steps.total(float(share[:now] @ self._load_mw[:now]))
            found.append(
                NetMeteringPeriod((share * on_this_bill)[now:], self.meter.balance_kwh.item(period) / 1000 + today_mwh)
            )
            found.append(NetMeteringPeriod((share * ~on_this_bill)[now:], 0.0))
        return [one for one in found if one.share.any()]

    def midnight(self, now: int) -> int:
        """How many of the steps from this one on are today's."""
        return self._steps.today - now

    def planned_load(self, now: int, fixed_mw: Floats, discharge_mw: Floats, peaks: Sequence[DemandCharge]) -> Floats:
        """The fixed load to plan for, from this step on.

        Without tomorrow's cars, tomorrow's fixed load looks like a peak that nothing can shave, and shaving today's
        would seem pointless. So it counts only up to the lowest peak that today can still reach.
        """
        if self._calendar.knows_tomorrow:
            return fixed_mw
        today, planned_mw = np.arange(len(fixed_mw)) < self.midnight(now), fixed_mw.copy()
        for peak in peaks:
            lowest_mw = (fixed_mw - discharge_mw).max(where=peak.steps & today, initial=peak.paid_mw)
            if (peak.steps & today).any() or peak.paid_mw:
                np.minimum(planned_mw, lowest_mw, out=planned_mw, where=peak.steps & ~today)
        return planned_mw

    def begin(self, usual_mw: float) -> None:
        """Work out the day's terms.

        Tiers are judged at the month's end. That is projected from its days so far, or in its first week from a mean
        load of `usual_mw`.
        """
        tariff, days, last, *_ = self._calendar
        months = np.concatenate([np.full(len(day.clock) * self._steps.per_hour, month_of(day.date)) for day in days])
        prices, peaks = np.empty(len(months)), []
        for day in {month_of(day.date): day.date for day in reversed(days)}.values():
            meter, steps = self.meter.on(day), months == month_of(day)
            end = (day.astype("datetime64[M]") + ONE_MONTH).astype("datetime64[D]")
            remaining = int(((end if last is None or last < day else min(end, last + ONE_DAY)) - day).astype(int))
            planned = min(sum(month_of(one.date) == meter.month for one in days), remaining)
            share, weekdays = (
                planned / remaining,
                int(np.busday_count(day + planned * ONE_DAY, day + remaining * ONE_DAY)),
            )
            per_kwh, per_kw = _margins(meter, remaining, 1000 * max(usual_mw, 0.0))
            prices[steps] = 1000 * per_kwh[tariff.period[self._slots[steps]]].mean(axis=1)
            charges = [
                (rate.slots[self._slots].any(axis=1), rate.tiers, meter.days + remaining if rate.per_day else 1)
                for rate in tariff.demand
            ]
            charges.append((steps, Tiers.flat(per_kw), 1))
            for (slots, (tops, rates), times), paid_kw in zip(charges, meter.billed_kw(), strict=True):
                if (rates := np.maximum(rates, 0)).any():  # no plan raises a peak to earn a demand credit
                    tiers, later = (
                        Tiers(tops / 1000, 1000 * share * times * rates),
                        (remaining - planned - weekdays, weekdays),
                    )
                    peaks.append(DemandCharge(steps & slots, paid_kw / 1000, tiers, share, later))
        self._prices, self._peaks = prices, peaks


def _margins(meter: Meter, remaining: int, usual_kw: float) -> tuple[Floats, float]:
    """What a kWh more in each period, and a kW more of demand, would add to the month's energy charge."""
    tariff, days = meter.tariff, meter.days + remaining
    if all(len(rate.tiers.rates) == 1 for rate in tariff.energy):
        return np.array([rate.tiers.rates[0] for rate in tariff.energy]) + tariff.adjustment[meter.month % 12], 0.0
    week = tariff.periods_in(meter.month)[:7]
    hours = np.bincount(week.ravel(), minlength=len(meter.kwh)) * 24 / week.size
    kwh = meter.kwh * days / meter.days if meter.days >= 7 else meter.kwh + usual_kw * hours * remaining
    kwh = kwh - meter.rolled_in_kwh
    month = replace(meter, days=days, peaks_kw=np.maximum(meter.peaks_kw, usual_kw))
    charge, more = month.energy_cost(kwh), 1e-6 * (1 + np.abs(kwh).sum())
    per_kwh = [(month.energy_cost(kwh + more * one) - charge) / more for one in np.eye(len(kwh))]
    per_kw = (replace(month, peaks_kw=month.billed_kw() + more).energy_cost(kwh) - charge) / more
    return np.round(per_kwh, 7), max(round(per_kw, 7), 0.0)
