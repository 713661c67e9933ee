"""The base of beat detectors."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from skecg.core import checks
from skecg.core.beats import Beats
from skecg.core.recording import Recording
from skecg.core.stage import (
    PassesRecordings,
    Stage,
    as_recording,
    as_recordings,
    blind,
    map_recordings,
)
from skecg.core.stream import BeatStream, Plan, Stateless

HUMAN_MAX_BPM = 300.0
LOWEST_RATE_HZ = 40


def slowdown(max_bpm: float) -> float:
    """Return how much to slow a signal down. A heart that fast has narrower waves too."""
    return 1.0 if max_bpm <= HUMAN_MAX_BPM else max_bpm / 150


def check_rate(fs: float, max_bpm: float = HUMAN_MAX_BPM) -> None:
    """Refuse a sampling rate at which no QRS can show."""
    if fs < (least_hz := LOWEST_RATE_HZ * slowdown(max_bpm)):
        raise ValueError(
            f"A sampling rate of {fs:g} Hz is too low to find beats at up to {max_bpm:g} bpm: it "
            f"takes {least_hz:g} Hz. Is fs right?"
        )


class Detector(PassesRecordings, Stage):
    """A stage that finds beats. A subclass implements ``_detect(recording, fs)``."""

    lead: str | int | None
    max_bpm: float
    n_jobs: int | None

    def detect(self, recording: Recording) -> np.ndarray:
        """Return the sorted sample positions of the beats. None lies in a gap.

        Parameters
        ----------
        recording : Recording
            The recording.

        Returns
        -------
        ndarray of int, shape (n_beats,)
            Counted from the first sample.
        """
        self._check_params()
        recording = blind(as_recording(recording, "detect"))
        if self.lead is not None:
            recording = recording.pick(self.lead)
        check_rate(recording.fs, self.max_bpm)
        beats = np.sort(self._detect(recording, recording.fs / self._speed)).astype(np.int64)
        beats = beats[np.diff(beats, prepend=-1) > 0]
        return beats[~np.isnan(recording.signal[:, beats]).all(axis=0)]

    def transform(self, X: Any) -> Beats:
        """Turn a recording, or a list of them, into `Beats`. `Beats` pass unchanged.

        Parameters
        ----------
        X : Recording, list of Recording or Beats
            Where to look for beats.

        Returns
        -------
        Beats
            A row for each beat.
        """
        if isinstance(X, Beats):
            return X
        recordings = as_recordings(X) or [as_recording(X, type(self).__name__)]
        found = map_recordings(self, self.detect, recordings)
        return Beats.concat(map(Beats.at, recordings, found))

    def stream(self, fs: float, *, leads: Sequence[str] | None = None) -> BeatStream:
        """Return a `BeatStream` that finds the beats of a live signal of rate ``fs``.

        ``leads`` names its rows, so that the detector picks its lead as in a `Recording`.

        Parameters
        ----------
        fs : float
            The sampling rate in Hz.
        leads : list of str, optional
            The name of each row, so that a lead is picked as in a `Recording`.

        Returns
        -------
        BeatStream
            Push chunks of any size into it.
        """
        self._check_params()
        return BeatStream(fs, copy(self)._stream, self._refractory_s / self._speed, leads=leads)

    def _stream(self, fs: float) -> Plan:
        # A minute back, there are still beats to compare the P waves of a standstill with.
        block, before, after = (round(seconds * fs / self._speed) for seconds in (1, 80, 2))
        return Plan(Stateless(self.detect, bridge_gaps=False), block, before, after)

    def _detect(self, recording: Recording, fs: float) -> np.ndarray:
        """Find the beats as if the rate were ``fs``, at which the heart seems human."""
        raise NotImplementedError

    @property
    def _speed(self) -> float:
        return slowdown(self.max_bpm)

    @property
    def _refractory_s(self) -> float:
        return 60 / min(self.max_bpm, HUMAN_MAX_BPM)

    def _check_params(self) -> None:
        checks.number(self, "max_bpm", 30, 3000)
