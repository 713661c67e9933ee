"""Scoring the whole chain: each recording is denoised, searched for beats and described once."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from skecg.core.beats import Beats
from skecg.core.review import is_judged
from skecg.datasets.labelled import Dataset
from skecg.detection.neural import NeuralDetector
from skecg.metrics.matching import in_flutter, match
from skecg.workflows.presets import make_beat_classifier

NO_BEAT, MISSED = "no beat", "missed"
_TOLERANCE_S = 0.15


class Detected(NamedTuple):
    """A row for each detection and each missed beat.

    ``features`` has a row for those that are ``is_found``. ``labels`` mean nothing for those that
    are not ``is_beat``.
    """

    features: np.ndarray
    labels: np.ndarray
    patients: np.ndarray
    is_beat: np.ndarray
    is_found: np.ndarray

    def of(self, patients: Any) -> "Detected":
        """Return the rows of some patients."""
        rows = np.isin(self.patients, patients)
        return Detected(self.features[rows[self.is_found]], *(row[rows] for row in self[1:]))

    def examples(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the features and labels to learn from: those of the beats that were found."""
        rows = self.is_beat[self.is_found]
        return self.features[rows].astype(float), self.labels[self.is_found][rows]

    def counts(self, classifier: Any, classes: list) -> pd.DataFrame:
        """Return the true, false and missed labels of each class in each patient."""
        given, columns = self._given(classifier), {}
        for label in classes:
            is_true, is_given = self.is_beat & (self.labels == label), given == label
            columns["tp", label] = is_true & is_given
            columns["fp", label] = ~is_true & is_given
            columns["fn", label] = is_true & ~is_given
        return pd.DataFrame(columns).groupby(self.patients).sum()

    def confusion(self, classifier: Any, classes: list) -> pd.DataFrame:
        """Return how often each true class got each label. Missed and false beats come last."""
        true = np.where(self.is_beat, self.labels.astype(str), NO_BEAT)
        given = np.where(self.is_found, self._given(classifier).astype(str), MISSED)
        table, order = pd.crosstab(true, given), list(map(str, classes))
        rows = order + [NO_BEAT] * (NO_BEAT in true)
        columns = order + sorted(set(given) - {*order, MISSED}) + [MISSED] * (MISSED in given)
        table = table.reindex(index=rows, columns=columns, fill_value=0)
        return table.rename_axis(index="true class", columns=None)

    def _given(self, classifier: Any) -> np.ndarray:
        given = np.full(len(self.labels), None)
        if len(self.features):
            given[self.is_found] = classifier.predict(self.features.astype(float))
        return given


def detected(denoiser: Any, data: Dataset, n_jobs: int | None) -> Detected:
    """Take every recording through a denoiser, `NeuralDetector` and the presets' features."""
    X, y, groups = data
    masks = [X.recording_index == place for place in range(len(X.recordings))]
    tasks = (delayed(_detected)(denoiser, X[rows], y[rows], groups[rows][0]) for rows in masks)
    return Detected(*map(np.concatenate, zip(*Parallel(n_jobs)(tasks), strict=True)))


def _detected(denoiser: Any, X: Beats, y: np.ndarray, patient: str) -> Detected:
    ((recording, beats),), pipeline = X._sources, make_beat_classifier(denoiser)
    cleaned = recording if denoiser == "passthrough" else denoiser.transform(recording)
    found, tolerance = NeuralDetector().detect(cleaned), _TOLERANCE_S * recording.fs
    features = pipeline["features"].fit_transform(Beats.at(cleaned, found)).astype(np.float32)

    labels, is_beat = np.full(len(found), y[0], y.dtype), np.zeros(len(found), bool)
    rows, columns = match(X.positions, found, tolerance)
    labels[columns], is_beat[columns] = y[rows], True
    # Nothing is known of a beat that has no row, nor before the first label or after the last.
    is_false = (found > beats[0] - tolerance) & (found < beats[-1] + tolerance)
    is_false[match(beats, found, tolerance)[1]] = False
    if recording.annotations is not None:
        is_false &= ~in_flutter(found, recording.annotations)
        is_false &= is_judged(found, recording.annotations, tolerance)
    kept, missed = is_beat | is_false, np.delete(y, rows)
    n_rows = kept.sum() + len(missed)
    return Detected(
        features[kept],
        np.concatenate([labels[kept], missed]),
        np.full(n_rows, patient),
        np.append(is_beat[kept], np.ones(len(missed), bool)),
        np.arange(n_rows) < kept.sum(),
    )
