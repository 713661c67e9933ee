"""Cutting stretches of time out of the examples, long and short."""

from collections.abc import Iterator

import numpy as np
import torch

from skecg.network import beats, rhythm, trust
from skecg.network.maps import FRAME, FRAME_HZ, STEP
from skecg.network.rhythm import RHYTHMS, beat_inputs
from skecg.network.weights import Weights
from training.cases.examples import Example
from training.cases.labels import rhythm_mask, unpacked
from training.fitting import Batch
from training.rng import RandomGenerator

# An example, and what the beat network makes of it in each frame
Clip = tuple[Example, np.ndarray]

_SIZES = {(24, 40): 2, (60, 22): 2, (140, 12): 5}  # frames, and stretches in a batch
_SHARES = {"mitdb": 7, "svdb": 8, "qtdb": 1, "wrist": 2, "exercise": 8, "composed": 20}
_SHARES |= {"arrests": 8, "vfdb": 6, "cudb": 6, "cinc2015": 16, "noise": 9}
_SHARES |= {"cinc2017": 14, "chapman": 12, "ptbxl": 4, "simulated": 1}


def with_beats(weights: Weights, example: Example) -> np.ndarray:
    """Return the example's `beat_inputs`."""
    features = beats.describe(example.windows.astype(np.float32), example.rr_s, weights)
    chances, n_frames = beats.class_chances(features, weights), len(example.rhythms)
    return beat_inputs(example.times_s, chances, features[:, -1], n_frames, weights)


def batches(clips: dict[str, list[Clip]], rng: RandomGenerator) -> Iterator[Batch]:
    """Yield the network's inputs, the rhythms that each frame allows, and those of an alarm."""
    while True:
        (n_frames, n_rows), n_leads = rng.by_share(_SIZES), rng.by_share({1: 8, 2: 10, 3: 2})
        rows: list[list[np.ndarray]] = []
        while len(rows) < n_rows:
            example, by_beats = rng.one_of(clips[rng.by_share(_SHARES)])
            if len(example.rhythms) >= n_frames and len(example.samples) == n_leads:
                rows.append(_stretch(example, by_beats, n_frames, rng))
        samples, steps, *rest = (
            torch.from_numpy(np.stack(each)) for each in zip(*rows, strict=True)
        )
        yield samples.float(), steps.float(), *rest


def _stretch(example: Example, by_beats: np.ndarray, n_frames: int, rng: RandomGenerator) -> list:
    latest = len(example.rhythms) - n_frames
    start = latest * rng.integers(2) if rng.happens(0.2) else rng.integers(latest + 1)
    in_alarm = np.zeros((len(RHYTHMS), len(example.rhythms)), bool)
    if example.alarm is not None:
        first, last = np.round(np.multiply(example.alarm[:2], FRAME_HZ)).astype(int)
        if n_frames > last - first + 8 and rng.happens(0.8):
            start = np.clip(last + rng.integers(9) - n_frames, 0, latest)
            in_alarm[unpacked(np.array(example.alarm[2]), len(RHYTHMS)), first:last] = True
    frames = slice(start, start + n_frames)

    samples = example.samples[:, FRAME * frames.start : FRAME * frames.stop]
    steps = example.steps[..., FRAME // STEP * frames.start : FRAME // STEP * frames.stop].copy()
    if rng.happens(0.5):  # The signal networks know these patients' arrests, but no new one's.
        steps[:, trust.VENTRICULAR] *= rng.random()
    by_beats = by_beats[:, frames].copy()
    if rng.happens(0.5):  # So does the beat network know their AF.
        by_beats[rhythm.AF_BY_BEATS] *= rng.random() * rng.happens(0.5)
    rhythms = example.rhythms[frames]
    if np.mean(rhythms == rhythm_mask("SVT")) > 0.95:  # Neither its start nor its end is in sight.
        rhythms = rhythms | rhythm_mask("sinus")
    allowed = unpacked(rhythms, len(RHYTHMS)).T
    return [
        -samples if rng.happens(0.3) else samples,
        steps,
        by_beats,
        allowed,
        in_alarm[:, frames],
    ]
