"""Cutting varied stretches of beats out of the examples, long and short."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import torch

from skecg.network.beats import AFTER, BEFORE, CLASSES, shapes, timings
from skecg.network.maps import FRAME_HZ
from skecg.network.preprocess import RATE_HZ
from training.cases.examples import Example, Examples
from training.cases.labels import class_mask, rhythm_mask, unpacked
from training.fitting import Batch
from training.rng import RandomGenerator

# Each batch has a long part and a short one. These are their lengths in beats with the number of
# stretches, and the share of each source.
_LONG = {(60, 10): 1, (100, 6): 3}
_SHORT = {(3, 6): 1, (7, 14): 4, (11, 12): 5, (22, 7): 3, (32, 6): 4}
_LONG_SHARES = {"mitdb": 14, "svdb": 27, "qtdb": 3, "wrist": 2, "exercise": 8, "composed": 34}
_LONG_SHARES |= {"vfdb": 5, "cinc2015": 7, "simulated": 2}
_SHORT_SHARES = {"mitdb": 8, "svdb": 13, "exercise": 5, "composed": 32, "vfdb": 3, "cinc2015": 5}
_SHORT_SHARES |= {"cinc2017": 18, "chapman": 12, "ptbxl": 4, "simulated": 2}
_TIME = np.arange(BEFORE + AFTER) - BEFORE
_WAVES, _WAVE_SPREADS = (-25, -7, 7, 22, 50), (0.25, 0.25, 0.25, 0.4, 0.4)  # P, QRS, ST and T
_N, _S = class_mask("N"), class_mask("S")


def batches(examples: Examples, rng: RandomGenerator) -> Iterator[Batch]:
    """Yield the inputs and labels of a long part and of a short one, one after the other."""
    while True:
        batch: list[torch.Tensor] = []
        for sizes, shares in ((_LONG, _LONG_SHARES), (_SHORT, _SHORT_SHARES)):
            (n_beats, n_rows), n_leads = rng.by_share(sizes), rng.by_share({1: 9, 2: 9, 3: 2})
            rows: list[list[np.ndarray]] = []
            while len(rows) < n_rows:
                example = rng.one_of(examples[rng.by_share(shares)])
                if len(example.rr_s) >= n_beats and len(example.windows) >= n_leads:
                    rows.append(_stretch(example, n_beats, n_leads, rng))
            batch += [torch.from_numpy(np.stack(column)) for column in zip(*rows, strict=True)]
        yield tuple(batch)


def _stretch(example: Example, n_beats: int, n_leads: int, rng: RandomGenerator) -> list:
    """Return some successive beats, seen along other leads and at another pace."""
    latest = len(example.rr_s) - n_beats
    start = latest * rng.integers(2) if rng.happens(0.3) else rng.integers(latest + 1)
    span = slice(start, start + n_beats)
    own = _along_other_leads(example.windows[:, span], n_leads, rng)
    rr_s = rng.around_one(1.1) * example.rr_s[span]
    if rng.happens(0.3):  # the coarser clock of a low sampling rate
        rr_s += np.diff(rng.uniform(0, rng.between(0.002, 0.012), n_beats + 1))
    if rng.happens(0.1):  # lost packets
        rr_s[rng.random(n_beats) < rng.between(0.01, 0.15)] = np.nan
    if rng.happens(0.7):
        _cut_ends(own, rr_s, rng)

    classes = example.classes[span]
    if (
        np.mean(classes == _S) > 0.95
    ):  # Without its start or its end, a run looks like sinus rhythm.
        classes = classes | _N
    rhythms = example.rhythms[(example.times_s[span] * FRAME_HZ).astype(int)]
    may_be_af, is_af = rhythms & rhythm_mask("AF") > 0, rhythms == rhythm_mask("AF")
    may_be_af |= rhythms & rhythm_mask("sinus SVT") == 0  # AF may go on beneath other rhythms.
    af = np.where(may_be_af & ~is_af, np.nan, is_af)
    inputs = [each.astype(np.float32) for each in (*shapes(own, rr_s).values(), timings(rr_s))]
    return [*inputs, unpacked(classes, len(CLASSES)), af.astype(np.float32)]


def _along_other_leads(windows: np.ndarray, n_leads: int, rng: RandomGenerator) -> np.ndarray:
    mix = np.eye(len(windows), dtype=np.float32)[rng.permutation(len(windows))[:n_leads]]
    if rng.happens(0.35):
        mix += rng.normal(0, 0.3, mix.shape)
    # Torch widens half precision far faster than NumPy does.
    leads = np.tensordot(mix, torch.from_numpy(windows).float().numpy(), 1)
    # Each wave gets another size, so that no patient can be known by the proportions.
    gains = np.interp(
        _TIME, _WAVES, np.exp(rng.normal(0, _WAVE_SPREADS)) if rng.happens(0.7) else [1] * 5
    )
    return leads @ (_warp(rng.integers(-5, 6), rng.integers(-3, 4)) * gains.astype(np.float32))


def _cut_ends(own: np.ndarray, rr_s: np.ndarray, rng: RandomGenerator) -> None:
    """Make the stretch a recording of its own, which starts and ends anywhere in a cycle."""
    cycle = RATE_HZ * np.nan_to_num(rr_s[-1], nan=0.8)
    first, last = np.round(cycle * rng.random(2) * [-1, 1]).astype(int) + BEFORE
    own[:, 0, : max(first, 0)] = own[:, 0, max(first, 0), None]
    own[:, -1, last:] = own[:, -1, min(last, len(_TIME) - 1), None]
    rr_s[0] = np.nan


@cache
def _warp(stretch: int, softening: int) -> np.ndarray:
    """Return the matrix that stretches a window in time, and may take its fine detail."""
    places = np.clip(_TIME * 1.025**stretch, _TIME[0], _TIME[-1])
    distance = (_TIME[:, None] - places) / (1 + 0.5 * max(softening, 0))
    taps = np.sinc(distance) * np.exp(-0.5 * np.square(distance / 3))
    return (taps / taps.sum(axis=0)).astype(np.float32)
