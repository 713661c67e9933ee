"""Protocol P8: wave boundaries beside NeuroKit2's, and P waves in atrial fibrillation."""

import warnings

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, each, publish, run
from benchmarks.parts import PART
from skecg.datasets import DS2, load_record
from skecg.metrics.matching import match
from training.wave_labels import read_marks

COLUMNS = {"P onset": 0, "P end": 1, "QRS onset": 2, "QRS end": 3, "T end": 4}
_TOLERANCE_S = 0.15


def ours(recording):
    return skecg.delineate(recording).to_numpy().T


def neurokit(recording):
    import neurokit2

    fs = round(recording.fs)
    cleaned = neurokit2.ecg_clean(recording.signal[0], fs)
    with warnings.catch_warnings(action="ignore"):
        marks = neurokit2.ecg_delineate(cleaned, neurokit2.ecg_peaks(cleaned, fs)[1], fs)[1]
    names = ("P_Onsets", "P_Offsets", "R_Onsets", "R_Offsets", "T_Offsets")
    return [np.array(marks[f"ECG_{name}"], float) / fs for name in names]


def errors(name, method):
    """Return for each boundary the errors of its matches in ms, and the number of other marks."""
    truth = read_marks("ludb", name, "ii")[1]
    first_s, last_s = truth[truth >= 0].min(), truth[truth >= 0].max()
    rows = []
    for true_s, found_s in zip(truth.T, method(load_record("ludb", name).pick("ii")), strict=True):
        true_s, found_s = true_s[true_s >= 0], found_s[~np.isnan(found_s)]
        pairs = match(true_s, found_s, _TOLERANCE_S)
        others_s = np.delete(found_s, pairs[1])
        n_wrong = len(true_s) - pairs.shape[1] + np.sum((others_s > first_s) & (others_s < last_s))
        rows.append((1000 * np.abs(true_s[pairs[0]] - found_s[pairs[1]]), n_wrong))
    return rows


def p8():
    rows = {}
    for title, method in (("NeuroKit2", neurokit), ("`delineate`", ours)):
        found = [errors(name, method) for name in PART.names("ludb")]
        rows[title] = {}
        for column, place in COLUMNS.items():
            sizes = np.concatenate([record[place][0] for record in found])
            f1 = 200 * len(sizes) / (2 * len(sizes) + sum(record[place][1] for record in found))
            rows[title][column] = f"{f1:.1f} / {sizes.mean():.1f}"
    publish("p8", by_row(rows, "F1 (%) / mean absolute error (ms)"))


def p_waves():
    def count(name):
        recording = load_record("mitdb", name).pick(0)
        beats, spans = recording.annotations.beats, recording.rhythms
        waves = skecg.delineate(skecg.Beats.at(recording, beats.positions))
        places = np.searchsorted(spans.start_s, beats.positions / recording.fs, "right") - 1
        table = pd.DataFrame({"rhythm": spans.rhythm.to_numpy()[places], "p": waves.p_on_s.notna()})
        return table[np.isin(beats.symbols, list("NLR"))]

    beats = pd.concat(each(count, DS2)).groupby("rhythm").p
    table = pd.DataFrame({"beats": beats.size(), "given a P wave (%)": 100 * beats.mean()})
    titles = {"N": "sinus rhythm", "AFIB": "atrial fibrillation", "AFL": "atrial flutter"}
    publish("p-waves", table.loc[list(titles)].rename(titles))


if __name__ == "__main__":
    run(p8, p_waves)
