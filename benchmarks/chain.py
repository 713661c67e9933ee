"""Does a denoiser help a classifier on new patients? From DS1 to DS2, at the annotated beats."""

import warnings
from functools import cache, partial

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skecg
from benchmarks.beats import training_sample
from benchmarks.common import HAS_NETWORKS, by_row, each, publish, run
from benchmarks.protocols import KNOWN_PATIENTS, NEW_PATIENTS, NOISE_PART, highpassed
from skecg.core.recording import lead_index
from skecg.datasets import from_recordings, load_record

LEVELS = {"clean": None, "0 dB": 0, "-6 dB": -6}
CLASSIFIERS = (
    SVC(),
    MLPClassifier(50, learning_rate_init=0.01, max_iter=40, random_state=0),
    GaussianNB(),
    KNeighborsClassifier(),
)
BOTH_LEADS = {
    "`FastICADenoiser`": skecg.FastICADenoiser(),
    "the same, `MaxKurtosis`": skecg.FastICADenoiser(selector=skecg.MaxKurtosis()),
    "`TTQAClosedLoop`": skecg.TTQAClosedLoop(),
    "`RedundantICA`": skecg.RedundantICA(),
    "`SpatialWienerDenoiser`": skecg.SpatialWienerDenoiser(),
    "`MotionSwitch`, simulated sensor": skecg.MotionSwitch(),
}
# These clean each lead by itself, so they get only the one that is classified.
ONE_LEAD = {
    "`LMSSignError`, simulated sensor": skecg.LMSSignError(),
    "`BandpassFilter`": skecg.BandpassFilter(),
    "`WaveletShrinkage`": skecg.WaveletShrinkage(),
    "`WaveletICA`": skecg.WaveletICA(),
    "`SingleLeadAdaptive`": skecg.SingleLeadAdaptive(),
    "`SingleLeadICA`": skecg.SingleLeadICA(),
    "`NoiseInvariantDenoiser`": skecg.NoiseInvariantDenoiser(),
}
DENOISERS = {"none": None} | BOTH_LEADS | ONE_LEAD
FEATURES = {"wavelet": None, "+ `RRFeatures`": skecg.RRFeatures()}
WITH_ALL_FEATURES = ["none", "`FastICADenoiser`"]
if HAS_NETWORKS:
    DENOISERS["`AutoDenoiser`"] = skecg.AutoDenoiser()
    FEATURES["+ `RRFeatures`, `NeuralFeatures`"] = skecg.NeuralFeatures()
    WITH_ALL_FEATURES.append("`AutoDenoiser`")
MINUTES = 10  # of each record
NORMAL_STEP = 4  # Of the test patients' N beats, one in so many is classified, and counts for all.


def excerpt(name):
    return load_record("mitdb", name).crop(0, 60 * MINUTES)


@cache
def chosen_beats():
    """Return the rows and classes of the beats that are used of each record, in the two halves."""
    known, new = (
        [from_recordings([excerpt(name)])[1] for name in names]
        for names in (KNOWN_PATIENTS, NEW_PATIENTS)
    )
    is_drawn = np.zeros(sum(map(len, known)), bool)
    is_drawn[training_sample(np.concatenate(known))] = True
    masks = np.split(is_drawn, np.cumsum([len(y) for y in known])[:-1])
    masks += [(y != "N") | (np.cumsum(y == "N") % NORMAL_STEP == 1) for y in new]
    return [(np.flatnonzero(mask), y[mask]) for mask, y in zip(masks, known + new, strict=True)]


def described(snr_db, job):
    """Return one record's tables after each denoiser: its windows, and any further features."""
    name, part, rows = job
    given = highpassed(excerpt(name))
    noise = skecg.NoiseInjector(kind="em", part=part, snr_db=snr_db or 0, reference="impedance")
    sensed = noise.transform(given)
    if snr_db is None:
        sensed = sensed.replace(signal=given.signal)
    positions, tables = from_recordings([given])[0].positions, {}
    for title, stage in DENOISERS.items():
        recording = sensed if "sensor" in title else sensed.replace(aux={})
        if title in ONE_LEAD:
            recording = recording.pick(lead_index(recording))
        beats = skecg.Beats.at(stage.transform(recording) if stage else recording, positions)[rows]
        further = list(FEATURES.values())[1:] if title in WITH_ALL_FEATURES else []
        steps = [skecg.BeatSegmenter(), *further]
        tables[title] = [step.transform(beats).astype(np.float32) for step in steps]
    return tables


