"""What a node with a tariff pays, month by month."""

from ..phrases import currency
from ..store import Results
from .lookup import Node, bills, choose, require
from .style import Spec, axis, chart, label, policy_colour, tint, values

_PARTS = {"energy_charge": ("Energy", 1.0), "demand_charge": ("Demand", 0.55), "fixed_charge": ("Fixed", 0.25)}
_MOST_MONTHS = 24


def monthly_bills(results: Results, node: Node = None) -> Spec:
    """Each policy's bill in the first two years: energy in full colour, then demand, and palest the fixed charges."""
    require(results, "batch")
    table = bills(results)
    node = choose("node with a tariff", node, list(table["node"].unique()))
    table = table[(table["node"] == node) & table["month"].isin(table["month"].unique()[:_MOST_MONTHS])]
    traces = [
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
            "hovertemplate": f"{part}: %{{y:,.2f}} of %{{customdata:,.2f}}",
        }
        for policy, rows in table.groupby("policy", sort=False)
        for column, (part, opacity) in _PARTS.items()
    ]
    x, y = axis("Month", type="category"), axis(currency(results))
    return chart(f"Monthly bills at node {node}", traces, x, y, barmode="relative", bargroupgap=0.06)
