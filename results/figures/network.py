"""The network with its nodal prices and congested lines, hour by hour."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from ..intervals import Floats
from ..store import Results
from .lookup import require
from .motion import Step, animate
from .style import ALERT, BLUES, FAINT, HALO, INK, MUTED, Spec, chart, colour_bar, label, unlisted, values

_LABELLED_BUSES, _RELAXED_BUSES = 14, 400


def congested(flow_mw: Floats, limit_mw: Floats) -> NDArray[np.bool_]:
    """Whether each flow is at its limit."""
    return np.abs(flow_mw) >= limit_mw * (1 - 1e-4)


def network_map(results: Results) -> Spec:
    """The day-ahead price at every bus, and the lines at their limit. Positions follow the wiring, not geography."""
    require(results, "run")
    buses, lines = results.table("buses"), results.table("lines")
    hours, first, wires = int(buses["hour"].max()), buses[buses["hour"] == 1], lines[lines["hour"] == 1]
    price = buses["da_price"].to_numpy().reshape(hours, -1)
    flow, limit = lines["flow_mw"].to_numpy(float).reshape(hours, len(wires)), wires["limit_mw"].to_numpy(float)
    row = {bus: at for at, bus in enumerate(first["bus"].tolist())}
    ends = np.array([[row[bus] for bus in pair] for pair in wires[["from_bus", "to_bus"]].to_numpy()], np.intp).reshape(
        -1, 2
    )
    x, y = _positions(len(first), ends).T.round(3)
    full, few = congested(flow, limit), len(first) <= _LABELLED_BUSES
    names = [f"{start}–{end}" for start, end in zip(wires["from_bus"], wires["to_bus"], strict=True)]
    hovered = np.arange(len(ends)) if len(ends) <= _RELAXED_BUSES else np.flatnonzero(full.any(axis=0))

    def strokes(pairs: NDArray[np.intp]) -> Spec:
        gaps = np.full((len(pairs), 1), np.nan)
        return {key: values(np.hstack([at[pairs], gaps]).ravel()) or [None] for key, at in (("x", x), ("y", y))}

    steps = []
    for hour in range(hours):
        marks: Spec = {"marker": {"color": values(price[hour].round(2))}}
        if few:
            marks["text"] = [
                f"Bus {bus}: <b>{cost:z,.0f}</b>" for bus, cost in zip(first["bus"], price[hour], strict=True)
            ]
        changes = [strokes(ends[full[hour]]), {"customdata": values(np.abs(flow[hour, hovered]).round(1))}, marks]
        steps.append(
            Step(str(hour + 1), changes, _caption(price[hour], [names[at] for at in np.flatnonzero(full[hour])]))
        )

    limits = [
        f"Line {names[at]}, " + (f"limit {limit[at]:,.0f} MW" if np.isfinite(limit[at]) else "no limit")
        for at in hovered
    ]
    generates = (first["capacity_mw"] > 0).tolist()
    marker = {"size": 26 if few else max(4, 90 / len(first) ** 0.45), "line": {"color": INK, "width": 0.7}}
    marker |= {"symbol": ["square" if own else "circle" for own in generates], "colorscale": BLUES}
    marker |= {"cmin": float(price.min()), "cmax": float(max(price.max(), price.min() + 1))}
    marker["colorbar"] = colour_bar("Day-ahead price, $/MWh")
    dots, wire = {"type": "scatter", "mode": "markers"}, {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}
    traces = [
        *(
            dots | {"name": name, "x": [None], "y": [None], "marker": {"symbol": symbol, "color": MUTED, "size": 9}}
            for name, symbol in (("Bus with generators", "square"), ("Other bus", "circle"))
        ),
        unlisted(wire | strokes(ends) | {"line": {"color": FAINT, "width": 2 if few else 1}}),
        wire | {"name": "Line at its limit", "line": {"color": ALERT, "width": 4}},
        dots
        | {"name": "Lines", "x": values(x[ends[hovered]].mean(axis=1)), "y": values(y[ends[hovered]].mean(axis=1))}
        | {"marker": {"opacity": 0}, "showlegend": False, "hovertext": limits}
        | {"hovertemplate": "%{hovertext}<br>%{customdata:,.1f} MW<extra></extra>"},
        dots
        | {"name": "Buses", "x": values(x), "y": values(y), "marker": marker, "showlegend": False, "cliponaxis": False}
        | {"mode": "markers+text" if few else "markers", "textfont": {"color": INK, "size": 13, "shadow": HALO}}
        | {"textposition": ["top center" if up else "bottom center" for up in y >= 0]}
        | {
            "hovertext": [
                f"Bus {bus}" + (f", node {label(node)}" if isinstance(node, str) else "")
                for bus, node in zip(first["bus"], first["node"], strict=True)
            ]
        }
        | {"hovertemplate": "%{hovertext}<br>%{marker.color:,.2f} $/MWh<extra></extra>"},
    ]
    hidden = {"visible": False, "range": [-1.35, 1.35] if few else [-1.06, 1.06]}
    figure = chart(
        "The day-ahead market on the network",
        traces,
        hidden,
        hidden,
        400 if few else 540,
        hovermode="closest",
        legend={"itemclick": False},
    )
    return animate(figure, steps, "Hour", int(np.ptp(price, axis=1).argmax()))


def _caption(price: Floats, full: list[str]) -> str:
    low, high = f"{price.min():z,.2f}", f"{price.max():z,.2f}"
    prices = f"Every bus pays {low} $/MWh." if low == high else f"Prices run from {low} to {high} $/MWh."
    if len(full) > 4:
        return f"{prices} {len(full):,} lines are at their limit."
    return (
        f"{prices} At the limit: {'line' if len(full) == 1 else 'lines'} {', '.join(full)}."
        if full
        else f"{prices} No line is at its limit."
    )


def _positions(count: int, ends: NDArray[np.intp]) -> Floats:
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
