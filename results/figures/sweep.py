"""Savings over the points of a sweep. Keys that are on no axis go on a slider."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..comparison import baselines, cached_per_results, lead_savings, lead_summary
from ..errors import ResultsError
from ..formatting import (
    SPIKE_KEYS,
    capitalized,
    interval_text,
    key_name,
    mean_name,
    mean_noun,
    measure_unit,
    number,
    per_day,
    setting_text,
    shortfall_note,
    value_text,
)
from ..statistics import ALL_NODES, baseline_of, daily_series, lead_measure
from ..storage.store import Results
from .batch.costs import (
    EXPECTED_PERCENT,
    GENERATION_PERCENT,
    generation_name,
    hollow_marker,
    saving_hover,
    with_generation_saving,
)
from .common.animation import Frame, animate
from .common.axis_ranges import padded_range
from .common.intervals import clearing_note, open_end_note, open_ends, whiskers
from .common.selection import NodeChoice, choose, node_name, require_kind
from .common.style import Spec, axis, chart, colour_bar, escape, label, named_axis, policy_colour
from .common.traces import hover_height, hovers, line, values

_LOSS_TO_SAVING = [[0, "#b34700"], [0.25, "#f0a868"], [0.5, "#f7f7f7"], [0.75, "#7db7d9"], [1, "#0b4a7f"]]
_LABELLED_COLUMNS, _LABELLED_ROWS, _TWO_LINE_ROWS = 10, 16, 10


class _SweepCell(NamedTuple):
    """One policy at one point of a sweep."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    generation: float = np.nan
    """The saving in generation cost, where the value is one in system cost."""
    clearings: int = 0
    hover: str = ""


def sweep_keys(results: Results) -> list[str]:
    """The varied keys: p_s and μ2 first, and those with a single value last."""
    require_kind(results, "sweep")
    varied = results.manifest["varied"]
    order = list(dict.fromkeys([*(key for key in SPIKE_KEYS if key in varied), *varied]))
    return sorted(order, key=lambda key: len(varied[key]) == 1)


def sweep_heatmap(
    results: Results, node: NodeChoice = ALL_NODES, policy: str | None = None, baseline: str | None = None
) -> Spec:
    """A policy's saving over two varied keys, with intervals on hover; for a lone policy, its cost."""
    keys, baseline = sweep_keys(results), baseline or baseline_of(results)
    if len(keys) < 2:
        raise ResultsError("A heat map needs two varied keys, and this sweep has one. Draw it with sweep_lines.")
    node, measure, cells = _sweep_cells(results, node, baseline)
    policy = choose("policy", policy, list(cells))
    columns, rows = (key_levels(results, key) for key in keys[:2])
    own, labelled = list(cells[policy].values()), len(columns) <= _LABELLED_COLUMNS and len(rows) <= _LABELLED_ROWS
    two_lines = labelled and len(rows) <= _TWO_LINE_ROWS and _has_generation(own)
    steps = []
    for name, rest in key_combinations(results, keys[2:]):
        grid = [[cells[policy].get((x, y, *rest), _SweepCell()) for x in columns] for y in rows]
        heat = {"z": [values([cell.value for cell in row]) for row in grid]}
        heat["text"] = [[_cell_text(cell, with_generation=two_lines) for cell in row] for row in grid]
        heat["hovertext"] = [[cell.hover for cell in row] for row in grid]
        steps.append(Frame(name, [heat]))
    trace: Spec = {"type": "heatmap", "xgap": 2, "ygap": 2, "hoverongaps": False}
    trace["colorbar"] = colour_bar(measure, y=1, yanchor="bottom", ypad=6)
    trace["hovertemplate"] = "%{hovertext}<extra></extra>"
    if labelled:
        trace["texttemplate"] = "%{text}"
    everywhere = np.nan_to_num([cell.value for cell in own])
    if policy == baseline:
        trace |= {"colorscale": "Blues", "zmin": everywhere.min(), "zmax": everywhere.max()}
    else:
        trace |= _around_zero(float(everywhere.min()), float(everywhere.max()))
    x, y = (key_axis(results, key, showgrid=False, zeroline=False, showline=False) for key in keys[:2])
    x["title"]["standoff"] = 30  # Plotly measures it from the cells here, not from their labels
    title = f"{policy}{f' against {baseline}' * (policy != baseline)}, {node_name(node)}"
    notes = ["A cell’s lower figure is the saving in generation cost."] * two_lines + _clearing_note(own)
    notes += shortfall_note(results)
    height = max(min(130 + 52 * len(rows), 560), hover_height([cell.hover for cell in own]))
    return with_slider(chart(title, [trace], x, y, height, notes, margin={"t": 70, "b": 52}), steps)


