"""The one way in which kernels are compiled: by Numba, on first use, and kept on disk for the next run."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile a function of numbers and arrays."""
    return cast(F, njit(cache=True, error_model="numpy")(function))


def summing_kernel(function: F) -> F:
    """Compile a function whose sums may be reordered, so that they use the processor's vector instructions."""
    return cast(F, njit(cache=True, error_model="numpy", fastmath={"reassoc", "nnan", "nsz"})(function))
