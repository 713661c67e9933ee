"""The denoiser to use when unsure."""

import numpy as np

from skecg.core.gaps import bridge
from skecg.core.recording import Recording
from skecg.core.stream import Plan, cannot_stream
from skecg.denoising.neural import NeuralDenoiser
from skecg.detection.base import HUMAN_MAX_BPM, slowdown
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp.regression import sensed_artifact
from skecg.network.maps import Maps
from skecg.network.multilead import pooled
from skecg.network.preprocess import RATE_HZ
from skecg.network.weights import Weights

_SENSORS = ("impedance", "acceleration")
_NEVER_CLEAN_DB = 60.0


class AutoDenoiser(NeuralDenoiser):
    """Combine all that a recording allows, and leave its clean stretches alone.

    1. If ``aux`` has ``impedance`` or ``acceleration``, what they predict is subtracted where it
       explains most of the noise, and is not the heartbeat that they feel.
    2. The networks of `NeuralDenoiser` [1]_ clean each lead.
    3. Noise that several leads share, as from one electrode, is isolated across them.

    On one lead with no sensor it is the same as `NeuralDenoiser`. In heavy noise the output leans
    on the minute or two around, so it can hide brief changes. Where no heart can be made out, the
    noise is left as it is. Check `signal_quality`.

    Parameters
    ----------
    clean_db : float, default=18
        Stretches whose estimated SNR is well above this only lose their baseline.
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
    NeuralDenoiser : The networks alone, which can also clean a live signal.
    SpatialWienerDenoiser : A linear method for many leads.

    References
    ----------
    .. [1] O. Ronneberger, P. Fischer and T. Brox, "U-Net: convolutional networks for biomedical
       image segmentation", MICCAI, 234-241, 2015. https://doi.org/10.1007/978-3-319-24574-4_28

    Examples
    --------
    >>> clean = skecg.datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = skecg.NoiseInjector(snr_db=0).transform(clean)
    >>> skecg.metrics.snr_improvement(clean, noisy, AutoDenoiser().transform(noisy)) > 10
    True
    """

    def _prepared(self, recording: Recording, span: slice) -> np.ndarray:
        leads = super()._prepared(recording, span)
        return without_sensed_artifact(leads, recording, span, self._bundle(), self.max_bpm)

    def _refined(
        self, all_maps: list[Maps], beats: np.ndarray, recording: Recording, span: slice
    ) -> list[Maps]:
        rest = None
        if recording.rest is not None:
            rate_hz, start_s = RATE_HZ * slowdown(self.max_bpm), span.start / recording.fs
            rest = slice(*(round((time_s - start_s) * rate_hz) for time_s in recording.rest))
        return pooled(all_maps, beats, rest)

    def _stream(self, fs: float) -> Plan:
        raise cannot_stream(self)


def without_sensed_artifact(
    leads: np.ndarray,
    recording: Recording,
    span: slice,
    weights: Weights,
    max_bpm: float = HUMAN_MAX_BPM,
) -> np.ndarray:
    """Subtract from a stretch of a recording's leads what its motion sensors predict."""
    sensors = [bridge(recording.aux[name][:, span]) for name in _SENSORS if name in recording.aux]
    if not sensors:
        return leads
    # The networks alone tell what is noise, so that the sensors cannot vouch for themselves.
    networks = NeuralDenoiser(clean_db=_NEVER_CLEAN_DB, max_bpm=max_bpm, weights=weights)
    alone = Recording(networks._denoise(Recording(leads, recording.fs)), recording.fs)
    beats = PanTompkinsDetector(max_bpm=max_bpm).detect(alone)
    return leads - sensed_artifact(leads - alone.signal, np.vstack(sensors), beats, alone.fs)
