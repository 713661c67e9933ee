"""The experiment of the Rd-ICA paper."""

from itertools import product

import numpy as np
import pandas as pd

import skecg
from benchmarks.beats import beat_errors, beat_table
from benchmarks.common import each, publish, run
from benchmarks.protocols import PTB, highpassed
from skecg import metrics
from skecg.datasets import DS2, load_ptb, load_record
from skecg.dsp.resample import resample

STAGES = {
    "noisy": skecg.BandpassFilter(low_hz=None, high_hz=None),
    "`WaveletShrinkage`": skecg.WaveletShrinkage(),
    "`WaveletICA`": skecg.WaveletICA(),
    "`RedundantICA`": skecg.RedundantICA(),
}
PAPER = {
    "SNR gain, paper": [0, 0.70, 1.42, 3.58],
    "WDA, paper": [1.93, 2.10, 2.09, 2.35],
}


def experiment():
    def score(case):
        # Lead II and Frank's Y look along nearly the same axis, from other electrodes.
        source = highpassed(load_ptb(case[0]).pick("ii", "vy"))
        clean = skecg.Recording(
            [resample(lead, 1000, 250) for lead in source.signal], 250, rest=(0, 10)
        )
        noisy = skecg.NoiseInjector(
            kind="em", snr_db=-4.64, reference="acceleration", random_state=case[1]
        ).transform(clean)
        truth, before = clean.crop(10).pick(0), noisy.crop(10).pick(0)
        # As in the paper, each signal is averaged on the beats that are found in it.
        detect = skecg.PanTompkinsDetector().detect
        rest, rows = metrics.ensemble_average(truth, detect(truth)), {}
        for name, stage in STAGES.items():
            output = stage.transform(noisy).crop(10).pick(0)
            ensemble = metrics.ensemble_average(output, detect(output))
            differences = metrics.feature_differences(rest, ensemble)
            rows[name] = {
                "SNR gain (dB)": metrics.snr_improvement(truth, before, output),
                "DTW (mV)": metrics.dtw_distance(truth.crop(0, 4), output.crop(0, 4)),
                "correlation": metrics.cross_correlation(truth, output),
                "feature change (%)": 100 * np.mean(list(differences.values())),
                "WDA": metrics.wda(differences),
            }
        return pd.DataFrame(rows).T

    tables = each(score, product(PTB, range(8)))
    publish("rdica", (sum(tables) / len(tables)).assign(**PAPER).rename_axis("method"), 2)


def ventricular_beats():
    def score(name):
        clean = highpassed(load_record("mitdb", name)).crop(300, 600)
        noisy = skecg.NoiseInjector(kind="em", reference="acceleration").transform(clean)
        stages = {name: STAGES[name] for name in ("noisy", "`RedundantICA`")}
        stages["`RedundantICA`, unprotected"] = skecg.RedundantICA(protect_ectopic=False)
        return [
            beat_errors(clean, stage.transform(noisy)) | {"method": name}
            for name, stage in stages.items()
        ]

    publish("rdica-ectopic", beat_table(sum(each(score, DS2), [])))


if __name__ == "__main__":
    run(experiment, ventricular_beats)
