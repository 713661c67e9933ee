"""The search behind ``skecg tune``."""

from ast import literal_eval
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, GroupShuffleSplit, ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from skecg.core.recording import Recording
from skecg.datasets.labelled import Dataset
from skecg.denoising.auto import AutoDenoiser
from skecg.denoising.bandpass import BandpassFilter
from skecg.denoising.fastica import FastICADenoiser
from skecg.denoising.lms import LMSSignError
from skecg.denoising.neural import NeuralDenoiser
from skecg.denoising.selectors import MaxKurtosis
from skecg.denoising.spatial_wiener import SpatialWienerDenoiser
from skecg.denoising.ttqa import TTQAClosedLoop
from skecg.workflows.chain import Detected, detected
from skecg.workflows.classifiers import CLASSIFIERS
from skecg.workflows.presets import make_beat_classifier, pretrained
from skecg.workflows.ranking import PRETRAINED, Result
from skecg.workflows.shipped import note_weights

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


def applicable(recordings: Sequence[Recording]) -> list[str]:
    """Return the names of the denoisers that every recording allows."""
    barred = []
    if any(recording.n_leads < 2 for recording in recordings):
        barred += ["ica", "ica-max-kurtosis", "ttqa", "wiener"]
    if any("impedance" not in recording.aux for recording in recordings):
        barred += ["lms"]
    return [name for name in DENOISERS if name not in barred]


def variants(names: Iterable[str], settings: Iterable[str]) -> dict[str, Any]:
    """Return the denoisers to search by title. A setting is like ``bandpass.high_hz=25,40``."""
    grids: dict[str, dict[str, list]] = {name: {} for name in names}
    for setting in settings:
        target, _, values = setting.partition("=")
        name, _, parameter = target.partition(".")
        if name not in grids or name == "none" or not parameter or not values:
            raise ValueError(
                f"Cannot search {setting!r}. Write it like bandpass.high_hz=25,40, for one of the "
                f"denoisers that are searched: {', '.join(grids)}."
            )
        grids[name].setdefault(parameter, []).extend(map(_literal, values.split(",")))
    found = {}
    for name, grid in grids.items():
        for params in ParameterGrid(grid):
            title = " ".join([name, *(f"{key}={value}" for key, value in params.items())])
            stage = DENOISERS[name]
            found[title] = clone(stage).set_params(**params).fit([]) if params else stage
    return found


def _literal(text: str) -> Any:
    with suppress(ValueError, SyntaxError):
        return literal_eval(text.strip())
    return text.strip()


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


def fits_pretrained(y: np.ndarray) -> bool:
    """Tell whether the labels are the classes that the shipped model gives."""
    return set(y.tolist()) <= set("NSVFQ")


class Search:
    """Cross-validates whole chains by patient, a denoiser at a time.

    Of each denoiser only the features of the detected beats are kept, never the cleaned signals.
    """

    classifiers: dict[str, Any] = CLASSIFIERS

    def __init__(self, data: Any, n_folds: int, n_jobs: int | None) -> None:
        _, y, groups = data
        if len(set(y)) < 2:
            raise ValueError(f"Tuning needs beats of two classes or more, but all are {y[0]}.")
        self.data, self.n_jobs, self.classes = data, n_jobs, self.scored_classes(y)
        splits = self.splits(y, groups, n_folds)
        self.folds = [[np.unique(groups[rows]) for rows in split] for split in splits]
        self.results: list[Result] = []
        self._tables: dict[str, tuple[Any, Detected]] = {}

    @staticmethod
    def describe(denoiser: Any, data: Any, n_jobs: int | None) -> Detected:
        """Return the rows that a candidate's classifier gets."""
        return detected(denoiser, data, n_jobs)

    @staticmethod
    def pipeline(denoiser: Any, classifier: str) -> Pipeline:
        """Return an unfitted candidate."""
        return make_beat_classifier(denoiser, classifier)

    @staticmethod
    def scored_classes(y: np.ndarray) -> list:
        """Return the classes that rank the search. Of AAMI's, F and Q are too rare to."""
        classes = np.unique(y).tolist()
        return [label for label in "NSV" if label in classes] if fits_pretrained(y) else classes

    @staticmethod
    def splits(y: np.ndarray, groups: np.ndarray, n_folds: int) -> list:
        """Return the rows to fit on and to score on, in each fold."""
        return list(GroupKFold(min(n_folds, len(set(groups)))).split(y, groups=groups))

    def add(self, title: str, denoiser: Any) -> None:
        """Score each classifier after a denoiser."""
        table = self.describe(denoiser, self.data, self.n_jobs)
        self._tables[title] = denoiser, table
        tasks = (
            delayed(_fold_counts)(
                self.pipeline(None, name)[2:], table.of(train), table.of(test), self.classes
            )
            for name in self.classifiers
            for train, test in self.folds
        )
        counts, is_shipped = (
            iter(Parallel(self.n_jobs)(tasks)),
            isinstance(denoiser, NeuralDenoiser),
        )
        for name in self.classifiers:
            joined = pd.concat([next(counts) for _ in self.folds])
            self.results.append(Result(title, name, is_shipped, joined))

    def add_pretrained(self) -> None:
        """Score the shipped model as it is."""
        known = self._tables.get("auto")
        table = known[1] if known else detected(DENOISERS["auto"], self.data, self.n_jobs)
        counts = table.counts(pretrained()[2:], self.classes)
        self.results.append(Result("auto", PRETRAINED, True, counts))

    def fitted(self, title: str, classifier: str) -> Pipeline:
        """Return a candidate, fitted on all the patients of the search."""
        if classifier == PRETRAINED:
            return pretrained()
        denoiser, table = self._tables[title]
        model = clone(self.pipeline(denoiser, classifier))
        note_weights(model)
        model[2:].fit(*table.examples())
        return model


def _fold_counts(model: Pipeline, train: Detected, test: Detected, classes: list) -> pd.DataFrame:
    features, labels = train.examples()
    if len(set(labels)) < 2:
        raise ValueError(
            "A fold has fewer than two classes to learn from. Label more patients "
            "who have the rarer classes, or add less noise."
        )
    return test.counts(model.fit(features, labels), classes)
