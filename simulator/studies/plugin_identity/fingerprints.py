"""A hash of a plug-in class as it is loaded in memory.

It covers the class, its bases, and all of the user's functions, objects and constants that they reach. Library code
counts by name only. A variable that the plug-in itself changes as it runs, such as a cache or a counter, is left out.
"""

import hashlib
import importlib
import importlib.util
import inspect
import logging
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
from .bytecode import NameUsage, Scope, ScopedName
from .user_code import is_installed

_SCALARS = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_MUTABLE_CONTAINERS = (MutableSequence, MutableMapping, MutableSet, np.ndarray)
_STREAMS = (Iterator, IOBase, random.Random, np.random.Generator, np.random.RandomState, type(os.environ))
"""Reading these changes their state, or they differ between processes, so only their types are hashed."""
_BOOKKEEPING = frozenset({
    "__annotations__", "__dataclass_fields__", "__dict__", "__doc__", "__file__", "__firstlineno__", "__module__",
    "__name__", "__qualname__", "__slotnames__", "__static_attributes__", "__weakref__", "_abc_impl",
    "__annotate_func__", "__annotations_cache__", "__pydantic_setattr_handlers__", "__pydantic_core_schema__",
    "__pydantic_parent_namespace__", "__pydantic_serializer__", "__pydantic_validator__", "__signature__",
})  # fmt: skip
"""Attributes that Python and pydantic add. They only say where a class was defined, or repeat its contents."""

_Member = tuple[ScopedName | None, Any]
"""A part of an object: the variable that holds it, if any, and its value."""


class Fingerprint(NamedTuple):
    """What identifies a version of a plug-in."""

    sha256: str
    unchecked: list[str]
    """The variables that the hash leaves out, because the plug-in changes them as it runs."""


def fingerprint(plugin: object) -> Fingerprint:
    """Hash a plug-in. Equal code and values give equal hashes in any process on the same minor version of Python.

    Of an instance, all attributes count besides its class, since only its copies run.
    """
    kind = plugin if isinstance(plugin, type) else type(plugin)
    plugin = kind if plugin is kind else (kind, plugin.__getstate__())
    inspector = _PluginInspector(kind, plugin)
    digest, unchecked = hashlib.sha256(), set[str]()
    visited: dict[int, tuple[int, object]] = {}  # keeps each object alive, so that its id is not reused
    queue: deque[_Member] = deque([(None, plugin)])
    while queue:
        value = queue.popleft()[1]
        if id(value) in visited:
            digest.update(f"as {visited[id(value)][0]};".encode())
            continue
        if not isinstance(value, (*_SCALARS, tuple, frozenset, CodeType, np.generic)):  # their identity is arbitrary
            visited[id(value)] = len(visited), value
        label, members = inspector.contents(value)
        unchecked |= {name.name for name, item in members if name and inspector.may_change((name, item))}
        members = [member for member in members if not inspector.may_change(member)]
        digest.update(f"{label} {[variable and variable.name for variable, _ in members]};".encode(errors="replace"))
        queue += members
    return Fingerprint(digest.hexdigest(), sorted(unchecked))


