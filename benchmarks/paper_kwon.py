"""The experiments of Kwon's thesis on single-lead removal."""

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, each, publish, run
from benchmarks.protocols import PTB, highpassed, p1_clean, scaled
from skecg.datasets import DS2, load_ptb
from skecg.metrics import ar_spectrum_correlation, spectral_snr

STAGES = {
    "noisy": skecg.BandpassFilter(low_hz=None, high_hz=None),
    "adaptive": skecg.SingleLeadAdaptive(),
    "ICA": skecg.SingleLeadICA(),
}


def ptb():
    return [highpassed(load_ptb(name).pick("ii")) for name in PTB]


def scores(clean, noisy):
    outputs = {name: stage.transform(noisy) for name, stage in STAGES.items()}
    return pd.DataFrame(
        {
            name: [ar_spectrum_correlation(clean, out), spectral_snr(clean, out)]
            for name, out in outputs.items()
        }
    )


def sinusoids():
    rows = {}
    for title, group in {"PTB, lead II": ptb(), "P1's records": map(p1_clean, DS2)}.items():
        mean = np.mean(
            each(
                lambda clean: scores(clean, skecg.NoiseInjector(kind="sinusoids").transform(clean)),
                group,
            ),
            axis=0,
        )
        rows[f"AR-spectrum correlation, {title}"] = dict(
            zip(STAGES, (f"{v:.3f}" for v in mean[0]), strict=True)
        )
        rows[f"spectral SNR (dB), {title}"] = dict(
            zip(STAGES, (f"{v:.1f}" for v in mean[1]), strict=True)
        )
    rows["correlation in the thesis"] = {
        "noisy": "0.17 to 0.82",
        "adaptive": "0.90 to 0.97",
        "ICA": "0.96 to 0.99",
    }
    publish("kwon", by_row(rows))


def frequency_sweep():
    def score(hz):
        tones = (
            (clean, np.sin(2 * np.pi * hz * np.arange(clean.n_times) / clean.fs)) for clean in ptb()
        )
        return sum(
            scores(clean, clean.replace(signal=clean.signal + scaled(tone, clean.signal, 0)))
            for clean, tone in tones
        ).iloc[0] / len(PTB)

    frequencies = np.arange(0.5, 4.1, 0.5)
    publish(
        "kwon-sweep",
        pd.DataFrame(each(score, frequencies), [f"{hz:g} Hz" for hz in frequencies]).T.rename_axis(
            "correlation"
        ),
        2,
    )


if __name__ == "__main__":
    run(sinusoids, frequency_sweep)
