"""A policy as a run uses it: its class, its name in the tables, and the values of its parameters."""

import copy
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

from pydantic import BaseModel

from ...scenarios.settings.plugins import qualified_name
from ...scenarios.settings.schema import Scenario
from . import POLICIES
from .base import Policy
from .parameters import as_json, build, declared, defaults_to_supply, is_plain


@dataclass(frozen=True, eq=False)
class ConfiguredPolicy:
    """One setting of a policy, from which each node and day gets an instance of its own."""

    name: str
    kind: type[Policy]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The checked values that take the place of the class's defaults."""
    original: Policy | None = None
    """A copy of an instance from Python that holds more than its parameters say, such as trained weights."""

    def new(self) -> Policy:
        """A fresh instance."""
        if self.original is not None:
            return copy.deepcopy(self.original)
        return build(self.kind, *self._arguments)

    @property
    def built_in(self) -> bool:
        """Whether its class comes with gridlot."""
        return self.kind in POLICIES.values()

    @property
    def use(self) -> str:
        """Its class as a scenario names it: by a built-in name, or as `module:Class`."""
        return self.kind.name if self.built_in else qualified_name(self.kind)

    def resolved(self, scenario: Scenario) -> dict[str, Any]:
        """The value of every parameter in a scenario, defaults too, in JSON's types."""
        values = dict(self._values)
        for name, parameter in declared(self.kind).items():
            if parameter.scenario_key and values.get(name) is None:
                values[name] = as_json(attrgetter(parameter.scenario_key)(scenario))
        return values

    @cached_property
    def _values(self) -> dict[str, Any]:
        return values_of(self.new()) if declared(self.kind) else {}

    @cached_property
    def _arguments(self) -> tuple[dict[str, Any], frozenset[str]]:
        values = {**defaults_to_supply(self.kind), **self.parameters}
        return values, frozenset(init_keywords(self.kind) if values else ())


PolicyLike = str | type[Policy] | Policy | ConfiguredPolicy


def values_of(policy: Policy) -> dict[str, Any]:
    """An instance's parameters, in JSON's types."""
    values = {name: getattr(policy, name, None) for name in declared(type(policy))}
    return {name: as_json(value) for name, value in values.items() if is_plain(value)}


def init_keywords(kind: type[Policy]) -> list[str]:
    """The keywords that a class's own `__init__` names, which may be one that `@dataclass` or pydantic wrote."""
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    owner = next((base for base in kind.__mro__[:-1] if base is not Policy and "__init__" in vars(base)), None)
    try:
        arguments = list(inspect.signature(owner).parameters.values()) if owner else []
    except ValueError:  # a class written in C may not tell
        return []
    return [one.name for one in arguments if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
