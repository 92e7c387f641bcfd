"""Savings over the points of a sweep. Keys that are on no axis go on a slider."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import ResultsError
from ..phrases import capital, number, span, unit_of
from ..statistics import ALL_NODES, leading
from ..store import Results
from .costs import EXPECTED_PERCENT, noun, saving_hover
from .lookup import Node, baseline_of, choose, contenders, once, place, require, savings, summary
from .motion import Step, animate
from .style import Spec, axis, chart, colour_bar, label, named_axis, policy_colour, values
from .traces import hovers, line, whiskers

_SPIKE_KEYS = {"prices.spike_probability": "Spike probability p_s", "prices.spike_location": "Spike size μ2"}
_LOSS_TO_SAVING = [[0, "#b34700"], [0.25, "#f0a868"], [0.5, "#f7f7f7"], [0.75, "#7db7d9"], [1, "#0b4a7f"]]
_MISSING = {"value": np.nan, "low": np.nan, "high": np.nan, "hover": ""}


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
    steps = []
    for name, rest in slices(results, keys[2:]):
        grid = [[cells[policy].get((x, y, *rest), _MISSING) for x in columns] for y in rows]
        heat = {"z": [values([cell["value"] for cell in row]) for row in grid]}
        heat["text"] = [[_cell_text(cell) for cell in row] for row in grid]
        heat["hovertext"] = [[cell["hover"] for cell in row] for row in grid]
        steps.append(Step(name, [heat]))
    trace: Spec = {
        "type": "heatmap",
        "xgap": 2,
        "ygap": 2,
        "colorbar": colour_bar(measure, y=1, yanchor="bottom", ypad=6),
    }
    trace |= {"hovertemplate": "%{hovertext}<extra></extra>", "hoverongaps": False}
    if len(columns) <= 10 and len(rows) <= 16:
        trace["texttemplate"] = "%{text}"
    everywhere = np.nan_to_num([cell["value"] for cell in cells[policy].values()])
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
    return with_slider(chart(title, [trace], x, y, min(130 + 52 * len(rows), 560), margin={"t": 70, "b": 52}), steps)


def sweep_lines(results: Results, node: Node = ALL_NODES, key: str | None = None, baseline: str | None = None) -> Spec:
    """Each policy's saving along one varied key, with 95 % intervals; for a lone policy, its cost."""
    keys, baseline = sweep_keys(results), baseline or baseline_of(results)
    key = choose("varied key", key, keys)
    node, measure, cells = _measured(results, node, baseline)
    levels, at = _levels(results, key), keys.index(key)
    numeric = not isinstance(levels[0], bool | str)
    steps = []
    for name, rest in slices(results, [other for other in keys if other != key]):
        traces: list[Spec] = []
        for policy, own in cells.items():
            found = [own.get((*rest[:at], level, *rest[at:]), _MISSING) for level in levels]
            value, low, high = ([cell[column] for cell in found] for column in ("value", "low", "high"))
            colour = policy_colour(results, policy)
            side_by_side = np.arange(len(levels)) + 0.4 * ((len(traces) + 0.5) / len(cells) - 0.5)
            trace = line(policy, side_by_side, value, colour)
            trace.update(mode="lines+markers" if numeric else "markers", marker={"size": 8, "color": colour})
            trace.update(hovers([cell["hover"] for cell in found]), error_y=whiskers(value, low, high, colour))
            traces.append(trace | ({"x": levels} if numeric else {}))
        steps.append(Step(name, traces))
    ends = [cell[end] for own in cells.values() for cell in own.values() for end in ("value", "low", "high")]
    finite = [end for end in ends if np.isfinite(end)] + [0] * (baseline not in cells)
    pad = 0.06 * (max(finite) - min(finite)) or 1
    y = axis(measure, range=[min(finite) - pad, max(finite) + pad])
    x = (
        axis(key_name(key))
        if numeric
        else named_axis(key_name(key), list(map(shown, levels)), range=[-0.5, len(levels) - 0.5])
    )
    title = f"{capital(noun(results))}, {place(node)}" if baseline in cells else f"Against {baseline}, {place(node)}"
    return with_slider(chart(title, steps[0].changes, x, y, 360, showlegend=True), steps)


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


def _cell_text(cell: dict[str, Any]) -> str:
    text = number(cell["value"], 2 if abs(cell["value"]) < 10 else 1 if abs(cell["value"]) < 100 else 0)
    text = text.replace("-", "−")
    return f"({text})" if cell["low"] < 0 < cell["high"] else text


def _around_zero(lowest: float, highest: float) -> Spec:
    """Colours in which white is no saving."""
    reach = max(-lowest, highest) or 1
    if lowest < 0:
        return {"colorscale": _LOSS_TO_SAVING, "zmin": -reach, "zmax": reach}
    scale = [[stop, colour] for stop, (_, colour) in zip((0, 0.5, 1), _LOSS_TO_SAVING[2:], strict=True)]
    return {"colorscale": scale, "zmin": 0, "zmax": reach}


@once
def _measured(results: Results, asked: Node, baseline: str) -> tuple[str, str, dict[str, dict[Any, dict[str, Any]]]]:
    """The node, the title of what is drawn, and by policy and point its value, low, high and hover."""
    keys, alone = sweep_keys(results), contenders(results) == [baseline_of(results)]
    table: pd.DataFrame = summary(results) if alone else savings(results, baseline)
    node = choose("node", asked, list(table["node"].unique()))
    columns = ("cost_mean", "cost_low", "cost_high") if alone else EXPECTED_PERCENT
    scale = 1000 if alone and table["cost_mean"].abs().max() >= 1e4 else 1
    measure = leading(results)
    unit = unit_of(results, measure)
    cells: dict[str, dict[Any, dict[str, Any]]] = {}
    for row in table[table["node"] == node].to_dict("records"):
        point = tuple(row[key] for key in keys)
        told = (
            f"{number(row['cost_mean'])} {unit} a day<br>{span(row['cost_low'], row['cost_high'], 0)}"
            if alone
            else saving_hover(results, row, measure)
        )
        cell = {name: row[column] / scale for name, column in zip(("value", "low", "high"), columns, strict=True)}
        where = "<br>".join(label(setting([key], [row[key]]), 48) for key in keys)
        cells.setdefault(row["policy"], {})[point] = cell | {"hover": f"{told}<br>{where}"}
    cost = f"{capital(measure.title)}, {'thousand ' * (scale > 1)}{unit} a day"
    return node, cost if alone else f"Saving in {measure.title}, %", cells
