"""What the stages that run networks have in common."""

from typing import Any, Self

from skecg.core.stage import Stage
from skecg.network.legacy import is_legacy, legacy_weights
from skecg.network.weights import Source, Weights, open_weights


class UsesWeights(Stage):
    """A stage with the parameter ``weights``.

    One that comes from a model file runs the bundle that the file carries, since the steps after
    it were fitted on that. It does so until it is fitted anew or given other weights.
    """

    weights: Source = None
    _carried: Weights | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters, and note which weights are in use. Nothing of ``X`` is kept.

        Parameters
        ----------
        X : Recording, list of Recording or Beats
            Not used.
        y : None
            Not used. It is there for the sake of `~sklearn.pipeline.Pipeline`.

        Returns
        -------
        self
            This stage.
        """
        self.__dict__.pop("_carried", None)
        return super().fit(X, y)

    def set_params(self, **params: Any) -> Self:
        """Set parameters, nested ones too.

        Parameters
        ----------
        **params
            The new values, by name.

        Returns
        -------
        self
            This stage.
        """
        if "weights" in params:
            self.__dict__.pop("_carried", None)
        return super().set_params(**params)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "weights" not in state and "weights_" in state:  # It was fitted before bundles came.
            state = state | {"_carried": legacy_weights()}
        super().__setstate__({"weights": None} | state)

    def _bundle(self) -> Weights:
        return self._carried or open_weights(self.weights)

    def _bundle_for_beats(self) -> Weights:
        """Return the bundle with which to find beats and rhythms for this stage."""
        return open_weights() if is_legacy(self._bundle()) else self._bundle()

    def _weights(self) -> dict[str, str]:
        checksums = self._bundle().checksums
        return {name.partition(".")[0]: checksum for name, checksum in checksums.items()}

    @property
    def _stand_ins(self) -> dict[str, Any]:
        # For the cache, a folder's name says nothing of what is in it now.
        return {"weights": self._weights(), "_carried": None}
