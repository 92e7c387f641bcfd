"""The tables of a single run that show its network: `buses`, `lines`, and in the paper's design `demand`."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...market.wholesale.nodal_real_time import NodalExchange
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.steps import resampled
from ..assembly.world import Day
from ..model import MarketModel
from .auction import Auction


def market_tables(model: MarketModel) -> dict[str, pd.DataFrame]:
    """Those of a finished model; none where every node replays its prices."""
    if model.grid:
        return _nodal(model.day, model.grid)
    return _paper(model.day, model.day.world.auction) if model.day.world.auction else {}


def _paper(day: Day, auction: Auction) -> dict[str, pd.DataFrame]:
    clearing, clock = auction.clearing(day.number), day.world.timeline.clock(day.number)
    patterns = [
        _by_hour(
            day,
            pattern=np.arange(len(site.patterns.probability)) + 1,
            probability=site.patterns.probability,
            mw=site.patterns.demand_mw.T[clock],
        ).assign(node=site.name)
        for site in day.world.nodes
        if site.bus is not None
    ]
    demand = pd.concat(patterns, ignore_index=True)[["hour", "node", "pattern", "probability", "mw"]]
    cleared = clearing.quantity_mw[clock], clearing.price[clock], clearing.energy_price[clock], clearing.flow_mw[clock]
    return {"demand": demand, **_day_ahead(day, auction.market.case, *cleared)}


def _nodal(day: Day, grid: NodalExchange) -> dict[str, pd.DataFrame]:
    system, (conditions, served) = grid.day, grid.so_far()
    cleared, rt_price = system.cleared, served.price.copy()
    rt_price[:, system.buses] += system.shock[: len(rt_price)]
    rt_price, load_mw = resampled(rt_price, day.hours), resampled(conditions.load_mw, day.hours)
    flow_mw = served.flow_mw.reshape(day.hours, day.steps.per_hour, -1)
    heaviest_mw = np.take_along_axis(flow_mw, np.abs(flow_mw).argmax(axis=1, keepdims=True), axis=1)
    energy_price = cleared.price[:, system.supply.network.reference]
    tables = _day_ahead(day, system.supply.case, cleared.quantity_mw, cleared.price, energy_price, cleared.flow_mw)
    return {
        "buses": tables["buses"].assign(rt_price=rt_price.ravel(), load_mw=load_mw.ravel()),
        "lines": tables["lines"].assign(rt_flow_mw=heaviest_mw.ravel()),
    }


def _day_ahead(
    day: Day, case: Case, quantity_mw: Floats, price: Floats, energy_price: Floats, flow_mw: Floats
) -> dict[str, pd.DataFrame]:
    buses = _by_hour(
        day,
        bus=case.buses,
        capacity_mw=np.bincount(case.index(case.offers.bus), case.offers.max_mw, len(case.buses)),
        da_mw=quantity_mw,
        da_price=price,
        energy_price=energy_price[:, None],
        congestion_price=price - energy_price[:, None],
    )
    names = {site.bus: site.name for site in day.world.nodes}
    return {
        "buses": buses.assign(node=buses["bus"].map(names).astype("string")),
        "lines": _by_hour(day, from_bus=case.from_bus, to_bus=case.to_bus, flow_mw=flow_mw, limit_mw=case.limit_mw),
    }


def _by_hour(day: Day, **columns: ArrayLike) -> pd.DataFrame:
    """A table with a row for each hour and item; a column is by item, or by hour and item."""
    arrays = np.broadcast_arrays(np.arange(day.hours)[:, None] + 1, *columns.values())
    return pd.DataFrame({name: array.ravel() for name, array in zip(["hour", *columns], arrays, strict=True)})
