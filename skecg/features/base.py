"""The base of stages that turn beats into rows of numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from skecg.core import checks
from skecg.core.beats import Beats
from skecg.core.cache import cached
from skecg.core.fingerprint import fingerprint
from skecg.core.recording import Recording
from skecg.core.stage import Stage, as_recordings, blind, map_recordings
from skecg.detection.base import Detector
from skecg.detection.bundled import UsesWeights
from skecg.detection.neural import NeuralDetector


class BeatFeatures(Stage):
    """A subclass implements ``_describe(recording, beats)`` for all beats of a recording.

    The result is cached and the rows picked from it, so it is the same under any split.
    """

    detector: Detector | None
    n_jobs: int | None
    _defaults = {"detector": NeuralDetector}

    def transform(self, X: Any) -> np.ndarray:
        """Return a row per beat.

        Parameters
        ----------
        X : Beats, Recording or list of Recording
            In recordings, the stage's ``detector`` finds the beats first.

        Returns
        -------
        ndarray, shape (n_beats, n_features)
            The rows are the same however the beats were split.
        """
        self._check_params()
        beats, name = self._as_beats(X), type(self).__name__
        stage_key, sources = fingerprint(self), beats._sources

        def table(source: tuple[Recording, np.ndarray]) -> np.ndarray:
            recording, context = source
            key = stage_key and fingerprint(stage_key, recording, context)
            return cached(key, lambda: {"rows": self._describe(blind(recording), context)})["rows"]

        places = [place for place, (_, context) in enumerate(sources) if len(context)]
        tables = map_recordings(self, table, [sources[place] for place in places])
        shapes = {rows.shape[1:] for rows in tables} or {self._row_shape(beats)}
        if len(shapes) > 1:
            raise ValueError(f"{name}: the recordings differ in their number of leads. Pass lead=.")
        out = np.empty((len(beats), *shapes.pop()))
        for place, rows in zip(places, tables, strict=True):
            mine = np.flatnonzero(beats.recording_index == place)
            out[mine] = rows[np.searchsorted(sources[place][1], beats.positions[mine])]
        return out

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the name of each column.

        Parameters
        ----------
        input_features : None
            Not used.

        Returns
        -------
        ndarray of str
            The names, in order.
        """
        return np.array(self._names(), dtype=object)

    def _names(self) -> list[str]:
        raise NotImplementedError

    def _describe(self, recording: Recording, beats: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _row_shape(self, beats: Beats) -> tuple[int, ...]:
        return (len(self._names()),)

    def _check_params(self) -> None:
        checks.nested(self, "detector", Detector, "NeuralDetector()")

    def _as_beats(self, X: Any) -> Beats:
        if not isinstance(X, Beats) and not as_recordings(X):
            raise TypeError(
                f"{type(self).__name__} takes Beats or recordings, not {type(X).__name__}. Wrap an "
                "array in Recording(signal, fs). To combine it with other features, put them "
                "side by side in a FeatureUnion."
            )
        return self._detector().transform(X)

    def _detector(self) -> Detector:
        if self.detector is None and isinstance(self, UsesWeights):
            return NeuralDetector(weights=self._bundle_for_beats())
        return self._nested("detector")
