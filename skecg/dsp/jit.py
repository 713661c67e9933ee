"""Compiling kernels with numba, without importing it until one is called."""

from collections.abc import Callable
from functools import update_wrapper
from threading import Lock
from typing import Any

# Reordering sums lets loops use vector instructions. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_lock = Lock()


class kernel:
    """Decorate a function to be compiled on first use and cached on disk.

    It may call the other kernels of its own module.
    """

    def __init__(self, function: Callable) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        namespace = self.function.__globals__
        with _lock:
            if namespace[self.function.__name__] is self:
                kernels = {k: v for k, v in namespace.items() if isinstance(v, kernel)}
                namespace.update({k: _compile(v.function) for k, v in kernels.items()})
        return namespace[self.function.__name__](*args)


def _compile(function: Callable) -> Callable:
    import numba

    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return numba.njit(function, **_OPTIONS)
