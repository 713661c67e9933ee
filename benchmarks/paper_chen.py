"""The experiments of Chen, Powers and Roveda on noise-invariant components."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skecg
from benchmarks.beats import beat_errors
from benchmarks.common import CAP_DB, CONTROL, IS_TRIAL, by_row, counts, each, pooled, publish, run
from benchmarks.protocols import control_snr, highpassed, p1_clean, scaled
from skecg.datasets import load_record
from skecg.metrics import snr
from skecg.metrics.matching import match

CLASSES = {"209": "NA", "201": "a", "207": "E", "234": "J", "222": "j", "109": "L", "118": "R"}
if IS_TRIAL:
    CLASSES = {"223": "NA", "124": "R"}
CLASSIFIERS = {
    "neural network": MLPClassifier(50, learning_rate_init=0.01, max_iter=40, random_state=0),
    "SVM": SVC(C=10),
    "naive Bayes": GaussianNB(),
    "nearest neighbour": KNeighborsClassifier(1),
}
PRMSES = (10, 30, 60, 100)
# The paper's Table 1 at those levels, in 20·ln; and its Table 2 at 100 %, before and after.
PAPER = {
    "white": ((59.69, 35.96, 26.94, 18.98), (78.53, 96.86)),
    "wander": ((81.64, 59.3, 44.56, 34.4), (98.26, 99.7)),
    "motion": ((57.08, 35.84, 29.85, 27.05), (96.82, 99.63)),
    "muscle": ((59.24, 35.65, 26.52, 18.41), (25.39, 95.98)),
    "mixed": ((62.7, 37.67, 28.77, 21.46), (83.26, 98.07)),
}
# Its Table 4 by noise and PRMSE: for each classifier, the three kinds of input.
PAPER_ACCURACY = {
    ("none", 0): "99.13 99.13 98.93  99.62 99.62 99.23  98.39 98.39 98.07  95.57 95.57 93.24",
    ("white", 30): "94.39 97 96.19  85.26 96.03 95.94  33.2 89.26 94.03  90.84 93.31 91.18",
    ("white", 70): "82.27 92.08 88.37  75.43 88.68 87.54  29.4 53.43 72.93  78.78 85.29 81.03",
    ("white", 100): "64.87 85.58 81.8  61.62 81.73 80.73  25.33 35.02 55.31  66.24 76.46 71.35",
    ("wander", 30): "98.54 97.95 98.89  99.18 99.58 99.19  66.85 97.81 97.81  60.95 94.8 92.92",
    ("wander", 70): "94.68 92.87 98.79  97.33 99.58 99.1  35.37 96.69 96.69  38.2 91.92 92.21",
    ("wander", 100): "89.32 98.64 98.54  92.83 99.36 98.84  32.5 95.3 95.3  28.24 89.28 91.3",
    ("motion", 30): "98.32 98.61 98.53  99.1 99.35 98.83  69.18 86.4 94.72  71.16 89.08 91.86",
    ("motion", 70): "92.07 98.17 98.11  94.75 98.54 98.28  41.57 74.92 90.27  45.15 84.25 89.28",
    ("motion", 100): "84.11 97.44 97.2  86.66 97.76 97.27  35.22 70.05 87.28  35.97 81.24 87.87",
    ("muscle", 30): "92.31 97.06 95.81  83.44 95.8 95.52  30.61 88.42 93.85  89.32 93.55 91.14",
    ("muscle", 70): "47.09 92.1 88  42.95 88.71 87.06  16.77 50.34 72.72  45.37 85.8 81.23",
    ("muscle", 100): "21.1 85.95 80.65  19.99 81.78 79.77  8.19 35.29 55.52  20.21 76.43 70.76",
    ("mixed", 30): "95.43 97.54 96.83  86.54 99.62 99.23  98.39 98.39 98.07  95.57 95.57 93.24",
    ("mixed", 70): "84.81 94.38 90.98  75.88 96.81 96.94  35.69 91.56 95.05  80.26 93.83 92.03",
    ("mixed", 100): "71.11 89.38 85.19  65.86 91.68 89.94  29.46 64.36 78.92  46.95 87.25 84.63",
}
Denoiser, detect = skecg.NoiseInvariantDenoiser, skecg.PanTompkinsDetector().detect


class Annotated(skecg.PanTompkinsDetector):
    """An oracle, which gives the beats that it was told."""

    def __init__(self, *, beats):
        super().__init__()
        self.beats = beats

    def detect(self, recording):
        return self.beats


def recordings():
    return [highpassed(load_record("mitdb", name).pick(0)) for name in CLASSES]


def detection_accuracy(all_counts):
    """Return the paper's equation 4, in which a false beat costs as much as a missed one."""
    scores = pooled(all_counts)
    return max(100 * (1 - (scores.fp + scores.fn) / (scores.tp + scores.fn)), 0)


