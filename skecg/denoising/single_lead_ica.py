"""Kwon's augmented ICA structure."""

import numpy as np
from sklearn.utils import check_random_state

from skecg.core.recording import Recording
from skecg.denoising.noise_extractor import TemplateStage
from skecg.detection.base import Detector
from skecg.dsp.ica import Limits, separate


class SingleLeadICA(TemplateStage):
    """Mix each lead with its estimated noise by a random 2×2 matrix, unmix, and keep the ECG.

    The ECG is the component that is less like the noise. Projecting it back onto the lead
    restores its scale and sign. As with `SingleLeadAdaptive`, ordinary beats come out close to
    the template.

    Parameters
    ----------
    detector, protect_ectopic, n_taps, adapt_s
        See `NoiseExtractor`.
    random_state : int, default=0
    fs, n_jobs
        See `Denoiser`.

    Notes
    -----
    After Kwon (2013), section 4.3.3, with the departures of `NoiseExtractor`. The random matrix
    is a rotation, so that it cannot be near singular.
    """

    def __init__(
        self,
        *,
        detector: Detector | None = None,
        protect_ectopic: bool = True,
        n_taps: int = 5,
        adapt_s: float = 60.0,
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(
            detector=detector,
            protect_ectopic=protect_ectopic,
            n_taps=n_taps,
            adapt_s=adapt_s,
            fs=fs,
            n_jobs=n_jobs,
        )
        self.random_state = random_state

    def _denoise(self, recording: Recording) -> np.ndarray:
        matrix = np.linalg.qr(check_random_state(self.random_state).normal(size=(2, 2)))[0]
        cleaned = np.empty_like(recording.signal)
        for place, inner, lead, noise, trust in self._parts(recording):
            mixtures = (matrix @ [lead, noise])[None]
            parts = separate(mixtures, np.eye(2), Limits(tol=1e-6))
            # Row 0 is how each component shows in the lead, and row 1 in the noise.
            mixing = matrix.T @ parts.mixing[0]
            ecg = np.argmin(np.abs(mixing[1])) if parts.ranks[0] == 2 else 0
            separated, plain = mixing[0, ecg] * parts.sources[0, ecg], lead - noise
            # ICA may take ectopic beats for a source of their own, so they go around it.
            cleaned[place] = (trust * separated + (1 - trust) * (plain - plain.mean()))[inner]
        return cleaned