def sweep_lines(
    results: Results, node: NodeChoice = ALL_NODES, key: str | None = None, baseline: str | None = None
) -> Spec:
    """Each policy's saving along one varied key, with 95 % intervals; for a lone policy, its cost."""
    keys, baseline = sweep_keys(results), baseline or baseline_of(results)
    key = choose("varied key", key, keys)
    node, measure, cells = _sweep_cells(results, node, baseline)
    levels, at = key_levels(results, key), keys.index(key)
    numeric = not isinstance(levels[0], bool | str)
    mode = "lines+markers" if numeric else "markers"
    every = [cell for own in cells.values() for cell in own.values()]
    ends, paired = [(cell.value, cell.low, cell.high, cell.generation) for cell in every], _has_generation(every)
    limits = padded_range(np.append(ends, [0] * (baseline not in cells)), 0.06)
    steps = []
    for name, rest in key_combinations(results, [other for other in keys if other != key]):
        traces: list[Spec] = []
        for count, (policy, own) in enumerate(cells.items()):
            found = [own.get((*rest[:at], level, *rest[at:]), _SweepCell()) for level in levels]
            side_by_side = np.arange(len(levels)) + 0.4 * ((count + 0.5) / len(cells) - 0.5)
            places = levels if numeric else values(side_by_side)
            arrows, hollow, solid = _policy_traces(policy, policy_colour(results, policy), places, found, limits, mode)
            traces += [arrows, hollow, solid] if paired else [arrows, solid]
        steps.append(Frame(name, traces))
    y = axis(measure, range=limits)
    x = axis(key_name(key)) if numeric else key_axis(results, key, range=[-0.5, len(levels) - 0.5])
    title = capitalized(mean_noun(lead_measure(results))) if baseline in cells else f"Against {baseline}"
    title += f", {node_name(node)}"
    notes = ["Hollow dots are the saving in generation cost."] * paired + _clearing_note(every) + open_end_note(ends)
    notes += shortfall_note(results)
    return with_slider(chart(title, steps[0].changes, x, y, 360, notes, showlegend=True), steps)


def _policy_traces(
    policy: str, colour: str, x: list[Any], cells: list[_SweepCell], limits: list[float], mode: str
) -> tuple[Spec, Spec, Spec]:
    """The arrowheads of open intervals, the saving in generation cost, and the policy's own line."""
    value, low, high, generation = np.array([(cell.value, cell.low, cell.high, cell.generation) for cell in cells]).T
    group = {"legendgroup": escape(policy)}
    shared = group | hovers([cell.hover for cell in cells]) | {"x": x, "mode": mode}
    own = line(policy, x, value, colour) | shared
    own.update(marker={"size": 8, "color": colour}, error_y=whiskers(value, low, high, colour, limits))
    beside = line(generation_name(policy), x, generation, colour, dash="dot") | shared
    beside.update(marker=hollow_marker(colour), showlegend=False)
    return open_ends(x, low, high, colour, limits) | group | {"x": x * 2}, beside, own


def _has_generation(cells: list[_SweepCell]) -> bool:
    return not np.isnan([cell.generation for cell in cells]).all()


def _clearing_note(cells: list[_SweepCell]) -> list[str]:
    return clearing_note([cell.clearings for cell in cells], [cell.low for cell in cells])


def with_slider(figure: Spec, steps: list[Frame]) -> Spec:
    """The figure at the last of these settings, with a slider if there are several."""
    moving = animate(figure, steps, "At", len(steps) - 1)
    return moving if len(steps) > 1 else {"data": moving["data"], "layout": figure["layout"]}


def key_levels(results: Results, key: str) -> list[Any]:
    """A varied key's values, in the order of its axis."""
    levels = results.manifest["varied"][key]
    return list(levels) if isinstance(levels[0], str) else sorted(levels)


def key_axis(results: Results, key: str, **more: Any) -> Spec:
    """An axis with a varied key's values at 0, 1, 2 and so on."""
    return named_axis(key_name(key), [value_text(level) for level in key_levels(results, key)], **more)


def key_combinations(results: Results, keys: list[str]) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each combination of these keys' values, in words and as it is."""
    for point in itertools.product(*(key_levels(results, key) for key in keys)):
        yield setting_text(keys, point), point


def _cell_text(cell: _SweepCell, *, with_generation: bool) -> str:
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


@cached_per_results
def _sweep_cells(
    results: Results, asked: NodeChoice, baseline: str
) -> tuple[str, str, dict[str, dict[Any, _SweepCell]]]:
    """The node, the title of what is drawn, and the cells by policy and point."""
    keys, measure, one_policy = sweep_keys(results), lead_measure(results), not baselines(results)
    table = lead_summary(results) if one_policy else lead_savings(results, baseline)
    node = choose("node", asked, list(table["node"].unique()))
    unit, factor = measure_unit(results, measure)
    thousands = one_policy and factor * table["cost_mean"].abs().max() >= 1e4
    scale = 1000 if thousands else 1
    clearings = {at: days.clearings for at, days in daily_series(results, measure.name)} if one_policy else {}
    table = table[table["node"] == node]
    cells: dict[str, dict[Any, _SweepCell]] = {}
    for row in (table if one_policy else with_generation_saving(results, table, measure)).to_dict("records"):
        if one_policy:
            mean, low, high = (factor * row[name] for name in ("cost_mean", "cost_low", "cost_high"))
            hover = f"{number(mean)} {per_day(measure, unit)}<br>{interval_text(low, high, 0)}"
            taken = clearings[*(row[key] for key in results.manifest["varied"]), node]
            cell = _SweepCell(mean / scale, low / scale, high / scale, clearings=taken)
        else:
            percent, low, high = (row[name] for name in EXPECTED_PERCENT)
            hover = saving_hover(results, row, measure)
            cell = _SweepCell(percent, low, high, row.get(GENERATION_PERCENT[0], np.nan), row["clearings"])
        where = "<br>".join(label(setting_text([key], [row[key]]), 48) for key in keys)
        point = tuple(row[key] for key in keys)
        cells.setdefault(row["policy"], {})[point] = cell._replace(hover=f"{hover}<br>{where}")
    cost = f"{capitalized(mean_name(measure))}, {per_day(measure, 'thousand ' * bool(thousands) + unit)}"
    return node, cost if one_policy else f"Saving in {mean_name(measure)}, %", cells
