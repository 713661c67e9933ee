"""The rhythm network, and what it is shown.

It gives the chance of each rhythm in each frame. It sees every lead as it was recorded, what the
signal networks made of it, and the beats with their classes, over about 20 s on each side.
"""

import numpy as np
from scipy.special import logit, softmax

from skecg.dsp.filters import block_means, overlapping
from skecg.dsp.threads import threaded
from skecg.network import trust
from skecg.network.af_timing import af_chances
from skecg.network.beats import CLASSES
from skecg.network.maps import FRAME, FRAME_HZ, STEP, Maps
from skecg.network.weights import Weights

# "sinus" stands for all that has no name of its own, such as pacing. In "noise" there is no heart.
RHYTHMS = ("sinus", "AF", "SVT", "VT", "VF", "pause", "noise")
N_STEP_CHANNELS, N_BEAT_CHANNELS = trust.N_CHANNELS + 3, len(CLASSES) + 5
AF_BY_BEATS = len(CLASSES) + 2  # the row of `beat_inputs` with the beat network's odds of AF
_CHUNK, _MARGIN = 1200, 76  # frames. The margin is what the convolutions reach.
_BEAT_REACH_S, _LONGEST_RR_S = 1.0, 3.0


def lead_inputs(
    maps: Maps, lead_trust: np.ndarray, is_lost: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a lead's samples, and its channels for each step, both filled up to whole frames.

    ``is_lost`` tells for each step whether the lead is missing, or stuck at one value.
    """
    given, channels = maps.given, trust.channels(maps)
    # A jump of the baseline blinds an amplifier, and what follows is no pause.
    levels = block_means(given.baseline, STEP)
    jumps = np.arcsinh(10 * np.diff(levels, prepend=levels[0]) / given.far_level[::STEP])
    more = np.pad([is_lost, jumps], [(0, 0), (0, channels.shape[1] - len(jumps))], "edge")
    steps = np.vstack([channels, more, np.repeat(lead_trust, FRAME // STEP)], dtype=np.float32)
    return np.pad(given.lead / given.level, (0, -len(given.lead) % FRAME)), steps


def beat_inputs(
    times_s: np.ndarray, chances: np.ndarray, af: np.ndarray, n_frames: int, weights: Weights
) -> np.ndarray:
    """Return the channels for each frame, from the beats' class chances and their chance of AF."""
    frames_s = (np.arange(n_frames) + 0.5) / FRAME_HZ
    bounds_s = np.concatenate([[0], times_s, [n_frames / FRAME_HZ]])
    waits_s = np.diff(bounds_s)[np.searchsorted(times_s, frames_s)]
    rows = np.zeros((N_BEAT_CHANNELS, n_frames), np.float32)
    rows[0] = np.log(np.clip(waits_s, 0.15, 8)) + 0.3
    if not len(times_s):
        return rows

    rr_s = np.diff(times_s, prepend=np.nan)
    rr_s[rr_s > _LONGEST_RR_S] = np.nan
    by_timing = af_chances(rr_s, chances.argmax(axis=1) == CLASSES.index("V"), weights)
    af_odds = logit(np.clip([af, by_timing], 0.01, 0.99)) / 4
    changes = np.arcsinh(8 * np.nan_to_num(np.diff(np.log(rr_s + 0.01), prepend=np.nan))) / 2
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, frames_s)
    is_near = np.abs(times_s[nearest] - frames_s) < _BEAT_REACH_S
    rows[1] = np.bincount((times_s * FRAME_HZ).astype(int), minlength=n_frames)[:n_frames]
    rows[2:] = np.vstack([chances.T, af_odds, changes])[:, nearest] * is_near
    return rows


def rhythm_chances(
    samples: np.ndarray, steps: np.ndarray, beats: np.ndarray, weights: Weights
) -> np.ndarray:
    """Return the chance of each of the ``RHYTHMS`` in each frame.

    ``samples`` and ``steps`` are the `lead_inputs` of all leads, and ``beats`` the `beat_inputs`.
    """

    def work(chunk: tuple[slice, slice, slice]) -> np.ndarray:
        outer, inner, _ = chunk
        (logits,) = weights.run(
            "rhythm",
            samples=samples[None, :, FRAME * outer.start : FRAME * outer.stop],
            steps=steps[None, ..., FRAME // STEP * outer.start : FRAME // STEP * outer.stop],
            beats=beats[None, :, outer],
        )
        return logits[0, :, inner]

    chunks = list(overlapping(beats.shape[1], _CHUNK, _MARGIN))
    return softmax(np.hstack(threaded(work, chunks)), axis=0)


def af_chance(chances: np.ndarray) -> np.ndarray:
    """Return the chance of AF in each frame, given that the rhythm comes from above the ventricles."""
    sinus, af, svt = chances[:3] + 1e-6
    return af / (sinus + af + svt)
