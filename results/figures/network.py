"""The network with its nodal prices and congested lines, hour by hour."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..phrases import currency
from ..statistics import is_nodal
from ..statistics.intervals import Floats, Ints
from ..store import Results
from .lookup import choose, require
from .motion import Step, animate
from .style import ALERT, BLUES, FAINT, HALO, INK, MUTED, Spec, chart, colour_bar, label, price_range, values
from .traces import dots, hovers, legend_entry, line, unlisted
from .wiring import positions

FLOWS = {"day-ahead": "flow_mw", "real-time": "rt_flow_mw"}
"""Each market's column in the table `lines`."""

_PRICED_BUSES, _NUMBERED_BUSES, _HOVERED_LINES = 14, 120, 400
_COMPASS = (
    "middle right", "top right", "top center", "top left",
    "middle left", "bottom left", "bottom center", "bottom right",
)  # fmt: skip


def congested(flow_mw: Floats, limit_mw: Floats) -> NDArray[np.bool_]:
    """Whether each flow is at its limit."""
    return np.abs(flow_mw) >= limit_mw * (1 - 1e-4)


def price_kinds(results: Results) -> list[str]:
    """The prices that the map of these results can show, the usual ones first."""
    if not is_nodal(results):
        return ["day-ahead"]
    return ["real-time", *["before shocks"] * bool(results.hours["price_shock"].any()), "day-ahead"]


def market_of(prices: str) -> str:
    """The market in which one of the `price_kinds` arises."""
    return "day-ahead" if prices == "day-ahead" else "real-time"


def network_map(results: Results, prices: str | None = None) -> Spec:
    """The price at every bus, and the lines at their limit. Positions follow the wiring, not geography.

    `prices` is `day-ahead`; in the nodal design also `real-time`, the default there, or that `before shocks`.
    """
    require(results, "run")
    prices = choose("prices", prices, price_kinds(results))
    market = market_of(prices)
    buses, lines = results.table("buses"), results.table("lines")
    hours, sites, wires = int(buses["hour"].max()), buses[buses["hour"] == 1], lines[lines["hour"] == 1]
    price = _prices(results, buses, prices).reshape(hours, len(sites))
    flow = lines[FLOWS[market]].to_numpy(float).reshape(hours, len(wires))
    limit = wires["limit_mw"].to_numpy(float)
    row = pd.Series(range(len(sites)), index=sites["bus"])
    ends = np.column_stack([wires[end].map(row).to_numpy(int) for end in ("from_bus", "to_bus")]).astype(np.intp)
    points = positions(len(sites), ends).round(3)
    full, few = congested(flow, limit), len(sites) <= _PRICED_BUSES
    names = np.array([f"{start}–{end}" for start, end in zip(wires["from_bus"], wires["to_bus"], strict=True)])
    hovered = full.any(axis=0) | (len(wires) <= _HOVERED_LINES)

    steps, unit = [], f"{currency(results)}/MWh"
    for hour in range(hours):
        marks: Spec = {"marker": {"color": values(price[hour].round(2))}}
        if few:
            costs = zip(sites["bus"], price[hour], strict=True)
            marks["text"] = [f"Bus {bus}: <b>{cost:z,.0f}</b>".replace("-", "−") for bus, cost in costs]
        flows = {"customdata": values(np.abs(flow[hour, hovered]).round(1))}
        changes = [_strokes(points[ends[full[hour]]]), flows, marks]
        steps.append(Step(str(hour + 1), changes, _caption(price[hour], names[full[hour]].tolist(), unit)))

    traces = [
        legend_entry("Bus with generators", "square", MUTED),
        legend_entry("Other bus", "circle", MUTED),
        unlisted(line("Lines", [], [], FAINT, width=2 if few else 1) | _strokes(points[ends])),
        *(() if few else [_bus_numbers(sites, points, ends, full.sum(axis=0))]),
        unlisted(line("Line at its limit", [], [], ALERT, width=4)) | {"showlegend": True},
        _flow_hovers(points[ends[hovered]].mean(axis=1), names[hovered].tolist(), limit[hovered]),
        _bus_marks(sites, points, price, few, market, unit),
    ]
    hidden = {"visible": False, "range": [-1.35, 1.35] if few else [-1.12, 1.12]}
    layout: Spec = {"hovermode": "closest", "legend": {"itemclick": False}}
    title = f"The {market} market on the network" + ", before shocks" * (prices == "before shocks")
    figure = chart(title, traces, hidden, hidden, 400 if few else 540, **layout)
    dispatched = _prices(results, buses, "before shocks").reshape(price.shape) if market == "real-time" else price
    return animate(figure, steps, "Hour", int(np.ptp(dispatched, axis=1).argmax()))


