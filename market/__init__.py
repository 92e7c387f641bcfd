"""The mathematics of the market, free of Mesa and of files. Users' policies build on `gridlot.market.policies`."""

from .errors import PlanError, SolverError

__all__ = ["PlanError", "SolverError"]
