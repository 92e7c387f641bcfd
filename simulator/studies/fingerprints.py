"""A hash of a plug-in class as it stands in memory, so that a study never mixes the days of two versions of it.

It covers the class, its bases, and all of the user's functions, objects and constants that they reach. Of a library it
covers the names. A variable that the plug-in itself changes as it runs, such as a cache or a counter, is left out.
"""

import hashlib
import importlib
import importlib.util
import inspect
import os
import random
import re
import sys
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, MutableSequence, MutableSet
from contextlib import suppress
from functools import cached_property
from io import IOBase
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from . import bytecode
from .bytecode import Scope, Uses, Variable
from .user_code import is_installed

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_CONTAINERS = (MutableSequence, MutableMapping, MutableSet, np.ndarray)
_STREAMS = (Iterator, IOBase, random.Random, np.random.Generator, np.random.RandomState, type(os.environ))
"""Reading these moves them on, or they differ from one process to the next, so only their types count."""
_BOOKKEEPING = frozenset({
    "__annotations__", "__dataclass_fields__", "__dict__", "__doc__", "__file__", "__firstlineno__", "__module__",
    "__name__", "__qualname__", "__slotnames__", "__static_attributes__", "__weakref__", "_abc_impl",
    "__annotate_func__", "__annotations_cache__", "__pydantic_setattr_handlers__", "__pydantic_core_schema__",
    "__pydantic_parent_namespace__", "__pydantic_serializer__", "__pydantic_validator__", "__signature__",
})  # fmt: skip
"""What Python and pydantic keep in classes and modules. It says where a class was made, or repeats what it holds."""

_Part = tuple[Variable | None, Any]
"""A value inside another, and the name that holds it, if any."""


class Fingerprint(NamedTuple):
    """What identifies a version of a plug-in."""

    sha256: str
    left_out: list[str]
    """The variables that the plug-in changes as it runs."""


def fingerprint(plugin: type) -> Fingerprint:
    """The same for the same code and values, in any process on the same minor version of Python."""
    reader = _Reader(plugin)
    digest, left_out = hashlib.sha256(), set[str]()
    numbers: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from being used again
    queue: deque[_Part] = deque([(None, plugin)])
    while queue:
        value = queue.popleft()[1]
        if id(value) in numbers:
            digest.update(f"as {numbers[id(value)][0]};".encode())
            continue
        if not isinstance(value, (*_PLAIN, tuple, frozenset, CodeType, np.generic)):  # equal ones may be shared or not
            numbers[id(value)] = len(numbers), value
        label, parts = reader.contents(value)
        left_out |= {held[0].name for held in parts if held[0] and reader.changes(held)}
        parts = [part for part in parts if not reader.changes(part)]
        digest.update(f"{label} {[variable and variable.name for variable, _ in parts]};".encode(errors="replace"))
        queue += parts
    return Fingerprint(digest.hexdigest(), sorted(left_out))


