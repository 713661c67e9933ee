"""Which signal network runs where.

The scout sees every lead. The first network runs where a lead is noisy, or where no lead's beats
are sure. The second runs where that still holds afterwards.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg.dsp.filters import block_means, moving_mean
from skecg.network.maps import CELL, FRAME, STEP, Maps, blank_maps, run_first, run_scout, run_second
from skecg.network.peaks import candidates
from skecg.network.preprocess import preprocess
from skecg.network.selection import template_beats
from skecg.network.trust import trust_in
from skecg.network.weights import Weights

# For findings, each denoising network cleans what is noisier than this. Marks alone need less.
_FIRST_DB, _SECOND_DB, _MARKS_DB = 12.0, 0.0, 6.0
_SNR_CELLS = 5  # The SNR is judged over three and a half seconds.


class Inference(NamedTuple):
    """The maps of each lead, and the trust in its beats, shape (n_leads, n_frames)."""

    leads: list[Maps]
    trust: np.ndarray


def infer(
    leads: np.ndarray,
    fs: float,
    weights: Weights,
    first_db: float = _FIRST_DB,
    second_db: float = _SECOND_DB,
) -> Inference:
    """Run the networks on leads that have no gaps or rails.

    Each of the two denoising networks also runs wherever a lead's SNR is under its limit.
    """
    scouted = [run_scout(preprocess(lead, fs), weights) for lead in leads]
    trust = np.array([trust_in(maps, weights) for maps in scouted])
    return _denoised(Inference(scouted, trust), weights, first_db, second_db)


def infer_from_main_lead(leads: np.ndarray, fs: float, weights: Weights, main: int) -> Inference:
    """Find what tells the beats. The other leads stay blank wherever the main one's are sure."""
    scouted = run_scout(preprocess(leads[main], fs), weights)
    main_trust = trust_in(scouted, weights)
    all_maps = [
        scouted if row == main else blank_maps(preprocess(lead, fs))
        for row, lead in enumerate(leads)
    ]
    trust = np.outer(np.arange(len(leads)) == main, main_trust)
    return _denoised(Inference(all_maps, trust), weights, _MARKS_DB, -np.inf)


def _denoised(scouted: Inference, weights: Weights, first_db: float, second_db: float) -> Inference:
    leads, trust = scouted
    in_doubt = _in_doubt(trust, weights)
    for row, maps in enumerate(leads):
        if (is_wanted := _widened(in_doubt | _is_noisy(maps, first_db))).any():
            trust[row] = trust_in(run_first(maps, weights, is_wanted), weights)

    in_doubt &= _in_doubt(trust, weights)
    wanted = [_widened(in_doubt | _is_noisy(maps, second_db)) for maps in leads]
    if np.any(wanted):
        beats = template_beats(candidates(leads, trust))
        for row in np.flatnonzero(np.any(wanted, axis=1)).tolist():
            leads[row] = run_second(leads[row], weights, beats, wanted[row])
            trust[row] = trust_in(leads[row], weights)
    return Inference(leads, trust)


def _in_doubt(trust: np.ndarray, weights: Weights) -> np.ndarray:
    """Tell in which cells no lead's beats are sure."""
    return block_means(trust.max(axis=0), CELL // FRAME) < weights.thresholds["sure"]


def _is_noisy(maps: Maps, snr_db: float) -> np.ndarray:
    """Tell in which cells a lead's SNR is under a limit."""
    power = block_means(np.square(maps.clean), CELL)
    removed = block_means(np.square(maps.given.lead - maps.clean), CELL)
    # Where only the scout has run, the noise is still in the lead.
    left = block_means(maps.noise + maps.wander, CELL // STEP) * (removed == 0)
    ecg, noise = np.maximum(power - left, 0.01 * power), removed + left
    return moving_mean(ecg, _SNR_CELLS) < moving_mean(noise, _SNR_CELLS) * 10 ** (snr_db / 10)


def _widened(cells: np.ndarray) -> np.ndarray:
    return ndimage.maximum_filter1d(cells, 3)
