"""The hours of a batch: their spread over the days, and a few days in full."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...comparison import cached_per_results, lead_policy
from ...formatting import currency, number, power_unit, price_unit
from ...presentation import presentation_of
from ...statistics import ALL_NODES, EFFECTIVE, baseline_of
from ...statistics.shortfall import has_shortfall_cost
from ...statistics.totals import net_mw
from ...storage.store import Results
from ..common.animation import Frame, animate, combine_panels
from ..common.axis_ranges import from_zero, node_price_range
from ..common.limits import OF_CHARGING, OF_NET_LOAD, limit_lines, shown_levels
from ..common.selection import NodeChoice, choose, daily_by_node, in_shown_units, nodes
from ..common.style import ALERT, INK, MUTED, Spec, axis, chart, escape, hour_axis, policy_colour
from ..common.traces import PRICE, band, line, off_scale_markers, policy_lines, unlisted

_MOST_DAYS, _MOST_ROWS = 2000, 1_000_000
_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
_QUANTITIES = {  # title, unit, whether it depends on the policy
    "rt_price": ("Real-time price", "{price}", False),
    "price": ("Announced price", "{price}", True),
    "ev_mw": ("Charging load", "{power}", True),
    "cars_parked": ("Cars parked", "Cars", False),
    "net_mw": ("Net load", "{power}", True),
}
_LIMITS = {"ev_mw": OF_CHARGING, "net_mw": OF_NET_LOAD}
_RATE = "The tariff’s energy rate"


class _ShownDay(NamedTuple):
    day: int
    name: str
    caption: str


def fan_chart(results: Results, quantity: str = "price", node: NodeChoice = None, policy: str | None = None) -> Spec:
    """The median of each hour over the days, with the middle 50 % and 90 %.

    `quantity` is price, rt_price, ev_mw, net_mw or cars_parked. A load has each hour's median limit beside it, if
    there is one. Of a long batch, evenly spaced days are used.
    """
    quantity, node = choose("quantity", quantity, list(_QUANTITIES)), choose("node", node, nodes(results))
    policy = choose("policy", policy or lead_policy(results), results.manifest["policies"])
    title, unit, own = _QUANTITIES[quantity]
    if not presentation_of(results).buys_wholesale and "price" in quantity:  # a site's only price
        quantity, title, own = "rt_price", _RATE, False
    own |= quantity == "rt_price" and presentation_of(results).policies_move_prices
    levels = _quantiles(results, node, policy)[quantity].unstack()
    x, (lowest, low, median, high, highest) = levels.index, levels.to_numpy().T
    colour = policy_colour(results, policy) if own else MUTED
    traces = [
        *band("90 % of days", x, lowest, highest, colour, 0.16),
        *band("50 %", x, low, high, colour, 0.3),
        line("Median", x, median, colour if own else INK, width=2.5),
    ]
    if own and policy != (baseline := baseline_of(results)):
        usual = _quantiles(results, node, baseline)[quantity].unstack()[0.5]
        traces.append(line(baseline, usual.index, usual, policy_colour(results, baseline), dash="dot"))
    medians = _quantiles(results, node, policy).xs(0.5, level=1)
    traces += limit_lines(pd.DataFrame(medians), _LIMITS.get(quantity, ()), x, [lowest, highest])
    unit = unit.format(price=price_unit(results)[0], power=power_unit(results)[0])
    y = axis(unit, rangemode="normal" if "price" in quantity else "tozero")
    title += f" under {policy}" if own else ""
    return chart(title, traces, hour_axis(len(x)), y, 280, hovermode="x unified")


def sample_days(results: Results, node: NodeChoice = None) -> Spec:
    """Prices and charging loads on a few days of a batch, from the cheapest to the dearest."""
    node, places = choose("node", node, nodes(results)), [(0, 0.45, 0, 1), (0.55, 1, 0, 1)]
    return combine_panels(f"Sample days at node {node}", sample_panels(results, node), places, 340)


def sample_panels(results: Results, node: str) -> list[Spec]:
    """A node's prices and loads, with a frame for each sample day."""
    samples, shown, policy = _samples(results, node), presentation_of(results), lead_policy(results)
    hours = _hours(results)[node]
    hours = hours[hours["day"].isin([sample.day for sample in samples])]
    limits = node_price_range(results, hours, hours[["rt_price", "price"]])

    def panel(title: str, draw: Callable[[pd.DataFrame], list[Spec]], y: Spec, **layout: Any) -> Spec:
        frames = [Frame(sample.name, draw(hours[hours["day"] == sample.day]), sample.caption) for sample in samples]
        figure = chart(title, frames[0].changes, hour_axis(hours["hour"].max()), y, hovermode="x unified", **layout)
        return animate(figure, frames, "Day", len(frames) - 1)

    def by_policy(day: pd.DataFrame, column: str) -> list[Spec]:
        lines = policy_lines(results, day, column, lead_width=3.5)
        return [trace | {"legendgroup": escape(name)} for name, trace in lines.items()]

    def wholesale_prices(day: pd.DataFrame) -> list[Spec]:
        x, real = (day.loc[day["policy"] == policy, column].to_numpy() for column in ("hour", "rt_price"))
        name = f"Real-time under {policy}" if shown.policies_move_prices else "Real-time price"
        spikes = unlisted(off_scale_markers("Spike", x, real, limits, ALERT))
        return [line(name, x, real, INK, PRICE, width=1.2), *by_policy(day, "price"), spikes]

    def energy_rate(day: pd.DataFrame) -> list[Spec]:
        day = day.drop_duplicates("hour")
        return [line("Energy rate", day["hour"], day["rt_price"], INK, shown.price_format, shape="hvh")]

    title, prices = "Real-time and announced prices", wholesale_prices
    if not shown.buys_wholesale:
        title, prices = _RATE, energy_rate

    def lot_limits(days: pd.DataFrame) -> list[Spec]:
        days = days[days["policy"] == policy]
        return limit_lines(days, OF_CHARGING, days["hour"], hours["ev_mw"])

    def loads(day: pd.DataFrame) -> list[Spec]:
        return [*(trace | {"visible": True} for trace in lot_limits(day) if levels), *by_policy(day, "ev_mw")]

    levels = shown_levels(lot_limits(hours))
    load_axis = axis(power_unit(results)[0], range=from_zero(np.append(hours["ev_mw"], levels)))
    return [
        panel(title, prices, axis(price_unit(results)[0], range=limits)),
        panel("Charging load", loads, load_axis, showlegend=True),
    ]


