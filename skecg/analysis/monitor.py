"""Beats, classes and alarms from a live signal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skecg.analysis.analyze import conclude, examine_with
from skecg.analysis.annotation import check_model, own_weights, warn_of_noise
from skecg.analysis.result import Analysis
from skecg.analysis.thresholds import Thresholds
from skecg.analysis.tracking import EpisodeTracker
from skecg.core.annotations import Annotations
from skecg.core.borders import are_new
from skecg.core.cache import uncached
from skecg.core.recording import Recording
from skecg.core.stream import Stream, Window
from skecg.detection.base import check_rate
from skecg.network.weights import Source, open_weights

if TYPE_CHECKING:
    import pandas as pd

# Each step settles this many seconds, with so many before them and after them in view.
_STEP_S, _PAST_S, _AHEAD_S = 2.0, 62.0, 2.75
_WAVES_S = 10.0  # The waves of a beat are measured beside those of its neighbours.


class Update(NamedTuple):
    """What a `Monitor` has newly found: two DataFrames, with times from the start of the stream."""

    beats: pd.DataFrame
    episodes: pd.DataFrame


class Monitor:
    """Find beats, their classes and episodes in a live signal, in constant memory.

    Every two seconds, it does what `analyze` does on the last minute. A beat is reported once,
    within 5 s. The sizes of the chunks do not matter. A monitor can be pickled at any time, and
    then holds that minute of signal.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    leads : list of str, optional
        The name of each row, so that a lead is picked as in a `Recording`.
    model : fitted Pipeline, optional
        See `analyze`.
    weights : path, optional
        See `analyze`.
    **thresholds
        The limits in the definitions of the episodes. See `find_episodes`.

    See Also
    --------
    analyze : The same for a whole recording.

    Examples
    --------
    >>> recording = skecg.datasets.simulate(1, duration_s=20, snr_db=None)[0].recordings[0]
    >>> monitor = Monitor(recording.fs)
    >>> updates = [monitor.push(recording.signal), monitor.flush()]
    >>> sum(len(update.beats) for update in updates) == len(recording.annotations)
    True
    """

    def __init__(
        self,
        fs: float,
        *,
        leads: Sequence[str] | None = None,
        model: Any = None,
        weights: Source = None,
        **thresholds: float,
    ) -> None:
        limits = Thresholds(**thresholds)  # type: ignore[arg-type]
        if model is not None:
            check_model(model)
            warn_of_noise(model)
        self._stream = _MonitorStream(fs, leads, model, weights, limits)

    def push(self, chunk: ArrayLike, aux: Mapping[str, ArrayLike] | None = None) -> Update:
        """Take the next samples, and return what has become known.

        Parameters
        ----------
        chunk : array-like of shape (n_leads, n_samples) or (n_samples,)
            The samples in mV, with NaN for those that were lost.
        aux : mapping, optional
            The same samples of each motion sensor, by name.

        Returns
        -------
        Update
            ``beats`` has the new rows of `Analysis.beats`. ``episodes`` has a row of
            `Analysis.episodes` for each episode that began, grew or ended, and two more columns:
            its ``number``, and whether it is ``ongoing``. An episode's last row counts.
        """
        return self._stream.push(chunk, aux)

    def flush(self) -> Update:
        """End the stream, and return the last beats and the ends of all episodes.

        Returns
        -------
        Update
            As from `push`.
        """
        return self._stream.flush()


class _MonitorStream(Stream[Update]):
    def __init__(
        self,
        fs: float,
        leads: Sequence[str] | None,
        model: Any,
        weights: Source,
        limits: Thresholds,
    ) -> None:
        super().__init__(fs, leads)
        check_rate(self.fs)
        self._window = Window(*(round(self.fs * each) for each in (_STEP_S, _PAST_S, _AHEAD_S)))
        self._model, self._limits = model, limits
        self._weights = weights or own_weights(model)
        open_weights(self._weights)
        self._last_beat, self._tracker = -np.inf, EpisodeTracker(limits)
        empty = Analysis.from_annotations(Annotations([], []), self.fs, duration_s=1)
        episodes = empty.episodes.assign(number=0, ongoing=False)
        self._nothing = Update(empty.beats, episodes.iloc[:0])

    def _emit(self, window: Recording, start: int, stop: int) -> Update:
        import pandas as pd

        analysis, first = self._analysis(window, start), self._first
        beats = analysis.beats.assign(sample=analysis.beats["sample"] + first)
        beats["time_s"] = beats["sample"] / self.fs
        span = slice(first + start, first + stop)
        new = beats[are_new(beats["sample"].to_numpy(), span, self._last_beat, self.fs)]
        self._last_beat = max([self._last_beat, *new["sample"]])

        episodes = analysis.episodes.copy()
        episodes[["start_s", "stop_s"]] += first / self.fs
        is_last = self._is_over and span.stop == self._received
        rows = self._tracker.update(episodes, beats.time_s.to_numpy(), span.stop / self.fs, is_last)
        return Update(new, pd.DataFrame(rows, columns=self._nothing.episodes.columns))

    def _analysis(self, window: Recording, start: int) -> Analysis:
        weights, sampler = open_weights(self._weights), partial(np.less, start / self.fs - _WAVES_S)
        with uncached():  # No window comes twice.
            found = examine_with(self._model, window, weights, sampler)
        keeps_labels = self._model is not None
        return conclude(found, window, self._limits, weights, keeps_labels=keeps_labels)

    def _join(self, results: list[Update]) -> Update:
        import pandas as pd

        tables = []
        for empty, *parts in zip(self._nothing, *results, strict=True):
            parts = [part for part in parts if len(part)]
            tables.append(pd.concat(parts, ignore_index=True) if parts else empty.copy(deep=False))
        return Update(*tables)
