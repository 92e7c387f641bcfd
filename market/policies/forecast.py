"""The policy that values waiting."""

import numpy as np

from ..flexibility.offer import in_periods
from ..forecasts.storage_value import FORCED, optimal_charge, value_by_level
from ..pricing.problem import NO_LOAD_MW
from .base import Decision, Observation, Policy


class Forecast(Policy):
    """Charge while a MWh costs less now than it is expected to later, at a price that makes the aggregator agree."""

    name = "forecast"

    def decide(self, hour: Observation) -> Decision:
        curve, expected, discharges = hour.offer.curve, None, False
        if hour.rules.unseen:
            # No later price will be seen in time to skip its hour, so waiting is worth little more than its mean.
            expected = hour.outlook.expect(hour.past_rt_prices)
            curve = hour.offer.expecting(expected).curve
            ev_mw = curve.load_at(hour.rt_price)
        elif hour.offer.two_way and hour.offer.may_discharge(*self._price_span(hour)):
            ev_mw, discharges = self._load_with_discharge(hour), True
        else:
            ev_mw = self._load_without_discharge(hour)
        if abs(hour.fixed_mw + ev_mw) <= NO_LOAD_MW and not discharges:
            return Decision(later_prices=expected)
        # Of the prices at which the aggregator chooses this load, the nearest to the average cost needs least credit.
        lowest, highest = curve.prices_for(ev_mw)
        average = hour.average_cost(ev_mw)
        price = min(max(hour.rt_price if average is None else average, lowest), highest)
        return Decision(price, ev_mw, later_prices=expected)

    @staticmethod
    def _price_span(hour: Observation) -> tuple[float, float]:
        later = hour.outlook.price_forecast.prices[hour.now // hour.outlook.held + 1 :]
        return later.min(initial=hour.rt_price), later.max(initial=hour.rt_price)

    @staticmethod
    def _load_without_discharge(hour: Observation) -> float:
        loads_mw = hour.offer.without_discharge().curve.loads_mw
        least_mw, most_mw = loads_mw.item(-1), loads_mw.item(0)
        if most_mw <= least_mw:
            return least_mw
        forecast, now = hour.outlook.price_forecast, hour.now // hour.outlook.held
        regime = int(forecast.thresholds[now].searchsorted(hour.rt_price))
        envelope = hour.offer.envelope_mw()
        by_price = in_periods(*envelope, hour.held, hour.outlook.held)
        wanted = optimal_charge(*by_price, forecast.prices[now:], forecast.transition, regime, hour.rt_price)
        if hour.held > 1:  # that is for all the steps of this price, and this one takes its share
            wanted *= envelope[2][0] / by_price[2][0]
        return min(max(wanted, least_mw), most_mw)

    @staticmethod
    def _load_with_discharge(hour: Observation) -> float:
        """Beyond what must be drawn, the node either charges or gives back."""
        forecast, now, held = hour.outlook.price_forecast, hour.now // hour.outlook.held, hour.outlook.held
        envelope, back, trip = hour.offer.as_one_battery()
        least, most, room = in_periods(*envelope, hour.held, held)
        gives = in_periods(*envelope[:2], back, hour.held, held)[2]
        prices, regime = forecast.prices[now:], int(forecast.thresholds[now].searchsorted(hour.rt_price))
        if most.max() - min(least.min(), 0) <= NO_LOAD_MW:
            return hour.most_mw
        level, value = value_by_level(least, most, room, gives, prices, trip.earned(prices), forecast.transition)
        earned = max(trip.earned(np.array(hour.rt_price)).item(), -FORCED / 2)
        up_to, down_to = (level[np.count_nonzero(value[regime] > limit)] for limit in (hour.rt_price, earned))
        up_to, down_to = np.clip([up_to, down_to], least[0], most[0])
        # Those are for all the steps of this price, and this one takes its share.
        share, forced = envelope[2][0] / max(room[0], NO_LOAD_MW), hour.offer.without_discharge().curve.loads_mw[-1]
        wanted = max(share * up_to, forced) - trip.efficiency * max(forced - share * down_to, 0)
        return float(min(max(wanted, hour.least_mw), hour.most_mw))
