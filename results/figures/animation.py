"""The animations of several panels. The report sets the panels out to suit the screen; a notebook gets one figure."""

from ..store import Results
from .day import day_load, day_occupancy, day_prices
from .lookup import Node, choose, nodes
from .lot import lot_map
from .motion import arrange
from .profiles import sample_loads, sample_prices
from .style import Spec


def day_panels(results: Results, node: str) -> list[Spec]:
    """A node's lot, prices, load and occupancy, with a frame for each hour."""
    return [draw(results, node) for draw in (lot_map, day_prices, day_load, day_occupancy)]


def day_animation(results: Results, node: Node = None) -> Spec:
    """A node's first lot from above, moving together with its prices, charging load and occupancy."""
    node = choose("node", node, nodes(results))
    places = [(0, 0.5, 0, 1), (0.6, 1, 0.52, 1), (0.6, 1, 0.26, 0.44), (0.6, 1, 0, 0.18)]
    return arrange(f"The day at node {node}", day_panels(results, node), places, 520)


def sample_panels(results: Results, node: str) -> list[Spec]:
    """A node's prices and loads, with a frame for each of a few days."""
    return [sample_prices(results, node), sample_loads(results, node)]


def sample_days(results: Results, node: Node = None) -> Spec:
    """Prices and charging loads on a few days of a batch, from the cheapest to the dearest."""
    node = choose("node", node, nodes(results))
    return arrange(f"Sample days at node {node}", sample_panels(results, node), [(0, 0.45, 0, 1), (0.55, 1, 0, 1)], 340)
