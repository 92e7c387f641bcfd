"""A site that minds its own bill."""

from ..billing.least_bill import least_bill
from ..charging.together import Together
from .base import Decision, Hour, Policy


class OwnBill(Policy):
    """Charge for the least bill under the node's tariff, given the month's peaks so far.

    A node that has no tariff pays the flat price, and charges as early as it can.
    """

    name = "tariff"
    knows = "past"
    bills = True

    def decide(self, hour: Hour) -> Decision:
        offer, account = hour.offer, hour.account
        if account is None:
            return Decision(hour.outlook.mean_da_price, offer.at_once(), neutral=False)
        fixed_mw = hour.outlook.fixed_mw[hour.now :].copy()
        fixed_mw[0] = hour.fixed_mw
        usual_mw = fixed_mw.mean() + offer.envelope_mw()[1][-1] / offer.steps if hour.now == 0 else 0.0
        prices, peaks = account.terms(hour.now, usual_mw)
        room_mw = offer.room_mw()
        if room_mw[0] > 0:
            lots = Together(offer.lots, offer.to_mw, offer.steps)
            found = least_bill(lots, prices * hour.step_minutes / 60, fixed_mw, room_mw, peaks)
            schedule = offer.schedule(found.lot_kwh, found.order)
        else:
            schedule = offer.at_once()
        return Decision(account.rates.item(hour.now), schedule, neutral=False)
