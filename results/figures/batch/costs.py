"""What the policies of a batch cost and save, and their monthly bills."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...comparison import baselines, bill_table, lead_savings, total_savings, with_companion_savings
from ...errors import ResultsError
from ...formatting import (
    capitalized,
    currency,
    delivery_text,
    interval_text,
    mean_name,
    mean_noun,
    measure_noun,
    measure_unit,
    number,
    per_day,
    shortfall_note,
)
from ...statistics import (
    ALL_NODES,
    BILL,
    GENERATION,
    SYSTEM,
    DailySeries,
    Measure,
    baseline_of,
    find_measure,
    lead_measure,
)
from ...statistics.intervals import Floats, Ints
from ...statistics.shortfall import as_counted, counts_shortfall
from ...storage.store import Results
from ..common.axis_ranges import padded_range
from ..common.intervals import ONE_CLEARING, clearing_note, interval_band, open_end_note, open_ends, whiskers
from ..common.selection import NodeChoice, choose, daily_by_node, initial_visibility, node_name, require_kind
from ..common.style import HALO, INK, MUTED, Spec, axis, chart, escape, label, named_axis, policy_colour
from ..common.traces import AMOUNT, dots, hover_height, hovers, legend_entry, line, tint, values

EXPECTED_PERCENT = ("expected_percent", "expected_percent_low", "expected_percent_high")
GENERATION_PERCENT = ("generation_percent", "generation_percent_low", "generation_percent_high")
_POINTS, _DOTTED_DAYS = 150, 30

_CHARGES = {  # from the bottom of a bar, each with its opacity
    "energy_charge": ("Energy charge", 1.0),
    "demand_charge": ("Demand charge", 0.55),
    "fixed_charge": ("Fixed charge", 0.25),
}
_MOST_MONTHS = 24


def savings_by_policy(
    results: Results, node: NodeChoice = ALL_NODES, baseline: str | None = None, measure: str | None = None
) -> Spec:
    """Each policy's expected saving against the baseline with its 95 % interval, by default in the study's measure.

    A saving in system cost has the saving in generation cost beside it.
    """
    require_kind(results, "batch", "run")
    if not baselines(results):
        raise ResultsError("This figure compares policies, and only one ran. Run a batch of several.")
    baseline = baseline or baseline_of(results)
    if measure is None:
        node, table = choose("node", node, list(daily_by_node(results))), lead_savings(results, baseline)
    elif node == ALL_NODES:
        table = total_savings(results, baseline, measure)
    else:
        node, table = choose("node", node, list(daily_by_node(results, measure))), results.savings(baseline, measure)
    chosen = as_counted(results, find_measure(measure)) if measure else lead_measure(results)
    table = with_generation_saving(results, table[table["node"] == node], chosen)
    return saving_dots(results, f"Against {baseline}, {node_name(str(node))}", table, chosen)


def with_generation_saving(results: Results, table: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """A savings table in this measure, with the columns `GENERATION_PERCENT` if the measure is system cost.

    System cost includes the drawn price shocks, which no generator pays for.
    """
    return with_companion_savings(results, table) if measure == SYSTEM else table


def saving_dots(results: Results, title: str, table: pd.DataFrame, measure: Measure | None = None) -> Spec:
    """Rows of a savings table as dots with intervals, the largest on top. Generation cost gets a hollow dot below."""
    measure, paired = measure or lead_measure(results), GENERATION_PERCENT[0] in table
    rows = table.sort_values("expected_percent", na_position="first").to_dict("records")
    ends = table[[*EXPECTED_PERCENT, *GENERATION_PERCENT * paired]].to_numpy(float)
    limits = padded_range(np.append(ends, 0), 0.12)
    traces, texts = [], [saving_hover(results, row, measure) for row in rows]
    for at, row in enumerate(rows):
        policy, colour = row["policy"], policy_colour(results, row["policy"])
        hover = hovers([texts[at]])
        arrows, dot = _dot(policy, [row[name] for name in EXPECTED_PERCENT], at + 0.1 * paired, colour, limits)
        traces += [arrows, dot | hover]
        if paired:
            estimate = [row[name] for name in GENERATION_PERCENT]
            arrows, dot = _dot(generation_name(policy), estimate, at - 0.1, colour, limits)
            dot.update(marker=hollow_marker(colour), textposition="bottom center")
            traces += [arrows, dot | hover]
    if paired:
        traces += [legend_entry("System cost", "circle", MUTED), legend_entry("Generation cost", "circle-open", MUTED)]
    saving = "Saving, %" if paired else f"Saving in {mean_name(measure)}, %"
    x = axis(saving, range=limits, showgrid=True, zeroline=True, zerolinecolor=MUTED)
    y = named_axis("", [row["policy"] for row in rows], showgrid=False, zeroline=False)
    y.update(range=[-0.5, len(rows) - (0.5 if paired else 0.2)], tickfont={"color": INK, "size": 13})
    notes = [*clearing_note(table["clearings"], table["expected_percent_low"]), *open_end_note(ends)]
    notes += shortfall_note(results, measure)
    height = max(56 + 76 * len(rows) if paired else 80 + 44 * len(rows), hover_height(texts))
    return chart(title, traces, x, y, height, notes, showlegend=paired, legend={"itemclick": False})


def _dot(name: str, estimate: list[float], y: float, colour: str, limits: list[float]) -> tuple[Spec, Spec]:
    """The arrowheads of an interval's open ends, and a dot with its percentage and its interval."""
    percent, low, high = estimate
    dot = dots(name, [percent], [y], color=colour, size=11)
    dot.update(error_x=whiskers([percent], [low], [high], colour, limits), showlegend=False, cliponaxis=False)
    dot.update(mode="markers+text", text=[f"{number(percent, 2)} %".replace("-", "−")])
    dot.update(textposition="top center", textfont={"color": INK, "shadow": HALO})
    return open_ends([y], [low], [high], colour, limits, horizontal=True), dot


