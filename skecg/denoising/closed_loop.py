"""The search for each frame's cut in closed-loop ICA."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from skecg.core.recording import Recording
from skecg.denoising.fastica import FastICADenoiser, Separator, removal, steady_removal
from skecg.denoising.framewise import Frames, batches, calibration_span
from skecg.denoising.selectors import KurtosisVarMean
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp.beats import cut

_HEART_RANK = 3
# Motion only adds to this band, while a run of wide beats takes most of it away.
_QRS_BAND_HZ, _LEAST_QRS_SHARE = (16, 40), 0.9
_QRS_S = 0.16
_MOST_BUNCHING = 3  # A component of the heart's has about 10 times more slope power in the QRS.


class Search(NamedTuple):
    """How a cut is chosen. The fields are parameters of `TTQAClosedLoop`."""

    statistic: str
    features: str
    bin_hz: float
    beat_s: float
    centroid: str
    n_frames: int
    margin: float


class ClosedLoop:
    """The loop over one recording. ``latest`` is the quality trace of the last frames it got."""

    def __init__(self, ica: FastICADenoiser, search: Search, recording: Recording) -> None:
        self.search, self.steady_level, self.fs = search, ica.steady_level, recording.fs
        self.separator = Separator(ica, recording.n_leads)
        self.size = ica._frame_size(self.fs)
        clean = recording._with(signal=recording.signal[:, calibration_span(recording)])
        frames = np.concatenate([batch.signal for batch in batches(clean, self.size)])
        centred = frames - frames.mean(axis=2, keepdims=True, dtype=float)
        nothing = np.zeros((1, recording.n_leads, 1))
        calibration = np.mean([self._features(nothing, f[:1], f)[0] for f in centred], axis=0)
        self.qrs_power = np.mean([_qrs_power(frame, self.fs) for frame in centred])
        n_kept = search.n_frames if search.centroid == "dynamic" else 1
        self.history = deque([calibration] * n_kept, n_kept)
        self.latest: list[tuple] = []

    def __call__(self, frames: Frames) -> np.ndarray:
        parts, _ = self.separator(frames.signal)
        ratios = KurtosisVarMean(statistic=self.search.statistic)._ratios(parts.sources, self.fs)
        kept, self.latest = np.ones(ratios.shape, bool), []
        for i, (leads, rank) in enumerate(zip(frames.signal, parts.ranks, strict=True)):
            n_cut, distance = 0, np.nan
            if rank:
                order = np.argsort(ratios[i, :rank])  # The most like noise comes first.
                n_cut, distance = self._best_cut(
                    leads - parts.means[i], parts.mixing[i][:, order], parts.sources[i, order]
                )
                kept[i, order[:n_cut]] = False
            self.latest.append(((frames.start + i * frames.size) / self.fs, rank, n_cut, distance))
        return steady_removal(parts, kept, self.fs) if self.steady_level else removal(parts, kept)

    def _best_cut(
        self, leads: np.ndarray, mixing: np.ndarray, sources: np.ndarray
    ) -> tuple[int, float]:
        """Return how many of the sorted sources to remove, and the distance that is left."""
        removed = np.tri(len(sources), k=-1)[:, None]
        features = self._features(-mixing * removed, sources, leads)
        centroid = sum(self.history) / len(self.history)
        distances = np.linalg.norm(features - centroid, axis=2).sum(axis=1)
        if len(sources) <= _HEART_RANK and distances.argmin():
            is_barred = distances > (1 - self.search.margin) * distances[0]
            is_barred[: 1 + self._n_artifacts(leads, sources)] = False
            distances[is_barred] = np.inf
        best = int(distances.argmin())
        if self.search.centroid != "static":
            self.history.append(features[best])
        return best, distances[best]

    def _n_artifacts(self, leads: np.ndarray, sources: np.ndarray) -> int:
        """Count the first sources that go on between the beats, which the last one shows."""
        if _qrs_power(leads, self.fs) < _LEAST_QRS_SHARE * self.qrs_power:
            return 0
        slopes = np.square(np.diff(sources))
        is_steep = slopes[-1] > slopes[-1].max() / 4
        in_qrs = ndimage.maximum_filter1d(is_steep, round(_QRS_S * self.fs) | 1)
        inside, outside = slopes @ in_qrs * np.sum(~in_qrs), slopes @ ~in_qrs * np.sum(in_qrs)
        return int(np.cumprod(inside < _MOST_BUNCHING * outside).sum())

    def _features(self, mixings: np.ndarray, sources: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """Describe each ``leads + mixing @ sources``, in shape (n_cuts, n_leads, n_features)."""
        if self.search.features == "morphological":
            return np.array([self._mean_beat(leads + mixing @ sources) for mixing in mixings])
        # The transform is linear, so the cuts share one. Real and imaginary parts alternate.
        both = fft.rfft(np.vstack([sources, leads]), self.size).view(float)
        powers = np.square(mixings @ both[: len(sources)] + both[len(sources) :])
        width = 2 * max(round(self.search.bin_hz * self.size / self.fs), 1)
        starts = np.arange(0, both.shape[1], width)
        sums = np.add.reduceat(powers, starts, axis=2)
        sums[..., -1] *= width / (both.shape[1] - starts[-1])  # The last bin may be narrower.
        return np.sqrt(sums * 2 / (self.size * leads.shape[1]))

    def _mean_beat(self, leads: np.ndarray) -> np.ndarray:
        reach = max(round(self.search.beat_s * self.fs / 2), 1)
        beats = PanTompkinsDetector().detect(Recording(leads[leads.var(axis=1).argmax()], self.fs))
        cycles = cut(leads, beats, reach, reach)
        return cycles.sum(axis=1) / (max(len(beats), 1) * np.sqrt(2 * reach))


def _qrs_power(leads: np.ndarray, fs: float) -> float:
    n_times = leads.shape[1]
    low, high = (round(hz * n_times / fs) for hz in _QRS_BAND_HZ)
    # The window keeps the step between a frame's two ends out of the band.
    band = fft.rfft(leads * np.hanning(n_times) ** 0.25)[:, low:high]
    return np.vdot(band, band).real / n_times**2
