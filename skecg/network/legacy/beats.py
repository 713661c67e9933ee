"""The beat network that models of format 2 were fitted on, and what it is shown.

It compares each beat with the usual one of the whole recording. Nothing here may change, since
those models must keep their meaning. The windows are those of `beats.beat_windows`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg.dsp.beats import neighbour_means
from skecg.dsp.filters import overlapping
from skecg.dsp.threads import threaded
from skecg.network.beats import N_FEATURES, QRS
from skecg.network.weights import Weights

_NEIGHBOURS = 6  # on each side
_N_SAMPLED = 400  # beats, among which the usual one is sought
_CHUNK, _MARGIN = 640, 72  # beats. The margin is what the convolutions reach.
_OFF = 0.05  # Where a lead's window spans less of its usual beat, the lead is off.
_LONGEST_S = 4.0  # A longer interval says no more.


def _usual_beat(own: np.ndarray, rr_s: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the patient's usual beat in each lead, and the usual interval before it.

    ``own`` is (n_leads, n_beats, n_samples), and ``rr_s`` the interval before each beat. The usual
    shape is the one that fills the most time, with a preference for narrow beats that are not
    early. It is thus the conducted beat in bigeminy too, and beside a long tachycardia.
    """
    rr_s = np.nan_to_num(np.clip(rr_s, 0.2, 1.5), nan=0.8)
    lateness = np.minimum(2 * rr_s / (rr_s + np.roll(rr_s, -1)), 1)
    # Steps of the golden ratio cover the recording evenly, and never lock onto a bigeminy.
    rows = np.unique((np.arange(_N_SAMPLED) * 0.6180339887 % 1 * len(rr_s)).astype(int))
    own, rr_s, lateness = own[:, rows], rr_s[rows], lateness[rows]
    qrs = own[..., QRS] - own[..., QRS].mean(axis=2, keepdims=True)
    qrs /= np.sqrt(np.mean(np.square(qrs), axis=(1, 2), keepdims=True)) + 1e-30
    sharpness = np.square(np.diff(qrs)).sum(axis=(0, 2))
    qrs = qrs.swapaxes(0, 1).reshape(len(rows), -1)
    power = np.vecdot(qrs, qrs) + 1e-12
    likeness = np.exp(-np.square(5 - 10 * qrs @ qrs.T / (power[:, None] + power)))
    weights = likeness * (rr_s * lateness**4) + 1e-12
    weights = weights[np.argmax(weights @ np.sqrt(sharpness / power))]
    weights /= weights.sum()
    return weights.astype(own.dtype) @ own, float(np.exp(weights @ np.log(rr_s)))


def _shapes(own: np.ndarray, usual: np.ndarray) -> dict[str, np.ndarray]:
    """Return the inputs of shape, in units of the usual QRS and with its larger side up."""
    qrs = usual[:, QRS] - usual[:, QRS].mean(axis=1, keepdims=True)
    size = np.ptp(qrs, axis=1) + 0.1 * np.ptp(usual, axis=1) + 1e-12
    size = (size * np.where(np.sum((qrs / size[:, None]) ** 3, axis=1) < 0, -1, 1)).astype("f")
    own = own / size[:, None, None]
    qrs = own[..., QRS] - own[..., QRS].mean(axis=2, keepdims=True)
    near = np.array([neighbour_means(*pair, _NEIGHBOURS) for pair in zip(own, qrs, strict=True)])
    return {"own": own, "near": near, "usual": usual / size[:, None]}


def _timings(rr_s: np.ndarray, usual_s: float) -> np.ndarray:
    """Return twelve rows from the interval before each beat. What is unknown counts as 0."""
    before = np.log(np.clip(rr_s, 0.15, _LONGEST_S))
    after, earlier = np.append(before[1:], np.nan), np.append(np.nan, before[:-1])
    filled = np.pad(np.nan_to_num(before, nan=np.log(usual_s)), 12, "reflect")
    around = sliding_window_view(filled, 25)
    local, wide = np.sort(around[:, 8:-8])[:, 4], np.sort(around)[:, [12, 20]].T
    ratios = before - [np.full_like(before, np.log(usual_s)), local, *wide], [after - local]
    rows = [
        2 * before + 0.5,
        2 * after + 0.5,
        *np.arcsinh(8 * np.vstack(ratios)),
        np.arcsinh(8 * (after - before)),
        np.arcsinh(8 * (before - earlier)),
        # A pacemaker, or a circuit in the heart, keeps time far better than the sinus node.
        np.log(np.abs(before - earlier) + 0.003) / 2 + 1.5,
        ~np.isnan(before),
        ~np.isnan(after),
    ]
    return np.nan_to_num(np.array(rows, np.float32))


def describe(own: np.ndarray, rr_s: np.ndarray, weights: Weights) -> np.ndarray:
    """Return each beat's ``N_FEATURES`` numbers, and last its chance of atrial fibrillation."""
    usual, usual_s = _usual_beat(own, rr_s)
    timing = _timings(rr_s, usual_s)

    def work(chunk: tuple[slice, slice, slice]) -> np.ndarray:
        outer, inner, _ = chunk
        given, is_on = _shapes(own[:, outer], usual), _is_on(own[:, outer][:, inner], usual)
        rows = np.empty((is_on.shape[1], N_FEATURES + 1), np.float32)
        for leads in np.unique(is_on, axis=1).T:
            inputs = {name: values[None, leads] for name, values in given.items()}
            (found,) = weights.run("legacy_beats", **inputs, timing=timing[None, :, outer])[0]
            np.copyto(rows, found[inner], where=(leads == is_on.T).all(axis=1, keepdims=True))
        return rows

    chunks = list(overlapping(len(rr_s), _CHUNK, _MARGIN + _NEIGHBOURS))
    return np.concatenate(threaded(work, chunks))


def _is_on(own: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Tell which leads to judge each beat by. In one that is off, any beat would look odd."""
    is_on = np.ptp(own, axis=2) > _OFF * np.ptp(usual, axis=1, keepdims=True)
    return is_on | ~is_on.any(axis=0)
