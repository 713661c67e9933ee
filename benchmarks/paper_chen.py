"""The experiments of Chen, Powers and Roveda on noise-invariant components."""

import warnings

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skecg
from benchmarks.common import by_row, counts, each, pooled, publish, run
from benchmarks.protocols import highpassed
from skecg.datasets import from_recordings, load_record
from skecg.metrics import snr

CLASSES = {"209": "NA", "201": "a", "207": "E", "234": "J", "222": "j", "109": "L", "118": "R"}
CLASSIFIERS = {
    "neural network": MLPClassifier(50, learning_rate_init=0.01, max_iter=40, random_state=0),
    "SVM": SVC(C=10),
    "naive Bayes": GaussianNB(),
    "nearest neighbour": KNeighborsClassifier(1),
}
# The paper's Table 1 at PRMSE 100 %, which is in 20·ln; and its Table 2, before and after.
PAPER = {
    "white": (18.98, 78.53, 96.86),
    "wander": (34.4, 98.26, 99.7),
    "motion": (27.05, 96.82, 99.63),
    "muscle": (18.41, 25.39, 95.98),
    "mixed": (21.46, 83.26, 98.07),
}
# Its Table 4, with 15 coefficients in mixed noise.
PAPER_ACCURACY = {0: (98.93, 99.23, 98.07, 93.24), 100: (85.19, 89.94, 78.92, 84.63)}


def recordings():
    return [highpassed(load_record("mitdb", name).pick(0)) for name in CLASSES]


def denoising():
    def score(case):
        kind, clean = case[0], case[1].crop(300, 600)
        noisy = {
            prmse: skecg.NoiseInjector(kind=kind, prmse=prmse).transform(clean)
            for prmse in (30, 100)
        }
        cleaned = {
            prmse: skecg.NoiseInvariantDenoiser().transform(each) for prmse, each in noisy.items()
        }
        guided = skecg.NoiseInvariantDenoiser(detector=skecg.NeuralDetector())
        cleaned["guided"] = guided.transform(noisy[100])
        found = (skecg.PanTompkinsDetector().detect(each[100]) for each in (noisy, cleaned))
        return [snr(clean, each) for each in cleaned.values()], [
            counts(clean, beats) for beats in found
        ]

    rows, group = {}, recordings()
    for kind, (paper_snr, *paper_accuracy) in PAPER.items():
        snrs, tallies = zip(*each(score, [(kind, clean) for clean in group]), strict=True)
        accuracy = [
            100 * (1 - (s.fp + s.fn) / (s.tp + s.fn))
            for s in map(pooled, np.swapaxes(tallies, 0, 1))
        ]
        rows[kind] = {
            "SNR from 10.5 dB": np.mean(snrs, axis=0)[0],
            "SNR from 0 dB": np.mean(snrs, axis=0)[1],
            "from 0 dB, with `NeuralDetector`": np.mean(snrs, axis=0)[2],
            "paper, from 0 dB": paper_snr / np.log(10),
            "R accuracy at 0 dB (%), before → after": "{:.1f} → {:.1f}".format(*accuracy),
            "paper": "{:.1f} → {:.1f}".format(*paper_accuracy),
        }
    publish("chen-denoising", by_row(rows, "noise"))


def classification():
    parts = [from_recordings([r], classes={s: s for s in CLASSES[r.name]}) for r in recordings()]
    X, y = (
        skecg.Beats.concat(part[0] for part in parts),
        np.concatenate([part[1] for part in parts]),
    )

    def score(prmse):
        noisy = skecg.NoiseInjector(kind="mixed", prmse=prmse).transform(X)
        raw, cleaned = (
            skecg.BeatSegmenter().transform(each)
            for each in (noisy, skecg.NoiseInvariantDenoiser().transform(noisy))
        )
        inputs = [
            (raw, "passthrough"),
            (cleaned, "passthrough"),
            (cleaned if prmse else raw, skecg.NoiseInvariantWavelet()),
        ]
        folds, row = StratifiedKFold(5, shuffle=True, random_state=0), {}
        for name, classifier in CLASSIFIERS.items():
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                scores = [
                    cross_val_score(
                        make_pipeline(step, StandardScaler(), classifier), windows, y, cv=folds
                    ).mean()
                    for windows, step in inputs
                ]
            row[name] = " / ".join(f"{100 * score:.2f}" for score in scores)
        return row

    levels = (0, 30, 70, 100)
    rows = dict(zip((f"{prmse} %" for prmse in levels), each(score, levels), strict=True))
    for prmse, values in PAPER_ACCURACY.items():
        rows[f"paper, {prmse} %, 15 coefficients"] = dict(
            zip(CLASSIFIERS, map(str, values), strict=True)
        )
    publish("chen-classes", pd.DataFrame(rows).T.rename_axis(f"PRMSE ({len(y)} beats)"))


if __name__ == "__main__":
    run(denoising, classification)
