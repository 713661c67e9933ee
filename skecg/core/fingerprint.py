"""Cache keys: the same key means the same code, parameters and input."""

import hashlib
import inspect
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator

from skecg.core.recording import Recording


class _NoKey(Exception):
    """The result cannot be told from the arguments."""


def fingerprint(*parts: Any) -> str | None:
    """Hash estimators, arrays and plain values. None means that the result is not repeatable."""
    try:
        return hashlib.sha256(repr((_installed_code(), _describe(parts))).encode()).hexdigest()
    except (_NoKey, pickle.PicklingError):
        return None


def _describe(value: Any) -> Any:
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Recording):
        return value._digest
    if isinstance(value, BaseEstimator):
        if not isinstance(getattr(value, "random_state", 0), int | np.integer):
            raise _NoKey
        # Parameters and whatever a subclass learned, but not what scikit-learn notes down.
        state = [
            item
            for item in sorted(vars(value).items())
            if item[0] != "n_features_in_" and not item[0].startswith(("_sk", "_parent", "_meta"))
        ]
        return _describe_class(type(value)), _describe(state)
    if inspect.isfunction(value):
        raise _NoKey
    return joblib.hash(value)


def _describe_class(cls: type) -> list:
    # A user's class may be edited and run again under the same name, as in a notebook.
    return [
        cls.__module__,
        cls.__name__,
        *(
            _describe_code(member.__code__) if inspect.isfunction(member) else member
            for base in cls.__mro__
            if base.__module__.partition(".")[0] not in ("skecg", "sklearn", "builtins")
            for _, member in sorted(vars(base).items())
            if inspect.isfunction(member) or type(member) in (str, int, float, bool)
        ),
    ]


def _describe_code(code: CodeType) -> tuple:
    # Not its file name, which is lost on the way to a worker.
    constants = [_describe_code(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return code.co_code, code.co_names, constants


@cache
def _installed_code() -> str:
    """Hash skecg's files and its numerical libraries' versions, so no update meets old results."""
    libraries = ("numpy", "scipy", "numba", "PyWavelets")
    digest = hashlib.sha256(repr([version(name) for name in libraries]).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*")):
        if path.suffix in (".py", ".npz"):
            digest.update(path.read_bytes())
    return digest.hexdigest()
