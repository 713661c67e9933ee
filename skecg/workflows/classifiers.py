"""Four stock classifiers that thin out the commonest classes before they learn.

Nine beats in ten are normal. Two of the four take no class weights, and the other two would spend
their time on near copies of one beat, so all get a sample in which no class swamps the rest.
"""

from typing import Any

import numpy as np
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.utils.validation import check_consistent_length

_RATIO, _FEWEST, _MOST = 3, 200, 8000


def balanced_sample(X: Any, y: Any) -> tuple[Any, np.ndarray]:
    """Keep, evenly spread, at most three times as many rows of a class as the second has."""
    check_consistent_length(X, y)
    y = np.asarray(y)
    members = [np.flatnonzero(y == label) for label in np.unique(y)]
    limit = np.clip(_RATIO * sorted(map(len, members))[-2:][0], _FEWEST, _MOST)
    kept = [
        rows[np.linspace(0, len(rows) - 1, min(len(rows), limit)).astype(int)] for rows in members
    ]
    rows = np.sort(np.concatenate(kept))
    return X.iloc[rows] if hasattr(X, "iloc") else np.asarray(X)[rows], y[rows]


class _Balanced:
    def fit(self, X: Any, y: Any) -> Any:
        """Fit on a balanced sample of the rows."""
        return super().fit(*balanced_sample(X, y))  # type: ignore[misc]


class BalancedSVC(_Balanced, SVC):
    """``SVC``, fitted on a balanced sample."""


class BalancedMLP(_Balanced, MLPClassifier):
    """``MLPClassifier``, fitted on a balanced sample."""


class BalancedNB(_Balanced, GaussianNB):
    """``GaussianNB``, fitted on a balanced sample."""


class BalancedKNN(_Balanced, KNeighborsClassifier):
    """``KNeighborsClassifier``, fitted on a balanced sample."""


CLASSIFIERS = {
    "svm": BalancedSVC(C=1.0, gamma=0.01),
    "nn": BalancedMLP(
        64, alpha=1.0, learning_rate_init=0.003, tol=0.003, n_iter_no_change=5, random_state=0
    ),
    "nb": BalancedNB(var_smoothing=0.3),
    "knn": BalancedKNN(15, weights="distance", algorithm="brute"),
}
