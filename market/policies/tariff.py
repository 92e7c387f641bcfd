"""A site that minds its own bill."""

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats
from ..billing.account import Account
from ..billing.export_premium import CostedSchedule, choose_export_steps
from ..billing.minimum_bill import minimum_bill
from ..billing.minimum_bill_lp import minimum_bill_lp
from ..flexibility.offer import Schedule
from ..flexibility.one_way.joint_flow import JointFlow
from ..pricing.problem import NO_LOAD_MW
from .base import Decision, KnownRates, Observation, Policy
from .fixed_schedule import FixedSchedule


class MinimumBill(Policy):
    """Charge for the least bill under the node's tariff, given the month's peaks so far.

    A node that has no tariff pays the flat price, and charges as early as it can.
    """

    name = "tariff"
    knows = "past"
    bills = True
    _fixed_schedule: FixedSchedule | None = None
    _planned_mw: Floats | None = None
    """The net loads of the latest plan that had to choose between import and export, to the end of the horizon."""

    def decide(self, hour: Observation) -> Decision:
        offer, account = hour.offer, hour.account
        if account is None:
            return Decision(hour.outlook.mean_da_price, offer.at_once(), neutral=False)
        if hour.now == 0:
            account.begin(hour.outlook.fixed_mw.mean() + offer.envelope_mw()[1][-1] / offer.steps)
        if FixedSchedule.suits(hour) and hour.fixed_mw == hour.outlook.fixed_mw[hour.now]:
            self._fixed_schedule = self._fixed_schedule or FixedSchedule(self._cheapest(hour, account), hour.now)
            schedule = self._fixed_schedule.at(hour)
        else:
            self._fixed_schedule = None
            schedule = self._cheapest(hour, account) if offer.charge_room_mw()[0] > 0 else offer.at_once()
        price, sell = account.rates.item(hour.now), account.sells(hour.now).item(0)
        if account.solar and sell < 0:
            schedule, sell = schedule._replace(export_limit_mw=max(account.netting(hour.now)[1], 0.0)), 0.0
        exports = hour.fixed_mw + schedule.ev_mw < -NO_LOAD_MW
        return Decision(sell if exports else price, schedule, neutral=False)

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return rates.mean_da_price if rates.utility_price is None else rates.utility_price

    def _cheapest(self, hour: Observation, account: Account) -> Schedule:
        """The schedule of least bill and wear from this step on."""
        offer, now, hours = hour.offer, hour.now, hour.step_minutes / 60
        prices, peaks = account.terms(now)
        discharge_mw, fixed_mw = offer.discharge_room_mw(), np.append(hour.fixed_mw, hour.outlook.fixed_mw[now + 1 :])
        fixed_mw = account.planned_load(now, fixed_mw, discharge_mw, peaks)
        sells, least_mw = account.sells(now), fixed_mw - discharge_mw
        if account.solar:
            # A surplus is curtailed before it costs money. Only a negative price would tempt a battery to export then.
            sells = np.where((fixed_mw < 0) | (prices.min() >= 0), np.maximum(sells, 0), sells)
        premium = ((sells > prices) & (least_mw < 0)).any()
        periods = [one for one in account.net_metered(now) if one.balance_mwh + hours * one.share @ least_mw < 0]

        def by_program(prices: Floats, sells: Floats) -> CostedSchedule:
            midnight = account.midnight(now) if premium else None
            plan = minimum_bill_lp(offer, prices, sells, fixed_mw, peaks, hours, periods, midnight)
            return costed(offer.schedule(plan), offer.load_mw(plan), offer.wear(plan))

        def by_greedy_rule(prices: Floats, sells: Floats) -> CostedSchedule:
            lots, room_mw = JointFlow(offer.lots, offer.to_mw, offer.steps), offer.without_discharge().charge_room_mw()
            minutes = hour.step_minutes
            found = minimum_bill(lots, prices * minutes / 60, fixed_mw, room_mw, peaks, sells * minutes / 60)
            return costed(offer.schedule(found.plan, found.order), found.ev_mw, 0.0)

        def costed(schedule: Schedule, ev_mw: Floats, wear: float) -> CostedSchedule:
            net_mw = fixed_mw + ev_mw
            demand = sum(peak.tiers.cost(net_mw.max(where=peak.steps, initial=peak.paid_mw)) for peak in peaks)
            return CostedSchedule(schedule, net_mw, wear + demand / hours)

        dearest = max(prices.max(), sells.max()) + sum(peak.tiers.rates.max() for peak in peaks) / hours
        discharges = offer.may_discharge(min(prices.min(), sells.min()), dearest)
        solve = by_program if offer.lots and (discharges or periods) else by_greedy_rule
        if not premium:
            return solve(prices, np.minimum(sells, prices)).schedule
        found = choose_export_steps(
            solve,
            prices,
            sells,
            (least_mw, fixed_mw + offer.charge_room_mw()),
            *account.netting(now),
            None if self._planned_mw is None else self._planned_mw[-offer.steps :],
            search_anew=sells[0] > prices[0] and now * hour.step_minutes % 60 == 0,
        )
        self._planned_mw = found.net_mw
        return found.schedule
