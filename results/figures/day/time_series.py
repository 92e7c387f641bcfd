"""A node's prices, charging load and occupancy as they unfold through one day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...comparison import cached_per_results
from ...formatting import amount, power_unit, price_unit
from ...presentation import presentation_of
from ...statistics.enrolment import enrolment_of
from ...statistics.totals import net_mw
from ...storage.store import Results
from ..common.animation import HOUR_MS, Frame, animate
from ..common.axis_ranges import from_zero, node_price_range
from ..common.limits import OF_CHARGING, limit_lines, shown_levels
from ..common.selection import clock_time, in_shown_units, steps_at, steps_per_hour
from ..common.style import ALERT, FAINT, INK, MUTED, Spec, axis, chart, hour_axis, policy_colour
from ..common.traces import AMOUNT, PRICE, band, line, off_scale_markers, reference_line, tint, unlisted, values
from .grid_events import grid_events
from .queue import longest_queue

_MARGIN = {"l": 76}  # the same in every panel, so that their hours line up
_HATCHED = {
    "color": "rgba(255,255,255,0.7)",
    "pattern": {"shape": "/", "fillmode": "overlay", "fgcolor": INK, "fgopacity": 0.8, "size": 5, "solidity": 0.25},
}
"""It lets the bar behind it show, since cars that discharge can bring the whole load below this part of it."""


def time_series_panels(results: Results, node: str) -> list[Spec]:
    """The prices that a node pays, and the charging load and occupancy of all its lots, step by step.

    Any charts of the grid come first, since they show the cause of the price.
    """
    prices = _wholesale_prices if presentation_of(results).buys_wholesale else _energy_rates
    load = _bars(results, node, "ev_mw", "Charging load", power_unit(results)[0], policy_colour(results), titled=False)
    parked = _bars(results, node, "cars_parked", "Cars parked", "Cars", MUTED, titled=True)
    grid = [_cursor_panel(results, node, *panel, height=140) for panel in grid_events(results, node).panels()]
    return [*grid, prices(results, node), load, parked]


def _wholesale_prices(results: Results, node: str) -> Spec:
    """Real-time and announced prices over the day-ahead price and the robust band, with spikes marked."""
    hours, events = steps_at(results, node), grid_events(results, node)
    x, colour = hours["x"].to_numpy(), policy_colour(results)
    shape = "hv" if results.has("steps") else "linear"
    limits = events.price_limits()
    real = line("Real-time", x, hours["rt_price"], INK, PRICE, width=1.5, shape=shape)
    announced = line(_price_name(results), x, hours["price"], colour, PRICE, width=3, shape=shape)
    marked = events.spiking().to_numpy()
    peaks = off_scale_markers("Spike", x, hours["rt_price"].to_numpy(), limits, ALERT, also=marked)
    beyond = unlisted(off_scale_markers("Off the scale", x, hours["price"].to_numpy(), limits, colour, inset=0.17))
    backdrop = [
        *band("Robust band", x, hours["rt_low"], hours["rt_high"], MUTED, 0.14),
        reference_line("Day-ahead", x, hours["da_price"], PRICE, shape=shape),
        *(unlisted(trace) | {"opacity": 0.16} for trace in (real, announced)),
    ]
    unfolding = [real, announced, *events.price_lines(), peaks | {"showlegend": bool(marked.any())}, beyond]
    return _price_panel(results, node, "Prices", backdrop, unfolding, limits)


def _energy_rates(results: Results, node: str) -> Spec:
    """A site's only price: its tariff's energy rate, which its tables hold as `rt_price`."""
    hours, form = in_shown_units(results, steps_at(results, node)), presentation_of(results).price_format
    shape = "hv" if results.has("steps") else "hvh"
    rate = line("Energy rate", hours["x"], hours["rt_price"], policy_colour(results), form, width=3, shape=shape)
    backdrop, limits = [unlisted(rate) | {"opacity": 0.16}], node_price_range(results, hours, [])
    return _price_panel(results, node, "The tariff’s energy rate", backdrop, [rate], limits)


def _price_panel(
    results: Results, node: str, title: str, backdrop: list[Spec], unfolding: list[Spec], limits: list[float]
) -> Spec:
    y = axis(price_unit(results)[0], range=limits)
    return _cursor_panel(results, node, title, backdrop, unfolding, y, grid_events(results, node).price_panel_px)


def _cursor_panel(
    results: Results, node: str, title: str, backdrop: list[Spec], unfolding: list[Spec], y: Spec, height: int
) -> Spec:
    """A cursor moves over the `backdrop`, and the `unfolding` traces show as far as it has come."""
    x, cursor = steps_at(results, node)["x"].to_numpy(), unlisted(line("Now", [1, 1], y["range"], FAINT, width=1))
    frames = [
        Frame(name, [{"x": values([x[now - 1]] * 2)}, *(_until(trace, now) for trace in unfolding)], caption)
        for now, (name, caption) in enumerate(step_captions(results, node), 1)
    ]
    time = time_axis(results, len(x), titled=False)
    layout: Spec = {"hovermode": "x unified", "margin": _MARGIN, "shapes": grid_events(results, node).shading()}
    figure = chart(title, [*backdrop, cursor, *unfolding], time, y, height, **layout)
    return animate_day(results, node, figure, frames)


def _bars(results: Results, node: str, column: str, title: str, unit: str, colour: str, *, titled: bool) -> Spec:
    hours, per_hour = in_shown_units(results, steps_at(results, node)), steps_per_hour(results)
    form = AMOUNT if column == "ev_mw" else ","
    bars: Spec = {"type": "bar", "name": title, "x": values(hours["x"]), "y": values(hours[column])}
    bars |= {"offset": 0, "width": 1 / per_hour, "hovertext": hours["name"].tolist()} if per_hour > 1 else {}
    faint = bars | {"marker": {"color": tint(colour, 0.16)}}
    when = "%{hovertext}" if per_hour > 1 else "Hour %{x}"
    faint["hovertemplate"] = f"{when}: %{{y:{form}}} {unit}<extra></extra>"
    unfolding, drawn = [unlisted(bars | {"marker": {"color": colour}})], [column]
    if split := column == "ev_mw" and enrolment_of(results).some_stay_out:
        part = bars | {"name": "Cars not enrolled", "y": values(hours["unenrolled_mw"]), "hoverinfo": "skip"}
        unfolding.append(part | {"marker": _HATCHED})
        drawn.append("unenrolled_mw")
        hover = f"{when}: %{{y:{form}}} {unit}<br>Not enrolled: %{{customdata:{form}}} {unit}<extra></extra>"
        faint |= {"customdata": part["y"], "hovertemplate": hover, "showlegend": False}
    steps = [
        Frame(name, [_until(trace, now) for trace in unfolding], text)
        for now, (name, text) in enumerate(step_captions(results, node), 1)
    ]
    limits = _charging_limits(results, hours) if column == "ev_mw" else []
    faint |= {"showlegend": False} if limits else {}
    x = time_axis(results, len(hours), titled=titled)
    y = axis(unit, range=from_zero(np.append(hours[drawn], shown_levels(limits))), nticks=4)
    layout: Spec = {"barmode": "overlay", "bargap": 0.15, "hovermode": "x", "margin": _MARGIN}
    layout["showlegend"] = split or bool(limits)
    layout["shapes"] = grid_events(results, node).shading()
    figure = chart(title, [faint, *limits, *unfolding], x, y, 140 if titled else 120, **layout)
    return animate_day(results, node, figure, steps)


def _charging_limits(results: Results, steps: pd.DataFrame) -> list[Spec]:
    """The lots' own limit, and what the connection's limit leaves beside the node's other load, if they are near."""
    if "limit_mw" in steps:
        steps = steps.assign(room_mw=(steps["limit_mw"] - net_mw(steps) + steps["ev_mw"]).clip(lower=0))
    shape = "hv" if results.has("steps") else "hvh"
    traces = limit_lines(steps, OF_CHARGING, steps["x"], steps["ev_mw"], shape=shape)
    return [trace for trace in traces if "visible" not in trace]


