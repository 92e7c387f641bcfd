"""The tables that are made of finished days."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...agents.aggregator import Statement
from ...market.billing.account import DailyBill
from ...market.pricing.problem import NO_LOAD_MW
from ...market.site.connection import LimitCounts
from ...market.site.counts import ChargingCounts, DischargeCounts
from ...market.site.plugs import QueueCounts
from ...scenarios.basics.arrays import Columns, Floats, Ints
from .payments import drivers_payments
from .records import DayRecord, NodeRecord

_OF_SITES = {**QueueCounts.__annotations__, **LimitCounts.__annotations__, "shortfall_cost": float}
ZERO_WITHOUT: dict[str, type] = {
    **DischargeCounts.__annotations__, "solar_mwh": float, "cars_over_chargers": int, **_OF_SITES,
}  # fmt: skip
"""The columns of `days` that only some nodes have, with their types. They are 0 at the others; a bill's are empty."""
_SUMS = ("credit", "wholesale_cost")


def to_tables(records: Sequence[DayRecord], *, by_step: bool = False) -> dict[str, pd.DataFrame]:
    """The tables of one or more days of one scenario. With `by_step` there is `steps`, even if they are hours."""
    rows = [(record, node) for record in records for node in record.nodes]
    nodes = [node for _, node in rows]
    steps = nodes[0].steps
    by_step |= steps.per_hour > 1
    keys: Columns = {"day": np.array([record.day for record, _ in rows])}
    keys |= {key: pd.array([getattr(node, key) for node in nodes], dtype="str") for key in ("node", "policy")}
    lengths = np.array([node.steps.day_hours for node in nodes])
    stated = _columns(Statement, np.concatenate([node.statements for node in nodes]))
    stated |= _joined([node.design_columns for node in nodes])
    for name in dict.fromkeys(name for node in nodes for name in node.limits):
        stated[name] = np.concatenate([node.limits.get(name, np.full(node.steps.today, np.nan)) for node in nodes])
    hourly = stated if steps.per_hour == 1 else _by_hour(stated, steps.per_hour)
    starts = np.cumsum(lengths) - lengths

    def daily(values: Floats) -> Floats:
        return np.add.reduceat(values, starts * steps.per_hour)

    total_mw = _net_mw(stated)
    paid = daily(steps.total(stated["price"] * total_mw) - stated["credit"])
    cost, energy = daily(stated["wholesale_cost"]), steps.total(daily(total_mw))
    wear, storage_wear = np.array([(node.wear_cost, node.optional.get("storage_wear_cost", 0.0)) for node in nodes]).T
    drivers_paid, enrolment = drivers_payments(nodes, stated, starts * steps.per_hour, wear - storage_wear)
    days = {
        **keys,
        "consumer_cost": paid + wear,
        "operator_revenue": paid - cost,
        "effective_cost": cost + wear,
        "average_price": paid / np.where(energy > 0, energy, np.nan),
        "ev_mwh": steps.total(daily(stated["ev_mw"])),
        "delivered_mwh": steps.total(daily(stated["delivered_mw"])),
        "total_mwh": energy,
        "peak_mw": np.maximum.reduceat(total_mw, starts * steps.per_hour),
        **_columns(ChargingCounts, np.array([node.charging_counts for node in nodes])),
        "fallback_hours": np.add.reduceat(hourly["fallback"], starts),
        "audited_hours": np.add.reduceat(hourly["audited"], starts),
        "date": pd.array([record.date.isoformat() if record.date else None for record, _ in rows], dtype="string"),
        "clearing": np.array([node.clearing for node in nodes]),
        "luck": np.array([node.control_variate for node in nodes]),
        "drivers_cost": drivers_paid + (wear - storage_wear),
        "others_cost": paid - drivers_paid + storage_wear,
        "wear_cost": wear,
        **_optional(nodes, *DischargeCounts._fields, "solar_mwh", *DailyBill._fields),
    }
    days |= {"asked_kwh": days["need_kwh"] + days["lowered_kwh"], **_optional(nodes, "cars_over_chargers")}
    days |= enrolment | {"cars_turned_away": np.zeros(len(nodes), int), "turned_away_kwh": np.zeros(len(nodes))}
    days |= _optional(nodes, *_OF_SITES)
    hour, day, names = _spread(keys, lengths)
    tables = {"hours": {"day": day, "hour": hour + 1, **names, **hourly}, "days": days}
    if by_step:
        step, day, names = _spread(keys, lengths * steps.per_hour)
        when = {"day": day, "step": step + 1, "minute": step * steps.minutes}
        tables["steps"] = {**when, **names, "hour": step // steps.per_hour + 1, **stated}
    return {name: pd.DataFrame(table) for name, table in tables.items()} | dict(_design_tables(records, by_step))


def _net_mw(stated: Columns) -> Floats:
    return np.asarray(stated["fixed_mw"] + stated["ev_mw"] + stated["storage_mw"] - stated["solar_mw"])


def _optional(nodes: Sequence[NodeRecord], *names: str) -> Columns:
    """Those of some columns that any node has."""
    columns: Columns = {}
    for name in names:
        if any(name in node.optional for node in nodes):
            values = [node.optional.get(name, 0 if name in ZERO_WITHOUT else None) for node in nodes]
            columns[name] = (
                pd.array(values, "string") if name == "month" else np.array(values, ZERO_WITHOUT.get(name, float))
            )
    return columns


def _spread(keys: Columns, lengths: Ints) -> tuple[Ints, Ints, Columns]:
    """For so many rows of each day, node and policy: their numbers from 0, their day, and their other keys."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    names = {key: column.take(owner) for key, column in keys.items()}
    return np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner], names.pop("day"), names


def _by_hour(stated: Columns, per_hour: int) -> Columns:
    """Money is summed, a count or a flag takes its greatest, and anything else its mean.

    The announced price is weighted by the energy that flows either way, so it lies among the steps' prices. No such
    price gives the payment of an hour that both imports and exports, so there the credit takes up the difference:
    price × net load − credit is still what was paid.
    """
    parts = {name: column.reshape(-1, per_hour) for name, column in stated.items()}
    hourly = {
        name: (np.sum if name in _SUMS else np.mean if part.dtype == float else np.max)(part, axis=1)
        for name, part in parts.items()
    }
    load_mw = _net_mw(parts)
    flow_mw = np.abs(load_mw).sum(axis=1)
    np.divide((parts["price"] * np.abs(load_mw)).sum(axis=1), flow_mw, out=hourly["price"], where=flow_mw > NO_LOAD_MW)
    both_ways = (load_mw > NO_LOAD_MW).any(axis=1) & (load_mw < -NO_LOAD_MW).any(axis=1)
    difference = ((hourly["price"][:, None] - parts["price"]) * load_mw).mean(axis=1)
    hourly["credit"][both_ways] += difference[both_ways]
    return hourly


def _design_tables(records: Sequence[DayRecord], by_step: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """The market design's own tables. In hourly steps an hour's peak load is its load, and is left out."""
    rows = [(record.day, policy, tables) for record in records for policy, tables in record.design_rows.items()]
    days, policies, tables = zip(*rows, strict=True)
    for name in tables[0]:
        columns, counts = _joined([one[name] for one in tables]), [len(one[name]["hour"]) for one in tables]
        keys = {"day": np.repeat(days, counts), "hour": columns.pop("hour"), "policy": np.repeat(policies, counts)}
        table = pd.DataFrame(keys | {key: own for key, own in columns.items() if by_step or key != "peak_load_mw"})
        yield name, table.astype({key: "str" for key in table if table[key].dtype.kind == "O"})


def _joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _columns(record: type, values: Floats) -> dict[str, Floats]:
    """Rows of a record's fields as named columns, each of its field's type."""
    fields = record.__annotations__.items()
    return {name: column.astype(kind) for (name, kind), column in zip(fields, values.T, strict=True)}
