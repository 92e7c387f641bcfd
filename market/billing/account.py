"""A node's account with its utility through one day: what its load would add to the bill, and what it did."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ...scenarios.basics.steps import Steps
from ...scenarios.basics.tariff import Tariff, Tiers, slots_of
from ...scenarios.basics.timeline import ONE_DAY, ONE_MONTH
from .meter import Meter, month_name, month_of


class BillingDay(NamedTuple):
    """A date of the horizon."""

    date: np.datetime64
    clock: Ints
    """The clock hours at which its hours begin."""


class Billing(NamedTuple):
    """What a node with a tariff is given for a day."""

    tariff: Tariff
    days: Sequence[BillingDay]
    """Today, and tomorrow if plans reach into it."""
    last: np.datetime64 | None
    """The last date that will be billed, if days come to an end."""


class Billed(NamedTuple):
    """What a day adds to its month's bill. Each field is a column of the `days` table."""

    month: str
    bill: float
    energy_charge: float
    demand_charge: float
    fixed_charge: float
    demand_kw: float
    """The month's highest demand so far."""


class Peak(NamedTuple):
    """A demand charge in the horizon."""

    steps: Bools
    paid_mw: float
    """The demand that will be billed anyway."""
    tiers: Tiers
    """In MW. It is charged once a month, so only the horizon's share of the month's remaining days counts."""


class Account:
    """Holds the meter as the day began, and the loads since."""

    def __init__(self, billing: Billing, steps: Steps, carried: dict[str, Any] | None) -> None:
        self._billing, self._steps, today = billing, steps, billing.days[0].date
        self.meter = (Meter.from_plain(billing.tariff, carried) if carried else Meter.new(billing.tariff, today)).on(
            today
        )
        self._slots = np.concatenate([slots_of(*day) for day in billing.days]).repeat(steps.per_hour)
        self._load_mw = np.zeros(steps.today)

    def record(self, now: int, load_mw: float) -> None:
        """Count a step's load."""
        self._load_mw[now] = load_mw

    @cached_property
    def rates(self) -> Floats:
        """The price of a MWh in the first tier, for each step of the horizon."""
        return 1000 * self._billing.tariff.first_rates(self._slots)

    def close(self) -> tuple[Meter, Billed]:
        """The meter at the end of the day, and what the day added."""
        meter = self.meter.after(*self._billing.days[0], 1000 * self._load_mw)
        energy, demand, fixed = np.subtract(meter.charges(), self.meter.charges()).tolist()
        return meter, Billed(
            month=month_name(meter.month),
            bill=energy + demand + fixed,
            energy_charge=energy,
            demand_charge=demand,
            fixed_charge=fixed,
            demand_kw=meter.peaks_kw.item(-1),
        )

    def terms(self, now: int) -> tuple[Floats, list[Peak]]:
        """From this step on, after `begin`: the price of one more MWh in each step, and the demand charges."""
        window = max(self._billing.tariff.window_minutes // self._steps.minutes, 1)
        done = now - now % window
        demand_mw = self._load_mw[:done].reshape(-1, window).mean(axis=1)
        return self._prices[now:], [
            Peak(steps[now:], demand_mw.max(where=steps[:done:window], initial=paid_mw), tiers)
            for steps, paid_mw, tiers in self._peaks
            if steps[now:].any()
        ]

    def sells(self, now: int) -> Floats:
        """From this step on, after `begin`: what an exported MWh earns. A plan counts on no more than it would pay."""
        tariff, prices = self._billing.tariff, self._prices[now:]
        if tariff.exports == "netted":
            return prices
        return np.asarray(np.minimum(1000 * tariff.sell_rates(self._slots[now:]), prices))

    def begin(self, usual_mw: float) -> None:
        """Work out the day's terms.

        Tiers are judged at the month's end. That is projected from its days so far, or in its first week from a mean
        load of `usual_mw`.
        """
        tariff, days, last = self._billing
        months = np.concatenate([np.full(len(day.clock) * self._steps.per_hour, month_of(day.date)) for day in days])
        prices, peaks = np.empty(len(months)), []
        for day in {month_of(day.date): day.date for day in reversed(days)}.values():
            meter, steps = self.meter.on(day), months == month_of(day)
            end = (day.astype("datetime64[M]") + ONE_MONTH).astype("datetime64[D]")
            remaining = max(int(((end if last is None else min(end, last + ONE_DAY)) - day).astype(int)), 1)
            share = min(sum(month_of(one.date) == meter.month for one in days) / remaining, 1)
            per_kwh, per_kw = _margins(meter, remaining, 1000 * max(usual_mw, 0.0))
            prices[steps] = 1000 * per_kwh[tariff.period[self._slots[steps]]]
            charges = [
                (rate.slots[self._slots], rate.tiers, meter.days + remaining if rate.per_day else 1)
                for rate in tariff.demand
            ]
            charges.append((steps, Tiers.flat(per_kw), 1))
            for (slots, (tops, rates), times), paid_kw in zip(charges, meter.billed_kw(), strict=True):
                if rates.any():
                    peaks.append(Peak(steps & slots, paid_kw / 1000, Tiers(tops / 1000, 1000 * share * times * rates)))
        self._prices, self._peaks = prices, peaks


def _margins(meter: Meter, remaining: int, usual_kw: float) -> tuple[Floats, float]:
    """What a kWh more in each period, and a kW more of demand, would add to the month's energy charge."""
    tariff, days = meter.tariff, meter.days + remaining
    if all(len(rate.tiers.rates) == 1 for rate in tariff.energy):
        return np.array([rate.tiers.rates[0] for rate in tariff.energy]) + tariff.adjustment[meter.month % 12], 0.0
    hours = np.bincount(tariff.period.reshape(12, -1)[meter.month % 12], np.repeat([5 / 7, 2 / 7], 24), len(meter.kwh))
    kwh = meter.kwh * days / meter.days if meter.days >= 7 else meter.kwh + usual_kw * hours * remaining
    month = replace(meter, days=days, kwh=kwh, peaks_kw=np.maximum(meter.peaks_kw, usual_kw))
    charge, more = month.energy_charge(), 1e-6 * (1 + np.abs(kwh).sum())
    per_kwh = [(replace(month, kwh=kwh + more * one).energy_charge() - charge) / more for one in np.eye(len(kwh))]
    per_kw = (replace(month, peaks_kw=month.billed_kw() + more).energy_charge() - charge) / more
    return np.round(per_kwh, 7), max(round(per_kw, 7), 0.0)
