"""Signals and lists of stages that many tests use."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import settings
from sklearn.base import BaseEstimator

import skecg
from skecg.metrics import detection_scores
from skecg.network.weights import MANIFEST, checksum

quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)

ESTIMATORS = [
    value
    for value in map(vars(skecg).get, skecg.__all__)
    if isinstance(value, type) and issubclass(value, BaseEstimator)
    if value not in (skecg.Denoiser, skecg.Selector)
]
SIGNAL_STAGES = [cls for cls in ESTIMATORS if issubclass(cls, skecg.Denoiser)]
DETECTORS = [skecg.PanTompkinsDetector, skecg.NeuralDetector, skecg.WaveletDetector]


@cache
def simulated(duration_s=40, snr_db=None, **options):
    X, _, _ = skecg.datasets.simulate(1, duration_s=duration_s, snr_db=snr_db, **options)
    return X.recordings[0]


@cache
def cohort():
    return skecg.datasets.simulate(4, duration_s=60)


def highpassed(recording):
    return skecg.BandpassFilter(high_hz=None).transform(recording)


@cache
def real(name, start_s=300, stop_s=420):
    return highpassed(skecg.datasets.load_record("mitdb", name).crop(start_s, stop_s))


def with_em(recording, snr_db=0, **options):
    noise = skecg.datasets.load_noise("em", part="train")
    return skecg.NoiseInjector(kind=noise, snr_db=snr_db, **options).transform(recording)


def nudged(values, rng):
    """Move each value up or down by one bit in the last place."""
    return np.nextafter(values, rng.choice([-np.inf, np.inf], values.shape).astype(values.dtype))


def f1(detector, recording):
    return detection_scores(recording.annotations, detector.detect(recording), recording.fs).f1


def other_bundle(folder):
    """Write the shipped bundle with the beat network's timing turned upside down."""
    shutil.copytree(Path(skecg.__file__).with_name("network") / "weights", folder)
    manifest, content = (
        json.loads((folder / MANIFEST).read_text()),
        (folder / "beats.onnx").read_bytes(),
    )
    # The values of a tensor follow its name, as half floats whose second byte holds the sign.
    start = content.rindex(b"timing_stem.weight.halfJ") + 26
    changed = bytearray(content)
    changed[start + 1 : start + 1500 : 2] = bytes(
        x ^ 128 for x in content[start + 1 : start + 1500 : 2]
    )
    (folder / "beats.onnx").write_bytes(changed)
    manifest["files"]["beats.onnx"]["checksum"] = checksum(changed)
    (folder / MANIFEST).write_text(json.dumps(manifest))
    return folder
