"""One parking lot seen from above, step by step. The tables of its cars are read in pieces."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...comparison import cached_per_results
from ...site_settings import lot_settings
from ...statistics.enrolment import enrolment_of
from ...statistics.intervals import Floats
from ...storage.store import Results
from ..common.animation import Frame
from ..common.selection import clock_time, nodes, require_kind, steps_per_hour
from ..common.style import ALERT, BLUES, INK, MUTED, Spec, chart, colour_bar, label
from ..common.traces import dots, hovers, legend_entry, unlisted, values
from .queue import QUEUE_COLUMNS, ROUNDING_HOURS, PlugQueue, step_ends
from .time_series import animate_day, step_captions

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "pentagon")
_BY_ENROLMENT = {True: ("Enrolled", "circle"), False: ("Not enrolled", "cross")}
_CHARGING, _DISCHARGING, _TARMAC = "#ffd166", "#1fbf8f", "#eef0f2"
_AISLE, _LEAST_COLUMNS = 0.7, 8
_WIDTH_PX = 430
_MOST_SPACES, _SPACES_IN_ALL = 1200, 55_000
"""Of a larger lot, of the lots of very many nodes, or at short steps, an even sample of the spaces is drawn."""


@dataclass(frozen=True)
class _DrawnLot:
    """The cars on every `stride`-th space, with their rows of `charging`, and their places among `spaces`.

    Cars that were turned away are left out, and the `arrival` of the others is when they plugged in.
    """

    cars: pd.DataFrame
    charging: pd.DataFrame
    space: NDArray[np.int64]
    spaces: int
    stride: int
    queue: PlugQueue | None
    """If the lot has a number of plugs."""


def lot_map(results: Results, node: str) -> Spec:
    """The first lot of a node: each car a mark by make and state of charge, on a lit space while power flows.

    Where some drivers stay out, a mark's shape shows whether its driver enrolled, and the make is in its label. A lot
    with a number of plugs has a space for each, and is drawn as each step ends, with its queue below it.
    """
    require_kind(results, "run")
    captions, per_hour = step_captions(results, node), steps_per_hour(results)
    if (lot := _drawn_lots(results).get(node)) is None:
        return animate_day(results, node, _no_lot(node), [Frame(name, [], text) for name, text in captions])
    cars, space, stride = lot.cars, lot.space, lot.stride
    x, y = _space_positions(lot.spaces)

    kwh = _charging_kwh(lot.charging, cars, len(captions))
    percent, meaning = _state_of_charge(cars, kwh)
    has_v2g = bool(np.any(cars.get("two_way", False)))
    width, bottom = max(int(x.max()) + 1, _LEAST_COLUMNS), float(y.max()) + 0.6
    queue: list[Spec] = []
    queue_changes: list[list[Spec]] = [[]] * len(captions)
    if lot.queue:
        queue, queue_changes, bottom = lot.queue.drawn(float(y.max()), width, stride)
        queue[0]["marker"]["size"] = 0.6 * _WIDTH_PX / width
    steps, (arrival, departure) = [], (cars[["arrival", "departure"]].to_numpy(float).T * per_hour).round(9)
    for now, (name, caption) in enumerate(captions):
        here = (arrival < now + 1) & (departure > now)
        flowing = kwh[now] != 0
        if lot.queue:  # two cars can hold one plug within a step
            end = now + 1 - ROUNDING_HOURS * per_hour
            here = (arrival < end) & (departure >= end)
            flowing &= here
        lights: Spec = {"marker": {"opacity": values(flowing.astype(int))}}
        if has_v2g:
            lights["marker"]["color"] = values((kwh[now] < 0).astype(int))
        marks = {"x": np.where(here, x[space], np.array(None)).tolist(), "marker": {"color": values(percent[now])}}
        steps.append(Frame(name, [*queue_changes[now], lights, marks], caption))

    by_enrolment = enrolment_of(results).some_stay_out
    symbols, legend = _enrolment_symbols(cars) if by_enrolment else _make_symbols(cars)
    legend.append(legend_entry("Charging", "square", _CHARGING, 13))
    legend += [legend_entry("Waiting for a plug", "circle", ALERT)] * bool(lot.queue)
    tarmac = dots("Spaces", x, y, symbol="square", color=_TARMAC)
    lit = dots("Charging", x[space], y[space], symbol="square", color=_CHARGING)
    if has_v2g:
        lit["marker"].update(colorscale=[[0, _CHARGING], [1, _DISCHARGING]], cmin=0, cmax=1)
        legend.append(legend_entry("Discharging", "square", _DISCHARGING, 13))
    parked = dots("Cars", x[space], y[space], symbol=symbols, colorscale=BLUES, cmin=0, cmax=100)
    parked["marker"].update(line={"width": 0.5, "color": INK}, colorbar=colour_bar(meaning, ticksuffix=" %", dtick=25))
    texts = _hover_texts(cars, by_enrolment=by_enrolment)
    parked.update(hovers(texts, f"<br>{meaning}: %{{marker.color}} %"), showlegend=False)
    for trace, cells in ((tarmac, 0.88), (lit, 1.0), (parked, 0.6)):
        trace["marker"]["size"] = cells * _WIDTH_PX / width
        trace["meta"] = {"cells": cells}  # from which the report fits the marks to the screen
    figure = chart(
        f"Lot {cars['lot'].iloc[0]} at node {node}" + (f", one space in {stride}" if stride > 1 else ""),
        [*legend, unlisted(tarmac), *queue, unlisted(lit), parked],
        {"visible": False, "range": [-0.6, width - 0.4], "constrain": "domain"},
        {"visible": False, "range": [bottom, -0.6], "scaleanchor": "x", "constrain": "domain"},
        height=560,
        legend={"itemclick": False, "itemdoubleclick": False},
        hovermode="closest",
    )
    return animate_day(results, node, figure, steps)


def _no_lot(node: str) -> Spec:
    notice = {"type": "scatter", "mode": "text", "x": [0], "y": [0], "text": ["No car parks here on this day."]}
    return chart(f"The first lot at node {node}", [unlisted(notice)], {"visible": False}, {"visible": False}, 120)


def _space_positions(count: int) -> tuple[NDArray[np.int64], Floats]:
    """Double rows with aisles between them, listed roughly by their distance from a gate on the left."""
    columns = max(_LEAST_COLUMNS, math.ceil(math.sqrt(1.6 * count)))
    row, x = np.divmod(np.arange(count), columns)
    y = row + _AISLE * (row // 2)
    distance = np.hypot(x, y - y.mean()) + np.random.default_rng(0).normal(0, columns / 8, len(x))
    order = np.argsort(distance)
    return x[order], y[order]


def _charging_kwh(charging: pd.DataFrame, cars: pd.DataFrame, steps: int) -> Floats:
    """Step × car."""
    kwh, step = np.zeros((steps, len(cars))), charging["step" if "step" in charging else "hour"].to_numpy(int)
    car = pd.Index(cars["vehicle"]).get_indexer(pd.Index(charging["vehicle"]))
    kwh[step[car >= 0] - 1, car[car >= 0]] = charging["kwh"].to_numpy(float)[car >= 0]
    return kwh


def _state_of_charge(cars: pd.DataFrame, kwh: Floats) -> tuple[NDArray[np.int64], str]:
    """Each car's percentage at the end of each step, and what it is a percentage of. Logs give no battery sizes."""
    if (kwh < 0).any():  # what a car gives at the plug has lost the round trip
        given, lost = (cars[name].to_numpy(float) for name in ("discharged_kwh", "loss_kwh"))
        kwh = kwh + np.minimum(kwh, 0) * lost / np.maximum(given, 1e-300)
    received = cars["delivered_kwh"].to_numpy() - kwh.sum(axis=0) + kwh.cumsum(axis=0)
    start, target, need = (cars[name].to_numpy(float) for name in ("arrival_charge", "target_charge", "need_kwh"))
    known = not np.isnan(start + target).any()
    asked = need + cars["lowered_kwh"].to_numpy() if known else need
    done = np.divide(received, asked, out=np.ones_like(received), where=asked > 0)
    share = start + np.maximum(target - start, 0) * done if known else done
    return np.rint(100 * share).astype(np.int64), "State of charge" if known else "Share of need met"


