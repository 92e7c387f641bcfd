"""The map of the network with its LMPs and congested lines, hour by hour."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from ...formatting import currency
from ...presentation import presentation_of
from ...statistics.intervals import Floats, Ints
from ...storage.store import Results
from ..common.animation import Frame, animate
from ..common.axis_ranges import price_range
from ..common.selection import choose, require_kind
from ..common.style import ALERT, BLUES, FAINT, HALO, INK, MUTED, Spec, chart, colour_bar, label
from ..common.traces import dots, hovers, legend_entry, line, unlisted, values

FLOWS = {"day-ahead": "flow_mw", "real-time": "rt_flow_mw"}
"""Each market's column in the table `lines`."""

_PRICED_BUSES, _NUMBERED_BUSES, _HOVERED_LINES = 14, 120, 400
_RELAXED_BUSES = 400
_COMPASS = (
    "middle right", "top right", "top center", "top left",
    "middle left", "bottom left", "bottom center", "bottom right",
)  # fmt: skip


def congested(flow_mw: Floats, limit_mw: Floats) -> NDArray[np.bool_]:
    """Whether each flow is at its limit."""
    return np.abs(flow_mw) >= limit_mw * (1 - 1e-4)


def price_kinds(results: Results) -> list[str]:
    """The prices that the map of these results can show, the usual ones first."""
    shocked = results.has_column("hours", "price_shock") and results.hours["price_shock"].any()
    return [prices for prices in presentation_of(results).map_prices if shocked or prices != "before shocks"]


def market_of_prices(prices: str) -> str:
    """The market in which one of the `price_kinds` arises."""
    return "day-ahead" if prices == "day-ahead" else "real-time"