class _Reader:
    """Takes apart the objects that a plug-in reaches."""

    def __init__(self, plugin: type) -> None:
        # An installed package that provides the plug-in, or a plug-in that it inherits from, is no mere library.
        interfaces = tuple(base for base in plugin.__mro__ if _package(base.__module__) == "gridlot")
        plugins = [plugin, *(base for base in plugin.__mro__ if issubclass(base, interfaces))]
        self._packages = {_package(one.__module__) for one in plugins} - {"gridlot", *sys.stdlib_module_names}
        self._uses = Uses({name for base in interfaces for name in vars(base)}, set(), set(), set())
        self._read_code_that_may_run(plugin)

    def changes(self, part: _Part) -> bool:
        """Whether running the plug-in may change a variable."""
        (variable, value), uses = part, self._uses
        if variable is None or variable in uses.assigned:
            return variable is not None
        hidden = variable.scope == "class" and variable.name in uses.own_attributes
        return variable in uses.mutated and isinstance(value, _CONTAINERS) and not hidden

    def contents(self, value: Any) -> tuple[str, list[_Part]]:
        """What kind of thing a value is, and its parts."""
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value), []
        if isinstance(value, ModuleType):
            if not self._is_users(value.__name__):
                return value.__name__, []
            return "module", [part for part in _named("global", vars(value)) if part[0].name in self._uses.names]
        if isinstance(value, type):
            if not self._is_users(value.__module__) and _importable(value):
                return f"{_package(value.__module__)}.{value.__qualname__}", []
            return "class", [*_unnamed(value.__bases__), *_named("class", vars(value))]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return "code", _unnamed(bytecode.operations(value))
        if (functions := _wrapped(value)) is not None:
            return type(value).__name__, _unnamed(functions)
        if isinstance(value, _STREAMS):
            return type(value).__name__, []
        return _data(value) or _pickled_state(value)

    def _read_code_that_may_run(self, plugin: type) -> None:
        """Find the names that a study's calls can reach. What only the user calls, such as `fit`, is not among them."""
        queue: deque[_Part] = deque([(None, plugin)])
        unused: list[_Part] = []
        seen: dict[int, object] = {}
        while queue:
            variable, value = part = queue.popleft()
            if variable and variable.scope != "closure" and not self._may_use(variable):
                unused.append(part)
            elif id(value) not in seen and type(value) not in _PLAIN and not self.changes(part):
                seen[id(value)] = value
                if isinstance(value, FunctionType) and self._is_users(value.__globals__.get("__name__")):
                    bytecode.add_uses(value.__code__, self._uses)
                    queue, unused = deque([*unused, *queue]), []
                if isinstance(value, ModuleType) and self._is_users(value.__name__):
                    queue += _named("global", vars(value))
                elif not isinstance(value, CodeType):
                    queue += self.contents(value)[1]

    def _may_use(self, variable: Variable) -> bool:
        """Libraries read an instance's attributes, and Python calls special methods, without the user naming them."""
        return variable.scope in ("local", "instance") or variable.name in self._uses.names or variable.name[:2] == "__"

    def _function(self, function: FunctionType) -> tuple[str, list[_Part]]:
        code, scope, cells = function.__code__, function.__globals__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is empty
                cells[name] = cell.cell_contents
        if not self._is_users(scope.get("__name__")):
            # A library may have made it around a function of the user's, as `ChargingEnv.policy` does.
            facts = vars(function)  # `registry` holds the overloads of a `singledispatch`
            inner = [facts["__wrapped__"], facts.get("registry")] if "__wrapped__" in facts else cells.values()
            return f"{_package(function.__module__)}.{function.__qualname__}", _unnamed(inner)
        defaults = dict(zip(bytecode.parameters(code)[::-1], (function.__defaults__ or ())[::-1], strict=False))
        return "function", [
            *_unnamed([code, *self._imported_by(function)]),
            *_named("local", defaults | (function.__kwdefaults__ or {})),
            *_named("closure", cells),
            *_named("instance", vars(function)),
            *_named("global", {name: scope[name] for name in bytecode.global_names(code) if name in scope}),
        ]

    def _imported_by(self, function: FunctionType) -> Iterator[ModuleType]:
        """The user's modules that a function imports, whether or not it has run yet."""
        for relative in bytecode.imports(function.__code__):
            with suppress(Exception):  # it is no module, or the plug-in will report the fault if it gets there
                name = importlib.util.resolve_name(relative, function.__globals__.get("__package__"))
                if self._is_users(_package(name)):
                    yield from map(importlib.import_module, dict.fromkeys([_package(name), name]))

    def _is_users(self, module: str | None) -> bool:
        """Whether a module is a notebook's, a script's or another of the user's, or in the plug-in's own package."""
        package = _package(module)
        if package in self._packages or package in ("", "__main__"):
            return True
        if package == "gridlot" or package in sys.builtin_module_names:
            return False
        if (loaded := sys.modules.get(package)) is not None:
            place = getattr(loaded, "__file__", None) or next(iter(getattr(loaded, "__path__", ())), None)
        else:
            spec = importlib.util.find_spec(package)
            place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        return not is_installed(place) if place else package not in sys.stdlib_module_names


