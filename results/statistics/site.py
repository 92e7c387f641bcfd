"""The queue for plugs, and the time at a connection's limits, over all days."""

from typing import TYPE_CHECKING

import pandas as pd

from .daily import daily_series
from .totals import ALL_NODES, aggregate

if TYPE_CHECKING:
    from ..storage.store import Results

_OF_QUEUES = ["cars", "asked_kwh", "cars_turned_away", "turned_away_kwh", "cars_waited", "wait_hours"]
_OF_LIMITS = ["at_limit_hours", "over_limit_hours", "over_limit_kw"]


def queue_totals(results: "Results") -> pd.DataFrame:
    """By sweep point and node, with all nodes last: `days`, and the totals of the queue's columns of `days`.

    No policy changes who gets a plug, so these are the first policy's.
    """
    keys, policy = [*results.manifest["varied"], "node"], results.manifest["policies"][0]

    def with_all_nodes(part: pd.DataFrame) -> pd.DataFrame:
        own = part[part["policy"] == policy].drop(columns="policy")
        rows: pd.DataFrame = pd.concat([own, own.assign(node=ALL_NODES)])
        return rows.assign(days=~rows.duplicated([*keys, "day"])).drop(columns="day")

    parts = results.parts("days", [*keys, "policy", "day", *_OF_QUEUES, "longest_wait_hours"])
    return aggregate(map(with_all_nodes, parts), keys, longest_wait_hours="max").reset_index()


def limit_totals(results: "Results") -> pd.DataFrame:
    """By sweep point, node and policy: `days`, the totals of the limits' columns of `days`, and `delivered_share`."""
    keys = [*results.manifest["varied"], "node", "policy"]
    parts = (part.assign(days=1) for part in results.parts("days", [*keys, *_OF_LIMITS]))
    shares = [
        (*place, policy, delivery.share)
        for place, daily in daily_series(results)
        for policy, delivery in daily.delivery.items()
    ]
    delivered = pd.DataFrame(shares, columns=[*keys, "delivered_share"]).set_index(keys)
    return aggregate(parts, keys, over_limit_kw="max").reset_index().join(delivered, on=keys)
