"""How far the beats of a lead can be trusted.

A small network reads a lead's maps, and gives for each frame the F1 that the beats found in the
three or four seconds around it can be expected to have. Where there are no beats, it gives zero. Nothing
else in skecg judges whether a heart can be read.
"""

import numpy as np
from scipy.special import expit

from skecg.dsp.filters import block_means
from skecg.network.maps import FRAME, STEP, Maps
from skecg.network.peaks import step_chances
from skecg.network.weights import Weights

N_CHANNELS, VENTRICULAR = 8, 2  # the number of rows of `channels`, and that of one map


def channels(maps: Maps) -> np.ndarray:
    """Return the maps for each step, free of the lead's gain, and filled up to whole frames."""
    given = maps.given
    scale = np.square(given.level[::STEP])
    powers = [
        block_means(np.square(maps.clean), STEP) / scale,
        block_means(maps.error, STEP // 2) / scale,
        maps.noise / scale,
        scale / np.square(given.far_level[::STEP]),
    ]
    log_powers = np.log(np.clip(powers, 1e-4, 1e3)) / 4
    heat = block_means(maps.heat, STEP // 2)
    rows = np.vstack(
        [2 * step_chances(maps.heat), 2 * heat, maps.ventricular, maps.heart, log_powers]
    )
    return np.pad(rows, [(0, 0), (0, -rows.shape[1] % (FRAME // STEP))], "edge")


def trust_in(maps: Maps, weights: Weights) -> np.ndarray:
    """Return the trust in each frame of a lead, from 0 to 1."""
    (logits,) = weights.run("trust", channels=channels(maps)[None])
    return expit(logits[0])
