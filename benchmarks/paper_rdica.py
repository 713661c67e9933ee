"""The experiment of the Rd-ICA paper."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import skecg
from benchmarks.beats import beat_errors, beat_table
from benchmarks.common import CONTROL, by_row, each, publish, run
from benchmarks.protocols import (
    NEW_PATIENTS,
    NOISE_PART,
    PTB,
    control_snr,
    highpassed,
    recorded,
    scaled,
    turned_down,
)
from skecg import metrics
from skecg.datasets import load_ptb, load_record
from skecg.dsp.resample import resample
from skecg.noise.sensors import acceleration

AS_PUBLISHED = skecg.RedundantICA(
    selector=skecg.RefCorrelation(threshold=1), protect_ectopic=False, regress_motion=False
)
STAGES = {
    "noisy": skecg.BandpassFilter(low_hz=None, high_hz=None),
    "`WaveletShrinkage`": skecg.WaveletShrinkage(),
    "`WaveletICA`": skecg.WaveletICA(),
    "`RedundantICA`, as published": AS_PUBLISHED,
    "`RedundantICA`, defaults": skecg.RedundantICA(),
}
PAPER = {
    "noisy": (0.0, 1.93),
    "`WaveletShrinkage`": (0.70, 2.10),
    "`WaveletICA`": (1.42, 2.09),
    "`RedundantICA`, as published": (3.58, 2.35),
}
SNR_DB, REST = -4.64, 2500
SENSOR_ERROR = 0.2  # The accelerometer then senses as much harmless motion as artifact.
DRAWS = list(product(PTB, range(8)))


def walk(name, seed, shared=0.0, sensor_error=SENSOR_ERROR):
    """Return a chest and a back lead, clean and noisy.

    A share ``shared`` of each lead's artifact is common to both, with opposite signs.
    """
    # Lead II and Frank's Y look along nearly the same axis, from other electrodes.
    source = highpassed(load_ptb(name).pick("ii", "vy"))
    clean = skecg.Recording(
        [resample(lead, 1000, 250) for lead in source.signal], 250, rest=(0, 10)
    )
    rng, motion = np.random.default_rng(seed), resample(recorded("em"), 360, 250)
    # A third of the noise record apart, so that no two are the same stretch.
    starts = rng.integers(len(motion)) + np.arange(3)[:, None] * (len(motion) // 3)
    stretches = motion.take(starts + np.arange(clean.n_times - REST), mode="wrap")
    common, *own = stretches / stretches.std(axis=1, keepdims=True)
    mixed = np.sqrt(shared) * np.outer([1, -1], common) + np.sqrt(1 - shared) * np.array(own)
    sized = [scaled(*pair, SNR_DB) for pair in zip(mixed, clean.signal[:, REST:], strict=True)]
    artifact = np.pad(sized, [(0, 0), (REST, 0)])
    aux = {"acceleration": acceleration(artifact, 250, sensor_error, rng)}
    return clean, clean.replace(signal=clean.signal + artifact, aux=aux)


def experiment():
    def score(draw):
        clean, noisy = walk(*draw)
        truth, before = clean.crop(10).pick(0), noisy.crop(10).pick(0)
        # As in the paper, each signal is averaged on the beats that are found in it.
        detect = skecg.PanTompkinsDetector().detect
        rest, rows = metrics.ensemble_average(truth, detect(truth)), {}
        outputs = {name: stage.transform(noisy).crop(10).pick(0) for name, stage in STAGES.items()}
        for name, output in (outputs | {CONTROL: turned_down(truth, before)}).items():
            ensemble = metrics.ensemble_average(output, detect(output))
            differences = metrics.feature_differences(rest, ensemble)
            rows[name] = {
                "SNR gain (dB)": metrics.snr_improvement(truth, before, output),
                "at its own best gain": control_snr(truth, output) - metrics.snr(truth, before),
                "DTW (mV)": metrics.dtw_distance(truth.crop(0, 4), output.crop(0, 4)),
                "correlation": metrics.cross_correlation(truth, output),
                "feature change (%)": 100 * np.mean(list(differences.values())),
                "WDA": metrics.wda(differences),
            }
        return pd.DataFrame(rows).T

    tables = each(score, DRAWS)
    paper = pd.DataFrame(PAPER, ["SNR gain, paper", "WDA, paper"]).T
    publish("rdica", (sum(tables) / len(tables)).join(paper).rename_axis("method"), 2)


def ablations():
    def score(draw, options):
        clean, noisy = walk(*draw, **options)
        truth = clean.crop(10).pick(0)
        sensor = np.vstack([noisy.aux["acceleration"], np.ones(clean.n_times)])[:, REST:]
        artifact = (noisy.signal - clean.signal)[0, REST:]
        explained = 1 - np.linalg.lstsq(sensor.T, artifact)[1][0] / np.sum(artifact**2)
        control = control_snr(truth, noisy.crop(10).pick(0)) - SNR_DB
        return [100 * explained, control] + [
            metrics.snr(truth, stage.transform(given).crop(10).pick(0)) - SNR_DB
            for given in (noisy, noisy.pick(0), noisy.replace(aux={}))
            for stage in (AS_PUBLISHED, skecg.RedundantICA())
        ]

    cases = {
        "own artifacts": {},
        "own artifacts, poor sensor": {"sensor_error": 0.4},
        "own artifacts, near-perfect sensor": {"sensor_error": 0.03},
        "half shared": {"shared": 0.5},
        "90 % shared": {"shared": 0.9},
    }
    rows = {}
    for title, options in cases.items():
        explained, control, *gains = np.mean(each(partial(score, options=options), DRAWS), axis=0)
        cells = ["{:.1f} / {:.1f}".format(*pair) for pair in np.reshape(gains, (3, 2))]
        rows[title] = {
            "artifact that the sensor explains (%)": round(explained),
            CONTROL: control,
        } | dict(zip(["all channels", "no back lead", "no sensor"], cells, strict=True))
    publish("rdica-ablations", by_row(rows, "case"))


def ventricular_beats():
    def score(name):
        clean = highpassed(load_record("mitdb", name)).crop(300, 600)
        noisy = skecg.NoiseInjector(
            kind="em", part=NOISE_PART, reference="acceleration", reference_error=SENSOR_ERROR
        ).transform(clean)
        stages = {name: stage for name, stage in STAGES.items() if "Wavelet" not in name}
        outputs = {name: stage.transform(noisy) for name, stage in stages.items()}
        outputs[CONTROL] = turned_down(clean.pick(0), noisy.pick(0))
        return [beat_errors(clean, output) | {"method": name} for name, output in outputs.items()]

    publish("rdica-ectopic", beat_table(sum(each(score, NEW_PATIENTS), [])))


if __name__ == "__main__":
    run(experiment, ablations, ventricular_beats)
