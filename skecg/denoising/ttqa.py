"""Closed-loop ICA."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skecg.core import checks, gaps
from skecg.core.recording import Recording
from skecg.core.stage import as_recording, blind
from skecg.denoising.closed_loop import ClosedLoop, Search
from skecg.denoising.fastica import FastICADenoiser, warn_if_inseparable
from skecg.denoising.framewise import FramewiseDenoiser, batches

if TYPE_CHECKING:
    import pandas as pd


class TTQAClosedLoop(FramewiseDenoiser):
    """Remove as many independent components as brings each frame nearest to clean ECG.

    This is ICA with temporally tuned quality assessment (TTQA). Each frame's components are sorted
    by their Kurtosis-VarMean index, the most like noise first. Every cut of that order is tried,
    and the one whose features lie nearest to a running picture of clean signal, the centroid, is
    kept.

    The centroid starts from the recording's ``rest``, else from its cleanest stretch; in a stream,
    from the first frame with a heartbeat. The stage refuses one lead, and warns if the leads are
    flat or copies of one signal.

    Parameters
    ----------
    features : {"spectral", "morphological"}, default="spectral"
        What describes a lead in a frame: the size of each spectral bin, or the mean beat.
    centroid : {"dynamic", "markovian", "static"}, default="dynamic"
        The centroid is the mean of the last ``n_frames`` cleaned frames, the last cleaned frame, or
        the clean stretch alone.
    n_frames : int, default=8
        How many frames the dynamic centroid remembers.
    bin_hz : float, default=2
        The width of the bins of spectral features.
    beat_s : float, default=1/3
        The length in seconds of the mean beat of morphological features.
    margin : float, default=0.65
        The guard for three independent leads or fewer, where every component holds some ECG. There
        a cut must take this share off the distance, unless it removes only components that go on
        between the beats, in a frame whose QRS complexes are intact. The paper's 0 often cuts clean
        frames that have ectopic beats. Even the default can flatten a run of ventricular beats.
    statistic : {"mean", "median", "variance"}, default="mean"
        Which index sorts the components. See `KurtosisVarMean`.
    frame_s : float, default=4
        The length in seconds of the frames, each of which is separated by itself.
    steady_level : bool, default=True
        Keep each lead's QRS near its size, as in `FastICADenoiser`. That helps to find the beats,
        and costs a little SNR.
    n_components : int or None, default=4
        How many principal components are separated: by default the heart's three dimensions and one
        for the artifact. Add one for each further electrode that moves. None separates all.
    n_restarts : int, default=1
        With more than one, the components are stabilised by ICASSO [2]_.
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
    FastICADenoiser : Removes components by a fixed rule.
    KurtosisVarMean : The index that sorts the components.

    Notes
    -----
    After Shoaib et al. [1]_, with these departures:

    - The centroid is updated after each frame, as in their text, and not within the search, as in
      their Algorithm 1.
    - A spectral feature is the root of a bin's energy, so that distances are in mV.
    - ICASSO is off by default, and only four components are separated.
    - The guard of ``margin`` and the steady level are ours.

    References
    ----------
    .. [1] M. Shoaib, G. Marsh, H. Garudadri and S. Majumdar, "A closed-loop system for artifact
       mitigation in ambulatory electrocardiogram monitoring", Design, Automation and Test in Europe
       (DATE), 431-436, 2012.
    .. [2] J. Himberg, A. Hyvärinen and F. Esposito, "Validating the independent components of
       neuroimaging time series via clustering and visualization", NeuroImage 22(3), 1214-1222,
       2004. https://doi.org/10.1016/j.neuroimage.2004.03.027

    Examples
    --------
    >>> from skecg import NoiseInjector, TTQAClosedLoop, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["I", "II", "V2", "V5"])[0].recordings[0]
    >>> noisy = NoiseInjector(snr_db=-10, electrode="RA").transform(clean)
    >>> cleaned = TTQAClosedLoop().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 5
    True
    """

    beat_s, steady_level = 1 / 3, True  # Older model files lack them.

    def __init__(
        self,
        *,
        features: str = "spectral",
        centroid: str = "dynamic",
        n_frames: int = 8,
        bin_hz: float = 2.0,
        beat_s: float = 1 / 3,
        margin: float = 0.65,
        statistic: str = "mean",
        frame_s: float = 4.0,
        steady_level: bool = True,
        n_components: int | None = 4,
        n_restarts: int = 1,
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.features = features
        self.centroid = centroid
        self.n_frames = n_frames
        self.bin_hz = bin_hz
        self.beat_s = beat_s
        self.margin = margin
        self.statistic = statistic
        self.frame_s = frame_s
        self.steady_level = steady_level
        self.n_components = n_components
        self.n_restarts = n_restarts
        self.random_state = random_state

    def trace(self, recording: Recording) -> pd.DataFrame:
        """Return the quality trace, which tells what the loop did in each frame.

        Parameters
        ----------
        recording : Recording
            Two leads or more.

        Returns
        -------
        DataFrame
            A row for each frame: ``start_s``, ``n_components``, the ``cut`` (how many were removed)
            and the ``distance`` in mV from the centroid after it.
        """
        import pandas as pd

        self._check_params()
        checks.several_leads(self, as_recording(recording, "trace"))
        recording = gaps.bridged(blind(recording))
        loop, rows = self._noise_maps(recording), []
        for frames in batches(recording, self._frame_size(recording.fs)):
            loop(frames)
            rows += loop.latest
        return pd.DataFrame(rows, columns=["start_s", "n_components", "cut", "distance"])

    def _check_params(self) -> None:
        checks.one_of(self, "features", ("spectral", "morphological"))
        checks.one_of(self, "centroid", ("dynamic", "markovian", "static"))
        checks.one_of(self, "statistic", ("mean", "median", "variance"))
        checks.positive(self, "frame_s", "bin_hz", "beat_s")
        checks.number(self, "margin", 0, 1)
        checks.count(self, "n_frames", "n_restarts")
        checks.count(self, "n_components", optional=True)

    def _denoise(self, recording: Recording) -> np.ndarray:
        warn_if_inseparable(self, recording)
        return super()._denoise(recording)

    def _noise_maps(self, recording: Recording) -> ClosedLoop:
        ica = FastICADenoiser(
            frame_s=self.frame_s,
            steady_level=self.steady_level,
            n_components=self.n_components,
            n_restarts=self.n_restarts,
            random_state=self.random_state,
        )
        search = Search(*(getattr(self, name) for name in Search._fields))
        return ClosedLoop(ica, search, recording)
