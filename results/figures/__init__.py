"""Every figure of the report, as a function of `Results` that returns a Plotly figure."""

from . import animation, bills, costs, fuels, network, node, paper, profiles, sweep, system
from .motion import public

# A day.
day_animation = public(animation.day_animation)
network_map = public(network.network_map)
day_ahead_quantity = public(node.day_ahead_quantity)
arrivals_and_departures = public(node.arrivals_and_departures)
response_curve = public(node.response_curve)

# A batch.
savings_by_policy = public(costs.savings_by_policy)
cost_distribution = public(costs.cost_distribution)
cost_tail = public(costs.cost_tail)
convergence = public(costs.convergence)
fan_chart = public(profiles.fan_chart)
monthly_bills = public(bills.monthly_bills)
sample_days = public(animation.sample_days)

# A sweep.
sweep_heatmap = public(sweep.sweep_heatmap)
sweep_lines = public(sweep.sweep_lines)

# Any of those in the nodal design.
system_load = public(system.system_load)
system_charging = public(system.system_charging)
system_price = public(system.system_price)
system_congestion = public(system.system_congestion)
generation_by_fuel = public(fuels.generation_by_fuel)
generation_change = public(fuels.generation_change)

# A reproduction.
paper_headlines = public(paper.paper_headlines)
paper_savings = public(paper.paper_savings)
paper_figure3 = public(paper.paper_figure3)
paper_figure4 = public(paper.paper_figure4)
paper_figure5 = public(paper.paper_figure5)
paper_figure6 = public(paper.paper_figure6)
paper_figure7 = public(paper.paper_figure7)

__all__ = [
    "arrivals_and_departures", "convergence", "cost_distribution", "cost_tail", "day_ahead_quantity", "day_animation",
    "fan_chart", "generation_by_fuel", "generation_change", "monthly_bills", "network_map", "paper_figure3",
    "paper_figure4", "paper_figure5", "paper_figure6", "paper_figure7", "paper_headlines", "paper_savings",
    "response_curve", "sample_days", "savings_by_policy", "sweep_heatmap", "sweep_lines", "system_charging",
    "system_congestion", "system_load", "system_price",
]  # fmt: skip
