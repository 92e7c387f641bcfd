"""What lies behind a day at one node: its day-ahead purchase, its traffic and its response to price."""

import numpy as np
import pandas as pd

from ..phrases import amount, is_site, power_unit, price_unit
from ..statistics import net_mw
from ..store import Results
from .day import through_the_day, time_axis
from .lookup import Node, at_node, choose, nodes, steps_at
from .motion import Step
from .style import (
    AMOUNT,
    FAINT,
    INK,
    MUTED,
    Spec,
    axis,
    chart,
    from_zero,
    policy_colour,
    price_range,
    rate_range,
    values,
)
from .traces import dots, line
from .units import in_shown_units, price_format

_BESIDE = {"solar_mw": ("Solar", "#e69f00"), "storage_mw": ("Battery", "#1fbf8f")}


def day_ahead_quantity(results: Results, node: Node = None) -> Spec:
    """What was bought a day ahead, among the demand scenarios and beside what the node then used.

    A site buys nothing ahead, so its figure has only its loads.
    """
    node, site = choose("node", node, nodes(results)), is_site(results)
    hours = in_shown_units(results, steps_at(results, node))
    x, colour = hours["x"], policy_colour(results, results.manifest["policies"][0])
    demand = at_node(results, "demand", node) if results.has("demand") and not site else None
    traces = [
        *(() if demand is None else scenario_lines(demand.assign(hour=demand["hour"] - 0.5 * results.has("steps")))),
        line("Other load" if site else "Fixed load", x, hours["fixed_mw"], MUTED, width=1.5, dash="dot"),
        *[line("Bought a day ahead", x, hours["da_mw"], INK)] * (not site),
        *(line(name, x, hours[key], own, width=1.5) for key, (name, own) in _BESIDE.items() if np.any(hours.get(key))),
        line("At the meter" if site else "Used, with cars", x, net_mw(hours), colour, width=3),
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


def arrivals_and_departures(results: Results, node: Node = None) -> Spec:
    """The cars that come to and leave all the node's lots in each clock hour of the day."""
    node = choose("node", node, nodes(results))
    cars = at_node(results, "vehicles", node, ("arrival", "departure", "copies"))
    hours = len(at_node(results, "hours", node))
    counts = []
    for times in (cars["arrival"].to_numpy(float), cars["departure"].to_numpy(float)):
        today = (times >= 0) & (times <= hours)
        copies = cars["copies"].to_numpy(float)[today]
        counts.append(np.bincount(times[today].astype(int), copies, hours + 1).astype(int).tolist())
    return traffic_bars(f"Arrivals and departures at node {node}", *counts)


def traffic_bars(title: str, arrivals: list[int], departures: list[int]) -> Spec:
    """Counts by clock hour, from midnight."""
    bars = {"type": "bar", "x": list(range(len(arrivals))), "hovertemplate": "%{y:,} cars"}
    traces = [
        bars | {"name": "Arrivals", "y": arrivals, "marker": {"color": INK}},
        bars | {"name": "Departures", "y": departures, "marker": {"color": "#9fb0c0"}},
    ]
    x, y = axis("Hours since midnight", dtick=3), axis("Cars", range=from_zero([*arrivals, *departures]))
    return chart(title, traces, x, y, 340, hovermode="x unified", bargap=0.1)


def response_curve(results: Results, node: Node = None) -> Spec:
    """The load that the aggregator would choose at each price, step by step, and the price that was announced."""
    node = choose("node", node, nodes(results))
    hours, curves = (
        in_shown_units(results, rows) for rows in (steps_at(results, node), at_node(results, "curves", node))
    )
    (unit, _), (power, _), form = price_unit(results), power_unit(results), price_format(results)
    who, what = ("site", "Energy rate") if is_site(results) else ("aggregator", "Announced price")
    hours = hours.assign(ev_mw=hours["ev_mw"] + hours.get("storage_mw", 0.0))
    counter = "step" if "step" in curves else "hour"
    when, price_from, loads = (curves[name].to_numpy(float) for name in (counter, "price_from", "ev_mw"))
    if is_site(results):
        hours, (low, high) = hours.assign(price=hours["rt_price"]), rate_range(hours["rt_price"])
    else:
        low, high = price_range(hours["da_price"], np.append(hours["price"], price_from))
    steps = []
    for step, name, price, mw in hours[["step", "name", "price", "ev_mw"]].to_numpy(object).tolist():
        stairs, load = price_from[when == step], loads[when == step]
        shown = np.clip([price], low + 0.01 * (high - low), high - 0.01 * (high - low))
        curve = {"x": values(np.clip(np.append(stairs, high), low, high)), "y": values(np.append(load, load[-1:]))}
        chosen = {"x": values(shown), "y": values([mw]), "customdata": values([price])}
        choice = f"between {amount(load.min())} and {amount(load.max())}" if np.ptp(load) else f"only {amount(load[0])}"
        caption = (
            f"The {who} would take {choice} {power}. The load is {amount(mw)} {power} at {price:z{form}} {unit}"
            f"{'' if low <= price <= high else ', which is off the scale'}."
        )
        steps.append(Step(name, [curve, chosen], caption))
    colour = policy_colour(results, results.manifest["policies"][0])
    staircase = line(f"Cheapest load for the {who}", [], [], INK, shape="hv")
    staircase["hovertemplate"] = f"%{{y:{AMOUNT}}} {power} from %{{x:{form}}} {unit}<extra></extra>"
    dot = dots(f"{what} and load", [], [], color=colour, size=14, line={"color": "white", "width": 2})
    dot.update(
        hovertemplate=f"%{{y:{AMOUNT}}} {power} at %{{customdata:{form}}} {unit}<extra></extra>", cliponaxis=False
    )
    bottom, top = from_zero(np.append(loads, hours["ev_mw"]))
    x = axis(f"{what if is_site(results) else 'Price'}, {unit}", range=[low, high])
    y = axis(f"Charging load, {power}", range=[bottom - 0.03 * top, top])
    figure = chart(f"Response to price at node {node}", [staircase, dot], x, y, 340)
    return through_the_day(results, node, figure, steps)
