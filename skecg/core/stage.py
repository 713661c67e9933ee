"""The base of all stages that take recordings."""

from __future__ import annotations

import threading
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed

from skecg.core import sktime_patch
from skecg.core.fingerprint import fingerprint
from skecg.core.progress import progress
from skecg.core.recording import Recording


class Stage(TransformerMixin, BaseEstimator):
    """A transformer that adapts to each recording as it comes, so ``fit`` learns nothing."""

    # For each parameter that holds an estimator, what makes the one that None stands for.
    _defaults: ClassVar[dict[str, Callable[[], Any]]] = {}

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters. Nothing of ``X`` is kept.

        Parameters
        ----------
        X : Recording, list of Recording or Beats
            Not used.
        y : None
            Not used. It is there for the sake of `~sklearn.pipeline.Pipeline`.

        Returns
        -------
        self
            This stage.
        """
        self._check_params()
        if weights := self._weights():
            self.weights_ = weights
        if sktime_patch.is_in_use():
            sktime_patch.apply()
            self._sktime_may_follow = True
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pipeline inspects its last step before it runs any other, so later is too late.
        if state.get("_sktime_may_follow"):
            sktime_patch.apply()
        super().__setstate__(state)

    def set_params(self, **params: Any) -> Self:
        """Set parameters, nested ones too, even of an estimator that was left at its default.

        Parameters
        ----------
        **params
            The new values, by names such as ``selector__threshold``.

        Returns
        -------
        self
            This stage.
        """
        for name, make in self._defaults.items():
            is_addressed = any(key.startswith(f"{name}__") for key in params)
            if is_addressed and params.get(name, getattr(self, name)) is None:
                params[name] = make()
        return super().set_params(**params)

    def _nested(self, name: str) -> Any:
        given = getattr(self, name)
        return self._defaults[name]() if given is None else given

    def _check_params(self) -> None:
        """Raise ValueError for a bad parameter."""

    def _weights(self) -> dict[str, str]:
        """Return the checksum of each shipped network that the result depends on, by name.

        ``fit`` keeps them as ``weights_``, since the steps that follow are fitted to this result.
        """
        given = (getattr(self, name) for name in self._defaults)
        return dict(ChainMap(*(stage._weights() for stage in given if isinstance(stage, Stage))))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        return tags


class PassesRecordings:
    """For stages whose output is no table, inside a pipeline that names its columns."""

    def __init_subclass__(cls, **options: Any) -> None:
        # Else scikit-learn would wrap the output of whatever has feature names in a DataFrame.
        super().__init_subclass__(**options | {"auto_wrap_output_keys": None})

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Pass on the names of the columns, so that a whole pipeline can name its features.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of a bare array's columns. By default ``x0``, ``x1`` and so on.

        Returns
        -------
        ndarray of str
            The same names. Recordings and `Beats` have none.
        """
        if input_features is None:
            input_features = [f"x{number}" for number in range(getattr(self, "n_features_in_", 0))]
        return np.array(input_features, dtype=object)

    def set_output(self, *, transform: Any = None) -> Self:
        """Do nothing: this stage's output is not a table.

        Parameters
        ----------
        transform : str, optional
            Not used.

        Returns
        -------
        self
            This stage.
        """
        return self


def as_recordings(X: Any) -> list[Recording] | None:
    """Return a recording, or a sequence of them, as a list; None for anything else."""
    if isinstance(X, Recording):
        return [X]
    is_sequence = isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.dtype == object)
    if is_sequence and all(isinstance(item, Recording) for item in X):
        return list(X)
    return None


def as_recording(value: Any, caller: str) -> Recording:
    """Refuse anything but a recording."""
    if not isinstance(value, Recording):
        raise TypeError(
            f"{caller} takes a Recording, not {type(value).__name__}. Make one with "
            "Recording(signal, fs), which needs the sampling rate, or with skecg.read(path)."
        )
    return value


def blind(recording: Recording) -> Recording:
    """Return the recording without what no signal stage or detector may see."""
    return recording._with(annotations=None, name=None, subject=None, start_time=None)


def map_recordings(stage: Any, function: Callable, items: Sequence) -> list:
    """Apply a function to each item, in the stage's threads, with a progress bar if it is slow."""
    if len(items) < 2:
        return [function(item) for item in items]

    order, n_jobs = list(range(len(items))), stage.n_jobs
    if fingerprint(stage):
        # Each thread has an order of its own, so that the workers of a search do not queue up
        # behind the same recording. Without a key, a result might depend on that order.
        np.random.default_rng(threading.get_native_id()).shuffle(order)
    elif isinstance(getattr(stage, "random_state", None), np.random.RandomState):
        n_jobs = None  # Threads would race for its draws.
    if n_jobs is None:
        done: Any = (function(items[i]) for i in order)
    else:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
        done = parallel(delayed(function)(items[i]) for i in order)
    done = list(progress(done, type(stage).__name__, len(items), delay=3))
    return [done[place] for place in np.argsort(order)]