def _make_symbols(cars: pd.DataFrame) -> tuple[list[str], list[Spec]]:
    """Each car's symbol, and the legend. The rarest of many makes share a symbol."""
    makes = cars["model"].replace("", "Car")
    names = list(makes.value_counts().index)
    if len(names) > len(_SYMBOLS):
        names = [*names[: len(_SYMBOLS) - 1], "Other makes"]
    symbols = dict(zip(names, _SYMBOLS, strict=False))
    legend = [legend_entry(name, symbol, MUTED) for name, symbol in symbols.items()]
    return [symbols.get(make, _SYMBOLS[-1]) for make in makes.tolist()], legend


def _enrolment_symbols(cars: pd.DataFrame) -> tuple[list[str], list[Spec]]:
    """Each car's symbol, and the legend."""
    legend = [legend_entry(name, symbol, MUTED) for name, symbol in _BY_ENROLMENT.values()]
    return [_BY_ENROLMENT[enrolled][1] for enrolled in cars["enrolled"].tolist()], legend


def _hover_texts(cars: pd.DataFrame, *, by_enrolment: bool) -> list[str]:
    columns = (cars[name].tolist() for name in ("vehicle", "model", "arrival", "departure", "need_kwh"))
    texts = [
        f"<b>{label(make or 'Car', 40)} no. {number}</b><br>{_clock(came)} to {_clock(left)}<br>Needs {need:.1f} kWh"
        for number, make, came, left, need in zip(*columns, strict=True)
    ]
    if not by_enrolment:
        return texts
    kinds = {True: "Enrolled: follows the policy", False: "Not enrolled: charges on arrival"}
    return [f"{text}<br>{kinds[enrolled]}" for text, enrolled in zip(texts, cars["enrolled"].tolist(), strict=True)]


