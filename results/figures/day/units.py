"""The thermal units through one day: which run, which start, and which fail."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...comparison import cached_per_results
from ...statistics.intervals import Floats
from ...storage.store import Results
from ..common.selection import clock_time, require_commitment, require_kind, steps_per_hour
from ..common.style import ALERT, INK, Spec, axis, chart, hour_axis, label
from ..common.traces import dots, hovers, legend_entry, values

LEAST_START = 0.05
"""Under relaxed commitment, a start of less than this part of a unit gets no mark."""
_OFF, _OUT, _FAST, _LOW, _FULL = "#f6f7f9", "#f4b8a4", "#ffc21a", "#c4dff0", "#3a86b8"
_SCALE = [[0, _OUT], [0.25, _OUT], [0.25, _OFF], [0.5005, _OFF], [0.5005, _LOW], [1, _FULL]]
"""From −1, for a forced outage, through 0, for a unit that is off, to 1, for full output."""
_MOST_UNITS, _MOST_PX = 120, 900


class UnitDay(NamedTuple):
    """The table `units` as arrays of unit × step."""

    units: pd.DataFrame
    """Each unit's name, fuel and capacity."""
    mw: Floats
    started: Floats
    beyond_schedule: NDArray[np.bool_]
    """Whether more of a unit is on than was scheduled."""
    out: NDArray[np.bool_]
    fails: NDArray[np.bool_]
    """Whether an outage begins. One that is there as the day begins is not counted."""


@cached_per_results
def unit_day(results: Results) -> UnitDay:
    """The day's units, grouped by fuel. The fuels that run most come first, each with its largest units first."""
    require_kind(results, "run")
    require_commitment(results)
    table = results.table("units")
    table = table.sort_values("step" if "step" in table else "hour", kind="stable")
    steps = table["step" if "step" in table else "hour"].nunique()

    def by_unit(column: str) -> Floats:
        return table[column].to_numpy(float).reshape(steps, -1).T

    units = table[["unit", "fuel", "max_mw"]].iloc[: len(table) // steps].assign(mwh=by_unit("mw").sum(axis=1))
    fuels = units.groupby("fuel")[["mwh", "max_mw"]].transform("sum")
    keys = (-units["max_mw"], units["fuel"].factorize()[0], -fuels["mwh"] / fuels["max_mw"])
    order = np.lexsort(np.array(keys))
    mw, started, on, scheduled, out = (by_unit(name)[order] for name in ("mw", "started", "on", "scheduled", "out"))
    fails = np.diff(out, axis=1, prepend=out[:, :1]) > 0
    return UnitDay(units.iloc[order], mw, started, on - scheduled >= LEAST_START / 2, out > 0, fails)


def unit_commitment(results: Results) -> Spec:
    """A row for each thermal unit of a single day: its output, its starts and its forced outages."""
    day, per_hour = unit_day(results), steps_per_hour(results)
    shown = _shown_units(day)
    units, mw, out = day.units.iloc[shown], day.mw[shown], day.out[shown]
    steps = np.arange(mw.shape[1])
    x = steps + 1.0 if per_hour == 1 else (steps + 0.5) / per_hour
    times = [f"hour {step + 1}" if per_hour == 1 else clock_time(step * 60 // per_hour) for step in steps.tolist()]
    names = [label(name, 24) for name in units["unit"]]
    row_px = float(np.clip(_MOST_PX / len(names), 10, 22))

    loading = np.where(out, -1, mw / units["max_mw"].to_numpy(float).clip(min=1e-9)[:, None])
    cells: Spec = {"type": "heatmap", "x": values(x), "z": loading.round(3).tolist(), "zmin": -1, "zmax": 1}
    cells |= {"colorscale": _SCALE, "showscale": False, "xgap": int(per_hour == 1), "ygap": 1}
    rows = zip(names, units["fuel"], units["max_mw"], mw, out, strict=True)
    cells |= hovers([_hover_texts(*row, times) for row in rows])

    def marks(name: str, where: NDArray[np.bool_], symbol: str, colour: str, share: Floats | None = None) -> Spec:
        unit, step = np.nonzero(where[shown])
        size = min(row_px, 14) * (1 if share is None else np.sqrt(share[shown][unit, step]).clip(0.45, 1))
        trace = dots(name, x[step], unit, symbol=symbol, color=colour, opacity=1, line={"color": INK, "width": 0.5})
        trace["marker"]["size"] = size if share is None else values(size)
        return trace | {"hoverinfo": "skip", "showlegend": bool(len(unit))}

    starts, fast = day.started >= LEAST_START, day.beyond_schedule
    traces = [
        cells,
        legend_entry("Low output", "square", _LOW),
        legend_entry("Full output", "square", _FULL),
        legend_entry("Forced outage", "square", _OUT),
        marks("Fails", day.fails, "diamond", ALERT),
        marks("Starts as scheduled", starts & ~fast, "triangle-up", INK, day.started),
        marks("Started in real time", starts & fast, "triangle-up", _FAST, day.started),
    ]
    ticks = [f"{name} · {label(fuel, 12)}" for name, fuel in zip(names, units["fuel"], strict=True)]
    y = axis("", tickvals=list(range(len(names))), ticktext=ticks, range=[len(names) - 0.5, -0.5])
    y |= {"showgrid": False, "zeroline": False, "tickfont": {"size": min(12, row_px - 2)}}
    hours = len(steps) // per_hour
    time = hour_axis(hours) if per_hour == 1 else axis("Hours since midnight", range=[0, hours], dtick=3)
    notes = [f"Of {len(day.units):,} units, these {len(shown)} start, fail or give most."] * (
        len(shown) < len(day.units)
    )
    layout: Spec = {"showlegend": True, "legend": {"itemclick": False}, "hovermode": "closest"}
    return chart("The thermal units", traces, time, y, round(60 + row_px * len(names)), notes, **layout)


def _shown_units(day: UnitDay) -> NDArray[np.intp]:
    """All units; or of very many, those that fail, then those that start, then those that give most."""
    ranked = np.lexsort((-day.mw.sum(axis=1), day.started.max(axis=1) < LEAST_START, ~day.fails.any(axis=1)))
    return np.sort(ranked[:_MOST_UNITS])


def _hover_texts(
    name: str, fuel: str, max_mw: float, mw: Floats, out: NDArray[np.bool_], times: list[str]
) -> list[str]:
    unit = f"<b>{name}</b>, {label(fuel)}, {max_mw:,.0f} MW"
    states = (
        "on forced outage" if down else f"{own:,.1f} MW" if own > 0.05 else "off"
        for own, down in zip(mw, out, strict=True)
    )
    return [f"{unit}<br>{time}: {state}" for time, state in zip(times, states, strict=True)]
