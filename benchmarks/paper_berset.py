"""The experiments of Berset, Geng and Romero on sign-error LMS and block ICA."""

import time
import timeit
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.base import clone

import skecg
from benchmarks.beats import Told, agreed_beats, inner
from benchmarks.common import CONTROL, IS_TRIAL, by_row, counts, each, pooled, publish, run
from benchmarks.protocols import (
    NEW_PATIENTS,
    NOISE_PART,
    PTB,
    control_snr,
    highpassed,
    p1_clean,
    recorded,
    resting_patients,
    scaled,
)
from skecg.datasets import DS1, DS2, load_ptb, load_record
from skecg.datasets.physionet import SPLITS
from skecg.dsp.resample import resample
from skecg.metrics import detection_scores, snr

ICA = skecg.FastICADenoiser(selector=skecg.MaxKurtosis())
STAGES = {
    "unfiltered": skecg.BandpassFilter(low_hz=None, high_hz=None),
    "LMS": skecg.LMSSignError(),
    "ICA": ICA,
    "ICA, level not steadied": clone(ICA).set_params(steady_level=False),
    "`MotionSwitch`": skecg.MotionSwitch(),
}
detect = skecg.WaveletDetector().detect


def cell(all_counts):
    scores = pooled(all_counts)
    return f"{100 * scores.sensitivity:.1f} / {100 * scores.positive_predictivity:.1f}"


def chest_leads(sources):
    """Return V2, V3 and V4 at 256 Hz with their beats, wherever those are certain."""
    found = []
    for source in sources:
        source = source.pick("v2", "v3", "v4")
        leads = [resample(lead, source.fs, 256) for lead in source.signal]
        clean = skecg.Recording(leads, 256, leads=source.leads)
        if (beats := agreed_beats(clean)) is not None:
            found.append(clean.replace(annotations=skecg.Annotations(beats, ["N"] * len(beats))))
    return found


@cache
def one_patient():
    return chest_leads(highpassed(load_ptb(name)) for name in PTB)


def recordings(snr_db, group=None):
    """Add recorded motion at the electrode that the three leads share, in three draws."""
    noise = skecg.NoiseInjector(
        kind="em", part=NOISE_PART, snr_db=snr_db, electrode="RA", reference="impedance"
    )
    for clean, seed in product(group or one_patient(), range(3)):
        yield noise.set_params(random_state=seed).transform(clean)


def tally(recording, find=detect):
    return counts(recording, inner(find(recording), recording))


def best_subset(noisy):
    """Return the ICA that keeps, of each block, the components with the fewest detection errors."""
    choices = []
    for frame in ICA.components(noisy):
        truth = noisy.crop(frame.start_s, frame.start_s + 4).annotations
        others = list(product([False, True], repeat=len(frame.sources)))[1:]
        subsets = np.array([frame.kept, *others])  # In a tie, the method's own choice stands.
        leads = (skecg.Recording(lead, 256) for lead in (frame.mixing[0] * subsets) @ frame.sources)
        scores = [detection_scores(truth, detect(lead), 256) for lead in leads]
        choices.append(subsets[np.argmin([score.fp + score.fn for score in scores])])
    return skecg.FastICADenoiser(selector=Told(kept=choices))


def detector():
    if IS_TRIAL:
        return

    def score(name):
        recording = load_record("mitdb", name).pick(0)
        return counts(recording, detect(recording))

    found = dict(zip(SPLITS["all"], each(score, SPLITS["all"]), strict=True))
    groups = {"DS1, where its settings were chosen": DS1, "DS2": DS2, "all 48": SPLITS["all"]}
    scores = {title: pooled([found[name] for name in group]) for title, group in groups.items()}
    rows = {
        title: (100 * s.sensitivity, 100 * s.positive_predictivity) for title, s in scores.items()
    }
    table = pd.DataFrame(rows, ["Se (%)", "+P (%)"]).T.rename_axis("MIT-BIH records")
    publish("berset-detector", table, 2)


def detection():
    def score(noisy):
        stages = [*STAGES.values(), best_subset(noisy)]
        plain = tally(noisy, skecg.PanTompkinsDetector().detect)
        return [plain, *(tally(stage.transform(noisy)) for stage in stages)]

    rows, titles = {}, ["unfiltered, Pan-Tompkins", *STAGES, "best subset (oracle)"]
    for snr_db in (10, 0, -5, -10, -15, -20):
        cells = map(cell, np.swapaxes(each(score, recordings(snr_db)), 0, 1))
        rows[f"{snr_db} dB"] = dict(zip(titles, cells, strict=True))
    publish("berset-detection", by_row(rows, "Se / +P (%)"))


