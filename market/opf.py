"""The DC optimal power flow (OPF)."""

from .grid.opf import OptimalPowerFlow

__all__ = ["OptimalPowerFlow"]