def _prices(results: Results, buses: pd.DataFrame, kind: str) -> Floats:
    price = buses["da_price" if kind == "day-ahead" else "rt_price"].to_numpy(float)
    if kind != "before shocks":
        return price
    shocks = results.hours.set_index(["hour", "node"])["price_shock"]
    return np.asarray(price - shocks.reindex(pd.MultiIndex.from_frame(buses[["hour", "node"]])).fillna(0))


def _strokes(lines: Floats) -> Spec:
    """Line × end × coordinate, as one path with gaps."""
    x, y = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
    return {"x": values(x) or [None], "y": values(y) or [None]}


def _flow_hovers(middles: Floats, names: list[str], limit_mw: Floats) -> Spec:
    """Unseen marks, because Plotly has no hover along a line."""
    limits = (f"limit {mw:,.0f} MW" if np.isfinite(mw) else "no limit" for mw in limit_mw)
    texts = [f"Line {name}, {limit}" for name, limit in zip(names, limits, strict=True)]
    marks = dots("Flows", middles[:, 0], middles[:, 1], opacity=0)
    return marks | hovers(texts, "<br>%{customdata:,.1f} MW") | {"showlegend": False}


def _bus_numbers(sites: pd.DataFrame, points: Floats, ends: NDArray[np.intp], congested_hours: Ints) -> Spec:
    """The buses' numbers, each on the side away from its nearest neighbours.

    The ends of congested lines come first, and then the buses with most generation. Where the report has no room for
    all, it keeps the first.
    """
    congestion = np.bincount(ends.ravel(), congested_hours.repeat(2), len(sites))
    order = np.lexsort((-sites["capacity_mw"].to_numpy(float), -congestion))[:_NUMBERED_BUSES]
    apart = points[order, None] - points
    away = (apart / (np.linalg.norm(apart, axis=2, keepdims=True) ** 4 + 1e-12)).sum(axis=1)
    sides = np.rint(np.arctan2(away[:, 1], away[:, 0]) / (np.pi / 4)).astype(int) % len(_COMPASS)
    numbers = dots("Bus numbers", *points[order].T, size=0.85 * _mark_px(len(sites)), opacity=0)
    numbers.update(mode="markers+text", text=[label(bus) for bus in sites["bus"].iloc[order]], cliponaxis=False)
    numbers.update(textposition=[_COMPASS[side] for side in sides], textfont={"color": INK, "size": 11, "shadow": HALO})
    return unlisted(numbers) | {"zorder": 1, "meta": {"declutter": True}}


def _mark_px(buses: int) -> float:
    return 26 if buses <= _PRICED_BUSES else max(4, 90 / math.pow(buses, 0.45))


def _bus_marks(sites: pd.DataFrame, points: Floats, price: Floats, labelled: bool, market: str, unit: str) -> Spec:
    x, y = points.T
    symbols = ["square" if mw > 0 else "circle" for mw in sites["capacity_mw"]]
    size = _mark_px(len(sites))
    marks = dots("Buses", x, y, symbol=symbols, size=size, line={"color": INK, "width": 0.7}, colorscale=BLUES)
    # A spike takes the colour of the scale's end, so that it does not wash out all other prices.
    low, high = np.clip(
        [price.min(), price.max()], *price_range(price, []) if market == "real-time" else (-np.inf, np.inf)
    )
    marks["marker"].update(cmin=float(low), cmax=float(max(high, low + 1)))
    marks["marker"]["colorbar"] = colour_bar(f"{market.capitalize()} price, {unit}")
    if labelled:
        marks.update(mode="markers+text", textfont={"color": INK, "size": 13, "shadow": HALO})
        marks["textposition"] = ["top center" if up else "bottom center" for up in y >= 0]
    nodes = (f", node {label(node)}" if isinstance(node, str) else "" for node in sites["node"])
    texts = [f"Bus {bus}{node}" for bus, node in zip(sites["bus"], nodes, strict=True)]
    return marks | hovers(texts, f"<br>%{{marker.color:,.2f}} {unit}") | {"showlegend": False, "cliponaxis": False}


def _caption(price: Floats, full: list[str], unit: str) -> str:
    low, high = f"{price.min():z,.2f}", f"{price.max():z,.2f}"
    prices = f"Every bus pays {low} {unit}." if low == high else f"Prices run from {low} to {high} {unit}."
    if len(full) > 4:
        return f"{prices} {len(full):,} lines are at their limit."
    if full:
        return f"{prices} At the limit: {'line' if len(full) == 1 else 'lines'} {', '.join(full)}."
    return f"{prices} No line is at its limit."
