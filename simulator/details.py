"""The tables that only a single run keeps: its cars, its response curves and its day-ahead market."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..agents import Aggregator, ParkingLot
from ..market.charging.tally import ROUNDING_KWH
from .model import MarketModel
from .world import Day


def watch_day(model: MarketModel) -> dict[str, pd.DataFrame]:
    """Step a model through its day, and return the detailed tables."""
    curves, charging = [], []
    while model.running:
        model.step()
        for aggregator in model.aggregators:
            curve = aggregator.offer.curve
            stairs = np.flatnonzero(np.diff(curve.loads_mw, prepend=np.inf))
            lowest = np.append(-np.inf, curve.prices)
            curves += [(model.hour, aggregator.node, lowest[stair], curve.loads_mw[stair]) for stair in stairs]
            for lot in aggregator.lots[:1]:
                rows = np.flatnonzero(lot.latest_kwh > ROUNDING_KWH)
                charging += [
                    (model.hour, aggregator.node, lot.name, row + 1, kwh)
                    for row, kwh in zip(rows.tolist(), lot.latest_kwh[rows].tolist(), strict=True)
                ]
    cars = [_vehicles(node, lot, model.hour) for node in model.aggregators for lot in node.lots]
    return {
        "vehicles": pd.concat(cars, ignore_index=True) if cars else pd.DataFrame(columns=_VEHICLE_COLUMNS),
        "charging": pd.DataFrame(charging, columns=["hour", "node", "lot", "vehicle", "kwh"]),
        "curves": pd.DataFrame(curves, columns=["hour", "node", "price_from", "ev_mw"]),
        **dict(_market_tables(model.day)),
    }


_VEHICLE_COLUMNS = [
    "node", "lot", "vehicle", "model", "arrival", "departure", "need_kwh", "delivered_kwh", "short_kwh", "carried_kwh",
    "lowered_kwh", "declared_departure", "rate_kw", "arrival_charge", "target_charge", "copies",
]  # fmt: skip


def _vehicles(aggregator: Aggregator, lot: ParkingLot, midnight: int) -> pd.DataFrame:
    cars = lot.cars
    lacking = lot.need_kwh - (lot.target_kwh - lot.owed_kwh)
    lacking[lacking <= ROUNDING_KWH] = 0
    table = pd.DataFrame(vars(cars)).assign(
        node=aggregator.node,
        lot=lot.name,
        vehicle=np.arange(len(cars)) + 1,
        model=pd.array(cars.model, dtype="str"),
        need_kwh=lot.need_kwh,
        delivered_kwh=lot.need_kwh - lacking,
        short_kwh=lacking * (cars.departure <= midnight),
        carried_kwh=lacking * (cars.departure > midnight),
        lowered_kwh=cars.asked_kwh - lot.need_kwh,
        copies=lot.copies,
    )
    return table.loc[cars.arrival < midnight, _VEHICLE_COLUMNS]


def _market_tables(day: Day) -> Iterator[tuple[str, pd.DataFrame]]:
    """The demand patterns and the cleared network, unless every node replays its prices."""
    world = day.world
    if world.auction is None:
        return
    case, clearing = world.auction.market.case, world.auction.clearing(day.number)
    clock = world.timeline.clock(day.number)
    hours = np.arange(day.hours) + 1

    def by_hour(**columns: np.typing.ArrayLike) -> pd.DataFrame:
        """A table with a row for each hour and item; a column is by item, or by hour and item."""
        arrays = np.broadcast_arrays(hours[:, None], *columns.values())
        return pd.DataFrame({name: array.ravel() for name, array in zip(["hour", *columns], arrays, strict=True)})

    patterns = [
        by_hour(
            pattern=np.arange(len(site.patterns.probability)) + 1,
            probability=site.patterns.probability,
            mw=site.patterns.demand_mw.T[clock],
        ).assign(node=site.name)
        for site in world.sites
        if site.bus is not None
    ]
    yield "demand", pd.concat(patterns, ignore_index=True)[["hour", "node", "pattern", "probability", "mw"]]
    buses = by_hour(
        bus=case.buses,
        capacity_mw=np.bincount(case.index(case.offers.bus), case.offers.max_mw, len(case.buses)),
        da_mw=clearing.quantity_mw[clock],
        da_price=clearing.price[clock],
        energy_price=clearing.energy_price[clock, None],
        congestion_price=clearing.congestion_price[clock],
    )
    names = {site.bus: site.name for site in world.sites}
    yield "buses", buses.assign(node=buses["bus"].map(names).astype("string"))
    yield (
        "lines",
        by_hour(from_bus=case.from_bus, to_bus=case.to_bus, flow_mw=clearing.flow_mw[clock], limit_mw=case.limit_mw),
    )