def generation_name(policy: str) -> str:
    """The name of the trace of a policy's saving in generation cost."""
    return f"{policy}, generation cost"


def hollow_marker(colour: str) -> Spec:
    """The marker of a saving in generation cost."""
    return {"color": "white", "size": 9, "line": {"color": colour, "width": 2}}


def saving_hover(results: Results, row: dict[Any, Any], measure: Measure) -> str:
    """A row of a savings table in a few lines."""
    interval = interval_text(row["expected_percent_low"], row["expected_percent_high"])
    unit, factor = measure_unit(results, measure)
    lines = [
        f"95 % interval: {interval or 'none'}",
        *[f"({ONE_CLEARING})"] * bool(interval and row["clearings"] == 1),
        f"Mean: {number(factor * row['expected_saving'])} {per_day(measure, unit)}",
        f"Median: {number(factor * row['saving_median'])} {per_day(measure, unit)}",
    ]
    if counts_shortfall(results, measure):
        lines.insert(-1, f"Of that in shortfall: {number(row['shortfall_saving'])} {per_day(measure, unit)}")
    if GENERATION_PERCENT[0] in row:
        percent, low, high = (row[name] for name in GENERATION_PERCENT)
        lines.append(f"In generation cost: {number(percent, 2)} % ({interval_text(low, high) or 'no interval'})")
    if abs(row["extra_undelivered_kwh"]) > 0:
        lines += textwrap.wrap(f"It {delivery_text(results, row)}", 40)
    heading = f"<b>{label(row['policy'])} saves {number(row['expected_percent'], 2)} %</b>"
    return "<br>".join([heading, *map(escape, lines)])


def cost_distribution(results: Results, node: NodeChoice = ALL_NODES) -> Spec:
    """A histogram of each policy's days in the study's measure, without the farthest, which `cost_tail` shows."""
    node, series = _daily_series(results, node)
    together = np.concatenate(list(series.cost.values()))
    unit, scale = _scaled(results, together)
    lower, upper = np.quantile(together, [0.25, 0.75])
    near = together[np.abs(together - (lower + upper) / 2) <= 4 * (upper - lower)]
    days = len(together) // len(series.cost)
    edges = np.histogram_bin_edges(near, int(np.clip(2.5 * days**0.5, 5, 80)))
    traces = []
    for policy, cost in series.cost.items():
        shares, colour = 100 * np.histogram(cost, edges)[0] / days, policy_colour(results, policy)
        outline = line(policy, np.repeat(edges, 2) / scale, np.pad(np.repeat(shares, 2), 1), colour)
        outline.update(fill="tozeroy", fillcolor=tint(colour, 0.12), hovertemplate="%{y:.1f} % of days")
        traces.append(outline | initial_visibility(results, policy))
    title = f"Daily {measure_noun(lead_measure(results))}, {node_name(node)}"
    title += ", without the farthest days" if len(near) < len(together) else ""
    y = axis("Share of days, %", rangemode="tozero")
    x = _daily_axis(results, unit)
    return chart(title, traces, x, y, notes=shortfall_note(results), hovermode="x unified", showlegend=True)


