"""The parameters that a policy's class declares: how they are found, checked and given to an instance.

A parameter is a public, annotated attribute whose type and default a scenario could hold. Any other attribute is the
policy's own state, and is left alone.
"""

import ast
import copy
import dataclasses
import inspect
import itertools
import sys
import textwrap
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time
from enum import Enum
from functools import lru_cache
from pathlib import PurePath
from types import SimpleNamespace
from typing import Annotated, Any, ClassVar, TypeVar, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined, to_jsonable_python

from ...scenarios.basics.errors import InputError, nearest
from ...scenarios.settings.validation import describe_value

T = TypeVar("T")

REQUIRED: Any = PydanticUndefined
"""The default of a parameter that has none."""
_NOT_PARAMETERS = frozenset({"name", "knows", "prompt", "bills", "dry_run", "sketch", "use"})
_FIELDS = "_pydantic_fields"
_CONFIG = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)
_SCALARS = (type(None), bool, int, float, str, Enum, PurePath, date, time, np.number, np.bool_)


@dataclass(frozen=True)
class DefaultsTo:
    """In `Annotated`, the scenario key that a policy reads while the parameter is None."""

    key: str


@dataclass(frozen=True)
class Parameter:
    """One parameter of a policy's class."""

    name: str
    kind: type
    field: FieldInfo
    adapter: TypeAdapter[Any]

    @property
    def default(self) -> Any:
        """Its value where none is given, or `REQUIRED`."""
        if issubclass(self.kind, BaseModel):
            return self.field.get_default(call_default_factory=True)
        if (own := getattr(self.kind, "__dataclass_fields__", {}).get(self.name)) is not None:
            if own.default_factory is not dataclasses.MISSING:
                return own.default_factory()
            if own.default is not dataclasses.MISSING:
                return own.default
        elif hasattr(self.kind, self.name):
            return getattr(self.kind, self.name)
        return self.field.get_default(call_default_factory=True)

    @property
    def scenario_key(self) -> str | None:
        """The key whose value it takes by default, if any."""
        return next((one.key for one in self.field.metadata if isinstance(one, DefaultsTo)), None)

    @property
    def meaning(self) -> str:
        """Its description, or else the docstring below it; empty if there is neither, or no source to read."""
        texts = (_attribute_docs(base).get(self.name) for base in self.kind.__mro__)
        return " ".join((self.field.description or next(filter(None, texts), "")).split())

    def checked(self, value: Any) -> Any:
        """The value in the declared type. A `ValueError` says what is wrong with it."""
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        try:
            found = self.adapter.validate_python(value)
        except ValidationError as error:
            # A value that fits no member of a union fails once for each; the error that is not about type is clearest.
            fault = min(error.errors(), key=lambda fault: fault["type"].endswith("_type"))
            raise ValueError(describe_value(fault)) from None
        if isinstance(value, bool) and not isinstance(found, bool):
            raise ValueError(f"{value} is not allowed; this parameter is not a switch.")
        return found


def unwrap_fields(kind: type) -> None:
    """Replace each `pydantic.Field(...)` in a class's body by its default, so that the attribute holds a value."""
    fields = {name: value for name, value in vars(kind).items() if isinstance(value, FieldInfo)}
    if not fields or issubclass(kind, BaseModel):
        return
    setattr(kind, _FIELDS, fields)
    for name, field in fields.items():
        if field.default is REQUIRED:
            delattr(kind, name)
        else:
            setattr(kind, name, field.default)


@lru_cache(maxsize=256)
def declared(kind: type) -> dict[str, Parameter]:
    """The parameters of a class by name, with those of its bases first."""
    annotations: dict[str, tuple[type, Any]] = {}
    fields: dict[str, FieldInfo] = {}
    for base in reversed(kind.__mro__):
        own = inspect.get_annotations(base)
        annotations |= {name: (base, annotation) for name, annotation in own.items()}
        fields = {name: field for name, field in fields.items() if name not in own} | vars(base).get(_FIELDS, {})
    found = {}
    for name, (base, annotation) in annotations.items():
        if not name.startswith("_") and name not in _NOT_PARAMETERS:
            with suppress(Exception):  # the annotation of a plug-in's state may be anything, or name nothing
                if parameter := _parameter(kind, name, _resolved(annotation, base), fields.get(name)):
                    found[name] = parameter
    return found


def checked(kind: type, values: Mapping[str, Any], prefix: str, policy: str) -> dict[str, Any]:
    """Values for a class's parameters, in their types. An error names each key after `prefix`, and the `policy`."""
    parameters, found, faults = declared(kind), {}, []
    for name, value in values.items():
        if name not in parameters:
            faults.append(f"{prefix}{name}: {policy} has no such parameter. {_advice(kind, name)}")
            continue
        try:
            found[name] = parameters[name].checked(value)
        except ValueError as error:
            faults.append(f"{prefix}{name}: {error}{_explained(parameters[name], policy)}")
    if faults:
        raise InputError("\n  and ".join(faults))
    return found


