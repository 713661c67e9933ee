"""Joining sktime's estimators and ours."""

from typing import Any

import numpy as np
from sklearn.utils import ClassifierTags, Tags, TargetTags
from sktime.transformations.base import BaseTransformer


class PanelDenoiser(BaseTransformer):
    """Hands whole panels to a stage. sktime's own adapter would hand it time as rows."""

    _tags = {
        "X_inner_mtype": "numpy3D",
        "fit_is_empty": True,
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:unequal_length": False,
    }

    def __init__(self, stage: Any) -> None:
        self.stage = stage
        super().__init__()

    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        return self.stage.transform(X)


def let_classifiers_end_pipelines() -> None:
    """Give sktime's classifiers what scikit-learn 1.9 asks of a last step, where they lack it."""
    from sktime.classification.base import BaseClassifier

    needed = {
        # Set on a step while it is fitted. sktime's fit clears attributes that the class lacks.
        "_parent_callback_ctx": None,
        "__sklearn_is_fitted__": lambda self: self.is_fitted,
        "__sklearn_tags__": lambda _: Tags(
            "classifier", TargetTags(required=True), classifier_tags=ClassifierTags()
        ),
    }
    for name, value in needed.items():
        if not hasattr(BaseClassifier, name):
            setattr(BaseClassifier, name, value)
