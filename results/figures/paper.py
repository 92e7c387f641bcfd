"""Our versions of Figures 3 to 7 of Subramanian and Das (2019), from a reproduction."""

import pandas as pd

from ..formatting import amount
from ..statistics.policies import with_current_columns
from ..storage.store import Results
from .batch.costs import saving_dots
from .common.axis_ranges import padded_range, price_range
from .common.intervals import clearing_note, open_end_note, open_ends, whiskers
from .common.selection import NodeChoice, at_node, choose, require_kind
from .common.style import INK, MUTED, Spec, axis, chart, escape, hour_axis, policy_colour
from .common.traces import PRICE, band, dots, hovers, line, reference_line, tint, unlisted, values
from .day.node import scenario_lines, traffic_bars

_OURS = "#0072b2"
_MU2 = "prices.spike_location"


def paper_headlines(results: Results) -> Spec:
    """Each saving that the paper states, as a share of itself, against ours and the spread of our single days."""
    rows = _table(results, "headlines").iloc[::-1]
    share = 100 * rows[["ours", "low", "high", "day_low", "day_high"]].div(rows["published"], axis=0)
    y, records = list(range(len(rows))), rows.to_dict("records")
    days = {"type": "bar", "name": "95 % of our single days", "marker": {"color": tint(_OURS, 0.16)}, "width": 0.4}
    days.update(orientation="h", y=y, base=values(share["day_low"]), x=values(share["day_high"] - share["day_low"]))
    theirs = line("The paper", [100, 100], [-0.5, len(y) - 0.5], INK, width=1.5)
    ours = dots("Our mean", share["ours"], y, color=_OURS, size=10)
    limits = padded_range([0, 100, *share.to_numpy().ravel()], 0.04)
    ours["error_x"] = whiskers(share["ours"], share["low"], share["high"], _OURS, limits)
    ours |= hovers(
        [escape(f"Ours {amount(r['ours'])}, the paper {amount(r['published'])} {r['unit']}") for r in records]
    )
    traces = [*(unlisted(trace) | {"showlegend": True} for trace in (days, theirs)), ours]
    traces.append(open_ends(y, share["low"], share["high"], _OURS, limits, horizontal=True))
    names = [
        f"Node {escape(r['node'])}, μ2 {r['spike_location']:g}<br>over {escape(r['baseline'])}, {escape(r['unit'])}"
        for r in records
    ]
    claims = axis("", tickvals=y, ticktext=names, range=[-0.5, len(y) - 0.5], showgrid=False, zeroline=False)
    x = axis("% of the published saving", range=limits, showgrid=True)
    clearings = with_current_columns(_table(results, "savings"))["clearings"].max()
    notes = [*clearing_note(clearings, share["low"]), *open_end_note(share[["low", "high"]])]
    title = "The savings of dynamic pricing, ours against the paper’s"
    return chart(title, traces, x, claims, 100 + 44 * len(y), notes)


def paper_savings(results: Results, node: NodeChoice = None, spike_location: float = 0.25) -> Spec:
    """Every policy's saving against `flat` in the paper's case."""
    table = with_current_columns(_table(results, "savings"))
    node = choose("node", node, list(table["node"].unique()))
    rows = table[(table["node"] == node) & _at(table[_MU2], spike_location)]
    return saving_dots(results, f"Against flat, μ2 = {spike_location:g}", rows)


def paper_figure3(results: Results, node: NodeChoice = None) -> Spec:
    """The demand scenarios of a node."""
    node = choose("node", node, list(_table(results, "figure3")["node"].unique()))
    traces = scenario_lines(at_node(results, "figure3", node), MUTED)
    return chart(f"Node {node}", traces, hour_axis(24), axis("MW"), 280, hovermode="x unified", showlegend=False)


def paper_figure4(results: Results) -> Spec:
    """Arrivals and departures at one lot."""
    table = _table(results, "figure4")
    return traffic_bars("One lot at node 2", table["arrivals"].tolist(), table["departures"].tolist())


