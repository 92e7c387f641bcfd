"""What is kept of a finished day."""

import datetime
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ...agents.aggregator import Aggregator, Statement
from ...market.billing.account import DailyBill
from ...market.policies import policy_name
from ...market.pricing.control_variate import control_variate_of_curves, control_variate_of_loads
from ...market.pricing.daily_curves import DailyCurves
from ...market.site.counts import ChargingCounts, count_charging, most_parked
from ...market.wholesale.system_totals import SystemTotals, system_totals
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.steps import Steps
from ..model import Carried, MarketModel

_EV, _STORAGE = map(Statement._fields.index, ("ev_mw", "storage_mw"))


@dataclass(frozen=True)
class NodeRecord:
    """One day at one node under one policy."""

    node: str
    policy: str
    steps: Steps
    statements: Floats
    """Step × the fields of `Statement`."""
    tally: Floats
    """The fields of `ChargingCounts`."""
    clearing: int
    luck: float
    shock: Floats | None
    """By step, in the nodal design."""
    billed: DailyBill | None
    solar: bool
    wear_cost: float
    cycled: Floats | None
    """The fields of `Cycled`, if anything at the node may discharge."""
    cars_over_chargers: int | None
    """The most cars that were parked at once beyond their lot's chargers, at a node with a tariff or a log."""


@dataclass(frozen=True)
class DayRecord:
    """What is kept of a simulated day."""

    day: int
    date: datetime.date | None
    nodes: list[NodeRecord]
    carried: dict[str, Carried]
    """What the next day starts from, by policy."""
    systems: dict[str, SystemTotals] = field(default_factory=dict)
    """By policy, in the nodal design."""


def record_system(model: MarketModel) -> dict[str, SystemTotals]:
    """The grid's accounts of a finished model under its policy's name; none in the paper's design."""
    if not model.grid:
        return {}
    wear_cost = sum((np.array(node.wear_costs) for node in model.aggregators if node.givers), np.zeros(model.now))
    return {policy_name(model.policy): system_totals(model.grid, model.day.steps, wear_cost)}


def record_nodes(model: MarketModel) -> list[NodeRecord]:
    """The records of a finished model."""
    records, steps, system = [], model.day.steps, model.day.system
    for place, aggregator in enumerate(model.aggregators):
        site = model.day.nodes[place].site
        tally = np.zeros(len(ChargingCounts._fields))
        for lot in aggregator.lots:
            cars, delivered = lot.cars, lot.target_kwh - lot.owed_kwh
            counted = count_charging(
                cars.arrival, cars.departure, cars.asked_kwh, lot.need_kwh, delivered, steps.day_hours
            )
            tally += lot.copies * np.array(counted)
        statements = np.fromiter(chain.from_iterable(aggregator.statements), float).reshape(steps.today, -1)
        records.append(
            NodeRecord(
                node=aggregator.node,
                policy=policy_name(model.policy),
                steps=steps,
                statements=statements,
                tally=tally,
                clearing=aggregator.market.clearing,
                luck=_luck(model, aggregator, statements[:, _EV] + statements[:, _STORAGE]),
                shock=system.shock[: steps.today, place] if system else None,
                billed=aggregator.billed,
                solar=aggregator.market.solar_mw is not None,
                wear_cost=sum(aggregator.wear_costs, 0.0),
                cycled=np.sum([one.cycled() for one in aggregator.givers], axis=0) if aggregator.givers else None,
                cars_over_chargers=_over_chargers(aggregator) if site.tariff or site.settings.sessions else None,
            )
        )
    return records


def _over_chargers(aggregator: Aggregator) -> int:
    """The greatest over the node's lots."""
    midnight = aggregator.steps.day_hours
    parked = {lot: most_parked(lot.cars.arrival, lot.cars.departure, midnight) for lot in aggregator.lots}
    return max([0, *(cars - lot.settings.chargers for lot, cars in parked.items())])


def _luck(model: MarketModel, aggregator: Aggregator, ev_mw: Floats) -> float:
    """The part of the day's cost that is known to be chance, from what was fixed before each price was drawn."""
    market, held = aggregator.market, aggregator.outlook.held
    if market.law is None:
        return 0.0
    if model.policy.knows == "future":
        # Its own lots' state gives later prices away, so lots that have seen no price stand in.
        periods = replace(aggregator.steps, per_hour=aggregator.steps.per_hour // held)
        chains = [lot.whole_day(periods) for lot in aggregator.lots]
        to_mw = aggregator.to_mw[: len(chains)] / held
        curves = DailyCurves.foreseen(chains, to_mw, market.outlook.da_price[::held], periods.today)
    elif model.responds:
        curves = DailyCurves.of(aggregator.curves, held)
    else:
        return control_variate_of_loads(market.law, market, ev_mw)
    return control_variate_of_curves(market.law, market, curves, model.policy.sketch)
