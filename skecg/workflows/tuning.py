"""The search behind ``skecg tune``."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import f1_score, make_scorer, precision_recall_fscore_support
from sklearn.model_selection import GridSearchCV, GroupKFold, GroupShuffleSplit

from skecg.core.beats import Beats
from skecg.datasets.labelled import Dataset
from skecg.denoising.auto import AutoDenoiser
from skecg.denoising.bandpass import BandpassFilter
from skecg.denoising.fastica import FastICADenoiser
from skecg.denoising.lms import LMSSignError
from skecg.denoising.neural import NeuralDenoiser
from skecg.denoising.selectors import MaxKurtosis
from skecg.denoising.spatial_wiener import SpatialWienerDenoiser
from skecg.denoising.ttqa import TTQAClosedLoop
from skecg.workflows.classifiers import CLASSIFIERS
from skecg.workflows.presets import make_beat_classifier

DENOISERS: dict[str, Any] = {
    "none": "passthrough",
    "bandpass": BandpassFilter(),
    "ica": FastICADenoiser(),
    "ica-max-kurtosis": FastICADenoiser(selector=MaxKurtosis()),
    "ttqa": TTQAClosedLoop(),
    "wiener": SpatialWienerDenoiser(),
    "lms": LMSSignError(),
    "neural": NeuralDenoiser(),
    "auto": AutoDenoiser(),
}


def applicable(X: Beats) -> list[str]:
    """Return the names of the denoisers that every recording allows."""
    barred = []
    if any(recording.n_leads < 2 for recording in X.recordings):
        barred += ["ica", "ica-max-kurtosis", "ttqa", "wiener"]
    if any("impedance" not in recording.aux for recording in X.recordings):
        barred += ["lms"]
    return [name for name in DENOISERS if name not in barred]


def hold_out(data: Dataset) -> tuple[Dataset, Dataset]:
    """Set a third of the patients aside."""
    X, y, groups = data
    if (n_patients := len(set(groups))) < 3:
        raise ValueError(
            f"Tuning needs labelled recordings of at least 3 patients, and there are {n_patients}: "
            "two to search on, and one to hold out."
        )
    split = GroupShuffleSplit(1, test_size=n_patients // 3, random_state=0).split(X, y, groups)
    train, test = ((X[rows], y[rows], groups[rows]) for rows in next(split))
    return train, test


def scored_classes(y: np.ndarray) -> list:
    """Return the classes that rank a search. Of AAMI's, F and Q are too rare to."""
    classes = np.unique(y).tolist()
    return (
        [label for label in "NSV" if label in classes] if set(classes) <= set("NSVFQ") else classes
    )


def search(
    data: Dataset, denoisers: list[str], n_folds: int, n_jobs: int | None
) -> Iterator[pd.DataFrame]:
    """Cross-validate the four classifiers by patient, and yield their scores after each denoiser.

    Taking one denoiser at a time means that only one cleaned copy of the data is needed at once.
    """
    X, y, groups = data
    if len(set(y)) < 2:
        raise ValueError(f"Tuning needs beats of two classes or more, but all are {y[0]}.")
    scoring = make_scorer(
        f1_score, labels=scored_classes(y), average="macro", zero_division=0, pos_label=None
    )
    folds = GroupKFold(min(n_folds, len(set(groups))))
    grid = {"clf": list(CLASSIFIERS.values())}
    for name in denoisers:
        pipeline = make_beat_classifier(DENOISERS[name])
        results = GridSearchCV(
            pipeline,
            grid,
            scoring=scoring,
            cv=folds,
            n_jobs=n_jobs,
            refit=False,
            error_score="raise",
        )
        scores = results.fit(X, y, groups=groups).cv_results_
        yield pd.DataFrame(
            {
                "denoiser": name,
                "classifier": list(CLASSIFIERS),
                "mean_test_score": scores["mean_test_score"],
                "std_test_score": scores["std_test_score"],
            }
        )


def refit(best: pd.Series, data: Dataset) -> Any:
    """Fit one row of the search's results on all its data."""
    return clone(make_beat_classifier(DENOISERS[best.denoiser], best.classifier)).fit(*data[:2])


def class_scores(y: np.ndarray, predicted: np.ndarray) -> pd.DataFrame:
    """Return each class's number of beats, and its Se, +P and F1 in percent."""
    labels = sorted(set(y) | set(predicted), key=lambda label: ("NSVFQ".find(str(label)), label))
    pp, se, f1, n = precision_recall_fscore_support(
        y, predicted, labels=labels, zero_division=np.nan
    )
    columns = {"beats": n.astype(int), "Se %": 100 * se, "+P %": 100 * pp, "F1 %": 100 * f1}
    return pd.DataFrame(columns, index=pd.Index(labels, name="class"))
