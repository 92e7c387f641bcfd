"""Savings over the points of a sweep. Keys that are on no axis go on a slider."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..compared import baseline_of, contenders, once, savings, summary
from ..errors import ResultsError
from ..phrases import capital, measure_unit, number, span
from ..statistics import ALL_NODES, daily_series, leading
from ..store import Results
from .costs import (
    EXPECTED_PERCENT,
    GENERATION_PERCENT,
    beside_generation_cost,
    generation_name,
    hollow,
    mean_noun,
    saving_hover,
)
from .lookup import Node, choose, place, require
from .motion import Step, animate
from .style import Spec, axis, chart, colour_bar, escape, label, named_axis, policy_colour, values
from .traces import hover_height, hovers, line
from .uncertainty import clearing_note, open_end_note, open_ends, padded_range, whiskers
from .units import mean_name, per_day

_SPIKE_KEYS = {"prices.spike_probability": "Spike probability p_s", "prices.spike_location": "Spike size μ2"}
_LOSS_TO_SAVING = [[0, "#b34700"], [0.25, "#f0a868"], [0.5, "#f7f7f7"], [0.75, "#7db7d9"], [1, "#0b4a7f"]]
_LABELLED_COLUMNS, _LABELLED_ROWS, _TWO_LINE_ROWS = 10, 16, 10


class _Cell(NamedTuple):
    """One policy at one point of a sweep."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    generation: float = np.nan
    """The saving in generation cost, where the value is one in system cost."""
    clearings: int = 0
    hover: str = ""


def key_name(key: str) -> str:
    """A varied key as a reader knows it."""
    return _SPIKE_KEYS.get(key, key)


def setting(keys: Sequence[str], point: Sequence[object]) -> str:
    """Some keys' values in words."""
    short = dict(zip(_SPIKE_KEYS, ("p_s", "μ2"), strict=True))
    return ", ".join(f"{short.get(key, key)} = {shown(value)}" for key, value in zip(keys, point, strict=True))


def shown(value: object) -> str:
    """A key's value as it is written in a scenario."""
    return (
        str(value).lower() if isinstance(value, bool) else f"{value:.10g}" if isinstance(value, float) else str(value)
    )


def sweep_keys(results: Results) -> list[str]:
    """The varied keys: p_s and μ2 first, and those with a single value last."""
    require(results, "sweep")
    varied = results.manifest["varied"]
    order = list(dict.fromkeys([*(key for key in _SPIKE_KEYS if key in varied), *varied]))
    return sorted(order, key=lambda key: len(varied[key]) == 1)


def sweep_heatmap(
    results: Results, node: Node = ALL_NODES, policy: str | None = None, baseline: str | None = None
) -> Spec:
    """A policy's saving over two varied keys, with intervals on hover; for a lone policy, its cost."""
    keys, baseline = sweep_keys(results), baseline or baseline_of(results)
    if len(keys) < 2:
        raise ResultsError("A heat map needs two varied keys, and this sweep has one. Draw it with sweep_lines.")
    node, measure, cells = _measured(results, node, baseline)
    policy = choose("policy", policy, list(cells))
    columns, rows = (_levels(results, key) for key in keys[:2])
    own, labelled = list(cells[policy].values()), len(columns) <= _LABELLED_COLUMNS and len(rows) <= _LABELLED_ROWS
    two_lines = labelled and len(rows) <= _TWO_LINE_ROWS and _has_generation(own)
    steps = []
    for name, rest in slices(results, keys[2:]):
        grid = [[cells[policy].get((x, y, *rest), _Cell()) for x in columns] for y in rows]
        heat = {"z": [values([cell.value for cell in row]) for row in grid]}
        heat["text"] = [[_cell_text(cell, with_generation=two_lines) for cell in row] for row in grid]
        heat["hovertext"] = [[cell.hover for cell in row] for row in grid]
        steps.append(Step(name, [heat]))
    trace: Spec = {
        "type": "heatmap",
        "xgap": 2,
        "ygap": 2,
        "colorbar": colour_bar(measure, y=1, yanchor="bottom", ypad=6),
    }
    trace |= {"hovertemplate": "%{hovertext}<extra></extra>", "hoverongaps": False}
    if labelled:
        trace["texttemplate"] = "%{text}"
    everywhere = np.nan_to_num([cell.value for cell in own])
    if policy == baseline:
        trace |= {"colorscale": "Blues", "zmin": everywhere.min(), "zmax": everywhere.max()}
    else:
        trace |= _around_zero(float(everywhere.min()), float(everywhere.max()))
    x, y = (
        named_axis(key_name(key), [shown(level) for level in levels], showgrid=False, zeroline=False, showline=False)
        for key, levels in zip(keys, (columns, rows), strict=False)
    )
    x["title"]["standoff"] = 30  # Plotly measures it from the cells here, not from their labels
    title = f"{policy}{f' against {baseline}' * (policy != baseline)}, {place(node)}"
    notes = ["A cell’s lower figure is the saving in generation cost."] * two_lines + _clearing_note(own)
    height = max(min(130 + 52 * len(rows), 560), hover_height([cell.hover for cell in own]))
    return with_slider(chart(title, [trace], x, y, height, notes, margin={"t": 70, "b": 52}), steps)


