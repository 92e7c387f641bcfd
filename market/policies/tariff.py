"""A site that minds its own bill."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats
from ..billing.account import Account, DemandCharge
from ..billing.export_premium import CostedSchedule, choose_export_steps
from ..billing.minimum_bill import minimum_bill
from ..billing.minimum_bill_lp import minimum_bill_lp
from ..flexibility.offer import Schedule
from ..flexibility.one_way.charging_rules import least_laxity_first
from ..flexibility.v2g.lots import BatteryFlexibility
from ..pricing.problem import NO_LOAD_MW
from .base import Decision, KnownRates, Observation, Policy
from .fixed_schedule import FixedSchedule
from .shortfall import PeakTargets


class MinimumBill(Policy):
    """Charge for the least bill under the node's tariff, given the month's peaks so far.

    A node that has no tariff pays the flat price, and charges as early as it can. With a `shortfall_cost` it
    leaves undelivered what would cost more than that, and aims for the peaks that suit the site's recent days.
    """

    name = "tariff"
    knows = "past"
    bills = True
    weighs_shortfall = True
    _targets: PeakTargets | None = None
    _fixed_schedule: FixedSchedule | None = None
    _planned_mw: Floats | None = None
    """The net loads of the latest plan that had to choose between import and export, to the end of the horizon."""

    def decide(self, hour: Observation) -> Decision:
        offer, account = hour.offer, hour.account
        if account is None:
            return Decision(hour.outlook.mean_da_price, offer.at_once(), neutral=False)
        if hour.now == 0:
            account.begin(hour.outlook.fixed_mw.mean() + offer.envelope_mw()[1][-1] / offer.steps)
            self._targets = PeakTargets(hour) if hour.history else None
        if self._targets:
            self._targets.observe(hour, account)
        # A fixed schedule shares out the lots' totals, and where cars go short that could drain one to fill another.
        drains = self._targets and any(not isinstance(lot, BatteryFlexibility) for lot in offer.two_way.values())
        if FixedSchedule.suits(hour) and hour.fixed_mw == hour.outlook.fixed_mw[hour.now] and not drains:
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
        value = np.inf
        if self._targets and hour.shortfall_cost is not None:
            peaks, value = self._targets.applied(now, account, peaks), 1000 * hour.shortfall_cost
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
            found = minimum_bill_lp(offer, prices, sells, fixed_mw, peaks, hours, periods, midnight, value)
            return costed(found, offer.load_mw(found.plan), offer.wear(found.plan))

        def by_greedy_rule(prices: Floats, sells: Floats) -> CostedSchedule:
            lots, room_mw = offer.joint_flow(), offer.without_discharge().charge_room_mw()
            minutes, free_mw = hour.step_minutes, offer.room.surplus_mw if offer.room else 0.0
            prices, sells = prices * minutes / 60, sells * minutes / 60
            found = minimum_bill(lots, prices, fixed_mw, room_mw, peaks, sells, free_mw, value * hours)
            return costed(offer.schedule(found.plan, found.order), found.ev_mw, 0.0)

        def costed(schedule: Schedule, ev_mw: Floats, wear: float) -> CostedSchedule:
            net_mw = fixed_mw + ev_mw
            demand = sum(peak.tiers.cost(net_mw.max(where=peak.steps, initial=peak.paid_mw)) for peak in peaks)
            worth = value * offer.served(schedule.plan) if value < np.inf else 0.0
            return CostedSchedule(schedule, net_mw, wear + demand / hours - worth)

        dearest = max(prices.max(), sells.max()) + sum(peak.tiers.rates.max() for peak in peaks) / hours
        discharges = offer.may_discharge(min(prices.min(), sells.min()), dearest)
        discharges |= value < np.inf and bool(offer.two_way)  # only the LP puts back what was taken out at any price
        solve = by_program if offer.lots and (discharges or periods) else by_greedy_rule
        if not premium:
            return self._with_spare(hour, solve(prices, np.minimum(sells, prices)).schedule, peaks)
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
        return self._with_spare(hour, found.schedule, peaks)

    def _with_spare(self, hour: Observation, schedule: Schedule, peaks: Sequence[DemandCharge]) -> Schedule:
        """Cars may take more than they were thought to lack, up to the peaks, unless some wait for a cheaper step."""
        if not self._targets:
            return schedule
        lots = [row for row, lot in enumerate(hour.offer.lots) if not isinstance(lot, BatteryFlexibility)]
        wanted_kwh = np.array([least_laxity_first(*hour.offer.lots[row].sessions, np.inf).sum() for row in lots])
        ceiling_mw = min((peak.paid_mw for peak in peaks if peak.steps[0]), default=np.inf)
        unhindered = (schedule.plan.charge_kwh[lots, 0] >= wanted_kwh * (1 - 1e-9)).all() and wanted_kwh.any()
        return schedule._replace(spare_mw=max(ceiling_mw - hour.fixed_mw - schedule.ev_mw, 0.0) if unhindered else 0.0)