def _wrapped(value: Any) -> list[Any] | None:
    """What lies inside a method, a property or a decorator's object, without its cache or compiled code."""
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    inner = inspect.getattr_static(value, "__wrapped__", None) if callable(value) else None
    return [inner] if callable(inner) and is_installed(_file_of(type(value))) else None


def _data(value: Any) -> tuple[str, list[_Part]] | None:
    """Collections, arrays and tables, whose pickles also depend on their history and on the process."""
    kind = type(value)
    if kind in (list, tuple):
        plain = all(type(item) in (float, str, type(None)) for item in value)
        return (repr(value), []) if plain else (kind.__name__, _unnamed(value))
    if kind in (dict, MappingProxyType):
        return "dict", _unnamed([list(value), list(value.values())])
    if kind is defaultdict and value.default_factory:  # a mere look-up adds an entry with the default
        with suppress(Exception):
            given = {key: item for key, item in value.items() if item != value.default_factory()}
            return "defaultdict", _unnamed([value.default_factory, given])
    if isinstance(value, set | frozenset):
        return "set", _unnamed(sorted(value, key=lambda item: re.sub(r" at 0x\w+", "", repr(item))))
    if isinstance(value, pd.DataFrame):
        return "table", _unnamed([value.columns, value.index, *(column.array for _, column in value.items())])
    if sparse.issparse(value):
        return "sparse", _unnamed([value.shape, *sparse.find(value)])
    if isinstance(value, pd.Series):
        return "series", _unnamed([value.name, value.index, value.array])
    if hasattr(kind, "__array__") and is_installed(_file_of(kind)):
        with suppress(Exception):  # then its pickle will have to do
            array = np.asarray(value.detach().cpu() if hasattr(kind, "detach") else value)  # as a tensor needs
            if array.dtype.names or array.dtype.kind in "OT":
                return f"array {array.shape}", _unnamed([array.tolist()])
            return f"array {array.shape} {array.dtype} {hashlib.sha256(array.tobytes()).hexdigest()}", []
    return None


def _pickled_state(value: Any) -> tuple[str, list[_Part]]:
    """Any other object, by what pickle would keep of it. Of a lock or a connection that is only its type."""
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return "object", _unnamed([type(value)])
    if isinstance(reduced, str):
        return reduced, []
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if type(state) is tuple and len(state) == 2 and all(one is None or type(one) is dict for one in state):
        state = (state[0] or {}) | (state[1] or {})  # an instance with __slots__
    parts = _unnamed([type(value), arguments, list(items or ()), list(pairs or ())])
    if type(state) is not dict or not all(isinstance(name, str) for name in state):
        return "object", parts + _unnamed([] if state is None else [state])
    state = state | (state.get("__dict__") or {}) | {"__dict__": None}  # as pydantic keeps its fields
    cached = {name for name in state if isinstance(inspect.getattr_static(type(value), name, None), cached_property)}
    return "object", [*parts, *_named("instance", {name: state[name] for name in state.keys() - cached})]


def _named(scope: Scope, values: Mapping[str, Any]) -> list[tuple[Variable, Any]]:
    names = values.keys() if scope == "instance" else values.keys() - _BOOKKEEPING
    return [(Variable(scope, name), values[name]) for name in sorted(names)]


def _unnamed(values: Iterable[Any]) -> list[_Part]:
    return [(None, value) for value in values]


def _package(module: str | None) -> str:
    return str(module or "").partition(".")[0]


def _file_of(kind: type) -> str:
    """Where a class's module lies. One that is built into Python counts as lying in its standard library."""
    builtin = kind.__module__ in sys.stdlib_module_names
    return os.__file__ if builtin else getattr(sys.modules.get(kind.__module__), "__file__", None) or ""


def _importable(kind: type) -> bool:
    """False for a class that a library made on the user's behalf, as `type()` and `make_dataclass` do."""
    made_for_user = kind.__module__ in ("abc", "types") or _package(kind.__module__) == "gridlot"
    return not made_for_user or hasattr(sys.modules.get(kind.__module__), kind.__qualname__.partition(".")[0])
