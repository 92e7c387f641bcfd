"""The tables `[policies.NAME]`. Their parameters are checked once a policy is chosen, since that runs its code."""

import math
from collections.abc import Mapping
from datetime import date, time
from enum import Enum
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, model_validator

from .plugins import PluginName
from .table import SettingsTable


class PolicySettings(SettingsTable):
    """One setting of a policy, which runs under the table's name. Its other keys are the policy's parameters."""

    model_config = ConfigDict(extra="allow")

    use: PluginName | None = None
    """A built-in name, or `module:Class`. Unset: the policy that has the table's name."""

    @model_validator(mode="before")
    @classmethod
    def _storable(cls, data: Any) -> Any:
        """The keys in order, so that equal settings are stored alike. As elsewhere, None leaves a key unset."""
        if not isinstance(data, Mapping):
            return data
        keys = sorted(key for key in data if data[key] is not None)
        return {key: data[key] if key == "use" else _stored(key, data[key]) for key in keys}

    @property
    def parameters(self) -> dict[str, Any]:
        """The keys other than `use`."""
        return dict(self.model_extra or {})


def check_policy_name(name: Any) -> str:
    """Refuse a name that `--policy` could not take."""
    if not (isinstance(name, str) and name and name == name.strip() and name.isprintable()) or {",", ":"} & set(name):
        raise ValueError(f"{name!r} cannot name a policy; write some words without a comma or a colon")
    return name


def _named(tables: dict[str, PolicySettings]) -> dict[str, PolicySettings]:
    return {check_policy_name(name): tables[name] for name in sorted(tables)}


PolicyTables = Annotated[dict[str, PolicySettings], AfterValidator(_named)]


def _stored(key: str, value: Any) -> Any:
    """A parameter's value in the types that both TOML and JSON have."""
    if isinstance(value, Mapping):
        return {str(name): _stored(key, item) for name, item in value.items()}
    if isinstance(value, list | tuple | range | set | frozenset):
        return [
            _stored(key, item) for item in (sorted(value, key=repr) if isinstance(value, set | frozenset) else value)
        ]
    if isinstance(value, Enum):
        return _stored(key, value.value)
    if isinstance(value, date | time):
        return value.isoformat()
    if not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(
            f"{key} holds {value!r}; give a finite number, text, true or false, or a list or table of them"
        )
    return value
