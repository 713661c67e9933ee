"""Cache keys: the same key means the same code, parameters and input."""

import hashlib
import io
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skecg.core.recording import Recording

# What scikit-learn, and our `fit`, note on an estimator. None of it changes a result.
_BOOKKEEPING = (
    "n_features_in_",
    "weights_",
    "_sklearn",
    "_skl_",
    "_parent_callback",
    "_metadata",
    "_sktime",
)


class _NoKey(Exception):
    """The result cannot be told from the arguments."""


def fingerprint(*parts: Any) -> str | None:
    """Hash stages, recordings, arrays and plain values. None means: do not cache the result."""
    try:
        return hashlib.sha256(repr((_installed_code(), _describe(parts))).encode()).hexdigest()
    except _NoKey:
        return None


def code_digest(value: Any) -> str | None:
    """Hash a function with the values that it holds. One that can be imported counts by name."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> Any:
            # A tensor's pickle holds its address, which differs between a model and its clones.
            is_tensor = hasattr(type(part), "detach") and hasattr(type(part), "numpy")
            return repr(_describe(part.detach().cpu().numpy())) if is_tensor else None

    try:
        Pickler(file := io.BytesIO()).dump(value)
    except (pickle.PicklingError, TypeError, RuntimeError):
        return None
    return hashlib.sha256(file.getvalue()).hexdigest()


def _describe(value: Any) -> Any:
    if value is None or type(value) in (str, bytes, int, float, bool):
        return value
    if isinstance(value, np.str_ | np.number | np.bool | PurePath):
        return type(value).__name__, str(value)
    if type(value) in (list, tuple):
        return type(value).__name__, [_describe(item) for item in value]
    if type(value) is dict:
        return "dict", _describe(list(value.items()))
    if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Recording):
        return "Recording", value._digest, value.calibrated
    if isinstance(value, BaseEstimator):
        return _describe_estimator(value)
    raise _NoKey


def _describe_estimator(estimator: BaseEstimator) -> tuple:
    cls = type(estimator)
    # Nothing shows all that other people's code depends on, so each class must vouch for itself.
    vouched = vars(cls).get("cache_version")
    is_ours = cls.__module__.partition(".")[0] == "skecg"
    is_seeded = isinstance(getattr(estimator, "random_state", 0), int | np.integer)
    if not is_seeded or (vouched is None and not is_ours):
        raise _NoKey
    attributes = vars(estimator) | getattr(estimator, "_stand_ins", {})
    state = [item for item in attributes.items() if not item[0].startswith(_BOOKKEEPING)]
    return cls.__module__, cls.__name__, _describe(vouched), _describe(sorted(state))


@cache
def _installed_code() -> str:
    """Hash skecg's files and its numerical libraries' versions, so no update meets old results."""
    libraries = ("numpy", "scipy", "numba", "PyWavelets", "scikit-learn", "onnxruntime")
    digest = hashlib.sha256(repr([version(name) for name in libraries]).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.hexdigest()
