"""Reference beats, oracles, and what a denoiser does to each class of beat at 360 Hz."""

import numpy as np
import pandas as pd

import skecg
from skecg.core.labels import map_symbols
from skecg.dsp.beats import cut
from skecg.metrics import detection_scores


class Told(skecg.Selector):
    """An oracle, which keeps of each frame the components that it was told to."""

    def __init__(self, *, kept):
        self.kept = kept

    def _select_in(self, components, frames):
        first, is_kept = -(-frames.start // frames.size), np.ones(components.shape[:2], bool)
        for row, kept in zip(is_kept, self.kept[first:], strict=False):
            row[: len(kept)] = kept
        return is_kept


def inner(beats, recording):
    """Leave out the beats at the very ends, which are cut in two."""
    return beats[(beats > 0.2 * recording.fs) & (beats < recording.n_times - 0.2 * recording.fs)]


def agreed_beats(clean):
    """Return the beats of a clean recording that has no labels; None if two detectors differ."""
    detectors = skecg.PanTompkinsDetector(), skecg.WaveletDetector()
    one, other = (inner(detector.detect(clean), clean) for detector in detectors)
    return one if detection_scores(one, other, clean.fs).f1 == 1 else None


def training_sample(y):
    """Draw 3,000 N beats and up to 1,000 of each other class, so that N does not swamp them."""
    rng = np.random.default_rng(0)
    drawn = (rng.permutation(np.flatnonzero(y == c))[: 3000 if c == "N" else 1000] for c in "NSVF")
    return np.sort(np.concatenate(list(drawn)))


def beats_of(recording, label):
    known, labels = map_symbols(recording.annotations.symbols, "aami")
    return recording.annotations.positions[known][labels == label]


def beat_errors(clean, cleaned):
    """Return one record's sums for `beat_table`."""

    def shapes(recording, label):
        windows = cut(recording.signal[0], beats_of(clean, label), 36, 54)
        return windows - windows.mean(axis=1, keepdims=True)

    usual, true, found = (
        np.median(shapes(clean, "N"), axis=0),
        shapes(clean, "V"),
        shapes(cleaned, "V"),
    )
    sums = {
        "n": len(true),
        "made normal": np.sum(
            np.linalg.norm(found - usual, axis=1) < np.linalg.norm(found - true, axis=1)
        ),
    }
    for label in "NSV":
        true, found = (
            cut(each.signal[0] / clean.signal[0].std(), beats_of(clean, label), 72, 144)
            for each in (clean, cleaned)
        )
        sums |= {f"{label} power": np.sum(true**2), f"{label} error": np.sum((found - true) ** 2)}
    return sums


def beat_table(rows):
    """Pool the sums of each method over the records."""
    sums = pd.DataFrame(rows).groupby("method", sort=False).sum()
    columns = {
        f"{label} beats (dB)": 10 * np.log10(sums[f"{label} power"] / sums[f"{label} error"])
        for label in "NSV"
    }
    return pd.DataFrame(columns | {f"of {sums.n.iloc[0]} V, made normal": sums["made normal"]})
