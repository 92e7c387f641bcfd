"""The whole system over the day in the nodal design: load, price, congestion and generation by fuel.

For many days, the figures draw the mean day. For a sweep, a slider chooses the point.
"""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..comparison import cached_per_results, lead_policy
from ..errors import ResultsError
from ..formatting import currency
from ..presentation import NODAL_MARKETS, presentation_of
from ..statistics import baseline_of
from ..statistics.totals import aggregate
from ..storage.store import Results
from .common.animation import Frame
from .common.selection import choose
from .common.style import INK, MUTED, Spec, axis, chart, hour_axis, label
from .common.traces import AMOUNT, PRICE, line, policy_lines, reference_line, tint, values
from .sweep import key_combinations, sweep_keys, with_slider

_FUEL_COLOURS = {  # in the order of the stack, from the bottom
    "nuclear": "#882255",
    "coal": "#3d3d3d",
    "hydro": "#0072b2",
    "ng": "#cc8a5c",
    "gas": "#cc8a5c",
    "oil": "#661100",
    "wind": "#56b4e9",
    "solar": "#f0c93c",
    "storage": "#1fbf8f",
}
_OTHER_COLOURS = ("#44aa99", "#aa4499", "#999933", "#332288", "#cc6677", "#117733")
_CURTAILED = {"color": "#cfe8cf", "line": {"color": "#4d9a5b", "width": 0.6}}
Draw = Callable[[pd.DataFrame], list[Spec]]


def system_load(results: Results) -> Spec:
    """The load of the whole grid under each policy, above what it would be without cars."""

    def without_cars(rows: pd.DataFrame) -> list[Spec]:
        other_mw = rows["load_mw"] - rows["ev_mw"] - rows.get("storage_mw", 0.0)
        return [reference_line("Without cars", rows["hour"], other_mw, ",.0f")]

    return _line_chart(results, "The grid’s load", "MW", "load_mw", ",.0f", without_cars)


def system_charging(results: Results) -> Spec:
    """The charging load of all nodes under each policy."""
    return _line_chart(results, "The cars’ load", "MW", "ev_mw", AMOUNT)


def system_price(results: Results) -> Spec:
    """The real-time price under each policy before any shock, as a mean over the grid, and the day-ahead price."""

    def other_prices(rows: pd.DataFrame) -> list[Spec]:
        traces = [reference_line("Day-ahead", rows["hour"], rows["da_price"], PRICE)]
        if results.manifest["kind"] == "run" and rows["price_shock"].any():
            traces.append(line("With shocks", rows["hour"], rows["rt_price"], INK, PRICE, width=1))
        return traces

    title, unit = presentation_of(results).system_price_title, f"{currency(results)}/MWh"
    return _line_chart(results, title, unit, "dispatch_price", PRICE, other_prices)


def system_congestion(results: Results) -> Spec:
    """The number of congested lines under each policy."""
    return _line_chart(results, "Lines at their limit", "Lines", "congested_lines", ",.2~f")


def _line_chart(results: Results, title: str, unit: str, column: str, form: str, shared: Draw | None = None) -> Spec:
    return hourly_lines(results, system_hours(results), title, unit, column, form, shared, from_zero=not shared)


def hourly_lines(
    results: Results,
    hours: pd.DataFrame,
    title: str,
    unit: str,
    column: str,
    form: str,
    shared: Draw | None = None,
    *,
    from_zero: bool = True,
) -> Spec:
    """Each policy's line of a column, from a row for each sweep point, policy and hour.

    `shared` draws what all policies share.
    """

    def traces(rows: pd.DataFrame) -> list[Spec]:
        behind = shared(rows.drop_duplicates("hour")) if shared else []
        return [*behind, *policy_lines(results, rows, column, form).values()]

    steps = point_frames(results, hours, traces)
    drawn = np.array([trace["y"] for step in steps for trace in step.changes], float)
    low, high = 0 if from_zero else drawn.min(), drawn.max()
    pad = 0.05 * (high - low) or 1
    y = axis(unit, range=[low - pad * (0.3 if from_zero else 1), high + pad])
    figure = chart(title, steps[0].changes, hour_axis(drawn.shape[1]), y, 300, hovermode="x unified", showlegend=True)
    return with_slider(figure, steps)


def generation_by_fuel(results: Results, policy: str | None = None) -> Spec:
    """Each fuel's output under a policy, with what was curtailed on top."""
    policy = choose("policy", policy or lead_policy(results), results.manifest["policies"])
    return _stack(results, f"Generation under {policy}", lambda rows: _fuel_mix(results, rows, policy), curtailed=True)


def generation_change(results: Results, policy: str | None = None, baseline: str | None = None) -> Spec:
    """How much more or less of each fuel a policy uses than the baseline does."""
    policy = choose("policy", policy or lead_policy(results), results.manifest["policies"])
    baseline = choose("baseline", baseline or baseline_of(results), results.manifest["policies"])
    if policy == baseline:
        raise ResultsError(f"This figure compares two policies, and both are {policy!r}. Name another.")
    title = f"The change from {baseline}"
    return _stack(results, title, lambda rows: _fuel_mix(results, rows, policy) - _fuel_mix(results, rows, baseline))


def has_storage(results: Results) -> bool:
    """Whether any fuel's output is ever negative, as that of storage is while it charges."""
    return bool((_fuel_hours(results)["mw"] < -0.005).any())