def _clock(hours: float) -> str:
    days, minutes = divmod(round(60 * hours), 24 * 60)
    return clock_time(minutes) + (f" (day {days:+})" if days else "")


@cached_per_results
def _drawn_lots(results: Results) -> dict[str, _DrawnLot]:
    """By node, the one lot whose charging is stored. A lot with no car, or whose energy is not on record, is absent."""
    most = np.clip(_SPACES_IN_ALL / len(nodes(results)) / steps_per_hour(results) ** 2, 250, _MOST_SPACES)
    stays: dict[str, list[pd.DataFrame]] = {}
    delivered = set()
    columns = [
        "vehicle",
        *(QUEUE_COLUMNS if results.has_column("vehicles", "turned_away") else ["arrival", "departure"]),
    ]
    for node, cars in _first_lots(results, "vehicles", [*columns, "delivered_kwh"]):
        stays.setdefault(node, []).append(cars[columns])
        if ((cars["arrival"] >= 0) & (cars["delivered_kwh"] > 0.001)).any():
            delivered.add(node)
    places, chosen = {}, {}
    for node in list(stays):
        cars = pd.concat(stays.pop(node))
        queue, cars = _queue(results, node, cars), _plugged_in(cars)
        if cars.empty:
            continue
        space = _assign_spaces(cars, whole_hours=queue is None)
        needed = max(int(space.max()) + 1, min(queue.plugs, int(most)) if queue else 0)
        stride = math.ceil(needed / most)
        places[node] = space[space % stride == 0] // stride, math.ceil(needed / stride), stride, queue
        chosen[node] = cars["vehicle"][space % stride == 0]
    drawn, charging = (_rows_of(results, name, chosen) for name in ("vehicles", "charging"))
    none = next(results.parts("charging")).iloc[:0]
    return {
        node: _DrawnLot(_plugged_in(drawn[node]), charging.get(node, none), *places[node])
        for node in places
        if node in charging or node not in delivered
    }


def _queue(results: Results, node: str, cars: pd.DataFrame) -> PlugQueue | None:
    """That of a node's first lot, from all its cars. A lot's name is its kind, a hyphen and its number."""
    kind = str(_first_lot_names(results)[node]).rpartition("-")[0]
    if "turned_away" not in cars or (plugs := lot_settings(results, "plugs", node, kind)[0]) is None:
        return None
    return PlugQueue.of(cars, int(plugs), step_ends(results, node))


def _plugged_in(cars: pd.DataFrame) -> pd.DataFrame:
    """The cars that got a plug, with the time at which they got it as their `arrival`."""
    if "turned_away" not in cars:
        return cars
    return cars.assign(arrival=cars["arrival"] + cars["wait_hours"])[~cars["turned_away"]]


@cached_per_results
def _first_lot_names(results: Results) -> dict[object, object]:
    first: dict[object, object] = {}
    for part in results.parts("vehicles", ["node", "lot"]):
        first = dict(part.drop_duplicates("node").to_numpy().tolist()) | first
    return first


def _first_lots(results: Results, name: str, columns: list[str] | None = None) -> Iterator[tuple[str, pd.DataFrame]]:
    first = _first_lot_names(results)
    for part in results.parts(name, columns and ["node", "lot", *columns]):
        for node, rows in part.groupby("node", sort=False):
            yield str(node), rows[rows["lot"] == first[node]]


def _rows_of(results: Results, name: str, chosen: "dict[str, pd.Series[int]]") -> dict[str, pd.DataFrame]:
    found: dict[str, list[pd.DataFrame]] = {}
    for node, rows in _first_lots(results, name):
        found.setdefault(node, []).append(rows[rows["vehicle"].isin(chosen.get(node, ()))])
    return {node: pd.concat(pieces) for node, pieces in found.items()}


def _assign_spaces(cars: pd.DataFrame, *, whole_hours: bool) -> NDArray[np.int64]:
    """A space for each car: the free one nearest the gate. With `whole_hours`, no two share a space within an hour."""
    first, last = (cars["arrival"] + ROUNDING_HOURS).tolist(), cars["departure"].tolist()
    if whole_hours:
        first, last = np.floor(cars["arrival"]).tolist(), np.ceil(cars["departure"]).tolist()
    space = np.zeros(len(cars), dtype=np.int64)
    free: list[int] = []
    taken: list[tuple[float, int]] = []
    for car in np.argsort(cars["arrival"].to_numpy(), kind="stable").tolist():
        while taken and taken[0][0] <= first[car]:
            heapq.heappush(free, heapq.heappop(taken)[1])
        space[car] = nearest = heapq.heappop(free) if free else len(taken)
        heapq.heappush(taken, (last[car], nearest))
    return space
