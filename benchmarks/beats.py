"""What a denoiser does to each class of beat, in the first lead at 360 Hz."""

import numpy as np
import pandas as pd

from skecg.core.labels import map_symbols
from skecg.dsp.beats import cut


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
