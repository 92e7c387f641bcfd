"""Every figure of the report, as a function of `Results` that returns a Plotly figure. `save_figure` saves one.

Without `node`, figures of costs and savings add up all nodes, and the other figures draw the first node.
"""

from . import paper, payments, scarcity, sweep, system
from .batch import costs, profiles
from .common.animation import as_plotly_figure
from .day import bids, network, node, units
from .saving import save_figure

# A day.
day_animation = as_plotly_figure(node.day_animation)
network_map = as_plotly_figure(network.network_map)
day_ahead_quantity = as_plotly_figure(node.day_ahead_quantity)
arrivals_and_departures = as_plotly_figure(node.arrivals_and_departures)
response_curve = as_plotly_figure(node.response_curve)
bid_and_supply = as_plotly_figure(bids.bid_and_supply)

# A batch.
savings_by_policy = as_plotly_figure(costs.savings_by_policy)
cost_distribution = as_plotly_figure(costs.cost_distribution)
cost_tail = as_plotly_figure(costs.cost_tail)
convergence = as_plotly_figure(costs.convergence)
fan_chart = as_plotly_figure(profiles.fan_chart)
monthly_bills = as_plotly_figure(costs.monthly_bills)
sample_days = as_plotly_figure(profiles.sample_days)

# A sweep.
sweep_heatmap = as_plotly_figure(sweep.sweep_heatmap)
sweep_lines = as_plotly_figure(sweep.sweep_lines)
sweep_payments = as_plotly_figure(payments.sweep_payments)

# Any of those in the nodal design.
system_load = as_plotly_figure(system.system_load)
system_charging = as_plotly_figure(system.system_charging)
system_price = as_plotly_figure(system.system_price)
system_congestion = as_plotly_figure(system.system_congestion)
generation_by_fuel = as_plotly_figure(system.generation_by_fuel)
generation_change = as_plotly_figure(system.generation_change)

# Under unit commitment.
price_duration = as_plotly_figure(scarcity.price_duration)
spikes_by_hour = as_plotly_figure(scarcity.spikes_by_hour)
system_reserve = as_plotly_figure(scarcity.system_reserve)
starts_and_failures = as_plotly_figure(scarcity.starts_and_failures)
unit_commitment = as_plotly_figure(units.unit_commitment)

# A reproduction.
paper_headlines = as_plotly_figure(paper.paper_headlines)
paper_savings = as_plotly_figure(paper.paper_savings)
paper_figure3 = as_plotly_figure(paper.paper_figure3)
paper_figure4 = as_plotly_figure(paper.paper_figure4)
paper_figure5 = as_plotly_figure(paper.paper_figure5)
paper_figure6 = as_plotly_figure(paper.paper_figure6)
paper_figure7 = as_plotly_figure(paper.paper_figure7)

__all__ = [
    "arrivals_and_departures", "bid_and_supply", "convergence", "cost_distribution", "cost_tail", "day_ahead_quantity",
    "day_animation", "fan_chart", "generation_by_fuel", "generation_change", "monthly_bills", "network_map",
    "paper_figure3", "paper_figure4", "paper_figure5", "paper_figure6", "paper_figure7", "paper_headlines",
    "paper_savings", "price_duration", "response_curve", "sample_days", "save_figure", "savings_by_policy",
    "spikes_by_hour", "starts_and_failures", "sweep_heatmap", "sweep_lines", "sweep_payments", "system_charging",
    "system_congestion", "system_load", "system_price", "system_reserve", "unit_commitment",
]  # fmt: skip
