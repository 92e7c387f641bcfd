"""The public name of the DC optimal power flow."""

from .grid.opf import OptimalPowerFlow

__all__ = ["OptimalPowerFlow"]
