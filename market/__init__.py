"""The mathematics of the market, free of Mesa and of files. Users' policies build on `gridlot.market.policies`."""

from . import version  # noqa: F401  (it takes the digest of the source as gridlot is imported)
from .errors import PlanError, SolverError

__all__ = ["PlanError", "SolverError"]