def sweep_lines(results: Results, node: Node = ALL_NODES, key: str | None = None, baseline: str | None = None) -> Spec:
    """Each policy's saving along one varied key, with 95 % intervals; for a lone policy, its cost."""
    keys, baseline = sweep_keys(results), baseline or baseline_of(results)
    key = choose("varied key", key, keys)
    node, measure, cells = _measured(results, node, baseline)
    levels, at = _levels(results, key), keys.index(key)
    numeric = not isinstance(levels[0], bool | str)
    every = [cell for own in cells.values() for cell in own.values()]
    ends, paired = [(cell.value, cell.low, cell.high, cell.generation) for cell in every], _has_generation(every)
    limits = padded_range(np.append(ends, [0] * (baseline not in cells)), 0.06)
    steps = []
    for name, rest in slices(results, [other for other in keys if other != key]):
        traces: list[Spec] = []
        for count, (policy, own) in enumerate(cells.items()):
            found = [own.get((*rest[:at], level, *rest[at:]), _Cell()) for level in levels]
            side_by_side = np.arange(len(levels)) + 0.4 * ((count + 0.5) / len(cells) - 0.5)
            places = levels if numeric else values(side_by_side)
            traces += _policy_traces(results, policy, places, found, limits, joined=numeric, paired=paired)
        steps.append(Step(name, traces))
    y = axis(measure, range=limits)
    x = (
        axis(key_name(key))
        if numeric
        else named_axis(key_name(key), list(map(shown, levels)), range=[-0.5, len(levels) - 0.5])
    )
    title = f"{capital(mean_noun(results)) if baseline in cells else f'Against {baseline}'}, {place(node)}"
    notes = ["Hollow dots are the saving in generation cost."] * paired + _clearing_note(every) + open_end_note(ends)
    return with_slider(chart(title, steps[0].changes, x, y, 360, notes, showlegend=True), steps)


def _policy_traces(
    results: Results, policy: str, x: list[Any], cells: list[_Cell], limits: list[float], *, joined: bool, paired: bool
) -> list[Spec]:
    """The arrowheads of open intervals, the saving in generation cost if `paired`, and the policy's own line."""
    value, low, high, generation = np.array([(cell.value, cell.low, cell.high, cell.generation) for cell in cells]).T
    colour, group = policy_colour(results, policy), {"legendgroup": escape(policy)}
    shared = group | hovers([cell.hover for cell in cells]) | {"x": x, "mode": "lines+markers" if joined else "markers"}
    own = line(policy, x, value, colour) | shared
    own.update(marker={"size": 8, "color": colour}, error_y=whiskers(value, low, high, colour, limits))
    beside = line(generation_name(policy), x, generation, colour, dash="dot") | shared
    beside.update(marker=hollow(colour), showlegend=False)
    return [open_ends(x, low, high, colour, limits) | group | {"x": x * 2}, *[beside] * paired, own]


