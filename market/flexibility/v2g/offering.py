"""The offer of a node with lots that may discharge."""

from collections.abc import Callable, Sequence

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ..offer import Offer, Schedule
from ..one_way.lots import Flexibility
from ..response_curve import Ranking, ResponseCurve
from ..round_trip import RoundTrip
from .lots import V2GLot
from .response_curve import v2g_response_curve


class TwoWayOffer(Offer):
    """Its plans have a row for what each lot draws, and under those a row for what each gives at the plug."""

    def __init__(
        self,
        lots: Sequence[Flexibility],
        to_mw: Floats,
        estimates: Floats,
        ranking: Callable[[], Ranking] | None = None,
    ) -> None:
        super().__init__(lots, to_mw, estimates, ranking)
        self.givers = {row: lot for row, lot in enumerate(lots) if isinstance(lot, V2GLot)}
        self._wear = np.array([lot.trip.wear if isinstance(lot, V2GLot) else 0.0 for lot in lots]) * to_mw

    def one_way(self) -> Offer:
        return Offer(self.lots, self.to_mw, self._estimates, self._ranking)

    def may_discharge(self, cheapest: float, dearest: float) -> bool:
        return any(
            lot.must_discharge or (dearest - lot.trip.wear) * lot.trip.kept > cheapest for lot in self.givers.values()
        )

    def best(self, prices: Floats, order: Ints) -> Floats:
        plans, rising = np.zeros((2, len(self.lots), self.steps)), prices[order]
        for row, lot in enumerate(self.lots):
            if isinstance(lot, V2GLot):
                plans[:, row] = lot.at_plug(lot.through(lot.trip.gates(rising, order, self.steps)[0]))
            else:
                plans[0, row] = lot.cheapest(order)
        return plans.reshape(-1, self.steps)

    def load_mw(self, plans: Floats) -> Floats:
        return np.asarray(self.to_mw @ (plans[: len(self.lots)] - plans[len(self.lots) :]))

    def wear(self, plans: Floats) -> float:
        return float(self._wear @ plans[len(self.lots) :].sum(axis=1))

    def schedule(self, lot_kwh: Floats, order: Ints | None = None) -> Schedule:
        drawn_kwh, given_kwh = lot_kwh[: len(self.lots)], lot_kwh[len(self.lots) :]
        if not given_kwh.any():
            return super().schedule(drawn_kwh, order)
        return Schedule(self, self.load_mw(lot_kwh).item(0), drawn_kwh, order=order, given_kwh=given_kwh)

    def drawing(self, load_mw: float) -> Schedule:
        order = self._ranked().steps
        return self.schedule(self.curve.plans_at(load_mw), order)._replace(ev_mw=load_mw)

    def splits(self, schedule: Schedule, row: int, order: Ints | None) -> Callable[[int], Floats] | None:
        if schedule.given_kwh is None or not schedule.given_kwh[row].any():
            return None
        return self.givers[row].splits_both(schedule.lot_kwh[row], schedule.given_kwh[row], order)

    def envelope_mw(self) -> tuple[Floats, Floats, Floats]:
        return self.one_way().envelope_mw()

    def room_mw(self) -> Floats:
        return self.to_mw @ np.array([lot.rooms()[1] if isinstance(lot, V2GLot) else lot.room() for lot in self.lots])

    def giving_mw(self) -> Floats:
        return np.asarray(sum(self.to_mw[row] * lot.trip.kept * lot.rooms()[0] for row, lot in self.givers.items()))

    def as_one_store(self) -> tuple[tuple[Floats, Floats, Floats], Floats, RoundTrip]:
        """`envelope_mw` with discharge, in energy stored; the most that each step takes out; the mean round trip."""
        in_time, stored = np.arange(self.steps), np.zeros((2, len(self.lots), self.steps))
        for side, order in enumerate((in_time[::-1].copy(), in_time)):
            for row, lot in enumerate(self.lots):
                if isinstance(lot, V2GLot):
                    taken_out, put_in = lot.through(np.column_stack([order, order + self.steps]).ravel()).reshape(2, -1)
                    stored[side, row] = put_in - taken_out
                else:
                    stored[side, row] = lot.cheapest(order)
        least, most = (self.to_mw @ stored).cumsum(axis=1)
        out_mw = np.array([self.to_mw[row] * lot.rooms()[0] for row, lot in self.givers.items()])
        trips, weights = [lot.trip for lot in self.givers.values()], out_mw.sum(axis=1) + 1e-300
        return (least, most, self.room_mw()), out_mw.sum(axis=0), RoundTrip(*np.average(trips, 0, weights))

    def _respond(self, ranking: Ranking) -> ResponseCurve:
        return v2g_response_curve(self.lots, self.to_mw, ranking)


def offer_of(
    lots: Sequence[Flexibility], to_mw: Floats, estimates: Floats, ranking: Callable[[], Ranking] | None = None
) -> Offer:
    """The offer of any lots."""
    return (TwoWayOffer if V2GLot in map(type, lots) else Offer)(lots, to_mw, estimates, ranking)
