"""The setting that a policy's instance from Python stands for, and its name."""

import copy
import json
import re
from contextlib import suppress
from typing import Any

from ...scenarios.basics.errors import InputError
from ...scenarios.settings.plugins import plugin_errors
from ...scenarios.settings.policies import check_policy_name
from . import POLICIES, policy_class, policy_name
from .base import Policy
from .configured import ConfiguredPolicy, init_keywords, values_of
from .parameters import REQUIRED, as_json, check_complete, checked, declared, is_plain

_LONGEST_VALUE = 24


def setting_of(policy: Policy) -> ConfiguredPolicy:
    """An instance as its class and parameters, where those make it again. Otherwise the setting keeps a copy of it."""
    kind, changed = policy_class(type(policy)), _changed(policy)
    name = given_name(policy) or _default_name(policy, changed)
    if POLICIES.get(name, kind) is not kind:
        raise InputError(
            f"An instance of {kind.__name__} is named {name!r}, as another, built-in policy is. Rename it."
        )
    parameters = checked(kind, changed, f"{kind.__name__}.", policy_name(kind))
    check_complete(kind, changed, f"{kind.__name__}.", policy_name(kind))
    rebuilt = ConfiguredPolicy(name, kind, parameters)
    with suppress(Exception):  # its __init__ may need arguments, and its state may not compare
        if all(map(_fits_a_scenario, parameters.values())) and _state(rebuilt.new()) == _state(policy):
            return rebuilt
    with plugin_errors(f"Each node and day gets a copy of the policy {name!r}, and copying it"):
        return ConfiguredPolicy(name, kind, parameters, copy.deepcopy(policy))


def given_name(policy: Policy) -> str | None:
    """The name that an instance has of its own. The default of a dataclass's field `name` is that of its class."""
    name, field = getattr(policy, "name", None), getattr(policy, "__dataclass_fields__", {}).get("name")
    if name == field.default if field else "name" not in vars(policy):
        return None
    try:
        return check_policy_name(name)
    except ValueError as error:
        raise InputError(f"An instance of {type(policy).__name__} is misnamed: {error}.") from None


def _changed(policy: Policy) -> dict[str, Any]:
    """The parameters that are not at their defaults."""
    changed = {}
    for name, parameter in declared(type(policy)).items():
        value, default = getattr(policy, name, REQUIRED), parameter.default
        same = value is default or (is_plain([value, default]) and as_json(value) == as_json(default))
        if not same and value is not REQUIRED:
            changed[name] = value
    return changed


def _default_name(policy: Policy, changed: dict[str, Any]) -> str:
    """The class's name with what sets this instance apart, such as `tou(peak_markup=1)`."""
    kind = type(policy)
    others = (name for name in init_keywords(kind) if name not in declared(kind) and name != "name")
    arguments = {name: value for name in others if isinstance(value := getattr(policy, name, None), int | float | str)}
    listed = " ".join(f"{name}={_shown(value)}" for name, value in (changed | arguments).items() if is_plain(value))
    return f"{policy_name(kind)}({listed})" if listed else policy_name(kind)


def _shown(value: Any) -> str:
    """A value in few letters, without the commas and colons that `--policy` gives a meaning."""
    text = re.sub(r"(?<=\d)\.0\b", "", json.dumps(as_json(value), ensure_ascii=False))
    text = " ".join(re.sub(r"""[,:\\]""", " ", re.sub("[\"']", "", text)).split())
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"


def _fits_a_scenario(value: Any) -> bool:
    """TOML has no None."""
    if isinstance(value, dict | list | tuple | set | frozenset):
        return all(map(_fits_a_scenario, value.values() if isinstance(value, dict) else value))
    return value is not None and is_plain(value)


def _state(policy: Policy) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its parameters, and all else that it holds but its name."""
    values, state = values_of(policy), object.__getstate__(policy)
    parts = state if isinstance(state, tuple) else (state,)  # a class with __slots__ has two
    held = {name: value for part in parts for name, value in (part or {}).items()}
    return values, {name: held[name] for name in held.keys() - {"name", "__pydantic_fields_set__", *values}}