def paper_figure5(results: Results, node: NodeChoice = None, quantity: str = "da_mw") -> Spec:
    """A node's day-ahead quantity (`da_mw`) among its demand scenarios, or its day-ahead price (`da_price`)."""
    node = choose("node", node, list(_table(results, "figure5")["node"].unique()))
    bought = choose("quantity", quantity, ["da_mw", "da_price"]) == "da_mw"
    rows = at_node(results, "figure5", node)
    traces = [line("Ours", rows["hour"], rows[quantity], _OURS, PRICE, width=2.5), *_published(rows, quantity)]
    if bought:
        fixed = reference_line("Fixed load", rows["hour"], rows["fixed_mw"])
        traces[:0] = [*scenario_lines(at_node(results, "figure3", node)), fixed]
    title, y = f"Day-ahead {'quantity' if bought else 'price'} at node {node}", axis("MW" if bought else "$/MWh")
    return chart(title, traces, hour_axis(24), y, hovermode="x unified", showlegend=True)


def paper_figure6(results: Results, spike_location: float = 0.25) -> Spec:
    """Box plots of the real-time price over the clearing price, as spikes grow likelier."""
    table = _table(results, "figure6")
    rows = table[_at(table["spike_location"], spike_location)]
    trace: Spec = {"type": "box", "name": "Ratio", "x": values(rows["spike_probability"]), "y": values(rows["ratio"])}
    trace |= {"marker": {"color": _OURS, "size": 4}, "line": {"width": 1.5}, "hoverinfo": "y", "yhoverformat": ".2f"}
    low, high = (limit / 100 for limit in price_range(100 * rows["ratio"], []))
    off = int((~rows["ratio"].between(low, high)).sum())
    x = axis("Spike probability p_s", dtick=0.2, tick0=0.1)
    y = axis("Real-time / clearing price", range=[low, high])
    title = f"μ2 = {spike_location:g}" + (f", with {off} off the scale" if off else "")
    return chart(title, [trace], x, y, 280, showlegend=False)


def paper_figure7(results: Results, policy: str | None = None, quantity: str = "ev_mw") -> Spec:
    """The published day's charging load (`ev_mw`) or `price`, and ours on the same market with drawn fleets."""
    table = _table(results, "table1")
    policy = choose("policy", policy, list(table["policy"].unique()))
    load = choose("quantity", quantity, ["ev_mw", "price"]) == "ev_mw"
    rows, colour, stem = table[table["policy"] == policy], policy_colour(results, policy), "ev" if load else "price"
    x = rows["hour"]
    traces = [
        *band("95 % of fleets", x, rows[f"{stem}_low"], rows[f"{stem}_high"], colour),
        line(policy, x, rows[quantity], colour, PRICE, width=2.5),
        *_published(rows, quantity),
    ]
    if not load:
        traces[:0] = [
            line("Day-ahead", x, rows["da_price"], MUTED, PRICE, width=1, dash="dot"),
            line("Real-time", x, rows["rt_price"], MUTED, PRICE, width=1),
        ]
    title, unit = ("Charging load", "MW") if load else ("Announced price", "$/MWh")
    return chart(f"{title} at node 2", traces, hour_axis(24), axis(unit), 340, hovermode="x unified")


def _table(results: Results, name: str) -> pd.DataFrame:
    require_kind(results, "reproduce")
    return results.table(name)


def _at(column: "pd.Series[float]", location: float) -> "pd.Series[bool]":
    choose("spike_location", f"{location:g}", [f"{value:g}" for value in column.unique()])
    return column == location


def _published(rows: pd.DataFrame, quantity: str) -> list[Spec]:
    theirs = rows[f"published_{quantity}"]
    marks = {"mode": "markers", "marker": {"symbol": "circle-open", "size": 7, "color": INK, "line": {"width": 1.5}}}
    return [line("The paper", rows["hour"], theirs, INK, PRICE) | marks] if theirs.notna().any() else []
