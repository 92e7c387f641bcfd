"""A node's prices, charging load and occupancy as they unfold through one day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..phrases import amount, currency
from ..statistics.intervals import Floats
from ..store import Results
from .lookup import at_node, once
from .motion import Step, animate
from .style import (
    ALERT,
    AMOUNT,
    FAINT,
    HALO,
    INK,
    MUTED,
    PRICE,
    Spec,
    axis,
    chart,
    from_zero,
    hour_axis,
    policy_colour,
    price_range,
    tint,
    values,
)
from .traces import band, line, unlisted

SPIKE = 0.2
"""A real-time price counts as a spike when it is more than this share above the day-ahead price."""

_MARGIN = {"l": 76}  # the same in every panel, so that their hours line up


def spikes(hours: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows have a spike."""
    return hours["rt_price"] - hours["da_price"] > SPIKE * hours["da_price"].abs()


def day_prices(results: Results, node: str) -> Spec:
    """Real-time and announced prices unfolding over the day-ahead price and the robust band, with spikes marked."""
    hours = at_node(results, "hours", node)
    x, colour = hours["hour"].to_numpy(), policy_colour(results, results.manifest["policies"][0])
    limits = price_range(hours["da_price"], hours[["rt_price", "price", "rt_low", "rt_high"]])
    real = line("Real-time", x, hours["rt_price"], INK, PRICE, width=1.5)
    announced = line("Announced", x, hours["price"], colour, PRICE, width=3)
    marked = spikes(hours).to_numpy()
    peaks = pinned("Spike", x, hours["rt_price"].to_numpy(), limits, ALERT, also=marked)
    beyond = unlisted(pinned("Off the scale", x, hours["price"].to_numpy(), limits, colour, inset=0.17))
    traces = [
        *band("Robust band", x, hours["rt_low"], hours["rt_high"], MUTED, 0.14),
        line("Day-ahead", x, hours["da_price"], MUTED, PRICE, width=1.5, dash="dot"),
        *(unlisted(trace) | {"opacity": 0.16} for trace in (real, announced)),
        unlisted(line("Now", [1, 1], limits, FAINT, width=1)),
        *(real, announced, peaks | {"showlegend": bool(marked.any())}, beyond),
    ]
    steps = [
        Step(str(now), [{"x": [now, now]}, *(_until(trace, now) for trace in traces[-4:])], caption)
        for now, caption in enumerate(hour_captions(results, node), 1)
    ]
    y = axis(f"{currency(results)}/MWh", range=limits)
    figure = chart("Prices", traces, hour_axis(len(x), ""), y, height=270, hovermode="x unified", margin=_MARGIN)
    return animate(figure, steps, "Hour", opening_step(results, node))


def day_load(results: Results, node: str) -> Spec:
    """The charging load of all the node's lots, hour by hour."""
    colour = policy_colour(results, results.manifest["policies"][0])
    return _bars(results, node, "ev_mw", "Charging load", "MW", colour, "")


def day_occupancy(results: Results, node: str) -> Spec:
    """The cars parked in all the node's lots, hour by hour."""
    return _bars(results, node, "cars_parked", "Cars parked", "Cars", MUTED, "Hour of the day")


def _bars(results: Results, node: str, column: str, title: str, unit: str, colour: str, x_title: str) -> Spec:
    hours = at_node(results, "hours", node)
    form = AMOUNT if unit == "MW" else ","
    bars = {"type": "bar", "name": title, "x": values(hours["hour"]), "y": values(hours[column])}
    faint = bars | {"marker": {"color": tint(colour, 0.16)}}
    faint["hovertemplate"] = f"Hour %{{x}}: %{{y:{form}}} {unit}<extra></extra>"
    traces = [faint, unlisted(bars | {"marker": {"color": colour}})]
    steps = [Step(str(now), [_until(bars, now)], text) for now, text in enumerate(hour_captions(results, node), 1)]
    x, y = hour_axis(len(hours), x_title), axis(unit, range=from_zero(hours[column]), nticks=4)
    layout = {"barmode": "overlay", "bargap": 0.15, "showlegend": False, "hovermode": "x", "margin": _MARGIN}
    figure = chart(title, traces, x, y, 140 if x_title else 120, **layout)
    return animate(figure, steps, "Hour", opening_step(results, node))


def _until(trace: Spec, now: int) -> Spec:
    return {"y": trace["y"][:now] + [None] * (len(trace["y"]) - now)}


def pinned(
    name: str, x: Floats, prices: Floats, limits: list[float], colour: str, *, also: object = False, inset: float = 0.03
) -> Spec:
    """Triangles for the prices beyond the axis, at its edge, and for those in `also`. The farthest get their figure."""
    low, high = limits
    off = (prices < low) | (prices > high)
    y = np.where(off, np.clip(prices, low + inset * (high - low), high - inset * (high - low)), prices)
    text = [""] * len(x)
    for at in np.argsort(-np.abs(prices)).tolist():
        if off[at] and not any(text[max(at - 3, 0) : at + 4]):
            text[at] = f"{prices[at]:,.0f}"
    return {
        "type": "scatter",
        "mode": "markers+text",
        "name": name,
        "x": values(x),
        "y": values(np.where(off | np.asarray(also), y, np.nan)),
        "text": text,
        "textposition": ["top center" if price < low else "bottom center" for price in prices],
        "textfont": {"color": colour, "size": 11, "weight": "bold", "shadow": HALO},
        "marker": {
            "color": colour,
            "size": 9,
            "symbol": ["triangle-down" if p < low else "triangle-up" for p in prices],
        },
        "hoverinfo": "skip",
    }


@once
def hour_captions(results: Results, node: str) -> list[str]:
    """What happens at the node, in a line for each hour."""
    hours = at_node(results, "hours", node)
    rows = hours.assign(spike=spikes(hours)).to_dict("records")
    clock = "{:02}:00 to {:02}:00. " if len(rows) == 24 else ""
    return [clock.format(hour, hour + 1) + _caption(row, currency(results)) for hour, row in enumerate(rows)]


def _caption(row: Mapping[Any, Any], unit: str) -> str:
    return (
        f"{row['cars_charging']:,} of {row['cars_parked']:,} parked cars charge; the load is "
        f"{amount(row['ev_mw'])} MW. The announced price is {row['price']:z,.2f} {unit}/MWh, and the real-time price "
        f"{'spikes to' if row['spike'] else 'is'} {row['rt_price']:z,.2f}."
    )


def opening_step(results: Results, node: str) -> int:
    """Where an animation stands before it is played: at the busiest hour in which the lots are nearly full."""
    hours = at_node(results, "hours", node)
    parked, charging = hours["cars_parked"].to_numpy(), hours["cars_charging"].to_numpy()
    return len(hours) - 1 - int(np.argmax((charging * (parked >= 0.9 * parked.max()))[::-1]))
