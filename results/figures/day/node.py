"""One node's day: its animation, its day-ahead purchase, its arrivals and departures, and its response to price."""

import numpy as np
import pandas as pd

from ...formatting import amount, power_unit, price_unit
from ...presentation import presentation_of
from ...statistics.totals import net_mw
from ...storage.store import Results
from ..common.animation import Frame, combine_panels
from ..common.axis_ranges import from_zero, node_price_range
from ..common.limits import OF_NET_LOAD, limit_lines
from ..common.selection import NodeChoice, at_node, choose, in_shown_units, nodes, steps_at
from ..common.style import ALERT, FAINT, INK, Spec, axis, chart, policy_colour
from ..common.traces import AMOUNT, dots, line, reference_line, values
from .parking_lot import lot_map
from .time_series import animate_day, time_axis, time_series_panels

_ON_SITE = {"solar_mw": ("Solar", "#e69f00"), "storage_mw": ("Battery", "#1fbf8f")}
_HEIGHTS = {3: [(0.52, 1), (0.26, 0.44), (0, 0.18)], 4: [(0.8, 1), (0.42, 0.74), (0.2, 0.36), (0, 0.14)]}
"""The bottom and the top of each time series beside the lot, by their number."""
_NO_CURVE = "No curve was computed: the node’s limit binds while it can discharge, and the curve would take many LPs."


def day_panels(results: Results, node: str) -> list[Spec]:
    """A node's lot, prices, load and occupancy, with a frame for each step. The report fits them to the screen."""
    return [lot_map(results, node), *time_series_panels(results, node)]


def day_animation(results: Results, node: NodeChoice = None) -> Spec:
    """A node's first lot from above, moving together with its prices, charging load and occupancy."""
    node = choose("node", node, nodes(results))
    panels = day_panels(results, node)
    places = [(0, 0.5, 0, 1), *((0.6, 1, *heights) for heights in _HEIGHTS[len(panels) - 1])]
    return combine_panels(f"The day at node {node}", panels, places, 130 * len(panels))


def day_ahead_quantity(results: Results, node: NodeChoice = None) -> Spec:
    """What was bought a day ahead, among the demand scenarios and beside what the node then used.

    A site buys nothing ahead, so its figure has only its loads. Any limits of the node's connection are lines.
    """
    node, shown = choose("node", node, nodes(results)), presentation_of(results)
    hours = in_shown_units(results, steps_at(results, node))
    x, colour = hours["x"], policy_colour(results)
    scenarios, bought = [], []
    if shown.buys_wholesale:
        bought = [line("Bought a day ahead", x, hours["da_mw"], INK)]
        if results.has("demand"):
            demand = at_node(results, "demand", node)
            scenarios = scenario_lines(demand.assign(hour=demand["hour"] - 0.5 * results.has("steps")))
    traces = [
        *scenarios,
        reference_line(shown.fixed_load_name, x, hours["fixed_mw"]),
        *bought,
        *(line(name, x, hours[key], own, width=1.5) for key, (name, own) in _ON_SITE.items() if np.any(hours.get(key))),
        line(shown.net_load_name, x, net_mw(hours), colour, width=3),
        *limit_lines(hours, OF_NET_LOAD, x, net_mw(hours)),
    ]
    y = axis(power_unit(results)[0])
    return chart(f"Demand at node {node}", traces, time_axis(results, len(x)), y, 340, hovermode="x unified")


def scenario_lines(demand: pd.DataFrame, colour: str = FAINT) -> list[Spec]:
    """A thin line for each demand pattern, under one legend entry."""
    traces: list[Spec] = []
    for (pattern, probability), rows in demand.groupby(["pattern", "probability"]):
        hover = f"%{{y:{AMOUNT}}}<extra>Scenario {pattern}, probability {probability:.2f}</extra>"
        trace = line("Demand scenarios", rows["hour"], rows["mw"], colour, width=1.2)
        traces.append(trace | {"legendgroup": "scenarios", "showlegend": not traces, "hovertemplate": hover})
    return traces


