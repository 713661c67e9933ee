"""Adapting the bundle to a noise that it has never met: ``python -m benchmarks.adaptation``.

The noise is simulated: a stimulator's pulses, which a device's filters have made as wide as a QRS.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal

import skecg
from benchmarks import protocols
from benchmarks.common import ROOT, by_row, counts, each, pooled, publish, run
from benchmarks.parts import MITDB

FS = 360


def stimulator(duration_s, seed):
    """Return ringing pulses whose rate, size and pitch are set anew every half minute."""
    rng, parts = np.random.default_rng(seed), []
    for _ in range(round(duration_s / 30)):
        kicks, time_s = np.zeros(30 * FS), np.arange(-40, 41) / FS
        places = np.arange(rng.random(), 30, 1 / rng.uniform(1, 3))
        kicks[(places * FS).astype(int)] = rng.normal(1, 0.1, len(places))
        pulse = np.exp(-0.5 * (time_s / 0.022) ** 2) * np.cos(
            2 * np.pi * rng.uniform(16, 22) * time_s + 0.5
        )
        parts.append(signal.convolve(kicks, pulse, "same") + rng.normal(0, 0.005, len(kicks)))
    return np.concatenate(parts)


def scores(weights):
    def of_record(name):
        clean = protocols.p1_clean(name)
        noise = protocols.scaled(stimulator(300, seed=int(name)), clean.signal, 0)
        cases = clean.replace(signal=clean.signal + noise), protocols.p1_noisy(clean, "handheld")
        cleaned = skecg.AutoDenoiser(weights=weights).transform(list(cases))
        found = [counts(clean, skecg.NeuralDetector(weights=weights).detect(x)) for x in cases]
        return [skecg.metrics.snr(clean, each) for each in cleaned], found

    gains, found = map(np.array, zip(*each(of_record, MITDB), strict=True))
    row = {}
    for column, title in enumerate(("stimulator", "handheld noise")):
        row[f"{title}: SNR (dB)"] = gains[:, column].mean()
        row[f"{title}: beat F1 (%)"] = 100 * pooled(found[:, column]).f1
    return row


def adaptation():
    with tempfile.TemporaryDirectory() as folder:
        noise, bundle = Path(folder, "noise.hea"), Path(folder, "bundle")
        skecg.write(skecg.Recording(stimulator(300, seed=0), FS), noise)
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "training", bundle, "--noise", noise], check=True, cwd=ROOT
        )
        minutes = (time.perf_counter() - start) / 60
        rows = {"shipped": scores(None), "adapted": scores(bundle) | {"minutes to adapt": minutes}}
    publish("adapted-bundle", by_row(rows, "DS2 at 0 dB"))


if __name__ == "__main__":
    run(adaptation)
