"""Finding where each beat's waves start and end, with a network that sees one beat at a time."""

import numpy as np
from scipy import ndimage, special
from sklearn.utils import gen_batches

from skecg.dsp.beats import centred, cut, neighbour_means
from skecg.dsp.threads import threaded
from skecg.network.preprocess import RATE_HZ
from skecg.network.weights import Weights

BOUNDARIES = ("p_on", "p_off", "qrs_on", "qrs_off", "t_off")
BEFORE, AFTER = 104, 152  # 0.58 and 0.84 s
_QRS = slice(BEFORE - 14, BEFORE + 15)
_NEIGHBOURS = 6  # on each side
# A boundary is given only if it is more likely than not to lie within this many seconds.
_TOLERANCES_S = (0.04, 0.04, 0.04, 0.05, 0.07)


def boundaries(lead: np.ndarray, marks: np.ndarray, weights: Weights) -> np.ndarray:
    """Return the ``BOUNDARIES`` of each beat in samples, shape (n_beats, 5), or NaN.

    ``lead`` is preprocessed, and ``marks`` are all its beats, anywhere on their QRS.
    """
    centres, channels = wave_channels(lead, marks)

    def find(rows: slice) -> np.ndarray:
        return places_in(weights.run("waves", beats=channels[rows])[0])

    places = np.concatenate(threaded(find, list(gen_batches(len(marks), 64))))
    return places + (centres - BEFORE)[:, None]


def wave_channels(lead: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each beat's centre, and its window beside the mean of its like neighbours.

    That mean keeps a P wave, and loses noise and the waves of atrial fibrillation.
    """
    centres = np.round(centred(lead, marks, RATE_HZ)).astype(int)
    own = cut(lead, centres, BEFORE, AFTER)
    own = own - np.median(own[:, BEFORE - 40 : BEFORE + 60 : 4], axis=1, keepdims=True)
    qrs = own[:, _QRS] - own[:, _QRS].mean(axis=1, keepdims=True)
    mean = neighbour_means(own, qrs, _NEIGHBOURS)
    size = np.ptp(mean[:, _QRS], axis=1) + 0.05 * np.ptp(mean, axis=1) + 1e-30
    # Each beat's larger side is turned upwards, so that polarity does not matter.
    size *= np.where(np.vecdot(qrs, qrs * qrs) < 0, -1, 1)
    # The small waves matter as much as the QRS, so it is compressed.
    return centres, np.arcsinh(6 * np.stack([own, mean], axis=1) / size[:, None, None])


def places_in(logits: np.ndarray) -> np.ndarray:
    """Turn logits over each sample, with one more for "absent", into samples of the window."""
    chances = special.softmax(logits, axis=2)[..., :-1]
    places, samples = np.empty(chances.shape[:2]), np.arange(chances.shape[2])
    for column, tolerance_s in enumerate(_TOLERANCES_S):
        reach, chance = round(tolerance_s * RATE_HZ), chances[:, column]
        best = ndimage.uniform_filter1d(chance, 2 * reach + 1, mode="constant").argmax(axis=1)
        near = chance * (np.abs(samples - best[:, None]) <= reach)
        total = near.sum(axis=1)
        places[:, column] = np.where(total > 0.5, near @ samples / (total + 1e-30), np.nan)
    p_on, p_off, qrs_on, qrs_off, t_off = places.T
    places[~(qrs_on < qrs_off)] = np.nan
    t_off[t_off <= qrs_off] = np.nan
    np.minimum(p_off, qrs_on, out=p_off)
    places[~(p_on < p_off), :2] = np.nan
    return places
