"""What is kept of a finished day, and the tables that are made of it."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd

from ..agents.aggregator import Aggregator, Statement
from ..market.charging.staircases import Staircases
from ..market.charging.tally import Tally, tally_cars
from ..market.policies import policy_name
from ..market.pricing.luck import luck_of_curves, luck_of_loads
from ..market.system.accounts import Accounts, draw_up
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.steps import Steps
from .model import Carried, MarketModel


@dataclass(frozen=True)
class NodeRecord:
    """One day at one node under one policy."""

    node: str
    policy: str
    steps: Steps
    statements: Floats
    """Step × the fields of `Statement`."""
    tally: Floats
    """The fields of `Tally`."""
    clearing: int
    luck: float
    shock: Floats | None
    """By step, in the nodal design."""


@dataclass(frozen=True)
class DayRecord:
    """What is kept of a simulated day."""

    day: int
    date: datetime.date | None
    nodes: list[NodeRecord]
    carried: dict[str, Carried]
    """What the next day starts from, by policy."""
    systems: dict[str, Accounts] = field(default_factory=dict)
    """By policy, in the nodal design."""


def record_system(model: MarketModel) -> dict[str, Accounts]:
    """The grid's accounts of a finished model under its policy's name; none in the paper's design."""
    return {policy_name(model.policy): draw_up(model.grid, model.day.steps)} if model.grid else {}


def record_nodes(model: MarketModel) -> list[NodeRecord]:
    """The records of a finished model."""
    records, steps, system = [], model.day.steps, model.day.system
    for place, aggregator in enumerate(model.aggregators):
        tally = np.zeros(len(Tally._fields))
        for lot in aggregator.lots:
            cars, delivered = lot.cars, lot.target_kwh - lot.owed_kwh
            counted = tally_cars(cars.arrival, cars.departure, cars.asked_kwh, lot.need_kwh, delivered, steps.day_hours)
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
                luck=_luck(model, aggregator, statements[:, Statement._fields.index("ev_mw")]),
                shock=system.shock[: steps.today, place] if system else None,
            )
        )
    return records


def _luck(model: MarketModel, aggregator: Aggregator, ev_mw: Floats) -> float:
    """The part of the day's cost that is known to be chance, from what was fixed before each price was drawn."""
    market = aggregator.market
    if market.law is None:
        return 0.0
    if model.policy.knows == "future":
        # Its own lots' state gives later prices away, so lots that have seen no price stand in.
        chains = [lot.whole_day() for lot in aggregator.lots]
        curves = Staircases.foreseen(chains, aggregator.to_mw, market.outlook.da_price, len(ev_mw))
    elif model.responds:
        curves = Staircases.of(aggregator.curves)
    else:
        return luck_of_loads(market.law, market, ev_mw)
    return luck_of_curves(market.law, market, curves, model.policy.sketch)


def to_tables(records: Sequence[DayRecord]) -> dict[str, pd.DataFrame]:
    """The tables of one or more days of one scenario."""
    rows = [(record, node) for record in records for node in record.nodes]
    steps = rows[0][1].steps
    lengths = np.array([node.steps.today for _, node in rows])
    starts, owner = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(rows)), lengths)
    day = np.array([record.day for record, _ in rows])
    names = {key: pd.array([getattr(node, key) for _, node in rows], dtype="str") for key in ("node", "policy")}
    stated = _columns(Statement, np.concatenate([node.statements for _, node in rows]))
    hours = {
        "day": day[owner],
        "hour": np.concatenate([node.steps.hours()[: node.steps.today] for _, node in rows]) + 1,
        **{key: column.take(owner) for key, column in names.items()},
        **stated,
    }

    def daily(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    total_mw = stated["fixed_mw"] + stated["ev_mw"]
    paid = daily(steps.total(stated["price"] * total_mw) - stated["credit"])
    cost, energy = daily(stated["wholesale_cost"]), steps.total(daily(total_mw))
    days = {
        "day": day,
        **names,
        "consumer_cost": paid,
        "operator_revenue": paid - cost,
        "effective_cost": cost,
        "average_price": paid / np.where(energy > 0, energy, np.nan),
        "ev_mwh": steps.total(daily(stated["ev_mw"])),
        "delivered_mwh": steps.total(daily(stated["delivered_mw"])),
        "total_mwh": energy,
        "peak_mw": np.maximum.reduceat(total_mw, starts),
        **_columns(Tally, np.array([node.tally for _, node in rows])),
        "fallback_hours": daily(stated["fallback"]),
        "audited_hours": daily(stated["audited"]),
        "date": pd.array([record.date.isoformat() if record.date else None for record, _ in rows], dtype="string"),
        "clearing": np.array([node.clearing for _, node in rows]),
        "luck": np.array([node.luck for _, node in rows]),
    }
    if shocks := [node.shock for _, node in rows if node.shock is not None]:
        hours["price_shock"] = np.concatenate(shocks)
    return {"hours": pd.DataFrame(hours), "days": pd.DataFrame(days), **dict(_system_tables(records))}


def _system_tables(records: Sequence[DayRecord]) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = [(record.day, policy, accounts) for record in records for policy, accounts in record.systems.items()]
    if not rows:
        return
    days, policies, accounts = zip(*rows, strict=True)
    totals = {name: np.concatenate([one.totals[name] for one in accounts]) for name in accounts[0].totals}
    keys = pd.DataFrame(
        {
            "day": np.repeat(days, 24),
            "hour": np.tile(np.arange(1, 25), len(rows)),
            "policy": pd.array(np.repeat(policies, 24), dtype="str"),
        }
    )
    yield "system", keys.assign(**totals)
    if fuels := accounts[0].fuels:
        by_fuel = {name: np.vstack([one.by_fuel[name] for one in accounts]).ravel() for name in accounts[0].by_fuel}
        each = keys.take(np.arange(len(keys)).repeat(len(fuels))).reset_index(drop=True)
        yield "generation", each.assign(fuel=pd.array(fuels * len(keys), dtype="str"), **by_fuel)


def _columns(record: type, values: Floats) -> dict[str, Floats]:
    """Rows of a record's fields as named columns, each of its field's type."""
    fields = record.__annotations__.items()
    return {name: column.astype(kind) for (name, kind), column in zip(fields, values.T, strict=True)}
