# FORWARDER
from .common.style import axis, chart, hour_axis, policy_colour

__all__ = ["axis", "chart", "hour_axis", "policy_colour"]
