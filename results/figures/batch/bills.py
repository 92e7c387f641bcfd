"""What a node with a tariff pays, month by month."""

from ...comparison import bill_table
from ...formatting import currency
from ...storage.store import Results
from ..common.selection import NodeChoice, choose, require_kind
from ..common.style import MUTED, Spec, axis, chart, escape, label, policy_colour, tint, values
from ..common.traces import legend_entry

_PARTS = {  # from the bottom of a bar, each with its opacity
    "energy_charge": ("Energy charge", 1.0),
    "demand_charge": ("Demand charge", 0.55),
    "fixed_charge": ("Fixed charge", 0.25),
}
_MOST_MONTHS = 24


def monthly_bills(results: Results, node: NodeChoice = None) -> Spec:
    """Each policy's bill in the first two years: energy in full colour, then demand, and palest the fixed charges."""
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
        for column, (part, opacity) in _PARTS.items()
    ]
    traces += [legend_entry(part, "square", tint(MUTED, opacity), 13) for part, opacity in _PARTS.values()]
    x, y = axis("Month", type="category"), axis(f"Bill, {currency(results)}")
    return chart(f"Monthly bills at node {node}", traces, x, y, barmode="relative", bargroupgap=0.06)
