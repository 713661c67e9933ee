"""The beat network, and what it is shown.

For each beat it sees the beat's window in up to three leads, beside the mean of its like neighbours
and the usual beat around it, and the intervals. Convolutions along the beats then relate it to the
minute on each side. Nothing further off counts, so a class does not hang on the recording's length.
"""

import io
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from skecg.dsp.beats import centred, neighbour_means
from skecg.dsp.filters import overlapping
from skecg.dsp.jit import kernel
from skecg.dsp.resample import windows
from skecg.dsp.threads import threaded
from skecg.network.preprocess import RATE_HZ
from skecg.network.weights import Weights

CLASSES = "FNQSV"  # in scikit-learn's order
BEFORE, AFTER = 63, 81  # 0.35 and 0.45 s
QRS = slice(BEFORE - 14, BEFORE + 15)
N_FEATURES, N_TIMINGS, MOST_LEADS = 64, 12, 3
_NEIGHBOURS, _USUAL_REACH = 6, 40  # beats on each side
_CHUNK, _MARGIN = 640, 72  # beats. The margin is what the convolutions reach.
_OFF = 0.02  # Where a window spans less than this share of a lead's larger beats, the lead is off.
_RR_RANGE_S = (0.15, 4.0)


def beat_windows(lead: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Return the window of each beat of a preprocessed lead, from a mark anywhere on its QRS."""
    rows = windows(lead, centred(lead, marks, RATE_HZ) - BEFORE, 1, BEFORE + AFTER)
    return rows - rows[:, BEFORE - 40 : BEFORE + 60].mean(axis=1, keepdims=True)


def shapes(own: np.ndarray, rr_s: np.ndarray) -> dict[str, np.ndarray]:
    """Return the inputs of shape, in units of the usual QRS and with its larger side up.

    ``own`` is (n_leads, n_beats, n_samples), and ``rr_s`` the interval before each beat.
    """
    qrs = own[..., QRS] - own[..., QRS].mean(axis=2, keepdims=True)
    spans = np.ptp(own, axis=2)
    larger = np.sort(spans, axis=1)[:, 9 * len(rr_s) // 10, None]
    larger = np.maximum(larger, 1e-3 * spans.max(axis=1, keepdims=True))
    is_on = spans > _OFF * larger
    # The kernels work in single precision, so they get a unit size.
    own, qrs = (rows / (larger[..., None] + np.float32(1e-30)) for rows in (own, qrs))
    near = np.array([neighbour_means(*lead, _NEIGHBOURS) for lead in zip(own, qrs, strict=True)])
    votes = (is_on * _votes(rr_s) + 1e-6).astype(np.float32)
    usual = np.array([_usual_beats(*lead) for lead in zip(own, qrs, votes, strict=True)])

    usual_qrs = usual[..., QRS] - usual[..., QRS].mean(axis=2, keepdims=True)
    sizes = np.ptp(usual_qrs, axis=2) + np.float32(0.1) * np.ptp(usual, axis=2) + np.float32(1e-3)
    scales = np.copysign(1 / sizes, np.vecdot(usual_qrs, usual_qrs * usual_qrs))[..., None]
    return {"own": own * scales, "near": near * scales, "usual": usual * scales, "is_on": is_on}


def timings(rr_s: np.ndarray) -> np.ndarray:
    """Return ``N_TIMINGS`` rows from the interval before each beat. What is unknown counts as 0."""
    before = np.log(np.clip(rr_s, *_RR_RANGE_S))
    after, earlier = np.append(before[1:], np.nan), np.append(np.nan, before[:-1])
    known = np.flatnonzero(np.isfinite(before))
    filled = np.interp(np.arange(len(before)), known, before[known]) if len(known) else before
    around = sliding_window_view(np.pad(filled, 32, "symmetric"), 65)
    near_median = np.sort(around[:, 28:-28])[:, 4]
    median, long = np.sort(around[:, 20:-20])[:, [12, 20]].T
    far_long = np.sort(around)[:, 52]
    ratios = [before - other for other in (near_median, median, long, far_long, earlier)]
    ratios += [after - near_median, after - before]
    rows = [
        2 * before + 0.5,
        2 * after + 0.5,
        *np.arcsinh(8 * np.array(ratios)),
        # A pacemaker, or a circuit in the heart, keeps time far better than the sinus node.
        np.log(np.abs(before - earlier) + 0.003) / 2 + 1.5,
        np.isfinite(before),
        np.isfinite(after),
    ]
    return np.nan_to_num(np.array(rows, np.float32))


def describe(own: np.ndarray, rr_s: np.ndarray, weights: Weights) -> np.ndarray:
    """Return each beat's ``N_FEATURES`` numbers, and last its chance of atrial fibrillation."""
    if not len(rr_s):
        return np.empty((0, N_FEATURES + 1), np.float32)
    inputs, timing = shapes(own, rr_s), timings(rr_s)

    def work(chunk: tuple[slice, slice, slice]) -> np.ndarray:
        outer, inner, _ = chunk
        given = {name: values[None, :, outer] for name, values in inputs.items()}
        return weights.run("beats", **given, timing=timing[None, :, outer])[0][0, inner]

    return np.concatenate(threaded(work, list(overlapping(len(rr_s), _CHUNK, _MARGIN))))


def class_chances(features: np.ndarray, weights: Weights) -> np.ndarray:
    """Return the chance of each of the ``CLASSES``, from what `describe` gives."""
    layers = class_layers(weights)
    hidden = np.maximum(features[:, :N_FEATURES] @ layers["hidden"] + layers["hidden_bias"], 0)
    return softmax(hidden @ layers["output"] + layers["output_bias"], axis=1)


@lru_cache(8)
def class_layers(weights: Weights) -> dict[str, np.ndarray]:
    """Return the network's last two layers, which `pretrained` gives to scikit-learn."""
    with np.load(io.BytesIO(weights.files["classes.npz"])) as stored:
        return dict(stored)


def _votes(rr_s: np.ndarray) -> np.ndarray:
    """Return how much each beat counts for the usual one: by the time it fills, unless early."""
    rr_s = np.nan_to_num(np.clip(rr_s, 0.2, 1.5), nan=0.8)
    next_s = np.append(rr_s[1:], rr_s[-1])
    return rr_s * np.minimum(2 * rr_s / (rr_s + next_s), 1) ** 4


@kernel
def _usual_beats(own: np.ndarray, qrs: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Return for each beat the mean of the shape that has the most votes around it.

    Narrow beats are preferred. So this is the conducted beat in bigeminy too, and beside a run.
    """
    n_beats, support = len(own), votes.copy()
    powers = (qrs * qrs).sum(axis=1) + np.float32(1e-12)
    for beat in range(n_beats):
        for other in range(max(beat - _USUAL_REACH, 0), beat):
            product = np.float32(0)
            for i in range(qrs.shape[1]):
                product += qrs[beat, i] * qrs[other, i]
            distance = 5 - 10 * product / (powers[beat] + powers[other])
            likeness = np.float32(np.exp(-min(distance * distance, 30.0)))
            support[beat] += likeness * votes[other]
            support[other] += likeness * votes[beat]
    sharpness = ((qrs[:, 1:] - qrs[:, :-1]) ** 2).sum(axis=1) / powers
    merits = votes * (support.astype(np.float64) ** 2 * sharpness) ** 2 + 1e-30
    nearness = np.exp(-4 * np.arange(_USUAL_REACH + 1) / _USUAL_REACH)
    usual = np.zeros_like(own)
    for beat in range(n_beats):
        first, stop = max(beat - _USUAL_REACH, 0), min(beat + _USUAL_REACH + 1, n_beats)
        total = 0.0
        for other in range(first, stop):
            total += merits[other] * nearness[abs(other - beat)]
        for other in range(first, stop):
            share = np.float32(merits[other] * nearness[abs(other - beat)] / total)
            if share > 1e-5:
                for i in range(own.shape[1]):
                    usual[beat, i] += share * own[other, i]
    return usual
