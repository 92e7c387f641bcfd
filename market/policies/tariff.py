"""A site that minds its own bill."""

from ..billing.account import Account
from ..billing.least_bill import least_bill
from ..billing.shaving import shave_bill
from ..charging.offer import Schedule
from ..charging.together import Together
from ..pricing.problem import NO_LOAD_MW
from ..two_way.offering import TwoWayOffer
from .base import Decision, Hour, Policy
from .timetable import Timetable


class OwnBill(Policy):
    """Charge for the least bill under the node's tariff, given the month's peaks so far.

    A node that has no tariff pays the flat price, and charges as early as it can.
    """

    name = "tariff"
    knows = "past"
    bills = True
    _timetable: Timetable | None = None

    def decide(self, hour: Hour) -> Decision:
        offer, account = hour.offer, hour.account
        if account is None:
            return Decision(hour.outlook.mean_da_price, offer.at_once(), neutral=False)
        if hour.now == 0:
            account.begin(hour.outlook.fixed_mw.mean() + offer.envelope_mw()[1][-1] / offer.steps)
        if Timetable.suits(hour) and hour.fixed_mw == hour.outlook.fixed_mw[hour.now]:
            self._timetable = self._timetable or Timetable(_cheapest(hour, account), hour.now)
            schedule = self._timetable.at(hour)
        else:
            self._timetable = None
            schedule = _cheapest(hour, account) if offer.room_mw()[0] > 0 else offer.at_once()
        exports = hour.fixed_mw + schedule.ev_mw < -NO_LOAD_MW
        price = account.sells(hour.now).item(0) if exports else account.rates.item(hour.now)
        return Decision(price, schedule, neutral=False)


def _cheapest(hour: Hour, account: Account) -> Schedule:
    offer, (prices, peaks), fixed_mw = hour.offer, account.terms(hour.now), hour.outlook.fixed_mw[hour.now :].copy()
    fixed_mw[0] = hour.fixed_mw
    sells, minutes = account.sells(hour.now), hour.step_minutes
    dearest = prices.max() + sum(peak.tiers.rates.max() for peak in peaks) * 60 / minutes
    if isinstance(offer, TwoWayOffer) and offer.may_discharge(sells.min(), dearest):
        return offer.schedule(shave_bill(offer, prices, sells, fixed_mw, peaks, minutes / 60))
    lots, plain = Together(offer.lots, offer.to_mw, offer.steps), offer.one_way()
    found = least_bill(lots, prices * minutes / 60, fixed_mw, plain.room_mw(), peaks, sells * minutes / 60)
    return plain.schedule(found.lot_kwh, found.order)._replace(offer=offer)
