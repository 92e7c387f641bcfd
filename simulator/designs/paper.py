"""Notes on what a scenario grants that a real market would not."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...market.flexibility.one_way.lots import Sessions
from ...market.flexibility.one_way.pool import ROOM, build_chain
from ...market.forecasts.outlook import MarketDay
from ...market.wholesale.two_stage import TwoStageMarket
from ...scenarios.basics.steps import Steps
from ...scenarios.draws.lots import LotDay

BACKTEST_SEES = {
    "current": (
        'With operator.sees = "current", this backtest shows policies each {0}’s mean real-time price as the {0} '
        'begins, which nobody knows then. "previous" is the fair test.'
    ),
    "previous": (
        'With operator.sees = "previous", this backtest shows policies only an estimate of each {0}’s real-time '
        "price, from the {0}s that have passed."
    ),
}


def overload(
    market: TwoStageMarket, nodes: Mapping[int, tuple[MarketDay, Sequence[LotDay]]], steps: Steps
) -> Iterator[str]:
    """Whether a day's cars can take the load beyond all generation. `nodes` are by bus."""
    case, others = market.case, ~np.isin(market.case.buses, [*nodes])
    days, lots = [day for day, _ in nodes.values()], [lot for _, lots in nodes.values() for lot in lots]
    others_mw = market.probability @ market.demand_mw[:, :, others].sum(axis=2)
    load_mw = others_mw[days[0].outlook.clock[: steps.today]] + sum(day.fixed_mw for day in days)
    for lot in lots:
        stays = Sessions.of(lot.cars, lot.cars.need_kwh, steps)
        room_kwh = build_chain(*stays[:4], steps.total(lot.plan.cap_kw), 0, steps.today)[:, ROOM]
        load_mw += steps.rate(room_kwh) * lot.plan.copies / 1000
    if load_mw.max() > (most_mw := case.offers.max_mw.sum()):
        yield (
            f"With its cars the load can reach {load_mw.max():,.0f} MW, and {case.name} generates at most "
            f"{most_mw:,.0f} MW. Charging moves no price in this market, so the results take no account of that; "
            'market.design = "nodal" does.'
        )