def patients():
    def score(clean, snr_db):
        draws = list(recordings(snr_db, [clean]))
        return [sum(map(tally, stage.transform(draws))) for stage in STAGES.values()]

    group, rows = chest_leads(clean for clean, _ in resting_patients()), {}
    for snr_db in (10, 0, -10, -20):
        rows[f"{snr_db} dB"] = row = {}
        tallies = np.swapaxes(each(partial(score, snr_db=snr_db), group), 0, 1)
        for title, of_stage in zip(STAGES, tallies, strict=True):
            f1 = [100 * pooled([one]).f1 for one in of_stage]
            row[title] = f"{cell(of_stage)} ({np.median(f1):.0f}, {min(f1):.0f})"
    publish("berset-patients", by_row(rows, f"{len(group)} patients"))


def filter_lengths():
    groups = {snr_db: list(recordings(snr_db)) for snr_db in (-15, -20)}
    truths, rows = [clean for clean in one_patient() for _ in range(3)], {}
    for n_taps in (1, 2, 4, 8, 16, 32, 64):
        stage = skecg.LMSSignError(n_taps=n_taps)
        cleaned = {snr_db: stage.transform(group) for snr_db, group in groups.items()}
        rows[str(n_taps)] = {
            f"Se / +P from {snr_db} dB": cell(list(map(tally, group)))
            for snr_db, group in cleaned.items()
        } | {"output SNR from -15 dB": np.mean(list(map(snr, truths, cleaned[-15])))}
    rows[CONTROL] = {"output SNR from -15 dB": np.mean(list(map(control_snr, truths, groups[-15])))}
    publish("berset-taps", by_row(rows, "taps"))


def iterations():
    noisy = [each for snr_db in (10, 0, -10) for each in recordings(snr_db)]
    coarse = [r.replace(signal=np.round(r.signal / np.abs(r.signal).max() * 2047)) for r in noisy]
    rows = {}
    for title, group, warm_start, paper in [
        ("cold start", noisy, False, ""),
        ("warm start", noisy, True, "12"),
        ("warm start, 12 bits", coarse, True, "12"),
    ]:
        stage = skecg.FastICADenoiser(warm_start=warm_start, max_iter=2000)
        taken = [frame.iterations for recording in group for frame in stage.components(recording)]
        rows[title] = {"median": np.median(taken), "mean": np.mean(taken), "paper's median": paper}
    publish("berset-iterations", by_row(rows, "iterations a block"))


def cost():
    """Time the stages in turns, so that a slow spell of the machine falls on all alike."""
    stages = {"LMS": STAGES["LMS"], "LMS, 16 taps": skecg.LMSSignError(n_taps=16)}
    stages |= {title: STAGES[title] for title in ("ICA", "`MotionSwitch`")}
    group = list(recordings(-10))
    skecg.configure_cache(memory_mb=0)
    timers = [
        timeit.Timer(partial(s.transform, group), timer=time.process_time) for s in stages.values()
    ]
    least_s = np.min([[timer.timeit(1) for timer in timers] for _ in range(30)], axis=0)
    n_blocks = sum(recording.duration_s / 4 for recording in group)
    columns = {
        "ours (µs, 3 leads)": dict(zip(stages, map(round, 1e6 * least_s / n_blocks), strict=True)),
        "paper (µJ on its processor)": {"LMS": 4.9, "ICA": 13.8},
    }
    publish("berset-cost", pd.DataFrame(columns).rename_axis("per 4 s block"))


def lms_lift():
    def score(name):
        clean = p1_clean(name)
        motion = recorded("em")[: clean.n_times]
        artifact = scaled(np.convolve(motion, [0.6, 0.3, -0.1])[: len(motion)], clean.signal, -6)
        sensed = motion + 0.03 * motion.std() * np.random.default_rng(0).normal(size=len(motion))
        noisy = {
            unit: clean.replace(signal=clean.signal + artifact, aux={"impedance": unit * sensed})
            for unit in (1e-3, 1, 1e3)
        }
        scores = {
            f"`LMSSignError`, reference × {unit:g}": snr(
                clean, skecg.LMSSignError().transform(each)
            )
            for unit, each in noisy.items()
        }
        return {CONTROL: control_snr(clean, noisy[1])} | scores

    publish(
        "berset-lift",
        pd.DataFrame(each(score, NEW_PATIENTS))
        .agg(["mean", "min"])
        .T.rename_axis("output SNR (dB)"),
    )


if __name__ == "__main__":
    run(detector, detection, patients, filter_lengths, iterations, cost, lms_lift)
