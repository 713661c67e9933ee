"""The search behind ``skecg tune`` for recordings that have one label each."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.parallel import Parallel, delayed

from skecg.core.progress import progress
from skecg.core.recording import Recording
from skecg.workflows.chain import Detected
from skecg.workflows.recording_features import RecordingFeatures
from skecg.workflows.tuning import Search

Strips = tuple[list[Recording], np.ndarray, np.ndarray]

# No trees, since a model file that holds one opens only for a caller who trusts it.
STRIP_CLASSIFIERS = {
    "logistic": LogisticRegression(C=0.05, class_weight="balanced", max_iter=1000),
    "svm": SVC(C=3, gamma=0.002, class_weight="balanced"),
    "nn": MLPClassifier(32, alpha=3.0, max_iter=1000, tol=0.001, random_state=0),
}
_PARTS = 3  # One is held out.


def hold_out_strips(data: Strips) -> tuple[Strips, Strips]:
    """Set a third of the patients aside, with about a third of each class."""
    X, y, groups = data
    patients = {label: len(set(groups[y == label])) for label in np.unique(y).tolist()}
    if len(patients) < 2:
        raise ValueError(f"Tuning needs recordings of two classes or more, but all are {y[0]}.")
    if patients[rarest := min(patients, key=patients.__getitem__)] < _PARTS:
        raise ValueError(
            f"Tuning needs at least {_PARTS} patients of each class, and {rarest!r} has "
            f"{patients[rarest]}. Correct that label, join it to another, or leave it empty."
        )
    train, test = (
        ([X[row] for row in rows], y[rows], groups[rows]) for rows in _splits(y, groups, _PARTS)[0]
    )
    return train, test


def _splits(y: np.ndarray, groups: np.ndarray, n_folds: int) -> list:
    return list(StratifiedGroupKFold(n_folds, shuffle=True, random_state=0).split(y, y, groups))


class StripSearch(Search):
    """Cross-validates denoisers, `RecordingFeatures` and classifiers by patient."""

    classifiers = STRIP_CLASSIFIERS

    @staticmethod
    def describe(denoiser: Any, data: Strips, n_jobs: int | None) -> Detected:
        """Return a row for each recording. Unlike a beat, none is missed and none is false."""
        X, y, groups = data
        features = StripSearch.pipeline(denoiser, "logistic")[:2]
        tasks = (delayed(features.transform)([strip]) for strip in X)
        rows = progress(Parallel(n_jobs, return_as="generator")(tasks), "Files", len(X), delay=3)
        return Detected(np.vstack(list(rows)), y, groups, *np.ones((2, len(X)), bool))

    @staticmethod
    def pipeline(denoiser: Any, classifier: str) -> Pipeline:
        """Return an unfitted candidate."""
        steps = {"denoise": denoiser, "features": RecordingFeatures(), "scale": StandardScaler()}
        return Pipeline([*steps.items(), ("clf", clone(STRIP_CLASSIFIERS[classifier]))])

    @staticmethod
    def scored_classes(y: np.ndarray) -> list:
        """Return the classes that rank the search: all."""
        return np.unique(y).tolist()

    @staticmethod
    def splits(y: np.ndarray, groups: np.ndarray, n_folds: int) -> list:
        """Return folds by patient, no more than the rarest class can fill."""
        fewest = min(len(set(groups[y == label])) for label in set(y))
        return _splits(y, groups, max(min(n_folds, fewest), 2))
