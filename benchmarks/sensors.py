"""What a motion sensor adds: ``python -m benchmarks.sensors [--write] [snr beats]``."""

import warnings

import numpy as np
from scipy import signal

import skecg
from benchmarks.common import by_row, counts, pooled, publish, run
from benchmarks.protocols import highpassed, p1_clean, scaled
from skecg.dsp.beats import phases

SUBJECTS, HEARTS, NOISE_PART = ("s6", "s8", "s9"), skecg.datasets.DS2[:6], "test"
SIMULATED = {
    "nearly perfect": {},
    "half of its motion harmless": {"reference_coupling": 0.5},
    "nine tenths harmless": {"reference_coupling": 0.1},
    "on the chest": {"reference_heartbeat": 0.5},
}


def exercise():
    return [each for each in skecg.datasets.load_wrist("local") if each.name[:2] in SUBJECTS]


def in_real_motion(recording, name):
    """Return a clean lead, and the same with a wrist record's artifact at 0 dB and its sensor."""
    recording = highpassed(recording.crop(0, 300))
    lead, heart = recording.signal[0], p1_clean(name)
    phase = phases(recording.annotations.beats.positions, len(lead))[1]
    phase -= phase.min()
    artifact = lead - (np.bincount(phase, lead) / np.maximum(np.bincount(phase), 1))[phase]
    clean = signal.resample_poly(heart.signal[0], round(recording.fs), 360)[: len(lead)]
    noisy = clean + scaled(artifact, clean, 0)
    return clean, skecg.Recording(noisy, recording.fs, aux=recording.aux)


def in_simulated_motion(name, flaws):
    clean = p1_clean(name)
    options = {"kind": "em", "part": NOISE_PART, "burst_s": 15, "reference": "acceleration"}
    return clean, skecg.NoiseInjector(**options, **flaws).transform(clean)


def compared(cases):
    stages = skecg.AutoDenoiser(), skecg.LMSSignError(reference="acceleration")
    rows = []
    for clean, noisy in cases:
        with warnings.catch_warnings(action="ignore"):  # LMS warns of the sensor on the chest.
            outputs = [stages[0].transform(noisy.replace(aux=None))]
            outputs += [stage.transform(noisy) for stage in stages]
        rows.append([skecg.metrics.snr(clean, output.signal) for output in outputs])
    alone, sensed, lms = np.transpose(rows)
    return {
        "`AutoDenoiser`, no sensor": alone.mean(),
        "with the sensor": sensed.mean(),
        "worst change": (sensed - alone).min(),
        "`LMSSignError`": lms.mean(),
    }


def snr():
    rows = {"real, on the wrist": compared(map(in_real_motion, exercise(), HEARTS * 3))}
    for title, flaws in SIMULATED.items():
        rows[f"simulated, {title}"] = compared(in_simulated_motion(n, flaws) for n in HEARTS)
    publish("sensors", by_row(rows, "accelerometer; output SNR in dB"))


def beats():
    recordings, rows = exercise(), {}
    given = {"no sensor": [r.replace(aux=None) for r in recordings], "with the sensor": recordings}
    for title, inputs in given.items():
        found = map(skecg.NeuralDetector().detect, skecg.AutoDenoiser().transform(inputs))
        each = list(map(counts, recordings, found))
        worst = min(pooled([one]).f1 for one in each)
        rows[title] = {"beats found, F1 %": 100 * pooled(each).f1, "worst record": 100 * worst}
    publish("sensors-beats", by_row(rows, "real exercise"), 2)


if __name__ == "__main__":
    run(snr, beats)
