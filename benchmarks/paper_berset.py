"""The experiments of Berset, Geng and Romero on sign-error LMS and block ICA."""

import time
from itertools import product

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, counts, each, pooled, publish, run
from benchmarks.protocols import PTB, highpassed, p1_clean, recorded, scaled
from skecg.datasets import DS2, load_ptb
from skecg.dsp.resample import resample
from skecg.metrics import detection_scores, snr

ICA = skecg.FastICADenoiser(selector=skecg.MaxKurtosis())
STAGES = {
    "unfiltered": skecg.BandpassFilter(low_hz=None, high_hz=None),
    "LMS": skecg.LMSSignError(),
    "ICA": ICA,
    "`MotionSwitch`": skecg.MotionSwitch(),
}
detect = skecg.PanTompkinsDetector().detect


def recordings(snr_db):
    """V2, V3 and V4 at 256 Hz, with recorded motion at their common electrode."""
    for name, seed in product(PTB, range(3)):
        source = highpassed(load_ptb(name).pick("v2", "v3", "v4"))
        clean = skecg.Recording(
            [resample(lead, 1000, 256) for lead in source.signal], 256, leads=source.leads
        )
        clean = clean.crop(0, clean.duration_s // 4 * 4)
        beats = skecg.NeuralDetector().detect(clean)
        clean = clean.replace(annotations=skecg.Annotations(beats, ["N"] * len(beats)))
        yield skecg.NoiseInjector(
            kind="em", snr_db=snr_db, electrode="RA", reference="impedance", random_state=seed
        ).transform(clean)


def best_subset(noisy):
    """Count with, in each block, the components that give the fewest detection errors."""
    totals = np.zeros(3, int)
    for frame in ICA.components(noisy):
        truth = noisy.crop(frame.start_s, frame.start_s + 4).annotations
        subsets = list(product([0, 1], repeat=len(frame.sources)))[1:]
        leads = (skecg.Recording((frame.mixing[0] * kept) @ frame.sources, 256) for kept in subsets)
        totals += min(
            (detection_scores(truth, detect(lead), 256) for lead in leads),
            key=lambda s: s.fp + s.fn,
        )
    return totals


def detection():
    def score(noisy):
        return [
            *(counts(noisy, detect(stage.transform(noisy))) for stage in STAGES.values()),
            best_subset(noisy),
        ]

    rows = {}
    for snr_db in (10, 0, -5, -10, -15, -20):
        scores = map(pooled, np.swapaxes(each(score, recordings(snr_db)), 0, 1))
        cells = [f"{100 * s.sensitivity:.1f} / {100 * s.positive_predictivity:.1f}" for s in scores]
        rows[f"{snr_db} dB"] = dict(zip([*STAGES, "best subset (oracle)"], cells, strict=True))
    publish("berset-detection", by_row(rows, "Se / +P (%)"))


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
    skecg.configure_cache(memory_mb=0)
    group, rows = list(recordings(-10)), {}
    for title, paper in (("LMS", 4.9), ("ICA", 13.8), ("`MotionSwitch`", np.nan)):
        STAGES[title].transform(group)
        start = time.perf_counter()
        STAGES[title].transform(group)
        per_block = (time.perf_counter() - start) / sum(r.duration_s / 4 for r in group)
        rows[title] = {"ours (µs, 3 leads)": 1e6 * per_block, "paper (µJ on its DSP)": paper}
    publish("berset-cost", by_row(rows, "per 4 s block"))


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
        return scores | {"`AutoDenoiser`": snr(clean, skecg.AutoDenoiser().transform(noisy[1]))}

    publish(
        "berset-lift",
        pd.DataFrame(each(score, DS2)).agg(["mean", "min"]).T.rename_axis("output SNR (dB)"),
    )


if __name__ == "__main__":
    run(detection, iterations, cost, lms_lift)
