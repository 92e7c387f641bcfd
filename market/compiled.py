"""The one way in which kernels are compiled: by Numba, on first use, and kept on disk for the next run."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache, NullCache

F = TypeVar("F", bound=Callable[..., object])

_UNUSABLE = (OSError, RuntimeError, EOFError, pickle.UnpicklingError)
"""What Numba raises for a full disk, for want of a writable folder, and for a damaged file."""


def kernel(function: F) -> F:
    """Compile a function of numbers and arrays."""
    return _compiled(function)


def summing_kernel(function: F) -> F:
    """Compile a function whose sums may be reordered, so that they use the processor's vector instructions."""
    return _compiled(function, fastmath={"reassoc", "nnan", "nsz"})


def _compiled(function: F, **options: object) -> F:
    dispatcher = njit(error_model="numpy", **options)(function)
    dispatcher._cache = _Cache(dispatcher)
    return cast(F, dispatcher)


class _Cache(NullCache):  # type: ignore[misc]
    """Numba's cache, keyed on all that is compiled into a kernel. Where the disk will not serve, it keeps nothing.

    Numba watches only a kernel's own file, though it builds in the constants and kernels of other files too.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @cached_property
    def _disk(self) -> Any:
        """Made on first use, when all that the kernel names is defined. Numba names its files after the function."""
        function = self._dispatcher.py_func
        digest = hashlib.sha256(repr(list(_ingredients(self._dispatcher, (), set()))).encode()).hexdigest()
        twin = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        twin.__qualname__ = f"{function.__qualname__}-{digest[:16]}"
        return FunctionCache(twin)

    def load_overload(self, signature: object, context: object) -> Any:
        with suppress(*_UNUSABLE):
            return self._disk.load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(*_UNUSABLE):
            self._disk.save_overload(signature, compiled)


def _ingredients(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """The code and the constants that a value brings into a kernel. Of a module, only these `names` count."""
    if hasattr(value, "py_func") and not isinstance(value, ModuleType):
        if value not in seen:
            seen.add(value)
            function, options = value.py_func, value.targetoptions
            yield [(key, sorted(given) if isinstance(given, set) else given) for key, given in sorted(options.items())]
            yield function.__defaults__
            yield from _code_ingredients(function.__code__, function.__globals__, seen)
    elif isinstance(value, ModuleType):
        if (value, names) not in seen and value.__name__ not in ("math", "numpy"):
            seen.add((value, names))
            for name in filter(vars(value).__contains__, names):
                yield from _ingredients(vars(value)[name], names, seen)
    elif callable(value):
        yield getattr(value, "__name__", None), getattr(value, "_fields", None)
    else:
        yield value.tolist() if hasattr(value, "tolist") else value, getattr(value, "dtype", None)


def _code_ingredients(code: CodeType, scope: dict[str, Any], seen: set[object]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _code_ingredients(constant, scope, seen) if isinstance(constant, CodeType) else [constant]
    for name in filter(scope.__contains__, code.co_names):
        yield from _ingredients(scope[name], code.co_names, seen)
