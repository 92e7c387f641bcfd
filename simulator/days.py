"""Simulate a day under several policies, and turn finished days into tables."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..agents.aggregator import Statement
from ..market.charging.tally import TALLY_COLUMNS, tally_cars
from ..market.policies import Policy, policy_name
from ..market.policies.dynamic import Dynamic
from ..market.pricing.solvers import choose_solver
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.errors import InputError
from ..scenarios.draws.streams import stream
from .model import Carried, MarketModel
from .world import Day, World

_COUNTS = ("cars_parked", "cars_charging", "cars", "cars_lowered", "cars_short", "fallback_hours", "audited_hours")
_TYPES = {"fallback": "bool", "audited": "bool", **dict.fromkeys(_COUNTS, "int64")}


@dataclass(frozen=True)
class NodeRecord:
    """One day at one node under one policy."""

    node: str
    policy: str
    hours: Floats
    """Hour × the fields of `Statement`."""
    tally: Floats


@dataclass(frozen=True)
class DayRecord:
    """What is kept of a simulated day."""

    day: int
    date: datetime.date | None
    nodes: list[NodeRecord]
    carried: dict[str, Carried]
    """What the next day starts from, by policy."""


def check_study(world: World, policies: Sequence[type[Policy]], solver: str, audit: float = 0.0) -> None:
    """Refuse what would otherwise fail on the first day."""
    choose_solver(solver, many_days=True)
    names = [policy_name(policy) for policy in policies]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"The policy {twice[0]!r} is listed twice. List each once, and give each plug-in its own name."
        )
    if audit and not any(issubclass(policy, Dynamic) for policy in policies):
        raise InputError("--audit checks the policies dynamic and dynamic-strict. Add one of them, or drop --audit.")


def simulate_day(
    world: World,
    day: int,
    policies: Sequence[type[Policy]],
    *,
    solver: str,
    audit: float = 0.0,
    carried: Mapping[str, Carried] | None = None,
) -> DayRecord:
    """Step the model through one day under each policy, on the same draws and without vehicle agents.

    `audit` is the share of hours that a second solver checks. With consecutive days, `carried` is the day before's.
    """
    draws = world.day(day)
    audits = _pick_audits(draws, audit) if audit else ()
    nodes, staying = [], {}
    for policy in policies:
        name = policy_name(policy)
        start = (carried or {}).get(name)
        model = MarketModel(draws, policy=policy, solver=solver, vehicles=False, _carried=start, _audits=audits)
        model.run_model()
        nodes += record_nodes(model)
        staying[name] = model.carry_over()
        _take_apart(model.operator, *model.aggregators, *model.lots, model)
    return DayRecord(day, draws.date, nodes, staying)


def _take_apart(*parts: object) -> None:
    """Agents and their model point at each other, so their arrays would otherwise wait for the cycle collector."""
    for part in parts:
        vars(part).clear()


def _pick_audits(day: Day, share: float) -> set[tuple[str, int]]:
    seed, names = day.world.scenario.seed, [node.site.name for node in day.nodes]
    picked = {name: stream(seed, day.number, name, "audit").random(day.hours) < share for name in names}
    return {(name, int(hour) + 1) for name in names for hour in np.flatnonzero(picked[name])}


def record_nodes(model: MarketModel) -> list[NodeRecord]:
    """The records of a finished model."""
    records = []
    for aggregator in model.aggregators:
        tally = np.zeros(len(TALLY_COLUMNS))
        for lot in aggregator.lots:
            cars, delivered = lot.cars, lot.target_kwh - lot.owed_kwh
            tally += lot.copies * tally_cars(
                cars.arrival, cars.departure, cars.asked_kwh, lot.need_kwh, delivered, model.hour
            )
        hours = np.array([value for statement in aggregator.statements for value in statement], dtype=float)
        records.append(NodeRecord(aggregator.node, policy_name(model.policy), hours.reshape(model.hour, -1), tally))
    return records


def to_tables(records: Sequence[DayRecord]) -> dict[str, pd.DataFrame]:
    """The `hours` and `days` tables of one or more days."""
    rows = [(record, node) for record in records for node in record.nodes]
    lengths = np.array([len(node.hours) for _, node in rows])
    starts, owner = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(rows)), lengths)
    day = np.array([record.day for record, _ in rows])
    names = {key: pd.array([getattr(node, key) for _, node in rows], dtype="str") for key in ("node", "policy")}
    hourly = dict(zip(Statement._fields, np.concatenate([node.hours for _, node in rows]).T, strict=True))
    hours = {
        "day": day[owner],
        "hour": np.arange(len(owner)) - starts[owner] + 1,
        **{key: column.take(owner) for key, column in names.items()},
        **hourly,
    }

    def daily(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    total_mw = hourly["fixed_mw"] + hourly["ev_mw"]
    paid = daily(hourly["price"] * total_mw - hourly["credit"])
    cost, energy = daily(hourly["wholesale_cost"]), daily(total_mw)
    days = {
        "day": day,
        **names,
        "consumer_cost": paid,
        "operator_revenue": paid - cost,
        "effective_cost": cost,
        "average_price": paid / np.where(energy > 0, energy, np.nan),
        "ev_mwh": daily(hourly["ev_mw"]),
        "delivered_mwh": daily(hourly["delivered_mw"]),
        "total_mwh": energy,
        "peak_mw": np.maximum.reduceat(total_mw, starts),
        **dict(zip(TALLY_COLUMNS, np.transpose([node.tally for _, node in rows]), strict=True)),
        "fallback_hours": daily(hourly["fallback"]),
        "audited_hours": daily(hourly["audited"]),
        "date": pd.array([record.date.isoformat() if record.date else None for record, _ in rows], dtype="string"),
    }
    return {"hours": _table(hours), "days": _table(days)}


def _table(columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {key: column.astype(_TYPES[key]) if key in _TYPES else column for key, column in columns.items()}
    )