@cache
def outcomes(snr_db):
    """Return the counts of `tallies` for each denoiser and number of kinds of features."""
    jobs = [(name, "train") for name in KNOWN_PATIENTS] + [(n, NOISE_PART) for n in NEW_PATIENTS]
    rows, labels = zip(*chosen_beats(), strict=True)
    jobs = [(*job, each_rows) for job, each_rows in zip(jobs, rows, strict=True)]
    records, n_known = each(partial(described, snr_db), jobs), len(KNOWN_PATIENTS)
    y = np.concatenate(labels)
    patient = np.repeat(np.arange(len(labels)) - n_known, [len(each) for each in labels])
    is_new, found = patient >= 0, {}
    for title in DENOISERS:
        windows, *further = map(np.vstack, zip(*(tables[title] for tables in records), strict=True))
        tables = [skecg.NoiseInvariantWavelet().fit(windows[~is_new]).transform(windows), *further]
        for n_kinds in range(1, len(tables) + 1):
            X = np.hstack(tables[:n_kinds])
            guesses = [predicted(c, X[~is_new], y[~is_new], X[is_new]) for c in CLASSIFIERS]
            found[title, n_kinds] = np.stack(
                [tallies(y[is_new], guess, patient[is_new]) for guess in guesses], axis=1
            )
    return found


def predicted(classifier, X, y, new_X):
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return make_pipeline(StandardScaler(), clone(classifier)).fit(X, y).predict(new_X)


def tallies(y, guess, patient):
    """Return F1's numerator and denominator, in shape (n_patients, 2 for V and S, 2)."""
    weights = np.where(y == "N", NORMAL_STEP, 1)
    terms = [[2 * ((y == c) & (guess == c)), 1 * (y == c) + (guess == c)] for c in "VS"]
    sums = [[np.bincount(patient, weights * term) for term in pair] for pair in terms]
    return np.moveaxis(sums, -1, 0)


def f1(counts):
    """Return F1 in %, in shape (1 + n_draws, n_classifiers, 2 for V and S).

    The first row is of the patients as they are. The others are of draws with replacement, which
    are the same in every call, so that differences are paired.
    """
    n = len(counts)
    draws = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), 2000)
    sums = np.tensordot(np.vstack([np.ones(n), draws]), counts, 1)
    return 100 * sums[..., 0] / np.maximum(sums[..., 1], 1)


def interval(values, sign=""):
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return f"{values[0]:{sign}z.0f} ({low:{sign}z.0f} to {high:{sign}z.0f})"


def denoisers():
    rows = {title: {} for title in DENOISERS}
    for title, row in rows.items():
        highest_s = 0
        for level, snr_db in LEVELS.items():
            scores, plain = (f1(outcomes(snr_db)[name, 1]) for name in (title, "none"))
            row[level] = " / ".join(f"{value:.0f}" for value in scores[0, :, 0])
            change = (scores - plain)[..., 0].mean(axis=1)
            row[f"change, {level}"] = "" if title == "none" else interval(change, "+")
            highest_s = max(highest_s, scores[0, :, 1].max())
        row["highest S F1"] = f"{highest_s:.0f}"
    publish("chain-denoisers", by_row(rows, "V F1 (%)"))


def features():
    rows = {}
    for title in WITH_ALL_FEATURES:
        for n_kinds, kinds in enumerate(FEATURES, 1):
            rows[title, kinds] = {
                f"{label}, {level}": interval(scores)
                for level, snr_db in LEVELS.items()
                for label, scores in zip(
                    "VS", f1(outcomes(snr_db)[title, n_kinds]).mean(axis=1).T, strict=True
                )
            }
    publish("chain-features", by_row(rows, ["denoiser", "features"]))


if __name__ == "__main__":
    skecg.configure_cache(memory_mb=0)
    run(denoisers, features)
