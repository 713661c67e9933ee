"""Denoising by independent components."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from sklearn.utils import check_random_state

from skecg.core import checks, gaps
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stage import as_recording, blind
from skecg.denoising.framewise import Frames, FramewiseDenoiser, NoiseMaps, batches
from skecg.denoising.selectors import KurtosisVarMean, Selector
from skecg.dsp.ica import Limits, Separation, icasso, is_separable, separate
from skecg.dsp.jit import read_only
from skecg.dsp.qrs_size import steadying_gains


class Components(NamedTuple):
    """One frame's independent components: ``frame ≈ mixing @ sources`` plus each lead's mean.

    ``kept`` tells which the selector keeps, and ``stability`` is ICASSO's index of each, from 0
    to 1 (NaN with no restarts). ``iterations`` is how many FastICA took.
    """

    start_s: float
    sources: np.ndarray
    mixing: np.ndarray
    kept: np.ndarray
    stability: np.ndarray
    iterations: int


class Separator:
    """Separates frame after frame, each starting from the one before."""

    def __init__(self, stage: FastICADenoiser, n_channels: int) -> None:
        self.stage = stage
        if stage.n_restarts == 1 and isinstance(stage.random_state, int):
            self.start = _seeded_start(stage.random_state, n_channels)
        else:
            self.rng = check_random_state(stage.random_state)
            self.start = self.rng.normal(size=(n_channels, n_channels))

    def __call__(self, frames: np.ndarray) -> tuple[Separation, np.ndarray]:
        """Return the separation, and the stability of each component."""
        stage = self.stage
        limits = Limits(stage.tol, stage.max_iter, stage.n_components)
        if stage.n_restarts == 1:
            parts = separate(frames, self.start, limits, stage.warm_start)
            if stage.warm_start:
                self.start = parts.unmixing[-1]
            return parts, np.full(frames.shape[:2], np.nan)
        shape = (stage.n_restarts, *self.start.shape)
        runs = [icasso(frame, self.rng.normal(size=shape), limits) for frame in frames]
        fields = zip(*(parts for parts, _ in runs), strict=True)
        return Separation(*map(np.concatenate, fields)), np.array([index for _, index in runs])


@lru_cache
def _seeded_start(seed: int, n_channels: int) -> np.ndarray:
    """Draw once for each seed, since seeding takes as long as separating several frames."""
    return read_only(check_random_state(seed).normal(size=(n_channels, n_channels)))


def removal(parts: Separation, kept: np.ndarray) -> np.ndarray:
    """Return the matrices that take each frame to the components that are not kept."""
    return (parts.mixing * ~kept[:, None]) @ parts.unmixing


def steady_removal(parts: Separation, kept: np.ndarray, fs: float) -> np.ndarray:
    """Return `removal`'s matrices, changed so that each lead's QRS stays near its size."""
    gains = steadying_gains(parts, kept, fs)
    removed = 1 - gains[:, :, None] * kept[:, None]
    return (parts.mixing * removed) @ parts.unmixing


def warn_if_inseparable(stage: Denoiser, recording: Recording) -> None:
    """Warn if several leads hold only one signal between them. One lead is refused elsewhere."""
    if recording.n_leads > 1 and not is_separable(recording.signal):
        warnings.warn(
            f"{type(stage).__name__} has nothing to separate: the leads "
            f"{', '.join(recording.leads)} are flat or copies of one signal, so the ICA leaves "
            "them as they are. For one lead use AutoDenoiser, NeuralDenoiser or SingleLeadICA.",
            stacklevel=2,
        )


class FastICADenoiser(FramewiseDenoiser):
    """Remove the independent components that a selector takes for noise.

    In each frame, the leads are reduced to as many principal components as they hold signals, and
    separated by independent component analysis (ICA). The components that the selector rejects are
    subtracted from the leads.

    ICA can only remove noise that adds a dimension of its own, so it needs more independent leads
    than the three that the heart fills. On two leads it mostly does harm. It refuses one lead, and
    warns if the leads are flat or copies of one signal.

    Parameters
    ----------
    selector : Selector, default=None
        Tells which components are ECG: `KurtosisVarMean`, `MaxKurtosis`, `RefCorrelation` or your
        own. None means `KurtosisVarMean`.
    frame_s : float, default=4
        The length in seconds of the frames, each of which is separated by itself.
    steady_level : bool, default=True
        Scale what is left of each lead, so that its QRS keeps between 0.6 and 1 times the size
        that it has in the frame. With False the size jumps between frames, and beats are missed.
    n_components : int, default=None
        Separate only so many principal components, and leave the rest of the signal as it is. None
        separates all.
    n_restarts : int, default=1
        With more than one, ICASSO [2]_ is used: the components of all restarts are clustered, and
        the centre of each cluster is taken. ``components`` reports their stability.
    warm_start : bool, default=True
        Start each frame from the unmixing matrix of the one before. Restarts are always random.
    tol : float, default=1e-4
        Iteration stops once no component turns by more than this, as one minus a cosine.
    max_iter : int, default=100
        The most iterations for a frame. One that has not converged by then is used as it is.
    random_state : int, RandomState instance or None, default=0
        Seeds the point from which ICA starts.
    fs : float, default=None
        The sampling rate in Hz of bare arrays. Recordings carry their own.
    n_jobs : int, default=None
        How many recordings to work on at once. None means one, and -1 one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The length of the second axis of ``X``. It is set only if ``fit`` is given a bare array.

    See Also
    --------
    TTQAClosedLoop : Chooses how many components to remove by the result.
    SpatialWienerDenoiser : A simpler and often better method for many leads.
    sklearn.decomposition.FastICA : The same algorithm for one matrix.

    Notes
    -----
    This is FastICA [1]_ as Shoaib et al. [3]_ apply it, with the cubic contrast, tolerance and warm
    start of Berset et al. [4]_. It departs from them in four ways:

    - All components are estimated at once rather than one by one.
    - Each frame fades in from the one before over 0.1 s.
    - The level is steadied.
    - ICASSO's centres are made orthogonal, so that keeping every component returns the input.

    References
    ----------
    .. [1] A. Hyvärinen, "Fast and robust fixed-point algorithms for independent component
       analysis", IEEE Transactions on Neural Networks 10(3), 626-634, 1999.
       https://doi.org/10.1109/72.761722
    .. [2] J. Himberg, A. Hyvärinen and F. Esposito, "Validating the independent components of
       neuroimaging time series via clustering and visualization", NeuroImage 22(3), 1214-1222,
       2004. https://doi.org/10.1016/j.neuroimage.2004.03.027
    .. [3] M. Shoaib, G. Marsh, H. Garudadri and S. Majumdar, "A closed-loop system for artifact
       mitigation in ambulatory electrocardiogram monitoring", Design, Automation and Test in Europe
       (DATE), 431-436, 2012.
    .. [4] T. Berset, D. Geng and I. Romero, "An optimized DSP implementation of adaptive filtering
       and ICA for motion artifact reduction in ambulatory ECG monitoring".

    Examples
    --------
    >>> from skecg import FastICADenoiser, NoiseInjector, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["I", "II", "V2", "V5"])[0].recordings[0]
    >>> noisy = NoiseInjector(snr_db=-10, electrode="RA").transform(clean)
    >>> cleaned = FastICADenoiser().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 3
    True
    """

    steady_level = True  # Older model files lack it.

    def __init__(
        self,
        *,
        selector: Selector | None = None,
        frame_s: float = 4.0,
        steady_level: bool = True,
        n_components: int | None = None,
        n_restarts: int = 1,
        warm_start: bool = True,
        tol: float = 1e-4,
        max_iter: int = 100,
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.selector = selector
        self.frame_s = frame_s
        self.steady_level = steady_level
        self.n_components = n_components
        self.n_restarts = n_restarts
        self.warm_start = warm_start
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    _defaults = {"selector": KurtosisVarMean}
    _calibrates = False

    def components(self, recording: Recording) -> list[Components]:
        """Return the independent components of every frame.

        Parameters
        ----------
        recording : Recording
            Two leads or more.

        Returns
        -------
        list of Components
            For each frame, a named tuple of its ``start_s``, ``sources`` and ``mixing`` matrix,
            which components are ``kept``, their ``stability`` and the ``iterations`` taken.
        """
        self._check_params()
        checks.several_leads(self, as_recording(recording, "components"))
        selector = self._nested("selector")
        recording = selector._prepare(gaps.bridged(blind(recording)))
        separator, found = Separator(self, recording.n_leads), []
        for frames in batches(recording, self._frame_size(recording.fs)):
            parts, stability = separator(frames.signal)
            kept = selector._select_in(parts.sources, frames)
            found += [
                Components(
                    (frames.start + i * frames.size) / recording.fs,
                    parts.sources[i, :rank],
                    parts.mixing[i, :, :rank],
                    kept[i, :rank],
                    stability[i, :rank],
                    int(parts.iterations[i]),
                )
                for i, rank in enumerate(parts.ranks)
            ]
        return found

    def _check_params(self) -> None:
        checks.nested(self, "selector", Selector, "KurtosisVarMean()")
        checks.positive(self, "frame_s", "tol")
        checks.count(self, "n_restarts", "max_iter")
        checks.count(self, "n_components", optional=True)

    def _denoise(self, recording: Recording) -> np.ndarray:
        runner = self._runner(recording)
        cleaned = runner(self._nested("selector")._prepare(recording))
        if not cast(_Unselected, runner.maps).has_separated:
            warn_if_inseparable(self, recording)
        return cleaned

    def _separated(self, recording: Recording) -> np.ndarray:
        return self._runner(recording)(self._nested("selector")._prepare(recording))

    def _noise_maps(self, recording: Recording) -> NoiseMaps:
        return _Unselected(self, recording.n_leads)


class _Unselected:
    """Gives the maps to what a selector rejects, and notes whether any frame had two signals."""

    def __init__(self, stage: FastICADenoiser, n_channels: int) -> None:
        self.separator, self.selector = Separator(stage, n_channels), stage._nested("selector")
        self.steady_level, self.has_separated = stage.steady_level, False

    def __call__(self, frames: Frames) -> np.ndarray:
        parts, _ = self.separator(frames.signal)
        self.has_separated |= max(parts.ranks.tolist()) > 1
        kept = np.asarray(self.selector._select_in(parts.sources, frames), bool)
        if self.steady_level:
            return steady_removal(parts, kept, frames.recording.fs)
        return removal(parts, kept)