@cached_per_results
def stored_days(results: Results) -> pd.DataFrame:
    """The stored days in order, with their dates. Days that failed are missing."""
    parts = (part.drop_duplicates("day") for part in results.parts("days", ["day", "date"]))
    return pd.concat(parts).sort_values("day", ignore_index=True)


@cached_per_results
def fan_days(results: Results) -> list[int]:
    """The days behind the fan charts: all, or an even sample of a batch too large to hold."""
    days = stored_days(results)["day"].to_numpy()
    most = min(_MOST_DAYS, max(100, _MOST_ROWS // (24 * len(nodes(results)) * len(results.manifest["policies"]))))
    return list(days[np.linspace(0, len(days) - 1, min(most, len(days))).round().astype(int)].tolist())


@cached_per_results
def _samples(results: Results, node: str) -> list[_ShownDay]:
    """Days chosen by the best policy's cost and saving at the node, in order of cost."""
    policy, baseline = lead_policy(results), baseline_of(results)
    costs = daily_by_node(results, EFFECTIVE.name)[node].cost
    cost, saved = costs[policy], costs[baseline] - costs[policy]
    order = np.argsort(cost, kind="stable").tolist()
    reasons = {
        order[round(share * (len(order) - 1))]: f"dearer than {share:.0%} of days" for share in (0.25, 0.75, 0.95)
    }
    reasons[order[len(order) // 2]] = "the median day"
    if policy != baseline:
        reasons[int(saved.argmax())] = f"the best day for {policy} against {baseline}"
        reasons[int(saved.argmin())] = f"the worst day for {policy} against {baseline}"
    for at, reason in ((order[0], "the cheapest day"), (order[-1], "the dearest day")):
        reasons[at] = f"{reason}, and {reasons[at]}" if " against " in reasons.get(at, "") else reason
    samples = []
    for at in sorted(reasons, key=lambda at: (cost[at], at)):
        day, date = stored_days(results).iloc[at]
        way = "less" if saved[at] >= 0 else "more"
        gap = f", {number(abs(saved[at]))} {currency(results)} {way} than under {baseline}"
        caption = f"This is {reasons[at]}. It costs {number(cost[at])} {currency(results)} under {policy}"
        caption += f"{gap * (policy != baseline)}{', shortfall included' * has_shortfall_cost(results)}."
        samples.append(_ShownDay(int(day), date if isinstance(date, str) else str(day), caption))
    return samples


@cached_per_results
def _hours(results: Results) -> dict[str, pd.DataFrame]:
    """By node, the rows of the days that any figure here needs, from one pass over the table."""
    every = [node for node in daily_by_node(results, EFFECTIVE.name) if node != ALL_NODES]
    sampled = [(node, sample.day) for node in every for sample in _samples(results, node)]
    wanted = ["da_price", *_QUANTITIES, "fixed_mw", "storage_mw", "solar_mw", *OF_NET_LOAD, *OF_CHARGING]
    stored = [name for name in wanted if results.has_column("hours", name)]
    parts = results.parts("hours", ["day", "hour", "node", "policy", *stored])
    kept = pd.concat(
        part[part["day"].isin(fan_days(results)) | pd.MultiIndex.from_frame(part[["node", "day"]]).isin(sampled)]
        for part in parts
    )
    kept = kept.assign(net_mw=net_mw(kept))
    return {str(node): rows for node, rows in in_shown_units(results, kept).groupby("node", sort=False)}


@cached_per_results
def _quantiles(results: Results, node: str, policy: str) -> pd.DataFrame:
    """By hour and level. The 25th hour of a day on which the clocks go back is left out."""
    hours = _hours(results)[node]
    rows = hours[(hours["policy"] == policy) & hours["day"].isin(fan_days(results)) & (hours["hour"] <= 24)]
    limits = [name for name in (*OF_NET_LOAD, *OF_CHARGING) if name in rows]
    return rows.groupby("hour")[[*_QUANTITIES, *limits]].quantile(np.array(_LEVELS))