def time_axis(results: Results, steps: int, *, titled: bool = True) -> Spec:
    """The axis of a single day: hours by their numbers, or shorter steps by the time at which they begin."""
    if (per_hour := steps_per_hour(results)) == 1:
        return hour_axis(steps, "Hour of the day" * titled)
    return axis("Hours since midnight" * titled, range=[0, steps // per_hour], dtick=3, hoverformat=".2f")


def animate_day(results: Results, node: str, figure: Spec, steps: list[Frame]) -> Spec:
    """A figure that moves by the day's steps. Short ones pass faster."""
    per_hour = steps_per_hour(results)
    over, pause_ms = ("Hour", HOUR_MS) if per_hour == 1 else ("From", HOUR_MS // min(per_hour, 4))
    return animate(figure, steps, over, _opening_step(results, node), pause_ms)


def _until(trace: Spec, now: int) -> Spec:
    return {"y": trace["y"][:now] + [None] * (len(trace["y"]) - now)}


@cached_per_results
def step_captions(results: Results, node: str) -> list[tuple[str, str]]:
    """Each step's name, and what happens at the node in a line."""
    hours, minutes, events = steps_at(results, node), 60 // steps_per_hour(results), grid_events(results, node)
    rows = hours.assign(spike=events.spiking().to_numpy()).to_dict("records")
    clock = "{} to {}. " if len(rows) * minutes == 24 * 60 else ""
    times = [clock.format(clock_time(now * minutes), clock_time((now + 1) * minutes)) for now in range(len(rows))]
    texts = events.captions([_caption(results, row) for row in rows])
    return [(row["name"], time + text) for time, row, text in zip(times, rows, texts, strict=True)]


def _caption(results: Results, row: Mapping[Any, Any]) -> str:
    shown = presentation_of(results)

    def power(mw: float) -> str:
        return f"{amount(shown.per_mega * mw)} {shown.prefix}W"

    loads = f"{row['cars_charging']:,} of {row['cars_parked']:,} parked cars charge"
    if results.has_column("days", "cars_waited"):  # where plugs change hands, these are more than the plugs
        loads = f"{row['cars_charging']:,} of the {row['cars_parked']:,} cars that hold a plug in this step charge"
    if given_mw := row.get("discharge_mw"):
        loads += f", and others give {power(given_mw)} back"
    loads += f"; the load is {power(row['ev_mw'])}"
    loads += f", and cars that are not enrolled draw {power(own_mw)}." if (own_mw := row.get("unenrolled_mw")) else "."
    if abs(storage_mw := row.get("storage_mw", 0.0)) > 1e-6:
        loads += f" The battery {'draws' if storage_mw > 0 else 'gives'} {power(abs(storage_mw))}."
    prices = {name: row[name] / shown.per_mega for name in ("price", "rt_price")}
    words = {"unit": price_unit(results)[0], "real_time_is": "spikes to" if row["spike"] else "is"}
    words["announced"] = _price_name(results).lower()
    return f"{loads} {shown.price_caption.format(**prices, **words)}"


def _price_name(results: Results) -> str:
    """Nobody announces the price at which bids clear."""
    return "Cleared" if results.has("supply") else "Announced"


def _opening_step(results: Results, node: str) -> int:
    """Where an animation stands before it is played: at the busiest step in which the lots are nearly full.

    If cars discharge, it stands where they give most. The longest queue for plugs comes before either, and an event
    on the grid before all.
    """
    if (event := grid_events(results, node).opening_step()) is not None:
        return event
    if (longest := longest_queue(results, node)) is not None:
        return longest
    hours = steps_at(results, node)
    if "discharge_mw" in hours and hours["discharge_mw"].any():
        return int(hours["discharge_mw"].argmax())
    parked, charging = hours["cars_parked"].to_numpy(), hours["cars_charging"].to_numpy()
    return len(hours) - 1 - int(np.argmax((charging * (parked >= 0.9 * parked.max()))[::-1]))
