"""Kwon's adaptive-filter structure."""

import numpy as np

from skecg.core.recording import Recording
from skecg.denoising.noise_extractor import TemplateStage


class SingleLeadAdaptive(TemplateStage):
    """Estimate each lead's noise as `NoiseExtractor` does, then cancel it with a second LMS filter.

    What remains of an ordinary beat is close to the template, so slow changes within a beat,
    such as of the ST level, are lost.

    Parameters
    ----------
    detector, protect_ectopic, n_taps, adapt_s
        See `NoiseExtractor`.
    fs, n_jobs
        See `Denoiser`.

    Notes
    -----
    After Kwon (2013), section 4.3.2, with the departures of `NoiseExtractor`. The second filter
    starts as the identity, so it needs no time to converge.
    """

    def _denoise(self, recording: Recording) -> np.ndarray:
        cleaned = np.empty_like(recording.signal)
        for place, inner, lead, noise, _ in self._parts(recording):
            lead, noise = lead - noise.mean(), noise - noise.mean()
            always = np.ones(len(lead), bool)
            cleaned[place] = (lead - self._fit_lms(lead, noise, always, recording.fs))[inner]
        return cleaned
