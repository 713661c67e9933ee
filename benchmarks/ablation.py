"""What each rule around the networks earns: ``python -m benchmarks.ablation``.

It scores the tuning part, on which the rules were chosen, so its figures go into no page.
"""

import json
from contextlib import nullcontext
from functools import cache, partial
from unittest import mock

import numpy as np
from scipy import signal

import skecg
from benchmarks import protocols
from benchmarks.common import by_row, counts, each, pooled, publish, run
from skecg.analysis import analyze as analysis
from skecg.denoising import auto, neural
from skecg.dsp.resample import resample
from skecg.network import inference, preprocess, selection
from skecg.network.weights import MANIFEST, Weights, open_weights
from skecg.noise.electrodes import electrode_gains
from training.records import TUNE
from training.rhythm_labels import strips
from training.rng import RandomGenerator
from training.signals import artifact

FS, _LENGTH_S = 360, 150


@cache
def hearts():
    """Return a stretch of the first lead of each tuning patient."""
    found = []
    for database in ("mitdb", "qtdb", "svdb"):
        for record in TUNE.recordings(database):
            part = record.pick(0).crop(300, 300 + _LENGTH_S)
            beats, ratio = part.annotations.beats, FS / part.fs
            lead = signal.resample_poly(part.signal[0], FS, round(part.fs), padtype="line")
            labels = skecg.Annotations(np.round(beats.positions * ratio).astype(int), beats.symbols)
            found.append(protocols.highpassed(skecg.Recording(lead, FS, annotations=labels)))
    return found