def arrivals_and_departures(results: Results, node: NodeChoice = None) -> Spec:
    """The cars that come to and leave all the node's lots in each clock hour of the day, and any turned away."""
    node = choose("node", node, nodes(results))
    queued = ("turned_away",) * results.has_column("vehicles", "turned_away")
    cars = at_node(results, "vehicles", node, ("arrival", "departure", "copies", *queued))
    hours, left = len(at_node(results, "hours", node)), cars["departure"]
    leaving = [left.mask(cars["turned_away"]), left.where(cars["turned_away"])] if queued else [left]
    counts = []
    for times in (column.to_numpy(float) for column in (cars["arrival"], *leaving)):
        today = (times >= 0) & (times <= hours)
        copies = cars["copies"].to_numpy(float)[today]
        counts.append(np.bincount(times[today].astype(int), copies, hours + 1).astype(int).tolist())
    return traffic_bars(f"Arrivals and departures at node {node}", *counts)


def traffic_bars(title: str, arrivals: list[int], departures: list[int], turned_away: list[int] | None = None) -> Spec:
    """Counts by clock hour, from midnight."""
    bars = {"type": "bar", "x": list(range(len(arrivals))), "hovertemplate": "%{y:,} cars"}
    traces = [
        bars | {"name": "Arrivals", "y": arrivals, "marker": {"color": INK}},
        bars | {"name": "Departures", "y": departures, "marker": {"color": "#9fb0c0"}},
    ]
    if turned_away:
        traces.append(bars | {"name": "Turned away", "y": turned_away, "marker": {"color": ALERT}})
    x = axis("Hours since midnight", dtick=3)
    y = axis("Cars", range=from_zero([*arrivals, *departures, *(turned_away or ())]))
    return chart(title, traces, x, y, 340, hovermode="x unified", bargap=0.1)


def response_curve(results: Results, node: NodeChoice = None) -> Spec:
    """The load that the aggregator would choose at each price, step by step, and the price that was announced."""
    node, shown = choose("node", node, nodes(results)), presentation_of(results)
    hours = in_shown_units(results, steps_at(results, node))
    curves = in_shown_units(results, at_node(results, "curves", node))
    hours = hours.assign(ev_mw=hours["ev_mw"] + hours.get("storage_mw", 0.0), price=hours[shown.price_column])
    unit, power, form, who = price_unit(results)[0], power_unit(results)[0], shown.price_format, shown.price_taker
    counter = "step" if "step" in curves else "hour"
    when, price_from, loads = (curves[name].to_numpy(float) for name in (counter, "price_from", "ev_mw"))
    low, high = node_price_range(results, hours, np.append(hours["price"], price_from))
    steps = []
    for step, name, price, mw in hours[["step", "name", "price", "ev_mw"]].to_numpy(object).tolist():
        stairs, load = price_from[when == step], loads[when == step]
        on_scale = np.clip([price], low + 0.01 * (high - low), high - 0.01 * (high - low))
        edges = np.clip(np.append(stairs, [high] * bool(len(load))), low, high)
        curve = {"x": values(edges), "y": values(np.append(load, load[-1:]))}
        chosen = {"x": values(on_scale), "y": values([mw]), "customdata": values([price])}
        choice = _NO_CURVE
        if len(load):
            sizes = (
                f"between {amount(load.min())} and {amount(load.max())}" if np.ptp(load) else f"only {amount(load[0])}"
            )
            choice = f"The {who} would take {sizes} {power}."
        caption = (
            f"{choice} The load is {amount(mw)} {power} at {price:z{form}} {unit}"
            f"{'' if low <= price <= high else ', which is off the scale'}."
        )
        steps.append(Frame(name, [curve, chosen], caption))
    colour = policy_colour(results)
    staircase = line(f"Cheapest load for the {who}", [], [], INK, shape="hv")
    staircase["hovertemplate"] = f"%{{y:{AMOUNT}}} {power} from %{{x:{form}}} {unit}<extra></extra>"
    dot = dots(f"{shown.price_title} and load", [], [], color=colour, size=14, line={"color": "white", "width": 2})
    dot["hovertemplate"] = f"%{{y:{AMOUNT}}} {power} at %{{customdata:{form}}} {unit}<extra></extra>"
    dot["cliponaxis"] = False
    bottom, top = from_zero(np.append(loads, hours["ev_mw"]))
    x = axis(f"{shown.price_name.capitalize()}, {unit}", range=[low, high])
    y = axis(f"Charging load, {power}", range=[bottom - 0.03 * top, top])
    figure = chart(f"Response to price at node {node}", [staircase, dot], x, y, 340)
    return animate_day(results, node, figure, steps)
