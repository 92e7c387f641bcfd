"""The lots at each node, and where their cars come from."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...market.site.counts import ROUNDING_KWH
from ...scenarios.basics.errors import InputError
from ...scenarios.draws.arrival_processes import (
    ArrivalProcess,
    DrawnArrivals,
    PluginArrivals,
    RepeatedArrivals,
    ReplayedArrivals,
    ResampledArrivals,
)
from ...scenarios.draws.drivers import Visits, cars_from, plugin_with
from ...scenarios.draws.lots import LotInputs
from ...scenarios.draws.streams import EVERY_DAY, stream
from ...scenarios.readers import counted
from ...scenarios.settings.fleet import MAX_CARS, Lot
from ...scenarios.settings.schema import Scenario
from ...scenarios.settings.sources import SessionSource
from .files import Files
from .limits import limit_of
from .nodes import NodeInputs

MAX_LOTS = 20_000
"""Most lots that one day may simulate one by one."""
_MAX_STRETCH = 7_200_000
"""Short steps merge few cars into cohorts, so a lot's flow grows with its cars. This keeps it to about half a GB."""


def find_lots(scenario: Scenario, nodes: Sequence[NodeInputs], files: Files) -> dict[str, list[LotInputs]]:
    """The lots to simulate, by node."""
    kinds = {node.name: _sized(node) for node in nodes}
    every = [_with_real_cars(node, lot, files) for node in nodes for lot, _ in kinds[node.name].values()]
    simulated = [min(lot.lots, 1) if lot.identical_lots else lot.lots for lot in every]
    cars = sum(count * lot.arrivals_per_day for count, lot in zip(simulated, every, strict=True))
    if cars > MAX_CARS or sum(simulated) > MAX_LOTS:
        raise InputError(
            f"A day would simulate {cars:,} cars in {sum(simulated):,} lots; the limits are {MAX_CARS:,} and "
            f"{MAX_LOTS:,}. Use fewer, or identical_lots = true, which simulates one lot for all its copies."
        )
    most = _MAX_STRETCH // (files.per_hour**2 * (1 + scenario.calendar.consecutive))
    if files.per_hour > 2 and (largest := max((lot.arrivals_per_day for lot in every if lot.lots), default=0)) > most:
        raise InputError(
            f"A lot of {largest:,} cars is too large to plan in steps of {scenario.calendar.step_minutes} minutes; "
            f"the limit is {most:,}. Split it into several lots, or raise calendar.step_minutes."
        )
    for node in nodes:
        lots = [lot for lot, _ in kinds[node.name].values()]
        _check_site_keys(node, lots, files)
        drawn = sum(lot.lots * lot.arrivals_per_day for lot in lots if not plugin_with("visits", lot))
        if node.alone and drawn and not node.settings.sessions:
            files.note(
                f"Node {node.name} has no charging log, so {counted(drawn, 'car')} a day are drawn from the keys of "
                "[fleet], whose defaults are the paper’s. Name a log in `sessions`, set fleet.arrivals_per_day, or "
                "remove the cars with fleet.lots = 0."
            )
    return {
        node.name: [one for kind, lot in kinds[node.name].items() for one in _lots(scenario, node, kind, *lot, files)]
        for node in nodes
    }


def _check_site_keys(node: NodeInputs, lots: Sequence[Lot], files: Files) -> None:
    if len({lot.shortfall_cost for lot in lots}) > 1:
        raise InputError(
            f"At node {node.name}, the kinds of lot differ in shortfall_cost. A node weighs all its undelivered energy "
            f"at one price: set it in [fleet] or in nodes.{node.name}.fleet."
        )
    for lot in lots:
        if lot.lots and lot.limit_kw is None and (lot.plugs or 0) > lot.chargers:
            files.note(
                f"At node {node.name}, {lot.plugs:,} plugs share the power of {counted(lot.chargers, 'charger')}, "
                f"{lot.chargers * lot.charger_kw:,g} kW. Raise fleet.chargers, or set fleet.limit_kw."
            )


def _with_real_cars(node: NodeInputs, lot: Lot, files: Files) -> Lot:
    """A lot whose `arrivals_per_day` are the cars of its busiest day, where a log is replayed."""
    if not (source := node.settings.sessions) or source.mode != "replay":
        return lot
    log = files.log(source)
    return lot.model_copy(
        update={"arrivals_per_day": int(log.cars["date"].value_counts().max()) if log.dated else len(log.cars)}
    )


