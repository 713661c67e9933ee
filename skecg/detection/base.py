"""The base of beat detectors."""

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
from skecg.core.stream import BeatStream, Plan

HUMAN_MAX_BPM = 300


class Detector(PassesRecordings, Stage):
    """A stage that finds beats. A subclass implements ``_detect(recording, fs)``."""

    lead: str | int | None
    max_bpm: float
    n_jobs: int | None

    def detect(self, recording: Recording) -> np.ndarray:
        """Return the sorted sample positions of the beats. None lies in a gap."""
        self._check_params()
        recording = blind(as_recording(recording, "detect"))
        if self.lead is not None:
            recording = recording.pick(self.lead)
        if recording.fs / self._speed < 40:
            raise ValueError(
                f"A sampling rate of {recording.fs:g} Hz is too low to find beats at up to "
                f"{self.max_bpm:g} bpm: it takes {40 * self._speed:g} Hz. Is fs right?"
            )
        beats = np.unique(self._detect(recording, recording.fs / self._speed)).astype(np.int64)
        return beats[~np.isnan(recording.signal[:, beats]).all(axis=0)]

    def transform(self, X: Any) -> Beats:
        """Turn a recording, or a list of them, into `Beats`. `Beats` pass unchanged."""
        if isinstance(X, Beats):
            return X
        recordings = as_recordings(X) or [as_recording(X, type(self).__name__)]
        found = map_recordings(self.detect, recordings, self.n_jobs, type(self).__name__)
        return Beats.concat(map(Beats.at, recordings, found))

    def stream(self, fs: float) -> BeatStream:
        """Return a `BeatStream` that finds the beats of a live signal of rate ``fs``."""
        self._check_params()

        def plan(fs: float) -> Plan:
            second = fs / self._speed
            sizes = (round(seconds * second) for seconds in (1, 14, 2))
            return Plan(lambda window, _: self.detect(window), *sizes)

        return BeatStream(fs, plan, self._refractory_s / self._speed)

    def _detect(self, recording: Recording, fs: float) -> np.ndarray:
        """Find the beats as if the rate were ``fs``, at which the heart seems human."""
        raise NotImplementedError

    @property
    def _speed(self) -> float:
        """How much to slow the signal down. A heart that fast has narrower waves too."""
        return 1.0 if self.max_bpm <= HUMAN_MAX_BPM else self.max_bpm / 150

    @property
    def _refractory_s(self) -> float:
        return 60 / min(self.max_bpm, HUMAN_MAX_BPM)

    def _check_params(self) -> None:
        checks.number(self, "max_bpm", 30, 3000)
