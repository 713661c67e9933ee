"""The base of all stages that map recordings to recordings."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_array

from skecg.core import checks, gaps
from skecg.core.beats import Beats
from skecg.core.cache import cached
from skecg.core.cache_folder import Arrays
from skecg.core.fingerprint import fingerprint
from skecg.core.immutable import frozen
from skecg.core.recording import Recording
from skecg.core.stage import PassesRecordings, Stage, as_recordings, blind, map_recordings
from skecg.core.stream import Plan, SignalStream, cannot_stream


class Denoiser(PassesRecordings, Stage):
    """The base class of signal stages. A subclass implements ``_denoise(recording)``.

    ``_denoise`` gets a `Recording` with no labels and no gaps, and returns an array shaped like
    its signal. To add ``aux`` channels, it returns ``recording.replace(signal=..., aux=...)``
    instead. This class handles every kind of input, the gaps and ``n_jobs``.

    A subclass of your own is cached only if it sets ``cache_version``, to any string or number.
    That is a promise that its result depends on the recording, its attributes and that value
    alone, so change the value whenever you change the code.

    Parameters
    ----------
    fs : float, optional
        The sampling rate of bare arrays. Recordings carry their own.
    n_jobs : int, optional
        How many recordings to work on at once.

    See Also
    --------
    FunctionDenoiser : Makes a stage of a function, with no subclass.
    Selector : The base class of rules that choose among independent components.

    Examples
    --------
    >>> class Centred(Denoiser):
    ...     def _denoise(self, recording):
    ...         return recording.signal - recording.signal.mean(axis=1, keepdims=True)
    >>> Centred().transform(skecg.Recording([1.0, 2.0, 3.0], fs=250)).signal.tolist()
    [[-1.0, 0.0, 1.0]]
    """

    fs: float | None = None
    n_jobs: int | None = None
    # A bare array has no aux, so a stage that only adds an entry returns that entry instead.
    _array_from_aux: str | None = None

    def __init__(self, *, fs: float | None = None, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the input. Nothing of ``X`` is kept.

        Parameters
        ----------
        X : Recording, list of Recording, Beats or array
            See `transform`.
        y : None
            Not used. It is there for the sake of `~sklearn.pipeline.Pipeline`.

        Returns
        -------
        self
            This stage.
        """
        checks.positive(self, "fs", optional=True)
        super().fit(X)
        if not isinstance(X, Beats) and as_recordings(X) is None:
            self.n_features_in_ = self._as_array(X).shape[1]
        return self

    def transform(self, X: Any) -> Any:
        """Process each recording, and return the kind of thing that was given.

        Parameters
        ----------
        X : Recording, list of Recording, Beats or array
            An array has shape (n_recordings, n_times) or (n_recordings, n_leads, n_times), and
            needs the stage's ``fs``.

        Returns
        -------
        Recording, list of Recording, Beats or array
            Of the same length and leads, with no delay. Gaps stay gaps.
        """
        self._check_params()
        if isinstance(X, Beats):
            return X._with(recordings=tuple(self._transform_all(X.recordings)))
        if (recordings := as_recordings(X)) is not None:
            done = self._transform_all(recordings)
            return done[0] if isinstance(X, Recording) else done
        array = self._as_array(X)
        assert self.fs is not None
        done = self._transform_all([Recording(signal, self.fs) for signal in array])
        key = self._array_from_aux
        result = np.stack([each.aux[key] if key else each.signal for each in done])
        return result.reshape(array.shape)

    def stream(self, fs: float, *, leads: Sequence[str] | None = None) -> SignalStream:
        """Return a `SignalStream` that cleans a live signal of rate ``fs``, with these leads.

        Parameters
        ----------
        fs : float
            The sampling rate in Hz.
        leads : list of str, optional
            The name of each row, so that a lead is picked as in a `Recording`.

        Returns
        -------
        SignalStream
            Push chunks of any size into it.
        """
        self._check_params()
        return SignalStream(fs, copy(self)._stream, leads=leads)

    def to_sktime(self) -> Any:
        """Return this stage as a sktime panel transformer. It needs ``fs``.

        Returns
        -------
        sktime transformer
            It can stand anywhere in a sktime pipeline.
        """
        from skecg.core.sktime_adapter import PanelDenoiser

        return PanelDenoiser(self)

    def __mul__(self, other: Any) -> Any:
        # This is how sktime's make_pipeline joins its steps.
        return self.to_sktime() * other

    def _denoise(self, recording: Recording) -> np.ndarray | Recording:
        raise NotImplementedError(f"{type(self).__name__} must implement _denoise(recording).")

    def _stream(self, fs: float) -> Plan:
        """Return how to clean a live signal. Only a stage that can do so implements this."""
        raise cannot_stream(self)

    def _transform_all(self, recordings: Sequence[Recording]) -> list[Recording]:
        self._warn_if_short(recordings)
        return map_recordings(self, partial(_transformed, self, fingerprint(self)), recordings)

    @property
    def _shortest_s(self) -> float:
        """The least signal that the method works on. What other people's code needs is unknown."""
        # Under three seconds, and so three beats, ours gain little or nothing.
        return 3.0 if self._denoise.__module__.startswith("skecg.denoising.") else 0.0

    def _warn_if_short(self, recordings: Sequence[Recording]) -> None:
        shortest_s = min((recording.duration_s for recording in recordings), default=np.inf)
        if shortest_s < self._shortest_s:
            warnings.warn(
                f"{type(self).__name__} cannot do its job on {shortest_s:.2g} s of signal: it "
                f"needs {self._shortest_s:.2g} s or more. Clean whole recordings before you cut "
                "them into beats. On rows of single beats, use BandpassFilter(low_hz=None) or "
                "NoiseInvariantWavelet.",
                stacklevel=4,
            )

    def _as_array(self, X: Any) -> np.ndarray:
        if isinstance(X, str) or hasattr(X, "__fspath__"):
            raise TypeError(f"{type(self).__name__} takes recordings: pass skecg.read({X!r}).")
        if self.fs is None:
            raise ValueError(
                "The sampling rate of a bare array is missing. Pass it in Hz, as in "
                f"{type(self).__name__}(fs=360), or give a Recording."
            )
        array = check_array(
            X, dtype=[np.float64, np.float32], allow_nd=True, ensure_all_finite="allow-nan"
        )
        if array.ndim > 3 or (len(array) > 256 and array.shape[-1] <= 16):
            raise ValueError(
                f"An array of shape {array.shape} looks transposed or over-nested: pass "
                "(n_recordings, n_times) or (n_recordings, n_leads, n_times). "
                "Inside a sktime pipeline, use the stage's to_sktime()."
            )
        return array

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def with_aux(recording: Recording, **channels: np.ndarray) -> Recording:
    """Return the recording with further ``aux`` entries, which are neither checked nor copied."""
    added = {name: frozen(values) for name, values in channels.items()}
    return recording._with(_aux=recording._aux | added, _hash=None)


def _transformed(stage: Denoiser, stage_key: str | None, recording: Recording) -> Recording:
    key = stage_key and fingerprint(stage_key, recording)
    changes = dict(cached(key, partial(_changes, stage, recording)))
    signal = changes.pop("signal", recording.signal)
    aux = {name.removeprefix("aux:"): channels for name, channels in changes.items()}
    # The key names this content as well as a hash of it would.
    return recording._with(signal=signal, _aux=recording._aux | aux, _hash=key)


def _changes(stage: Denoiser, recording: Recording) -> Arrays:
    """Run the stage, and return only what it changed: ``signal``, and each ``aux:<name>``."""
    given = gaps.bridged(blind(recording))
    result = stage._denoise(given)
    signal, aux = (result.signal, result.aux) if isinstance(result, Recording) else (result, {})
    if np.shape(signal) != recording.signal.shape:
        raise ValueError(
            f"{type(stage).__name__} must return an array of shape "
            f"{recording.signal.shape}, not {np.shape(signal)}."
        )
    changes = {f"aux:{name}": aux[name] for name in aux if aux[name] is not given.aux.get(name)}
    if signal is not given.signal:
        changes["signal"] = frozen(gaps.restore(signal, recording.signal))
    return changes
