"""A site that minds its own bill."""

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..billing.account import Account
from ..billing.export_premium import CostedSchedule, choose_export_steps
from ..billing.minimum_bill import minimum_bill
from ..billing.minimum_bill_lp import minimum_bill_lp
from ..flexibility.offer import Schedule
from ..flexibility.one_way.joint_flow import JointFlow
from ..flexibility.v2g.offering import TwoWayOffer
from ..pricing.problem import NO_LOAD_MW
from .base import Decision, Observation, Policy
from .fixed_schedule import FixedSchedule


class MinimumBill(Policy):
    """Charge for the least bill under the node's tariff, given the month's peaks so far.

    A node that has no tariff pays the flat price, and charges as early as it can.
    """

    name = "tariff"
    knows = "past"
    bills = True
    _timetable: FixedSchedule | None = None
    _planned_mw: Floats | None = None
    """The net loads of the latest plan that had to choose between import and export, to the end of the horizon."""

    def decide(self, hour: Observation) -> Decision:
        offer, account = hour.offer, hour.account
        if account is None:
            return Decision(hour.outlook.mean_da_price, offer.at_once(), neutral=False)
        if hour.now == 0:
            account.begin(hour.outlook.fixed_mw.mean() + offer.envelope_mw()[1][-1] / offer.steps)
        if FixedSchedule.suits(hour) and hour.fixed_mw == hour.outlook.fixed_mw[hour.now]:
            self._timetable = self._timetable or FixedSchedule(self._cheapest(hour, account), hour.now)
            schedule = self._timetable.at(hour)
        else:
            self._timetable = None
            schedule = self._cheapest(hour, account) if offer.room_mw()[0] > 0 else offer.at_once()
        price, sell = account.rates.item(hour.now), account.sells(hour.now).item(0)
        if account.solar and sell < 0:
            schedule, sell = schedule._replace(export_limit_mw=max(account.netting(hour.now)[1], 0.0)), 0.0
        exports = hour.fixed_mw + schedule.ev_mw < -NO_LOAD_MW
        return Decision(sell if exports else price, schedule, neutral=False)

    def _cheapest(self, hour: Observation, account: Account) -> Schedule:
        """The schedule of least bill and wear from this step on."""
        offer, now, hours = hour.offer, hour.now, hour.step_minutes / 60
        prices, peaks = account.terms(now)
        giving_mw, fixed_mw = offer.giving_mw(), np.append(hour.fixed_mw, hour.outlook.fixed_mw[now + 1 :])
        fixed_mw = account.planned_load(now, fixed_mw, giving_mw, peaks)
        sells, least_mw = account.sells(now), fixed_mw - giving_mw
        if account.solar:
            # A surplus is curtailed before it costs money. Only a negative price would tempt a battery to export then.
            sells = np.where((fixed_mw < 0) | (prices.min() >= 0), np.maximum(sells, 0), sells)
        premium = ((sells > prices) & (least_mw < 0)).any()
        periods = [one for one in account.net_metered(now) if one.balance_mwh + hours * one.share @ least_mw < 0]

        def by_program(prices: Floats, sells: Floats) -> CostedSchedule:
            both_ways = offer if isinstance(offer, TwoWayOffer) else TwoWayOffer(offer.lots, offer.to_mw, prices)
            midnight = account.midnight(now) if premium else None
            plans = minimum_bill_lp(both_ways, prices, sells, fixed_mw, peaks, hours, periods, midnight)
            return costed(both_ways.schedule(plans), both_ways.load_mw(plans), both_ways.wear(plans))

        def by_greedy_rule(prices: Floats, sells: Floats) -> CostedSchedule:
            lots, one_way = JointFlow(offer.lots, offer.to_mw, offer.steps), offer.one_way()
            minutes = hour.step_minutes
            found = minimum_bill(lots, prices * minutes / 60, fixed_mw, one_way.room_mw(), peaks, sells * minutes / 60)
            return costed(one_way.schedule(found.lot_kwh, found.order), found.ev_mw, 0.0)

        def costed(schedule: Schedule, ev_mw: Floats, wear: float) -> CostedSchedule:
            net_mw = fixed_mw + ev_mw
            demand = sum(peak.tiers.cost(net_mw.max(where=peak.steps, initial=peak.paid_mw)) for peak in peaks)
            return CostedSchedule(schedule._replace(offer=offer), net_mw, wear + demand / hours)

        dearest = max(prices.max(), sells.max()) + sum(peak.tiers.rates.max() for peak in peaks) / hours
        discharges = offer.may_discharge(min(prices.min(), sells.min()), dearest)
        solve = by_program if offer.lots and (discharges or periods) else by_greedy_rule
        if not premium:
            return solve(prices, np.minimum(sells, prices)).schedule
        found = choose_export_steps(
            solve,
            prices,
            sells,
            (least_mw, fixed_mw + offer.room_mw()),
            *account.netting(now),
            None if self._planned_mw is None else self._planned_mw[-offer.steps :],
            search_anew=sells[0] > prices[0] and now * hour.step_minutes % 60 == 0,
        )
        self._planned_mw = found.net_mw
        return found.schedule