def _has_generation(cells: list[_Cell]) -> bool:
    return not np.isnan([cell.generation for cell in cells]).all()


def _clearing_note(cells: list[_Cell]) -> list[str]:
    return clearing_note([cell.clearings for cell in cells], [cell.low for cell in cells])


def with_slider(figure: Spec, steps: list[Step]) -> Spec:
    """The figure at the last of these settings, with a slider if there are several."""
    moving = animate(figure, steps, "At", len(steps) - 1)
    return moving if len(steps) > 1 else {"data": moving["data"], "layout": figure["layout"]}


def _levels(results: Results, key: str) -> list[Any]:
    levels = results.manifest["varied"][key]
    return list(levels) if isinstance(levels[0], str) else sorted(levels)


def slices(results: Results, keys: list[str]) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each combination of these keys' values, in words and as it is."""
    for point in itertools.product(*(_levels(results, key) for key in keys)):
        yield setting(keys, point), point


def _cell_text(cell: _Cell, *, with_generation: bool) -> str:
    text = f"({_short(cell.value)})" if cell.low < 0 < cell.high else _short(cell.value)
    return f"{text}<br><i>{_short(cell.generation)}</i>" if with_generation else text


def _short(value: float) -> str:
    return number(value, 2 if abs(value) < 10 else 1 if abs(value) < 100 else 0).replace("-", "−")


def _around_zero(lowest: float, highest: float) -> Spec:
    """Colours in which white is no saving."""
    reach = max(-lowest, highest) or 1
    if lowest < 0:
        return {"colorscale": _LOSS_TO_SAVING, "zmin": -reach, "zmax": reach}
    scale = [[stop, colour] for stop, (_, colour) in zip((0, 0.5, 1), _LOSS_TO_SAVING[2:], strict=True)]
    return {"colorscale": scale, "zmin": 0, "zmax": reach}


@once
def _measured(results: Results, asked: Node, baseline: str) -> tuple[str, str, dict[str, dict[Any, _Cell]]]:
    """The node, the title of what is drawn, and the cells by policy and point."""
    keys, alone, measure = sweep_keys(results), contenders(results) == [baseline_of(results)], leading(results)
    table: pd.DataFrame = summary(results) if alone else savings(results, baseline)
    node = choose("node", asked, list(table["node"].unique()))
    unit, factor = measure_unit(results, measure)
    thousands = alone and factor * table["cost_mean"].abs().max() >= 1e4
    clearings = {at: days.clearings for at, days in daily_series(results, measure.name)} if alone else {}
    table = table[table["node"] == node]
    cells: dict[str, dict[Any, _Cell]] = {}
    for row in (table if alone else beside_generation_cost(results, table, measure)).to_dict("records"):
        if alone:
            mean, low, high = (factor * row[name] for name in ("cost_mean", "cost_low", "cost_high"))
            told, scale = f"{number(mean)} {per_day(measure, unit)}<br>{span(low, high, 0)}", 1000 if thousands else 1
            taken = clearings[*(row[key] for key in results.manifest["varied"]), node]
            cell = _Cell(mean / scale, low / scale, high / scale, clearings=taken)
        else:
            percent, low, high = (row[name] for name in EXPECTED_PERCENT)
            told = saving_hover(results, row, measure)
            cell = _Cell(percent, low, high, row.get(GENERATION_PERCENT[0], np.nan), row["clearings"])
        where = "<br>".join(label(setting([key], [row[key]]), 48) for key in keys)
        point = tuple(row[key] for key in keys)
        cells.setdefault(row["policy"], {})[point] = cell._replace(hover=f"{told}<br>{where}")
    cost = f"{capital(mean_name(measure))}, {per_day(measure, 'thousand ' * bool(thousands) + unit)}"
    return node, cost if alone else f"Saving in {mean_name(measure)}, %", cells
