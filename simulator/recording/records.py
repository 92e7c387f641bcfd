"""What is kept of a finished day."""

import datetime
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from ...agents.aggregator import Aggregator, Statement
from ...agents.lot import ParkingLot
from ...market.flexibility.one_way.pool import chain_of_cars
from ...market.pricing.control_variate import control_variate_of_curves, control_variate_of_loads
from ...market.pricing.daily_curves import DailyCurves
from ...market.site.counts import ChargingCounts, most_parked, total_discharge
from ...market.site.plugs import count_queue, total_queue
from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ..assembly.nodes import NodeInputs
from ..model import Carried, MarketModel

_EV, _STORAGE, _SOLAR, _UNENROLLED = map(Statement._fields.index, ("ev_mw", "storage_mw", "solar_mw", "unenrolled_mw"))


@dataclass(frozen=True)
class NodeRecord:
    """One day at one node under one policy."""

    node: str
    policy: str
    steps: Steps
    statements: Floats
    """Step × the fields of `Statement`."""
    design_columns: Columns
    """What the market design adds to them."""
    charging_counts: Floats
    """The fields of `ChargingCounts`."""
    enrolled_counts: Floats
    """The same for the enrolled cars alone."""
    all_enrol: bool
    """Whether no driver can stay out."""
    flat_price: float
    incentive_cost: float
    operator_outlays: list[float]
    """By step, the part of the credit that is not shared among consumers."""
    clearing: int
    control_variate: float
    wear_cost: float
    optional: dict[str, Any]
    """The node's values of the columns of `days` that only some nodes have."""
    limits: Columns
    """The same for `steps` and `hours`."""


@dataclass(frozen=True)
class DayRecord:
    """What is kept of a simulated day."""

    day: int
    date: datetime.date | None
    nodes: list[NodeRecord]
    design_rows: dict[str, dict[str, Columns]]
    """The rows of the market design's own tables, by policy and table."""
    carried: dict[str, Carried]
    """What the next day starts from, by policy."""


def record_design(model: MarketModel) -> dict[str, Columns]:
    """A finished model's rows of the market design's own tables."""
    return model.design.study_rows(model.day, model.exchange, [node.wear_costs for node in model.aggregators])


def record_nodes(model: MarketModel) -> list[NodeRecord]:
    """The records of a finished model."""
    return [_record(model, aggregator, place) for place, aggregator in enumerate(model.aggregators)]


def _record(model: MarketModel, node: Aggregator, place: int) -> NodeRecord:
    steps, inputs = model.day.steps, model.day.nodes[place].inputs
    counts, enrolled_counts = np.zeros((2, len(ChargingCounts._fields)))
    for lot in node.lots:
        counts += (own := lot.copies * np.array(lot.charging_counts()))
        enrolled_counts += lot.copies * np.array(lot.charging_counts(enrolled_only=True)) if lot.uncontrolled else own
    statements = np.fromiter(chain.from_iterable(node.statements), float).reshape(steps.today, -1)
    return NodeRecord(
        node=node.node,
        policy=model.configured.name,
        steps=steps,
        statements=statements,
        design_columns=model.design.step_columns(model.day, model.exchange, place),
        charging_counts=counts,
        enrolled_counts=enrolled_counts,
        all_enrol=all(lot.all_enrol for lot in node.lots),
        flat_price=node.flat_price,
        incentive_cost=sum(node.incentives),
        operator_outlays=node.operator_outlays,
        clearing=node.market.clearing,
        control_variate=_control_variate(model, node, statements),
        wear_cost=sum(node.wear_costs, 0.0),
        optional=_optional_columns(node, inputs, statements) | _shortfall_column(model, node, counts),
        limits=_limit_columns(node),
    )


def _shortfall_column(model: MarketModel, node: Aggregator, counts: Floats) -> dict[str, float]:
    """What is still owed as the data ends will never be delivered either."""
    if (price := node.shortfall_cost) is None:
        return {}
    kwh, last_day = ChargingCounts(*counts), not model.day.world.timeline.has(model.day.number + 1)
    return {"shortfall_cost": price * (kwh.lowered_kwh + kwh.short_kwh + kwh.carried_kwh * last_day)}


def _limit_columns(node: Aggregator) -> Columns:
    limits = (
        {"lot_limit_mw": np.array([lot.planner.cap_kwh for lot in node.lots]).T @ node.to_mw[: len(node.lots)]}
        if any(lot.settings.limit_kw is not None for lot in node.lots)
        else {}
    )
    if node.connection:
        limits |= {"limit_mw": node.connection.import_mw, "export_limit_mw": node.connection.export_mw}
    return {name: mw[: node.steps.today] for name, mw in limits.items() if np.isfinite(mw).all()}


def _optional_columns(node: Aggregator, inputs: NodeInputs, statements: Floats) -> dict[str, Any]:
    columns = node.billing.columns() | total_discharge(
        [node.members[row].discharge_counts() for row in node.offer.two_way]
    )
    if inputs.solar:
        columns["solar_mwh"] = node.steps.total(statements[:, _SOLAR].sum())
    if inputs.tariff or inputs.settings.sessions:  # the chargers are then those of a real site
        sharing = [lot for lot in node.lots if lot.settings.plugs is None]
        parked = {lot: most_parked(lot.cars.arrival, lot.cars.departure, node.steps.day_hours) for lot in sharing}
        columns["cars_over_chargers"] = max([0, *(cars - lot.settings.chargers for lot, cars in parked.items())])
    queued = [lot for lot in node.lots if lot.settings.plugs is not None]
    columns |= total_queue([count_queue(lot.cars, lot.copies, node.steps.day_hours) for lot in queued])
    if node.connection:
        columns |= node.connection.counts([step.net_mw for step in node.statements], node.steps)._asdict()
        if inputs.solar and inputs.export_limit:
            columns["solar_curtailed_mwh"] = node.curtailed_mwh
    return columns


def _control_variate(model: MarketModel, aggregator: Aggregator, statements: Floats) -> float:
    """The day's control variate, $. It rests only on what was fixed before each price was drawn."""
    market, held = aggregator.market, aggregator.outlook.held
    if (distribution := market.price_distribution) is None:
        return 0.0
    if model.policy.knows == "future":
        # Its own lots' state gives later prices away, so lots that have seen no price stand in.
        periods = replace(aggregator.steps, per_hour=aggregator.steps.per_hour // held)
        chains = [chain_of_cars(_enrolled_cars(lot), lot.cap_kw, periods) for lot in aggregator.lots]
        to_mw = aggregator.to_mw[: len(chains)] / held
        curves = DailyCurves.foreseen(chains, to_mw, market.outlook.da_price[::held], periods.today)
    elif model.responds:
        curves = DailyCurves.of(aggregator.curves, held)
    else:
        ev_mw = statements[:, _EV] + statements[:, _STORAGE]
        return control_variate_of_loads(distribution, market, ev_mw)
    if aggregator.unenrolled_outlook_mw is not None:  # no real-time price moves those cars
        market = replace(market, fixed_mw=market.fixed_mw + statements[:, _UNENROLLED])
    return control_variate_of_curves(distribution, market, curves, model.policy.sketch)


def _enrolled_cars(lot: ParkingLot) -> Cars:
    return lot.cars.take(lot.enrolled) if lot.uncontrolled else lot.cars