def cost_tail(results: Results, node: NodeChoice = ALL_NODES) -> Spec:
    """The share of days that cost at least each amount, from the median up, on a scale that gives rare days room."""
    node, series = _daily_series(results, node)
    unit, scale = _scaled(results, np.concatenate(list(series.cost.values())))
    traces, verb = [], "reach" if lead_measure(results).unit else "cost"
    for policy, cost in series.cost.items():
        many = len(cost) > _DOTTED_DAYS
        ranks = _log_spaced(1, len(cost) // 2 if many else len(cost))
        tail = line(policy, np.sort(cost)[-ranks] / scale, 100 * ranks / len(cost), policy_colour(results, policy))
        tail["mode"] = "lines" if many else "lines+markers"
        tail["hovertemplate"] = f"%{{y:.3~r}} % of days {verb} %{{x:{AMOUNT}}} {unit} or more"
        traces.append(tail | initial_visibility(results, policy))
    ticks = [100, 50, 20, 10, 5, 1, 0.1, 0.01, 0.001]
    y = axis("Share of days, % (log scale)", type="log", tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks])
    title, x = f"Days that {verb} at least this much, {node_name(node)}", _daily_axis(results, unit)
    return chart(title, traces, x, y, notes=shortfall_note(results), showlegend=True)