def _sized(node: NodeInputs) -> dict[str, tuple[Lot, float]]:
    """The node's kinds of lot, each with its size against the keys'.

    To meet an energy, all grow or shrink alike, and none gets more cars a lot.
    """
    kinds = node.fleet.lot_kinds()
    sized = {name: (lot, 1.0) for name, lot in kinds.items()}
    if node.ev_mwh is None:
        return sized
    planned_mwh = sum(lot.lots * lot.arrivals_per_day * _mean_need_kwh(lot) for lot in kinds.values()) / 1000
    for name, lot in kinds.items():
        wanted = lot.lots * node.ev_mwh / planned_mwh if planned_mwh else 0.0
        lots = math.ceil(wanted)
        size = wanted / max(lots, 1)
        changes = {
            "lots": lots,
            "arrivals_per_day": round(lot.arrivals_per_day * size),
            "chargers": math.ceil(lot.chargers * size),
            "plugs": lot.plugs and math.ceil(lot.plugs * size),
        }
        sized[name] = lot.model_copy(update=changes), size
    return sized


def _mean_need_kwh(lot: Lot) -> float:
    sample = lot.model_copy(update={"arrivals_per_day": 5000})
    return float(
        _modelled(sample).cars(1, None, stream(0, EVERY_DAY, "sizing")).need_kwh.sum() / sample.arrivals_per_day
    )


def _lots(scenario: Scenario, node: NodeInputs, kind: str, lot: Lot, size: float, files: Files) -> list[LotInputs]:
    if lot.v2g_share and lot.lots and node.fleet.planning == "pooled":
        raise InputError(
            f"At node {node.name}, v2g_share is {lot.v2g_share:g}, and a pooled lot knows no car's charge, so it "
            'cannot keep one above its floor. Set fleet.planning = "per-vehicle".'
        )
    stated, error = node.fleet.foresight == "stated", lot.statement_error
    if node.settings.sessions:
        arrivals = _logged(node.settings.sessions, lot, scenario, files, stated=stated)
    else:
        arrivals, error = _modelled(lot), 1.0 if error is None else error
        if lot.latest_departure > 24 and not (scenario.calendar.consecutive or plugin_with("visits", lot)):
            raise InputError(
                f"At node {node.name}, latest_departure is {lot.latest_departure:g}, past midnight. "
                "Set calendar.consecutive = true, so that cars can stay overnight."
            )
    copies = [lot.lots][: lot.lots] if lot.identical_lots else [1] * lot.lots
    prefix, pooled = f"{kind}-" if kind else "", node.fleet.planning == "pooled"
    limit, export_limit = (limit_of(given, node.clock, files) for given in (lot.limit_kw, lot.export_limit_kw))
    first = LotInputs(
        node=node.name,
        name=prefix,
        copies=0,
        settings=lot,
        pooled=pooled,
        arrival_process=arrivals,
        acceptance=plugin_with("accepts", lot),
        limit=limit and limit.scaled(size),
        export_limit=export_limit and export_limit.scaled(size),
        stated=stated,
        statement_error=error if stated else None,
    )
    return [replace(first, name=f"{prefix}{number}", copies=count) for number, count in enumerate(copies, 1)]


def _modelled(lot: Lot) -> ArrivalProcess:
    if plugin := plugin_with("visits", lot):
        return PluginArrivals(lot, plugin)
    return DrawnArrivals(lot)


def _logged(source: SessionSource, lot: Lot, scenario: Scenario, files: Files, *, stated: bool) -> ArrivalProcess:
    log = files.sessions(source)
    rows = log.cars
    if rows.empty and (log.dated or source.mode == "resample"):
        raise InputError(f"{source.file} holds no session to use. Check the file, and any `from`, `to` and `select`.")
    visits = Visits(rows["arrival"], rows["departure"], rows["energy_kwh"], rows["charger_kw"], model=rows["model"])
    cars = cars_from(visits, lot.charger_kw, str(source.file))
    cars = replace(cars, stated=log.statements)
    if stated and lot.statement_error is None and (silent := int(np.isnan(cars.stated).all(axis=(1, 2)).sum())):
        files.note(
            f"{source.name}: {silent:,} of {len(cars):,} drivers state nothing. Their cars are taken to be in a hurry, "
            "and charge until they are full. To draw statements for them, set fleet.statement_error = 1."
        )
    unhindered = np.fmin(cars.asked_kwh, rows["charger_kw"].to_numpy(float) * (cars.departure - cars.arrival))
    if slowed := np.count_nonzero((rows["charger_kw"] > lot.charger_kw) & (unhindered > cars.need_kwh + ROUNDING_KWH)):
        files.note(
            f"{source.name}: {slowed:,} of {len(cars):,} cars charge at up to {rows['charger_kw'].max():g} kW in "
            f"the log, and cannot get their energy from chargers of {lot.charger_kw:g} kW. Raise fleet.charger_kw."
        )
    if not scenario.calendar.consecutive and (late := np.count_nonzero(cars.departure > 24)):
        files.note(
            f"{source.name}: {late:,} of {len(cars):,} cars stay past midnight, and are taken to leave then. "
            "Set calendar.consecutive = true to keep them overnight."
        )
    if source.mode == "resample":
        return ResampledArrivals(cars, lot.arrivals_per_day)
    return (
        ReplayedArrivals(cars, np.array([day.toordinal() for day in rows["date"]]), stated)
        if log.dated
        else RepeatedArrivals(cars)
    )
