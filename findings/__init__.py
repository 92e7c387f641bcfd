"""The studies behind docs/findings. `scripts/findings` reruns them, and rewrites their tables and figures."""

from . import bids, drivers, enrolment, nodal, paper, physical_site, policies, real_prices, scarcity, sites, v2g
from .benchmarks import BENCHMARKS

_MODULES = (paper, policies, real_prices, nodal, scarcity, bids, enrolment, v2g, sites, physical_site, drivers)

STUDIES = {study.__name__.replace("_", "-"): study for module in _MODULES for study in module.STUDIES} | BENCHMARKS
"""Each study by the name that marks its place on a page."""
