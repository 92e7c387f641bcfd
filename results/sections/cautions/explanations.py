"""Results that look like faults and are not, explained where they turn up."""

from collections.abc import Callable, Iterator

import pandas as pd

from ...comparison import settings_of
from ...formatting import count, currency, number
from ...presentation import COMMITMENT, NODAL, PAPER, SITES, Presentation, presentation_of
from ...statistics import ALL_NODES, daily_series
from ...statistics.enrolment import enrolment_of
from ...storage.manifest import policies_using
from ...storage.store import Results
from . import Caution, CautionTopic, cautions_on

_FAR = 3
"""An announced price is far outside the wholesale ones at this many times the largest of its day."""
_P_S = "prices.spike_probability"


def explanations(results: Results) -> list[Caution]:
    """A sentence or two for each such result that these hold."""
    texts = (text for explain in _BY_MARKET[presentation_of(results)] for text in explain(results))
    return cautions_on(CautionTopic.EXPLANATIONS, texts)


def _far_prices(results: Results) -> Iterator[str]:
    keys = [*results.manifest["varied"], "day", "node"]
    hours, worst = 0, []
    if not results.has_column("hours", "price"):
        return
    prices = [name for name in ("rt_price", "da_price", "seen_price") if results.has_column("hours", name)]
    for part in results.parts("hours", [*keys, "policy", "price", *prices]):
        part = part[
            ~part["policy"].isin(policies_using(results.manifest, "tariff"))
        ]  # it announces the utility's rates
        announced, wholesale = part["price"].abs(), part[prices].abs().max(axis=1)
        if (announced > _FAR * wholesale).any():
            far = part[announced > _FAR * wholesale.groupby([part[key] for key in keys]).transform("max")]
            hours += len(far)
            worst += far.iloc[far["price"].abs().argsort()[-1:]].to_dict("records")
    if worst:
        row = max(worst, key=lambda row: abs(row["price"]))
        yield (
            f"In {count(hours, 'hour')} the announced price lies far outside the day’s "
            f"wholesale prices: on day {row['day']}, {row['policy']} tells node {row['node']} {number(row['price'])} "
            f"{currency(results)}/MWh when real time is {number(row['rt_price'])}. A price that covers the cost does "
            "that where a node draws far less than was bought for it. Effective costs stand, but it is no retail price."
        )


def _cheaper_with_spikes(results: Results) -> Iterator[str]:
    varied = list(results.manifest["varied"])
    if _P_S not in varied or isinstance(results.manifest["varied"][_P_S][0], str):
        return
    if min(settings_of(results, "prices", "spike_location", 0.25)) <= 0:
        return
    rows = [
        (*place[:-1], policy, cost.mean())
        for place, daily in daily_series(results)
        if place[-1] == ALL_NODES
        for policy, cost in daily.expected_cost.items()
    ]
    costs = pd.DataFrame(rows, columns=[*varied, "policy", "cost"]).sort_values(_P_S)
    if (costs.groupby([*(key for key in varied if key != _P_S), "policy"])["cost"].diff() < -0.005).any():
        yield (
            "Power gets cheaper here as spikes grow likelier. In the paper’s market a node buys more a day ahead than "
            "it uses, and sells the surplus at the real-time price, so spikes earn it money."
        )


def _time_of_use(results: Results) -> Iterator[str]:
    tou, *even = (policies_using(results.manifest, use) for use in ("tou", "flat", "adhoc"))
    if not (len(tou) > 1 or (tou and any(even))):
        return
    name = tou[0] if len(tou) == 1 else "A time-of-use rate"
    start = f"{name} saves the same at any mark-up above 0. Its cars"
    if enrolment_of(results).differs_by_policy or any(settings_of(results, "fleet", "reluctance", 0)):
        start = f"{name} enrols other drivers at another mark-up, but each charges the same way. Enrolled cars"
    yield (
        f"{start} charge as early as they can outside the peak hours, where flat’s charge evenly, and that rule makes "
        "the saving. Compare it with on-arrival."
    )


_BY_MARKET: dict[Presentation, list[Callable[[Results], Iterator[str]]]] = {
    PAPER: [_far_prices, _cheaper_with_spikes, _time_of_use],
    NODAL: [_far_prices, _time_of_use],
    COMMITMENT: [_far_prices, _time_of_use],
    SITES: [_time_of_use],
}
