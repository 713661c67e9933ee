"""Rules that tell which independent components are ECG."""

import numpy as np
from sklearn.base import BaseEstimator

from skecg.core import checks
from skecg.core.recording import Recording
from skecg.denoising.framewise import Frames
from skecg.denoising.reference_synth import synthesise_reference
from skecg.dsp.ica import excess_kurtosis

_STATISTICS = {"mean": np.mean, "median": np.median, "variance": np.var}


class Selector(BaseEstimator):
    """The base class of selectors. A subclass implements ``select``."""

    def select(self, components: np.ndarray, fs: float) -> np.ndarray:
        """Return True for each component to keep.

        Parameters
        ----------
        components : ndarray, shape (..., n_components, n_times)
            Each has zero mean and unit variance, or is all zero where the frame lacks rank.
        fs : float

        Returns
        -------
        ndarray of bool, shape (..., n_components)
        """
        raise NotImplementedError(f"{type(self).__name__} must implement select(components, fs).")

    def _check_params(self) -> None:
        """Raise ValueError for a bad parameter."""

    def _prepare(self, recording: Recording) -> Recording:
        """Add the aux channels that ``_select_in`` needs."""
        return recording

    def _select_in(self, components: np.ndarray, frames: Frames) -> np.ndarray:
        return self.select(components, frames.recording.fs)


class MaxKurtosis(Selector):
    """Keep the one component with the highest kurtosis (Berset, Geng and Romero).

    Notes
    -----
    Every lead then has the same shape. That helps to find beats, and loses morphology.
    """

    def index(self, components: np.ndarray, fs: float) -> np.ndarray:
        """Return the excess kurtosis of each component."""
        return excess_kurtosis(components)

    def select(self, components: np.ndarray, fs: float) -> np.ndarray:
        """See `Selector`."""
        index = self.index(components, fs)
        return np.arange(index.shape[-1]) == index.argmax(axis=-1, keepdims=True)


class KurtosisVarMean(Selector):
    """Drop the components whose Kurtosis-VarMean index is small (Shoaib et al.).

    The index is a component's excess kurtosis over the variance of its one-second means,
    normalised so that a frame's indices sum to one.

    Parameters
    ----------
    threshold : float, default=0.005
        Components under it are noise. The best one is always kept, and 0 keeps all.
    statistic : {"mean", "median", "variance"}, default="mean"
        What is taken of each second: the paper's VarMean, VarMed and VarVar.

    Notes
    -----
    The paper names no threshold; the default separates noise from ECG in its Table I. A negative
    kurtosis counts as zero.
    """

    def __init__(self, *, threshold: float = 0.005, statistic: str = "mean") -> None:
        self.threshold = threshold
        self.statistic = statistic

    def _check_params(self) -> None:
        checks.number(self, "threshold", 0, 1)
        checks.one_of(self, "statistic", _STATISTICS)

    def index(self, components: np.ndarray, fs: float) -> np.ndarray:
        """Return the index of each component."""
        return normalised(np.maximum(self._ratios(components, fs), 0))

    def select(self, components: np.ndarray, fs: float) -> np.ndarray:
        """See `Selector`."""
        index = self.index(components, fs)
        return index >= np.minimum(self.threshold, index.max(axis=-1, keepdims=True))

    def _ratios(self, components: np.ndarray, fs: float) -> np.ndarray:
        *shape, n_times = components.shape
        n_seconds = min(max(round(n_times / fs), 2), n_times)
        seconds = components[..., : n_times - n_times % n_seconds].reshape(*shape, n_seconds, -1)
        spread = _STATISTICS[self.statistic](seconds, axis=-1).var(axis=-1)  # type: ignore[operator]
        return excess_kurtosis(components) / (spread + 1e-12)


class RefCorrelation(Selector):
    """Keep the components that correlate best with a reference ECG (Rd-ICA).

    Parameters
    ----------
    threshold : float, default=0.5
        A component is kept if its correlation is at least this share of the best one's.
    reference : str, default="reference"
        The aux entry to compare with. If the default one is missing, it is synthesised as by
        `AutoregressiveReferenceSynth`.

    Notes
    -----
    The paper cleans one lead and keeps one component, which is ``threshold=1``. Several leads need
    several components. Each is scored by its best correlation with any lead of the reference.
    """

    def __init__(self, *, threshold: float = 0.5, reference: str = "reference") -> None:
        self.threshold = threshold
        self.reference = reference

    def _check_params(self) -> None:
        checks.number(self, "threshold", 0, 1)

    def select(
        self, components: np.ndarray, fs: float, reference: np.ndarray | None = None
    ) -> np.ndarray:
        """See `Selector`. ``reference`` has shape (..., n_channels, n_times)."""
        if reference is None:
            raise ValueError("RefCorrelation.select needs a reference to correlate with.")
        reference = reference - reference.mean(axis=-1, keepdims=True)
        reference /= np.linalg.norm(reference, axis=-1, keepdims=True) + 1e-30
        likeness = np.abs(components @ reference.mT).max(axis=-1)
        return likeness >= self.threshold * likeness.max(axis=-1, keepdims=True)

    def _prepare(self, recording: Recording) -> Recording:
        if self.reference in recording.aux:
            return recording
        if self.reference != "reference":
            checks.aux_channels(self, recording, self.reference)
        return recording._with(_aux=recording._aux | {"reference": synthesise_reference(recording)})

    def _select_in(self, components: np.ndarray, frames: Frames) -> np.ndarray:
        reference = checks.aux_channels(self, frames.recording, self.reference)
        return self.select(components, frames.recording.fs, frames.of(reference))


def normalised(ratios: np.ndarray) -> np.ndarray:
    """Scale each frame's ratios to sum to one, unless all are zero."""
    return ratios / (ratios.sum(axis=-1, keepdims=True) + 1e-300)
