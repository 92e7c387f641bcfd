"""The tables that only a single run keeps: its cars, its response curves and its day-ahead market.

Those of cars can have tens of millions of rows, so they stay the lots' arrays until a piece of them is asked for.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...agents import Aggregator, ParkingLot
from ...market.site.counts import ROUNDING_KWH
from ...results.storage.store import Table
from ...scenarios.basics.progress import stage
from ..model import MarketModel
from .supply_curves import supply_points

_PIECE_ROWS = 100_000

_CHARGING = {"node": "str", "lot": "str", "vehicle": "int64", "kwh": "float64"}
_VEHICLES = {
    "node": "str", "lot": "str", "vehicle": "int64", "model": "str",
    **dict.fromkeys([
        "arrival", "departure", "need_kwh", "delivered_kwh", "short_kwh", "carried_kwh", "lowered_kwh",
        "declared_departure", "rate_kw", "arrival_charge", "target_charge",
    ], "float64"),
    "copies": "int64", "enrolled": "bool",
}  # fmt: skip
_TWO_WAY = {"two_way": "bool", "discharged_kwh": "float64", "loss_kwh": "float64", "cycles": "float64"}
_PLUGS = {"wait_hours": "float64", "turned_away": "bool"}
_STATED = {"stated_departure": "float64", "stated_energy_kwh": "float64"}

Rows = dict[str, Any]
"""Some rows of a table, by column: an array, or one value for all. `vehicle` is an array."""


def watch_day(model: MarketModel) -> dict[str, Table]:
    """Step a model through its day, and return the detailed tables."""
    curves, charging, supply = [], [], []
    steps = model.day.steps
    short = steps.per_hour > 1
    with stage("Simulating steps" if short else "Simulating hours", steps.today) as advance:
        while model.running:
            when = {"hour": model.hour + 1} | (
                {"step": model.now + 1, "minute": model.now * steps.minutes} if short else {}
            )
            model.step()
            for aggregator in model.aggregators:
                curves += [(*when.values(), aggregator.node, *stair) for stair in _stairs(aggregator, model.now - 1)]
                charging += [when | _charging(aggregator, lot) for lot in aggregator.lots[: None if short else 1]]
            if model.bidding and (model.now - 1) % steps.per_hour == 0:
                supply += [(*when.values(), *point) for point in supply_points(model)]
            advance(1)
    two_way = any(lot.settings.v2g_share for lot in model.lots)
    types = _VEHICLES | (_TWO_WAY if two_way else {})
    types |= _PLUGS if any(lot.settings.plugs is not None for lot in model.lots) else {}
    types |= _STATED if any(node.inputs.fleet.foresight == "stated" for node in model.day.nodes) else {}
    cars = [_vehicles(node, lot, types) for node in model.aggregators for lot in node.lots]
    return {
        "vehicles": partial(_pieces, cars, types),
        "charging": partial(_pieces, charging, dict.fromkeys(when, "int64") | _CHARGING),
        "curves": pd.DataFrame(curves, columns=[*when, "node", "price_from", "ev_mw"]),
        **({"supply": pd.DataFrame(supply, columns=[*when, "node", "ev_mw", "price"])} if model.bidding else {}),
        **model.design.run_tables(model.day, model.exchange),
    }


def _stairs(aggregator: Aggregator, now: int) -> list[tuple[float, float]]:
    """The price from which each stair of a step's response curve holds, and its load."""
    if not (curve := aggregator.bid or aggregator.offer.quick_curve):
        return []
    outlook_mw, lowest = aggregator.unenrolled_outlook_mw, np.append(-np.inf, curve.prices)
    loads_mw = curve.loads_mw if outlook_mw is None else curve.loads_mw + outlook_mw[now]
    return [(lowest[stair], loads_mw[stair]) for stair in np.flatnonzero(np.diff(curve.loads_mw, prepend=np.inf))]


def _charging(aggregator: Aggregator, lot: ParkingLot) -> Rows:
    rows = np.flatnonzero(np.abs(lot.latest_kwh) > ROUNDING_KWH).astype(np.int32)
    return {"node": aggregator.node, "lot": lot.name, "vehicle": rows + 1, "kwh": lot.latest_kwh[rows]}


def _vehicles(aggregator: Aggregator, lot: ParkingLot, types: dict[str, str]) -> Rows:
    cars, lacking, midnight = lot.cars, lot.lacking_kwh(), lot.steps.day_hours
    columns: Rows = vars(cars) | {
        "vehicle": np.arange(len(cars), dtype=np.int32) + 1,
        "enrolled": lot.enrolled,
        "need_kwh": lot.need_kwh,
        "delivered_kwh": lot.need_kwh - lacking,
        "short_kwh": lacking * (cars.departure <= midnight),
        "carried_kwh": lacking * (cars.departure > midnight),
        "lowered_kwh": cars.asked_kwh - lot.need_kwh,
    }
    if "turned_away" in types:
        columns |= {"arrival": cars.came, "wait_hours": cars.arrival - cars.came, "turned_away": cars.turned_away}
    if "stated_departure" in types:
        columns |= dict(zip(_STATED, cars.stated_by(np.minimum(cars.departure, midnight)), strict=True))
    if "two_way" in types:
        discharged_kwh = lot.delivery.discharged_kwh
        columns |= {"discharged_kwh": discharged_kwh, "cycles": lot.cycles()}
        columns["two_way"] = (cars.spare_kwh >= 0) & lot.enrolled
        columns["loss_kwh"] = discharged_kwh * (lot.settings.efficiency**-2 - 1)
    today = slice(None) if (came := cars.came < midnight).all() else came  # a slice copies nothing
    kept = {name: column[today] for name, column in columns.items() if name in types}
    return kept | {"node": aggregator.node, "lot": lot.name, "copies": lot.copies}


def _pieces(groups: Sequence[Rows], types: dict[str, str]) -> Iterator[pd.DataFrame]:
    """The rows of all groups in order, in pieces of bounded size. There is at least one."""
    waiting: list[Rows] = []
    count = 0
    for group in groups:
        for start in range(0, size := len(group["vehicle"]), _PIECE_ROWS):
            if count >= _PIECE_ROWS:
                yield _frame(waiting, types)
                waiting, count = [], 0
            whole = {name: np.asarray(group[name], object if types[name] == "str" else None) for name in types}
            waiting.append({name: np.broadcast_to(whole[name], size)[start : start + _PIECE_ROWS] for name in types})
            count += len(waiting[-1]["vehicle"])
    yield _frame(waiting, types)


def _frame(groups: Sequence[Rows], types: dict[str, str]) -> pd.DataFrame:
    columns: Rows = {name: np.concatenate([group[name] for group in groups]) if groups else [] for name in types}
    return pd.DataFrame({name: pd.Series(columns[name], dtype=types[name]) for name in types})