def convergence(results: Results, node: NodeChoice = ALL_NODES) -> Spec:
    """Each policy's mean saving and its 95 % interval as days are added; for a lone policy, its mean cost."""
    require_kind(results, "batch")
    node, series = _daily_series(results, node)
    baseline, measure = baseline_of(results), lead_measure(results)
    total = len(series.cost[baseline])
    days = _log_spaced(min(10, max(total // 4, 2), total), total, 60)
    estimates, y_title = _savings_so_far(series, baseline, days), f"Saving against {baseline}, %"
    paired = bool(estimates) and measure == SYSTEM
    generation = _savings_so_far(daily_by_node(results, GENERATION.name)[node], baseline, days) if paired else {}
    if not estimates:
        unit, scale = _scaled(results, series.cost[baseline])
        estimates = {baseline: np.array([series.mean(series.cost[baseline][:n]) for n in days]).T / scale}
        y_title = f"Mean {mean_noun(measure).removeprefix('mean ')}, {per_day(measure, unit)}"
    ends = np.array([so_far[1:] for so_far in estimates.values()])
    means = [so_far[0] for so_far in (*estimates.values(), *generation.values())]
    # The first intervals are so wide that they would flatten the lines.
    limits = padded_range(np.append(means, ends[..., len(days) // 3 :]), 0.1)
    bands, lines = [], []
    for policy, (mean, low, high) in estimates.items():
        colour = policy_colour(results, policy)
        group = {"legendgroup": escape(policy)} | initial_visibility(results, policy)
        shapes = [*interval_band(days, low, high, colour, limits), open_ends(days, low, high, colour, limits)]
        bands += [shape | group for shape in shapes]
        if paired:
            dotted = line(generation_name(policy), days, generation[policy][0], colour, ",.2f", dash="dot")
            lines.append(dotted | group | {"showlegend": False})
        trace = line(policy, days, mean, colour) | group | {"hovertemplate": "%{y:,.2f} (%{text})"}
        trace["text"] = [interval_text(*interval) or "no interval" for interval in zip(low, high, strict=True)]
        lines.append(trace | {"mode": "lines+markers" if total <= _DOTTED_DAYS else "lines"})
    ticks = days.tolist() if total <= 10 else [digit * 10**power for power in range(8) for digit in (1, 3)]
    x = axis("Days simulated (log scale)", type="log", tickvals=ticks, hoverformat=",")
    notes = ["Solid lines are system cost, and dotted lines generation cost."] * paired
    notes += clearing_note(series.clearings, ends[:, 0]) + open_end_note(ends) + shortfall_note(results)
    title, y = f"The estimate so far, {node_name(node)}", axis(y_title, range=limits)
    return chart(title, bands + lines, x, y, 340, notes, hovermode="x unified", showlegend=True)


def _daily_series(results: Results, node: NodeChoice) -> tuple[str, DailySeries]:
    node = choose("node", node, list(daily_by_node(results)))
    return node, daily_by_node(results)[node]


def _savings_so_far(series: DailySeries, baseline: str, days: Ints) -> dict[str, Floats]:
    """By policy, three rows: the saving in percent over the first so many days, and the ends of its interval."""
    base = series.expected_cost[baseline]
    return {
        policy: np.array([series.percent(base[:n] - cost[:n], base[:n]) for n in days]).T
        for policy, cost in series.expected_cost.items()
        if policy != baseline
    }


def _log_spaced(first: int, last: int, count: int = _POINTS) -> Ints:
    """Whole numbers from `first` to `last`, evenly spread on a log scale."""
    return np.unique(np.geomspace(first, last, count).round().astype(np.int64))


def _daily_axis(results: Results, unit: str) -> Spec:
    measure = lead_measure(results)
    return axis(
        f"{'Daily peak' if measure.name == 'peak_mw' else capitalized(measure.title)}, {per_day(measure, unit)}"
    )


def _scaled(results: Results, sums: ArrayLike) -> tuple[str, float]:
    """The unit that suits these daily figures, and what to divide them by."""
    unit, factor = measure_unit(results, lead_measure(results))
    size = factor * np.median(np.abs(sums))
    word, scale = ("million ", 1e6) if size >= 1e6 else ("thousand ", 1e3) if size >= 1e4 else ("", 1.0)
    return word + unit, scale / factor


def monthly_bills(results: Results, node: NodeChoice = None) -> Spec:
    """Each policy's bill in the first two years: energy in full colour, then demand, and palest the fixed charges.

    Any shortfall cost is hatched, on top of the bill.
    """
    require_kind(results, "batch")
    table = bill_table(results)
    node = choose("node with a tariff", node, list(table["node"].unique()))
    table = table[(table["node"] == node) & table["month"].isin(table["month"].unique()[:_MOST_MONTHS])]
    traces: list[Spec] = [
        {
            "type": "bar",
            "name": label(policy),
            "x": rows["month"].tolist(),
            "y": values(rows[column]),
            "offsetgroup": label(policy),
            "legendgroup": label(policy),
            "showlegend": opacity == 1,
            "marker": {"color": tint(policy_colour(results, str(policy)), opacity)},
            "customdata": values(rows["bill"]),
            "hovertemplate": f"{part}: %{{y:,.2f}} of %{{customdata:,.2f}} {escape(currency(results))}",
        }
        for policy, rows in table.groupby("policy", sort=False)
        for column, (part, opacity) in _CHARGES.items()
    ]
    traces += [legend_entry(part, "square", tint(MUTED, opacity), 13) for part, opacity in _CHARGES.values()]
    if notes := shortfall_note(results, BILL):
        traces += [_shortfall_bars(results, str(policy), rows) for policy, rows in table.groupby("policy", sort=False)]
        notes = [f"{notes[0]} It is the hatched part."]
    x, y = axis("Month", type="category"), axis(f"Bill{' plus shortfall' * bool(notes)}, {currency(results)}")
    return chart(f"Monthly bills at node {node}", traces, x, y, notes=notes, barmode="relative", bargroupgap=0.06)


def _shortfall_bars(results: Results, policy: str, rows: pd.DataFrame) -> Spec:
    colour, unit = policy_colour(results, policy), escape(currency(results))
    pattern = {"shape": "/", "fillmode": "overlay", "fgcolor": colour, "fgopacity": 1, "size": 5, "solidity": 0.35}
    return {
        "type": "bar",
        "name": label(policy),
        "x": rows["month"].tolist(),
        "y": values(rows["shortfall_cost"]),
        "offsetgroup": label(policy),
        "legendgroup": label(policy),
        "showlegend": False,
        "marker": {"color": "white", "pattern": pattern},
        "customdata": values(rows["bill_plus_shortfall"]),
        "hovertemplate": f"Shortfall: %{{y:,.2f}} {unit}, and %{{customdata:,.2f}} with the bill",
    }
