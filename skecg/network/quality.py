"""How far each stretch of a lead can be trusted."""

import numpy as np

from skecg.dsp.filters import bandpass, block_means
from skecg.network.analysis import MAP_HZ, Analysis, beat_peaks
from skecg.network.layout import RATE_HZ

GRADES = ("good", "distorted", "unusable")
_GOOD_DB = 12.0
_USABLE_DB = 3.0
_SURE = 0.75
TALLY_HZ = 2


def tallies(analysis: Analysis) -> np.ndarray:
    """Return, for each half second, the five means that `grade` needs. They can be averaged."""
    # Kwon's first grade allows baseline wander, so that is left out of the noise.
    noise = bandpass(analysis.lead - analysis.clean, RATE_HZ, 1.0)
    powers = block_means(np.square([analysis.clean, noise]), round(RATE_HZ / TALLY_HZ))
    peaks, places = np.zeros_like(analysis.heat), beat_peaks(analysis.heat)
    peaks[places] = analysis.heat[places]
    maps = np.array([analysis.error, peaks, np.square(peaks)])
    return np.vstack([powers, block_means(maps, round(MAP_HZ / TALLY_HZ))])


def grade(means: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the score, the estimated SNR in dB and the place in ``GRADES``, from mean tallies."""
    power, noise, error, chance, chance_squared = means.astype(float) + 1e-36
    snr_db = 10 * np.log10(power / noise)
    # Sure chances are all near zero or one, so their squares add up to as much as they do.
    is_usable = (chance > 1e-9) & (chance_squared > _SURE * chance)
    is_usable &= 10 * np.log10(power / error) > _USABLE_DB
    score = np.where(is_usable, 1 / (1 + 10 ** (-snr_db / 20)), 0)
    return score, snr_db, np.where(is_usable, np.where(snr_db >= _GOOD_DB, 0, 1), 2)