def check_complete(kind: type, given: Container[str], prefix: str, policy: str) -> None:
    """Refuse to leave out a parameter that has no default."""
    for name, parameter in declared(kind).items():
        if name not in given and parameter.default is REQUIRED:
            raise InputError(f"{prefix}{name}: a value is missing. Add it.{_explained(parameter, policy)}")


def defaults_to_supply(kind: type) -> dict[str, Any]:
    """The defaults of the parameters that no class attribute holds, such as a `Field`'s `default_factory`."""
    parameters = declared(kind).values()
    if issubclass(kind, BaseModel):
        return {}
    lacking = (one for one in parameters if not (hasattr(kind, one.name) or one.field.is_required()))
    return {one.name: one.default for one in lacking}


def build(kind: type[T], values: Mapping[str, Any], keywords: frozenset[str]) -> T:
    """An instance with copies of these values. Those named in `keywords` are arguments of its `__init__`.

    The others are attributes before `__init__` runs, so that it can use them, and stay whatever it assigns.
    """
    if not values:
        return kind()
    values, instance = copy.deepcopy(dict(values)), kind.__new__(kind)
    attributes = {name: value for name, value in values.items() if name not in keywords}
    assign(instance, attributes)
    kind.__init__(instance, **{name: value for name, value in values.items() if name in keywords})
    assign(instance, attributes)
    return instance


def assign(instance: object, values: Mapping[str, Any]) -> None:
    """Set attributes, even those of a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def is_plain(value: Any) -> bool:
    """Whether a value is data of the kinds that a scenario or a manifest holds."""
    if isinstance(value, dict):
        return all(map(is_plain, (*value, *value.values())))
    if isinstance(value, list | tuple | set | frozenset | range):
        return all(map(is_plain, value))
    return isinstance(value, _SCALARS)


def as_json(value: Any) -> Any:
    """A plain value in JSON's types. Sets are sorted, and a number that is not finite becomes text."""
    if isinstance(value, dict):
        return {str(as_json(key)): as_json(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(as_json, value), key=lambda item: (0, item) if type(item) in (int, float) else (1, str(item)))
    if isinstance(value, list | tuple | range):
        return list(map(as_json, value))
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not np.isfinite(value) else to_jsonable_python(value)


def _resolved(annotation: Any, owner: type) -> Any:
    """An annotation as a type, even if it was written as text. Each is resolved alone, since another may fail."""
    module = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    nested = {name: value for name, value in vars(owner).items() if isinstance(value, type)}
    return get_type_hints(SimpleNamespace(__annotations__={"it": annotation}), module, nested, True)["it"]


def _parameter(kind: type, name: str, annotation: Any, given: FieldInfo | None) -> Parameter | None:
    in_dataclass = getattr(kind, "__dataclass_fields__", {}).get(name)
    if ClassVar in (annotation, get_origin(annotation)) or (in_dataclass and not in_dataclass.init):
        return None
    if issubclass(kind, BaseModel) and name in kind.model_fields:
        field = given = kind.model_fields[name]
    else:
        field = FieldInfo.from_annotated_attribute(annotation, given or REQUIRED)
    checks: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    parameter = Parameter(name, kind, field, TypeAdapter(checks, config=_CONFIG))
    parameter.adapter.json_schema()  # fails for functions and the like
    if (default := parameter.default) is REQUIRED:
        # A bare annotation announces state that a method assigns.
        return parameter if given or in_dataclass else None
    return parameter if is_plain(default) else None


def _advice(kind: type, name: str) -> str:
    annotated = any(name in inspect.get_annotations(base) for base in kind.__mro__)
    if name in _NOT_PARAMETERS:
        return "The table's name is the policy's." if name == "name" else "Only its class can declare that."
    if name.startswith("_") or callable(getattr(kind, name, None)) or not (annotated or hasattr(kind, name)):
        return nearest(name, declared(kind)) if declared(kind) else "It has none."
    return f"To make its attribute one, give it a plain type and a default, as in `{name}: float = 1.0`."


def _explained(parameter: Parameter, policy: str) -> str:
    meaning = parameter.meaning
    return f" {policy} says of it: {meaning}" if meaning else f" It is a parameter of {policy}."


def _attribute_docs(kind: type) -> dict[str, str]:
    """The strings below the annotated attributes in a class's body."""
    try:
        body = getattr(ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0], "body", [])
    except (OSError, TypeError, SyntaxError):
        return {}
    return {
        ast.unparse(first.target): str(second.value.value)
        for first, second in itertools.pairwise(body)
        if isinstance(first, ast.AnnAssign) and isinstance(second, ast.Expr) and isinstance(second.value, ast.Constant)
    }
