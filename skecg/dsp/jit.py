"""Compiling kernels with numba, without importing it until one is called."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial, update_wrapper
from typing import Any

import numpy as np

# Reordering sums lets loops use vector instructions. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


class kernel:
    """Decorate a function to be compiled on first use and cached on disk. It may call kernels."""

    options = _OPTIONS

    def __init__(self, function: Callable) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        return self.compiled(*args)

    @cached_property
    def compiled(self) -> Callable:
        """The function as numba runs it."""
        numba = _numba()
        try:
            compiled = numba.njit(self.function, cache=True, **self.options)
        except RuntimeError:  # Neither the install nor the user's cache folder is writable.
            return numba.njit(self.function, **self.options)
        # numba has no setting that lets it go on when its cache is full or damaged.
        for name in ("load_overload", "save_overload"):
            with suppress(AttributeError):
                forgiving = partial(_or_none, getattr(compiled._cache, name))
                setattr(compiled._cache, name, forgiving)
        return compiled


class ordered_kernel(kernel):
    """A kernel whose arithmetic keeps its order, for a loop that is laid out to wait little."""

    options = _OPTIONS | {"fastmath": {"contract"}}


def read_only(values: np.ndarray) -> np.ndarray:
    """Return a contiguous, read-only form, so that one compiled version serves all callers."""
    values = np.ascontiguousarray(values).view()
    values.flags.writeable = False
    return values


def _or_none(function: Callable, *args: Any) -> Any:
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        return function(*args)
    return None


@cache
def _numba() -> Any:
    """Import numba, and teach it that a kernel stands for its compiled function."""
    import numba
    from numba.extending import typeof_impl

    typeof_impl.register(kernel, lambda called, _: numba.typeof(called.compiled))
    return numba