@cache
def noises():
    """Return noises that no network has met. Only the steps are simulated."""
    noisy = [strip.name for strip, labels in strips(TUNE, "cinc2017") if "~" in labels]
    found = {"handheld": protocols.loud_windows(noisy)}
    found |= {kind: TUNE.noise(kind).signal.ravel() for kind in ("em", "ma", "bw")}
    walks = [artifact.steps(20 * FS // 2, RandomGenerator([99, seed])) for seed in range(30)]
    found["steps"] = signal.resample_poly(np.hstack([walk / walk.std() for walk in walks]), 2, 1)
    return {
        kind: protocols.highpassed(skecg.Recording(x, FS)).signal[0] for kind, x in found.items()
    }


def noisy(number, kind, snr_db):
    clean = hearts()[number]
    noise = noises()[kind].take(np.arange(clean.n_times) + 20 * FS * number, mode="wrap")
    return clean.replace(signal=clean.signal + protocols.scaled(noise, clean.signal, snr_db))


def with_thresholds(**changes):
    shipped = open_weights()
    manifest = json.dumps({"thresholds": shipped.thresholds | changes}).encode()
    return Weights(shipped.files | {MANIFEST: manifest})


def output_snr(kind, snr_db, weights=None):
    stage = skecg.AutoDenoiser(weights=weights)
    gains = [
        min(skecg.metrics.snr(clean, stage.transform(noisy(number, kind, snr_db))), 60)
        for number, clean in enumerate(hearts())
    ]
    return np.mean(gains)


def beat_f1(kind, snr_db, weights=None):
    detect = skecg.NeuralDetector(weights=weights).detect
    found = [counts(clean, detect(noisy(n, kind, snr_db))) for n, clean in enumerate(hearts())]
    return 100 * pooled(found).f1


def beats_in_noise_alone(weights=None):
    alone = [skecg.Recording(noise[: 150 * FS], FS) for noise in noises().values()]
    return sum(len(skecg.NeuralDetector(weights=weights).detect(each)) for each in alone)


def kept_of_an_st_shift():
    kept = []
    for number, clean in enumerate(hearts()):
        beats, shift = clean.annotations.positions[1:-1], np.zeros(clean.n_times)
        shift[beats[:, None] + np.arange(14, 86)] = np.interp(
            range(72), [0, 8, 50, 71], [0, 1, 1, 0]
        )
        shift, given = 0.15 * np.ptp(clean.signal[0, : 5 * FS]) * shift, noisy(number, "em", 6)
        plain, raised = skecg.AutoDenoiser().transform(
            [given, given.replace(signal=given.signal + shift)]
        )
        change = (raised.signal - plain.signal)[0]
        kept.append(100 * np.median(change[beats + 40] - change[beats - 28]) / shift.max())
    return min(kept)


def one_moving_electrode():
    gains = []
    for number, record in enumerate(list(TUNE.recordings("ptbxl"))[:12]):
        clean = protocols.highpassed(record)
        motion = signal.resample_poly(noises()["em"][3600 * number :][:3600], 500, FS)
        noise = np.outer(electrode_gains(protocols.ELECTRODES[number % 4], clean.leads), motion)
        given = clean.replace(signal=clean.signal + protocols.scaled(noise, clean.signal, 0))
        gains.append(skecg.metrics.snr(clean, skecg.AutoDenoiser().transform(given)))
    return np.mean(gains)


def beats_under_hum():
    def with_hum(clean):
        return clean.replace(
            signal=clean.signal + 8 * np.sin(np.arange(clean.n_times) * np.pi / 3.6)
        )

    return (
        100 * pooled([counts(c, skecg.NeuralDetector().detect(with_hum(c))) for c in hearts()]).f1
    )


def class_f1(name):
    records = [*TUNE.recordings("svdb"), *TUNE.recordings("mitdb")]
    found = [skecg.analyze(record).annotations for record in records]
    return skecg.metrics.ec57(records, found, classes="aami", start_s=0).loc["gross", f"{name}_f1"]


def levels():
    def row(kind):
        return {
            "SNR from 0 dB": output_snr(kind, 0),
            "F1 at 0 dB": beat_f1(kind, 0),
            "F1 at -6 dB": beat_f1(kind, -6),
        }

    rows = dict(zip(noises(), each(row, list(noises())), strict=True))
    publish("tuning", by_row(rows | {"none": {"SNR from 0 dB": output_snr("ma", 100)}}), 2)


def _unchanged(first, *_):
    return first


def rules():
    """Each row is a measure, and what takes the rule away: a patch, or other thresholds."""
    no_second = partial(mock.patch.object, inference, "run_second", _unchanged)
    no_agreement = partial(mock.patch.object, analysis, "relabelled", lambda found, *_: found.beats)
    trials = {
        "the second network: SNR": (partial(output_snr, "handheld", 0), no_second),
        "the second network: F1": (partial(beat_f1, "handheld", -6), no_second),
        "beats that come on time need less: F1": (
            partial(beat_f1, "handheld", -6),
            partial(mock.patch.object, selection, "_BONUS", 0),
        ),
        "no beats without a heart: false beats": (beats_in_noise_alone, {"heart": 0}),
        "no beats without a heart: F1": (partial(beat_f1, "handheld", -12), {"heart": 0}),
        "sure beats are left to the scout: F1": (partial(beat_f1, "em", 6), {"sure": 2}),
        "clean stretches are skipped: SNR": (partial(output_snr, "ma", 12), {"skip_db": 100}),
        "clean stretches keep their detail: SNR": (
            partial(output_snr, "ma", 100),
            partial(mock.patch.object, neural, "blended", _estimate),
        ),
        "what repeats is given back: worst % of an ST shift": (
            kept_of_an_st_shift,
            partial(mock.patch.object, neural, "with_repeats", _unchanged),
        ),
        "leads share their noise: SNR": (
            one_moving_electrode,
            partial(mock.patch.object, auto, "pooled", _unchanged),
        ),
        "strong hum is taken off: F1": (
            beats_under_hum,
            partial(mock.patch.object, preprocess, "_hum", np.zeros_like),
        ),
        "classes agree with the rhythm: S F1": (partial(class_f1, "s"), no_agreement),
        "classes agree with the rhythm: V F1": (partial(class_f1, "v"), no_agreement),
    }

    def both(name):
        skecg.configure_cache(memory_mb=0)  # The cache cannot see a patch.
        measure, change = trials[name]
        is_patch = callable(change)
        with change() if is_patch else nullcontext():
            without = measure() if is_patch else measure(weights=with_thresholds(**change))
        return {"with": float(measure()), "without": float(without)}

    publish("ablation", by_row(dict(zip(trials, each(both, list(trials)), strict=True)), "rule"), 2)


def _estimate(lead, fs, maps, *_):
    return resample(maps.clean, preprocess.RATE_HZ, fs, len(lead))


if __name__ == "__main__":
    run(levels, rules)
