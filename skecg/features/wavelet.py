"""The wavelet coefficients that noise changes least."""

from typing import Any, Self

import numpy as np
import pywt
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from skecg.core import checks
from skecg.dsp.wavelets import is_wavelet
from skecg.noise.models import MODELS, unit_rms

_MAX_WINDOWS = 4000
_LEAST_PADDING = 3  # zeros; fewer may be samples


class NoiseInvariantWavelet(TransformerMixin, BaseEstimator):
    """Describe each beat window by the wavelet coefficients that noise changes least.

    ``fit`` transforms the training windows with and without simulated noise, and keeps the
    coefficients whose change is smallest beside their own spread over the windows. Put it after a
    `BeatSegmenter`.

    It also takes a table of beats that are padded with zeros, such as the well-known one of MIT-BIH
    (pass ``rate_hz=125``). Each beat is then stretched over its whole row, as the coefficients
    would else tell where the padding begins.

    Parameters
    ----------
    n_coefficients : int, default=15
        How many coefficients to keep.
    wavelet : str, default="db2"
        The name of a discrete wavelet of PyWavelets.
    level : int, default=5
        The depth of the transform, if the window is long enough.
    noise : str, default="mixed"
        One of the simulated kinds of `NoiseInjector`.
    prmse : float, default=100
        The noise's RMS in percent of the windows'.
    rate_hz : float, default=180
        The sampling rate of the windows, as in `BeatSegmenter`.
    random_state : int, RandomState instance or None, default=0
        Seeds the noise.

    Attributes
    ----------
    indices_ : ndarray of shape (n_coefficients,)
        The places of the kept coefficients among all, the most invariant first.
    variation_ : ndarray of shape (n_all_coefficients,)
        Every coefficient's mean squared change over its variance.
    padded_ : bool
        Whether most of the training windows ended in zeros, so that all windows are stretched.
    n_features_in_ : int
        The number of samples in a window.
    feature_names_in_ : ndarray of shape (n_samples,)
        The names of the columns. It is set only if ``fit`` is given a table that names them.

    See Also
    --------
    BeatSegmenter : Cuts the windows.
    NoiseInvariantDenoiser : Cleans a recording by the same idea.

    Notes
    -----
    Equation 1 of Chen et al. [1]_, who name neither the wavelet nor the measure of change. An
    absolute measure would choose coefficients that hold nothing.

    References
    ----------
    .. [1] K. Chen, L. S. Powers and J. M. Roveda, "Noise-invariant component analysis for wearable
       sensor based electrocardiogram monitoring system", SM Journal of Biomedical Engineering 4(1),
       1025, 2018.

    Examples
    --------
    >>> from skecg import BeatSegmenter, NoiseInvariantWavelet, datasets
    >>> windows = BeatSegmenter().fit_transform(datasets.simulate(1, snr_db=None)[0])
    >>> windows.shape[1], NoiseInvariantWavelet().fit_transform(windows).shape[1]
    (160, 15)
    """

    padded_ = False  # for models that were saved without it

    def __init__(
        self,
        *,
        n_coefficients: int = 15,
        wavelet: str = "db2",
        level: int = 5,
        noise: str = "mixed",
        prmse: float = 100.0,
        rate_hz: float = 180.0,
        random_state: int | None = 0,
    ) -> None:
        self.n_coefficients = n_coefficients
        self.wavelet = wavelet
        self.level = level
        self.noise = noise
        self.prmse = prmse
        self.rate_hz = rate_hz
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the coefficients.

        Parameters
        ----------
        X : array-like of shape (n_beats, n_samples)
            A window around each beat.
        y : None
            Ignored.

        Returns
        -------
        NoiseInvariantWavelet
            This stage, fitted.
        """
        checks.count(self, "n_coefficients", "level")
        checks.require(self, "wavelet", is_wavelet(self.wavelet), "a discrete wavelet, like 'db4'")
        checks.one_of(self, "noise", MODELS)
        checks.positive(self, "prmse", "rate_hz")
        X = validate_data(self, X, dtype=float)
        self.padded_ = bool(np.mean(_lengths(X) <= X.shape[1] - _LEAST_PADDING) > 0.5)
        X = self._unpadded(X[:: -(-len(X) // _MAX_WINDOWS)])
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31))
        noise = unit_rms(MODELS[self.noise](X.size, self.rate_hz, rng)).reshape(X.shape)
        noise *= np.sqrt(np.mean(X**2)) * self.prmse / 100
        # The transform is linear, so the change of a coefficient is that of the noise alone.
        clean, change = (np.hstack(self._bands(windows)) for windows in (X, noise))
        self.variation_ = (np.mean(change**2, axis=0) + 1e-30) / (clean.var(axis=0) + 1e-60)
        self.indices_ = np.argsort(self.variation_, kind="stable")[: self.n_coefficients]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the kept coefficients of each window.

        Parameters
        ----------
        X : array-like of shape (n_beats, n_samples)
            A window around each beat.

        Returns
        -------
        ndarray of shape (n_beats, n_coefficients)
            The most invariant coefficient comes first.
        """
        check_is_fitted(self)
        X = self._unpadded(validate_data(self, X, dtype=float, reset=False))
        return X @ np.hstack(self._bands(np.eye(X.shape[1])))[:, self.indices_]

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Rebuild windows from the kept coefficients, with all others at zero.

        Parameters
        ----------
        X : array-like of shape (n_beats, n_coefficients)
            Coefficients, as from ``transform``.

        Returns
        -------
        ndarray of shape (n_beats, n_samples)
            The windows. With ``padded_``, they stay stretched.
        """
        check_is_fitted(self)
        X = check_array(X)
        if X.shape[1] != len(self.indices_):
            raise ValueError(f"Expected {len(self.indices_)} coefficients, not {X.shape[1]}.")
        coefficients = np.zeros((len(X), len(self.variation_)))
        coefficients[:, self.indices_] = X
        bands = np.split(coefficients, np.cumsum(self._band_sizes())[:-1], axis=1)
        return pywt.waverec(bands, self.wavelet, "periodization")[:, : self.n_features_in_]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each kept coefficient by its band and its place in it.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only its length is checked.

        Returns
        -------
        ndarray of str objects
            Names such as ``a4_2`` for an approximation and ``d3_5`` for a detail.
        """
        check_is_fitted(self)
        if input_features is not None and len(input_features) != self.n_features_in_:
            raise ValueError(f"input_features should have length equal to {self.n_features_in_}.")
        sizes = self._band_sizes()
        bands = [f"a{len(sizes) - 1}", *(f"d{level}" for level in range(len(sizes) - 1, 0, -1))]
        names = [
            f"{band}_{i}" for band, size in zip(bands, sizes, strict=True) for i in range(size)
        ]
        return np.array(names, dtype=object)[self.indices_]

    def _unpadded(self, windows: np.ndarray) -> np.ndarray:
        if not self.padded_:
            return windows
        samples = np.arange(windows.shape[1])
        places = np.linspace(0, _lengths(windows) - 1, len(samples), axis=1)
        pairs = zip(places, windows, strict=True)
        return np.array([np.interp(at, samples, window) for at, window in pairs])

    def _bands(self, windows: np.ndarray) -> list[np.ndarray]:
        level = min(self.level, pywt.dwt_max_level(windows.shape[1], self.wavelet))
        return pywt.wavedec(np.array(windows), self.wavelet, "periodization", level)

    def _band_sizes(self) -> list[int]:
        return [band.shape[1] for band in self._bands(np.zeros((1, self.n_features_in_)))]


def _lengths(windows: np.ndarray) -> np.ndarray:
    """Return each window's length without the zeros at its end. A blank one has no padding."""
    return windows.shape[1] - np.argmax(windows[:, ::-1] != 0, axis=1)