def with_noise(clean, kind, prmse):
    """Add one of the paper's noises. Its mix, unlike `NoiseInjector`'s, has no mains hum."""
    if kind == "none":
        return clean
    kinds = ("white", "wander", "motion", "muscle") if kind == "mixed" else [kind]
    noise = sum(
        skecg.NoiseInjector(kind=one, random_state=seed).transform(clean).signal - clean.signal
        for seed, one in enumerate(kinds)
    )
    return clean.replace(signal=clean.signal + scaled(noise, clean.signal, 0) * prmse / 100)


def denoising():
    def score(kind, clean):
        noisy = [with_noise(clean, kind, prmse) for prmse in PRMSES]
        cleaned = Denoiser().transform(noisy)
        tallies = [counts(clean, detect(each[-1])) for each in (noisy, cleaned)]
        return (
            [snr(clean, one) for one in cleaned],
            [control_snr(clean, one) for one in noisy],
            tallies,
        )

    group = [recording.crop(300, 600) for recording in recordings()]
    titles = [f"from {20 * np.log10(100 / prmse):.1f} dB" for prmse in PRMSES]
    rows, controls = {}, []
    for kind, (paper_snrs, paper_accuracy) in PAPER.items():
        snrs, control, tallies = zip(*each(partial(score, kind), group), strict=True)
        controls += control
        triples = zip(np.mean(snrs, 0), np.min(snrs, 0), paper_snrs / np.log(10), strict=True)
        cells = ("{:.1f} ({:.1f}) / {:.1f}".format(*triple) for triple in triples)
        accuracy = map(detection_accuracy, np.swapaxes(tallies, 0, 1))
        rows[kind] = dict(zip(titles, cells, strict=True)) | {
            "detection at 0 dB (%), before → after": "{:.1f} → {:.1f}".format(*accuracy),
            "the paper's": "{:.1f} → {:.1f}".format(*paper_accuracy),
        }
    rows[CONTROL] = dict(zip(titles, np.mean(controls, axis=0), strict=True))
    publish("chen-denoising", by_row(rows, "noise"))
    untouched = {r.name: min(snr(r, Denoiser().transform(r)), CAP_DB) for r in group}
    publish("chen-clean", by_row({"SNR with no noise added (dB)": untouched}, "record"))


