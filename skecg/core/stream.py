"""Live processing. Work is done on fixed blocks, so the sizes of the chunks cannot matter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from skecg.core import gaps
from skecg.core.borders import are_new
from skecg.core.inputs import as_rate
from skecg.core.leads import lead_names
from skecg.core.recording import Recording

Result = TypeVar("Result")


@dataclass(frozen=True)
class Plan:
    """How a stage works live: ``process`` gets each block, with some samples around it.

    It is also told how many of the samples come before the block. Gaps reach it as NaN, so that
    it learns nothing from them. It holds the stream's state, and must be fit to pickle.
    """

    process: Callable[[Recording, int], np.ndarray]
    block: int
    before: int = 0
    after: int = 0


@dataclass(frozen=True)
class Stateless:
    """The ``process`` of a stage that treats each window as a recording of its own."""

    function: Callable[[Recording], np.ndarray]
    bridge_gaps: bool = True

    def __call__(self, window: Recording, start: int) -> np.ndarray:
        return self.function(gaps.bridged(window) if self.bridge_gaps else window)


def cannot_stream(stage: Any) -> ValueError:
    """Return the error for a stage that has no live form."""
    return ValueError(
        f"{stage!r} needs the whole recording. NeuralDenoiser, LMSSignError, FastICADenoiser, "
        "TTQAClosedLoop, MotionSwitch, BandpassFilter and the detectors can stream."
    )


class Window(NamedTuple):
    """The samples in each block of a stream, and those that are kept before it and awaited after."""

    block: int
    before: int
    after: int


class Stream(Generic[Result]):
    """Cuts a live signal into windows. A subclass says what each gives, and how that is joined."""

    _window: Window

    def __init__(self, fs: float, leads: Sequence[str] | None) -> None:
        self.fs = as_rate(fs)
        self._leads = leads if leads is None or isinstance(leads, str) else tuple(leads)
        self._held: dict[str | None, np.ndarray] = {}  # The leads are under None.
        self._first = self._done = self._received = 0
        self._is_1d = self._is_over = False

    @property
    def delay_s(self) -> float:
        """The most that the output lags behind the input, in seconds."""
        return (self._window.block + self._window.after) / self.fs

    def push(self, chunk: ArrayLike, aux: Mapping[str, ArrayLike] | None = None) -> Result:
        """Take the next samples, shape (n_leads, n) or (n,), and return what has become ready.

        Parameters
        ----------
        chunk : array-like
            The samples in mV, with NaN for those that were lost.
        aux : mapping, optional
            The same samples of each sensor that the method needs, by name.

        Returns
        -------
        ndarray
            Cleaned samples, or the positions of beats. It may be empty.
        """
        if self._is_over:
            raise ValueError("This stream was flushed. Make a new one.")
        named: dict[Any, ArrayLike] = {None: chunk}
        named.update(aux or {})
        parts = {key: np.array(values, float, order="C", ndmin=2) for key, values in named.items()}
        self._check(parts)
        self._is_1d = np.ndim(chunk) == 1
        self._received += parts[None].shape[1]
        self._held = {k: np.hstack([self._held.get(k, v[:, :0]), v]) for k, v in parts.items()}
        return self._run(self._received - self._window.block - self._window.after + 1)

    def flush(self) -> Result:
        """End the stream, and return the rest of the output.

        Returns
        -------
        ndarray
            Cleaned samples, or the positions of beats.
        """
        self._is_over = True
        return self._run(self._received)

    def _check(self, parts: dict[Any, np.ndarray]) -> None:
        layout = {key: len(values) for key, values in parts.items()}
        if self._held and layout != {key: len(values) for key, values in self._held.items()}:
            raise ValueError(
                f"Every chunk needs the {len(self._held[None])} leads and the aux channels of the "
                "first, each shaped (n_channels, n_times). Is this one transposed?"
            )
        if layout[None] > 64:
            raise ValueError(f"A chunk of {layout[None]} leads looks transposed: pass chunk.T.")
        lead_names(self._leads, layout[None])
        if len({values.shape[1:] for values in parts.values()}) > 1 or parts[None].ndim > 2:
            raise ValueError("A chunk and its aux channels must be 2-D at most, and one length.")
        if any(np.isinf(values).any() for values in parts.values()):
            raise ValueError("The chunk holds infinite values. Use NaN to mark a gap.")

    def _run(self, starts_below: int) -> Result:
        sizes, results = self._window, []
        while self._done < starts_below:
            start, stop = self._done, min(self._done + sizes.block, self._received)
            span = slice(0, stop + sizes.after - self._first)
            aux = {key: values[:, span] for key, values in self._held.items()}
            # The checks of the constructor would refuse a last block of very few samples.
            window = Recording(np.zeros(1), self.fs)._with(
                signal=aux.pop(None),
                leads=lead_names(self._leads, len(self._held[None])),
                _aux=aux,
            )
            results.append(self._emit(window, start - self._first, stop - self._first))
            dropped = max(stop - sizes.before - self._first, 0)
            self._held = {key: values[:, dropped:] for key, values in self._held.items()}
            self._done, self._first = stop, self._first + dropped
        return self._join(results)

    def _emit(self, window: Recording, start: int, stop: int) -> Result:
        raise NotImplementedError

    def _join(self, results: list[Result]) -> Result:
        raise NotImplementedError


class _StageStream(Stream[np.ndarray]):
    def __init__(
        self, fs: float, make_plan: Callable[[float], Plan], *, leads: Sequence[str] | None = None
    ) -> None:
        super().__init__(fs, leads)
        self._plan = make_plan(self.fs)
        self._window = Window(self._plan.block, self._plan.before, self._plan.after)


class SignalStream(_StageStream):
    """Cleans a live signal in constant memory. Get one from ``denoiser.stream(fs)``.

    ``push(chunk, aux)`` returns the cleaned samples that are ready, in order, and ``flush()``
    the last ones. Together they are as long as the input. ``delay_s`` is the longest wait.
    A stream can be pickled at any time, and then holds its last seconds of signal.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    make_plan : callable
        The denoiser's way of working, given the rate.
    leads : list of str, optional
        The name of each row, so that a lead is picked as in a `Recording`.
    """

    def _emit(self, window: Recording, start: int, stop: int) -> np.ndarray:
        return gaps.restore(self._plan.process(window, start), window.signal)[:, start:stop]

    def _join(self, results: list[np.ndarray]) -> np.ndarray:
        joined = np.hstack([self._held.get(None, np.empty((1, 0)))[:, :0], *results])
        return joined[0] if self._is_1d else joined


class BeatStream(_StageStream):
    """Finds the beats of a live signal in constant memory. Get one from ``detector.stream(fs)``.

    ``push(chunk)`` and ``flush()`` return new beats as sample positions, counted from the start
    of the stream. ``delay_s`` is the longest wait.
    A stream can be pickled at any time, and then holds its last seconds of signal.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    make_plan : callable
        The detector's way of working, given the rate.
    refractory_s : float
        The shortest interval between two beats.
    leads : list of str, optional
        The name of each row, so that a lead is picked as in a `Recording`.
    """

    def __init__(
        self,
        fs: float,
        make_plan: Callable[[float], Plan],
        refractory_s: float,
        *,
        leads: Sequence[str] | None = None,
    ) -> None:
        super().__init__(fs, make_plan, leads=leads)
        self._refractory = round(refractory_s * self.fs)
        self._last_beat = -self._refractory

    @property
    def delay_s(self) -> float:
        """The most that a beat is reported after it happened, in seconds."""
        return super().delay_s + self._refractory / self.fs

    def _emit(self, window: Recording, start: int, stop: int) -> np.ndarray:
        beats = self._plan.process(window, start) + self._first
        span = slice(self._first + start, self._first + stop)
        beats = beats[are_new(beats, span, self._last_beat, self.fs, self._refractory / self.fs)]
        self._last_beat = max([self._last_beat, *beats])
        return beats

    def _join(self, results: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.empty(0, np.int64), *results])
