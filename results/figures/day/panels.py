"""The day's animation. The report arranges its panels to suit the screen, and a notebook gets one figure."""

from ...storage.store import Results
from ..common.animation import combine_panels
from ..common.selection import NodeChoice, choose, nodes
from ..common.style import Spec
from .parking_lot import lot_map
from .time_series import day_load, day_occupancy, day_prices


def day_panels(results: Results, node: str) -> list[Spec]:
    """A node's lot, prices, load and occupancy, with a frame for each hour."""
    return [draw(results, node) for draw in (lot_map, day_prices, day_load, day_occupancy)]


def day_animation(results: Results, node: NodeChoice = None) -> Spec:
    """A node's first lot from above, moving together with its prices, charging load and occupancy."""
    node = choose("node", node, nodes(results))
    places = [(0, 0.5, 0, 1), (0.6, 1, 0.52, 1), (0.6, 1, 0.26, 0.44), (0.6, 1, 0, 0.18)]
    return combine_panels(f"The day at node {node}", day_panels(results, node), places, 520)