class _PluginInspector:
    """Lists the members of each object that a plug-in reaches, and knows which of them the plug-in changes."""

    def __init__(self, plugin: type, root: object) -> None:
        # An installed package counts as the user's code if it defines the plug-in, or a plug-in that it inherits from.
        interfaces = tuple(base for base in plugin.__mro__ if _package(base.__module__) == "gridlot")
        plugins = [plugin, *(base for base in plugin.__mro__ if issubclass(base, interfaces))]
        self._packages = {_package(cls.__module__) for cls in plugins} - {"gridlot", *sys.stdlib_module_names}
        self._usage = NameUsage({name for base in interfaces for name in vars(base)}, set(), set(), set())
        self._scan_reachable_code(root)

    def may_change(self, member: _Member) -> bool:
        """Whether running the plug-in may change a variable."""
        (variable, value), usage = member, self._usage
        if variable is None or variable in usage.assigned:
            return variable is not None
        hidden = variable.scope == "class" and variable.name in usage.instance_attributes
        return variable in usage.mutated and isinstance(value, _MUTABLE_CONTAINERS) and not hidden

    def contents(self, value: Any) -> tuple[str, list[_Member]]:
        """A label for the value's kind, and the value's members."""
        if type(value) in _SCALARS:
            return hex(value) if type(value) is int else repr(value), []
        if isinstance(value, ModuleType):
            if not self._is_user_code(value.__name__):
                return value.__name__, []
            return "module", [member for member in _named("global", vars(value)) if member[0].name in self._usage.names]
        if isinstance(value, type):
            if not self._is_user_code(value.__module__) and _importable(value):
                return f"{_package(value.__module__)}.{value.__qualname__}", []
            return "class", [*_unnamed(value.__bases__), *_named("class", vars(value))]
        if isinstance(value, FunctionType):
            return self._function_contents(value)
        if isinstance(value, CodeType):
            return "code", _unnamed(bytecode.operations(value))
        if (functions := _wrapped_functions(value)) is not None:
            return type(value).__name__, _unnamed(functions)
        if isinstance(value, logging.Logger):  # importing a library, such as Kaleido, may change the class of loggers
            return f"logger {value.name}", []
        if isinstance(value, _STREAMS):
            return type(value).__name__, []
        return _container_contents(value) or _pickled_state(value)

    def _scan_reachable_code(self, plugin: object) -> None:
        """Record the names used by the code that a study can reach. Methods that only the user calls are skipped."""
        queue: deque[_Member] = deque([(None, plugin)])
        unused: list[_Member] = []
        seen: dict[int, object] = {}
        while queue:
            variable, value = member = queue.popleft()
            if variable and variable.scope != "closure" and not self._may_use(variable):
                unused.append(member)
            elif id(value) not in seen and type(value) not in _SCALARS and not self.may_change(member):
                seen[id(value)] = value
                if isinstance(value, FunctionType) and self._is_user_code(value.__globals__.get("__name__")):
                    bytecode.record_usage(value.__code__, self._usage)
                    queue, unused = deque([*unused, *queue]), []
                if isinstance(value, ModuleType) and self._is_user_code(value.__name__):
                    queue += _named("global", vars(value))
                elif not isinstance(value, CodeType):
                    queue += self.contents(value)[1]

    def _may_use(self, variable: ScopedName) -> bool:
        """Instance attributes and special methods always count, since libraries and Python use them implicitly."""
        scope, name = variable
        return scope in ("local", "instance") or name in self._usage.names or name.startswith("__")

    def _function_contents(self, function: FunctionType) -> tuple[str, list[_Member]]:
        code, scope, cells = function.__code__, function.__globals__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is empty
                cells[name] = cell.cell_contents
        if not self._is_user_code(scope.get("__name__")):
            # A library may have made it around a function of the user's, as `ChargingEnv.policy` does.
            attrs = vars(function)  # `registry` holds the overloads of a `singledispatch`
            inner = [attrs["__wrapped__"], attrs.get("registry")] if "__wrapped__" in attrs else cells.values()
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
            with suppress(Exception):  # not a module, or an error that the plug-in will raise when it imports it
                name = importlib.util.resolve_name(relative, function.__globals__.get("__package__"))
                if self._is_user_code(_package(name)):
                    yield from map(importlib.import_module, dict.fromkeys([_package(name), name]))

    def _is_user_code(self, module: str | None) -> bool:
        """Whether a module is a notebook, a script, any other uninstalled module, or in the plug-in's package."""
        package = _package(module)
        if package in self._packages or package in ("", "__main__"):
            return True
        if package == "gridlot" or package in sys.builtin_module_names:
            return False
        if (loaded := sys.modules.get(package)) is not None:
            file = getattr(loaded, "__file__", None) or next(iter(getattr(loaded, "__path__", ())), None)
        else:
            spec = importlib.util.find_spec(package)
            file = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        return not is_installed(file) if file else package not in sys.stdlib_module_names


def _wrapped_functions(value: Any) -> list[Any] | None:
    """The functions inside a method, a property or a decorator object, without any cache or compiled code."""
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


def _container_contents(value: Any) -> tuple[str, list[_Member]] | None:
    """The contents of a collection, array or table, whose pickle would also depend on its history and process."""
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
        with suppress(Exception):  # fall back on its pickled state
            array = np.asarray(value.detach().cpu() if hasattr(kind, "detach") else value)  # for PyTorch tensors
            if array.dtype.names or array.dtype.kind in "OT":
                return f"array {array.shape}", _unnamed([array.tolist()])
            return f"array {array.shape} {array.dtype} {hashlib.sha256(array.tobytes()).hexdigest()}", []
    return None


def _pickled_state(value: Any) -> tuple[str, list[_Member]]:
    """The state that pickle would store. An object that cannot be pickled, such as a lock, gives only its type."""
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return "object", _unnamed([type(value)])
    if isinstance(reduced, str):
        return reduced, []
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if type(state) is tuple and len(state) == 2 and all(one is None or type(one) is dict for one in state):
        state = (state[0] or {}) | (state[1] or {})  # an instance with __slots__
    members = _unnamed([type(value), arguments, list(items or ()), list(pairs or ())])
    if type(state) is not dict or not all(isinstance(name, str) for name in state):
        return "object", members + _unnamed([] if state is None else [state])
    state = state | (state.get("__dict__") or {}) | {"__dict__": None}  # as pydantic keeps its fields
    cached = {name for name in state if isinstance(inspect.getattr_static(type(value), name, None), cached_property)}
    return "object", [*members, *_named("instance", {name: state[name] for name in state.keys() - cached})]


def _named(scope: Scope, values: Mapping[str, Any]) -> list[tuple[ScopedName, Any]]:
    names = values.keys() if scope == "instance" else values.keys() - _BOOKKEEPING
    return [(ScopedName(scope, name), values[name]) for name in sorted(names)]


def _unnamed(values: Iterable[Any]) -> list[_Member]:
    return [(None, value) for value in values]


def _package(module: str | None) -> str:
    return str(module or "").partition(".")[0]


def _file_of(kind: type) -> str:
    """The file of a class's module. A built-in module counts as a file of the standard library."""
    builtin = kind.__module__ in sys.stdlib_module_names
    return os.__file__ if builtin else getattr(sys.modules.get(kind.__module__), "__file__", None) or ""


def _importable(kind: type) -> bool:
    """False for a class that a library made on the user's behalf, as `type()` and `make_dataclass` do."""
    made_for_user = kind.__module__ in ("abc", "types") or _package(kind.__module__) == "gridlot"
    return not made_for_user or hasattr(sys.modules.get(kind.__module__), kind.__qualname__.partition(".")[0])
