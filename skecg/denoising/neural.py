"""Denoising by the shipped networks."""

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stream import Plan, Stateless
from skecg.detection.base import HUMAN_MAX_BPM, slowdown
from skecg.detection.bundled import UsesWeights
from skecg.network.blend import blended, heart_shares
from skecg.network.blocks import Block, over_blocks
from skecg.network.inference import infer
from skecg.network.maps import Maps
from skecg.network.peaks import candidates
from skecg.network.preprocess import without_rails
from skecg.network.repeats import with_repeats
from skecg.network.selection import template_beats
from skecg.network.weights import Source

_SECOND_DB = 3.0  # Until noise is so far past `clean_db`, the second network gains next to nothing.


class NeuralDenoiser(Denoiser, UsesWeights):
    """Clean each lead with two small U-Nets [1]_, trained on many kinds of wearable artifact.

    The first sees the lead alone. Where there is noise, the second looks again, beside the mean of
    the patient's like beats from the minutes around. They take any rate from 100 Hz to 2 kHz, and
    any gain or polarity, and work at 180 Hz.

    Where a lead is clean it only loses its baseline, and keeps its detail above 90 Hz. Where no
    heart can be made out for many seconds, it also only loses its baseline: noise stays noise,
    since a drawn heart would hide a loose electrode and a flat line would look like an arrest. In
    heavy noise the output is a best guess, so check `signal_quality`.

    Parameters
    ----------
    clean_db : float, default=18
        Stretches whose estimated SNR is well above this are left alone.
    max_bpm : float, default=300
        The highest heart rate. Above 300, the signal is slowed down as for a small animal.
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.
    fs : float, default=None
        The sampling rate in Hz of bare arrays. Recordings carry their own.
    n_jobs : int, default=None
        How many recordings to work on at once. None means one, and -1 one for each core.

    Attributes
    ----------
    weights_ : dict
        The checksum of each network that was in use at `fit`.

    See Also
    --------
    AutoDenoiser : Also uses other leads and motion sensors, but cannot stream.
    signal_quality : Tells how far each stretch can be trusted.

    References
    ----------
    .. [1] O. Ronneberger, P. Fischer and T. Brox, "U-Net: convolutional networks for biomedical
       image segmentation", MICCAI, 234-241, 2015. https://doi.org/10.1007/978-3-319-24574-4_28

    Examples
    --------
    >>> clean = skecg.datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = skecg.NoiseInjector(kind="muscle", snr_db=0).transform(clean)
    >>> skecg.metrics.snr_improvement(clean, noisy, NeuralDenoiser().transform(noisy)) > 8
    True
    """

    max_bpm: float = HUMAN_MAX_BPM  # for models that were saved without it

    def __init__(
        self,
        *,
        clean_db: float = 18.0,
        max_bpm: float = 300.0,
        weights: Source = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.clean_db = clean_db
        self.max_bpm = max_bpm
        self.weights = weights

    def _check_params(self) -> None:
        checks.number(self, "clean_db", -100, 100)
        checks.number(self, "max_bpm", 30, 3000)

    def _denoise(self, recording: Recording) -> np.ndarray:
        fs, cleaned = recording.fs / slowdown(self.max_bpm), np.empty_like(recording.signal)
        weights = self._bundle()
        first_db = self.clean_db + weights.thresholds["skip_db"]

        def clean(block: Block) -> None:
            outer, inner, span = block
            leads = self._prepared(recording, outer)
            all_maps, trust = infer(leads, fs, weights, first_db, self.clean_db - _SECOND_DB)
            beats = template_beats(candidates(all_maps, trust))[0]
            restored = [with_repeats(maps, beats) for maps in all_maps]
            for row, maps in enumerate(self._refined(restored, beats, recording, outer)):
                has_heart = heart_shares(trust[row], weights.thresholds["heart"])
                cleaned[row, span] = blended(leads[row], fs, maps, has_heart, self.clean_db)[inner]

        over_blocks(clean, recording.n_times, fs)
        return cleaned

    def _prepared(self, recording: Recording, span: slice) -> np.ndarray:
        """Return a stretch of the leads as the networks are to get it."""
        return without_rails(recording.signal[:, span], recording.fs)

    def _refined(
        self, all_maps: list[Maps], beats: np.ndarray, recording: Recording, span: slice
    ) -> list[Maps]:
        """Return the networks' estimates for that stretch, improved."""
        return all_maps

    def _stream(self, fs: float) -> Plan:
        second = fs / slowdown(self.max_bpm)
        return Plan(Stateless(self._denoise), *(round(seconds * second) for seconds in (1, 40, 3)))