def network_map(results: Results, prices: str | None = None) -> Spec:
    """The LMP at every bus, and the congested lines. Positions follow the wiring, not geography.

    `prices` is `day-ahead`; in the nodal design also `real-time`, the default there, or that `before shocks`.
    """
    require_kind(results, "run")
    prices = choose("prices", prices, price_kinds(results))
    market = market_of_prices(prices)
    buses, lines = results.table("buses"), results.table("lines")
    hours, bus_rows, line_rows = int(buses["hour"].max()), buses[buses["hour"] == 1], lines[lines["hour"] == 1]
    price = _prices(results, buses, prices).reshape(hours, len(bus_rows))
    flow = lines[FLOWS[market]].to_numpy(float).reshape(hours, len(line_rows))
    limit = line_rows["limit_mw"].to_numpy(float)
    row = pd.Series(range(len(bus_rows)), index=bus_rows["bus"])
    ends = np.column_stack([line_rows[end].map(row).to_numpy(int) for end in ("from_bus", "to_bus")]).astype(np.intp)
    points = bus_positions(len(bus_rows), ends).round(3)
    at_limit, few = congested(flow, limit), len(bus_rows) <= _PRICED_BUSES
    names = np.array([f"{start}–{end}" for start, end in zip(line_rows["from_bus"], line_rows["to_bus"], strict=True)])
    hovered = at_limit.any(axis=0) | (len(line_rows) <= _HOVERED_LINES)

    steps, unit = [], f"{currency(results)}/MWh"
    for hour in range(hours):
        marks: Spec = {"marker": {"color": values(price[hour].round(2))}}
        if few:
            costs = zip(bus_rows["bus"], price[hour], strict=True)
            marks["text"] = [f"Bus {bus}: <b>{cost:z,.0f}</b>".replace("-", "−") for bus, cost in costs]
        flows = {"customdata": values(np.abs(flow[hour, hovered]).round(1))}
        changes = [_strokes(points[ends[at_limit[hour]]]), flows, marks]
        steps.append(Frame(str(hour + 1), changes, _caption(price[hour], names[at_limit[hour]].tolist(), unit)))

    traces = [
        legend_entry("Bus with generators", "square", MUTED),
        legend_entry("Other bus", "circle", MUTED),
        unlisted(line("Lines", [], [], FAINT, width=2 if few else 1) | _strokes(points[ends])),
        *(() if few else [_bus_numbers(bus_rows, points, ends, at_limit.sum(axis=0))]),
        unlisted(line("Line at its limit", [], [], ALERT, width=4)) | {"showlegend": True},
        _flow_hovers(points[ends[hovered]].mean(axis=1), names[hovered].tolist(), limit[hovered]),
        _bus_marks(bus_rows, points, price, few, market, unit),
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


def _bus_numbers(bus_rows: pd.DataFrame, points: Floats, ends: NDArray[np.intp], congested_hours: Ints) -> Spec:
    """The buses' numbers, each on the side away from its nearest neighbours.

    The ends of congested lines come first, and then the buses with most generation. Where the report has no room for
    all, it keeps the first.
    """
    congestion = np.bincount(ends.ravel(), congested_hours.repeat(2), len(bus_rows))
    order = np.lexsort((-bus_rows["capacity_mw"].to_numpy(float), -congestion))[:_NUMBERED_BUSES]
    apart = points[order, None] - points
    away = (apart / (np.linalg.norm(apart, axis=2, keepdims=True) ** 4 + 1e-12)).sum(axis=1)
    sides = np.rint(np.arctan2(away[:, 1], away[:, 0]) / (np.pi / 4)).astype(int) % len(_COMPASS)
    numbers = dots("Bus numbers", *points[order].T, size=0.85 * _mark_px(len(bus_rows)), opacity=0)
    numbers.update(mode="markers+text", text=[label(bus) for bus in bus_rows["bus"].iloc[order]], cliponaxis=False)
    numbers.update(textposition=[_COMPASS[side] for side in sides], textfont={"color": INK, "size": 11, "shadow": HALO})
    return unlisted(numbers) | {"zorder": 1, "meta": {"declutter": True}}


def _mark_px(buses: int) -> float:
    return 26 if buses <= _PRICED_BUSES else max(4, 90 / math.pow(buses, 0.45))


def _bus_marks(bus_rows: pd.DataFrame, points: Floats, price: Floats, labelled: bool, market: str, unit: str) -> Spec:
    x, y = points.T
    symbols = ["square" if mw > 0 else "circle" for mw in bus_rows["capacity_mw"]]
    size = _mark_px(len(bus_rows))
    marks = dots("Buses", x, y, symbol=symbols, size=size, line={"color": INK, "width": 0.7}, colorscale=BLUES)
    # A spike takes the colour of the scale's end, so that it does not wash out all other prices.
    least, most = price_range(price, []) if market == "real-time" else (-np.inf, np.inf)
    low, high = np.clip([price.min(), price.max()], least, most)
    marks["marker"].update(cmin=float(low), cmax=float(max(high, low + 1)))
    marks["marker"]["colorbar"] = colour_bar(f"{market.capitalize()} price, {unit}")
    if labelled:
        marks.update(mode="markers+text", textfont={"color": INK, "size": 13, "shadow": HALO})
        marks["textposition"] = ["top center" if up else "bottom center" for up in y >= 0]
    nodes = (f", node {label(node)}" if isinstance(node, str) else "" for node in bus_rows["node"])
    texts = [f"Bus {bus}{node}" for bus, node in zip(bus_rows["bus"], nodes, strict=True)]
    return marks | hovers(texts, f"<br>%{{marker.color:,.2f}} {unit}") | {"showlegend": False, "cliponaxis": False}


def _caption(price: Floats, at_limit: list[str], unit: str) -> str:
    low, high = f"{price.min():z,.2f}", f"{price.max():z,.2f}"
    prices = f"Every bus pays {low} {unit}." if low == high else f"Prices run from {low} to {high} {unit}."
    if len(at_limit) > 4:
        return f"{prices} {len(at_limit):,} lines are at their limit."
    if at_limit:
        return f"{prices} At the limit: {'line' if len(at_limit) == 1 else 'lines'} {', '.join(at_limit)}."
    return f"{prices} No line is at its limit."


def bus_positions(count: int, ends: NDArray[np.intp]) -> Floats:
    """Points within ±1 whose distances follow the number of lines between buses.

    Pivot scaling (Brandes and Pich) places any number of buses; stress majorisation then untangles a smaller network.
    """
    if count < 3:
        return np.column_stack([np.linspace(1 - count, count - 1, count), np.zeros(count)])
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(count, count)).tocsr()
    pivots = np.arange(count) if count <= _RELAXED_BUSES else np.linspace(0, count - 1, 50).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2 - (hops**2).mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    points = vectors[:, :2] * np.sqrt(sizes[:2] / 2)
    if count <= _RELAXED_BUSES:
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)
        weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
        inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight)
        for _ in range(100):
            pull = weight * hops / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
            points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    spread = np.ptp(points, axis=0)
    return np.asarray((2 * (points - points.min(axis=0)) - spread) / np.maximum(spread, 0.2 * spread.max()))
