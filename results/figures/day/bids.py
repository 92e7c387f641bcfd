"""A node's bid and the supply curve that it met, hour by hour."""

import numpy as np
import pandas as pd

from ...errors import ResultsError
from ...formatting import amount, power_unit, price_unit
from ...presentation import presentation_of
from ...storage.store import Results
from ..common.animation import HOUR_MS, Frame, animate
from ..common.axis_ranges import from_zero, node_price_range, padded_range
from ..common.selection import NodeChoice, at_node, choose, in_shown_units, nodes, require_kind, steps_at
from ..common.style import INK, Spec, axis, chart, policy_colour
from ..common.traces import AMOUNT, dots, line, values


def bidding_nodes(results: Results) -> list[str]:
    """The nodes whose supply curves were stored."""
    stored = set(results.table("supply", ["node"])["node"]) if results.has("supply") else ()
    return [node for node in nodes(results) if node in stored]


def clears_off_scale(results: Results, node: str) -> bool:
    """Whether a node's figure leaves a cleared price beyond its usual axis."""
    bids, _, cleared = _tables(results, node)
    low, high = _usual_range(results, bids, cleared)
    return not cleared["price"].between(low, high).all()


def bid_and_supply(results: Results, node: NodeChoice = None, spikes: bool = False) -> Spec:
    """Under `bids`: the aggregator's bid and the supply curve in each hour, and the point at which they cleared.

    The price axis leaves out spikes that would flatten the other hours, unless `spikes` is true.
    """
    require_kind(results, "run")
    if not results.has("supply"):
        raise ResultsError("This figure needs a day under the policy bids. Draw other policies with response_curve.")
    node = choose("node with a supply curve", node, bidding_nodes(results))
    bids, supply, cleared = _tables(results, node)
    unit, power, form = price_unit(results)[0], power_unit(results)[0], presentation_of(results).price_format
    low, high = _usual_range(results, bids, cleared)
    if spikes:
        low, high = padded_range([low, high, *cleared["price"]], 0.06)
    left, right = from_zero(np.append(bids["ev_mw"], cleared["ev_mw"]))
    steps, choice_mw = [], []
    for step, name, price, mw in cleared[["step", "name", "price", "ev_mw"]].to_numpy(object).tolist():
        bid, offered = bids[bids["step"] == step], supply[supply["step"] == step]
        load, margin = bid["ev_mw"].to_numpy(float), high - low
        stairs = np.clip(np.append(bid["price_from"], np.inf), low - margin, high + margin)
        on_scale = np.clip([price], low + 0.01 * margin, high - 0.01 * margin)
        changes = [
            {"x": values(offered["ev_mw"]), "y": values(offered["price"])},
            {"x": values(np.append(load, load[-1])), "y": values(stairs)},
            {"x": values([mw]), "y": values(on_scale), "customdata": values([price])},
        ]
        wanted = f"{amount(load.min())} to {amount(load.max())}" if np.ptp(load) else amount(load[0])
        off_scale = "" if low <= price <= high else ", which is off the scale"
        caption = (
            f"The aggregator bids for {wanted} {power}{' at any price' * (not np.ptp(load))}. The market clears "
            f"{amount(mw)} {power} at {price:z{form}} {unit}{off_scale}."
        )
        steps.append(Frame(name, changes, caption))
        choice_mw.append(min(mw - load.min(), load.max() - mw) + 0.01 * np.ptp(load))
    hover = f"%{{x:{AMOUNT}}} {power} at %{{y:{form}}} {unit}"
    point = dots("Cleared", [], [], color=INK, size=13, line={"color": "white", "width": 2}) | {"cliponaxis": False}
    marked = {"mode": "lines+markers", "marker": {"size": 5, "color": INK}}
    traces = [
        line("Supply: the node’s price at each load", [], [], INK) | marked | {"hovertemplate": hover},
        line("Bid", [], [], policy_colour(results), width=3, shape="vh") | {"hovertemplate": hover},
        point | {"hovertemplate": hover.replace("%{y:", "%{customdata:")},
    ]
    x = axis(f"Charging load, {power}", range=[left - 0.02 * right, right])
    y = axis(f"Price, {unit}", range=[low, high])
    figure = chart(f"Bid and supply at node {node}", traces, x, y, 380, hovermode="closest")
    start = int(np.argmax(cleared["price"] if spikes else choice_mw))
    return animate(figure, steps, "From" if results.has("steps") else "Hour", start, HOUR_MS)


def _tables(results: Results, node: str) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The bids, the supply curves and what cleared, by `step`, in those steps that have a supply curve."""
    curves = (in_shown_units(results, at_node(results, name, node)) for name in ("curves", "supply"))
    bids, supply = (rows if "step" in rows else rows.assign(step=rows["hour"]) for rows in curves)
    cleared = in_shown_units(results, steps_at(results, node))
    cleared = cleared.assign(ev_mw=cleared["ev_mw"] + cleared["storage_mw"])
    return bids[bids["step"].isin(supply["step"])], supply, cleared[cleared["step"].isin(supply["step"])]


def _usual_range(results: Results, bids: pd.DataFrame, cleared: pd.DataFrame) -> list[float]:
    return node_price_range(results, cleared, np.append(cleared["price"], bids["price_from"]))