def muscle():
    """Take away, one by one, what our experiment has and the paper's has not."""
    rng = np.random.default_rng(0)
    needles = rng.uniform(-1, 1, 200_000) * (rng.random(200_000) < 12 / 360)
    noises = {
        "white": "white",
        "muscle": "muscle",
        "one-sample spikes": skecg.Recording(needles, 360),
    }

    def stages(clean):
        detectors = {
            "`PanTompkinsDetector`": None,
            "the database's labels": Annotated(beats=clean.annotations.beats.positions),
        }
        return {
            (guard, name): Denoiser(detector=detector, protect_ectopic=guard == "on")
            for guard in ("on", "off")
            for name, detector in detectors.items()
        }

    def score(clean):
        table = {}
        for title, kind in noises.items():
            noisy = skecg.NoiseInjector(kind=kind).transform(clean)
            table[title] = {k: snr(clean, s.transform(noisy)) for k, s in stages(clean).items()}
            table[title][CONTROL, ""] = control_snr(clean, noisy)
        return pd.DataFrame(table)

    def harm(name):
        clean = p1_clean(name)
        errors = {k: beat_errors(clean, s.transform(clean)) for k, s in stages(clean).items()}
        return pd.DataFrame(errors).T[["V power", "V error"]]

    table = sum(each(score, [r.crop(300, 600) for r in recordings()])) / len(CLASSES)
    sums = sum(each(harm, ("106", "119") if IS_TRIAL else ("200", "213", "221", "233")))
    table["V beats, no noise"] = 10 * np.log10(sums["V power"] / sums["V error"])
    table.loc[("the paper", "needs none"), ["white", "muscle"]] = [
        PAPER[kind][0][-1] / np.log(10) for kind in ("white", "muscle")
    ]
    publish("chen-muscle", table.rename_axis(["guard", "beats from"]))


def windows(group):
    """Return a window for each of the paper's beats, which were found, and their classes.

    Also returns the accuracy of the detector on all beats of these records.
    """
    tables, tallies = [], []
    for recording in group:
        beats, found = recording.annotations.beats, detect(recording)
        tallies.append(counts(recording, found))
        pairs = match(beats.positions, found, round(0.15 * recording.fs))
        places = np.full(len(beats), -1)
        places[pairs[0]] = found[pairs[1]]
        is_used = np.isin(beats.symbols, list(CLASSES[recording.name]))
        places = places[is_used]
        cut = skecg.BeatSegmenter().transform(skecg.Beats.at(recording, np.maximum(places, 0)))
        tables.append((cut, places >= 0, beats.symbols[is_used]))
    return *map(np.concatenate, zip(*tables, strict=True)), detection_accuracy(tallies)


def classification():
    """Repeat Table 4: fit on clean beats, and score the others as they are found in noise."""
    clean = recordings()
    raw, denoised = windows(clean), windows(Denoiser().transform(clean))
    y = raw[2]
    folds = list(StratifiedKFold(5, shuffle=True, random_state=0).split(y, y))
    steps = ["passthrough", "passthrough", skecg.NoiseInvariantWavelet()]

    def fitted(classifier):
        def fit(step, inputs, rows):
            X, rows = inputs[0], rows[inputs[1][rows]]
            return clone(make_pipeline(step, StandardScaler(), classifier)).fit(X[rows], y[rows])

        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return [
                [fit(step, inputs, train) for train, _ in folds]
                for step, inputs in zip(steps, (raw, denoised, denoised), strict=True)
            ]

    def accuracy(models, inputs):
        X, is_found, _, detection = inputs
        tests = [test[is_found[test]] for _, test in folds]
        hits = [model.predict(X[t]) == y[t] for model, t in zip(models, tests, strict=True)]
        return detection * np.concatenate(hits).mean()

    def score(case):
        noisy = [with_noise(recording, *case) for recording in clean]
        before, after = windows(noisy), windows(Denoiser().transform(noisy))
        return [list(map(accuracy, kinds, (before, after, after))) for kinds in models]

    def cells(values):
        triples = np.array(values, float).reshape(-1, 3)
        texts = ["{:.1f} / {:.1f} / {:.1f}".format(*triple) for triple in triples]
        return dict(zip(CLASSIFIERS, texts, strict=True))

    models, rows = each(fitted, CLASSIFIERS.values()), {}
    for (kind, prmse), values in zip(PAPER_ACCURACY, each(score, PAPER_ACCURACY), strict=True):
        title = f"{kind}, {prmse} %" if prmse else kind
        rows[title] = cells(values)
        rows[f"*paper: {title}*"] = cells(PAPER_ACCURACY[kind, prmse].split())
    publish("chen-classes", by_row(rows, f"noise ({len(y)} beats)"))


if __name__ == "__main__":
    run(denoising, muscle, classification)
