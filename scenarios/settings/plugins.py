"""Load plug-ins: users' classes, named as `module:Class` or passed directly from Python."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator

from ..basics.errors import InputError

T = TypeVar("T")

# Classes from notebooks and functions cannot be imported by name, so those passed directly are kept here.
_registered: dict[str, type] = {}


def name_of(plugin: Any) -> Any:
    """The `module:Class` name of a class; anything else is returned as it is."""
    if not isinstance(plugin, type):
        return plugin
    _registered[name := qualified_name(plugin)] = plugin
    return name


def qualified_name(plugin: type) -> str:
    """The same, without binding the name to this class: a module that is reloaded then gives its new one."""
    return f"{plugin.__module__}:{plugin.__qualname__}"


PluginName = Annotated[str, BeforeValidator(name_of)]


def load_plugin(name: str, base: type[T]) -> type[T]:
    """The subclass of `base` that `name` names, which takes no arguments."""
    found = load_class(name, base)
    with plugin_errors(f"{name}, which must be made without arguments,"):
        found()
    return found


def load_class(name: str, base: type[T]) -> type[T]:
    """The subclass of `base` that `name` names. Its module may lie in the working folder."""
    found = _registered.get(name) or _import(name)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{name} is not a subclass of {base.__name__}. Declare it as `class Mine({base.__name__})`.")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f"{name} lacks the method {missing[0]}(). Add it.")
    return found


def describe_crash(error: Exception) -> str:
    """An exception in one line, with the file and line that raised it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


@contextmanager
def plugin_errors(plugin: str) -> Iterator[None]:
    """Report an exception in a user's code as bad input."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{plugin} raised {describe_crash(error)}") from error


def _import(name: str) -> object:
    module_name, _, class_name = name.partition(":")
    if not module_name or not class_name:
        raise InputError(f"{name!r} does not name a class. Write module:Class.")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        if module_name not in sys.modules and (found := importlib.util.find_spec(module_name)):
            print(f"note: running {found.origin!r} for the plug-in {name!r}.", file=sys.stderr)
        module = importlib.import_module(module_name)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot import {module_name!r} for {name}: {type(error).__name__}: {error}. "
            "The module must be installed or lie in the working folder, and is named without .py."
        ) from error
    if not hasattr(module, class_name):
        raise InputError(f"The module {module_name!r} has no class {class_name!r}. Check the spelling.")
    return getattr(module, class_name)
