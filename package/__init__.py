"""gridlot: an agent-based simulator of an electricity market in which EV parking lots respond to dynamic prices.

Start with `gridlot.scenarios.load_scenario`, and with `run`, `batch` and `sweep` in `gridlot.simulator`.
"""

__version__ = "0.2.0"
"""The release. A manifest's `versions` add a digest of the source to it."""
