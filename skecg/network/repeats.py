"""Giving back what the networks took from every beat alike.

Noise does not keep time with the heart. So what has been removed should average to nothing over
the beats around, and where it does not, it is part of the patient's beat: a raised ST segment, say.
"""

import numpy as np

from skecg.dsp.beats import centred, cut, phases
from skecg.dsp.filters import moving_mean
from skecg.network.maps import Maps
from skecg.network.preprocess import RATE_HZ

_BEFORE, _AFTER = round(0.3 * RATE_HZ), round(0.5 * RATE_HZ)
_QRS = slice(_BEFORE - 14, _BEFORE + 15)
_N_BEATS = 201
_LEAST_BEATS = 20
_ALIKE = 0.85  # Only beats that correlate so well with the commonest shape take part.
_DOUBT = 2.0  # A mean counts once its power is this many times what chance gives it.


def with_repeats(maps: Maps, beats: np.ndarray) -> Maps:
    """Return the maps with that part back in ``clean``. ``beats`` are at ``RATE_HZ``."""
    if len(beats) < _LEAST_BEATS:
        return maps
    clean = maps.clean
    marks = np.sort(np.round(centred(clean, beats, RATE_HZ)).astype(int))
    qrs = cut(clean, marks, _BEFORE, _AFTER)[:, _QRS].astype(float)
    qrs -= qrs.mean(axis=1, keepdims=True)
    qrs /= np.linalg.norm(qrs, axis=1, keepdims=True) + 1e-300
    usual = np.median(qrs, axis=0)
    is_usual = qrs @ usual > _ALIKE * np.linalg.norm(usual)
    if is_usual.sum() < _LEAST_BEATS:
        return maps

    removed = cut(maps.given.lead - clean, marks[is_usual], _BEFORE, _AFTER).T.astype(float)
    removed -= removed.mean(axis=0)
    power = np.mean(np.square(removed), axis=0)
    weights = 1 / (power + 0.5 * np.median(power) + 1e-36)  # Quiet beats say more.
    total, chance = _around(weights), _around(weights**2 * power) / min(_N_BEATS, len(power))
    means = _around(weights * removed) / total
    shown = moving_mean(np.square(means.T), 0.15 * RATE_HZ)
    rows = np.zeros((len(marks), _BEFORE + _AFTER + 1), np.float32)  # The last column is beyond.
    rows[is_usual, :-1] = means.T * np.maximum(
        1 - _DOUBT * (chance / total**2)[:, None] / (shown + 1e-36), 0
    )
    owner, offsets = phases(marks, len(clean))
    offsets += _BEFORE
    offsets[(offsets < 0) | (offsets >= rows.shape[1])] = -1
    return maps._replace(clean=clean + moving_mean(rows[owner, offsets], 3))


def _around(values: np.ndarray) -> np.ndarray:
    return moving_mean(values, min(_N_BEATS, 2 * values.shape[-1] - 1))
