"""The errors that the mathematics raises."""


class SolverError(RuntimeError):
    """A solver ended other than optimal, or its answer failed an independent check."""


class Infeasible(SolverError):
    """No point meets a program's constraints."""


class PlanError(RuntimeError):
    """A policy asked for charging that breaks a limit. The message names the policy and the hour."""


class AuditError(SolverError):
    """Two solvers gave different answers for the same hour."""


class LicenceError(SolverError):
    """Gurobi will not work on this machine, whatever the program."""