@cached_per_results
def _fuels(results: Results) -> dict[str, str]:
    """The fuels that ever ran, from the bottom of the stack, with their colours.

    A fuel is known by its first word. So "Gas CT" lies on "Gas CC", in a lighter shade.
    """
    hours = _fuel_hours(results)
    ran = hours["mw"].abs().groupby(hours["fuel"]).max()
    order, spare = list(_FUEL_COLOURS), itertools.cycle(_OTHER_COLOURS)
    kinds = {name: next(iter(name.lower().split()), "") for name in ran.index[ran > 0]}
    colours: dict[str, str] = {}
    for name in sorted(kinds, key=lambda name: order.index(kinds[name]) if kinds[name] in order else 4):
        colour, alike = _FUEL_COLOURS.get(kinds[name]), sum(kinds[other] == kinds[name] for other in colours)
        colours[name] = next(spare) if colour is None else tint(colour, 0.55**alike) if alike else colour
    return colours


def _fuel_mix(results: Results, rows: pd.DataFrame, policy: str) -> pd.DataFrame:
    """MW by hour: a column for each fuel, and a last one for all that is curtailed."""
    own = rows[rows["policy"] == policy]
    output = own.pivot(index="hour", columns="fuel", values="mw").reindex(columns=list(_fuels(results)))
    return output.set_axis(range(output.shape[1]), axis=1).join(own.groupby("hour")["curtailed_mw"].sum())


def _stack(
    results: Results, title: str, mix: Callable[[pd.DataFrame], pd.DataFrame], *, curtailed: bool = False
) -> Spec:
    looks: list[tuple[str, Spec]] = [(name, {"color": colour}) for name, colour in _fuels(results).items()]
    looks += [("Curtailed", _CURTAILED)] * (curtailed and bool(_fuel_hours(results)["curtailed_mw"].any()))

    def traces(rows: pd.DataFrame) -> list[Spec]:
        mw = mix(rows)
        bars = {"type": "bar", "x": values(mw.index), "hovertemplate": "%{y:,.1f} MW"}
        return [
            bars | {"name": label(name, 40), "y": values(mw.iloc[:, at].round(2)), "marker": marker}
            for at, (name, marker) in enumerate(looks)
        ]

    steps = point_frames(results, _fuel_hours(results), traces)
    drawn = np.array([[trace["y"] for trace in step.changes] for step in steps], float).reshape(len(steps), -1, 24)
    low, high = np.minimum(drawn, 0).sum(axis=1).min(), np.maximum(drawn, 0).sum(axis=1).max()
    y = axis("MW", range=[1.05 * low, 1.05 * high or 1], zerolinecolor=MUTED)
    layout: Spec = {"barmode": "relative", "bargap": 0.08, "hovermode": "x unified", "showlegend": True}
    return with_slider(chart(title, steps[0].changes, hour_axis(24), y, 340, **layout), steps)


@cached_per_results
def system_hours(results: Results) -> pd.DataFrame:
    """A row for each sweep point, policy and hour. Prices are means over the nodes, weighted by their fixed load.

    Those weights are the same under every policy, so that policies' prices differ only where a node's price does.
    Where `system` has prices of its own, which are means over all buses, they take their place.
    """
    if presentation_of(results) not in NODAL_MARKETS:
        raise ResultsError("This figure draws the whole system, which needs results with market.design = nodal.")
    keys = [*results.manifest["varied"], "policy", "hour"]
    prices = ["da_price", "rt_price", "price_shock"]
    loads = ["ev_mw", *{"storage_mw"}.intersection(results.common_columns("hours"))]

    def over_nodes(part: pd.DataFrame) -> pd.DataFrame:
        weight = part["fixed_mw"].clip(lower=1e-9)
        sums = part.assign(**{name: part[name] * weight for name in prices}, fixed_mw=weight)
        sums = sums.groupby([*keys, "day"]).sum()
        return sums[prices].div(sums["fixed_mw"], axis=0).join(sums[loads]).reset_index(keys)

    nodes = hourly_means(map(over_nodes, results.parts("hours", [*keys, "day", "fixed_mw", *loads, *prices])), keys)
    own = [name for name in prices if results.has_column("system", name)]
    grid = hourly_means(results.parts("system", [*keys, "load_mw", "unserved_mw", "congested_lines", *own]), keys)
    hours = grid.join(nodes.drop(columns=own))
    return hours.assign(dispatch_price=hours["rt_price"] - hours["price_shock"]).reset_index()


@cached_per_results
def _fuel_hours(results: Results) -> pd.DataFrame:
    """A row for each sweep point, policy, hour and fuel."""
    if not results.has("generation"):
        raise ResultsError("This figure draws generation by fuel, which needs the nodal design on a grid with fuels.")
    keys = [*results.manifest["varied"], "policy", "hour", "fuel"]
    return hourly_means(results.parts("generation", [*keys, "mw", "curtailed_mw"]), keys).reset_index()


def hourly_means(parts: Iterable[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """The mean of each column over the days, indexed by the keys."""
    sums = aggregate((part.assign(rows=1) for part in parts), keys).sort_index()
    return sums.drop(columns="rows").div(sums["rows"], axis=0)


def point_frames(results: Results, table: pd.DataFrame, draw: Draw) -> list[Frame]:
    """The traces of each sweep point's rows. A run or a batch has one frame."""
    if not results.manifest["varied"]:
        return [Frame("", draw(table))]
    keys = sweep_keys(results)
    points: dict[Any, pd.DataFrame] = dict(iter(table.groupby(keys)))
    return [Frame(name, draw(points[point])) for name, point in key_combinations(results, keys) if point in points]
