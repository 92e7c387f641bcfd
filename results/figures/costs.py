"""What the policies of a batch cost and save."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..caveats import trade
from ..phrases import capital, number, span, unit_of
from ..statistics import ALL_NODES, Measure, find_measure, leading
from ..store import Results
from .lookup import Node, baseline_of, choose, daily, place, prominence, require, savings, total_savings
from .style import AMOUNT, HALO, INK, MUTED, Spec, axis, chart, escape, label, named_axis, policy_colour, tint
from .traces import band, dots, hovers, line, unlisted, whiskers

EXPECTED_PERCENT = ("expected_percent", "expected_percent_low", "expected_percent_high")
_POINTS, _DOTTED_DAYS = 150, 30


def savings_by_policy(
    results: Results, node: Node = ALL_NODES, baseline: str | None = None, measure: str | None = None
) -> Spec:
    """Each policy's expected saving against the baseline with its 95 % interval, by default in the study's measure."""
    require(results, "batch", "run")
    baseline = baseline or baseline_of(results)
    if measure is None:
        node, table = choose("node", node, list(daily(results))), savings(results, baseline)
    elif node == ALL_NODES:
        table = total_savings(results, baseline, measure)
    else:
        node, table = choose("node", node, list(daily(results, measure))), results.savings(baseline, measure)
    chosen = find_measure(measure) if measure else None
    return saving_dots(results, f"Against {baseline}, {place(str(node))}", table[table["node"] == node], chosen)


def saving_dots(results: Results, title: str, table: pd.DataFrame, measure: Measure | None = None) -> Spec:
    """Rows of a savings table as dots with intervals, the largest on top."""
    measure = measure or leading(results)
    rows = table.sort_values("expected_percent", na_position="first").to_dict("records")
    traces = []
    for at, row in enumerate(rows):
        (percent, least, most), colour = (row[name] for name in EXPECTED_PERCENT), policy_colour(results, row["policy"])
        dot = dots(row["policy"], [percent], [at], color=colour, size=11) | hovers(
            [saving_hover(results, row, measure)]
        )
        dot["error_x"] = whiskers([percent], [least], [most], colour)
        dot.update(mode="markers+text", text=[f"{number(percent, 2)} %".replace("-", "−")], cliponaxis=False)
        dot.update(textposition="top center", textfont={"color": INK, "shadow": HALO})
        traces.append(dot)
    ends = np.nan_to_num(table[list(EXPECTED_PERCENT)].to_numpy(float), posinf=0, neginf=0)
    low, high = ends.min(initial=0), ends.max(initial=0)
    pad = 0.12 * (high - low) or 1
    x = axis(
        f"Saving in {measure.title}, %",
        range=[low - pad, high + pad],
        showgrid=True,
        zeroline=True,
        zerolinecolor=MUTED,
    )
    y = named_axis("", [row["policy"] for row in rows], range=[-0.5, len(rows) - 0.2], showgrid=False, zeroline=False)
    return chart(title, traces, x, y | {"tickfont": {"color": INK, "size": 13}}, 80 + 44 * len(rows), showlegend=False)


def saving_hover(results: Results, row: dict[Any, Any], measure: Measure) -> str:
    """A row of a savings table in a few lines."""
    interval, unit = span(row["expected_percent_low"], row["expected_percent_high"]), unit_of(results, measure)
    lines = [
        f"95 % interval: {interval or 'none'}",
        f"Mean: {number(row['expected_saving'])} {unit} a day",
        f"Median: {number(row['saving_median'])} {unit} a day",
    ]
    if abs(row["extra_undelivered_kwh"]) > 0:
        lines += textwrap.wrap(f"It {trade(results, row)}", 40)
    heading = f"<b>{label(row['policy'])} saves {number(row['expected_percent'], 2)} %</b>"
    return "<br>".join([heading, *map(escape, lines)])


def cost_distribution(results: Results, node: Node = ALL_NODES) -> Spec:
    """A histogram of each policy's days in the study's measure, without the farthest, which `cost_tail` shows."""
    node = choose("node", node, list(daily(results)))
    costs = daily(results)[node].cost
    together = np.concatenate(list(costs.values()))
    unit, scale = _scaled(results, together)
    lower, upper = np.quantile(together, [0.25, 0.75])
    near = together[np.abs(together - (lower + upper) / 2) <= 4 * (upper - lower)]
    days = len(together) // len(costs)
    edges = np.histogram_bin_edges(near, int(np.clip(2.5 * days**0.5, 5, 80)))
    traces = []
    for policy, cost in costs.items():
        shares, colour = 100 * np.histogram(cost, edges)[0] / days, policy_colour(results, policy)
        outline = line(policy, np.repeat(edges, 2) / scale, np.pad(np.repeat(shares, 2), 1), colour)
        outline.update(fill="tozeroy", fillcolor=tint(colour, 0.12), hovertemplate="%{y:.1f} % of days")
        traces.append(outline | prominence(results, policy))
    title = f"Daily {noun(results)}, {place(node)}" + (
        ", without the farthest days" if len(near) < len(together) else ""
    )
    y = axis("Share of days, %", rangemode="tozero")
    return chart(title, traces, _daily_axis(results, unit), y, hovermode="x unified", showlegend=True)


def cost_tail(results: Results, node: Node = ALL_NODES) -> Spec:
    """The share of days that cost at least each amount, from the median up, on a scale that gives rare days room."""
    node = choose("node", node, list(daily(results)))
    costs = daily(results)[node].cost
    unit, scale = _scaled(results, np.concatenate(list(costs.values())))
    traces, verb = [], "reach" if leading(results).unit else "cost"
    for policy, cost in costs.items():
        many = len(cost) > _DOTTED_DAYS
        ranks = _thinned(1, len(cost) // 2 if many else len(cost))
        tail = line(policy, np.sort(cost)[-ranks] / scale, 100 * ranks / len(cost), policy_colour(results, policy))
        tail["mode"] = "lines" if many else "lines+markers"
        tail["hovertemplate"] = f"%{{y:.3~r}} % of days {verb} %{{x:{AMOUNT}}} {unit} or more"
        traces.append(tail | prominence(results, policy))
    ticks = [100, 50, 20, 10, 5, 1, 0.1, 0.01, 0.001]
    y = axis("Share of days, % (log scale)", type="log", tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks])
    x = _daily_axis(results, unit)
    return chart(f"Days that {verb} at least this much, {place(node)}", traces, x, y, showlegend=True)


def convergence(results: Results, node: Node = ALL_NODES) -> Spec:
    """Each policy's mean saving and its 95 % interval as days are added; for a lone policy, its mean cost."""
    require(results, "batch")
    node, baseline = choose("node", node, list(daily(results))), baseline_of(results)
    series = daily(results)[node]
    costs, base = series.expected_cost, series.expected_cost[baseline]
    days = _thinned(min(10, max(len(base) // 4, 1)), len(base), 60)
    estimates = {
        policy: np.array([series.percent(base[:n] - cost[:n], base[:n]) for n in days])
        for policy, cost in costs.items()
        if policy != baseline
    }
    title = f"Saving against {baseline}, %"
    if not estimates:
        unit, scale = _scaled(results, base)
        estimates = {baseline: np.array([series.mean(series.cost[baseline][:n]) for n in days]) / scale}
        title = f"Mean {noun(results)}, {unit} a day"
    traces, seen = [], []
    for policy, so_far in estimates.items():
        mean, low, high = so_far.T
        colour, group = policy_colour(results, policy), {"legendgroup": escape(policy)} | prominence(results, policy)
        traces += [unlisted(edge) | group for edge in band(policy, days, low, high, colour, 0.14)]
        trace = (
            line(policy, days, mean, colour) | group | {"text": [span(*ends) for ends in zip(low, high, strict=True)]}
        )
        traces.append(trace | {"hovertemplate": "%{y:,.2f} (%{text})"})
        seen += [*mean, *low[len(days) // 3 :], *high[len(days) // 3 :]]
    shown = np.array(seen)[np.isfinite(seen)]
    y = axis(
        title, range=[shown.min() - 0.1 * np.ptp(shown), shown.max() + 0.1 * np.ptp(shown)] if len(shown) else None
    )
    ticks = [digit * 10**power for power in range(8) for digit in (1, 3)]
    x = axis("Days simulated (log scale)", type="log", tickvals=ticks, hoverformat=",")
    return chart(f"The estimate so far, {place(node)}", traces, x, y, 340, hovermode="x unified", showlegend=True)


def _thinned(first: int, last: int, count: int = _POINTS) -> NDArray[np.int64]:
    """Whole numbers from `first` to `last`, evenly spread on a log scale."""
    return np.unique(np.geomspace(first, last, count).round().astype(np.int64))


def noun(results: Results) -> str:
    """The study's measure where the context has named it already."""
    return leading(results).title if leading(results).unit else "cost"


def _daily_axis(results: Results, unit: str) -> Spec:
    return axis(f"{capital(leading(results).title)}, {unit} a day")


def _scaled(results: Results, sums: ArrayLike) -> tuple[str, float]:
    size, unit = np.median(np.abs(sums)), unit_of(results, leading(results))
    return (f"million {unit}", 1e6) if size >= 1e6 else (f"thousand {unit}", 1e3) if size >= 1e4 else (unit, 1.0)
