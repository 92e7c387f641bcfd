"""The hours of a batch: their spread over the days, and a few days in full."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...comparison import baseline_of, cached_per_results, lead_policy
from ...formatting import currency, number, power_unit, price_unit
from ...presentation import presentation_of
from ...statistics import ALL_NODES, EFFECTIVE
from ...storage.store import Results
from ..common.animation import Frame, animate, combine_panels
from ..common.selection import NodeChoice, choose, daily_by_node, initial_visibility, nodes
from ..common.style import (
    ALERT,
    INK,
    MUTED,
    PRICE,
    Spec,
    axis,
    chart,
    escape,
    from_zero,
    hour_axis,
    policy_colour,
    price_range,
    rate_range,
)
from ..common.traces import band, line, unlisted
from ..common.units import in_shown_units
from ..day.time_series import off_scale_markers

_MOST_DAYS, _MOST_ROWS = 2000, 1_000_000
_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
_QUANTITIES = {  # title, unit, whether it depends on the policy
    "rt_price": ("Real-time price", "{price}", False),
    "price": ("Announced price", "{price}", True),
    "ev_mw": ("Charging load", "{power}", True),
    "cars_parked": ("Cars parked", "Cars", False),
}
_RATE = "The tariff’s energy rate"


class _SampleDay(NamedTuple):
    day: int
    name: str
    caption: str


def fan_chart(results: Results, quantity: str = "price", node: NodeChoice = None, policy: str | None = None) -> Spec:
    """The median of each hour over the days, with the middle 50 % and 90 %.

    `quantity` is price, rt_price, ev_mw or cars_parked. Of a long batch, `fan_days` evenly spaced days are used.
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
    unit = unit.format(price=price_unit(results)[0], power=power_unit(results)[0])
    y = axis(unit, rangemode="normal" if "price" in quantity else "tozero")
    title += f" under {policy}" if own else ""
    return chart(title, traces, hour_axis(len(x)), y, 280, hovermode="x unified")


def sample_panels(results: Results, node: str) -> list[Spec]:
    """A node's prices and loads, with a frame for each of a few days."""
    return [sample_prices(results, node), sample_loads(results, node)]


def sample_days(results: Results, node: NodeChoice = None) -> Spec:
    """Prices and charging loads on a few days of a batch, from the cheapest to the dearest."""
    node = choose("node", node, nodes(results))
    return combine_panels(
        f"Sample days at node {node}", sample_panels(results, node), [(0, 0.45, 0, 1), (0.55, 1, 0, 1)], 340
    )


def sample_prices(results: Results, node: str) -> Spec:
    """The prices of a few sample days, from the cheapest to the dearest."""
    if not presentation_of(results).buys_wholesale:
        return _sample_rates(results, node)
    hours = _sample_hours(results, node)
    limits = price_range(hours["da_price"], hours[["rt_price", "price"]])
    steps, policy = [], lead_policy(results)
    name = f"Real-time under {policy}" if presentation_of(results).policies_move_prices else "Real-time price"
    for sample in _samples(results, node):
        day = hours[hours["day"] == sample.day]
        market = day[day["policy"] == policy]
        x, real = market["hour"].to_numpy(), market["rt_price"].to_numpy()
        traces = [line(name, x, real, INK, PRICE, width=1.2), *_policy_lines(results, day, "price")]
        steps.append(
            Frame(sample.name, [*traces, unlisted(off_scale_markers("Spike", x, real, limits, ALERT))], sample.caption)
        )
    x_axis, y_axis = hour_axis(hours["hour"].max()), axis(f"{currency(results)}/MWh", range=limits)
    figure = chart("Real-time and announced prices", steps[0].changes, x_axis, y_axis, hovermode="x unified")
    return animate(figure, steps, "Day", len(steps) - 1)


def _sample_rates(results: Results, node: str) -> Spec:
    hours, steps = _sample_hours(results, node).drop_duplicates(["day", "hour"]), []
    for sample in _samples(results, node):
        day = hours[hours["day"] == sample.day]
        rate = line(
            "Energy rate", day["hour"], day["rt_price"], INK, presentation_of(results).price_format, shape="hvh"
        )
        steps.append(Frame(sample.name, [rate], sample.caption))
    x, y = hour_axis(hours["hour"].max()), axis(price_unit(results)[0], range=rate_range(hours["rt_price"]))
    return animate(chart(_RATE, steps[0].changes, x, y, hovermode="x unified"), steps, "Day", len(steps) - 1)


def sample_loads(results: Results, node: str) -> Spec:
    """The charging loads of the days that `sample_prices` shows."""
    hours = _sample_hours(results, node)
    steps = [
        Frame(sample.name, _policy_lines(results, hours[hours["day"] == sample.day], "ev_mw"), sample.caption)
        for sample in _samples(results, node)
    ]
    x, y = hour_axis(hours["hour"].max()), axis(power_unit(results)[0], range=from_zero(hours["ev_mw"]))
    figure = chart("Charging load", steps[0].changes, x, y, hovermode="x unified", showlegend=True)
    return animate(figure, steps, "Day", len(steps) - 1)


def _policy_lines(results: Results, day: pd.DataFrame, column: str) -> list[Spec]:
    hour, value, owner = (day[name].to_numpy() for name in ("hour", column, "policy"))
    widths = dict.fromkeys(results.manifest["policies"], 1.8) | {lead_policy(results): 3.5}
    return [
        line(policy, hour[owner == policy], value[owner == policy], policy_colour(results, policy), width=width)
        | {"legendgroup": escape(policy)}
        | initial_visibility(results, policy)
        for policy, width in widths.items()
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
def _samples(results: Results, node: str) -> list[_SampleDay]:
    """Days chosen by the first policy's cost and saving at the node, in order of cost."""
    policy, baseline, costs = (
        lead_policy(results),
        baseline_of(results),
        daily_by_node(results, EFFECTIVE.name)[node].cost,
    )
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
        caption += f"{gap * (policy != baseline)}."
        samples.append(_SampleDay(int(day), date if isinstance(date, str) else str(day), caption))
    return samples


@cached_per_results
def _hours(results: Results) -> dict[str, pd.DataFrame]:
    """By node, the rows of the days that any figure here needs, from one pass over the table."""
    every = [node for node in daily_by_node(results, EFFECTIVE.name) if node != ALL_NODES]
    sampled = [(node, sample.day) for node in every for sample in _samples(results, node)]
    parts = results.parts("hours", ["day", "hour", "node", "policy", "da_price", *_QUANTITIES])
    kept = pd.concat(
        part[part["day"].isin(fan_days(results)) | pd.MultiIndex.from_frame(part[["node", "day"]]).isin(sampled)]
        for part in parts
    )
    return {str(node): rows for node, rows in in_shown_units(results, kept).groupby("node", sort=False)}


def _sample_hours(results: Results, node: str) -> pd.DataFrame:
    hours = _hours(results)[node]
    return hours[hours["day"].isin([sample.day for sample in _samples(results, node)])]


@cached_per_results
def _quantiles(results: Results, node: str, policy: str) -> pd.DataFrame:
    """By hour and level. The 25th hour of a day on which the clocks go back is left out."""
    hours = _hours(results)[node]
    rows = hours[(hours["policy"] == policy) & hours["day"].isin(fan_days(results)) & (hours["hour"] <= 24)]
    return rows.groupby("hour")[list(_QUANTITIES)].quantile(np.array(_LEVELS))
