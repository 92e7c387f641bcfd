"""The network with its nodal prices and congested lines, hour by hour."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..phrases import currency
from ..statistics.intervals import Floats
from ..store import Results
from .lookup import require
from .motion import Step, animate
from .style import ALERT, BLUES, FAINT, HALO, INK, MUTED, Spec, chart, colour_bar, label, values
from .traces import dots, hovers, legend_entry, line, unlisted
from .wiring import positions

_LABELLED_BUSES, _HOVERED_LINES = 14, 400


def congested(flow_mw: Floats, limit_mw: Floats) -> NDArray[np.bool_]:
    """Whether each flow is at its limit."""
    return np.abs(flow_mw) >= limit_mw * (1 - 1e-4)


def network_map(results: Results) -> Spec:
    """The day-ahead price at every bus, and the lines at their limit. Positions follow the wiring, not geography."""
    require(results, "run")
    buses, lines = results.table("buses"), results.table("lines")
    hours, sites, wires = int(buses["hour"].max()), buses[buses["hour"] == 1], lines[lines["hour"] == 1]
    price = buses["da_price"].to_numpy().reshape(hours, len(sites))
    flow, limit = lines["flow_mw"].to_numpy(float).reshape(hours, len(wires)), wires["limit_mw"].to_numpy(float)
    row = pd.Series(range(len(sites)), index=sites["bus"])
    ends = np.column_stack([wires[end].map(row).to_numpy(int) for end in ("from_bus", "to_bus")]).astype(np.intp)
    points = positions(len(sites), ends).round(3)
    full, few = congested(flow, limit), len(sites) <= _LABELLED_BUSES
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
        unlisted(line("Line at its limit", [], [], ALERT, width=4)) | {"showlegend": True},
        _flow_hovers(points[ends[hovered]].mean(axis=1), names[hovered].tolist(), limit[hovered]),
        _bus_marks(sites, points, price, few, unit),
    ]
    hidden = {"visible": False, "range": [-1.35, 1.35] if few else [-1.06, 1.06]}
    layout = {"hovermode": "closest", "legend": {"itemclick": False}}
    figure = chart("The day-ahead market on the network", traces, hidden, hidden, 400 if few else 540, **layout)
    return animate(figure, steps, "Hour", int(np.ptp(price, axis=1).argmax()))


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


def _bus_marks(sites: pd.DataFrame, points: Floats, price: Floats, labelled: bool, unit: str) -> Spec:
    x, y = points.T
    symbols = ["square" if mw > 0 else "circle" for mw in sites["capacity_mw"]]
    size = 26 if labelled else max(4, 90 / len(sites) ** 0.45)
    marks = dots("Buses", x, y, symbol=symbols, size=size, line={"color": INK, "width": 0.7}, colorscale=BLUES)
    marks["marker"].update(cmin=float(price.min()), cmax=float(max(price.max(), price.min() + 1)))
    marks["marker"]["colorbar"] = colour_bar(f"Day-ahead price, {unit}")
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
