"""A policy as a run uses it: its class, its name in the tables, and the values of its parameters."""

from dataclasses import dataclass

from .base import Policy


@dataclass(frozen=True, eq=False)
class ConfiguredPolicy:
    """One setting of a policy, from which each node and day gets an instance of its own."""

    name: str
    kind: type[Policy]

    def new(self) -> Policy:
        """A fresh instance."""
        return self.kind()


PolicyLike = str | type[Policy] | Policy | ConfiguredPolicy
