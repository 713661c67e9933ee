"""The experiments of Kwon's thesis on single-lead removal."""

import numpy as np
import pandas as pd
from scipy import optimize, signal, stats

import skecg
from benchmarks.common import CONTROL, by_row, each, publish, run
from benchmarks.protocols import NEW_PATIENTS, NOISE_PART, PTB, highpassed, p1_clean, turned_down
from skecg.datasets import load_noise, load_ptb, load_record
from skecg.denoising.noise_extractor import Part
from skecg.metrics import ar_spectrum_correlation, snr, spectral_snr

STAGES = {
    "noisy": skecg.BandpassFilter(low_hz=None, high_hz=None),
    "adaptive": skecg.SingleLeadAdaptive(),
    "ICA": skecg.SingleLeadICA(),
}
# Patients of DS1 in sinus rhythm, with few ectopic beats, stand for the thesis's healthy women.
SINUS = ("101", "112", "115", "122", "220", "230")
# Each activity's tone, the recorded noises most like it, and the correlations of chapter 5.
ACTIVITIES = {
    "deep breathing": (0.2, ["bw"], (0.7214, 0.9710, 0.9834)),
    "walking": (3, ["em"], (0.7801, 0.9536, 0.9823)),
    "running": (7, ["em", "ma"], (0.8111, 0.9415, 0.9852)),
}
REST_S = 20


def ptb():
    return [highpassed(load_ptb(name).pick("ii")) for name in PTB]


def scores(clean, noisy):
    outputs = {name: stage.transform(noisy) for name, stage in STAGES.items()}
    # The spectral SNR has a best gain of its own.
    best = optimize.minimize_scalar(
        lambda gain: -spectral_snr(clean, gain * noisy.signal), bounds=(0, 1)
    )
    outputs[CONTROL] = best.x * noisy.signal
    return pd.DataFrame(
        {
            name: [ar_spectrum_correlation(clean, out), spectral_snr(clean, out)]
            for name, out in outputs.items()
        }
    )


def sinusoids():
    rows = {}
    for title, group in {"PTB": ptb(), "MIT-BIH": map(p1_clean, NEW_PATIENTS)}.items():
        mean = np.mean(
            each(
                lambda clean: scores(clean, skecg.NoiseInjector(kind="sinusoids").transform(clean)),
                group,
            ),
            axis=0,
        )
        rows[f"AR-spectrum correlation, {title}"] = dict(
            zip([*STAGES, CONTROL], (f"{v:.3f}" for v in mean[0]), strict=True)
        )
        rows[f"spectral SNR (dB), {title}"] = dict(
            zip([*STAGES, CONTROL], (f"{v:z.1f}" for v in mean[1]), strict=True)
        )
    rows["correlation in the thesis"] = {
        "noisy": "0.17 to 0.75",
        "adaptive": "0.94 to 0.96",
        "ICA": "0.90",
    }
    publish("kwon", by_row(rows))


def with_low_pass(cls, cutoff_hz):
    """Return the stage, with all that lies below a cutoff in place of its noise estimate."""

    class LowPassed(cls):
        def _parts(self, recording):
            lead, fs, whole = recording.signal[0], recording.fs, slice(None)
            taps = signal.firwin(round(8 * fs) | 1, cutoff_hz, fs=fs)
            noise = signal.oaconvolve(np.pad(lead, len(taps) // 2, "reflect"), taps, "valid")
            yield Part((0, whole), whole, lead, noise, np.ones(len(lead)))

    return LowPassed()


def cutoff_sweep():
    """Section 4.3.4: how much ECG each structure loses when its noise estimate holds some."""

    def score(cutoff_hz):
        stages = [with_low_pass(type(STAGES[name]), cutoff_hz) for name in ("adaptive", "ICA")]
        return [
            np.mean([metric(clean, stage.transform(clean)) for clean in group])
            for metric in (ar_spectrum_correlation, spectral_snr)
            for stage in stages
        ]

    # Not high-passed, or the lowest cutoff would find nothing to remove.
    raw = (load_record("mitdb", name).pick(0).crop(300, 360) for name in SINUS)
    group = [each.replace(signal=each.signal - each.signal.mean()) for each in raw]
    cutoffs = np.arange(0.5, 4.1, 0.5)
    rows = ["correlation, adaptive", "correlation, ICA"]
    rows += ["spectral SNR (dB), adaptive", "spectral SNR (dB), ICA"]
    table = pd.DataFrame(each(score, cutoffs), [f"{hz:g} Hz" for hz in cutoffs], rows)
    publish("kwon-sweep", table.T.rename_axis("cutoff"), 2)


def activities():
    """Chapter 5: a minute of each activity, as noisy by the thesis's measure as it was there."""

    def score(case):
        name, noise, correlation = case
        clean = p1_clean(name).crop(0, REST_S + 60).replace(rest=(0, REST_S))
        noise = np.pad(noise / noise.std(), (REST_S * 360, 0)) * clean.signal.std()
        truth = clean.crop(REST_S)

        def noisy(snr_db):
            return clean.replace(signal=clean.signal + noise * 10 ** (-snr_db / 20))

        def excess(snr_db):
            return ar_spectrum_correlation(truth, noisy(snr_db).crop(REST_S)) - correlation

        given = noisy(optimize.brentq(excess, -30, 40, xtol=0.01))
        outputs = [stage.transform(given).crop(REST_S) for stage in STAGES.values()]
        outputs.append(turned_down(truth, outputs[0]))
        return [
            [metric(truth, out) for out in outputs] for metric in (ar_spectrum_correlation, snr)
        ]

    rows, time_s = {}, np.arange(60 * 360) / 360
    for activity, (hz, kinds, thesis) in ACTIVITIES.items():
        parts = [load_noise(kind, part=NOISE_PART).signal[0, : len(time_s)] for kind in kinds]
        noises = {
            f"{hz:g} Hz tone": np.sin(2 * np.pi * hz * time_s),
            " + ".join(f"`{kind}`" for kind in kinds): sum(map(stats.zscore, parts)),
        }
        for title, noise in noises.items():
            means = np.mean(each(score, [(name, noise, thesis[0]) for name in SINUS]), axis=0)
            rows[f"{activity}, as {title}"] = {
                "correlation": " / ".join(f"{value:.2f}" for value in means[0, :3]),
                "in the thesis": " / ".join(f"{value:.2f}" for value in thesis),
                "SNR (dB)": " / ".join(f"{value:.1f}" for value in means[1, :3]),
                CONTROL: means[1, 3],
            }
    publish("kwon-activities", by_row(rows, "noisy / adaptive / ICA"))


if __name__ == "__main__":
    run(sinusoids, cutoff_sweep, activities)
